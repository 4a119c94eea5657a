""".gro, SDF, mol2 and cube files, and the names that force fields give to atoms."""

import ase.io
import numpy as np
import pytest
from ase.build import bulk, molecule
from fuzzing import assert_no_crash, fuzz, mutations
from hypothesis import given

from bumpcheck import fix_file, read_structures, screen

WATER = [("OW", 5, 5, 5), ("HW1", 5.96, 5, 5), ("HW2", 4.76, 5.93, 5)]
SQUEEZED = [WATER[0], ("HW1", 5.3, 5, 5), WATER[2]]
METHANOL = [("C1", 0, 0, 0), ("HC", -0.36, 1.03, 0), ("OH", 1.42, 0, 0), ("HO", 1.74, 0.9, 0)]

METHYL = [("HL1", -0.37, 1.03, 0), ("HL2", -0.37, -0.51, 0.89), ("HL3", -0.37, -0.51, -0.89)]
ACETYL = [("CL", 0, 0, 0), *METHYL, ("CLP", 1.51, 0, 0), ("OL", 2.15, 1.05, 0)]
GLYCINE = [("N", 0, 0, 0), ("Ca", 1.46, 0, 0), ("C", 2, 1.42, 0), ("O", 1.25, 2.4, 0)]
URACIL_EDGE = [("FC2", 0, 0, 0), ("FO2", -1.23, 0, 0), ("FN3", 0.7, 1.2, 0), ("FH3", 0.2, 2.07, 0)]
URACIL_EDGE += [("FC4A", 2.1, 1.2, 0)]
CARBONATE = [("C1", 0, 0, 0), ("OC1", 0.64, 1.11, 0), ("OC2", 0.64, -1.11, 0), ("OC3", -1.28, 0, 0)]


def gro(*residues, box="2 2 2", width=8):
    rows = [
        f"{number:5}{residue:5}{name:>5}{1:5}"
        + "".join(f"{x / 10:{width}.{width - 5}f}" for x in position)
        for number, (residue, atoms) in enumerate(residues, 1)
        for name, *position in atoms
    ]
    return "\n".join(["a title", str(len(rows)), *rows, box, ""])


def sdf(atoms, bonds=(), kind="3D"):
    rows = [f"{x:10.4f}{y:10.4f}{z:10.4f} {name[0]:3} 0  0" for name, x, y, z in atoms]
    rows += [f"{i:3}{j:3}  1  0" for i, j in bonds]
    counts = f"{len(atoms):3}{len(bonds):3}  0  0  0  0  0  0  0  0999 V2000"
    return "\n".join(["", f"{kind:>22}", "", counts, *rows, "M  END", "> <id>", "7", "", "$$$$\n"])


def sdf_3000(atoms):
    rows = [f"{k} {name[0]} {x} {y} {z} 0" for k, (name, x, y, z) in enumerate(atoms, 1)]
    rows[0] = rows[0].replace(" 0", " 0 CH-\nM  V30 G=0")
    table = ["BEGIN CTAB", f"COUNTS {len(rows)} 0 0 0 0", "BEGIN ATOM", *rows, "END ATOM"]
    lines = [f"M  V30 {row}" for row in [*table, "END CTAB"]]
    return "\n".join(["", "", "", "  0  0  0     0  0            999 V3000", *lines, "M  END\n"])


def mol2(atoms, types=None, more=""):
    types = types or [atom[0][0] for atom in atoms]
    rows = [
        f"{k} {name} {x} {y} {z} {kind} 1 LIG 0.0"
        for k, ((name, x, y, z), kind) in enumerate(zip(atoms, types, strict=True), 1)
    ]
    head = ["# a remark", "@<TRIPOS>MOLECULE", "", f"{len(rows)} 0", "SMALL", "", "@<TRIPOS>ATOM"]
    return "\n".join([*head, *rows, "@<TRIPOS>BOND", more])


def cube(atoms, origin=-3, edge=20, sign=1):
    unit = 0.529177 if sign > 0 else 1
    grid = [f"{2 * sign} " + " ".join(map(str, row)) for row in np.eye(3) * edge / 2 / unit]
    numbers = {"H": 1, "O": 8, "X": 0}
    rows = [f"{numbers[n[0]]} 0.0 {x / unit} {y / unit} {z / unit}" for n, x, y, z in atoms]
    return "\n".join(["a", "b", f"{len(rows)} {origin} 0 0", *grid, *rows, "0.25 " * 8, ""])


