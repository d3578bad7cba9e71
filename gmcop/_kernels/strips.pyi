import numpy as np
from numpy.typing import NDArray

from gmcop._types import Floats, Integers

BLOCK_ROWS: int

def fill_strips(
    u: Floats,
    blocks: Integers,
    strips: Integers,
    origins: Integers,
    row_weights: Floats,
    n_cells: int,
) -> tuple[Floats, Floats, NDArray[np.uint16]]: ...
def count_levels(tails: Floats, strips: Integers, edges: Floats) -> NDArray[np.uint16]: ...
