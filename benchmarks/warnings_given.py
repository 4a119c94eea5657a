"""Whether a wrong answer always has a warning, on simulated profiles of relaxed compounds.

Each has a random overall B and noise. Half have texture, a fifth an automatic slit, and a third are
solved with a wrong group or Z. The simulation shares no code with the solver.

Usage: python warnings_given.py [SEED [COUNT]]
"""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from multiprocessing import Pool
from typing import Any, NamedTuple

import gemmi
import numpy as np
from common import sound_set
from profiles import worst_atom
from pymatgen.core import Composition, Structure
from pymatgen.symmetry.analyzer import SpacegroupAnalyzer

from bumpcheck import Problem, Solution, WyckoffModel, solve
from bumpcheck._base.faces import core_of

WAVELENGTH, RIGHT = 1.5406, 0.5  # Å
MOST_FREE, MOST_ATOMS, MOST_ASSIGNMENTS = 12, 48, 300  # these keep a run to minutes


class Case(NamedTuple):
    structure: Structure
    group: str
    z: int
    fault: str
    profile: np.ndarray


def profile_of(structure: Structure, rng: np.random.Generator) -> np.ndarray:
    angles, reciprocal = np.arange(8, rng.uniform(65, 100), 0.02), structure.lattice.inv_matrix.T
    reach = (np.array(structure.lattice.abc) * 1.05).astype(int) + 1
    hkl = np.indices(2 * reach + 1).reshape(3, -1).T - reach
    sines = WAVELENGTH * np.linalg.norm(hkl @ reciprocal, axis=1) / 2
    is_seen = (sines > 0) & (sines < np.sin(np.radians(angles[-1] / 2 + 1)))
    hkl, theta, squares = (
        hkl[is_seen],
        np.arcsin(sines[is_seen]),
        (sines[is_seen] / WAVELENGTH) ** 2,
    )
    distinct, places = np.unique(squares.round(9), return_inverse=True)
    amplitudes, overall = 0, rng.uniform(-1.5, 2.5)
    for name in structure.symbol_set:
        element, points = (
            gemmi.Element(name),
            structure.frac_coords[list(structure.indices_from_symbol(name))],
        )
        factors = np.array([element.it92.calculate_sf(each) for each in distinct])[places]
        factors = factors + complex(*gemmi.cromer_liberman(element.atomic_number, 8048))
        factors *= np.exp(-(overall + rng.uniform(0, 1)) * squares)
        amplitudes = amplitudes + factors * np.exp(2j * np.pi * hkl @ points.T).sum(axis=1)
    areas = abs(amplitudes) ** 2 * (1 + np.cos(2 * theta) ** 2) / np.sin(theta) ** 2 / np.cos(theta)
    if rng.random() < 0.5:
        axis, ratio = reciprocal[rng.integers(3)], rng.uniform(0.6, 1.3)
        cosines = (hkl @ reciprocal @ axis) ** 2 / (4 * squares * (axis @ axis))
        areas *= (ratio**2 * cosines + (1 - cosines) / ratio) ** -1.5
    if rng.random() < 0.2:
        areas *= np.sin(theta)
    areas = np.bincount(places, areas) * rng.normal(1, 0.04, len(distinct))  # coarse grains
    centres, width = 2 * np.degrees(np.arcsin(WAVELENGTH * distinct**0.5)), rng.uniform(0.08, 0.25)
    offsets = (2 * (angles[:, None] - centres) / width) ** 2
    heights = (0.5 * 2**-offsets + 0.5 / (1 + offsets)) @ areas
    top = 10 ** rng.uniform(3.3, 4.7)
    expected = top * (heights / heights.max() + rng.uniform(0.005, 0.15))
    return np.column_stack([angles, rng.poisson(expected)])


def cases(seed: int) -> Iterator[Case]:
    rng, compounds = np.random.default_rng(seed), sound_set("inorganic")
    for number in rng.permutation(len(compounds)):
        given = Structure.from_ase_atoms(compounds[number])
        structure = SpacegroupAnalyzer(given, 0.1).get_refined_structure()
        if (
            len(structure) > MOST_ATOMS
            or "H" in structure.symbol_set
            or max(structure.atomic_numbers) > 92
        ):
            continue
        model = WyckoffModel.from_structure(structure, symprec=0.01)
        if not 1 <= model.n_free <= MOST_FREE:
            continue
        structure, group = model.structure(model.x0), gemmi.SpaceGroup(model.space_group)
        z = structure.composition.get_reduced_composition_and_factor()[1]
        fault = rng.choice(["none", "group", "Z"], p=[0.67, 0.2, 0.13])
        if fault == "group":  # one that the peaks' positions cannot rule out
            hkl = np.indices((7, 7, 7), dtype=np.int32).reshape(3, -1).T - 3
            is_absent = group.operations().systematic_absences(hkl)
            others = [
                each
                for each in gemmi.spacegroup_table_itb()
                if each.crystal_system() == group.crystal_system()
                and (each.number, each.centring_type()) != (group.number, group.centring_type())
                and (each.centring_type(), each.ext) == (group.centring_type(), group.ext)
                and not each.operations().systematic_absences(hkl)[~is_absent].any()
            ]
            group, fault = (others[rng.integers(len(others))], fault) if others else (group, "none")
        if fault == "Z":
            z = z // 2 if z % 2 == 0 and rng.random() < 0.7 else z + max(z // 2, 1)
        yield Case(structure, group.xhm(), round(z), str(fault), profile_of(structure, rng))


def is_right(best: Solution, case: Case) -> bool:
    return len(best.structure) == len(case.structure) and worst_atom(best, case.structure) < RIGHT


def solved(case: Case) -> Solution | str:
    formula = Composition(case.structure.composition).get_reduced_composition_and_factor()[0]
    known: Any = case.structure.lattice.parameters, case.group, formula, case.z, case.profile
    try:
        problem = Problem.from_formula(*known, kind="profile", wavelength=WAVELENGTH)
        if len(core_of(problem).candidates.assignments) > MOST_ASSIGNMENTS:
            return "left out, for its many assignments"
        return solve(problem, jobs=1, runs=6)[0]
    except ValueError:
        return "refused"


def outcome(case: Case) -> tuple[str, str]:
    best = solved(case)
    if isinstance(best, str):
        return case.fault, best
    verdict = "right" if is_right(best, case) else "wrong"
    return case.fault, f"{verdict}, {'with' if best.warnings else 'without'} a warning"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    seed, count = (int(word) for word in [*sys.argv[1:], *["1", "140"][len(sys.argv) - 1 :]])
    with Pool() as pool:
        counts = Counter(pool.imap_unordered(outcome, islice(cases(seed), count)))
    for (fault, what), n in sorted(counts.items()):
        print(f"fault: {fault}; {what}: {n}")
