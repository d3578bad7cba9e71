from enum import IntEnum

from gmcop._kernels.coordinates import Coordinates
from gmcop._kernels.likelihood import Likelihood
from gmcop._types import Floats, Integers

class Outcome(IntEnum):
    CONVERGED = 0
    UNFINISHED = 1
    COLLAPSED = 2
    FAILED = 3

def maximise(
    likelihood: Likelihood,
    coordinates: Coordinates,
    starts: Floats,
    max_iterations: int,
    tolerance: float,
    curvature: Likelihood | None = None,
) -> tuple[Floats, Floats, Integers, Integers]: ...
