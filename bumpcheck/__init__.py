"""Find and remove atom bumping, impossibly short distances, in crystal structures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bumpcheck._api.analyzer import BumpAnalyzer, BumpReport
from bumpcheck._api.potential import BumpPotential
from bumpcheck._base.errors import CollapseError, LimitError, UnresolvedBumpsError
from bumpcheck._base.version import VERSION
from bumpcheck._core.bumps import Bump
from bumpcheck._core.geometry import minimum_image
from bumpcheck._diagnosis.faults import Fault
from bumpcheck._migrations.modules import register_former_modules

if TYPE_CHECKING:
    from bumpcheck._api.alchemy import (
        AddHydrogensTransformation,
        BumpFilter,
        RemoveBumpsTransformation,
        RemoveDisorderTransformation,
    )
    from bumpcheck._api.batch import BatchResult, evaluate_batch
    from bumpcheck._api.builders import pack, random_structures
    from bumpcheck._api.calculator import BumpCalculator
    from bumpcheck._api.files import fix_file, read_structures, screen
    from bumpcheck._api.guard import BumpGuard
    from bumpcheck._api.neighbors import BumpNN, bond_valence_sums
    from bumpcheck._api.problem import Problem
    from bumpcheck._api.readiness import add_hydrogens, audit
    from bumpcheck._api.region import Region
    from bumpcheck._api.relaxations import BondChanges, bond_changes, write_lammps_wall
    from bumpcheck._api.repair import remove_bumps, remove_disorder, repair
    from bumpcheck._api.repair_report import RepairReport
    from bumpcheck._api.solution import Solution
    from bumpcheck._api.solve import solve
    from bumpcheck._api.wyckoff_model import WyckoffModel
    from bumpcheck._audit.findings import AuditFinding
    from bumpcheck._connectivity.changes import BondChange
    from bumpcheck._repair.actions import RepairAction

__version__ = VERSION

__all__ = [
    "AddHydrogensTransformation",
    "AuditFinding",
    "BatchResult",
    "BondChange",
    "BondChanges",
    "Bump",
    "BumpAnalyzer",
    "BumpCalculator",
    "BumpFilter",
    "BumpGuard",
    "BumpNN",
    "BumpPotential",
    "BumpReport",
    "CollapseError",
    "Fault",
    "LimitError",
    "Problem",
    "Region",
    "RemoveBumpsTransformation",
    "RemoveDisorderTransformation",
    "RepairAction",
    "RepairReport",
    "Solution",
    "UnresolvedBumpsError",
    "WyckoffModel",
    "add_hydrogens",
    "audit",
    "bond_changes",
    "bond_valence_sums",
    "evaluate_batch",
    "fix_file",
    "minimum_image",
    "pack",
    "random_structures",
    "read_structures",
    "remove_bumps",
    "remove_disorder",
    "repair",
    "screen",
    "solve",
    "write_lammps_wall",
]

# Imported on first use, since pymatgen and ASE take a second to load.
_DEFERRED = {
    "AddHydrogensTransformation": "alchemy",
    "AuditFinding": "readiness",
    "BatchResult": "batch",
    "BondChange": "repair_report",
    "BondChanges": "relaxations",
    "BumpCalculator": "calculator",
    "BumpFilter": "alchemy",
    "BumpGuard": "guard",
    "BumpNN": "neighbors",
    "Problem": "problem",
    "Region": "region",
    "RemoveBumpsTransformation": "alchemy",
    "RemoveDisorderTransformation": "alchemy",
    "RepairAction": "repair_report",
    "RepairReport": "repair_report",
    "Solution": "solution",
    "WyckoffModel": "wyckoff_model",
    "add_hydrogens": "readiness",
    "audit": "readiness",
    "bond_changes": "relaxations",
    "bond_valence_sums": "neighbors",
    "evaluate_batch": "batch",
    "fix_file": "files",
    "pack": "builders",
    "random_structures": "builders",
    "read_structures": "files",
    "remove_bumps": "repair",
    "remove_disorder": "repair",
    "repair": "repair",
    "screen": "files",
    "solve": "solve",
    "write_lammps_wall": "relaxations",
}

register_former_modules()


def __getattr__(name: str) -> Any:
    if name not in _DEFERRED:
        raise AttributeError(f"module 'bumpcheck' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"bumpcheck._api.{_DEFERRED[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
