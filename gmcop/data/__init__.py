"""Reading tables, validating them and ranking them."""

from gmcop.data.ranks import pseudo_obs
from gmcop.data.sample import Sample, prepare_sample

__all__ = ["Sample", "prepare_sample", "pseudo_obs"]
