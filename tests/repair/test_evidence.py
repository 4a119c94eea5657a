"""A repair rests on what the file says and on what was seen, or else it is refused."""

from contextlib import suppress
from itertools import combinations

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc100, molecule
from faulty import AXIS, EDGE, anglesite, boxed, ring
from pymatgen.core import Lattice, Structure
from pymatgen.core.interface import Interface
from pymatgen.core.surface import SlabGenerator

from bumpcheck import (
    BumpAnalyzer,
    BumpPotential,
    UnresolvedBumpsError,
    fix_file,
    read_structures,
    remove_bumps,
    repair,
)

STRICT = BumpPotential(contacts=True)
SOUND = AXIS + ring()
TAGS = "atom_site_label_1", "atom_site_label_2", "distance", "site_symmetry_2"
BOND_LOOP = "loop_\n" + "".join(f"_geom_bond_{tag}\n" for tag in TAGS)


def table_of(rows):
    lines = []
    for (first, a), (second, b) in combinations(rows, 2):
        length = np.linalg.norm(np.subtract(a, b))
        if length < (1.15 if "H" in (first[0], second[0]) else 1.85):
            lines.append(f"{first} {second} {length:.3f} .\n")
    return BOND_LOOP + "".join(lines)


def rows_of(atoms):
    atoms = atoms.copy()
    atoms.rotate(10, (1, 2, 3))
    return [(f"{atom.symbol}{atom.index + 1}", atom.position + 8) for atom in atoms]


def causes_of(structure):
    return [fault.cause for fault in BumpAnalyzer(STRICT).analyze(structure).faults]


@pytest.fixture
def fixed(tmp_path):
    """What was said, and the position of each label."""

    def run(text):
        source, output = tmp_path / "in.cif", tmp_path / "out.cif"
        source.write_text(text)
        fix_file(source, output, STRICT, by_cause=True, force=True)
        [result] = read_structures(output)
        said = " ".join(output.read_text().split())
        return said, {site.label: site.coords for site in reversed(result)}

    return run


def test_a_table_that_agrees_with_the_coordinates_rules_out_a_typo(fixed):
    atoms = molecule("HCCl3")
    atoms.set_distance(0, 2, 1.25, fix=0)
    rows = rows_of(atoms)
    said, places = fixed(boxed(rows) + table_of(rows))
    assert "misplaced" not in said
    assert max(np.linalg.norm(places[label] - xyz) for label, xyz in rows) < 0.35


def test_a_table_that_disagrees_says_where_the_atom_belongs(fixed):
    rows = [
        (label, np.add(xyz, (0.37, 0.52, 0.4)) if label == "C3" else xyz) for label, xyz in SOUND
    ]
    said, places = fixed(boxed(rows) + table_of(SOUND))
    assert "bond table" in said
    assert max(np.linalg.norm(places[label] - xyz) for label, xyz in SOUND) < 0.1


def test_a_slip_is_a_fact_with_a_table_and_an_inference_without(fixed):
    mistyped = anglesite(O1=(0.5195, 0.75, 0.0946))
    table = BOND_LOOP + "S1 O1 1.461 .\nS1 O2 1.473 .\nS1 O3 1.486 .\n"
    assert "(probably two digits exchanged)" in fixed(mistyped)[0]
    assert "0.5915 for 0.5195 (two digits exchanged, as the file's" in fixed(mistyped + table)[0]


def test_the_table_of_another_structure_is_no_evidence(fixed):
    table = BOND_LOOP + "S1 O1 1.9 .\nS1 O2 1.8 .\nS1 O3 1.7 7_999\nS1 X9 ? .\n"
    assert "(probably two digits" in fixed(anglesite(O1=(0.5195, 0.75, 0.0946)) + table)[0]


def test_atoms_that_the_formula_needs_are_not_dropped(fixed):
    rows = [*AXIS, *ring(0, "A"), *ring(35, "B")]
    formula = "_cell_formula_units_Z 1\n_chemical_formula_sum '{}'\n"
    assert len(fixed(boxed(rows) + formula.format("C6 H4 Cl2"))[1]) == len(SOUND)
    with pytest.raises(UnresolvedBumpsError, match="the file's formula has 10"):
        fixed(boxed(rows) + formula.format("C10 H8 Cl2"))


def test_a_short_bond_to_hydrogen_moves_the_hydrogen():
    atoms = molecule("CH3SH", cell=[6.1, 6.7, 7.3], pbc=True)
    atoms.set_distance(0, 3, 0.66, fix=0)
    mended = remove_bumps(atoms, STRICT, by_cause=True)
    assert np.flatnonzero(abs(mended.positions - atoms.positions).sum(axis=1) > 1e-6) == [3]
    assert mended.get_distance(0, 3) > 0.9