WRITERS = {
    "a.gro": lambda atoms: gro(("SOL", atoms)),
    "wide.gro": lambda atoms: gro(("SOL", atoms), width=10),
    "a.sdf": sdf,
    "a.mol": sdf_3000,
    "a.mol2": mol2,
    "a.cube": cube,
}


@pytest.fixture
def structures(tmp_path):
    def of_text(text, name):
        (tmp_path / name).write_text(text)
        return list(read_structures(tmp_path / name))

    return of_text


def symbols(structure):
    return " ".join(site.specie.symbol for site in structure)


@pytest.mark.parametrize("name", WRITERS)
def test_atoms_are_read_with_or_without_a_telling_name(structures, name):
    for as_name in name, *(["unnamed"] if "cube" not in name else []):
        [water] = structures(WRITERS[name](WATER), as_name)
        assert symbols(water) == "O H H"
        assert water.cart_coords == pytest.approx(np.array([a[1:] for a in WATER]), abs=1e-4)


@pytest.mark.parametrize("name", ["a.gro", "a.sdf", "a.mol2"])
def test_every_frame_in_a_folder_is_checked_and_a_bad_one_costs_only_itself(tmp_path, name):
    write = WRITERS[name]
    bad = write(WATER).replace("0.596", "0.5?6").replace("5.96", "5.?6")
    (tmp_path / name).write_text(write(WATER) + bad + write(SQUEEZED) + "\n\n\n")
    assert [r["status"] for r in screen(tmp_path, jobs=1)] == ["clean", "error", "bumping"]


@pytest.mark.parametrize("name", WRITERS)
def test_fix_changes_only_lines_of_atoms(tmp_path, name):
    source, target = tmp_path / name, tmp_path / f"fixed-{name}"
    source.write_text(WRITERS[name](SQUEEZED))
    fix_file(source, target)
    pairs = zip(source.read_text().split("\n"), target.read_text().split("\n"), strict=True)
    assert 1 <= sum(old != new for old, new in pairs) <= 3
    assert [r["status"] for r in screen([source, target], jobs=1)] == ["bumping", "clean"]


def test_deletion_writes_the_file_anew_or_asks_for_another_format(tmp_path):
    twice = [("O", 5, 5, 5), ("O", 5.1, 5, 5), ("O", 8, 5, 5)]
    writes_sdf = ase.io.formats.ioformats["sdf"].can_write  # older versions do not
    for name in ["a.gro", "a.cube"] + ["a.sdf"] * writes_sdf:
        (tmp_path / name).write_text(WRITERS[name](twice))
        fix_file(tmp_path / name, tmp_path / f"new-{name}", delete=True)
        assert len(ase.io.read(tmp_path / f"new-{name}")) == 2
    (tmp_path / "a.mol2").write_text(mol2(twice))
    with pytest.raises(ValueError, match=r"try \.cif"):
        fix_file(tmp_path / "a.mol2", tmp_path / "new.mol2", delete=True)


@pytest.mark.parametrize("suffix", ["gro", "cube"])
def test_a_crystal_that_ase_wrote_reads_the_same(tmp_path, suffix):
    crystal = bulk("CaO", "rocksalt", 4.8).repeat((2, 1, 3))
    crystal.set_cell(np.add(crystal.cell, [[0, 0.1, 0], [0.2, 0, 0], [0, 0, 0]]))
    crystal.wrap()
    ase.io.write(tmp_path / f"a.{suffix}", crystal)
    [read] = read_structures(tmp_path / f"a.{suffix}")
    assert symbols(read).split() == crystal.get_chemical_symbols()
    assert read.lattice.matrix == pytest.approx(crystal.cell[:], abs=1e-3)
    assert read.cart_coords == pytest.approx(crystal.positions, abs=0.006)


@pytest.mark.parametrize(
    ("residues", "elements"),
    [
        ([("SOL", [*WATER, ("MW", 5.1, 5.1, 5)])], "O H H"),
        ([("HO4", [*WATER, ("MW", 5.1, 5.1, 5), ("LP1", 5, 5, 5.7)])], "O H H"),
        ([("SWM4", [*WATER, ("DOH", 5.02, 5, 5)])], "O H H"),
        ([("ZNM", [("ZND", 0, 0, 0), ("DM1", 0.9, 0, 0)])], "Zn"),
        ([("DOD", [WATER[0], ("D1", 5.96, 5, 5)])], "O H"),
        ([(ion, [(ion, 3 * k, 0, 0)]) for k, ion in enumerate(["MG", "CA", "NA+", "CLA"])],
         "Mg Ca Na Cl"),
        ([("ALA", [("CA", 0, 0, 0)]), ("GLY", [("CA", 3.8, 0, 0)])], "C C"),
        ([("LIG", [*METHANOL, ("CA", -1.5, 0, 0), ("CL1", -3.2, 0, 0)])], "C H O H C Cl"),
        ([("CAL", [("CA", 0, 0, 0), ("OC1", 2.4, 0, 0), ("MN", 4.5, 0, 0)])], "Ca O Mn"),
        ([("HEM", [("FE", 0, 0, 0), ("NA", 2, 0, 0), ("C1A", 3.4, 0, 0)])], "Fe N C"),
    ],
)  # fmt: skip
def test_elements_from_the_names_of_a_force_field(structures, residues, elements):
    assert symbols(structures(gro(*residues), "a.gro")[0]) == elements


