"""BumpCalculator: the bump potential for ASE."""

import warnings
import weakref
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any, Literal, Self

import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator, PropertyNotImplementedError, all_changes
from ase.outputs import Properties

from bumpcheck._api.potential import (
    PotentialOrFormula,
    base_potential,
    is_formula,
    potential_or_formula,
    stored_potential,
)
from bumpcheck._base.faces import public, tagged, untagged
from bumpcheck._bridges.reading import to_sites
from bumpcheck._bridges.stalls import StallWatch, optimiser_steps
from bumpcheck._bridges.states import STATE_NAMES, State, is_in_state, state_of
from bumpcheck._core.analysis import Analysis
from bumpcheck._core.contacts import FixedBonds, longest_move
from bumpcheck._core.forces import ForceField, Geometry, pair_shape
from bumpcheck._core.search import MAX_PAIRS, PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.moving.forces import PairTerms
from bumpcheck._kernels.pairs.search import score_of

_PROPERTIES = ["energy", "free_energy", "energies", "forces", "stress", "stresses"]
_FORMAT_1_ONLY = ("_search", "_shape", "_scale")  # in pickles; the settings say the same
_NOT_PICKLED = ("_analysis", "_pair_shape", "_field", "_watch", "_results", "_terms", "_owner")
_STEP, _JUMP = 0.25, 1.0  # Å: more than an optimiser's step, and far more

# What else an Atoms holds: its further arrays, its info and its constraints.
_Extras = tuple[dict[str, Any], dict[str, Any], list[Any]]


