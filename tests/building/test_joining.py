"""What `pack` returns keeps every column, and can be written and read back."""

import gemmi
import numpy as np
import pytest
from ase import Atoms
from ase.build import fcc111, molecule
from ase.constraints import FixAtoms, FixBondLengths, FixCom
from ase.io import read, write
from pymatgen.core import Lattice, Molecule, Structure
from pymatgen.io.lammps.data import LammpsData
from support import cif

from bumpcheck import pack

pytestmark = pytest.mark.filterwarnings("ignore")
WATER = molecule("H2O")
MAKERS = {
    "q": lambda rng, n: (
        rng.integers(-2, 3, n) if rng.random() < 0.5 else rng.normal(size=n).round(3)
    ),
    "name": lambda rng, n: np.array(["x" * rng.integers(1, 9)] * n),
    "flag": lambda rng, n: rng.random(n) < 0.5,
    "pair": lambda rng, n: rng.integers(0, 9, (n, 2)),
    "atomtypes": lambda rng, n: np.array([f"X{k}" for k in range(n)]),
    "residuenames": lambda rng, n: np.array(["RES"] * n),
    "residuenumbers": lambda rng, n: np.ones(n, dtype=int),
    "occupancy": lambda rng, n: np.ones(n),
}


def with_random_columns(atoms, rng):
    """As an object of either library, with the columns that it got."""
    atoms = atoms.copy()
    columns = {name: make(rng, len(atoms)) for name, make in MAKERS.items() if rng.random() < 0.4}
    atoms.arrays |= columns
    if rng.random() < 0.4:
        atoms.set_initial_magnetic_moments(np.zeros(len(atoms)))
    if atoms.pbc.any() and rng.random() < 0.6:
        atoms.set_constraint(FixAtoms([0, 1]))
    if rng.random() < 0.5:
        return atoms, columns
    return (Structure if atoms.pbc.any() else Molecule).from_ase_atoms(atoms), columns


def assert_alike(back, atoms):
    assert back.cell.cellpar() == pytest.approx(atoms.cell.cellpar(), abs=0.01)
    assert sorted(back.numbers) == sorted(atoms.numbers)
    steps = back.get_scaled_positions()[:, None] - atoms.get_scaled_positions()
    nearest = abs(steps - steps.round()).max(axis=2)
    assert nearest.min(axis=1).max() < 1e-3
    assert (atoms.numbers[nearest.argmin(axis=1)] == back.numbers).all()


@pytest.mark.parametrize("seed", range(25))
def test_random_mixtures_are_written_and_read_back(seed, tmp_path):
    rng = np.random.default_rng(seed)
    slab = fcc111("Pt", (4, 4, 1), vacuum=6, orthogonal=True, periodic=True)
    slab.info.clear()
    guests = [molecule(name) for name in rng.choice(["H2O", "CO", "Na", "CH4"], 3)]
    parts = [with_random_columns(each, rng) for each in [slab, *guests]]
    counts = [1, *rng.integers(1, 4, 3).tolist()]
    if rng.random() < 0.3:
        parts, counts, where = parts[1:], counts[1:], {"cell": [11, 12, 13]}
    else:
        where = {"host": parts[0][0]}
    box = pack(
        [(one, n) for (one, _), n in zip(parts[-3:], counts[-3:], strict=True)], **where, seed=0
    )

    atoms = box if isinstance(box, Atoms) else box.to_ase_atoms()
    for name, neutral in ("q", 0), ("flag", False), ("occupancy", 1):
        expected = [
            np.tile(own.get(name, [neutral] * len(one)), n)
            for (one, own), n in zip(parts, counts, strict=True)
        ]
        if any(name in own for _, own in parts):
            assert atoms.arrays[name].tolist() == np.concatenate(expected).tolist()
    for form in "vasp", "cif", "extxyz", "proteindatabank", "lammps-data":
        options = {"masses": True} if form == "lammps-data" else {}
        write(tmp_path / form, atoms, form, **options)
        assert_alike(read(tmp_path / form, format=form), atoms)
    back = read(tmp_path / "extxyz", format="extxyz")
    for name in MAKERS.keys() & atoms.arrays.keys():
        assert back.arrays[name].tolist() == atoms.arrays[name].tolist()

    structure = Structure.from_ase_atoms(box) if isinstance(box, Atoms) else box
    for form in "poscar", "cif", "json":
        assert_alike(Structure.from_str(structure.to(fmt=form), form).to_ase_atoms(), atoms)
    LammpsData.from_structure(structure).write_file(tmp_path / "data")
    assert len(LammpsData.from_file(tmp_path / "data", "charge").structure) == len(atoms)