@pytest.mark.parametrize(
    ("residue", "atoms", "elements", "doubt"),
    [
        ("ALAD", ACETYL, "C H H H C O", None),
        ("ALAD", [*ACETYL[:5], ("OL", 1.8, 0.5, 0), ("NL", 2.1, -1.2, 0)], "C H H H C O N", None),
        ("LIG", [*ACETYL, ("CL1", 2.4, -1.55, 0)], "C H H H C O Cl", None),
        ("FMN", URACIL_EDGE, "C O N H C", None),
        ("NAD", [("N" + name[1:], *xyz) for name, *xyz in URACIL_EDGE], "C O N H C", None),
        ("ETH", [("EC1", 0, 0, 0), ("EO", 1.43, 0, 0), ("EH", 1.75, 0.95, 0)], "C O H", None),
        ("LIG", [("C1", 0, 0, 0), ("FC1", 1.35, 0, 0), ("FO", -0.45, 1.27, 0)], "C F F", None),
        ("LIG", [("CE", 0, 0, 0), ("FE1", 1.35, 0, 0), ("HE", -0.4, 1, 0), ("BRA", 0, 0, 1.9)],
         "C F H Br", None),
        ("LIG", [("CE", 0, 0, 0), ("SD", 1.82, 0, 0)], "C S", "CE (C, or else Ce)"),
        ("CH4", [("CM", 0, 0, 0)], "C", None),
        ("CM", [("CM", 0, 0, 0)], "Cm", None),
        ("PCL", [("CL", 0, 0, 0), ("O1", 1.44, 0, 0), ("O2", -0.48, 1.36, 0)], "Cl O O",
         "CL (Cl, or else C)"),
        ("MCL", [("C1", 0, 0, 0), *METHYL, ("CL", 1.78, 0, 0)], "C H H H Cl", None),
        *(
            ("MCL", [("C1", 0, 0, 0), *METHYL, ("CL", x, 0, 0)], "C H H H Cl", "CL (Cl, or else C)")
            for x in (0.3, 0.8, 1.2, 1.5)
        ),
        ("MCL", [("C1", 0, 0, 0), *METHYL, ("CL", -0.9, 0, 0)], "C H H H Cl", "CL (Cl, or else C)"),
        ("CAC", [*CARBONATE, ("CA", 1.7, 0.6, 0)], "C O O O Ca", "CA (Ca, or else C)"),
        ("HEM", [("FE", 0, 0, 0), ("N1", 1.35, 0, 0)], "Fe N", "FE (Fe, or else F)"),
    ],
)  # fmt: skip
def test_bonds_settle_a_name_or_a_note_says_not(structures, residue, atoms, elements, doubt):
    wrapped = [(name, *np.mod(position, 20)) for name, *position in atoms]
    for placed in atoms, wrapped:
        [read] = structures(gro((residue, placed)), "a.gro")
        assert symbols(read) == elements
        doubts = [note for note in read.properties["notes"] if "do not settle" in note]
        assert [note.partition(" of ")[2] for note in doubts] == ([doubt] if doubt else [])


def test_a_symbol_is_a_name_only_in_a_biopolymer(structures):
    assert symbols(structures(gro(("GLY", GLYCINE)), "a.gro")[0]) == "N C C O"
    assert symbols(structures(gro(("MOL", GLYCINE)), "a.gro")[0]) == "N Ca C O"


