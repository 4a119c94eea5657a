"""The measured profiles, solved with defaults from the formula, Z, group and a rough cell.

Usage: python profiles.py [PATTERN ...], as in `python profiles.py "*lab"`.
"""

import sys
import time
import tomllib
import warnings
from pathlib import Path

import numpy as np
from common import REFERENCE_DATA
from pymatgen.core import Structure

from bumpcheck import Problem, Solution, WyckoffModel, solve
from bumpcheck._base.faces import core_of
from bumpcheck._solving.matching import Matcher


def worst_atom(solution: Solution, reference: Structure) -> float:
    """Its distance in Å from the reference, with the best origin and hand, and without H."""
    model, x = solution.problem.model, solution.x
    sites = [site for site in model.sites if site.split()[0] != "H"]
    crystal = core_of(WyckoffModel(model.structure(x).lattice, model.space_group, sites))
    found = [site for site in solution.structure if site.specie.symbol != "H"]
    by_element = {
        name: [site.frac_coords for site in reference if next(iter(site.species)).symbol == name]
        for name in crystal.species
    }
    points = [by_element[site.specie.symbol].pop() for site in found]
    matcher = Matcher(crystal.expansion, crystal.written, crystal.cell)
    return matcher.distance(np.array([site.frac_coords for site in found]), np.array(points))


def problem_in(folder: Path) -> Problem:
    facts = tomllib.loads((folder / "facts.toml").read_text())
    return Problem.from_formula(
        [round(parameter, 2) for parameter in facts["cell"]],
        facts["space_group"],
        facts["formula"],
        facts["Z"],
        folder / facts["file"],
        kind="profile",
        radiation=facts["radiation"],
        wavelength=facts["wavelengths"],
    )


def reference_in(folder: Path) -> Structure:
    with warnings.catch_warnings(action="ignore"):
        return Structure.from_file(folder / "reference.cif")


def run(folder: Path) -> None:
    start = time.perf_counter()
    best = solve(problem_in(folder))[0]
    seconds = time.perf_counter() - start
    worst = worst_atom(best, reference_in(folder))
    print(
        f"{folder.name}: worst atom {worst:.2f} Å, in {seconds:.0f} s; "
        f"D {best.D:.3f}, Rwp {best.rwp[0]:.3f} and {best.rwp[1]:.3f} free; B {best.b_iso:.1f}, "
        f"{best.slit} slit, texture {best.texture}; found {best.count} times",
        *best.warnings,
        sep="\n  warning: ",
        flush=True,
    )


if __name__ == "__main__":
    for pattern in sys.argv[1:] or ["*"]:
        for each in sorted(REFERENCE_DATA.glob(f"*powder/{pattern}/")):
            run(each)