def test_guests_are_free_and_the_host_stays_held():
    slab = fcc111("Pt", (3, 3, 2), vacuum=6, periodic=True)
    slab.set_constraint([FixAtoms([-1]), FixCom()])
    rigid = WATER.copy()
    rigid.set_constraint(FixBondLengths([(0, 1), (0, 2)]))
    held, centre, bonds = pack([(rigid, 2)], host=slab, seed=0).constraints
    assert (held.index.tolist(), centre.index.tolist()) == ([17], list(range(18)))
    assert bonds.pairs.tolist() == [[18, 19], [18, 20], [21, 22], [21, 23]]

    slab.set_constraint(FixAtoms([0]))
    wet = pack([(WATER, 2)], host=Structure.from_ase_atoms(slab), seed=0)
    flags = wet.site_properties["selective_dynamics"]
    assert flags == [[False] * 3] + [[True] * 3] * 23
    assert len(set(map(id, flags))) == len(flags)


def test_each_copy_is_a_residue(tmp_path):
    write(tmp_path / "one.pdb", WATER)
    write(
        tmp_path / "all.pdb",
        pack([(read(tmp_path / "one.pdb"), 5), (WATER, 2)], density=0.5, seed=0),
    )
    [chain] = gemmi.read_structure(str(tmp_path / "all.pdb"))[0]
    assert [(residue.seqid.num, len(residue)) for residue in chain] == [(n, 3) for n in range(1, 8)]


def test_guests_are_fully_present_in_a_partial_host(tmp_path):
    rows = ["O1 O 0 0 0 0.3", "Si1 Si 0.5 0.5 0.5 1"]
    columns = "label type_symbol xyz occupancy"
    (tmp_path / "a.cif").write_text(
        cif(rows, columns=columns, more="_symmetry_Int_Tables_number 1")
    )
    pack([(molecule("O2"), 1)], host=read(tmp_path / "a.cif"), seed=0).write(tmp_path / "b.cif")
    shares = gemmi.cif.read(str(tmp_path / "b.cif"))[0].find_values("_atom_site_occupancy")
    assert list(map(float, shares)) == [0.3, 1, 1, 1]


def test_the_charge_adds_up():
    host, ion = (
        Structure(Lattice.cubic(9), ["O2-"], [[0, 0, 0]]),
        Molecule(["Li"], [[0, 0, 0]], charge=1),
    )
    assert [pack([(ion, n)], host=host, seed=0).charge for n in (1, 2, 3)] == [-1, 0, 1]
    assert pack([(WATER, 1), (ion, 2)], cell=[9, 9, 9], seed=0).info["charge"] == 2


def test_isotopes_survive_in_either_library():
    heavy = Molecule(["O", "D", "D"], WATER.positions)
    atoms = pack([(WATER, 1), (heavy, 1)], cell=[9, 9, 9], seed=0)
    assert atoms.get_masses().round().tolist() == [16, 1, 1, 16, 2, 2]
    light = Molecule.from_ase_atoms(WATER)
    structure = pack([(light, 1), (atoms[3:], 2)], density=0.3, seed=0)
    assert float(structure.density) == pytest.approx(0.3, rel=1e-3)


def test_vectors_turn_and_nothing_mutable_is_shared():
    moving = molecule("CH3OH")
    moving.set_momenta(moving.positions - moving.positions[0])
    box = pack([(moving, 3)], cell=[12, 12, 12], seed=0)
    places = box.positions.reshape(3, -1, 3)
    assert box.get_momenta().reshape(3, -1, 3) == pytest.approx(places - places[:, :1])

    marked = Molecule(["Ar"], [[0, 0, 0]], site_properties={"marks": [{"a": []}]})
    marks = pack([(marked, 2), (WATER, 1)], cell=[9, 9, 9], seed=0).site_properties["marks"]
    marks[0]["a"].append(1)
    assert [*marks[1:3], marked[0].properties["marks"]] == [{"a": []}, {}, {"a": []}]


def test_a_lammps_molecule_keeps_its_bonds_and_types():
    one = WATER.copy()
    one.arrays |= {"bonds": np.array(["1(1),2(1)", "_", "_"]), "type": np.array([1, 2, 2])}
    box = pack([(one, 2), (Atoms("Na"), 1)], cell=[9, 9, 9], seed=0)
    assert box.arrays["bonds"].tolist() == ["1(1),2(1)", "_", "_", "4(1),5(1)", "_", "_", "_"]
    assert box.arrays["type"].tolist() == [1, 2, 2, 1, 2, 2, 3]


def test_values_of_unlike_shapes_are_refused():
    first, second = Atoms("He"), Atoms("Ne")
    first.arrays["x"], second.arrays["x"] = np.zeros(1), np.zeros((1, 2))
    with pytest.raises(ValueError, match="'x' cannot be joined"):
        pack([(first, 1), (second, 1)], cell=[9, 9, 9])
