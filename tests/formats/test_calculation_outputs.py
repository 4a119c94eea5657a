"""The outputs of VASP, pw.x and CASTEP, and the other formats that hold several frames."""

from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.build import bulk
from fuzzing import assert_no_crash, fuzz, mutations
from hypothesis import given

from bumpcheck import fix_file, read_structures, screen

BOHR = 0.529177210903
# Edges of a cubic cell, and the x of Cl when Na is at the origin. The second bumps across a face.
STEPS = [(5.0, 2.5), (5.2, 4.6), (5.1, 2.4)]
ASE_SAMPLES = Path(ase.__file__).parent / "test" / "testdata"


def rows(vectors, layout):
    return "".join(layout.format(*vector) + "\n" for vector in vectors)


def outcar(steps):
    def lattice(edge):
        return " direct lattice vectors\n" + rows(np.eye(3) * edge, "{:13.9f}" * 3 + " 0.1 0.1 0.1")

    text = " vasp.6.4.2\n" + " POTCAR: PAW_PBE Na_pv 2006\n POTCAR: PAW_PBE Cl 2000\n" * 2
    text += "   number of ions     NIONS =      2\n   ions per type =               1   1\n"
    text += lattice(STEPS[0][0]) + " position of ions in cartesian coordinates  (Angst):\n"
    text += rows([(0, 0, 0), (STEPS[0][1], 0, 0)], "{:12.8f}" * 3)
    for edge, x in steps:
        text += lattice(edge) + "  POSITION      TOTAL-FORCE (eV/Angst) (ML)\n ------\n"
        text += rows([(0, 0, 0), (x, 0, 0)], "{:13.5f}" * 3 + " 0.1 0.1 0.1")
    return text


def vasprun(steps):
    def structure(edge, x, name=""):
        vector = "<v> {:.8f} {:.8f} {:.8f} </v>"
        return (
            f"<structure{name}>\n"
            f'<varray name="basis" >\n{rows(np.eye(3) * edge, vector)}</varray>\n'
            f'<varray name="positions" >\n{rows([(0, 0, 0), (x / edge, 0, 0)], vector)}</varray>\n'
            "</structure>\n"
        )

    text = '<?xml version="1.0"?>\n<modeling>\n<array name="atoms" >\n'
    text += "<rc><c>Na</c><c> 1</c></rc>\n<rc><c>Cl</c><c> 2</c></rc>\n</array>\n"
    text += structure(*STEPS[0], ' name="initialpos" ')
    return text + "".join(structure(*step) for step in steps)


def pw_output(steps):
    (edge, x), alat = STEPS[0], STEPS[0][0] / BOHR
    text = "     Program PWSCF v.7.2 starts\n     ATOMIC_POSITIONS: units set to alat\n"
    text += f"     lattice parameter (alat)  = {alat:.4f}  a.u.\n     number of atoms/cell = 2\n"
    text += f"     celldm(1)= {alat:.6f}  celldm(2)= 0.0\n     crystal axes: (cart. coord.)\n"
    text += rows(np.eye(3), "   a(1) = ( {:10.6f} {:10.6f} {:10.6f} )")
    text += "     site n.     atom      positions (alat units)\n"
    text += rows([(1, "Na1", 0), (2, "Cl", x / edge)], "  {0} {1} tau( {0}) = ( {2:.7f} 0.0 0.0 )")
    units = [(f"alat= {alat:.8f}", edge, "crystal", None), ("bohr", BOHR, "angstrom", 1)]
    cards = [
        f"CELL_PARAMETERS ({name})\n{rows(np.eye(3) * edge / unit, '{:14.9f}' * 3)}\n"
        f"ATOMIC_POSITIONS ({kind})\nNa1 0.0 0.0 0.0 0 0 0\nCl {x / (length or edge):.9f} 0.0 0.0\n"
        for (edge, x), (name, unit, kind, length) in zip(steps[1:], units, strict=False)
    ]
    return text + "".join(cards + cards[-1:])


def castep_table(title, lines):
    return f" x {title} x\n x  u v w x\n x-----x\n" + rows(zip(lines), " x {} x") + " xxxxxxx\n"


def castep_output(steps):
    def step(edge, x):
        atoms = [
            "Na 1 0.000000 0.000000 0.000000",
            f"Cl:a [L1] 1 {x / edge:.6f} -0.000000 0.000000",
        ]
        lattice = rows(np.eye(3) * edge, "{:12.7f}" * 3 + " 1.0 1.0 1.0")
        table = castep_table("Element Atom Fractional coordinates of atoms", atoms)
        return f" Real Lattice(A)   Reciprocal Lattice(1/A)\n{lattice}{table}"

    text = f" | Welcome to Academic Release CASTEP |\n{step(*STEPS[0])} Details of Species\n"
    for number, each in enumerate(steps):
        text += (
            f"{step(3.0, 0.1)}{step(*each)} LBFGS: finished iteration {number}\n"  # a trial first
        )
    return text


