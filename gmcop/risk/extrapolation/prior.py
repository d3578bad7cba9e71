"""The ways in which a joint tail might decay, before the data are seen.

At depth t = −log(1 − r) an event has probability exp(−t − ∫ s), so for "all columns" the slope
s(t) is the rate at which log χ falls. It tends to 1/η − 1: zero under asymptotic dependence, and
d − 1 under independence. Each hypothesis makes s a Gaussian process: a limit, plus a transient
that dies away, or a change of regime. The constants were chosen on simulated tables; see
docs/extrapolation.md for where each comes from.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gmcop._types import Floats
from gmcop.risk.extrapolation.life_table import DEPTHS

MIDDLES = (DEPTHS[1:] + DEPTHS[:-1]) / 2

_DEPENDENT, _INDEPENDENT, _BETWEEN = 0.35, 0.25, 0.3  # the odds of those limits, and all between
# The other limits grow by this factor, from the first, to the last times that of independence.
_FIRST_LIMIT, _LIMIT_STEP, _LAST_LIMIT = 0.05, 1.7, 8.0
# Such a limit is known only to within half its step, and the slope may drift about it.
_DRIFT, _DRIFT_LENGTH = 0.25, 6.0
_CLIMB_SPREAD, _CLIMB_LENGTH, _OVERSHOOT_DEPTH = 0.5, 1.5, 0.8
# Transients have each of these sizes and rates of decay, with the drift's correlation length.
_SIZES, _RATES = (0.6, 2.0), (0.5, 1.0)
# One more allows a late change of regime: its chance, size, rate and correlation length.
_LATE = (0.1, 0.5, 0.1, 1.5)
_LASTING, _MILD = 0, 2  # the places of the two small ones
_GROWTH = 0.25  # a transient's size grows with this power of the number of other columns
_BODY_SIZE, _BODY_DECAY = 0.5, 3.0  # of the slope's rough start
# A change of regime comes when minus the event's log probability reaches one of these.
_SWITCHES = (4.0, 6.0, 8.0, 10.0, 12.0)
# A rare common cause: its odds, how much sooner and more sharply than usual it takes over, and how
# far the slope then dips. With a dip χ rises again, and without one it levels off.
_RARE_CAUSES = ((0.11, 1, 0.0), (0.006, 2.0, 0.33))
_RARE_STARTS = ((0.7, 1.0), (0.3, 0.5))  # chances of the slope until then, over independence's
# The same after negative dependence, as in a t copula: its odds, and the least of the slopes, over
# independence's, that were being climbed to, and their number.
_FLOOR, _FIRST_CLIMB, _CLIMBS = 0.03, 1.5, 4
# Dependence that gives way to independence: the odds by depth, and the slopes until then.
_FADES = {2.0: 0.04, 3.0: 0.025, 4.0: 0.02, 5.0: 0.01, 6.0: 0.002}
_FADE_STARTS, _FADE_SHARPNESS, _FADE_SPREAD = (0.1, 0.3), 1.5, 0.3

# Each hypothesis's prior odds, and the mean and covariance of its slope.
Hypotheses = Iterator[tuple[float, Floats, Floats]]


class Prior(NamedTuple):
    """The hypotheses' odds (h,), and the means (h, n) and covariances of s at `MIDDLES`."""

    chances: Floats
    means: Floats
    covariances: Floats


@lru_cache(maxsize=8)
def general_prior(n_columns: int, order: int) -> Prior:
    """Return the prior for an event in which at least `order` of `n_columns` are extreme."""
    shares, transients = _transients(n_columns)
    independent = order - 1.0
    hypotheses = [
        (chance * share, mean, covariance + transient)
        for chance, mean, covariance in _settled_limits(independent)
        for share, transient in zip(shares, transients, strict=True)
    ]
    if order > 1:
        for changes, which in (
            (_rare_causes, _MILD),
            (_shocks_after_negative_dependence, _LASTING),
            (_fading_dependence, _MILD),
        ):
            hypotheses += [
                (chance, mean, covariance + transients[which])
                for chance, mean, covariance in changes(independent)
            ]
    return Prior(*(np.array(part) for part in zip(*hypotheses, strict=True)))


def prior_around(slopes: Floats, n_columns: int) -> Prior:
    """Return a prior centred on a model's slopes, for an event that too few rows inform."""
    shares, transients = _transients(n_columns)
    unsure = (
        (np.log(_LIMIT_STEP) ** 2 / 4 + _DRIFT**2)
        * np.outer(slopes, slopes)
        * _matern(_DRIFT_LENGTH)
    )
    late = shares[-1]
    covariances = np.array([unsure + transients[_MILD] / 16, unsure + transients[-1]])
    return Prior(np.array([1 - late, late]), np.tile(slopes, (2, 1)), covariances)


