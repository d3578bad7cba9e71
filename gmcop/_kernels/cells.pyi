from gmcop._types import Floats, Integers

def moments(
    values: Floats, weights: Floats, rows: Integers, bounds: Integers
) -> tuple[Floats, Floats, Floats]: ...
def halve(
    values: Floats,
    weights: Floats,
    rows: Integers,
    bounds: Integers,
    centres: Floats,
    widest: Integers,
) -> Integers: ...
def draw(
    values: Floats,
    weights: Floats,
    rows: Integers,
    bounds: Integers,
    shares: Floats,
    centres: Floats | None = None,
) -> Integers: ...
