"""The recommended margin: empirical in the middle, with an averaged Pareto tail on each side."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from gmcop._parallel import Raised
from gmcop._types import Booleans, Floats
from gmcop.distributions._extrapolation import far_note, is_rare
from gmcop.distributions.margins import MIN_DISTINCT, MIN_EXCEEDANCES, knots
from gmcop.exceptions import DataError, DataWarning, ExtrapolationWarning, FitWarning
from gmcop.risk.pareto_tail import (
    Excesses,
    ParetoDraws,
    candidate_thresholds,
    draw_tails,
    rounding_step,
    threshold_weights,
)

_PRIOR_COUNT = 1 / 3  # which centres a proportion's posterior on the observed share
# The estimate is tabulated at these depths past the lowest threshold.
_DEPTHS = np.concatenate([np.arange(0, 4, 0.04), np.arange(4, 20, 0.16), np.geomspace(20, 690, 40)])
# The median is 0 past the median end point, so the estimate is at least this share of the mean.
_SHARE_OF_MEAN = 0.05
# The most extreme value is a heap, such as dry days or a saturated sensor, with this many rows,
# this share of them, and more than the value next to it.
_HEAP_ROWS, _HEAP_SHARE = 10, 0.01
_UNLIKELY_RECORD = 0.05


class Tail:
    """The upper half of a column's distribution. For the lower half the column is negated.

    Parameters
    ----------
    levels, counts : ndarray
        The distinct values in order, and the weight of each.
    effects : (float, float)
        How many rows are worth one independent observation, in the tail and in the body.
    bound : float
        What the column cannot pass; infinite if nothing is known.
    threshold : float, optional
        The only threshold to use.
    sign : int
        1 for an upper tail and −1 for a lower one, so that a rounded column is answered for as it
        is recorded. With 0 the answers are for the values before rounding.
    """

    def __init__(
        self,
        levels: Floats,
        counts: Floats,
        effects: tuple[float, float],
        bound: float = np.inf,
        threshold: float | None = None,
        min_shape: float = -1.0,
        sign: int = 0,
    ) -> None:
        self.levels, self.counts, self.nobs = levels, counts, float(counts.sum())
        (self.effect, self._body_effect), self.bound, self._min_shape = effects, bound, min_shape
        self._x, self._u = knots(levels, counts, self.nobs)
        self.candidates: list[Excesses] = []
        self.step = 0.0
        if threshold is not None:
            self.candidates = [Excesses.over(threshold, levels, counts)]
        elif counts[-1] < max(_HEAP_ROWS * counts.min(), _HEAP_SHARE * self.nobs, counts[-2]):
            self.candidates = candidate_thresholds(levels, counts, self.effect)
            if sign and self.candidates:
                # A recorded value is above x when the unrounded one is above x + step / 2.
                self.step = rounding_step(self.candidates[0], counts.min())
                self.candidates = [each.moved(-sign * self.step / 2) for each in self.candidates]
        self.start = self.candidates[0].threshold if self.candidates else np.inf

    def counted(self, x: Floats) -> Floats:
        """Return the empirical P(X > x), which keeps a repeated value as an atom."""
        return np.where(x < self._x[-1], 1 - np.interp(x, self._x, self._u, left=0.0), 0.0)

    def counted_level(self, q: Floats) -> Floats:
        """Invert `counted`."""
        return np.asarray(np.interp(1 - q, self._u, self._x))

    def counted_draws(self, x: float, p: Floats, given: float) -> Floats:
        """Return quantiles of the share of the observations above `given` that pass `x` too."""
        passed, tried = self.counted(np.array([x, given])) * self.nobs / self._body_effect
        if passed >= tried:
            return np.ones(len(p))
        return np.asarray(betaincinv(passed + _PRIOR_COUNT, tried - passed + _PRIOR_COUNT, p))

    def counted_level_draws(self, q: float, p: Floats) -> Floats:
        """Return quantiles of the level that is passed with chance `q`, from order statistics."""
        passed, failed = np.array([q, 1 - q]) * self.nobs / self._body_effect + _PRIOR_COUNT
        return self.counted_level(betaincinv(passed, failed, 1 - p))

    def chance(self, x: Floats) -> Floats:
        """Return the estimate of P(X > x), from `start` up."""
        levels, depths = self._table
        return np.where((x < self.bound), np.exp(-np.interp(x, levels, depths)), 0.0)

    def level(self, q: Floats) -> Floats:
        """Invert `chance`."""
        levels, depths = self._table
        with np.errstate(divide="ignore"):
            return np.asarray(np.interp(-np.log(q), depths, levels))

    def chances(self, x: float) -> Floats:
        """Return P(X > x) under each draw."""
        return self._chances(np.array(x), self.draws.errors)

    def levels_at(self, q: float) -> Floats:
        """Return the level that is passed with chance `q` under each draw."""
        return self._levels(np.array(q), self.draws.errors)

    @cached_property
    def weights(self) -> Floats:
        """The weight of each of the `candidates`."""
        return threshold_weights(self.candidates, self.effect, self._min_shape)

    @cached_property
    def draws(self) -> ParetoDraws:
        """The posterior of the tail."""
        return draw_tails(self.candidates, self.weights, self.effect, self._min_shape)

    def stability(self, alpha: float) -> pd.DataFrame:
        """Return each threshold's count, weight, and posterior shape with its limits."""
        rows = []
        for each, weight in zip(self.candidates, self.weights, strict=True):
            shapes = draw_tails([each], np.ones(1), self.effect, self._min_shape).shapes
            limits = np.quantile(shapes, [0.5, alpha / 2, 1 - alpha / 2])
            rows.append([each.threshold, each.count_above, weight, *limits])
        fields = ["threshold", "n_exceedances", "weight", "shape", "lower", "upper"]
        return pd.DataFrame(rows, columns=fields)

    def _noisy(self, q: Floats, errors: Floats | float) -> Floats:
        """Return counted chances with their sampling error, which is normal on the log scale."""
        return np.asarray(q * np.exp(errors * np.sqrt((1 - q) * self.effect / (q * self.nobs))))

    def _chances(self, x: Floats, errors: Floats | float) -> Floats:
        draws = self.draws
        cut = np.exp(draws.log_survivor(np.array(self.bound))) if self.bound < np.inf else 0.0
        beyond = np.maximum(np.exp(draws.log_survivor(x)) - cut, 0.0) / (1 - cut)
        rates = self._noisy(self.counted(np.minimum(x, draws.thresholds)), errors)
        return np.minimum(rates * beyond, 1.0)

    def _levels(self, q: Floats, errors: Floats | float) -> Floats:
        draws = self.draws
        cut = np.exp(draws.log_survivor(np.array(self.bound))) if self.bound < np.inf else 0.0
        rates = self.counted(draws.thresholds)
        shares = q / self._noisy(rates, errors)
        tail = draws.level(-np.log(cut + np.minimum(shares, 1.0) * (1 - cut)))
        body = self.counted_level(q * rates / self._noisy(rates, errors) if np.ndim(errors) else q)
        return np.minimum(np.where(shares < 1, tail, body), self.bound)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Return increasing levels, and −log of the estimated chance of passing each."""
        depths = _DEPTHS - np.log(self.counted(np.array(self.start)))
        levels = np.median(self._levels(np.exp(-depths)[:, None], 0.0), axis=1)
        levels[0] = self.start
        # An exponential tail counts as one more draw, so that the mean is never 0.
        top = self.candidates[-1]
        scale = top.values @ top.weights / top.count_above
        grid = top.threshold + scale * np.geomspace(0.05, 1e6, 120)
        if self.bound < np.inf:
            closing = self.bound - (self.bound - top.threshold) * np.geomspace(1e-12, 0.5, 40)
            grid = np.union1d(grid[grid < self.bound], closing[closing < self.bound])
        exponential = np.log(top.count_above / self.nobs) - (grid - top.threshold) / scale
        exponential += np.log(-np.expm1((grid - self.bound) / scale))
        chances = self._chances(grid[:, None], 0.0)
        with np.errstate(divide="ignore"):
            totals = np.logaddexp(np.log(chances.sum(axis=1)), exponential)
        floor = np.log(chances.shape[1] / _SHARE_OF_MEAN) - totals
        levels = np.maximum(levels, np.interp(depths, floor, grid, left=-np.inf))
        return np.maximum.accumulate(np.minimum(levels, min(self.bound, 1e300))), depths


class AveragedMargin:
    """One side of a column, as a `Margin`: `near` is the tail on that side and `far` the other."""

    def __init__(
        self, name: str, near: Tail, far: Tail, above: bool, is_censored: bool = False
    ) -> None:
        self._is_censored = is_censored
        self.name, self.near, self._far, self._above = name, near, far, above
        self.sign = 1.0 if above else -1.0

    def chance(self, x: Floats) -> Floats:
        """Return the chance of passing each level."""
        y = self._outward(x)
        q = self.near.counted(y)
        if (high := y > self.near.start).any():
            q = np.where(high, self.near.chance(y), q)
        if (low := (-y > self._far.start) & ~high).any():
            q = np.where(low, 1 - self._far.chance(np.nextafter(-y, -np.inf)), q)
        return np.where(np.isinf(x), y < 0, q)

    def level(self, q: Floats) -> Floats:
        """Return the level that is passed with each chance."""
        y = self.near.counted_level(q)
        if (high := self._is_in_tail(q)).any():
            y = np.where(high, self.near.level(q), y)
        if (low := (1 - q < self._far.counted(np.array(self._far.start))) & ~high).any():
            y = np.where(low, -self._far.level(1 - q), y)
        return self.sign * y + 0.0  # which turns −0 into 0

    def chance_draws(self, x: float, p: Floats, given: float | None = None) -> Floats:
        """Return the `p` quantiles of the chance of passing `x`, once `given` is passed."""
        y = float(self._outward(np.array(x)))
        known = -np.inf if given is None else float(self._outward(np.array(given)))
        if y >= self.near.bound:
            return np.zeros(len(p))
        if self._far.start < -y and y <= self.near.start and given is None:
            return np.asarray(1 - np.quantile(self._far.chances(-y), 1 - p))
        if y <= self.near.start:
            return self.near.counted_draws(y, p, known)
        chances = self.near.chances(y)
        if known <= self.near.start:
            return np.minimum(np.quantile(chances, p) / self.near.counted(np.array(known)), 1.0)
        before = self.near.chances(known)
        possible = before > 0
        steps = chances[possible] / before[possible] if possible.any() else 0.0
        return np.minimum(np.quantile(steps, p), 1.0)

    def level_draws(self, q: float, p: Floats) -> Floats:
        """Return the `p` quantiles of the level passed with chance `q`, from mild to extreme."""
        if self._is_in_tail(np.array(q)):
            return np.asarray(self.sign * np.quantile(self.near.levels_at(q), p))
        return self.sign * self.near.counted_level_draws(q, p)

    def check(self, x: Floats) -> Raised:
        """Return the warnings that these levels deserve, or refuse one that cannot be judged."""
        tail, y = self.near, self._outward(x[np.isfinite(x)])
        if not (y := y[y < tail.bound]).size:
            return []
        furthest = y.max()
        if furthest >= tail.levels[-1]:
            self.require_tail(f"nothing can be said of passing {self.sign * furthest:g}: ")
        if furthest <= tail.start:
            return []
        level = f"{self.sign * furthest:g} in column {self.name!r}, whose {self._record},"
        q, notes = float(tail.chance(furthest)), []
        if np.median(tail.chances(furthest)) == 0:
            notes.append(
                f"{level} is past the likely end point of its fitted tail, so its probability of "
                f"{q:.2g} is only an allowance for doubt; go by the interval, and give any "
                "physical limit in bounds"
            )
        elif is_rare(q, tail.nobs):
            notes.append(f"{level} is {far_note(q, tail.nobs)} the fitted Pareto tail")
        raised: Raised = [(ExtrapolationWarning, note) for note in notes]
        return raised + self._halfway_warnings(y[y > tail.start]) + self.record_warnings()

    def require_tail(self, lead: str = "") -> None:
        """Refuse to go on if this side has no fitted tail."""
        if not self.near.candidates:
            raise DataError(
                f"{lead}column {self.name!r}, whose {self._record}, has no fitted tail on that "
                f"side, which needs {MIN_EXCEEDANCES} values ({MIN_DISTINCT} distinct) and no "
                "heap at the end; if that end is a physical limit give it in bounds, or else give "
                "a milder level, or a SciPy distribution as its margin"
            )

    def record_warnings(self) -> Raised:
        """Return a warning if the fitted tail makes the record very unlikely, or it is unknown."""
        tail = self.near
        if self._is_censored:
            note = (
                f"some extremes of column {self.name!r} are known only as bounds, and its fitted "
                "tail takes each as its limit, so rare levels are likelier than estimated"
            )
            return [(DataWarning, note)]
        if tail.levels[-1] >= tail.bound:
            return []
        q = float(tail.chance(np.nextafter(tail.levels[-1] - self._above * tail.step, -np.inf)))
        if (chance := -np.expm1(-q * tail.nobs)) >= _UNLIKELY_RECORD:
            return []
        note = (
            f"the fitted tail of column {self.name!r} does not explain its own record: its "
            f"{self._record}, which {tail.nobs:,.0f} observations would reach with chance "
            f"{chance:.1g}. If that value is no error it may have another cause, such as a "
            "hurricane among ordinary storms, and rare levels are then far likelier than estimated"
        )
        return [(FitWarning, note)]

    def _halfway_warnings(self, y: Floats) -> Raised:
        """Return a warning if the levels allow for rounding, which the tail does already."""
        step = self.near.step
        if not step or not np.allclose((y - self.near.levels[-1]) / step % 1, 0.5, atol=1e-6):
            return []
        x = self.sign * y[0]
        note = (
            f"column {self.name!r} is recorded in steps of {step:g}, and the answer at {x:g} lies "
            f"between those of the steps on either side; for recorded values "
            f"{'above' if self._above else 'below'} {x:g}, give {x - step / 2:g}"
        )
        return [(DataWarning, note)]

    @property
    def _record(self) -> str:
        end = "largest" if self._above else "smallest"
        return f"{end} observation is {self.sign * self.near.levels[-1] + 0:g}"

    def _is_in_tail(self, q: Floats) -> Booleans:
        return np.asarray(q < self.near.counted(np.array(self.near.start)))

    def _outward(self, x: Floats) -> Floats:
        """Return y such that passing x is exceeding y. On the lower side, x itself counts."""
        return np.asarray(x if self._above else np.nextafter(-x, -np.inf))