def _settled_limits(independent: float) -> Hypotheses:
    """Yield the chance, mean and covariance of each limit at which the slope may settle."""
    flat = np.ones(len(MIDDLES))
    exact = np.zeros((len(flat), len(flat)))
    yield _DEPENDENT, 0 * flat, exact
    if independent == 0:  # one extreme column is enough, so the event decays as a margin does
        return
    yield _INDEPENDENT, independent * flat, exact
    count = np.log(_LAST_LIMIT * independent / _FIRST_LIMIT) / np.log(_LIMIT_STEP)
    limits = _FIRST_LIMIT * _LIMIT_STEP ** np.arange(count)
    chances = np.where(limits < independent, np.minimum(limits, 1), independent / limits)
    chances *= _BETWEEN / chances[limits < independent].sum()
    unsure = np.log(_LIMIT_STEP) ** 2 / 4 + _DRIFT**2 * _matern(_DRIFT_LENGTH)
    for chance, limit in zip(chances, limits, strict=True):
        if limit <= independent:
            yield chance, limit * flat, limit**2 * unsure
            continue
        # Every slope starts at that of independence. Under negative dependence it climbs, and
        # then it either stays, or falls back, as it does if only the body is negatively dependent.
        rest = (limit - independent) * np.exp(-MIDDLES)
        overshoot = (limit - independent) * _ricker(MIDDLES / _OVERSHOOT_DEPTH)
        shape = _CLIMB_SPREAD**2 * _matern(_CLIMB_LENGTH)
        yield chance / 2, limit - rest, limit**2 * unsure + np.outer(rest, rest) * shape
        yield chance / 2, independent + overshoot, np.outer(overshoot, overshoot) * shape


def _rare_causes(independent: float) -> Hypotheses:
    """Yield slopes that drop to zero, or for a while below it, as a rare common cause takes over.

    The data cannot rule one out beyond their last few rows, and the upper limits must say so.
    """
    for odds, sharpness, size in _RARE_CAUSES:
        for switch, (share, start) in product(_SWITCHES, _RARE_STARTS):
            since = MIDDLES - switch / sharpness / (1 + independent)
            fall = start * independent * expit(-sharpness * independent * since)
            dip = size * _ricker(np.maximum(since, 0) / _CLIMB_LENGTH)
            unsure = _DRIFT**2 * np.outer(fall, fall) + _CLIMB_SPREAD**2 * np.outer(dip, dip)
            yield odds * share / len(_SWITCHES), fall - dip, unsure * _matern(_DRIFT_LENGTH / 2)


def _shocks_after_negative_dependence(independent: float) -> Hypotheses:
    """Yield slopes that climb under negative dependence, until common shocks hold χ level."""
    climbs = _FIRST_CLIMB * _LIMIT_STEP ** np.arange(_CLIMBS)
    odds = 1 / climbs
    odds *= _FLOOR / odds.sum() / len(_SWITCHES)
    for (chance, climb), switch in product(zip(odds, climbs, strict=True), _SWITCHES):
        limit, rest = climb * independent, (climb - 1) * independent
        fallen = limit * MIDDLES + rest * np.expm1(-MIDDLES)
        floor = np.interp(switch, MIDDLES + fallen, fallen)
        mean = (limit - rest * np.exp(-MIDDLES)) * expit(floor - fallen)
        yield chance, mean, _DRIFT**2 * np.outer(mean, mean) * _matern(_DRIFT_LENGTH / 2)


def _fading_dependence(independent: float) -> Hypotheses:
    """Yield slopes that steepen to independence's, as unrelated extremes take over."""
    for (depth, odds), start in product(_FADES.items(), _FADE_STARTS):
        first = start * independent
        rise = (independent - first) * expit(_FADE_SHARPNESS * (MIDDLES - depth))
        unsure = _FADE_SPREAD**2 * np.outer(rise, rise) * _matern(_DRIFT_LENGTH)
        unsure += (first / 2) ** 2 * _matern(2 * _DRIFT_LENGTH)
        yield odds / len(_FADE_STARTS), first + rise, unsure


def _ricker(x: Floats) -> Floats:
    """Return Ricker's curve, which rises from 0 to 1 at x = 1 and then dies away."""
    return np.asarray(x * np.exp(1 - x))


def _transients(n_columns: int) -> tuple[Floats, Floats]:
    """Return the transients' chances and covariances, which include a rough start in the body."""
    others = n_columns - 1.0
    pace = np.sqrt(others) * MIDDLES
    start = _BODY_SIZE * others * np.exp(-_BODY_DECAY * pace)
    body = np.outer(start, start) * np.exp(-_BODY_DECAY * np.abs(pace[:, None] - pace))
    covariances = []
    usual = [(size, rate, _DRIFT_LENGTH) for rate, size in product(_RATES, _SIZES)]
    for size, rate, length in (*usual, _LATE[1:]):
        envelope = size * others**_GROWTH * np.exp(-rate * MIDDLES)
        covariances.append(body + np.outer(envelope, envelope) * _matern(length))
    return np.array([(1 - _LATE[0]) / len(usual)] * len(usual) + [_LATE[0]]), np.array(covariances)


def _matern(length: float) -> Floats:
    distance = np.sqrt(3) * np.abs(MIDDLES[:, None] - MIDDLES) / length
    return np.asarray((1 + distance) * np.exp(-distance))
