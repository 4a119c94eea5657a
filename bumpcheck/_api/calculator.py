"""BumpCalculator: the bump potential for ASE."""

import warnings
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator, PropertyNotImplementedError, all_changes
from ase.outputs import Properties

from bumpcheck._api.potential import BumpPotential, potential_core, potential_or_default
from bumpcheck._base.faces import public
from bumpcheck._bridges.disorder_columns import DISORDER_COLUMNS, GROUP
from bumpcheck._bridges.reading import to_sites
from bumpcheck._bridges.stalls import StallWatch, optimiser_steps
from bumpcheck._core.contacts import Bonds, FixedBonds
from bumpcheck._core.forces import ForceField
from bumpcheck._core.search import MAX_PAIRS, PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.pairs.search import score_of

_PROPERTIES = ["energy", "free_energy", "energies", "forces", "stress", "stresses"]
_FORMAT_1_ONLY = ("_search", "_shape", "_scale")  # in pickles; the settings say the same
_NOT_PICKLED = ("_field", "_watch")
_CHANGES = ("positions", "cell", "pbc", "numbers")
_OCCUPANCY_ARRAYS = ("occupancy", "spacegroup_kinds", "tags", "atomtypes", *DISORDER_COLUMNS)

# What else an Atoms holds: its further arrays, its info and its constraints.
_Extras = tuple[dict[str, Any], dict[str, Any], list[Any]]


