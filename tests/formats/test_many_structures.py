"""A file of many structures loses only those that fail, as ASE, gemmi and pymatgen see it."""

import gzip
import json
import sqlite3
from contextlib import closing

import ase.db
import ase.io
import gemmi
import numpy as np
import pytest
from ase import Atoms
from ase.calculators.singlepoint import SinglePointCalculator
from ase.constraints import FixAtoms
from pymatgen.core import Structure
from pymatgen.entries.computed_entries import ComputedStructureEntry

from bumpcheck import __version__, fix_file, screen

SOUND, BUMPING, BROKEN, CUT = "sound", "bumping", "broken", "cut"
STATUSES = {SOUND: "unchanged", BUMPING: "repaired", BROKEN: "error", CUT: "error"}


def places(number, kind):
    """No two frames are alike. A broken one gets its fault in place of the last x, 7."""
    gap = 0.6 if kind == BUMPING else 1.6
    return np.array([(1, 1, 1), (1 + gap, 1, 1), (7, 4, 2 + number / 8)], dtype=float)


def rows(number, kind, template, unit=1):
    named = zip(["Si", "O", "O"], places(number, kind) / unit, strict=True)
    lines = [template.format(*place, n=n, name=name) for n, (name, place) in enumerate(named, 1)]
    if kind == BROKEN:
        lines[2] = lines[2].replace(f"{7 / unit:.3f}", "x.xxx", 1)
    return "".join(line + "\n" for line in lines[: 1 if kind == CUT else 3])


def xyz(number, kind):
    keys = 'Lattice="9 0 0 0 9 0 0 0 9" Properties=species:S:1:pos:R:3:forces:R:3:move_mask:L:1'
    body = rows(number, kind, "{name}  {:.3f} {:.3f} {:.3f} {n} 0 0 T").replace("T", "F", 1)
    return f"3\n{keys} energy=-{number}.5 tag=t{number}\n{body}"


def cif(number, kind):
    cell = "".join(f"_cell_length_{axis} 9\n" for axis in "abc")
    cell += "".join(f"_cell_angle_{angle} 90\n" for angle in ("alpha", "beta", "gamma"))
    tags = "".join(f"_atom_site_{tag}\n" for tag in ("label", "fract_x", "fract_y", "fract_z"))
    body = rows(number, kind, "{name}{n} {:.3f} {:.3f} {:.3f}", 9) + "O9 0." * (kind == CUT)
    head = f"data_b{number}\n_cod_database_code {number}\n_space_group_name_H-M_alt 'P 1'\n"
    return f"{head}{cell}loop_\n{tags}{body}\n"


def pdb(number, kind):
    line = (
        "ATOM  {n:5} {name:>2}   MOL A   1    {:8.3f}{:8.3f}{:8.3f}  1.00  5.00          {name:>2}"
    )
    body = rows(number, kind, line) + "ATOM      2  O   MOL A   1       1.\n" * (kind == CUT)
    return f"MODEL     {number + 1:4}\n{body}ENDMDL\n"


def xdatcar(number, kind):
    return f"Direct configuration={number + 1:6}\n" + rows(number, kind, "{:.3f} {:.3f} {:.3f}", 9)


def dump(number, kind):
    head = f"ITEM: TIMESTEP\n{number}\nITEM: NUMBER OF ATOMS\n3\nITEM: BOX BOUNDS pp pp pp\n"
    body = rows(number, kind, "{n} {name} {:.3f} {:.3f} {:.3f} {n} 0 0")
    return head + 3 * "0 9\n" + "ITEM: ATOMS id element x y z fx fy fz\n" + body


def gro(number, kind):
    body = rows(number, kind, "    {n}{name:5}{name:>5}    {n}{:8.3f}{:8.3f}{:8.3f}", 10)
    return f"step {number}\n    3\n{body}" + "   0.9 0.9 0.9\n" * (kind != CUT)


def sdf(number, kind):
    body = rows(number, kind, "{:10.3f}{:10.3f}{:10.3f} {name:3} 0  0")
    head = f"m{number}\n  program           3D\n\n  3  0  0  0  0  0  0  0  0  0999 V2000\n"
    end = f"M  END\n> <energy>\n-{number}.5\n\n> <tag>\nt{number}\n\n$$$$\n"
    return head + body + (4 * "\n" if kind == CUT else end)


