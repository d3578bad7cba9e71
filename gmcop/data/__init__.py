"""Reading tables, validating them and ranking them."""

from gmcop.data.ranks import pseudo_obs
from gmcop.data.sample import Sample, prepare_sample
from gmcop.data.table import read_table

__all__ = ["Sample", "prepare_sample", "pseudo_obs", "read_table"]
