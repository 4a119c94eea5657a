"""Close-ups show the fault as it lies in the crystal."""

from dataclasses import replace

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from matplotlib.figure import Figure
from support import CELL_SHAPES, EXAMPLES, random_atoms

from bumpcheck import BumpAnalyzer
from bumpcheck._base.faces import core_of
from bumpcheck._reports.close_up.drawing import shapes_of
from bumpcheck._reports.close_up.scene import scene_of
from bumpcheck._reports.close_up.shapes import HEIGHT, WIDTH, Line
from bumpcheck._reports.close_up.viewpoint import projected


@pytest.fixture
def across_a_face():
    """Two O2 molecules that meet end on through the cell's face."""
    positions = [(4, 4, 0.3), (4, 4, 1.6), (4, 4, 7.7), (4, 4, 6.4)]
    return BumpAnalyzer().analyze(Atoms("O4", positions, cell=[8, 8, 8], pbc=True))


def test_periodic_images_are_brought_together_and_seen_from_the_side(across_a_face):
    scene = scene_of(core_of(across_a_face).bumps, across_a_face.faults[0])
    [(a, b, _)] = scene.bumps
    flat = projected(scene)[:, :2]
    assert sorted(scene.atoms) == [0, 1, 2, 3]
    assert np.linalg.norm(flat[a] - flat[b]) == pytest.approx(0.6, abs=0.01)
    assert [np.linalg.norm(flat[i] - flat[j]).round(1) for i, j in scene.bonds] == [1.3, 1.3]


@pytest.mark.parametrize("shape", CELL_SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_bumps_keep_their_lengths_in_any_cell(shape, seed):
    atoms = random_atoms(shape, seed)
    atoms.append(atoms[0])
    report = BumpAnalyzer().analyze(atoms)
    findings = core_of(report)
    scene = scene_of(findings.bumps, report.faults[0])
    assert scene.bumps
    for a, b, bump in scene.bumps:
        length = np.linalg.norm(scene.positions[a] - scene.positions[b])
        assert length == pytest.approx(bump.distance, abs=1e-6)
    for each in shapes_of(scene, findings.sites):
        assert isinstance(each, Line) or (0 < each.x < WIDTH and 0 < each.y < HEIGHT)


def test_a_suspect_with_no_bump_of_its_own_is_shown_with_the_nearest(across_a_face):
    fault = replace(across_a_face.faults[0], atoms=(3,))
    scene = scene_of(core_of(across_a_face).bumps, fault)
    assert (scene.atoms[0], len(scene.bumps)) == (3, 1)
    assert np.ptp(scene.positions[:, 2]) == pytest.approx(3.2)


def test_plot_takes_a_fault_or_its_index(across_a_face):
    for fault in (0, np.int64(-1), across_a_face.faults[0]):
        ax = across_a_face.plot(Figure().add_subplot(), fault=fault)
        assert {"0.60 Å", "O #0", "O #2"} <= {text.get_text() for text in ax.texts}
        assert ax.get_title().startswith(across_a_face.faults[0].cause)
    assert across_a_face.plot(Figure().add_subplot()).get_title().startswith("1 bump among 4")


def test_plot_refuses_what_is_not_its_fault(across_a_face):
    clean = BumpAnalyzer().analyze(bulk("Cu"))
    with pytest.raises(IndexError, match="no fault 0: there are 0"):
        clean.plot(fault=0)
    with pytest.raises(ValueError, match="not one of this report's"):
        clean.plot(fault=across_a_face.faults[0])
    with pytest.raises(TypeError, match="or its index, not True"):
        across_a_face.plot(fault=True)


def test_the_flag(command, tmp_path):
    typo, picture = EXAMPLES / "anglesite_typo.cif", tmp_path / "fault.svg"
    assert command("check", typo, "--plot", picture, "--close-up")[0] == 1
    assert "serious: " in picture.read_text()
    assert command("check", EXAMPLES / "anglesite.cif", "--plot", picture, "--close-up")[0] == 0
    assert "no bumps" in picture.read_text()
    assert command("check", typo, "--close-up") == (
        2,
        "bumpcheck: error: --close-up needs --plot FILE\n",
    )
