"""Whether O is placed rightly beside heavy cations, on simulated laboratory profiles.

The structures are models with usual cells and tilts, not published refinements. The peaks are
lopsided, unevenly broad and of another shape than the fit's, and each element has its own B.

Usage: python light_atoms.py [tuning | more-tuning | held-out] [DRAWS]
"""

import sys
import warnings
from collections import Counter

import gemmi
import numpy as np
from profiles import worst_atom
from pymatgen.core import Lattice, Structure

from bumpcheck import Problem, solve

COPPER, RIGHT = (1.5406, 1.5444), 0.5  # Å
Compound = tuple[str, list[float], list[tuple[str, tuple[float, float, float]]]]


def double_perovskite(elements: str, cell: list[float], bonds: tuple[float, float]) -> Compound:
    """A2BB'O6, with the a-a-c+ tilt that fits B-O and B'-O bonds of these lengths into the cell."""
    a, first, second = elements.split()
    half, straight = bonds[1] / sum(bonds) / 2, (np.prod(cell[:3]) / 4) ** (1 / 3)
    tilt = np.tan(np.arccos(straight / sum(bonds))) / 0.225
    untilted = [[0.5, 0.5, 0.25], [0.5 - half, half, 0], [0.5 - half, -half, 0], [0.5, 0, half]]
    shifts = [[0.009, 0.04, 0], [-0.04, -0.04, -0.04], [0.04, -0.04, -0.04], [-0.078, -0.02, 0]]
    points = map(tuple, untilted + tilt * np.array(shifts))
    fixed = [(first, (0, 0.5, 0)), (second, (0.5, 0, 0))]
    return "P21/n", [*cell[:3], 90, cell[3], 90], [*fixed, *zip([a, *"OOO"], points, strict=True)]


def perovskite(elements: str, cell: list[float], tilt: float) -> Compound:
    a, b = elements.split()
    sites = [
        (a, (0.04 * tilt, 0.25, -0.009 * tilt)),
        (b, (0, 0, 0.5)),
        ("O", (0.5 - 0.022 * tilt, 0.25, 0.078 * tilt)),
        ("O", (0.25 + 0.04 * tilt, 0.04 * tilt, 0.75 - 0.04 * tilt)),
    ]
    return "Pnma", [*cell, 90, 90, 90], sites


def wolframite(elements: str, cell: list[float]) -> Compound:
    points = (0.5, 0.683, 0.25), (0, 0.182, 0.25), (0.217, 0.894, 0.436), (0.256, 0.375, 0.401)
    sites = list(zip([*elements.split(), "O", "O"], points, strict=True))
    return "P2/c", [*cell[:3], 90, cell[3], 90], sites


def fergusonite(elements: str, cell: list[float]) -> Compound:
    points = (0.25, 0.119, 0), (0.25, 0.648, 0), (0.006, 0.718, 0.219), (0.9, 0.457, 0.244)
    sites = list(zip([*elements.split(), "O", "O"], points, strict=True))
    return "I2/a", [*cell[:3], 90, cell[3], 90], sites


# Its octahedra are far from regular, so a preference for regular ones could spoil it.
LANTHANUM_MANGANITE: Compound = (
    "Pnma",
    [5.74, 7.69, 5.54, 90, 90, 90],
    [
        ("La", (0.049, 0.25, -0.008)),
        ("Mn", (0, 0, 0.5)),
        ("O", (0.487, 0.25, 0.075)),
        ("O", (0.307, 0.038, 0.726)),
    ],
)
COMPOUNDS = {
    "tuning": [
        double_perovskite("Sr Y Ta", [5.81, 5.86, 8.26, 90.2], (2.22, 1.98)),
        double_perovskite("La Mg Ti", [5.56, 5.58, 7.87, 90.05], (2.07, 1.95)),
        double_perovskite("Ca La Ta", [5.67, 5.89, 8.17, 90.1], (2.33, 1.98)),
        double_perovskite("La Zn Ir", [5.59, 5.69, 7.94, 90.05], (2.1, 2.01)),
        double_perovskite("Sr Ca W", [5.77, 5.85, 8.20, 90.2], (2.31, 1.92)),
        perovskite("Gd Fe", [5.61, 7.67, 5.35], 1.35),
        wolframite("Zn W", [4.69, 5.72, 4.93, 90.6]),
    ],
    "more-tuning": [
        double_perovskite("Sr Gd Sb", [5.84, 5.90, 8.30, 90.25], (2.26, 1.98)),
        double_perovskite("Nd Mg Pt", [5.48, 5.65, 7.81, 90.05], (2.07, 2.02)),
        double_perovskite("Ba La Ru", [6.06, 6.07, 8.56, 90.2], (2.36, 1.96)),
        double_perovskite("Ca Mg W", [5.42, 5.55, 7.72, 90.1], (2.07, 1.92)),
        double_perovskite("Sr Lu Nb", [5.77, 5.80, 8.18, 90.15], (2.17, 1.98)),
        double_perovskite("La Li Re", [5.58, 5.69, 7.93, 90.1], (2.12, 1.96)),
        perovskite("Sr Hf", [5.77, 8.17, 5.79], 0.8),
        LANTHANUM_MANGANITE,
        fergusonite("Nd Ta", [5.51, 11.24, 5.12, 95.7]),
    ],
    "held-out": [
        double_perovskite("Sr Er Ta", [5.79, 5.83, 8.23, 90.2], (2.2, 1.98)),
        double_perovskite("Pr Ni Ir", [5.48, 5.66, 7.81, 90.03], (2.06, 2.02)),
        double_perovskite("Ca Sc Sb", [5.51, 5.63, 7.86, 90.03], (2.09, 1.99)),
        double_perovskite("Nd Zn Ti", [5.47, 5.64, 7.80, 90.1], (2.1, 1.96)),
        double_perovskite("Sr Cd W", [5.75, 5.81, 8.15, 90.07], (2.26, 1.92)),
        double_perovskite("La Na Ru", [5.61, 5.91, 8.02, 90.5], (2.28, 1.96)),
        perovskite("Ba Ce", [6.22, 8.78, 6.24], 0.9),
        wolframite("Mg W", [4.69, 5.68, 4.93, 90.7]),
    ],
}


