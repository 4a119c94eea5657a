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

class DirectScore:
    def __init__(
        self,
        rule: PairRule,
        strategy: Strategy,
        *,
        number_of: Callable[[Any], int],
        enabled: bool,
    ) -> None: ...
    def score(self, structure: object) -> float | None: ...
