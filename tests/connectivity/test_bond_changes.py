import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, graphene, molecule
from ase.geometry import minkowski_reduce
from pymatgen.io.ase import AseAtomsAdaptor

from bumpcheck import bond_changes


def ethanol():
    atoms = molecule("CH3CH2OH", cell=[[6, 0, 0], [1, 5, 0], [0, 1, 5]], pbc=True)
    atoms.wrap()
    return atoms


CRYSTALS = {
    "ethanol": ethanol(),
    "diamond": bulk("C"),
    "sheet": graphene(vacuum=5),
    "chain": Atoms("C", cell=[1.3, 0, 0], pbc=[True, False, False]),
}


@pytest.mark.parametrize("name", CRYSTALS)
def test_other_cells_turns_and_wrapping_change_no_bond(name):
    before = CRYSTALS[name]
    after = before.copy()
    if before.pbc[1]:
        after.cell = [[3, 2, 0], [1, 1, 0], [0, 0, 1]] @ before.cell
        assert minkowski_reduce(after.cell, after.pbc)[1][0].tolist() != [1, 0, 0]
    after.rotate(70, (1, 2, 3), rotate_cell=True)
    after.set_cell(after.cell * 1.04, scale_atoms=True)
    after.positions[0] += 5 * after.cell[0]
    assert not bond_changes(before, after)


@pytest.mark.parametrize(
    ("name", "n_bonds"), [("ethanol", 8), ("diamond", 4), ("sheet", 3), ("chain", 1)]
)
def test_an_explosion_breaks_every_bond(name, n_bonds):
    before = CRYSTALS[name]
    after = before.copy()
    after.set_cell(after.cell * 1.6, scale_atoms=True)
    broken, formed = bond_changes(before, after)
    assert (len(broken), formed) == (n_bonds, ())
    assert [bond.after / bond.before for bond in broken] == pytest.approx([1.6] * n_bonds)
    assert len(bond_changes(after, before).formed) == n_bonds


def test_a_proton_that_hops():
    before = Atoms("OHN", [(0, 0, 0), (1, 0, 0), (2.7, 0, 0)], cell=9 * np.eye(3), pbc=True)
    after = AseAtomsAdaptor.get_structure(before).translate_sites(1, [0.7 / 9, 0, 0])
    changes = bond_changes(before, after)
    assert [[(bond.i, bond.j) for bond in bonds] for bonds in changes] == [[(0, 1)], [(1, 2)]]


def test_the_atoms_must_be_the_same():
    with pytest.raises(ValueError, match="9 atoms before, and 8 after"):
        bond_changes(ethanol(), ethanol()[1:])
    with pytest.raises(ValueError, match="atom 0 is C before and H after"):
        bond_changes(ethanol(), ethanol()[::-1])
