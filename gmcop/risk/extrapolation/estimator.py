"""What the estimators of an event's probability share, so that one can be built from others."""

from collections.abc import Callable, Hashable
from typing import Protocol

import numpy as np

from gmcop._types import Floats, Integers

# Returns uniform numbers (count, 3). Those of different keys are independent.
Uniforms = Callable[[Hashable], Floats]


class Estimator(Protocol):
    """The probability of one event, as a function of its sides' tail probabilities."""

    def estimate(self, q: Floats) -> Floats:
        """Return the probability at each row of tail probabilities (n, sides)."""

    def draws(self, q: Floats, uniforms: Uniforms) -> Floats:
        """Return draws of the probability. `q` holds the estimated levels, and then their draws."""


class OneSide:
    """A single level, whose probability is its own."""

    def estimate(self, q: Floats) -> Floats:
        """Return the probability at each row of tail probabilities (n, 1)."""
        return q[:, 0]

    def draws(self, q: Floats, uniforms: Uniforms) -> Floats:
        """Return the draws of the level, as many times over as other estimators have draws."""
        return q[taking_turns(q, len(uniforms(None))), 0]


def taking_turns(q: Floats, count: int) -> Integers:
    """Return the row of `q` behind each of `count` draws. The first row is the estimate."""
    return 1 + np.arange(count) % (len(q) - 1)
