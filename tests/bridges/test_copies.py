"""What is given comes back whole, and atoms added to a host are seen."""

import io
import pickle
from functools import cached_property

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.constraints import FixAtoms, FixBondLengths, FixSymmetry
from ase.spacegroup import crystal
from pymatgen.core import IMolecule, IStructure, Lattice, Molecule, Structure
from pymatgen.core.interface import GrainBoundary, Interface
from pymatgen.core.surface import SlabGenerator
from pymatgen.symmetry.analyzer import SpacegroupAnalyzer

from bumpcheck import BumpAnalyzer, remove_bumps
from bumpcheck._bridges.copies import rebuilt, with_atoms
from bumpcheck._bridges.reading import to_sites


class Sample(Structure):
    def __init__(self, structure, history):
        super().__init__(structure.lattice, structure.species, structure.frac_coords, charge=1)
        self.history = history

    @cached_property
    def centre(self):
        return self.cart_coords.mean(axis=0)


def salt(*elements):
    return Structure.from_spacegroup(225, Lattice.cubic(4.2), elements, [[0, 0, 0], [0.5] * 3])


def slab(*elements):
    return SlabGenerator(salt(*elements), (1, 0, 0), 5, 10).get_slab()


def boundary():
    cell = salt("O", "Mg")
    sites = cell.lattice, cell.species, cell.frac_coords
    labels = {"grain_label": ["top", "bottom"] * 4}
    return GrainBoundary(*sites, (0, 0, 1), 0, (0, 0, 1), (0, 0, 1), cell, 0, (0, 0), labels, cell)


LINE = [[0, 0, 0], [1.2, 0, 0], [4, 0, 0]]
KINDS = {
    "IStructure": lambda: IStructure(Lattice(np.eye(3) * 9, (True, False, True)), "OOH", LINE),
    "Slab": lambda: slab("Mg", "O"),
    "Interface": lambda: Interface.from_slabs(slab("Mg", "O"), slab("Li", "F"), gap=2),
    "GrainBoundary": boundary,
    "Symmetrized": lambda: SpacegroupAnalyzer(salt("Mg", "O")).get_symmetrized_structure(),
    "subclass": lambda: Sample(salt("Mg", "O"), ["made"]),
    "IMolecule": lambda: IMolecule("OOH", LINE, charge=1, spin_multiplicity=3),
    "Molecule": lambda: Molecule("OOH", LINE, charge=1, spin_multiplicity=3),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_class_comes_back_whole(kind):
    given = KINDS[kind]()
    given[-1].coords = given[0].coords + np.array([0.3, 0.2, 0.1])
    given.properties["notes"] = ["a"]
    for index, site in enumerate(given):
        site.label, site.properties["seen"] = f"site{index}", [index]
    stored = pickle.dumps(given)

    fixed = remove_bumps(given)
    assert BumpAnalyzer().score(fixed) == 0 < BumpAnalyzer().score(given)
    assert type(fixed) is type(given)
    assert vars(fixed).keys() == vars(given).keys()
    for name in ("species", "labels", "site_properties", "properties", "_charge", "pbc"):
        assert getattr(fixed, name, None) == getattr(given, name, None)
    assert getattr(fixed, "spin_multiplicity", 3) == 3
    fewer = with_atoms(given, np.arange(1, len(given)))
    assert (type(fewer), fewer.labels) == (type(given), given.labels[1:])

    for copy in fixed, fewer:
        copy.properties["notes"].append("b")
        copy[0].properties["seen"].append(0)
    before = pickle.loads(stored)
    assert (given.properties, given.site_properties) == (before.properties, before.site_properties)
    np.testing.assert_array_equal(given.cart_coords, before.cart_coords)


def test_derived_values_follow_the_sites():
    given = KINDS["subclass"]()
    assert not np.allclose(given.centre, with_atoms(given, np.arange(2)).centre)
    fewer = with_atoms(KINDS["Symmetrized"](), np.arange(4, 8))
    assert fewer.equivalent_indices == [[0, 1, 2, 3]]
    assert fewer.equivalent_sites[0][0] is fewer[0]


def test_charge_and_spin_after_dropping_atoms():
    for kept, spin in ([0, 1], 2), ([0, 2], 3):
        fewer = with_atoms(KINDS["Molecule"](), np.array(kept))
        assert (fewer.charge, fewer.spin_multiplicity) == (1, spin)
    ions = salt("Mg2+", "O2-")
    ions.set_charge(0)
    assert with_atoms(ions, np.arange(7)).charge == 2


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("subclass", "lattice"),
        ("Molecule", "spin_multiplicity"),
        ("Molecule", "nelectrons"),
        ("ions", "charge"),
    ],
)
def test_a_field_that_pymatgen_has_renamed_is_an_error(kind, name):
    given = salt("Mg2+", "O2-") if kind == "ions" else KINDS[kind]()
    given.elsewhere = getattr(given, name)
    if name == "charge":
        del vars(given)["_charge"]
    given.__class__ = type("Renamed", (type(given),), {name: property(lambda self: self.elsewhere)})
    fewer = to_sites(given).select(np.arange(2))
    with pytest.raises(ValueError, match=f"cannot set the {name}"):
        rebuilt(given, np.arange(2), fewer.moved_to(fewer.positions, 2 * fewer.cell))


