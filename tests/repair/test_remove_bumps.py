import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from ase.constraints import (
    FixAtoms,
    FixBondLength,
    FixCartesian,
    FixCom,
    FixedLine,
    FixedPlane,
    FixScaled,
    FixSymmetry,
)
from ase.optimize import BFGS
from pymatgen.core import IMolecule, IStructure, Lattice, Molecule, Structure
from scipy.optimize import minimize
from support import PAPER, PBSO4_CELL, PBSO4_SITES, brute_force, random_atoms, random_pbso4

from bumpcheck import (
    BumpAnalyzer,
    BumpCalculator,
    BumpPotential,
    UnresolvedBumpsError,
    WyckoffModel,
    remove_bumps,
)
from bumpcheck._bridges.reading import to_sites
from bumpcheck._repair.large_cells import LargeCell
from bumpcheck._symmetry.detection import find_symmetry

pytestmark = pytest.mark.kernels
CARBON = BumpPotential().limit("C", "C")


def squared_move(before, after):
    return ((after.positions - before.positions) ** 2).sum()


@pytest.mark.parametrize("seed", range(5))
def test_random_cells_end_clean_with_less_movement_than_bfgs(seed):
    atoms = random_pbso4(seed)
    fixed, relaxed = remove_bumps(atoms, PAPER), atoms.copy()
    assert atoms == relaxed
    relaxed.calc = BumpCalculator(PAPER)
    BFGS(relaxed, logfile=None).run(fmax=0.05, steps=300)
    assert not brute_force(fixed, PAPER)
    assert squared_move(atoms, fixed) < squared_move(atoms, relaxed)


def test_the_move_is_the_minimum_that_scipy_finds():
    atoms = Atoms("C4", [(0, 0, 0), (0.7, 0, 0), (0.3, 0.8, 0), (1.5, 0.3, 0.5)])
    i, j = np.triu_indices(4, 1)
    start = atoms.positions.ravel()

    def slack(x):
        return np.linalg.norm(x.reshape(4, 3)[i] - x.reshape(4, 3)[j], axis=1) - CARBON

    best = minimize(
        lambda x: ((x - start) ** 2).sum(), start, constraints={"type": "ineq", "fun": slack}
    )
    assert squared_move(atoms, remove_bumps(atoms)) == pytest.approx(best.fun, rel=0.02)


@pytest.mark.parametrize("shape", ["triclinic", "needle", "slab", "tiny", "badly reduced"])
def test_any_cell_is_cleaned_if_it_may_grow(shape):
    for seed in range(4):
        atoms = random_atoms(shape, seed)
        fixed = remove_bumps(atoms, PAPER, relax_cell=True)
        assert not brute_force(fixed, PAPER)
        assert np.array_equal(fixed.cell[~atoms.pbc], atoms.cell[~atoms.pbc])
        assert fixed.cell.volume >= atoms.cell.volume


def test_atoms_on_one_point_or_one_line_part():
    assert BumpAnalyzer().score(remove_bumps(Atoms("C30"))) == 0
    chain = Atoms("C4", [(0, 0, z) for z in range(4)], cell=[9, 9, 4], pbc=True)
    assert BumpAnalyzer().score(remove_bumps(chain)) == 0


@pytest.mark.parametrize("kind", [Structure, IStructure])
@pytest.mark.parametrize("options", [{}, {"relax_cell": True}, {"merge_duplicates": True}])
def test_a_structure_keeps_all_that_it_holds(kind, options):
    structure = kind(
        Lattice.cubic(6),
        ["Fe3+", {"O2-": 0.5, "F-": 0.4}, "Na+", "Na+"],
        [(0, 0, 0), (0.1, 0, 0), (0.5, 0.5, 1.5), (0.5, 0.5, 1.5)],
        site_properties={"magmom": [5, 0, 1, 1]},
        labels=["Fe1", "X1", "Na1", "Na2"],
        properties={"source": "test"},
    )
    original, fixed = structure.copy(), remove_bumps(structure, **options)
    n = 4 - options.get("merge_duplicates", 0)
    assert (type(fixed), structure, BumpAnalyzer().score(fixed)) == (kind, original, 0)
    assert fixed.species_and_occu == structure.species_and_occu[:n]
    assert (fixed.labels, fixed.site_properties["magmom"]) == (
        structure.labels[:n],
        [5, 0, 1, 1][:n],
    )
    assert fixed.properties == {"source": "test"}
    assert fixed.properties is not structure.properties
    np.testing.assert_allclose(
        fixed.cart_coords, fixed.frac_coords @ fixed.lattice.matrix, atol=1e-12
    )


@pytest.mark.parametrize("kind", [Molecule, IMolecule])
def test_molecules(kind):
    molecule = kind("CC", [(0, 0, 0), (0.5, 0, 0)], charge=1, spin_multiplicity=4)
    fixed = remove_bumps(molecule)
    assert fixed.spin_multiplicity == 4
    assert (type(fixed), fixed.charge, molecule.get_distance(0, 1)) == (kind, 1, 0.5)
    assert fixed.get_distance(0, 1) == pytest.approx(CARBON, abs=2e-3)


