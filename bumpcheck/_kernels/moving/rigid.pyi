import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import BodyLayout, Pose, Spans

class RigidMover:
    def __init__(self, layout: BodyLayout, pose: Pose) -> None: ...
    def offsets(self) -> NDArray[np.float64]: ...
    def push(
        self,
        spans: Spans,
        sweeps: int,
        margin: float,
        *,
        overshoot: float = 1,
        is_thrifty: bool = False,
    ) -> tuple[float, float]: ...
    def retreat(self, share: float, farthest: float) -> None: ...