def test_constraints_are_renumbered_or_refused():
    atoms = Atoms("H5", np.arange(15).reshape(5, 3))
    atoms.constraints = [FixAtoms([2]), FixBondLengths([(0, 1), (3, 4)], bondlengths=[1, 2])]
    fixed, bonds = with_atoms(atoms, np.arange(2, 5)).constraints
    assert (fixed.index.tolist(), bonds.pairs.tolist()) == ([0], [[1, 2]])
    assert bonds.bondlengths.tolist() == [2]
    with pytest.raises(ValueError, match="FixBondLengths"):
        with_atoms(atoms, np.arange(1, 5))

    atoms = crystal("MgO", [(0, 0, 0), (0.5, 0.5, 0.5)], spacegroup=225, cellpar=4.2)
    atoms.set_constraint(FixSymmetry(atoms))
    assert np.max(with_atoms(atoms, np.arange(4, 8)).constraints[0].symm_map) == 3
    with pytest.raises(ValueError, match="FixSymmetry"):
        with_atoms(atoms, np.arange(7))


def test_guests_in_a_host_from_a_pdb():
    host = Atoms("SiO2", LINE, cell=[9] * 3, pbc=True)
    host.set_array("occupancy", np.array([1, 0.5, 0]))
    text = io.StringIO()
    ase.io.write(text, host, "proteindatabank")
    host = ase.io.read(io.StringIO(text.getvalue()), format="proteindatabank")
    assert to_sites(host + Atoms("O")).occupancies.tolist() == [1, 0.5, 0, 1]
    assert to_sites(Atoms("O") + host).occupancies.tolist() == [1, 1, 0.5, 0]
    host.symbols[1] = "N"
    assert to_sites(host).occupancies.tolist() == [1, 1, 0]


@pytest.mark.parametrize(("symbols", "repeat"), [("O", 1), ("OSi", 1), ("OSi", 2)])
def test_guests_in_a_host_from_a_cif(symbols, repeat):
    basis = [(0.03, 0, 0), (0.3, 0.3, 0.3)][: len(Atoms(symbols))]
    host = crystal(symbols, basis, occupancies=[0.5, 1], spacegroup=2, cellpar=9).repeat(repeat)
    listed = np.where(host.numbers == 8, 0.5, 1)
    loaded = host + Atoms("O2", [(1, 1, 1), (1, 1, 2.2)])
    assert to_sites(loaded).occupancies.tolist() == [*listed, 1, 1]
    for order in np.roll(np.arange(len(host)), -1), np.argsort(-host.numbers):
        assert to_sites(host[order]).occupancies.tolist() == listed[order].tolist()