def test_a_clean_structure_comes_back_as_an_equal_copy():
    atoms = bulk("Cu")
    fixed = remove_bumps(atoms, keep_symmetry=True, relax_cell=True)
    assert fixed == atoms
    assert fixed is not atoms


@pytest.mark.parametrize(
    "constraint",
    [
        FixAtoms([0, 9]),
        FixCartesian([1, 2], (True, False, True)),
        FixScaled([3, 9], (False, True, False)),
        FixedPlane([4, 8], (1, 2, 3)),
        FixedLine([6, 7], (1, 1, 0)),
        FixCom(),
        FixBondLength(0, 12),
    ],
    ids=lambda constraint: type(constraint).__name__,
)
def test_ase_constraints_hold(constraint):
    atoms = random_pbso4(3)
    atoms.set_cell(atoms.cell + np.triu(np.full((3, 3), 0.8)), scale_atoms=True)
    atoms.set_constraint(constraint)
    fixed = remove_bumps(atoms, PAPER)
    assert (BumpAnalyzer(PAPER).score(fixed), len(fixed.constraints)) == (0, 1)
    atoms.set_positions(fixed.positions)  # which ASE corrects, if they break the constraint
    np.testing.assert_allclose(atoms.positions, fixed.positions, atol=1e-8)


def test_selective_dynamics_are_along_the_cell_axes():
    flags = [[False] * 3, [False, True, False]]
    structure = Structure(
        Lattice.hexagonal(8, 8),
        "CC",
        [(0, 0, 0), (0.03, 0.06, 0.02)],
        site_properties={"selective_dynamics": flags},
    )
    fixed = remove_bumps(structure)
    assert (abs(fixed.frac_coords - structure.frac_coords) > 1e-9).tolist() == flags
    assert BumpAnalyzer().score(fixed) == 0


@pytest.mark.parametrize(
    ("cell", "group", "sites"),
    [
        (PBSO4_CELL, "Pnma", PBSO4_SITES),
        ((7, 7, 9, 90, 90, 120), "P63/m", ["Pb 2c", "S 6h", "O 12i"]),
        ((10, 10, 10, 90, 90, 90), "I-43m", ["Pb 8c", "O 24g"]),
        ((7, 7, 7, 60, 60, 60), "R-3", ["S 2c", "O 6f"]),
    ],
)
def test_the_space_group_survives(cell, group, sites):
    model = WyckoffModel(cell, group, sites, PAPER)
    bumping = [x for x in model.random(50, 0) if model.score(x) > 0][:4]
    for structure in map(model.structure, bumping):
        fixed = remove_bumps(
            structure * (1, 1, 1), PAPER, keep_symmetry=True, relax_cell=True, symprec=1e-4
        )
        assert BumpAnalyzer(PAPER).score(fixed) == 0
        assert fixed.get_space_group_info(1e-6) == structure.get_space_group_info(1e-6)
    assert bumping


def test_fix_symmetry_is_kept():
    atoms = WyckoffModel(PBSO4_CELL, "Pnma", ["O 8d"]).structure([0.1, 0.3, 0.2]).to_ase_atoms()
    atoms.set_constraint(FixSymmetry(atoms))
    assert Structure.from_ase_atoms(remove_bumps(atoms)).get_space_group_info(1e-6)[1] == 62


def test_failures_say_what_remains_and_what_to_try():
    with pytest.raises(UnresolvedBumpsError, match=r"its own image, 1\.000 Å.*relax_cell=True"):
        remove_bumps(Atoms("Cu", cell=[1, 5, 5], pbc=True))
    with pytest.raises(UnresolvedBumpsError, match="relax_cell=True"):
        remove_bumps(bulk("Cu", a=2.2, cubic=True))
    with pytest.raises(
        UnresolvedBumpsError, match=r"1 remains.*merge_duplicates=True, or fewer constraints"
    ):
        remove_bumps(Atoms("C2", constraint=FixAtoms([0, 1])))


@pytest.mark.parametrize("defect", ["none", "moved", "vacancy", "rattled"])
def test_a_large_cell_has_the_symmetry_that_spglib_finds(defect):
    atoms = bulk("ZnO", "wurtzite", a=3.25, c=5.2).repeat((4, 4, 3))
    if defect == "moved":
        atoms.positions[7, 2] += 0.4
    elif defect == "vacancy":
        del atoms[7]
    elif defect == "rattled":
        atoms.rattle(0.0005, seed=0)
    sites = to_sites(atoms)
    expected = find_symmetry(sites, sites.kinds, 0.01)
    lattice = find_symmetry(sites.select(np.arange(1)), sites.kinds[:1], 0.01)
    operators, orbits = LargeCell(sites, sites.kinds, 0.01).symmetry(1.0 * lattice.rotations)
    assert len(operators) == len(expected.rotations) > 1
    assert orbits.tolist() == expected.equivalent_atoms.tolist()


def test_a_supercell_keeps_its_symmetry():
    cell = WyckoffModel(PBSO4_CELL, "Pnma", ["O 8d"]).structure([0.1, 0.3, 0.2])
    fixed = remove_bumps(cell * 5, keep_symmetry=True)
    assert (len(fixed), fixed.get_space_group_info(1e-6)[1]) == (1000, 62)
    assert BumpAnalyzer().score(fixed) == 0
