"""One crystal has one worst fault, however it is described."""

import numpy as np
import pytest
from ase.build import molecule
from faulty import AXIS, anglesite, boxed, ring, with_hydrogen_at
from pymatgen.core import Molecule, Structure

from bumpcheck import BumpAnalyzer, BumpPotential, read_structures, remove_bumps

STRICT = BumpPotential(contacts=True)
TEXTS = {
    "typo": anglesite(O1=(0.5195, 0.75, 0.0946)),
    "off a mirror": anglesite(S1=(0.4358, 0.65, 0.1849)),
    "bohr": anglesite(scale=0.529),
    "two rings": boxed(AXIS + ring() + ring(40, "B")),
    "too full": boxed(AXIS + ring(0, "", 0.75) + ring(40, "B", 0.75)),
    "refined C-H": boxed(with_hydrogen_at(0.79)),
    "surplus H": boxed([*AXIS, *ring(), ("H9", (9.3, 11.2, 10.97))]),
}


def worst_of(structure):
    fault = BumpAnalyzer(STRICT).analyze(structure).faults[0]
    return fault.cause, fault.severity


def described_anew(crystal, rng):
    """With another origin, in a sheared supercell, and with its atoms in another order."""
    matrix = np.diag(rng.integers(1, 4, size=3))
    matrix[tuple(rng.choice(3, 2, replace=False))] = rng.choice([-1, 1])
    other = crystal.copy().translate_sites(range(len(crystal)), rng.random(3)) * matrix
    return Structure.from_sites([other[k] for k in rng.permutation(len(other))])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", TEXTS)
def test_any_origin_cell_and_order(name, seed, tmp_path):
    (path := tmp_path / "a.cif").write_text(TEXTS[name])
    [crystal] = read_structures(path)
    assert worst_of(described_anew(crystal, np.random.default_rng(seed))) == worst_of(crystal)


def test_a_large_supercell_gets_the_remedy_of_its_cell():
    large = Structure.from_str(TEXTS["typo"], "cif") * (4, 5, 7)
    bonds = remove_bumps(large, STRICT, by_cause=True).get_neighbor_list(1.8)[3]
    assert len(bonds) == 2 * 4 * large.composition["S"]
    assert bonds.min() > 1.43


def test_oxidation_states_change_no_cause():
    other = molecule("C6H6")
    other.rotate(30, "x")
    other.translate([0.3, 0.2, 1.0])
    plain = Molecule.from_ase_atoms(molecule("C6H6") + other)
    charged = plain.copy().add_oxidation_state_by_element({"C": -1, "H": 1})
    assert worst_of(charged) == worst_of(plain)
