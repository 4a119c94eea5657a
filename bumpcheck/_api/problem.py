"""Problem: what is known of a structure, and the intensities that it should explain."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bumpcheck._api.potential import BumpPotential, potential_core
from bumpcheck._api.wyckoff_model import WyckoffModel
from bumpcheck._base.faces import Face, core_of, public
from bumpcheck._io.text import read_toml
from bumpcheck._solving.contents import contents_of, elements_in, without_hydrogen
from bumpcheck._solving.crystal import cell_and_group
from bumpcheck._solving.diffraction import Aim, Diffraction
from bumpcheck._solving.experiment import Experiment
from bumpcheck._solving.formula_problem import FormulaProblem
from bumpcheck._solving.measurement import Measurement
from bumpcheck._solving.observations import Observations
from bumpcheck._solving.problem_file import ProblemFile, problem_in
from bumpcheck._solving.sample import Choices, Corrections

_BY_FORMULA = "no potential was given, so the limits are those that the formula allows"
_HYDROGEN = (
    "X-rays hardly see hydrogen, so the cell's H{} counts for the limits and the valences, "
    "but is not searched for"
)


@public
class Problem(Face[Diffraction | FormulaProblem]):
    """A Wyckoff model with the intensities that it should explain. See also `from_formula`.

    Args:
        model: The cell, symmetry, sites and potential.
        data: A file or an array, with rows `h k l I [sigma]`; for a powder also `2theta I`; for a
            profile `2theta counts [sigma]`.
        kind: Powder intensities include multiplicity and the Lorentz-polarisation factor. A
            profile is a step scan; it is fitted first, and the model takes the refined cell.
        radiation: Selects the scattering factors.
        wavelength: In Å, for a powder or a profile. A profile may have two, Kα1 and Kα2. An
            anode's name, "Cu" or "CuKa1", will do.
        d_min: Leave out reflections with a smaller spacing, in Å.
        b_iso: The displacement parameter B in Å², for all atoms or by element. Default: one
            overall B that `solve` fits for a profile, else 0.
        tolerance: Powder peaks and reflections this close, in degrees of 2θ, are summed.
            Default: 0.04 times the wavelength. A profile's own widths decide instead.
        polarisation: P in the factor P + (1 - P) cos² 2θ for X-rays; near 1 at a synchrotron.
        wavelength_ratio: The intensity of the second wavelength over that of the first.
        texture: False for none, True to fit one, or {"axis": [0, 0, 1], "ratio": 0.7} for March
            and Dollase's, whose ratio is fitted if it is left out. Default: fitted for a profile.
        slit: "fixed", or "automatic" for intensities that rise as sin θ. Default: whichever fits,
            if B is fitted.
        dispersion: Whether X-rays of a known wavelength have anomalous dispersion.
        exclude: Ranges of 2θ to leave out of a profile, such as [[27.5, 28.5]].

    Attributes:
        model: None while the sites are still to be found; each Solution's problem then has one.
        observed: The intensities, scaled to a sum of 1. Negative ones count as 0.
        hkl: For each of them, its first reflection.
        d_spacings: For each of them, that reflection's spacing.
        bounds: (0, 1) for each free coordinate, as SciPy's optimisers want it.
        notes: What was assumed, averaged or left out.
    """

    model: Any
    notes: tuple[str, ...]

    def __init__(
        self,
        model: WyckoffModel,
        data: str | os.PathLike[str] | ArrayLike,
        *,
        kind: Literal["single-crystal", "powder", "profile"] = "single-crystal",
        radiation: Literal["xray", "neutron"] = "xray",
        wavelength: float | str | Sequence[float] | None = None,
        d_min: float | None = None,
        b_iso: float | Mapping[str, float] | None = None,
        tolerance: float | None = None,
        polarisation: float = 0.5,
        wavelength_ratio: float = 0.5,
        texture: bool | Mapping[str, Any] | None = None,
        slit: Literal["fixed", "automatic"] | None = None,
        dispersion: bool = True,
        exclude: Sequence[Sequence[float]] = (),
    ) -> None:
        if not isinstance(model, WyckoffModel):
            raise TypeError(f"model must be a WyckoffModel, not {model!r:.60}")
        experiment = Experiment(
            kind,
            radiation,
            wavelength,
            d_min,
            b_iso,
            tolerance,
            polarisation,
            wavelength_ratio,
            texture,
            slit,
            dispersion,
            exclude,
        )
        crystal = core_of(model)
        measured = experiment.measure(data, crystal.cell, crystal.group)
        if measured.fit is not None:
            x0, given = model.x0, (model.space_group, model.sites, model.potential)
            model = WyckoffModel(measured.cell, *given, threads=crystal.threads)  # type: ignore[arg-type]
            model.x0 = x0
        self.__setstate__(
            {"model": model, "notes": measured.notes, "_measured": measured.as_dict()}
        )

    @classmethod
    def from_formula(
        cls,
        cell: Any,
        space_group: str | int,
        formula: Any,
        Z: int,
        data: str | os.PathLike[str] | ArrayLike,
        *,
        sites: Sequence[str] = (),
        potential: BumpPotential | None = None,
        **experiment: Any,
    ) -> Self:
        """A problem whose Wyckoff sites `solve` is to find as well.

        Args:
            cell: a, b, c, α, β, γ or a Lattice. For a profile, it need only be good to 0.01 Å.
            space_group: A symbol or a number.
            formula: Such as "PbSO4". With X-rays, its hydrogen is not searched for.
            Z: The number of formula units in the cell.
            data: As for the constructor.
            sites: Any that are known, such as "Pb 4c". The formula includes their atoms.
            potential: The limits; None for those of `BumpPotential.for_composition`.
            **experiment: The constructor's other arguments, such as `kind`.
        """
        contents, (vectors, group) = contents_of(formula, Z), cell_and_group(cell, space_group)
        limits = BumpPotential.for_composition(contents) if potential is None else potential
        measured = Experiment(**experiment).measure(data, vectors, group)
        notes = (*measured.notes, _BY_FORMULA) if potential is None else measured.notes
        if measured.radiation == "xray":
            contents, measured.n_hydrogens = without_hydrogen(contents, sites, group.xhm())
        if measured.n_hydrogens:
            notes += (_HYDROGEN.format(measured.n_hydrogens),)
        problem = cls.__new__(cls)
        known = group.xhm(), contents, sites, limits
        state = {"model": None, "notes": notes, "_measured": measured.as_dict(), "_known": known}
        problem.__setstate__(state)
        return problem

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Read a problem file. docs/solving.md describes it."""
        settings = read_toml(path)
        try:
            return cls._from_settings(problem_in(settings, path))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def objective(self, mu: float = 0.1) -> Callable[[ArrayLike], float]:
        """E = mu B + (1 - mu) D, as a function of one row of free coordinates."""
        self._diffraction().objective(Aim(mu))  # refuses a bad mu now
        return partial(self._energy, mu)

    def calculated(self, x: ArrayLike) -> NDArray[np.float64]:
        """The model's intensities, scaled and ordered as `observed` is."""
        return self._diffraction().evaluate(self._diffraction().crystal.row(x), 0)[1]

    def __getstate__(self) -> dict[str, Any]:
        """With plain data in place of the core, whose class may move."""
        return {name: value for name, value in vars(self).items() if name != "_core"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name != "_kernels"})
        if "_measured" not in state:  # format 1 holds the scattering factors themselves
            self._found = tuple(state["_found"])
            found, crystal = Observations(*self._found), core_of(self.model)
            self._core = Diffraction(crystal, found, state["_factors"], state["_wavelength"])
            return
        measured = Measurement.from_dict(state["_measured"])
        if self.model is None:
            setting, contents, sites, potential = state["_known"]
            self._core = FormulaProblem(
                measured, setting, contents, sites, potential_core(potential)
            )
            diffraction = self._core.diffraction(self._core.any_assignment())
        else:
            self._core = diffraction = measured.diffraction(core_of(self.model))
        self.bounds = [] if self.model is None else [(0.0, 1.0)] * self.model.n_free
        self.observed, self.hkl, self.d_spacings = (
            diffraction.observed,
            diffraction.hkl,
            diffraction.spacings,
        )

    @classmethod
    def _from_settings(cls, file: ProblemFile) -> Self:
        potential = None if file.potential is None else BumpPotential.from_dict(file.potential)
        if file.formula is not None:
            known = file.cell, file.space_group, file.formula, file.Z, file.data
            sites = () if file.sites is None else file.sites
            return cls.from_formula(*known, sites=sites, potential=potential, **file.experiment)
        model = WyckoffModel(file.cell, file.space_group, file.sites, potential)
        if potential is None:
            by_formula = BumpPotential.for_composition(elements_in(core_of(model)))
            model = WyckoffModel(file.cell, file.space_group, file.sites, by_formula)
        problem = cls(model, file.data, **file.experiment)
        if potential is None:
            problem.notes = (*problem.notes, _BY_FORMULA)
        return problem

    def _diffraction(self) -> Diffraction:
        if isinstance(self._core, FormulaProblem):
            raise ValueError("the sites are still to be found; use the problem of a Solution")
        return self._core

    def _energy(self, mu: float, x: ArrayLike) -> float:
        return self._diffraction().evaluate(self._diffraction().crystal.row(x), mu)[0]


def with_sites(problem: Problem, sites: Sequence[str]) -> Problem:
    """A problem from a formula, once these sites are chosen."""
    state = problem.__getstate__()
    setting, _, _, potential = state.pop("_known")
    model = WyckoffModel(state["_measured"]["cell"], setting, sites, potential)
    closed = Problem.__new__(Problem)
    closed.__setstate__({**state, "model": model})
    return closed


def with_corrections(problem: Problem, corrections: Corrections) -> Problem:
    """A problem with sites, once these have been fitted."""
    state = problem.__getstate__()
    choices = tuple(Choices.fixed_at(corrections))
    fixed = Problem.__new__(Problem)
    fixed.__setstate__({**state, "_measured": {**state["_measured"], "choices": choices}})
    return fixed


def overall_b(problem: Problem) -> float | None:
    """That of the scattering factors with what was fitted; None if each element has its own."""
    measured, core = problem.__getstate__().get("_measured"), core_of(problem)
    if measured is None or isinstance(measured["b_iso"], Mapping):
        return None
    return measured["b_iso"] + (core.sample.first_b if isinstance(core, Diffraction) else 0)
