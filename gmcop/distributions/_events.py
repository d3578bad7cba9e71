"""Exceedances of some columns of a copula, given by position as tail probabilities."""

import numpy as np

from gmcop._types import Floats
from gmcop.distributions._at_least import log_at_least
from gmcop.distributions.base import Copula
from gmcop.distributions.box import Box

Tails = dict[int, Floats]


def log_exceeding(copula: Copula, event: Tails, m: int, condition: Tails) -> Floats:
    """Return log P(at least m columns of `event` exceed, and all those of `condition` do)."""
    columns, q = list(event | condition), np.column_stack(list(event.values()))
    within = None
    if condition:
        within = Box.corner(
            np.column_stack([condition.get(j, np.ones(len(q))) for j in columns]), True
        )
    return log_at_least(copula._select(columns)._log_probability, Box.corner(q, True), m, within)
