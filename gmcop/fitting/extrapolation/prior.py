"""The ways in which a joint tail might decay, before the data are seen.

At depth t = −log(1 − r) an event has probability exp(−t − ∫ s), so for "all columns" the slope
s(t) is the rate at which log χ falls. It tends to 1/η − 1: zero under asymptotic dependence, and
d − 1 under independence. Each hypothesis makes s a Gaussian process: a limit, plus a transient
that dies away. The constants were chosen on simulated tables, none of them in the benchmark.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gmcop._types import Floats
from gmcop.fitting.extrapolation.record import DEPTHS

MIDDLES = (DEPTHS[1:] + DEPTHS[:-1]) / 2

_DEPENDENT, _INDEPENDENT = 0.35, 0.25  # the chances of those two limits
# The other limits grow by this factor, from the first, to the last times that of independence.
_FIRST_LIMIT, _LIMIT_STEP, _LAST_LIMIT = 0.05, 1.7, 8.0
_NEGATIVE_DEPENDENCE = 0.3  # the weight of limits beyond independence, relative to the others
# Such a limit is known only to within its step, and the slope may drift about it.
_LIMIT_SPREAD, _DRIFT, _DRIFT_LENGTH = 0.27, 0.25, 6.0
_CLIMB_SPREAD, _CLIMB_LENGTH, _HUMP_DEPTH = 0.5, 1.5, 0.8
# Chance, size, rate of decay and correlation length. The last allows a late change of regime.
_TRANSIENTS = (
    (0.225, 0.6, 0.5, 6.0),
    (0.225, 2.0, 0.5, 6.0),
    (0.225, 0.6, 1.0, 6.0),
    (0.225, 2.0, 1.0, 6.0),
    (0.1, 0.5, 0.1, 1.5),
)
_MILD = 2  # the smallest and briefest of them
# The odds of a rare common cause, and minus the log probability of the event when it takes over.
_RARE_CAUSE, _RARE_SWITCHES = 0.09, (4.0, 6.0, 8.0, 10.0, 12.0)


class Prior(NamedTuple):
    """The hypotheses' odds (h,), and the means (h, n) and covariances of s at `MIDDLES`."""

    chances: Floats
    means: Floats
    covariances: Floats


@lru_cache(maxsize=8)
def general_prior(n_columns: int, order: int) -> Prior:
    """Return the prior for an event in which at least `order` of `n_columns` are extreme."""
    shares, transients = _transients(n_columns)
    chances, means, covariances = (
        np.array(part) for part in zip(*_courses(order - 1.0), strict=True)
    )
    prior = Prior(
        np.outer(chances, shares).ravel(),
        means.repeat(len(shares), axis=0),
        np.concatenate(covariances[:, None] + transients),
    )
    if order == 1:
        return prior
    rare = _rare_causes(order - 1.0, transients[_MILD])
    return Prior(*(np.concatenate(parts) for parts in zip(prior, rare, strict=True)))


def prior_around(slopes: Floats, n_columns: int) -> Prior:
    """Return a prior centred on a model's slopes, for an event that too few rows inform."""
    shares, transients = _transients(n_columns)
    unsure = (_LIMIT_SPREAD**2 + _DRIFT**2) * np.outer(slopes, slopes) * _matern(_DRIFT_LENGTH)
    late = shares[-1]
    covariances = np.array([unsure + transients[_MILD] / 16, unsure + transients[-1]])
    return Prior(np.array([1 - late, late]), np.tile(slopes, (2, 1)), covariances)


def _courses(independent: float) -> Iterator[tuple[float, Floats, Floats]]:
    """Yield the chance, mean and covariance of each course that the slope may settle into."""
    flat = np.ones(len(MIDDLES))
    exact = np.zeros((len(flat), len(flat)))
    yield _DEPENDENT, 0 * flat, exact
    if independent == 0:  # one extreme column is enough, so the event decays as a margin does
        return
    yield _INDEPENDENT, independent * flat, exact
    count = np.log(_LAST_LIMIT * independent / _FIRST_LIMIT) / np.log(_LIMIT_STEP)
    limits = _FIRST_LIMIT * _LIMIT_STEP ** np.arange(count)
    chances = np.where(
        limits < independent, np.minimum(limits, 1), _NEGATIVE_DEPENDENCE * independent / limits
    )
    chances *= (1 - _DEPENDENT - _INDEPENDENT) / chances.sum()
    unsure = _LIMIT_SPREAD**2 + _DRIFT**2 * _matern(_DRIFT_LENGTH)
    for chance, limit in zip(chances, limits, strict=True):
        if limit <= independent:
            yield chance, limit * flat, limit**2 * unsure
            continue
        # Every slope starts at that of independence. Under negative dependence it climbs, and
        # then it either stays, or falls back, as it does if only the body is negatively dependent.
        rest = (limit - independent) * np.exp(-MIDDLES)
        hump = (limit - independent) * MIDDLES / _HUMP_DEPTH * np.exp(1 - MIDDLES / _HUMP_DEPTH)
        shape = _CLIMB_SPREAD**2 * _matern(_CLIMB_LENGTH)
        yield chance / 2, limit - rest, limit**2 * unsure + np.outer(rest, rest) * shape
        yield chance / 2, independent + hump, np.outer(hump, hump) * shape


def _rare_causes(independent: float, transient: Floats) -> Prior:
    """Return slopes that drop to zero late, when a rare cause common to all columns takes over.

    The data cannot rule one out beyond their last few rows, and the upper limits must say so.
    """
    switches = np.array(_RARE_SWITCHES) / (1 + independent)
    falls = independent * expit(independent * (switches[:, None] - MIDDLES))
    means = np.vstack([falls, falls / 2])
    chances = _RARE_CAUSE * np.repeat([0.7, 0.3], len(switches)) / len(switches)
    unsure = _DRIFT**2 * _matern(_DRIFT_LENGTH / 2)
    return Prior(chances, means, means[:, :, None] * means[:, None] * unsure + transient)


def _transients(n_columns: int) -> tuple[Floats, Floats]:
    """Return the transients' chances and covariances, which include a rough start in the body."""
    others = n_columns - 1.0
    pace = np.sqrt(others) * MIDDLES
    start = 0.5 * others * np.exp(-3 * pace)
    body = np.outer(start, start) * np.exp(-2 * np.abs(pace[:, None] - pace))
    covariances = []
    for _, size, rate, length in _TRANSIENTS:
        envelope = size * others**0.25 * np.exp(-rate * MIDDLES)
        covariances.append(body + np.outer(envelope, envelope) * _matern(length))
    return np.array([chance for chance, *_ in _TRANSIENTS]), np.array(covariances)


def _matern(length: float) -> Floats:
    distance = np.sqrt(3) * np.abs(MIDDLES[:, None] - MIDDLES) / length
    return np.asarray((1 + distance) * np.exp(-distance))
