"""Repair with rigid molecules, and with contacts but free atoms."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, fcc111, graphene, molecule
from ase.constraints import FixAtoms, FixBondLengths, FixedPlane
from ase.io import read
from ase.neighborlist import natural_cutoffs, neighbor_list
from ase.spacegroup import crystal
from pymatgen.core import Molecule, Structure
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist
from scipy.spatial.transform import Rotation
from support import FILE_FORMS, cif

from bumpcheck import (
    BumpAnalyzer,
    BumpPotential,
    RemoveBumpsTransformation,
    UnresolvedBumpsError,
    fix_file,
    remove_bumps,
    screen,
)

pytestmark = pytest.mark.kernels
STRICT = BumpPotential(contacts=True)


def placed(name, centre, seed=None):
    atoms = molecule(name)
    atoms.positions -= atoms.positions.mean(axis=0)
    if seed is not None:
        atoms.positions = Rotation.random(None, seed).apply(atoms.positions)
    atoms.translate(centre)
    return atoms


def together(*parts, **cell):
    numbers = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return Atoms(sum(parts, Atoms()), **cell), numbers


def assert_rigid(before, after, numbers):
    for number in set(numbers) - {-1}:
        own = np.equal(numbers, number)
        distances = [atoms[own].get_all_distances(mic=False) for atoms in (before, after)]
        np.testing.assert_allclose(*distances, atol=1e-8)


def is_clean(atoms):
    return BumpAnalyzer(STRICT).analyze(atoms).is_clean


@pytest.mark.parametrize("seed", range(12))
def test_molecules_through_each_other_come_apart(seed):
    names = np.random.default_rng(seed).choice(
        ["C6H6", "CO2", "CH3CH2OH", "H2O", "trans-butane"], 2
    )
    atoms, numbers = together(placed(names[0], 0, seed), placed(names[1], 0.2, seed + 50))
    fixed = remove_bumps(atoms, STRICT, molecules=numbers)
    assert_rigid(atoms, fixed, numbers)
    assert is_clean(fixed)
    assert cdist(fixed.positions[numbers == 0], fixed.positions[numbers == 1]).min() > 1.3


def test_the_move_is_a_minimum_that_scipy_cannot_lower():
    atoms, numbers = together(placed("H2O", 0, 1), placed("CH3OH", (2.0, 0.4, 0), 2))
    potential = BumpPotential(limits={"O-O": 3.2, "H-H": 1.5})
    first, second = atoms[:3], atoms[3:]
    limits = [[potential.limit(a, b) for b in second.symbols] for a in first.symbols]

    def posed(x):
        return [
            Rotation.from_rotvec(x[k + 3 : k + 6]).apply(p - p.mean(axis=0))
            + p.mean(0)
            + x[k : k + 3]
            for k, p in ((0, first.positions), (6, second.positions))
        ]

    fixed, start = remove_bumps(atoms, potential, molecules=numbers), []
    for old, new in (first.positions, fixed.positions[:3]), (second.positions, fixed.positions[3:]):
        turn = Rotation.align_vectors(new - new.mean(axis=0), old - old.mean(axis=0))[0]
        start += [*(new - old).mean(axis=0), *turn.as_rotvec()]
    best = minimize(
        lambda x: ((np.vstack(posed(x)) - atoms.positions) ** 2).sum(),
        start,
        constraints={"type": "ineq", "fun": lambda x: (cdist(*posed(x)) - limits).ravel()},
    )
    assert best.fun > 0.1
    assert ((fixed.positions - atoms.positions) ** 2).sum() == pytest.approx(best.fun, rel=0.03)


@pytest.mark.parametrize("potential", [None, STRICT])
@pytest.mark.parametrize("ring_size", [6, 18])
def test_no_chain_is_left_through_a_ring(potential, ring_size):
    angles = np.linspace(0, 2 * np.pi, ring_size, endpoint=False)
    radius = 0.7 / np.sin(np.pi / ring_size)
    ring = Atoms(
        f"C{ring_size}", radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    )
    rod = Atoms("C6", [(0.05, 0, 1.3 * k - 3.2) for k in range(6)])
    atoms, numbers = together(ring, rod)
    fixed = remove_bumps(atoms, potential, molecules=numbers)
    assert_rigid(atoms, fixed, numbers)
    centre = fixed.positions[:ring_size].mean(axis=0)
    normal = np.cross(*(fixed.positions[:2] - centre))
    ends = fixed.positions[[ring_size, -1]] - centre
    heights = ends @ normal
    crossing = ends[0] + (ends[1] - ends[0]) * heights[0] / (heights[0] - heights[1])
    assert heights.prod() > 0 or np.linalg.norm(crossing) > radius


@pytest.mark.parametrize("by_bonds", [True, False])
def test_molecules_cut_by_the_cell(by_bonds):
    cell = [[9, 0, 0], [27, 9, 0], [0, 0, 9]]
    whole, numbers = together(placed("C6H6", 0), placed("C6H6", (0, 0.3, 2.1)), cell=cell, pbc=True)
    cut = whole.copy()
    cut.wrap()
    fixed = remove_bumps(cut, STRICT, molecules=by_bonds or numbers)
    assert is_clean(fixed)
    assert abs(fixed.positions - cut.positions).max() < 0.5
    fixed.positions += whole.positions - cut.positions
    assert_rigid(whole, fixed, numbers)


def test_a_molecule_against_its_own_image_turns_or_the_cell_grows():
    atoms = Atoms(placed("CO2", 0), cell=[9, 9, 4.1], pbc=True)
    turned = remove_bumps(atoms, STRICT, molecules=True)
    assert is_clean(turned)
    assert_rigid(atoms, turned, [0, 0, 0])

    stack = Atoms(placed("C6H6", 0), cell=[12, 12, 1.5], pbc=True)
    with pytest.raises(UnresolvedBumpsError, match="relax_cell"):
        remove_bumps(stack, STRICT, molecules=[0] * 12)
    grown = remove_bumps(stack, STRICT, molecules=[0] * 12, relax_cell=True)
    assert is_clean(grown)
    assert_rigid(stack, grown, [0] * 12)


@pytest.mark.parametrize("height", [0.6, 1.2, 1.6])
@pytest.mark.parametrize(
    "slab", [fcc111("Pt", (3, 3, 2), vacuum=8), graphene(size=(4, 4, 1), vacuum=8)]
)
def test_an_adsorbate_is_not_part_of_its_slab(slab, height):
    atoms = slab.copy()
    add_adsorbate(atoms, molecule("H2O"), height, atoms.positions[-1, :2])
    fixed = remove_bumps(atoms, STRICT, molecules=True)
    assert is_clean(fixed)
    assert_rigid(atoms, fixed, [0] * len(slab) + [1] * 3)


def test_held_atoms_stay():
    atoms, numbers = together(placed("CH3CH2OH", 0, 1), placed("CH3OH", (1, 0.5, 0), 2))
    for constraint in FixAtoms([0]), FixAtoms([0, 1]), FixedPlane([9, 10, 12], (1, 2, 3)):
        atoms.set_constraint(constraint)
        fixed = remove_bumps(atoms, STRICT, molecules=numbers)
        assert is_clean(fixed)
        assert_rigid(atoms, fixed, numbers)
        allowed = atoms.copy()
        allowed.set_positions(fixed.positions)
        np.testing.assert_allclose(allowed.positions, fixed.positions, atol=1e-8)
    atoms.set_constraint(FixAtoms(range(15)))
    with pytest.raises(UnresolvedBumpsError, match="fewer constraints"):
        remove_bumps(atoms, STRICT, molecules=numbers)


@pytest.mark.parametrize("relax_cell", [False, True])
def test_the_space_group_survives(relax_cell):
    edge = 4.5 if relax_cell else 5.6
    dry_ice = crystal(
        "CO", [(0, 0, 0), [0.67 / edge] * 3], spacegroup=205, cellpar=[edge] * 3 + [90] * 3
    )
    water = placed("H2O", (0.9, 0.3, 0.4), 3)
    ice = crystal("OHH", water.positions / (6, 7, 8), spacegroup=14, cellpar=[6, 7, 8, 90, 90, 90])
    for atoms in dry_ice.repeat((1, 1, 2)), ice:
        given = Structure.from_ase_atoms(atoms)
        fixed = remove_bumps(
            given, STRICT, molecules=True, keep_symmetry=True, relax_cell=relax_cell
        )
        assert is_clean(fixed)
        assert fixed.get_space_group_info(1e-5) == given.get_space_group_info(1e-5)
        bonds = [neighbor_list("d", s.to_ase_atoms(), 1.2) for s in (given, fixed)]
        np.testing.assert_allclose(bonds[1], np.median(bonds[0]), atol=1e-6)


def test_the_inputs_own_numbers_and_free_atoms():
    atoms, numbers = together(
        placed("N2", 0), placed("N2", (0.3, 0, 0), 1), Atoms("Ar", [(0, 1, 0)])
    )
    with pytest.raises(UnresolvedBumpsError, match="within a molecule"):
        remove_bumps(atoms, molecules=[0, 0, 0, 0, -1])
    for name in "mol-id", "residuenumbers":
        numbered = atoms.copy()
        numbered.new_array(name, numbers + 1)
        assert_rigid(atoms, remove_bumps(numbered, STRICT, molecules=True), numbers)
    step = RemoveBumpsTransformation(contacts=True, molecules=np.array([5, 5, 2, 2, -1]))
    assert RemoveBumpsTransformation.from_dict(step.as_dict()) == step
    fixed = step.apply_transformation(Molecule.from_ase_atoms(atoms))
    assert is_clean(fixed)
    assert pdist(fixed.cart_coords[:2]) == pytest.approx(atoms.get_distance(0, 1))


@pytest.mark.parametrize("wrong", [[0, 1], "yes", [0.5] * 3, [[0], [1, 2]], 1])
def test_bad_numbers_are_named(wrong):
    with pytest.raises(ValueError, match="molecules"):
        remove_bumps(molecule("H2O"), molecules=wrong)


@pytest.mark.parametrize("gap", [1.3, 2.0])
def test_with_contacts_alone_sound_bonds_keep_their_length(gap):
    atoms, _ = together(
        placed("C6H6", 0), placed("C6H6", (0, 0, gap)), placed("CH3OH", (4, 0, 0), 1)
    )
    fixed = remove_bumps(atoms, STRICT)
    assert is_clean(fixed)
    for part in slice(12), slice(12, 24), slice(24, None):
        for i, j, d in zip(
            *neighbor_list("ijd", atoms[part], natural_cutoffs(atoms[part], 1.1)), strict=True
        ):
            assert fixed[part].get_distance(i, j) == pytest.approx(d, abs=0.05)


def test_fixed_bond_lengths_survive_a_growing_cell():
    atoms = Atoms("COCs", [[0, 0, 0], [1.15, 0, 0], [0, 3, 3]], cell=[2.6, 6, 6], pbc=True)
    atoms.set_constraint(FixBondLengths([[0, 1]]))
    assert remove_bumps(atoms, relax_cell=True).get_distance(0, 1) == pytest.approx(1.15)


def test_fix_keeps_the_hydrogens_on_an_adsorbate(command, tmp_path):
    source, output = FILE_FORMS / "adsorbate_torn.vasp", tmp_path / "out.vasp"
    assert command("fix", source, "-o", output)[0] == 0
    assert read(output).get_distances(12, [13, 14], mic=True).max() < 1.1
    assert "broken" not in command("fix", source, "-o", output, "--force", "--molecules")[1]
    before, after = read(source), read(output)
    assert_rigid(before, after, [0] * 12 + [1] * 3)
    assert np.sqrt(((after.positions - before.positions)[12:] ** 2).sum(axis=1).mean()) < 1.125


def test_fix_says_when_it_leaves_contacts(command, tmp_path):
    (source := tmp_path / "a.cif").write_text(
        cif(["Mg1 Mg .5 .5 .5", "O1 O 0.05 0 0"], operators=["x,y,z", "-x,-y,-z"])
    )
    together(placed("C6H6", 0), placed("C6H6", (0, 0, 0.9)))[0].write(stack := tmp_path / "a.xyz")
    assert "--contacts removes" in command("fix", stack, "-o", tmp_path / "1.xyz")[1]
    assert (
        "note"
        not in command("fix", stack, "-o", tmp_path / "2.xyz", "--contacts", "--molecules")[1]
    )
    assert is_clean(read(tmp_path / "2.xyz"))

    output = tmp_path / "b.cif"
    [done] = fix_file(source, output, by_composition=True, keep_symmetry=True)
    potential = BumpPotential.for_composition("MgO2")
    assert (done["n_moved"], next(screen(output, potential, jobs=1))["status"]) == (2, "clean")
    with pytest.raises(ValueError, match="cannot go with a potential"):
        fix_file(source, output, potential, by_composition=True, force=True)