def mol2(number, kind):
    body = rows(number, kind, "{n} {name}{n} {:.3f} {:.3f} {:.3f} {name}")
    return f"@<TRIPOS>MOLECULE\nm{number}\n3 0\nSMALL\nNO_CHARGES\n@<TRIPOS>ATOM\n{body}"


def shelx(number, kind):
    body = rows(number, kind, "{name} {n} {:.3f} {:.3f} {:.3f} 1.0", 9).replace("O 3", "O 2")
    head = f"TITL s{number}\nCELL 1.5 9 9 9 90 90 90\nLATT -1\nSFAC Si O\n"
    return head + body + ("O 2 0.1\n" if kind == CUT else "END\n")


def gen(number, kind):
    body = rows(number, kind, "{n} {n} {:.3f} {:.3f} {:.3f}").replace("3 3", "3 2")
    return f"3 S\nSi O\n{body}" + "0 0 0\n9 0 0\n0 9 0\n0 0 9\n" * (kind != CUT)


def xsf(number, kind):
    return f"PRIMCOORD {number + 1}\n3 1\n" + rows(number, kind, "{name} {:.3f} {:.3f} {:.3f}")


N_FRAMES = 9
TEXTS = {  # the start of the file, each frame, and the end
    "a.extxyz": ("", xyz, ""),
    "a.cif": ("data_global\n_journal_year 1998\n", cif, ""),
    "a.pdb": (
        "TITLE     a run\nCRYST1    9.000    9.000    9.000  90.00  90.00  90.00 P 1\n",
        pdb,
        "",
    ),
    "XDATCAR": ("a run\n1\n9 0 0\n0 9 0\n0 0 9\nSi O\n1 2\n", xdatcar, ""),
    "a.lammpstrj": ("ITEM: UNITS\nmetal\n", dump, ""),
    "a.gro": ("", gro, ""),
    "a.sdf": ("", sdf, ""),
    "a.mol2": ("# docked\n", mol2, "# the end\n"),
    "a.res": ("", shelx, ""),
    "a.gen": ("", gen, ""),
}
READ_BY_ASE = ("a.extxyz", "a.pdb", "XDATCAR", "a.lammpstrj")


def kinds_from(seed, choices=(SOUND, SOUND, BUMPING, BROKEN, CUT)):
    kinds = np.random.default_rng(seed).choice(choices, N_FRAMES).tolist()
    kinds[seed % N_FRAMES] = SOUND
    return kinds


def text_of(name, kinds):
    start, frame, end = TEXTS[name]
    return start + "".join(frame(number, kind) for number, kind in kinds) + end


