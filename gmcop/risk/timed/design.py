"""Levels and curves that have a given `Frequency`."""

from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import expit, logit, logsumexp

from gmcop._parallel import Raised
from gmcop._types import Floats, Integers
from gmcop.distributions.averaged import AveragedCopula
from gmcop.risk.design import Contour
from gmcop.risk.margins import Margin
from gmcop.risk.timed.frequency import Frequency

_LOG_ODDS = np.linspace(-30, 8, 229)
_SURE = 1 - 1e-3


class YearMargin:
    """One side of a column over the days of a year, as a table of levels and chances."""

    def __init__(self, frequency: Frequency, side: int) -> None:
        assert frequency.seasons is not None
        assert frequency.days is not None
        self._frequency, self._design = frequency, frequency.days.design
        self._steady, self._sign = frequency.chances.margins[side], 1 if side >= 0 else -1
        self._varying = frequency.seasons.margins[max(side, ~side)]
        ends = self._restored(self._steady.level(np.array([1e-3])), self._design)
        x = np.concatenate(
            [
                self._restored(self._steady.level(expit(_LOG_ODDS)), self._design[[day]])
                for day in {ends.argmin(), ends.argmax()}
            ]
        )
        y = np.unique(self._sign * x[np.isfinite(x)])
        depths = -logit(np.clip(self.by_day(self._sign * y).mean(axis=0), 1e-300, 1 - 1e-12))
        rises = np.diff(np.maximum.accumulate(depths), prepend=-np.inf) > 1e-6
        self._y, self._depths = y[rises], depths[rises]

    def by_day(self, x: Floats) -> Floats:
        """Return the chance of passing each level on each day, (days, n)."""
        z = self._varying.level(x, self._design)
        return self._steady.chance(z.ravel()).reshape(z.shape)

    def chance(self, x: Floats) -> Floats:
        """Return the chance of passing each level."""
        return np.asarray(expit(-np.interp(self._sign * x, self._y, self._depths)))

    def level(self, q: Floats) -> Floats:
        """Return the level that is passed with each chance."""
        return np.asarray(self._sign * np.interp(-logit(q), self._depths, self._y))

    def level_draws(self, q: float, p: Floats) -> Floats:
        """Return quantiles of a level, for doubt of the steady tail on its likeliest day."""
        x = self.level(np.array([q]))
        chances = self.by_day(x)[:, 0]
        day, own = self._design[[chances.argmax()]], chances.max(keepdims=True)
        z = np.append(self._steady.level(own), self._steady.level_draws(float(own[0]), p))
        restored = self._restored(z, day)
        return np.asarray(x + restored[1:] - restored[0])

    def check(self, x: Floats) -> Raised:
        """Return the warnings that levels deserve, on the days when they are likeliest."""
        z = self._sign * (self._sign * self._varying.level(x, self._design)).min(axis=0)
        return self._frequency.labelled(self._steady.check(z))

    def chance_draws(self, x: float, p: Floats, given: float | None = None) -> Floats:
        """Refuse: a year's limits come from `Frequency.answer`."""
        raise NotImplementedError("use Frequency.answer")

    def _restored(self, z: Floats, design: Floats) -> Floats:
        x = self._varying.restored(np.broadcast_to(z, max(len(z), len(design))), design)
        return np.clip(x - self._varying.half_step, *self._varying.range)


def margin_of(frequency: Frequency, side: int) -> Margin:
    """Return a side's margin in the data's units."""
    is_steady = frequency.seasons is None
    return frequency.chances.margins[side] if is_steady else YearMargin(frequency, side)


def return_levels(
    frequency: Frequency, p: Floats, alpha: float, limits: tuple[float, float]
) -> tuple[Floats, Raised]:
    """Return the levels of one side that have frequencies `p` and intervals (n, 3), in `limits`."""
    margin, rows = margin_of(frequency, *frequency.sides), []
    ends = np.array([alpha / 2, 1 - alpha / 2])
    is_plain = frequency.episodes is None and frequency.seasons is None
    for q in p if is_plain else _chances(frequency, margin, p):
        x = margin.level(np.array([q]))
        doubt = np.ones(3) if is_plain else frequency.answer(x, alpha, rising=True).doubt
        shifts = [
            np.sort(margin.level_draws(q, ends)) - x,
            np.sort(margin.level(np.minimum(q / doubt[1:], max(q, _SURE)))) - x,
        ]
        below, above = np.hypot(*np.maximum(np.multiply(shifts, [-1, 1]), 0.0))
        rows.append([x[0], x[0] - below, x[0] + above])
    table = np.clip(np.reshape(rows, (-1, 3)), *limits)
    return table, margin.check(table[:, 0])


def _chances(frequency: Frequency, margin: Margin, p: Floats) -> Floats:
    """Return the chance of passing the level that has each frequency."""

    def excess(log_q: Floats, p: Floats) -> Floats:
        found = frequency.estimate(margin.level(np.exp(log_q))[:, None], rising=True)
        return np.asarray(np.log(found / p + 1e-300))

    ends = np.log(p) - 1, np.full(len(p), np.log(_SURE))
    _check_reached(p * np.exp(excess(ends[1], p)), p, frequency)
    roots = find_root(excess, ends, args=(p,), tolerances={"xatol": 1e-9})
    return np.asarray(np.exp(np.where(roots.success, roots.x, ends[0])))


@dataclass(frozen=True)
class TimedContour(Contour):
    """A `Contour` whose `p` is a `Frequency`."""

    frequency: Frequency

    @classmethod
    def of(cls, frequency: Frequency, p: float) -> "TimedContour":
        """Return the curve of a frequency of two sides."""
        first, second = frequency.sides
        chances = copy(frequency.chances)
        chances.margins = {side: margin_of(frequency, side) for side in frequency.sides}
        curve = cls(frequency.dependence, chances, (first, second), frequency.m, p, frequency)
        _check_reached(curve._probability(np.full((1, 2), _SURE)), np.array([p]), frequency)
        return curve

    def _probability(self, q: Floats) -> Floats:
        return self.frequency.estimate(self._levels(q), rising=True)

    def _limits(self, levels: Floats, ends: Integers, alpha: float) -> Floats:
        answers = (self.frequency.answer(row, alpha, rising=True) for row in levels)
        return np.array([each.values[end] for each, end in zip(answers, ends, strict=True)])

    def _log_copula(self, copula: AveragedCopula, q: Floats) -> Floats:
        """Return the log density of the year's copula, which mixes those of its days."""
        tails, slopes = [], []
        for side, own in zip(self.sides, q.T, strict=True):
            if not isinstance(margin := self.chances.margins[side], YearMargin):
                return super()._log_copula(copula, q)
            mild, at, rare = (
                margin.by_day(margin.level(expit(logit(own) + step))) for step in (0.4, 0, -0.4)
            )
            rise = np.maximum(mild - rare, 1e-300)
            tails.append(np.clip(at, 1e-15, 1 - 1e-15))
            slopes.append(np.log(rise / rise.mean(axis=0)))
        daily = super()._log_copula(copula, np.reshape(tails, (2, -1)).T).reshape(tails[0].shape)
        return np.asarray(logsumexp(daily + sum(slopes), axis=0) - np.log(len(daily)))


def _check_reached(most: Floats, p: Floats, frequency: Frequency) -> None:
    if frequency.episodes is not None and (most < p).any():
        shortest = 1 / (most.max() * frequency.episodes.record.per_year)
        raise ValueError(
            f"with this gap no level has episodes more often than every {shortest:.2g} years; "
            "give a longer period or a shorter gap"
        )