def test_a_water_that_points_at_a_metal_leaves_the_metal_where_it_is():
    corners = np.vstack([np.eye(3), -np.eye(3)])
    atoms = Atoms("Y", cell=[EDGE] * 3, pbc=True)
    for axis in corners:
        side = np.roll(axis, 1)
        atoms += Atoms(
            "OH2", 2.3 * axis + [0 * axis, 0.55 * axis + 0.75 * side, 0.55 * axis - 0.75 * side]
        )
    atoms.positions[2] = 1.45, 0.3, 0
    mended = remove_bumps(atoms, STRICT, by_cause=True)
    is_heavy = atoms.numbers > 1
    assert mended.positions[is_heavy] == pytest.approx(atoms.positions[is_heavy])
    assert mended.get_distance(0, 2) > 1.9


def with_short_edges(atoms, *lacks):
    atoms = atoms.copy()
    atoms.set_cell(atoms.cell * (1 - np.array(lacks) / atoms.cell.lengths())[:, None])
    return atoms


@pytest.mark.parametrize(
    ("sound", "lacks"),
    [
        (bulk("Cu", cubic=True) * (3, 3, 2), (1.4, 0, 0)),
        (fcc100("Al", (4, 4, 3), vacuum=8, periodic=True), (1.13, 1.13, 0)),
        (bulk("MgO", "rocksalt", 4.21, cubic=True) * (2, 2, 3), (0, 0, 1.0)),
    ],
)
def test_a_short_cell_is_refused_unless_it_may_change(sound, lacks):
    short = with_short_edges(sound, *lacks)
    assert causes_of(short) == ["cell"]
    with pytest.raises(UnresolvedBumpsError, match="relax_cell=True"):
        remove_bumps(short, STRICT, by_cause=True)
    mended = remove_bumps(short, STRICT, by_cause=True, relax_cell=True)
    assert mended.positions == pytest.approx(sound.positions)
    assert mended.cell.lengths() == pytest.approx(sound.cell.lengths(), abs=0.1)


def test_a_transposed_cell_is_turned_back():
    sound = bulk("ZnO", "wurtzite", 3.25, c=5.21, u=0.38) * (3, 3, 2)
    turned = Atoms(sound.numbers, sound.positions, cell=sound.cell.array.T, pbc=True)
    assert causes_of(turned) == ["cell"]
    mended = remove_bumps(turned, STRICT, by_cause=True, relax_cell=True)
    assert mended.cell.array == pytest.approx(sound.cell.array)


@pytest.mark.parametrize("seed", range(3))
def test_a_shaken_crystal_is_distorted_and_loses_no_atom(seed):
    hot = molecule("C6H6", cell=[7.5, 7.5, 3.8], pbc=True) * (2, 2, 2)
    hot.rattle(0.2, seed=seed)
    assert causes_of(hot) == ["distorted"]
    with suppress(UnresolvedBumpsError):
        assert len(remove_bumps(hot, STRICT, by_cause=True)) == len(hot)


@pytest.mark.parametrize(
    ("outer", "radius", "place"), [("F", 2.73, (0, 0, 0)), ("H", 2.48, (0.1, 0.05, 0))]
)
def test_a_stray_atom_costs_at_most_itself(outer, radius, place):
    turns = np.arange(6) * np.pi / 3
    corners = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    positions = [*1.39 * corners, *radius * corners, place]
    atoms = Atoms(f"C6{outer}6C", positions, cell=[10, 10, 6], pbc=True)
    with pytest.raises(UnresolvedBumpsError):
        remove_bumps(atoms, STRICT, by_cause=True)
    assert repair(atoms, STRICT, delete=True).origin == tuple(range(12))


def test_a_film_and_its_substrate_part_as_two_slabs():
    def slab(*elements):
        places = [(0, 0, 0), (0.5, 0.5, 0.5)][: len(elements)]
        crystal = Structure.from_spacegroup(225, Lattice.cubic(4.21), elements, places)
        return (
            SlabGenerator(crystal, (0, 0, 1), 8, 10, center_slab=True)
            .get_slab(0.25)
            .make_supercell([2, 2, 1])
        )

    stack = Interface.from_slabs(slab("Mg", "O"), slab("Ag"), gap=0.8, vacuum_over_film=12)
    is_film = np.array(stack.site_properties["interface_label"]) == "film"
    for given in stack, Structure(stack.lattice, stack.species, stack.frac_coords):
        moves = remove_bumps(given, STRICT, molecules=True).cart_coords - stack.cart_coords
        assert np.ptp(moves[is_film], axis=0).max() < 1e-6
        assert np.ptp(moves[~is_film], axis=0).max() < 1e-6
        assert abs(moves).max() < 2
    parted = remove_bumps(stack, STRICT, molecules=True)
    heights = parted.cart_coords[:, 2]
    assert parted.gap == pytest.approx(heights[is_film].min() - heights[~is_film].max())


def test_a_formula_that_pymatgen_counted_from_the_atoms_forbids_nothing(fixed, tmp_path):
    (tmp_path / "two.cif").write_text(boxed([*AXIS, *ring(0, "A"), *ring(35, "B")]))
    [doubled] = read_structures(tmp_path / "two.cif")
    assert len(fixed(doubled.to(fmt="cif"))[1]) == len(SOUND)