def test_mol2_and_xyz_settle_names_as_gro_does(structures):
    atoms = [*ACETYL, ("CL1", 2.4, -1.55, 0), ("SOD", 6, 0, 0)]
    atoms += [(name, x, y, z + 5) for name, x, y, z in URACIL_EDGE]
    elements = "C H H H C O Cl Na C O N H C"
    assert symbols(structures(mol2(atoms, [atom[0] for atom in atoms]), "a.mol2")[0]) == elements
    diol = [("C1", 0, 0, 0), ("O1", 1.4, 0, 0), ("HO1", 1.7, 0.9, 0)]
    diol += [("O2", -0.5, 1.3, 0), ("HO2", -1.45, 1.3, 0)]
    for listed, wanted in (atoms, elements), (diol, "C O H O H"):
        text = f"{len(listed)}\n\n" + "".join(f"{n} {x} {y} {z}\n" for n, x, y, z in listed)
        assert symbols(structures(text, "a.xyz")[0]) == wanted


def hydroxyl(code=0, lines=""):
    text = sdf(WATER[:2], [(1, 2)]).replace("O   0  0", f"O   0{code:3}")
    return text.replace("M  END", lines + "M  END")


@pytest.mark.parametrize(
    ("text", "charge", "multiplicity"),
    [
        (hydroxyl(), 0, 2),
        (hydroxyl(lines="M  CHG  1   1  -1\n"), -1, 1),
        (hydroxyl(lines="M  CHG  1   1  -2\nM  CHG  1   2   1\n"), -1, 1),
        (hydroxyl(code=5), -1, 1),
        (hydroxyl(code=1), 3, 1),
        (hydroxyl(code=4), 0, 2),
        (hydroxyl(code=5, lines="M  RAD  1   1   2\n"), 0, 2),
        (hydroxyl(lines="M  CHG  1   1   1\nM  RAD  1   1   3\n"), 1, 3),
        (hydroxyl(lines="M  CHG  1   1   1\nM  RAD  1   1   1\n"), 1, 1),
        (hydroxyl(lines="M  RAD  2   1   3   2   2\n"), 0, 4),
        (hydroxyl().replace("\n7\n", "\nM  CHG  1   1  -1\n"), 0, 2),
        (sdf_3000(WATER[:2]).replace("G=0", "G=-1"), -1, 1),
        (sdf_3000(WATER[:2]).replace("G=0", "G=1 RAD=3"), 1, 3),
    ],
)
def test_an_sdf_gives_the_charge_and_the_spin(structures, text, charge, multiplicity):
    [read] = structures(text, "a.sdf")
    assert (read.charge, read.spin_multiplicity) == (charge, multiplicity)


def test_a_conversion_names_the_charge_and_spin_that_it_loses(tmp_path):
    source = tmp_path / "a.sdf"
    source.write_text(hydroxyl(lines="M  CHG  1   1   1\nM  RAD  1   1   3\n"))
    [outcome] = fix_file(source, tmp_path / "a.xyz")
    assert "the charge of +1, the spin multiplicity of 3" in outcome["notes"][-1]


@pytest.mark.parametrize("name", ["a.sdf", "a.mol2"])
def test_a_record_goes_by_its_title_or_else_its_number(tmp_path, name):
    def titled(title):
        if name == "a.sdf":
            return title + sdf(WATER)
        return mol2(WATER).replace("MOLECULE\n", "MOLECULE\n" + title)

    path, sound = tmp_path / name, titled(" water 42 ") + titled("") + titled("*****")
    path.write_text(sound + titled("broken").replace("5.96", "5.?6"))
    assert [(r["block"], r["index"], r["status"]) for r in screen(path, jobs=1)] == [
        ("water 42", 0, "clean"),
        ("1", 1, "clean"),
        ("2", 2, "clean"),
        ("broken", 3, "error"),
    ]
    path.write_text(sound)
    assert [each["block"] for each in fix_file(path, tmp_path / "a.cif")] == ["water 42", "1", "2"]


def test_a_box_whose_numbers_run_together(structures):
    [water] = structures(gro(("SOL", WATER), box="1000.00000" * 2 + "   2.50000"), "a.gro")
    assert water.lattice.abc == (10_000, 10_000, 25)


def test_an_ion_that_bumps_is_still_that_ion(read):
    record = read(gro(("SOL", WATER), ("CA", [("CA", 5, 5, 6.3)])), "a.gro")
    assert (record["status"], record["label_1"], record["label_2"]) == (
        "bumping",
        "SOL1/OW",
        "CA2/CA",
    )