def structure_of(compound: Compound) -> Structure:
    group, cell, sites = compound
    elements, points = [], []
    for element, point in sites:
        images = [each.apply_to_xyz(list(point)) for each in gemmi.SpaceGroup(group).operations()]
        distinct = np.unique((np.round(images, 6) % 1).round(5), axis=0)
        elements += [element] * len(distinct)
        points += list(distinct)
    return Structure(Lattice.from_parameters(*cell), elements, points)


def profile_of(structure: Structure, rng: np.random.Generator) -> np.ndarray:
    angles = np.arange(10, rng.uniform(70, 100), 0.02)
    hkl = np.indices((25, 25, 25)).reshape(3, -1).T - 12
    squares = ((hkl @ structure.lattice.inv_matrix.T) ** 2).sum(axis=1) / 4
    is_seen = (squares > 0) & (COPPER[0] * squares**0.5 < np.sin(np.radians(angles[-1] / 2 + 1)))
    hkl, (squares, places) = hkl[is_seen], np.unique(squares[is_seen].round(9), return_inverse=True)
    amplitudes = 0
    for name in structure.symbol_set:
        element = gemmi.Element(name)
        points = structure.frac_coords[list(structure.indices_from_symbol(name))]
        factors = np.array([element.it92.calculate_sf(each) for each in squares])
        factors = factors + complex(*gemmi.cromer_liberman(element.atomic_number, 8048))
        factors *= np.exp(-(rng.uniform(0.2, 1) + 0.5 * (name == "O")) * squares)
        amplitudes = amplitudes + factors[places] * np.exp(2j * np.pi * hkl @ points.T).sum(axis=1)
    areas = np.bincount(places, abs(amplitudes) ** 2)
    areas *= rng.normal(1, rng.uniform(0.02, 0.07), len(areas))  # coarse grains
    widths = rng.uniform(0.07, 0.18) * rng.normal(1, 0.06, len(areas))  # uneven strain
    heights, lean = 0, rng.uniform(0.05, 0.25)
    for wavelength, share in zip(COPPER, (1, 0.48), strict=True):
        theta = np.arcsin(wavelength * squares**0.5)
        factors = (1 + np.cos(2 * theta) ** 2) / np.sin(theta) ** 2 / np.cos(theta)
        own, offsets = (
            widths * (0.85 + 0.6 * np.tan(theta)),
            angles[:, None] - np.degrees(2 * theta),
        )
        offsets /= own * (1 - lean * np.sign(offsets) * np.cos(2 * theta))
        heights = heights + share * (1 + 2.2 * offsets**2) ** -1.6 @ (areas * factors / own)
    expected = 10 ** rng.uniform(3.5, 4.5) * (heights / heights.max() + rng.uniform(0.01, 0.06))
    return np.column_stack([angles + 0.03, rng.poisson(expected)])


def problem_of(structure: Structure, group: str, seed: list[int]) -> Problem:
    formula, z = structure.composition.get_reduced_composition_and_factor()
    profile = profile_of(structure, np.random.default_rng(seed))
    known = structure.lattice.parameters, group, formula, round(z), profile
    return Problem.from_formula(*known, kind="profile", wavelength="Cu")


def run(part: str, draws: int) -> None:
    counts, distances = Counter[str](), []
    for draw in range(draws):
        for number, compound in enumerate(COMPOUNDS[part]):
            structure = structure_of(compound)
            best = solve(problem_of(structure, compound[0], [number, draw]), runs=6, jobs=1)[0]
            distances.append(worst_atom(best, structure))
            verdict = "right" if distances[-1] < RIGHT else "wrong"
            counts[f"{verdict}, {'with' if best.warnings else 'without'} a warning"] += 1
            print(f"{structure.reduced_formula}: {distances[-1]:.2f} Å", *best.warnings, sep="; ")
    print(*(f"{what}: {n}" for what, n in sorted(counts.items())), sep="\n")
    print(f"The median of the worst atoms is {np.median(distances):.2f} Å.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    part, draws = [*sys.argv[1:], *["held-out", "4"][len(sys.argv) - 1 :]]
    run(part, int(draws))
