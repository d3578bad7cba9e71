import numpy as np
from numpy.typing import NDArray

from gmcop._types import Floats

BLOCK_SIZE: int

def mixture_rows(
    loops: object,
    lower: Floats,
    upper: Floats,
    weights: Floats,
    means: Floats,
    sds: Floats,
    correlations: Floats,
    rtol: Floats,
    plan: NDArray[np.intc] | None,
    replay: bool,
    threads: int,
) -> Floats: ...

class Proposal:
    log_bound: float
    converged: bool
    def __init__(
        self, loops: object, lower: Floats, upper: Floats, correlation: Floats
    ) -> None: ...
    def draw(self, uniforms: Floats) -> tuple[Floats, Floats]: ...
