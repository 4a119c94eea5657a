"""`remove_bumps` beside ASE's optimisers, and `BumpNN` beside CrystalNN."""

import warnings
from functools import partial

import numpy as np
import spglib
import vesin
from ase import Atoms
from ase.calculators.calculator import Calculator, all_changes
from ase.optimize import BFGS, LBFGS
from ase.stress import full_3x3_to_voigt_6_stress
from common import CUTOFF, PAPER, REFERENCE_DATA, best_times, random_cell, sound_structures
from pymatgen.analysis.graphs import StructureGraph
from pymatgen.analysis.local_env import CrystalNN
from pymatgen.core import Lattice, Structure

from bumpcheck import BumpAnalyzer, BumpCalculator, BumpNN, UnresolvedBumpsError, remove_bumps

LARGEST_FOR_BFGS = 200  # its cost grows with the cube of the size


class VesinRamp(Calculator):
    """The ramp potential as one would write it without bumpcheck."""

    implemented_properties = ("energy", "free_energy", "forces", "stress")

    def __init__(self) -> None:
        super().__init__()
        self.pairs = vesin.NeighborList(cutoff=CUTOFF, full_list=False, n_threads=1)
        self.lengths = np.zeros((83, 83))
        elements = {"Pb": 82, "S": 16, "O": 8}
        for a, row in elements.items():
            for b, column in elements.items():
                self.lengths[row, column] = PAPER.bond_length(a, b)

    def calculate(
        self, atoms: Atoms, properties: object = None, system_changes: list[str] = all_changes
    ) -> None:
        super().calculate(atoms)
        i, j, d, vectors = self.pairs.compute(atoms.positions, atoms.cell.array, True, "ijdD")
        d0 = self.lengths[atoms.numbers[i], atoms.numbers[j]]
        u = np.maximum(0.875 - d / d0, 0) / 0.125
        push = ((u > 0) / (0.125 * d0 * d))[:, None] * vectors
        forces = np.zeros((len(atoms), 3))
        np.add.at(forces, j, push)
        np.subtract.at(forces, i, push)
        stress = full_3x3_to_voigt_6_stress(-push.T @ vectors / atoms.get_volume())
        self.results = {
            "energy": u.sum(),
            "free_energy": u.sum(),
            "forces": forces,
            "stress": stress,
        }


def speed() -> None:
    def with_lbfgs(cells: list[Atoms]) -> None:
        for atoms in map(Atoms.copy, cells):
            atoms.calc = VesinRamp()
            LBFGS(atoms, logfile=None).run(fmax=0.05, steps=1000)

    for repeat in 1, 2:
        cells = [random_cell(repeat, seed) for seed in range(5)]
        ours = partial(lambda cells: [remove_bumps(atoms, PAPER) for atoms in cells], cells)
        times = best_times({"ours": ours, "peer": partial(with_lbfgs, cells)}, rounds=2)
        print(
            f"{len(cells[0])} random atoms: {200 * times['ours']:.1f} ms; LBFGS on vesin "
            f"{200 * times['peer']:.0f} ms ({times['peer'] / times['ours']:.0f}×)"
        )


def rms_move(before: Atoms, after: Atoms) -> float:
    return float(np.sqrt(((after.positions - before.positions) ** 2).sum(axis=1).mean()))


def rattled(structures: dict[str, Atoms]) -> None:
    cleaned, moves = 0, []
    for seed, atoms in enumerate(map(Atoms.copy, structures.values())):
        atoms.rattle(0.5, seed=seed)
        try:
            fixed = remove_bumps(atoms)
        except UnresolvedBumpsError:
            continue
        cleaned += BumpAnalyzer().analyze(fixed).is_clean
        if rms_move(atoms, fixed) and len(atoms) <= LARGEST_FOR_BFGS:
            relaxed = atoms.copy()
            relaxed.calc = BumpCalculator()
            BFGS(relaxed, logfile=None).run(fmax=0.05, steps=300)
            moves.append((rms_move(atoms, fixed), rms_move(atoms, relaxed)))
    ours, bfgs = np.transpose(moves)
    print(
        f"after a 0.5 Å rattle: {cleaned} of {len(structures)} cleaned; mean RMS move "
        f"{ours.mean():.3f} Å against BFGS's {bfgs.mean():.3f} Å, smaller in {sum(ours < bfgs)} "
        f"of the {len(ours)} that bumped and have up to {LARGEST_FOR_BFGS} atoms"
    )


def squeezed(structures: dict[str, Atoms]) -> None:
    def order(atoms: Atoms) -> int:
        cell = atoms.cell.array, atoms.get_scaled_positions(), atoms.numbers
        return len(spglib.get_symmetry(cell, symprec=1e-3)["rotations"])

    kept = 0
    for atoms in map(Atoms.copy, structures.values()):
        atoms.set_cell(0.7 * atoms.cell, scale_atoms=True)
        fixed = remove_bumps(atoms, keep_symmetry=True, relax_cell=True, symprec=1e-3)
        kept += order(fixed) >= order(atoms) and BumpAnalyzer().analyze(fixed).is_clean
    print(f"squeezed to 70%: {kept} of {len(structures)} cleaned with their symmetry kept")


def graphs() -> None:
    salt = Structure.from_spacegroup(225, Lattice.cubic(5.64), ["Na", "Cl"], [[0] * 3, [0.5] * 3])
    build = partial(StructureGraph.from_local_env_strategy, salt * 5)
    calls = {"ours": partial(build, BumpNN()), "peer": partial(build, CrystalNN())}
    times = best_times(calls, rounds=1)
    print(
        f"a graph of 1,000 atoms: {times['ours']:.2f} s; CrystalNN {times['peer']:.1f} s "
        f"({times['peer'] / times['ours']:.0f}×)"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    speed()
    graphs()
    if REFERENCE_DATA.is_dir():
        rattled(reference := sound_structures())
        squeezed(reference)
