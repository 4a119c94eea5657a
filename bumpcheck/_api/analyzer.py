"""BumpAnalyzer, and the BumpReport that it returns."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

from numpy.typing import NDArray

from bumpcheck._api.potential import (
    PotentialOrFormula,
    base_potential,
    is_formula,
    potential_core,
    potential_or_formula,
    stored_potential,
)
from bumpcheck._base.faces import Face, public, tagged, untagged
from bumpcheck._base.text import html_table
from bumpcheck._bridges.reading import AnyStructure, direct_search, findings_in, to_sites
from bumpcheck._core.analysis import Analysis
from bumpcheck._core.bumps import Bump
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import MAX_PAIRS, PairSearch
from bumpcheck._diagnosis.faults import Fault
from bumpcheck._kernels.pairs.search import score_of
from bumpcheck._kernels.reading.objects import Snapshot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 20


@public
class BumpAnalyzer(Face[Analysis]):
    """Finds the bumps in a pymatgen Structure or Molecule, or in ASE Atoms.

    One analyser can serve several threads at once. Every method finds the same pairs.

    Args:
        potential: The limits; None for the defaults, or "formula" for each structure's own.
        method: "sap" is the paper's sweep and prune, "pairs" tests all pairs, and "grid"
            sweeps within pencils. "auto" picks the fastest for the size and shape.
        threads: The most threads to use on a large cell; None for every core.
        max_pairs: Raise LimitError rather than handle more close pairs than this.
        merge_duplicates: Treat an element listed twice at one place as one atom.
    """

    def __init__(
        self,
        potential: PotentialOrFormula | None = None,
        *,
        method: Literal["auto", "grid", "sap", "pairs"] = "auto",
        threads: int | None = None,
        max_pairs: int = MAX_PAIRS,
        merge_duplicates: bool = False,
    ) -> None:
        self._potential = potential_or_formula(potential)
        search = PairSearch(base_potential(self._potential), method, threads, max_pairs)
        self._core = Analysis(search, bool(merge_duplicates), is_formula(potential))
        self._shortcut = direct_search(self._core)

    @property
    def potential(self) -> PotentialOrFormula:
        return self._potential

    def analyze(self, structure: AnyStructure) -> "BumpReport":
        """Every bump, with the paper's C and B."""
        snapshot = self._shortcut.analyze(structure)
        if snapshot is None:
            return BumpReport(self._core.findings(to_sites(structure)))
        return BumpReport(snapshot, self._core)

    def score(self, structure: AnyStructure) -> float:
        """The paper's B alone, from 0 (no bumps) to 1, without listing the pairs."""
        score = self._shortcut.score(structure)
        return self._core.score(to_sites(structure)) if score is None else score

    def as_dict(self) -> dict[str, Any]:
        strategy = self._core.search.strategy
        settings = {
            "potential": stored_potential(self._potential),
            "method": strategy.method,
            "threads": strategy.threads,
            "max_pairs": strategy.max_pairs,
            "merge_duplicates": self._core.merges_duplicates,
        }
        return tagged("BumpAnalyzer", settings)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**untagged(stored))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_dict, (self.as_dict(),)

    def __repr__(self) -> str:
        return f"BumpAnalyzer({self._potential!r}, method={self._core.search.strategy.method!r})"


@public
class BumpReport(Face[Findings]):
    """What `BumpAnalyzer.analyze` found. It prints as a table of the worst bumps."""

    def __init__(self, found: Findings | Snapshot, analysis: Analysis | None = None) -> None:
        self._found, self._analysis = found, analysis

    @cached_property
    def _core(self) -> Findings:  # type: ignore[override]
        """Making these takes longer than the search of a small cell, and few callers need them."""
        if isinstance(self._found, Findings):
            return self._found
        assert self._analysis is not None
        return findings_in(self._found, self._analysis)

    @property
    def is_clean(self) -> bool:
        return not len(self._found.pairs)

    @property
    def energy(self) -> float:
        """The paper's C: the sum of f over all pairs."""
        return self._found.energy

    @property
    def score(self) -> float:
        """The paper's B = min(C / n, 1)."""
        return score_of(self._found.energy, self._found.n_atoms)

    @property
    def n_atoms(self) -> int:
        return self._found.n_atoms

    @property
    def bumps(self) -> Sequence[Bump]:
        """Each bump once, the lowest d / d0 first."""
        return self._core.bumps

    @cached_property
    def faults(self) -> Sequence[Fault]:
        """The bumps grouped by their causes, the worst first. They are worked out on first use."""
        from bumpcheck._diagnosis.diagnose import diagnose

        return tuple(diagnose(self._core, PairSearch(self._core.bumps.potential)))

    def as_array(self) -> NDArray[Any]:
        """The bumps as a record array with the fields i, j, image and distance, in order."""
        return self._core.bumps.pairs.copy()

    def plot(self, ax: "Axes | None" = None, *, fault: Fault | int | None = None) -> "Axes":
        """Draw the cell with the bumps marked and the worst labelled, on `ax` or a new figure.

        Args:
            ax: The axes to draw on; None for a new figure.
            fault: One of `faults`, or its index, to draw a close-up of the atoms round it instead.
        """
        from bumpcheck._reports.cell import draw_structure
        from bumpcheck._reports.close_up.plotting import draw_close_up

        if fault is None:
            return draw_structure(self._core, ax)
        if not isinstance(fault, Fault):
            if isinstance(fault, bool) or not hasattr(fault, "__index__"):
                raise TypeError(f"fault must be one of the faults or its index, not {fault!r}")
            if not -len(self.faults) <= fault < len(self.faults):
                raise IndexError(f"no fault {fault}: there are {len(self.faults)}")
            fault = self.faults[fault]
        elif fault not in self.faults:
            raise ValueError("the fault is not one of this report's faults")
        return draw_close_up(self._core, fault, ax)

    def as_dict(self) -> dict[str, Any]:
        return tagged("BumpReport", self._core.as_dict())

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(Findings.from_dict(stored, potential_core(stored["potential"])))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_dict, (self.as_dict(),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BumpReport) and self.as_dict() == other.as_dict()

    def __repr__(self) -> str:
        return f"<BumpReport: {self._core.summary()}>"

    def __str__(self) -> str:
        return self._core.text(_ROWS_SHOWN)

    def _repr_html_(self) -> str:
        return html_table(self._core.summary(), *self._core.table(_ROWS_SHOWN))