@public
class BumpCalculator(Calculator):
    """Pushes bumping atoms apart. `results["score"]` holds the paper's B, for any shape.

    With contacts, it fixes the bonds at its first call, so that the energy stays continuous. They
    hold until `reset()` or `set()` is called, or until it is given another structure. If the same
    Atoms jump to a place where their bonds would differ, it warns.

    Args:
        potential: The limits; None for the defaults, or "formula" for each structure's own.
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
    _results: dict[str, Any]
    _terms: PairTerms | None  # of the last call, until the results are complete

    def __init__(
        self,
        potential: PotentialOrFormula | None = None,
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
        potential = potential_or_formula(new["potential"])
        self._configure({**new, "potential": potential})
        self._settings = new
        changed = super().set(**{**new, "potential": stored_potential(potential)})
        self.reset()
        return changed

    # We keep the arrays of the last call, and make Atoms and the rarer results for whoever asks.

    @property
    def results(self) -> dict[str, Any]:
        terms, self._terms = self._terms, None
        if terms is not None:
            self._results["energies"], virials = terms.of_each_atom()
            if terms.volume > 0:
                self._results["stress"] = terms.virial / terms.volume
                self._results["stresses"] = virials / terms.volume
        return self._results

    @results.setter
    def results(self, results: dict[str, Any]) -> None:
        self._results, self._terms = results, None

    @property
    def atoms(self) -> Atoms | None:
        sites = self._last_sites()
        if sites is None:
            return None
        atoms = Atoms(self._numbers, sites.positions, cell=sites.cell, pbc=sites.pbc)
        arrays, atoms.info, atoms.constraints = deepcopy(self._extras)
        atoms.arrays.update(arrays)
        if self._occupancy_table is not None:
            atoms.info["occupancy"] = deepcopy(self._occupancy_table)
        return atoms

    @atoms.setter
    def atoms(self, atoms: Atoms | None) -> None:
        self._field: ForceField | None = None
        self._state: State | None = None
        self._owner: weakref.ref[Atoms] | None = None
        self._extras: _Extras = {}, {}, []
        self._occupancy_table: Any = None
        if atoms is not None:
            self._remember(atoms)

    def check_state(self, atoms: Atoms, tol: float = 0) -> list[str]:
        if self._state is None:
            return list(all_changes)
        states = zip(STATE_NAMES, self._state, state_of(atoms), strict=True)
        return [name for name, old, new in states if old != new]

    def get_property(
        self, name: str, atoms: Atoms | None = None, allow_calculation: bool = True
    ) -> Any:
        if name not in self.implemented_properties:
            raise PropertyNotImplementedError(f"{name} property not implemented")
        if not self._results or not (atoms is None or is_in_state(atoms, self._state)):
            if not allow_calculation:
                return None
            self.calculate(atoms)
        if name == "stress" and self._terms is not None and self._terms.volume > 0:
            return self._terms.virial / self._terms.volume
        result = (self._results if name in self._results else self.results).get(name)
        if result is None and allow_calculation:
            raise PropertyNotImplementedError(f"{name} needs a cell with a volume")
        return result.copy() if isinstance(result, np.ndarray) else result

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] | None = None,
        system_changes: Sequence[str] = all_changes,
    ) -> None:
        self._results, self._terms = {}, None
        if atoms is not None:
            self._remember(atoms)
        if self._field is None or self._state is None:
            raise ValueError("the calculator has no atoms")
        # In a sum of calculators, this energy need not fall.
        is_watched = self._settings["shape"] == "ramp" and atoms is not None and atoms.calc is self
        try:
            terms = self._terms = self._field.terms(self._state[0], self._state[1])
        except ValueError:
            # Where the force is constant, LBFGS divides by zero and steps to NaN.
            is_finite = np.isfinite(np.frombuffer(self._state[0])).all()
            if is_watched and not is_finite and optimiser_steps():
                self._warn_of_stall()
            raise
        self._results = {
            "energy": terms.energy,
            "free_energy": terms.energy,
            "forces": terms.forces,
            "score": score_of(terms.paper_sum, len(self._numbers)),
        }
        if is_watched and self._watch is not None and self._watch.has_stalled(terms.energy):
            self._warn_of_stall()
        if terms.n_forceless:
            inner = self._pair_shape.inner
            warnings.warn(
                f"with shape='paper', overlaps below {inner:g} d0 feel no force, so an optimiser "
                "will leave them; use shape='smooth' to remove them",
                stacklevel=2,
            )

    def export_properties(self) -> Properties:
        """The results without the score, as ASE takes only the names that it defines."""
        return Properties({k: deepcopy(v) for k, v in self.results.items() if k in _PROPERTIES})

    def as_dict(self) -> dict[str, Any]:
        """The arguments, as monty's JSON takes them."""
        potential = stored_potential(potential_or_formula(self._settings["potential"]))
        return tagged("BumpCalculator", {**self._settings, "potential": potential})

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**untagged(stored))

    def __getstate__(self) -> dict[str, Any]:
        """Without the internal objects, whose classes may move."""
        state = {name: value for name, value in vars(self).items() if name not in _NOT_PICKLED}
        sites, bonds = self._last_sites(), self._field.bonds if self._field else None
        state["results"] = self.results
        state["_sites"] = None if sites is None else sites.as_dict()
        state["_bonds"] = None if bonds is None else bonds.pairs
        state["_crowded"] = [] if bonds is None else bonds.crowded
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {name: value for name, value in state.items() if name not in _FORMAT_1_ONLY}
        sites, self.results = state.pop("_sites"), state.pop("results")
        bonds, crowded = state.pop("_bonds", None), state.pop("_crowded", [])
        self.atoms, self._watch = None, StallWatch()  # older pickles lack some of what this sets
        vars(self).update(state)
        self._configure(self._settings)
        if sites is not None:
            if isinstance(sites, dict):  # format 1 holds the object itself
                sites = Sites.from_dict(sites)
            self._field = self._field_for(sites)
            self._field.bonds = None if bonds is None else FixedBonds(sites, bonds, crowded)

    def _configure(self, settings: dict[str, Any]) -> None:
        potential = base_potential(settings["potential"])
        search = PairSearch(potential, "auto", settings["threads"], settings["max_pairs"])
        self._pair_shape = pair_shape(potential, settings["shape"], settings["energy_scale"])
        self._analysis = Analysis(search, by_composition=is_formula(settings["potential"]))

    def _warn_of_stall(self) -> None:
        if self._watch is not None:
            self._watch = None
            warnings.warn(
                "the optimiser has stalled with bumps left, as it can on the ramp, whose force "
                'jumps at the limit; use BumpCalculator(shape="smooth")',
                stacklevel=3,
            )

    def _field_for(self, sites: Sites) -> ForceField:
        return ForceField(sites, self._analysis.for_sites(sites).search, self._pair_shape)

    def _last_sites(self) -> Sites | None:
        if self._field is None or self._state is None:
            return None
        return Geometry(*self._state[:2]).given_to(self._field.sites)

    def _remember(self, atoms: Atoms) -> None:
        state = state_of(atoms)
        if self._state is None or state[2:] != self._state[2:]:
            self._field, self._numbers = self._field_for(to_sites(atoms)), atoms.numbers.copy()
            self._occupancy_table = deepcopy(atoms.info.get("occupancy"))
        elif self._field is not None and self._field.bonds is not None:
            self._check_bonds(self._field, atoms)
        self._state, self._owner = state, weakref.ref(atoms)
        arrays = {k: v.copy() for k, v in atoms.arrays.items() if k not in STATE_NAMES}
        self._extras = arrays, dict(atoms.info), list(atoms.constraints)

    def _check_bonds(self, field: ForceField, atoms: Atoms) -> None:
        """A copy that has barely moved, as in finite differences, is the same structure."""
        is_same = self._owner is not None and self._owner() is atoms
        last, sites = self._last_sites(), Geometry(*state_of(atoms)[:2]).given_to(field.sites)
        assert last is not None
        assert field.bonds is not None
        if not longest_move(last, sites) > (_JUMP if is_same else _STEP):
            return
        found = field.bonds_in(sites)
        if found.joins_the_same_atoms(field.bonds):
            return
        if is_same:
            warnings.warn(
                "the atoms have jumped to where they would have other bonds, but the calculator "
                "keeps their first ones; call its reset() to find them anew",
                stacklevel=5,
            )
        else:
            field.bonds = found
