"""The measured profiles, solved with defaults from the formula, Z, group and a rough cell."""

import sys
import time
import tomllib
import warnings
from pathlib import Path

import numpy as np
from common import REFERENCE_DATA
from pymatgen.core import Structure

from bumpcheck import Problem, Solution, solve
from bumpcheck._base.faces import core_of
from bumpcheck._solving.matching import Matcher


def worst_atom(solution: Solution, reference: Structure) -> float:
    """Its distance in Å from the reference, with the best choice of origin and hand."""
    crystal = core_of(solution.problem.model)
    found = solution.structure
    by_element = {
        name: [s.frac_coords for s in reference if s.specie.symbol == name]
        for name in crystal.species
    }
    points = [by_element[site.specie.symbol].pop() for site in found]
    matcher = Matcher(crystal.expansion, crystal.written, crystal.cell)
    return matcher.distance(found.frac_coords, np.array(points))


def run(folder: Path) -> None:
    facts, start = tomllib.loads((folder / "facts.toml").read_text()), time.perf_counter()
    problem = Problem.from_formula(
        [round(parameter, 2) for parameter in facts["cell"]],
        facts["space_group"],
        facts["formula"],
        facts["Z"],
        folder / facts["file"],
        kind="profile",
        radiation=facts["radiation"],
        wavelength=facts["wavelengths"],
    )
    best, *others = solve(problem)
    seconds = time.perf_counter() - start
    with warnings.catch_warnings(action="ignore"):
        reference = Structure.from_file(folder / "reference.cif")
    margin = others[0].E - best.E if others else float("nan")
    print(
        f"{folder.name}: worst atom {worst_atom(best, reference):.2f} Å, in {seconds:.0f} s; "
        f"D {best.D:.3f}, margin {margin:.3f}, Rwp {best.rwp[0]:.3f} and {best.rwp[1]:.3f} free; "
        f"{', '.join(best.problem.model.sites)}",
        *best.warnings,
        sep="\n  warning: ",
        flush=True,
    )


if __name__ == "__main__":
    for each in sorted((REFERENCE_DATA / "powder").glob(sys.argv[1] if sys.argv[1:] else "*")):
        run(each)
