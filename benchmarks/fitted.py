"""Pair potentials with holes, and random cells for them."""

from collections.abc import Callable
from itertools import product

import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator, all_changes
from ase.data import atomic_numbers
from ase.stress import full_3x3_to_voigt_6_stress
from pymatgen.optimization.neighbors import find_points_in_spheres
from scipy.special import erfc

COULOMB, CUTOFF, DAMPING = 14.399645, 7.0, 0.28  # eV Å, Å and 1/Å

# The charges, and A, ρ and C of A exp(-r / ρ) - C / r⁶. Sources: van Beest, Kramer and van Santen
# (1990); Matsui and Akaogi (1991); Lewis and Catlow (1985); Matsui (1994).
BUCKINGHAM = {
    "SiO2": (
        {"Si": 2.4, "O": -1.2},
        {"O-Si": (18003.7572, 0.205205, 133.5381), "O-O": (1388.773, 0.362319, 175.0)},
    ),
    "TiO2": (
        {"Ti": 2.196, "O": -1.098},
        {
            "Ti-Ti": (31120.2, 0.154, 5.25),
            "O-Ti": (16957.53, 0.194, 12.59),
            "O-O": (11782.76, 0.234, 30.22),
        },
    ),
    "MgO": ({"Mg": 2, "O": -2}, {"Mg-O": (821.6, 0.3242, 0), "O-O": (22764.0, 0.149, 27.88)}),
    "Al2O3": (
        {"Al": 1.4175, "O": -0.945},
        {
            "Al-Al": (31574470, 0.068, 14.05),
            "Al-O": (28480, 0.172, 34.58),
            "O-O": (6463.4, 0.276, 85.09),
        },
    ),
}
# The formula of a cell, and its volume in Å³.
CELLS = {
    "SiO2": ("Si6O12", 250),
    "TiO2": ("Ti6O12", 215),
    "MgO": ("Mg9O9", 190),
    "Al2O3": ("Al8O12", 195),
    "Cu": ("Cu16", 205),
}

PairFunction = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class PairModel(Calculator):
    """From the energy of a pair by its two atomic numbers and its distance."""

    implemented_properties = ("energy", "free_energy", "forces", "stress")

    def __init__(self, pair_energy: PairFunction, cutoff: float = CUTOFF) -> None:
        super().__init__()
        self.pair_energy, self.cutoff, self.n_calls = pair_energy, cutoff, 0

    def calculate(self, atoms: Atoms, properties: object = None, _: object = all_changes) -> None:
        super().calculate(atoms)
        self.n_calls += 1
        xyz, cell = atoms.positions, atoms.cell.array
        i, j, images, r = find_points_in_spheres(xyz, xyz, self.cutoff, np.ones(3, np.int64), cell)
        i, j, images, r = (column[r > 1e-8] for column in (i, j, images, r))
        a, b, vectors = atoms.numbers[i], atoms.numbers[j], xyz[j] + images @ cell - xyz[i]
        inner, outer = (self.pair_energy(a, b, r + step) for step in (-1e-6, 1e-6))
        pulls = ((outer - inner) / 2e-6 / r)[:, None] * vectors
        energy = (inner + outer).sum() / 4
        forces = np.column_stack([np.bincount(i, pull, len(atoms)) for pull in pulls.T])
        stress = full_3x3_to_voigt_6_stress(pulls.T @ vectors / (2 * atoms.get_volume()))
        self.results = {"energy": energy, "free_energy": energy, "forces": forces, "stress": stress}


def tapered(r: np.ndarray, cutoff: float) -> np.ndarray:
    x = np.clip(cutoff - r, 0, 1)
    return x * x * (3 - 2 * x)


def model_for(name: str) -> PairModel:
    if name == "Cu":
        return PairModel(copper_with_a_hole, 6.0)
    charges, terms = BUCKINGHAM[name]
    table = np.ones((4, 119, 119))
    for first, second in product(charges, repeat=2):
        own = terms.get("-".join(sorted((first, second))), (0, 1, 0))
        place = slice(None), atomic_numbers[first], atomic_numbers[second]
        table[place] = *own, COULOMB * charges[first] * charges[second]

    def energy(a: np.ndarray, b: np.ndarray, r: np.ndarray) -> np.ndarray:
        height, rho, c, qq = table[:, a, b]
        coulomb = qq * (erfc(DAMPING * r) / r - erfc(DAMPING * CUTOFF) / CUTOFF)  # Wolf's sum
        return (height * np.exp(-r / rho) - c / r**6 + coulomb) * tapered(r, CUTOFF)

    return PairModel(energy)


def copper_with_a_hole(_a: np.ndarray, _b: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Girifalco and Weizer's Morse potential, which turns over below 1.6 Å as a fit may."""
    decay = np.exp(-1.3588 * (r - 2.866))
    return (0.3429 * (decay**2 - 2 * decay) - 400 * np.exp(-((r / 0.75) ** 2))) * tapered(r, 6.0)


def random_start(formula: str, volume: float, seed: int) -> Atoms:
    atoms = Atoms(formula, cell=[volume ** (1 / 3)] * 3, pbc=True)
    atoms.set_scaled_positions(np.random.default_rng(seed).random((len(atoms), 3)))
    return atoms