@pytest.fixture
def fix(command, tmp_path):
    """Fixes one file of that folder into `out`: its records, and what was printed."""

    def run(name, *flags):
        _, said = command(
            "fix", tmp_path / name, "-o", f"{tmp_path}/out/", "-j1", "--force", *flags
        )
        lines = (tmp_path / "out" / "records.jsonl").read_text().splitlines()
        return list(map(json.loads, lines)), said

    return run


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", TEXTS)
def test_a_failure_leaves_the_others_byte_for_byte(tmp_path, fix, name, seed):
    kinds = list(enumerate(kinds_from(seed, (SOUND, SOUND, BROKEN, CUT))))
    newline, encoding = [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")][seed % 3]
    (tmp_path / name).write_text(text_of(name, kinds), encoding, newline=newline)
    records, _ = fix(name, "--max-bytes", "900")
    assert [each["status"] for each in records] == [STATUSES[kind] for _, kind in kinds]
    wanted = text_of(name, [(number, kind) for number, kind in kinds if kind == SOUND])
    written = (tmp_path / "out" / name).read_bytes()
    if name == "a.cif":  # blank lines belong to no block
        assert written.decode(encoding).split() == wanted.split()
    else:
        assert written == wanted.replace("\n", newline).encode(encoding)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", TEXTS)
def test_repairs_among_failures(tmp_path, fix, name, seed):
    kinds = list(enumerate(kinds_from(seed)))
    (tmp_path / (name + ".gz")).write_bytes(gzip.compress(text_of(name, kinds).encode()))
    records, _ = fix(name + ".gz")
    assert [each["status"] for each in records] == [STATUSES[kind] for _, kind in kinds]
    path, left = tmp_path / "out" / name, [each for each in kinds if each[1] in (SOUND, BUMPING)]
    assert [each["status"] for each in screen(path, jobs=1)] == ["clean"] * len(left)
    for number, kind in left:
        assert (TEXTS[name][1](number, kind) in path.read_text()) == (kind == SOUND)
    if name == "a.cif":
        blocks = list(gemmi.cif.read(str(path)))[1:]
        assert [block.find_value("_cod_database_code") for block in blocks] == [
            str(n) for n, _ in left
        ]
        marks = [block.find_value("_audit_update_record") is not None for block in blocks]
        assert marks == [kind == BUMPING for _, kind in left]
    for atoms, (number, kind) in zip(
        ase.io.read(path, ":") if name in READ_BY_ASE else [], left, strict=name in READ_BY_ASE
    ):
        assert atoms.positions[2] == pytest.approx(places(number, kind)[2], abs=0.01)
        has_forces = atoms.calc is not None and "forces" in atoms.calc.results
        assert has_forces == (kind == SOUND and name in ("a.extxyz", "a.lammpstrj"))


def calculated(number, kind):
    """A broken one has no room in its cell, and is refused."""
    atoms = Atoms("SiO2", places(number, kind), cell=[1 if kind == BROKEN else 9] * 3, pbc=True)
    atoms.constraints, atoms.info = [FixAtoms([0])], {"tag": f"t{number}", "REF_energy": 1.5}
    atoms.set_tags([number, 0, 0])
    results = {"energy": -number, "forces": np.eye(3) * number, "stress": np.arange(6.0)}
    atoms.calc = SinglePointCalculator(atoms, **results)
    return atoms


def save(path, images):
    if path.suffix == ".extxyz" and images[0].constraints:  # ASE 3.24 writes those only if asked
        columns = ["symbols", *list(images[0].arrays)[1:], "forces", "move_mask"]
        ase.io.write(path, images, columns=columns)
        return
    if path.suffix not in (".db", ".json"):
        ase.io.write(path, images)
        return
    with ase.db.connect(path) as database:
        for atoms in images:
            database.write(atoms, atoms.info, data={"DFT_forces": np.ones((3, 3)), "path": "x"})


def load(path):
    if path.suffix not in (".db", ".json"):
        return ase.io.read(path, ":")
    images = []
    for row in ase.db.connect(path).select():
        images.append(row.toatoms())
        images[-1].info = {**row.key_value_pairs, **row.data}
    return images


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("to", [None, "extxyz", "traj", "db"])
@pytest.mark.parametrize("name", ["a.extxyz", "a.traj", "a.db", "a.json"])
def test_a_training_set_keeps_what_is_still_true(tmp_path, fix, name, to, seed):
    kinds = list(enumerate(kinds_from(seed, (SOUND, BUMPING, BROKEN))))
    save(tmp_path / name, [calculated(*each) for each in kinds])
    records, said = fix(name, *(["--to", to] if to else []))
    assert [each["output"] is None for each in records] == [kind == BROKEN for _, kind in kinds]
    [output] = {each["output"] for each in records} - {None}
    left = [each for each in kinds if each[1] != BROKEN]
    for atoms, (number, kind) in zip(load(tmp_path / "out" / output), left, strict=True):
        given, results = calculated(number, kind), getattr(atoms.calc, "results", {})
        assert (atoms.info["tag"], atoms.get_tags()[0]) == (f"t{number}", number)
        assert (atoms.constraints[0].index.tolist(), *atoms.positions[0]) == ([0], 1, 1, 1)
        assert ("REF_energy" in atoms.info) == (kind == SOUND)
        if kind == SOUND:
            assert atoms == given
            np.testing.assert_equal(results, given.calc.results)
        else:
            assert (results, "DFT_forces" in atoms.info) == ({}, False)
        if output != name:
            assert atoms.info["bumpcheck_source"].startswith(f"{tmp_path / name} [")
    n_moved = sum(kind == BUMPING for _, kind in left)
    [line] = [line for line in said.splitlines() if "REF_energy" in line]
    assert line.startswith(f"Dropped for {n_moved} structure")


def test_a_frame_may_be_cut_at_any_byte(tmp_path, fix):
    first, cut, *rest = (xyz(number, SOUND) for number in range(4))
    for end in range(1, len(cut) - 1):
        (tmp_path / "a.xyz").write_text(first + cut[:end] + "".join(rest))
        statuses = [record["status"] for record in screen(tmp_path / "a.xyz", jobs=1)]
        assert statuses == ["clean", "error", "clean", "clean"], cut[:end]
        fix("a.xyz")
        assert (tmp_path / "out" / "a.xyz").read_text() == first + "".join(rest)


def test_a_cut_frame_that_lacks_as_many_lines_as_the_next_has(tmp_path):
    large = "6\n\nO 0 0 0\n"
    (tmp_path / "a.xyz").write_text(300 * (large + xyz(0, SOUND) + xyz(1, SOUND)))
    statuses = [record["status"] for record in screen(tmp_path / "a.xyz", jobs=1)]
    assert statuses == 300 * ["error", "clean", "clean"]


@pytest.mark.parametrize("name", [name for name in TEXTS if name != "a.gen"])
def test_a_structure_past_the_limit_costs_only_itself(tmp_path, fix, name):
    start, frame, end = TEXTS[name]
    *lines, last = frame(1, SOUND).splitlines(keepends=True)
    middle = len(lines) - {"a.sdf": 8}.get(name, 1)
    lines[middle:] = [line.rstrip("\n") + 800 * " " + "\n" for line in lines[middle:]]
    large = "".join(lines) + last.rstrip("\n") + 800 * " " + "\n"
    (tmp_path / name).write_text(start + frame(0, SOUND) + large + frame(2, SOUND) + end)
    records, _ = fix(name, "--max-bytes", "900")
    assert [each["status"] for each in records] == ["unchanged", "error", "unchanged"]
    assert "max_bytes" in records[1]["message"]
    assert (tmp_path / "out" / name).read_text() == text_of(name, [(0, SOUND), (2, SOUND)])


def test_a_frame_that_needs_its_own_cell_does_not_pass_it_on(tmp_path, fix):
    for name in "XDATCAR", "a.pdb":
        text = text_of(name, enumerate([BUMPING, SOUND, BUMPING, SOUND]))
        (tmp_path / name).write_text(text)
        fix(name, "--delete")
        assert [len(atoms) for atoms in ase.io.read(tmp_path / "out" / name, ":")] == [2, 3, 2, 3]


def test_an_animation_is_counted_again(tmp_path, fix):
    head = "ANIMSTEPS 4\nCRYSTAL\nPRIMVEC\n9 0 0\n0 9 0\n0 0 9\n"
    kinds = enumerate([CUT, SOUND, BROKEN, BUMPING])
    (tmp_path / "a.axsf").write_text(head + "".join(xsf(*each) for each in kinds))
    fix("a.axsf", "--max-bytes", "100")
    sound, repaired = ase.io.read(tmp_path / "out" / "a.axsf", ":", "xsf")
    assert sound.positions == pytest.approx(places(1, SOUND))
    assert repaired.get_distance(0, 1) > 1.2


@pytest.mark.parametrize("flags", [(), ("--max-bytes", "1500")])
@pytest.mark.parametrize("is_by_name", [False, True])
def test_entries_of_pymatgen(tmp_path, fix, flags, is_by_name):
    kinds = list(enumerate([BROKEN, SOUND, BUMPING, BROKEN, SOUND, BROKEN]))
    entries = {}
    for number, kind in kinds:
        atoms = calculated(number, kind)
        structure = Structure(atoms.cell, atoms.symbols, atoms.positions, coords_are_cartesian=True)
        entries[f"e{number}"] = ComputedStructureEntry(
            structure, -1, entry_id=f"e{number}"
        ).as_dict()
    text = json.dumps({"year": 2020, "entries": entries if is_by_name else list(entries.values())})
    (tmp_path / "a.json").write_text(text)
    records, _ = fix("a.json", *flags)
    assert [each["block"] for each in records if each["output"]] == ["e1", "e2", "e4"]
    written = json.loads((tmp_path / "out" / "a.json").read_text())
    first, moved, last = written["entries"].values() if is_by_name else written["entries"]
    given = json.loads(json.dumps(entries))
    assert (written["year"], first, last, moved["energy"]) == (2020, given["e1"], given["e4"], None)

    (tmp_path / "a.json").write_text(text[:-700])
    assert len(fix("a.json", *flags)[0]) == len(kinds)
    assert len(json.loads((tmp_path / "out" / "a.json").read_text())["entries"]) == 3


def test_a_damaged_row_of_a_database(tmp_path, fix):
    save(tmp_path / "a.db", [calculated(number, SOUND) for number in range(3)])
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection, connection:
        connection.execute("UPDATE systems SET positions = x'00' WHERE id = 2")
    assert [each["status"] for each in fix("a.db")[0]] == ["unchanged", "error", "unchanged"]
    assert [row.id for row in ase.db.connect(tmp_path / "out" / "a.db").select("tag")] == [1, 3]


def test_a_model_of_an_mmcif_that_fails(tmp_path, fix):
    structure = gemmi.read_pdb_string(text_of("a.pdb", enumerate([SOUND, SOUND, BUMPING])))
    text = structure.make_mmcif_document().as_string()
    (tmp_path / "a.cif").write_text(text.replace("7 4 2.125", "x 4 2.125"))
    assert [each["status"] for each in fix("a.cif")[0]] == ["unchanged", "error", "repaired"]
    written = gemmi.read_structure(str(tmp_path / "out" / "a.cif"))
    assert [model.num for model in written] == [1, 3]


@pytest.mark.parametrize(
    ("comment", "left"),
    [
        ("i = 3, time = 1.5, E = -17.25", "i = 3, time = 1.5,"),
        ("  -5.0625", ""),
        (" energy: -5.07 xtb: 6.5", "xtb: 6.5"),
    ],
)
def test_an_energy_in_a_plain_comment_goes(tmp_path, comment, left):
    (tmp_path / "a.xyz").write_text(f"2\n{comment}\nC 0 0 0\nO 0.5 0 0\n")
    fix_file(tmp_path / "a.xyz", tmp_path / "b.xyz")
    assert (tmp_path / "b.xyz").read_text().split("\n")[1].strip() == left


def test_an_energy_among_the_fields_of_an_sdf_goes(tmp_path):
    (tmp_path / "a.sdf").write_text(sdf(0, SOUND) + sdf(1, BUMPING))
    fix_file(tmp_path / "a.sdf", tmp_path / "b.sdf")
    text = (tmp_path / "b.sdf").read_text()
    assert (text.count("<energy>"), text.count("<tag>")) == (1, 2)


@pytest.mark.parametrize(
    "earlier", ["", "'1999 Formula corrected'", "\n;\n1999 Formula corrected\n;"]
)
def test_a_changed_cif_says_so_after_its_earlier_updates(tmp_path, earlier):
    text = cif(0, BUMPING) + (earlier and f"_audit_update_record {earlier}\n")
    (tmp_path / "a.cif").write_text(text)
    fix_file(tmp_path / "a.cif", tmp_path / "b.cif")
    block = gemmi.cif.read(str(tmp_path / "b.cif")).sole_block()
    record = gemmi.cif.as_string(block.find_value("_audit_update_record"))
    assert f"bumpcheck {__version__}: removed 1 bump; moved 2 of 3 atoms" in record
    assert ("Formula corrected" in record) == bool(earlier)


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("b.cif", "cif"),
        ("b.vasp", "vasp"),
        ("b.pdb", None),
        ("b.res", "res"),
        ("b.cell", "castep-cell"),
        ("b.pwi", None),
        ("b.data", "lammps-data"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_converted_structure_names_its_source(tmp_path, monkeypatch, name, form):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run7.xyz").write_text(xyz(0, BUMPING))
    fix_file("run7.xyz", name)
    text = " ".join((tmp_path / name).read_text().split())
    assert all(words in text for words in ("run7.xyz", "removed 1 bump", "untrue: energy"))
    assert ase.io.read(name, format=form).get_chemical_formula() == "O2Si"
