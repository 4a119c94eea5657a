"""Find and remove atom bumping, impossibly short distances, in crystal structures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bumpcheck._analyzer import BumpAnalyzer
from bumpcheck._bumps import Bump
from bumpcheck._errors import LimitError
from bumpcheck._geometry import minimum_image
from bumpcheck._potential import BumpPotential
from bumpcheck._report import BumpReport

if TYPE_CHECKING:
    from bumpcheck._calculator import BumpCalculator
    from bumpcheck._screening.run import screen
    from bumpcheck._solve.model import WyckoffModel
    from bumpcheck._solve.problem import Problem
    from bumpcheck._solve.search import solve
    from bumpcheck._solve.solution import Solution

__version__ = "0.1.0"

__all__ = [
    "Bump",
    "BumpAnalyzer",
    "BumpCalculator",
    "BumpPotential",
    "BumpReport",
    "LimitError",
    "Problem",
    "Solution",
    "WyckoffModel",
    "minimum_image",
    "screen",
    "solve",
]

# Imported on first use, since pymatgen and ASE take a second to load.
_DEFERRED = {
    "BumpCalculator": "_calculator",
    "screen": "_screening.run",
    "WyckoffModel": "_solve.model",
    "Problem": "_solve.problem",
    "Solution": "_solve.solution",
    "solve": "_solve.search",
}


def __getattr__(name: str) -> Any:
    if name not in _DEFERRED:
        raise AttributeError(f"module 'bumpcheck' has no attribute {name!r}")
    return getattr(import_module(f"bumpcheck.{_DEFERRED[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
