import multiprocessing
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from ase import Atoms
from pymatgen.core import DummySpecies, Lattice, Molecule, Species, Structure
from support import PAPER, pair_keys, random_atoms, random_pbso4

from bumpcheck import BumpAnalyzer


@pytest.mark.kernels
def test_a_structure_gives_what_its_atoms_give():
    analyzer = BumpAnalyzer(PAPER)
    for seed in 0, 3, 4:
        atoms = random_atoms("triclinic", seed)
        lattice = Lattice(atoms.cell.array, pbc=tuple(atoms.pbc))
        structure = Structure(lattice, atoms.numbers, atoms.positions, coords_are_cartesian=True)
        assert pair_keys(analyzer.analyze(structure)) == pair_keys(analyzer.analyze(atoms)) != []
        assert analyzer.score(structure) == pytest.approx(analyzer.score(atoms))


@pytest.mark.kernels
def test_every_element_keeps_its_identity_in_a_structure():
    numbers = np.random.default_rng(0).integers(1, 104, 400)
    atoms = Atoms(numbers, np.random.default_rng(1).random((400, 3)) * 18, cell=[18] * 3, pbc=True)
    structure = Structure(atoms.cell.array, numbers, atoms.get_scaled_positions())
    assert BumpAnalyzer().score(structure) == pytest.approx(BumpAnalyzer().score(atoms))


@pytest.mark.kernels
def test_species_that_come_and_go_are_not_taken_for_each_other():
    analyzer, lattice = BumpAnalyzer(), Lattice.cubic(9)
    for number in range(5000):  # more than are remembered, and at addresses that are used again
        name = ("Fe", "O", "Cs")[number % 3]
        pair = Structure(lattice, [Species(name, None), "H"], [[0, 0, 0], [0.05, 0, 0]])
        [bump] = analyzer.analyze(pair).bumps
        assert bump.limit == pytest.approx(analyzer.potential.limit(name, "H"))


def test_a_molecule():
    molecule = Molecule(
        ["C", "O", "D"], [[0, 0, 0], [0.8, 0, 0], [0, 1.1, 0]], labels=["C1", "O1", "D"]
    )
    (bump,) = BumpAnalyzer().analyze(molecule).bumps
    assert (bump.labels, bump.image, bump.distance) == (("C1", "O1"), (0, 0, 0), pytest.approx(0.8))


def test_bumps_come_worst_first_and_outlive_changes_to_the_structure():
    atoms = random_pbso4(0)
    original, report = atoms.copy(), BumpAnalyzer(PAPER).analyze(atoms)
    atoms.numbers[:], atoms.positions[:] = 1, 0
    ratios = [bump.ratio for bump in report.bumps]
    assert ratios == sorted(ratios)
    assert report.bumps[-1] == report.bumps[len(ratios) - 1 :][0]
    for bump in report.bumps:
        vector = original[bump.j].position + bump.image @ original.cell - original[bump.i].position
        assert np.linalg.norm(vector) == pytest.approx(bump.distance)
        assert bump.labels == (original[bump.i].symbol, original[bump.j].symbol)
        assert bump.limit == pytest.approx(PAPER.limit(*bump.labels))


def test_the_printed_table():
    structure = Structure(
        Lattice.cubic(6), ["C", "C"], [[0.05, 0, 0], [0.95, 0, 0]], labels=["Ca", "\x1bb"]
    )
    assert str(BumpAnalyzer().analyze(structure)).splitlines() == [
        "1 bump among 2 atoms (C = 1, B = 0.5)",
        "  atom   partner   image       d/Å  limit/Å   d/d0  kind",
        "  Ca #0  \\x1bb #1  -1  0  0  0.600    1.081  0.486  overlap",
    ]


@pytest.mark.parametrize("empty", [Atoms(), Atoms(pbc=True), Structure(Lattice.cubic(1), [], [])])
@pytest.mark.parametrize("method", ["auto", "sap"])
def test_no_atoms_is_clean(empty, method):
    report = BumpAnalyzer(method=method).analyze(empty)
    assert (report.is_clean, report.score, list(report.bumps)) == (True, 0, [])
    assert str(report) == "no bumps among 0 atoms"
    assert BumpAnalyzer(method=method).score(empty) == 0


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        (Atoms("O2", [[0, 0, 0], [1, np.nan, 0]]), "atom 1.*nan"),
        (Atoms("O", [[-np.inf, 0, 0]]), "-inf"),
        (Atoms("O", [[1e300, 0, 0]]), r"1e\+300"),
        (Structure(Lattice.cubic(5), ["O"], [[np.inf, 0, 0]]), "inf"),
        (Atoms("O", cell=[5, np.nan, 5], pbc=True), "cell vector 1.*nan"),
        (Atoms("O", cell=[5, 5, 0], pbc=True), r"flat.*\[0\.0, 0\.0, 0\.0\]"),
        (Atoms("O", cell=[[1, 0, 0], [0, 1, 0], [2**0.5, 3**0.5, 0]], pbc=True), "flat"),
        (Atoms("O", cell=[[3, 1, 0], [6, 2, 0], [0, 0, 5]], pbc=[1, 1, 0]), "flat"),
        (Atoms("OX"), "'X'"),
        (Atoms(numbers=[200]), "200"),
        (Structure(Lattice.cubic(5), [DummySpecies("Xq")], [[0, 0, 0]]), "'Xq'"),
        (Atoms("ONa"), "no radius for 'Na'"),
    ],
)
def test_bad_structures_are_named(structure, message):
    for call in BumpAnalyzer(PAPER).analyze, BumpAnalyzer(PAPER).score:
        with pytest.raises(ValueError, match=message):
            call(structure)


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="methd"):
        BumpAnalyzer(methd="sap")
    with pytest.raises(ValueError, match="'spa'"):
        BumpAnalyzer(method="spa")
    with pytest.raises(ValueError, match=r"threads.*0"):
        BumpAnalyzer(threads=0)
    with pytest.raises(TypeError, match=r"a\.cif"):
        BumpAnalyzer().score("a.cif")


def test_one_analyser_serves_several_threads():
    cells = [random_pbso4(seed, 1 + seed % 4) for seed in range(40)]
    shared = BumpAnalyzer(type(PAPER).from_dict(PAPER.as_dict()))
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(shared.score, cells)) == [BumpAnalyzer(PAPER).score(a) for a in cells]


@pytest.mark.skipif(sys.platform == "win32", reason="no fork")
def test_threads_work_in_a_forked_worker():
    analyzer, atoms = BumpAnalyzer(PAPER, threads=2), random_pbso4(0, repeat=10)
    expected = analyzer.score(atoms)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # other tests' threads
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply_async(analyzer.score, [atoms]).get(timeout=60) == expected


@pytest.mark.skipif(sys.platform == "win32", reason="no SIGINT to send")
@pytest.mark.parametrize("method", ["grid", "sap", "pairs"])
def test_ctrl_c_stops_a_call_that_would_take_an_hour(method):
    program = f"""
import os, signal, threading, ase, bumpcheck
signal.signal(signal.SIGINT, signal.default_int_handler)
atoms = ase.Atoms(numbers=[8] * 1_500_000)
analyzer = bumpcheck.BumpAnalyzer(method={method!r}, max_pairs=10**15)
threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
analyzer.score(atoms)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=30)
    assert b"KeyboardInterrupt" in done.stderr
