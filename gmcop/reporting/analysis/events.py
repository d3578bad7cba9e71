"""The events that a report describes when it is given none: round levels of linked variables."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from gmcop._parallel import collect_warnings
from gmcop.data.ranks import Runs
from gmcop.data.sample import Sample
from gmcop.exceptions import GmcopError
from gmcop.reporting.analysis.counting import Counting, Event

_PAIRS, _TIMES_PASSED = 3, 5
# A level that even variables with opposite extremes pass together.
_MILD = 0.6


class Described(Protocol):
    """The part of a `Subject` from which its events are chosen."""

    sample: Sample
    runs: list[Runs]
    counting: Counting
    level: float

    @property
    def tailed_pairs(self) -> list[tuple[int, int]]: ...  # noqa: D102
    @property
    def core(self) -> tuple[int, ...]: ...  # noqa: D102
    def refusal(self, column: int) -> str: ...  # noqa: D102
    def observed(self, limits: Event) -> tuple[float, float]: ...  # noqa: D102


def default_events(subject: Described) -> list[dict[int, float]]:
    """Return a rare event of the strongest pair, then some that the data have seen often."""
    pairs = subject.tailed_pairs

    def at(r: float, columns: Sequence[int]) -> dict[int, float]:
        return {j: round_limit(subject, j, r) for j in columns}

    sets = [*pairs[:_PAIRS], *[subject.core] * (not any(map(subject.refusal, subject.core)))]
    events = [at(subject.level, columns) for columns in dict.fromkeys(sets)]
    events = [event for event in events if subject.observed(event)[0]] or [at(_MILD, pairs[0])]
    rare = _rare_event(subject, pairs[0])
    return events if rare is None else [rare, *(event for event in events if event != rare)]


def _rare_event(subject: Described, pair: tuple[int, int]) -> dict[int, float] | None:
    """Return round levels that the record can be expected to have passed a few times."""
    exposure = subject.counting.exposure(pair)
    period = max(exposure / _TIMES_PASSED, subject.counting.shortest_period(exposure))
    try:
        with collect_warnings():  # the event's own answer raises those that concern it
            curve = subject.counting.curve(period, pair, n_points=3, alpha=None)
    except (GmcopError, ValueError):
        return None  # the section on risks gives the reason
    shares = {
        j: np.mean(column[~np.isnan(column)] <= level)
        for j, level, column in zip(
            pair, curve.iloc[1], subject.sample.values.T[list(pair)], strict=True
        )
    }
    event = {j: round_limit(subject, j, share) for j, share in shares.items()}
    return event if subject.observed(event)[0] else None


def round_limit(subject: Described, column: int, level: float) -> float:
    """Return a round value near a quantile, and below the largest observation."""
    runs = subject.runs[column]
    distinct = subject.sample.values[runs.order[runs.starts[:-1]], column]
    run = min(int(runs.mass[1:].searchsorted(level * runs.mass[-1])), len(distinct) - 2)
    # The step is a part of the room between this level and one with twice its tail.
    lower = distinct[runs.mass[1:].searchsorted((2 * level - 1) * runs.mass[-1])]
    room = distinct[run] - lower if distinct[run] > lower else distinct[run + 1] - distinct[run]
    power = 10.0 ** np.floor(np.log10(room / 1.5))
    step = power * (5 if room / 1.5 >= 5 * power else 1)
    rounded = float(f"{step * round(distinct[run] / step):.12g}")
    return rounded if distinct[0] <= rounded < distinct[-1] else float(distinct[run])
