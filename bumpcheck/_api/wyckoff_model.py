"""WyckoffModel: crystal models in a space group, as functions of their free coordinates."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bumpcheck._api.potential import BumpPotential, potential_or_default
from bumpcheck._base.checks import one_of, whole_number
from bumpcheck._base.faces import Face, core_of, public
from bumpcheck._solving.crystal import METHODS, Crystal

if TYPE_CHECKING:
    from pymatgen.core import IStructure, Lattice, Structure

_Method = Literal["orbits", "equivalent", "sap", "pairs"]


@public
class WyckoffModel(Face[Crystal]):
    """Atoms on Wyckoff positions. A model is a row x of `n_free` fractional coordinates.

    Args:
        lattice: A pymatgen Lattice, or a, b, c in Å and α, β, γ in degrees.
        space_group: A symbol or a number. Without a suffix such as ":1", a group with two
            origins has the second; the cell decides between rhombohedral and hexagonal axes.
        sites: For each independent atom, a species and a position: "Pb 4c" or "Pb x,1/4,z".
        potential: The bond lengths; None for the defaults.
        threads: The most threads to use on many models; None for every core.

    Attributes:
        free_names: A name for each free coordinate, such as "O2.x".
        x0: The coordinates of the structure given to `from_structure`, else None.
    """

    def __init__(
        self,
        lattice: "Lattice | Sequence[float]",
        space_group: str | int,
        sites: Sequence[str],
        potential: BumpPotential | None = None,
        *,
        threads: int | None = None,
    ) -> None:
        self.potential = potential_or_default(potential)
        self._core = crystal = Crystal(
            lattice, space_group, sites, core_of(self.potential), threads
        )
        self.space_group, self.sites = crystal.group.xhm(), tuple(sites)
        self.free_names = crystal.free_names
        self.n_free, self.n_atoms = crystal.n_free, crystal.n_atoms
        self.x0: NDArray[np.float64] | None = None

    @classmethod
    def from_structure(
        cls,
        structure: "IStructure",
        potential: BumpPotential | None = None,
        *,
        symprec: float = 0.01,
        threads: int | None = None,
    ) -> Self:
        """The model of an ordered structure, in the standard cell and setting that spglib finds."""
        from bumpcheck._solving.standardize import standard_sites

        parameters, number, sites, x0 = standard_sites(structure, symprec)
        model = cls(parameters, number, sites, potential, threads=threads)
        model.x0 = x0
        return model

    def random(
        self, count: int, seed: int | np.random.Generator | None = None
    ) -> NDArray[np.float64]:
        """`count` models, uniform in each coordinate."""
        return np.random.default_rng(seed).random((whole_number(count, "count", 0), self.n_free))

    def score(self, x: ArrayLike, method: _Method = "orbits") -> Any:
        """The paper's B for each row of x, or a float for one row."""
        return self._sums(x, method, as_scores=True)

    def energy(self, x: ArrayLike, method: _Method = "orbits") -> Any:
        """The paper's C for each row of x, or a float for one row.

        Every method gives the same result. "orbits" tests one pair of each orbit and is the
        fastest. "equivalent" is the paper's equation 1, "sap" the same after sweep and prune,
        and "pairs" the full sum.
        """
        return self._sums(x, method, as_scores=False)

    def count_tests(
        self, x: ArrayLike, method: _Method = "orbits", *, narrow: bool = True
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """For each row of x, the pairs that a method tests, and how many of those bump.

        With `narrow=False` the pairs are counted but not tested, as in the paper's Table 1.
        """
        rows = self._core.rows(x)[0]
        return self._core.weighted_sums(rows, one_of(method, "method", METHODS), narrow)[1:]

    def structure(self, x: ArrayLike) -> "Structure":
        """One model, with every atom of the cell."""
        from pymatgen.core import Structure

        crystal = self._core
        sites = crystal.expansion.atom_sites
        return Structure(
            crystal.cell,
            [crystal.written[site] for site in sites],
            crystal.expansion.fractions(crystal.row(x)) % 1,
            labels=[crystal.labels[site] for site in sites],
        )

    def distance(self, x: ArrayLike, y: ArrayLike) -> float:
        """How far in Å the worst atom of one model is from an atom of its kind in the other.

        The origin, the hand and the choice between equal axes, which intensities leave open,
        are chosen to make it small.
        """
        return self._core.distance(self._core.row(x), self._core.row(y))

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._core.cell, self.space_group, self.sites, self.potential
        return type(self), arguments, {"x0": self.x0, "_threads": self._core.threads}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.x0, self._core.threads = state["x0"], state["_threads"]

    def __repr__(self) -> str:
        return f"<WyckoffModel {self.space_group}: {', '.join(self.sites)}; {self.n_free} free>"

    def _sums(self, x: ArrayLike, method: str, as_scores: bool) -> Any:
        rows, is_single = self._core.rows(x)
        sums = self._core.sums(rows, one_of(method, "method", METHODS), as_scores)
        return float(sums[0]) if is_single else sums