def test_types_of_force_fields_in_mol2_and_xyz(structures):
    atoms = [*METHANOL, ("CL", -1.7, -0.5, 0), ("NA", 4, -1.5, 0)]
    for types in "c3 h1 oh ho cl Na", "CT HC OH HO Cl NA", "C.3 H O.3 H Cl Na":
        assert symbols(structures(mol2(atoms, types.split()), "a.mol2")[0]) == "C H O H Cl Na"
    text = "6\n\n" + "".join(f"{name} {x} {y} {z}\n" for name, x, y, z in atoms)
    assert symbols(structures(text, "a.xyz")[0]) == "C H O H Cl Na"
    assert symbols(structures("2\n\nHO 0 0 0\nO 1 0 0\n", "a.xyz")[0]) == "Ho O"


def test_a_mol2_cell_counts_only_without_symmetry(read):
    atoms = [("O", 0.1, 0, 0), ("O", 4.7, 0, 0)]
    crystal = "@<TRIPOS>CRYSIN\n5 5 5 90 90 90 {} 1\n"
    assert read(mol2(atoms, more=crystal.format(1)), "a.mol2")["status"] == "bumping"
    assert "not applied" in read(mol2(atoms, more=crystal.format(14)), "a.mol2")["message"]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_grid_is_a_cell_only_if_it_looks_like_one(read, sign):
    atoms = [("O", 0.1, 0, 0), ("O", 4.7, 0, 0), ("X", 0.2, 0, 0)]
    for origin, edge, status in (0, 5, "bumping"), (-1, 5, "clean"), (0, 4.4, "clean"):
        record = read(cube(atoms, origin, edge, sign), "a.cube")
        assert (record["status"], record["n_atoms"]) == (status, 2)


def test_a_drawing_is_refused_but_a_flat_molecule_is_not(read):
    ring = molecule("C6H6")
    atoms = [("C", x, y, 0) for x, y, _ in ring.positions[:6]]
    bonds = [(k + 1, (k + 1) % 6 + 1) for k in range(6)]
    drawn = [("C", 0.6 * x, 0.6 * y, 0) for _, x, y, _ in atoms]
    for text, status in [
        (sdf(atoms, bonds), "clean"),
        (sdf(atoms, bonds, kind=""), "clean"),
        (sdf(drawn, bonds), "bumping"),
        (sdf(atoms, bonds, kind="2D"), "error"),
        (sdf(drawn, bonds, kind=""), "error"),
    ]:
        record = read(text, "a.sdf")
        assert (record["status"], "2D drawing" in record["message"]) == (status, status == "error")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.gro", gro(("SOL", [("A", 0, 0, 0), ("B1", 1, 0, 0)])), "'A' in 'SOL' tells no"),
        ("a.gro", gro(("W", [("W", 0, 0, 0)]), ("ALA", [("BB", 5, 0, 0)])), "coarse-grained"),
        ("a.gro", gro(("W", [("W", 0, 0, 0)]), ("W", [("W", 5, 0, 0)])), "coarse-grained"),
        ("a.gro", gro(("SOL", WATER)).replace("\n3\n", "\n2\n"), "expected the box"),
        ("a.gro", gro(("SOL", WATER))[:70], "cut short"),
        ("a.sdf", sdf(WATER).replace("  3  0", "  2  0"), "but has more"),
        ("a.sdf", hydroxyl(lines="M  CHG  1   3  -1\n"), "line 8: expected pairs"),
        ("a.sdf", hydroxyl(lines="M  RAD  1   1   7\n"), "radical must be"),
        ("a.sdf", hydroxyl(code=9), "no such code"),
        ("a.mol2", mol2(WATER).replace("3 0", "4 0"), "counts 4 atoms, but lists 3"),
        ("a.cube", cube(WATER).replace("3 -3", "4 -3"), "line 10"),
        ("a.xyz", "2 water\n1 O 0.0 0.0 0.0 1 2\n2 H 0.9 0.0 0.0 2 1\n", "xyzpdb"),
        ("a.inp", "&GLOBAL\n&END GLOBAL\n", "CP2K"),
        ("a.fdf", "NumberOfSpecies 1\n", "sgeom"),
        ("a.what", "something else\n", "convert it"),
    ],
)
def test_refusals_name_their_cause(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    record = next(screen(tmp_path / name, jobs=1))
    assert (record["status"], cause in record["message"]) == ("error", True), record["message"]


@pytest.mark.parametrize("name", WRITERS)
def test_damaged_files_get_a_verdict_or_a_reason(tmp_path, name):
    @fuzz
    @given(mutations([WRITERS[name](WATER), WRITERS[name](METHANOL[2:]) * 2]))
    def check(text):
        (tmp_path / name).write_text(text, errors="replace")
        assert_no_crash(screen(tmp_path / name, jobs=1))

    check()
