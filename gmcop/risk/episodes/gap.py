"""The default gap between episodes: the wait after which an extreme no longer calls up another.

After an extreme value the next is likely at first, and its hazard then falls to a steady level.
The gap ends the last range of waits in which the hazard is clearly above that of longer ones.
"""

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from gmcop._types import Booleans, Floats
from gmcop.risk.episodes.conditions import Conditions
from gmcop.risk.episodes.record import Record

_HOURS = (1 / 60, 1 / 12, 1 / 4, 1 / 2, 1, 2, 3, 6, 12)
_DAYS = (1, 2, 3, 5, 7, 10, 14, 21, 30)
_STEPS = (1, 2, 3, 5)  # tried for a record too slow for those
_EXTREME_SHARE = 0.03
# A hazard is raised if it is this many times that of waits up to _LATER times as long.
_RAISED, _LATER, _SIGNIFICANCE = 1.75, 4, 0.001
_MONTH_ROWS = 100  # with fewer in each, the months share one threshold


def default_gap(record: Record, values: Floats, conditions: Conditions) -> pd.Timedelta:
    """Return the longest gap that any column of an event needs. It does not depend on levels."""
    gaps = candidate_gaps(record)
    edges = np.array([record.steps_in(gap) for gap in gaps])
    chosen = 0
    for column, above in zip(conditions.columns, conditions.above, strict=True):
        extreme = _extreme_for_its_month(record, values[:, column] * (1 if above else -1))
        waits, ended = _waits(record, extreme)
        for i in range(chosen + 1, len(edges)):
            if _is_raised(waits, ended, edges[i - 1], edges[i]):
                chosen = i
    return gaps[chosen]


def candidate_gaps(record: Record) -> list[pd.Timedelta]:
    """Return round durations from one step up, no two of which join the same rows."""
    usual = [pd.Timedelta(hours=h).round("s") for h in _HOURS]
    usual += [pd.Timedelta(days=d) for d in _DAYS]
    if record.step > pd.Timedelta(days=5):
        usual = [record.step * k for k in _STEPS]
    by_steps = {record.steps_in(gap): gap for gap in reversed([record.step, *usual])}
    return [by_steps[steps] for steps in sorted(by_steps) if steps >= 1]


def _extreme_for_its_month(record: Record, y: Floats) -> Booleans:
    """Mark the highest values of each month of the year, lest a whole season be one episode."""
    months = record.times.month.to_numpy()
    if len(y) < _MONTH_ROWS * len(np.unique(months)):
        return np.asarray(y > np.quantile(y, 1 - max(_EXTREME_SHARE, min(30 / len(y), 0.2))))
    limits = pd.Series(y).groupby(months).transform("quantile", 1 - _EXTREME_SHARE)
    return np.asarray(y > limits.to_numpy())


def _waits(record: Record, extreme: Booleans) -> tuple[Floats, Booleans]:
    """Return the wait from each extreme row to the next, and whether it was seen to its end."""
    places = record.places
    # A few lost rows do not hide a storm, but an outage does.
    outages = np.diff(places, append=np.inf) > (3 if record.is_regular else 1e300)
    rows = np.flatnonzero(extreme)
    following = np.append(places[rows[1:]], np.inf)[: len(rows)]
    last_seen = places[outages][places[outages].searchsorted(places[rows])]
    return np.minimum(following, last_seen) - places[rows], following <= last_seen


def _is_raised(waits: Floats, ended: Booleans, low: float, high: float) -> bool:
    (now, exposure), (later, reference) = (
        (np.count_nonzero(ended & (waits > a) & (waits <= b)), (np.clip(waits, a, b) - a).sum())
        for a, b in ((low, high), (high, _LATER * high))
    )
    if not now or not reference or now * reference < _RAISED * later * exposure:
        return False
    return bool(bdtrc(now - 1, now + later, exposure / (exposure + reference)) < _SIGNIFICANCE)