@public
class BumpCalculator(Calculator):
    """Pushes bumping atoms apart. `results["score"]` holds the paper's B, for any shape.

    With contacts, it fixes the bonds at its first call, so that the energy stays continuous. They
    hold until `reset()` or `set()` is called, or until the elements or the periodic axes change.

    Args:
        potential: The bond lengths; None for the defaults.
        shape: The energy of a pair, with u = (0.875 - d / d0) / 0.125 at the paper's nodes.
            "smooth" is a parabola with continuous forces, and the one to use with optimisers,
            dynamics and other calculators. "ramp" is u, and is zero exactly when nothing bumps;
            it warns once if an optimiser stalls on it. "paper" is f = min(u, 1), under which
            the worst overlaps feel no force.
        energy_scale: The energy in eV of a pair at u = 1.
        threads: The most threads to use on a large cell; None for every core.
        max_pairs: Raise LimitError rather than handle more close pairs than this.
    """

    implemented_properties = _PROPERTIES

    def __init__(
        self,
        potential: BumpPotential | None = None,
        *,
        shape: Literal["ramp", "smooth", "paper"] = "ramp",
        energy_scale: float = 1.0,
        threads: int | None = None,
        max_pairs: int = MAX_PAIRS,
    ) -> None:
        self._settings = {
            "potential": potential,
            "shape": shape,
            "energy_scale": energy_scale,
            "threads": threads,
            "max_pairs": max_pairs,
        }
        self._watch: StallWatch | None = StallWatch()  # None once it has warned
        super().__init__()

    def set(self, **settings: Any) -> dict[str, Any]:
        """Change any of the constructor's arguments, and forget the results."""
        unknown = sorted(settings.keys() - self._settings.keys())
        if unknown:
            expected = ", ".join(self._settings)
            raise TypeError(f"unknown argument {unknown[0]!r}; expected {expected}")
        new = {**self._settings, **settings}
        potential = potential_or_default(new["potential"])
        self._field = _force_field({**new, "potential": potential})
        self._settings = new
        changed = super().set(**{**new, "potential": potential.as_dict()})
        self.reset()
        return changed

    # ASE would copy and compare whole Atoms at each step, which costs many times the
    # calculation. We keep the arrays, and rebuild Atoms for whoever asks.

    @property
    def atoms(self) -> Atoms | None:
        if self._sites is None:
            return None
        atoms = Atoms(self._numbers, self._sites.positions, cell=self._sites.cell)
        atoms.pbc = self._sites.pbc
        arrays, atoms.info, atoms.constraints = deepcopy(self._extras)
        atoms.arrays.update(arrays)
        if self._occupancy_table is not None:
            atoms.info["occupancy"] = deepcopy(self._occupancy_table)
        return atoms

    @atoms.setter
    def atoms(self, atoms: Atoms | None) -> None:
        self._sites: Sites | None = None
        self._state: tuple[Any, ...] | None = None
        self._bonds: FixedBonds | None = None
        self._extras: _Extras = {}, {}, []
        self._occupancy_table: Any = None
        if atoms is not None:
            self._remember(atoms)

    def check_state(self, atoms: Atoms, tol: float = 0) -> list[str]:
        if self._state is None:
            return list(all_changes)
        states = zip(_CHANGES, self._state, _state_of(atoms), strict=True)
        return [name for name, old, new in states if old != new]

    def get_property(
        self, name: str, atoms: Atoms | None = None, allow_calculation: bool = True
    ) -> Any:
        if name not in self.implemented_properties:
            raise PropertyNotImplementedError(f"{name} property not implemented")
        if not self.results or (atoms is not None and self._state != _state_of(atoms)):
            if not allow_calculation:
                return None
            self.calculate(atoms)
        if name not in self.results:
            if not allow_calculation:
                return None
            raise PropertyNotImplementedError(f"{name} needs a cell with a volume")
        result = self.results[name]
        return result.copy() if isinstance(result, np.ndarray) else result

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] | None = None,
        system_changes: Sequence[str] = all_changes,
    ) -> None:
        self.results = {}
        if atoms is not None:
            self._remember(atoms)
        if self._sites is None:
            raise ValueError("the calculator has no atoms")
        # In a sum of calculators, this energy need not fall.
        is_watched = self._settings["shape"] == "ramp" and atoms is not None and atoms.calc is self
        try:
            terms = self._field.terms(self._sites, self._bonds_of(self._sites))
        except ValueError:
            # Where the force is constant, LBFGS divides by zero and steps to NaN.
            if is_watched and not np.isfinite(self._sites.positions).all() and optimiser_steps():
                self._warn_of_stall()
            raise
        self.results = {
            "energy": terms.energy,
            "free_energy": terms.energy,
            "energies": terms.energies,
            "forces": terms.forces,
            "score": score_of(terms.paper_sum, len(self._sites)),
        }
        if terms.volume > 0:
            self.results["stress"] = terms.virial / terms.volume
            self.results["stresses"] = terms.virials / terms.volume
        if is_watched and self._watch is not None and self._watch.has_stalled(terms.energy):
            self._warn_of_stall()
        if terms.n_forceless:
            inner = self._field.search.potential.inner
            warnings.warn(
                f"with shape='paper', overlaps below {inner:g} d0 feel no force, so an optimiser "
                "will leave them; use shape='smooth' to remove them",
                stacklevel=2,
            )

    def export_properties(self) -> Properties:
        """The results without the score, as ASE takes only the names that it defines."""
        return Properties({k: deepcopy(v) for k, v in self.results.items() if k in _PROPERTIES})

    def __getstate__(self) -> dict[str, Any]:
        """Without the internal objects, whose classes may move."""
        state = {name: value for name, value in vars(self).items() if name not in _NOT_PICKLED}
        state["_sites"] = None if self._sites is None else self._sites.as_dict()
        state["_bonds"] = None if self._bonds is None else self._bonds.pairs
        state["_crowded"] = [] if self._bonds is None else self._bonds.crowded
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._extras, self._occupancy_table = ({}, {}, []), None  # older pickles lack them
        self._watch = StallWatch()
        vars(self).update({k: v for k, v in state.items() if k not in _FORMAT_1_ONLY})
        self._field = _force_field(self._settings)
        if isinstance(self._sites, dict):  # format 1 holds the object itself
            self._sites = Sites.from_dict(self._sites)
        self._bonds, crowded = None, vars(self).pop("_crowded", [])
        if self._sites is not None and state.get("_bonds") is not None:
            self._bonds = FixedBonds(self._sites, state["_bonds"], crowded)

    def _warn_of_stall(self) -> None:
        if self._watch is not None:
            self._watch = None
            warnings.warn(
                "the optimiser has stalled with bumps left, as it can on the ramp, whose force "
                'jumps at the limit; use BumpCalculator(shape="smooth")',
                stacklevel=3,
            )

    def _bonds_of(self, sites: Sites) -> Bonds | None:
        search = self._field.search
        if not search.potential.contacts:
            return None
        if self._bonds is None:
            bonds = search.bonds(sites)
            self._bonds = FixedBonds(sites, bonds.pairs, np.flatnonzero(bonds.is_crowded).tolist())
        return self._bonds.following(sites)

    def _remember(self, atoms: Atoms) -> None:
        state = _state_of(atoms)
        if self._sites is not None and self._state is not None and state[2:] == self._state[2:]:
            positions = np.array(atoms.positions, dtype=float, order="C")
            self._sites = replace(self._sites, positions=positions, cell=atoms.cell.array.copy())
        else:
            self._sites, self._numbers = to_sites(atoms), atoms.numbers.copy()
            self._bonds = None
            self._occupancy_table = deepcopy(atoms.info.get("occupancy"))
        self._state = state
        arrays = {k: v.copy() for k, v in atoms.arrays.items() if k not in _CHANGES}
        self._extras = arrays, dict(atoms.info), list(atoms.constraints)


def _force_field(settings: dict[str, Any]) -> ForceField:
    potential = potential_core(settings["potential"])
    search = PairSearch(potential, "auto", settings["threads"], settings["max_pairs"])
    return ForceField(search, settings["shape"], settings["energy_scale"])


def _state_of(atoms: Atoms) -> tuple[Any, ...]:
    """All that the results depend on, in the order of _CHANGES."""
    arrays = atoms.arrays
    chemistry: Any = arrays["numbers"].tobytes()
    if "occupancy" in atoms.info or "occupancy" in arrays or GROUP in arrays:
        columns = [arrays.get(name) for name in _OCCUPANCY_ARRAYS]
        listed = [None if column is None else column.tobytes() for column in columns]
        chemistry = chemistry, repr(atoms.info.get("occupancy")), listed
    return arrays["positions"].tobytes(), atoms.cell.array.tobytes(), atoms.pbc.tobytes(), chemistry
