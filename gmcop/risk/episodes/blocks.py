"""Blocks for a dated record, whose extremes may cluster though its ranks are uncorrelated."""

from dataclasses import replace

import numpy as np

from gmcop.data.resampling import block_length
from gmcop.data.sample import Sample

_SHORTEST = 5  # shorter blocks come by chance


def clustering_block(sample: Sample) -> int:
    """Return the block length that the distances of the ranks from their middle call for.

    Calm and stormy spells, as in market returns, show in these and not in the ranks themselves.
    """
    block = block_length(replace(sample, u=np.abs(2 * sample.u - 1) ** 4))
    return block if block >= _SHORTEST else 1
