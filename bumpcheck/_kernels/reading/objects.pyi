from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import PairRule, Strategy

class SiteReader:
    def __init__(self, kind_of: Callable[[Any], int], *, zero_declines: bool = False) -> None: ...
    def gather(
        self, structure: Any
    ) -> tuple[NDArray[np.float64], NDArray[np.intp], list[str | None]]: ...
    def gather_elements(
        self, structure: Any, symbols: tuple[str, ...]
    ) -> tuple[Any, ...] | None: ...

class Snapshot:
    energy: float
    n_atoms: int
    pairs: NDArray[np.void]
    labels: list[str | None] | None
    def arrays(
        self,
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_], NDArray[np.intp]]: ...

class DirectSearch:
    def __init__(
        self,
        rule: PairRule,
        strategy: Strategy,
        *,
        elements: NDArray[np.void] | None,
        for_scores: Callable[[Any], int],
        for_reports: Callable[[Any], int],
        special_keys: tuple[str, ...],
        enabled: bool,
    ) -> None: ...
    def score(self, structure: object) -> float | None: ...
    def analyze(self, structure: object) -> Snapshot | None: ...
