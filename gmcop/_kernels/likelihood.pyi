from gmcop._kernels.batches import Intervals
from gmcop._types import Floats, Integers

class Likelihood:
    dim: int
    n_cells: int
    total_weight: float
    def __init__(
        self,
        u: Floats,
        weights: Floats | None = None,
        instruction_set: str | None = None,
        *,
        intervals: Intervals | None = None,
        apart: bool = False,
    ) -> None: ...
    def value_and_gradient(
        self, weights: Floats, means: Floats, sds: Floats, correlations: Floats
    ) -> tuple[float, Floats, Floats, Floats, Floats]: ...
    def rows(
        self, weights: Floats, means: Floats, sds: Floats, correlations: Floats
    ) -> tuple[Floats, Floats]: ...
    def interval_posteriors(
        self, weights: Floats, means: Floats, sds: Floats, correlations: Floats
    ) -> Floats: ...
    def information(
        self, weights: Floats, means: Floats, sds: Floats, correlations: Floats
    ) -> Floats: ...
    def binned_scores(
        self,
        weights: Floats,
        means: Floats,
        sds: Floats,
        correlations: Floats,
        bins: Integers,
        factors: Floats,
        n_bins: int,
    ) -> Floats: ...
    def row_gradients(
        self, weights: Floats, means: Floats, sds: Floats, correlations: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]: ...

def log_density(
    u: Floats, weights: Floats, means: Floats, sds: Floats, correlations: Floats
) -> Floats: ...
