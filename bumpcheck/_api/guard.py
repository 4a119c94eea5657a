"""BumpGuard: a wall round any ASE calculator, against the holes of fitted potentials."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator, PropertyNotImplementedError, all_changes

from bumpcheck._api.potential import (
    PotentialOrFormula,
    base_potential,
    is_formula,
    potential_or_formula,
    stored_potential,
)
from bumpcheck._base.checks import positive_number, true_or_false
from bumpcheck._base.errors import CollapseError
from bumpcheck._base.faces import public, tagged, untagged
from bumpcheck._bridges.models import model_from, stored_model
from bumpcheck._bridges.reading import to_sites
from bumpcheck._bridges.states import State, is_in_state, state_of
from bumpcheck._core.analysis import Analysis
from bumpcheck._core.bumps import Bump, Bumps
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._core.wall import SHARE, Wall

# A structure is at rest if its forces, in eV/Å, and its last step, in Å, are below these.
_AT_REST, _LAST_STEP = 0.1, 0.05


@public
class BumpGuard(Calculator):
    """Wraps a calculator, so that atoms cannot fall into the holes of its potential.

    Where no pair is closer than `share` of its limit, the results are exactly the model's. Closer
    in, a smooth wall is added. Below 3/4 of that distance, the model is not called. It warns when
    the atoms come to rest against the wall.

    Args:
        model: Any ASE calculator.
        potential: The limits: "formula" for each structure's own, or None for the defaults.
        share: The share of a pair's limit at which the wall begins.
        raises: Raise CollapseError instead, as soon as a pair is that close.

    Attributes:
        model: The calculator that it wraps.
        n_calls: How many structures it has been asked about.
        n_guarded: In how many of those the wall has acted.
    """

    _reference: float | None  # the model's energy when it was last fully believed

    def __init__(
        self,
        model: Any,
        potential: PotentialOrFormula | None = "formula",
        *,
        share: float = SHARE,
        raises: bool = False,
    ) -> None:
        if isinstance(model, type) or not hasattr(model, "get_property"):
            raise TypeError(f"the model must be an ASE calculator, not {model!r:.60}")
        self.model, self.n_calls, self.n_guarded = model, 0, 0
        self._settings: dict[str, Any] = {"potential": potential, "share": share, "raises": raises}
        super().__init__()

    @property
    def implemented_properties(self) -> Sequence[str]:  # type: ignore[override]
        return self.model.implemented_properties

    @property
    def bumps(self) -> Sequence[Bump]:
        """The pairs on which the wall acted in the last structure, the worst first."""
        if self._wall is None:
            return ()
        return Bumps(self._wall.sites, self._wall.close, self._search.potential)

    def set(self, **settings: Any) -> dict[str, Any]:
        """Change the potential, the share or `raises`."""
        for name in settings.keys() - self._settings.keys():
            raise TypeError(f"unknown argument {name!r}; expected {', '.join(self._settings)}")
        new = {**self._settings, **settings}
        potential = potential_or_formula(new["potential"])
        base = base_potential(potential)
        if base.contacts:
            raise ValueError("a guard cannot use contacts=True, since its bonds may change")
        self._settings = {
            "potential": stored_potential(potential),
            "share": positive_number(new["share"], "share", 2),
            "raises": true_or_false(new["raises"], "raises"),
        }
        self._analysis = Analysis(PairSearch(base), by_composition=is_formula(potential))
        self._forget()
        return super().set(**self._settings)

    def reset(self) -> None:
        self._forget()
        if hasattr(self.model, "reset"):
            self.model.reset()

    def get_property(
        self, name: str, atoms: Atoms | None = None, allow_calculation: bool = True
    ) -> Any:
        if name not in self.implemented_properties:
            raise PropertyNotImplementedError(f"{name} property not implemented")
        atoms = self.atoms if atoms is None else atoms
        if atoms is None or not is_in_state(atoms, self._state):
            if not allow_calculation:
                return None
            if atoms is None:
                raise ValueError("the calculator has no atoms")
            self._look_at(atoms)
        if self._wall is None:
            result = self.model.get_property(name, atoms, allow_calculation)
            self.results = self.model.results
            self._reference = self.results.get("energy", self._reference)
            return result

        if allow_calculation:  # the model knows best whether its own results still hold
            self.results = self._guarded_results(self._wall, atoms, name)
            self._warn_if_resting(self._wall, atoms)
            if name not in self.results:
                raise PropertyNotImplementedError(f"there is no {name} while {self._worst_pair()}")
        result = self.results.get(name)
        return result.copy() if isinstance(result, np.ndarray) else result

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] = ("energy",),
        system_changes: Sequence[str] = all_changes,
    ) -> None:
        for name in properties or ["energy"]:
            self.get_property(name, atoms)

    def as_dict(self) -> dict[str, Any]:
        """The arguments. The model must have `as_dict` too, or be made by its ASE parameters."""
        return tagged("BumpGuard", {"model": stored_model(self.model), **self._settings})

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        arguments = untagged(stored)
        return cls(model_from(arguments.pop("model")), **arguments)

    def __getstate__(self) -> dict[str, Any]:
        """Without the internal objects, whose classes may move."""
        counts = {"n_calls": self.n_calls, "n_guarded": self.n_guarded}
        return {"model": self.model, "settings": self._settings, "counts": counts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        BumpGuard.__init__(self, state["model"], **state["settings"])
        vars(self).update(state["counts"])

    def _forget(self) -> None:
        self.atoms, self.results = None, {}
        self._state: State | None = None
        self._wall: Wall | None = None
        self._reference = None
        self._has_warned = self._has_slowed = False

    def _look_at(self, atoms: Atoms) -> None:
        state = state_of(atoms)
        is_new = self._state is None or state[3] != self._state[3]
        if is_new:
            self._forget()
            self._sites = to_sites(Atoms(atoms.numbers))  # the model knows no occupancies
            self._search = self._analysis.for_sites(self._sites).search
        copy = atoms.copy()
        sites = replace(self._sites, positions=copy.positions, cell=copy.cell.array, pbc=copy.pbc)
        ratio = self._settings["share"] * self._search.potential.outer
        close = self._search.pairs_within(sites, ratio)
        self._wall = Wall(sites, close, ratio) if len(close.pairs) else None
        self.n_calls += 1
        if self._wall is None:
            self._has_warned = False
        else:
            self.n_guarded += 1
            if self._settings["raises"]:
                self._state, self.results = None, {}
                raise CollapseError(self._worst_pair())
            if is_new and self._analysis.by_composition:
                self._warn_if_it_may_be_a_bond(sites)
            self._has_slowed = self._state is not None and all(
                abs(np.frombuffer(old) - np.frombuffer(new)).max() < _LAST_STEP
                for old, new in zip(self._state[:2], state[:2], strict=True)
            )
        self.atoms, self._state, self.results = copy, state, {}

    def _guarded_results(self, wall: Wall, atoms: Atoms, name: str) -> dict[str, Any]:
        results = self._model_results(atoms, name) if wall.trust else None
        if results is not None:
            self._reference = wall.reference_after(self._reference, results["energy"])
        guarded = wall.added_to(results, self._reference or 0.0)
        if results is None:
            return {k: v for k, v in guarded.items() if k in self.implemented_properties}
        return guarded

    def _model_results(self, atoms: Atoms, name: str) -> dict[str, Any] | None:
        """None if they are not finite."""
        asked = {each: self.model.get_property(each, atoms) for each in (name, "energy")}
        results = {**self.model.results, **asked}
        checked = (results.get(each, 0) for each in ("energy", "forces", "stress"))
        return results if all(np.isfinite(each).all() for each in checked) else None

    def _warn_if_it_may_be_a_bond(self, sites: Sites) -> None:
        """A formula takes O2 on a metal for an oxide, and the wall would split it unseen."""
        if not self._analysis.search.energy(sites):
            warnings.warn(
                f"at the start, {self._worst_pair()}. If that is a true bond, give "
                "BumpPotential.for_composition(atoms, limits=...) with a lower limit for the pair",
                stacklevel=4,
            )

    def _warn_if_resting(self, wall: Wall, atoms: Atoms) -> None:
        is_held = self._has_slowed and wall.pushes.max() > _AT_REST
        if self._has_warned or not is_held or "forces" not in self.results:
            return
        forces = self.results["forces"].copy()
        for constraint in atoms.constraints:
            constraint.adjust_forces(atoms, forces)
        if np.linalg.norm(forces, axis=1).max() < _AT_REST:
            self._has_warned = True
            warnings.warn(
                "the atoms rest against the guard's wall, so this is no minimum of the model: "
                f"{self._worst_pair()}",
                stacklevel=4,
            )

    def _worst_pair(self) -> str:
        bump = self.bumps[0]
        return (
            f"{bump.labels[0]} #{bump.i} and {bump.labels[1]} #{bump.j} are {bump.distance:.3f} Å "
            f"apart, where the wall begins at {self._settings['share'] * bump.limit:.3f} Å"
        )
