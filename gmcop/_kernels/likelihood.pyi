from gmcop._types import Floats

class Likelihood:
    dim: int
    n_cells: int
    total_weight: float
    def __init__(
        self, u: Floats, weights: Floats | None = None, instruction_set: str | None = None
    ) -> None: ...
    def value_and_gradient(
        self, weights: Floats, means: Floats, sds: Floats, correlations: Floats
    ) -> tuple[float, Floats, Floats, Floats, Floats]: ...
    def rows(
        self, weights: Floats, means: Floats, sds: Floats, correlations: Floats
    ) -> tuple[Floats, Floats]: ...

def log_density(
    u: Floats, weights: Floats, means: Floats, sds: Floats, correlations: Floats
) -> Floats: ...