WRITERS = {
    "OUTCAR.relax": outcar,
    "vasprun.xml": vasprun,
    "relax.out": pw_output,
    "salt.castep": castep_output,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("steps", [STEPS, []])
def test_each_step_is_found_in_a_folder(tmp_path, name, steps):
    (tmp_path / name).write_text(WRITERS[name](steps))
    (tmp_path / "slurm.out").write_text("no structure")
    found = list(read_structures(tmp_path))
    assert {each.formula for each in found} == {"Na1 Cl1"}
    geometries = [(each.lattice.c, each[1].x) for each in found]
    assert np.array(geometries) == pytest.approx(np.array(steps or STEPS[:1]), abs=1e-4)
    statuses = ["clean", "bumping", "clean"][: len(found)]
    assert [record["status"] for record in screen(tmp_path, jobs=1)] == statuses


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_anywhere_never_gives_a_wrong_structure(tmp_path, name):
    lines = WRITERS[name](STEPS).splitlines(keepends=True)
    for cut in range(1, len(lines)):
        (tmp_path / name).write_text("".join(lines[:cut]))
        for record in screen(tmp_path / name, jobs=1):
            allowed = [2.5, 0.6, 2.4] + [0.1] * name.endswith("castep")
            assert record["status"] == "error" or round(record["distance"], 3) in allowed, cut


@pytest.mark.parametrize("name", WRITERS)
def test_fix_asks_for_another_format(tmp_path, name):
    (source := tmp_path / name).write_text(WRITERS[name](STEPS))
    with pytest.raises(ValueError, match=r"try \.cif"):
        fix_file(source, tmp_path / f"new-{name}")
    fix_file(source, tmp_path / "new.extxyz")
    assert all(a.get_distance(0, 1, mic=True) > 1.5 for a in ase.io.iread(tmp_path / "new.extxyz"))


def test_atoms_fixed_in_the_poscar_stay_fixed_in_its_outcar(tmp_path):
    (tmp_path / "OUTCAR").write_text(outcar(STEPS[1:2]))
    (tmp_path / "POSCAR").write_text(
        "salt\n5\n1 0 0\n0 1 0\n0 0 1\nNa Cl\n1 1\nS\nD\n0 0 0 F F F\n0.5 0 0 T T T\n"
    )
    fix_file(tmp_path / "OUTCAR", tmp_path / "new.vasp")
    assert not ase.io.read(tmp_path / "new.vasp").positions[0].any()


def test_an_outcar_that_leaves_out_counts_is_refused(read):
    record = read(outcar(STEPS).replace("   1   1\n", "   1\n"), "OUTCAR")
    assert "vasprun.xml" in record["message"]


def test_the_components_of_a_mixture_share_their_site(read):
    mixture = ["1 0.000000 0.000000 0.000000 Na 0.750000", "K 0.250000"]
    table = castep_table("Mixture Fractional coordinates of atoms Components Weights", mixture)
    record = read(castep_output([]).replace(" Details", table + " Details"), "a.castep")
    assert (record["status"], record["n_atoms"]) == ("clean", 3)


@pytest.mark.filterwarnings("ignore::UserWarning:ase")
@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("vasp/OUTCAR_example_1", "vasp-out"),
        ("vasp/vasprun_pstress.xml", "vasp-xml"),
        ("castep/md.castep", "castep-castep"),
    ],
)
def test_real_outputs_end_as_ase_reads_them(name, form):
    if not (ASE_SAMPLES / name).exists():
        pytest.skip("this version of ASE does not ship that file")
    *_, ours = read_structures(ASE_SAMPLES / name)
    theirs = ase.io.read(ASE_SAMPLES / name, format=form)
    assert [site.specie.Z for site in ours] == theirs.numbers.tolist()
    assert ours.lattice.matrix == pytest.approx(theirs.cell[:])
    assert ours.cart_coords == pytest.approx(theirs.positions, abs=1e-5)


@pytest.mark.parametrize("form", ["cfg", "gromos"])
def test_frames_are_checked_where_ase_reads_only_one(tmp_path, form):
    texts = []
    for edge in 5.6, 2.0, 5.5:
        ase.io.write(tmp_path / "frames", bulk("NaCl", "rocksalt", edge, cubic=True), format=form)
        texts.append((tmp_path / "frames").read_text())
    (tmp_path / "frames").write_text("".join(texts))
    records = screen(tmp_path / "frames", jobs=1, format=form)
    assert [record["status"] for record in records] == ["clean", "bumping", "clean"]


@pytest.mark.parametrize("name", WRITERS)
def test_damaged_files_get_a_verdict_or_a_reason(tmp_path, name):
    @fuzz
    @given(mutations([WRITERS[name](STEPS)]))
    def check(text):
        (tmp_path / name).write_text(text, errors="replace")
        assert_no_crash(screen(tmp_path / name, jobs=1))

    check()
