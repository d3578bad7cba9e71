"""A table in memory: checks, ranks, ties and resampling."""

from gmcop._forwarding import forward
from gmcop.data.pseudo_observations import pseudo_obs
from gmcop.data.sample import Sample, prepare_sample

__all__ = ["Sample", "prepare_sample", "pseudo_obs"]
__getattr__ = forward(__name__, "gmcop.reading.table", "read_table")
