import json
import subprocess
import sys

import ase.io
import pytest
from ase import Atoms
from ase.constraints import FixAtoms
from matplotlib.image import imread
from pymatgen.core import Structure
from support import CIF_FORMS, EXAMPLES, cif, expected_forms

from bumpcheck import screen

SOUND, TYPO = EXAMPLES / "anglesite.cif", EXAMPLES / "anglesite_typo.cif"


def test_check_exit_status(command, tmp_path):
    assert command("check", SOUND) == (0, f"{SOUND}: no bumps among 24 atoms\n")
    assert command("check", SOUND, TYPO)[0] == 1
    status, text = command("check", tmp_path / "absent.cif", TYPO)
    assert status == 2
    assert "No such file" in text
    assert "4 bumps" in text


def test_check_lists_each_distinct_contact_once(command):
    assert command("check", TYPO)[1].splitlines()[2:] == [
        "  S1    O1       x,y,z        4  0.947    1.199  0.691  overlap",
        "  serious: O1 is misplaced; all 4 bumps are its own. Try fix --by-cause.",
    ]
    [contact] = json.loads(command("check", TYPO, "--json")[1])["contacts"]
    assert (contact["count"], contact["distance"]) == (4, pytest.approx(0.947, abs=1e-3))


@pytest.mark.parametrize("name", ["POSCAR", "a.pdb", "a.json"])
def test_check_reads_what_ase_reads(command, tmp_path, name):
    ase.io.write(tmp_path / name, Atoms("C2", [(0, 0, 0), (0.5, 0, 0)], cell=[5, 5, 5], pbc=True))
    assert "0.500" in command("check", tmp_path / name)[1]


def test_a_potential_file_overrides_a_limit(command, tmp_path):
    (file := tmp_path / "p.toml").write_text("[potential]\nlimits = { S-O = 0.9 }\n")
    assert command("check", TYPO, "--potential", file)[0] == 0
    file.write_text("limit = { S-O = 0.9 }\n")
    assert "unknown name 'limit'" in command("check", TYPO, "--potential", file)[1]


def test_checking_a_cif_loads_neither_pymatgen_nor_ase():
    program = (
        f"import sys; from bumpcheck._cli import main; main(['check', {str(SOUND)!r}]); "
        "print({'pymatgen', 'ase', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).endswith("set()\n")


def test_pictures(command, tmp_path):
    (tmp_path / "a.cif").write_text(cif([r"'$\bad$' C 0 0 0", "C2 C 0.05 0 0"]))
    assert command("check", tmp_path / "a.cif", "--plot", tmp_path / "cell.png")[0] == 1
    command("screen", CIF_FORMS, "-j1", "-o", tmp_path / "r.csv", "--plot", tmp_path / "ratios.png")
    for name, colour in ("cell.png", (230, 0, 126)), ("ratios.png", (214, 39, 40)):
        pixels = (255 * imread(tmp_path / name)[..., :3]).round()
        assert (pixels == colour).all(axis=2).sum() > 50
    assert "must end in" in command("check", SOUND, "--plot", tmp_path / "a.cif")[1]


@pytest.mark.parametrize(
    "flags", [["--relax-cell"], ["--keep-symmetry", "--merge-duplicates", "--relax-cell"]]
)
def test_fix_cleans_every_form(command, tmp_path, flags):
    output = tmp_path / "out.cif"
    for form in expected_forms():
        status, text = command("fix", CIF_FORMS / form["file"], "-o", output, "--force", *flags)
        assert status == (2 if form["status"] == "error" else 0), text
        assert next(screen(output, jobs=1))["status"] == "clean", form["file"]


@pytest.mark.filterwarnings("ignore:Issues encountered")
def test_fix_keeps_the_symmetry_and_the_labels(command, tmp_path):
    status, text = command("fix", TYPO, "-o", tmp_path / "out.cif", "--keep-symmetry")
    fixed = Structure.from_file(tmp_path / "out.cif")
    assert (status, fixed.get_space_group_info(1e-5)[0]) == (0, "Pnma")
    assert set(fixed.labels) == {"Pb1", "S1", "O1", "O2", "O3"}
    assert "moved 8 of 24 atoms" in text


def test_fix_keeps_shared_sites_and_deuterium(command, tmp_path):
    rows = ["Cl1 Cl 0 0 0 0.5", "Br1 Br 0 0 0 0.5", "D1 D 0.05 0 0 1"]
    (tmp_path / "in.cif").write_text(cif(rows, columns="label type_symbol xyz occupancy"))
    assert command("fix", tmp_path / "in.cif", "-o", tmp_path / "out.cif")[0] == 0
    chlorine, bromine, hydrogen = map(
        str.split, (tmp_path / "out.cif").read_text().splitlines()[-3:]
    )
    assert chlorine[2:] == bromine[2:]
    assert (chlorine[-1], hydrogen[1]) == ("0.5", "D")
    assert "only a CIF" in command("fix", tmp_path / "in.cif", "-o", tmp_path / "out.xyz")[1]


def test_fix_obeys_selective_dynamics(command, tmp_path):
    atoms = Atoms(
        "C2", [(1, 1, 1), (1.5, 1, 1)], cell=[5, 5, 5], pbc=True, constraint=FixAtoms([0])
    )
    atoms.write(tmp_path / "POSCAR")
    assert command("fix", tmp_path / "POSCAR", "-o", tmp_path / "out.vasp")[0] == 0
    fixed = ase.io.read(tmp_path / "out.vasp")
    assert fixed.positions[:, 0] == pytest.approx([1, 2.082], abs=2e-3)
    assert fixed.constraints[0].index == [0]


def test_fix_overwrites_only_when_forced_and_successful(command, tmp_path):
    (output := tmp_path / "out.cif").write_text("mine")
    assert "--force" in command("fix", TYPO, "-o", output)[1]
    status, text = command("fix", CIF_FORMS / "own_image.cif", "-o", output, "--force")
    assert (status, output.read_text(), len(list(tmp_path.iterdir()))) == (1, "mine", 1)
    assert "--relax-cell" in text


def test_solve(command, tmp_path):
    output, picture = tmp_path / "out.cif", tmp_path / "fit.png"
    arguments = "solve", EXAMPLES / "pbso4/problem.toml", "-o", output, "--runs", 2
    status, text = command(*arguments, "--plot", picture)
    assert (status, picture.exists()) == (0, True)
    assert "1 distinct solution from 2 runs" in text
    record = next(screen(output, jobs=1))
    assert (record["n_atoms"], record["distance"]) == (24, pytest.approx(1.461, abs=0.01))
    assert "--force" in command(*arguments)[1]


def test_check_and_screen_take_the_limits_from_each_formula(command, tmp_path):
    (source := tmp_path / "a.xyz").write_text("3\n\nSi 0 0 0\nO 1.6 0 0\nO 0.8 1.39 0\n")
    assert command("check", source)[0] == 0
    status, text = command("check", source, "--by-composition")
    assert (status, "2.100" in text) == (1, True)
    arguments = "screen", source, "-o", tmp_path / "a.csv", "-j1"
    assert command(*arguments, "--by-composition", "--report", tmp_path / "a.html")[0] == 1
    assert "other settings" in command(*arguments, "--resume")[1]
