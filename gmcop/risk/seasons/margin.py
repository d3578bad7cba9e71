"""A column whose distribution changes with time, and the increasing map that makes it steady.

The map takes out the changes in location and scale, and then those that are left in each tail: in
the size of excesses and in their rate (Eastoe and Tawn 2009). Last comes the chance of a zero. A
steady value is in about the data's units, and is the value itself if nothing changes. The priors
were chosen on the development cases of benchmarks/seasons.py.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from gmcop._types import Booleans, Floats
from gmcop.exceptions import DataError
from gmcop.risk.seasons.regression import Effect, Family, regress
from gmcop.risk.seasons.terms import Terms

# The prior chance that each kind of term is real.
_LOCATION = {"season": 0.9, "overtone": 0.5, "trend": 0.7, "bend": 0.1}
_SCALE = {"season": 0.7, "overtone": 0.3, "trend": 0.3}
_TAIL = {"season": 0.3, "overtone": 0.1, "trend": 0.08}

_TAIL_SHARE = 0.1
_PIVOT = float(-logit(_TAIL_SHARE))
_FEWEST_IN_ALL, _FEWEST = 30, 60  # values in a column, and in a tail or heap that is regressed
_HEAP = 0.05  # a smallest value with this share of the rows is treated as zero is
# A positive column is taken as additive only if its low values stay above this share of its mean.
_CLEAR_OF_ZERO = 0.35
ESTIMATE, ALL_VERSIONS = slice(0, 1), slice(None)


class VaryingMargin:
    """The map between a column's values at any time and steady ones.

    Attributes
    ----------
    steady : ndarray of shape (n,)
        The column made steady. Where zeros are commoner than at their rarest, a random share of
        them become small values, so that the share left is the same at all times.
    range : tuple of float
        The least and greatest possible values.
    wettest, driest : float
        The range of the chance that the column is above its heap at zero, or 1 without one.
    """

    def __init__(
        self,
        name: str,
        x: Floats,
        terms: Terms,
        bounds: tuple[float, float],
        rng: np.random.Generator,
    ) -> None:
        self._terms, self._effects = terms, dict[str, Effect]()
        seen = ~np.isnan(x)
        least = float(x[seen].min())
        self._has_heap = bool(least == 0 or np.mean(x[seen] == least) >= _HEAP)
        self._floor = least if self._has_heap else 0.0 if least > 0 else -np.inf
        self._resolution = _resolution(x[seen])
        self.range = max(bounds[0], self._floor), bounds[1]
        rows = seen & (x > self._floor)
        if rows.sum() < _FEWEST_IN_ALL or len(np.unique(x[rows])) < 5:
            raise DataError(
                f"column {name!r} has {rows.sum()} values ({len(np.unique(x[rows]))} distinct) "
                f"apart from any heap at its lowest, and seasons or a trend need {_FEWEST_IN_ALL} "
                "(5 distinct); leave out the column, or those options"
            )
        self._fit_body(rows, x[rows])
        self._fit_tails(rows, x[rows])
        self.wettest = self.driest = 1.0
        if (seen & ~rows).sum() >= _FEWEST:
            self._regress("occurrence", seen, rows[seen].astype(float), "binomial", _LOCATION)
            chances = self._occurrence(terms.rows[seen], ESTIMATE)
            self.wettest, self.driest = float(chances.max()), float(chances.min())

        self.steady = x.copy()
        self.steady[rows] = self._forward(x[rows, None], terms.rows[rows], ESTIMATE)[:, 0]
        if "occurrence" in self._effects:
            dry = seen & ~rows
            v = rng.uniform(self._occurrence(terms.rows[dry], ESTIMATE)[:, 0], 1.0) / self.wettest
            self.steady[dry] = self._from_survivor(v)

    def level(self, x: Floats, design: Floats, versions: slice = ESTIMATE) -> Floats:
        """Return the steady levels that are as rare as `x` at some times.

        The shape is (times, len(x)), or (times, versions) for one level. Passing a rounded value
        is passing the point halfway to the next.
        """
        inside = np.isfinite(x) & (x > self._floor)
        safe = np.where(inside, x + self.half_step, max(self._floor, 0.0) + 1)
        z = np.where(inside, self._forward(safe, design, versions), np.where(x > 0, x, -np.inf))
        z = np.where(x < self.range[0], -np.inf, np.where(x >= self.range[1], np.inf, z))
        if self._has_heap:
            edge = self._from_survivor(np.ones((len(design), 1)) * self._share(design, versions))
            z = np.where(x == self._floor, edge, z)
        return np.asarray(z)

    @property
    def steady_range(self) -> tuple[float, float]:
        """The least and greatest possible steady values."""
        return self._floor if self._is_multiplicative else -np.inf, np.inf

    @property
    def half_step(self) -> float:
        """Half the step to which the column was rounded, or 0."""
        return 0.0 if self._resolution is None else self._resolution[1] / 2

    def is_heap(self, x: float) -> bool:
        """Whether a value is that of the heap, such as the zero of dry days."""
        return self._has_heap and x == self._floor

    def rounded(self, x: Floats) -> Floats:
        """Round values as the column's own were. Only the heap stays on the heap."""
        if self._resolution is None:
            return x
        origin, step = self._resolution
        x = np.where(x > self._floor, np.maximum(x, self._floor + 0.51 * step), x)
        return np.round(origin + step * np.rint((x - origin) / step), 6 - int(np.log10(step)))

    def restored(self, z: Floats, design: Floats) -> Floats:
        """Return the values (rows,) that steady ones stand for, at a time or one each."""
        effect = self._at(design, ESTIMATE)
        with np.errstate(divide="ignore", invalid="ignore"):
            e = np.log(np.maximum(z - self._floor, 0.0)) if self._is_multiplicative else z
            v = expit(-_line(e[:, None], self._knots, self._logits)) / self._share(design, ESTIMATE)
            logits = _line(e[:, None], self._knots, self._logits)
            logits = -logit(np.minimum(v, 1.0)) if "occurrence" in self._effects else logits
        upper, lower = (np.clip(effect(f"{side} rate"), -2, 2) for side in ("upper", "lower"))
        pivots = np.where(logits > 0, _PIVOT - upper, _PIVOT - lower)
        logits = logits + np.clip(logits / pivots, -1, 1) * (_PIVOT - pivots)
        e = self._stretched(_line(logits, self._logits, self._knots), effect, 1)
        e = self._centre + effect("location") + (e - self._centre) * np.exp(effect("scale"))
        return self._from_working(e)[:, 0]

    def _forward(self, x: Floats, design: Floats, versions: slice) -> Floats:
        effect = self._at(design, versions)
        e = self._stretched(self._standardised(x, effect), effect, -1)
        logits = _line(e, self._knots, self._logits)
        upper, lower = (np.clip(effect(f"{side} rate"), -2, 2) for side in ("upper", "lower"))
        logits = logits - np.clip(logits / _PIVOT, -1, 1) * np.where(logits > 0, upper, lower)
        if "occurrence" in self._effects:
            return self._from_survivor(expit(-logits) * self._share(design, versions))
        return self._as_steady(_line(logits, self._logits, self._knots))

    def _fit_body(self, rows: Booleans, x: Floats) -> None:
        design = self._terms.rows[rows]
        self._is_multiplicative, self._softness = self._floor > -np.inf, 0.0
        if self._is_multiplicative:
            location = self._regress("location", rows, x - self._floor, "gamma", _LOCATION)
            logs = np.log(x - self._floor) - location.level - location.at(design, ESTIMATE)[:, 0]
            # Cube roots are nearly normal for a gamma law, and tiny values do not rule them.
            deviations = np.expm1(logs / 3)
            if not self._has_heap and _is_additive(x, logs):
                self._is_multiplicative, self._softness = False, float(x.min()) / 4
        if not self._is_multiplicative:
            location = self._regress("location", rows, self._to_working(x), "normal", _LOCATION)
            deviations = self._to_working(x) - location.level - location.at(design, ESTIMATE)[:, 0]
        self._centre = location.level
        sizes = np.abs(deviations)
        self._regress("scale", rows, sizes + 0.01 * sizes.mean() + 1e-100, "gamma", _SCALE)

    def _fit_tails(self, rows: Booleans, x: Floats) -> None:
        effect = self._at(self._terms.rows[rows], ESTIMATE)
        e = self._standardised(x[:, None], effect)[:, 0]
        self._low, self._high = np.quantile(e, [_TAIL_SHARE, 1 - _TAIL_SHARE])
        excesses = {"upper": self._as_steady(e) - self._as_steady(self._high)}
        excesses |= {} if self._has_heap else {"lower": self._low - e}
        for side, excess in excesses.items():
            if (beyond := excess > 0).sum() >= _FEWEST:
                self._regress(f"{side} rate", rows, beyond.astype(float), "binomial", _TAIL)
                tail = np.zeros(len(rows), dtype=bool)
                tail[rows] = beyond
                sizes = excess[beyond] + 0.01 * excess[beyond].mean()
                self._regress(f"{side} size", tail, sizes, "gamma", _TAIL)
        # A smooth table of the distribution, which only carries values a short way along it.
        end = max(np.log(len(e) / 15), 1.0)
        logits = np.linspace(-end, end, 2 * int(end) + 1)
        knots = np.quantile(self._stretched(e[:, None], effect, -1), expit(logits))
        least_rise = 0.02 * e.std() * np.arange(len(knots))
        self._knots, self._logits = np.maximum.accumulate(knots - least_rise) + least_rise, logits

    def _regress(
        self, name: str, rows: Booleans, y: Floats, family: Family, beliefs: dict[str, float]
    ) -> Effect:
        self._effects[name] = regress(self._terms, rows, y, family, beliefs)
        return self._effects[name]

    def _effect(self, name: str, design: Floats, versions: slice) -> Floats:
        effect = self._effects.get(name)
        return np.zeros((len(design), 1)) if effect is None else effect.at(design, versions)

    def _at(self, design: Floats, versions: slice) -> Callable[[str], Floats]:
        return lambda name: self._effect(name, design, versions)

    def _occurrence(self, design: Floats, versions: slice) -> Floats:
        effect = self._effects["occurrence"]
        return np.asarray(expit(effect.level + effect.at(design, versions)))

    def _share(self, design: Floats, versions: slice) -> Floats | float:
        """Return the chance of being above the heap, relative to its highest in the record."""
        if "occurrence" not in self._effects:
            return 1.0
        return self._occurrence(design, versions) / self.wettest

    def _standardised(self, x: Floats, effect: Callable[[str], Floats]) -> Floats:
        deviations = self._to_working(x) - self._centre - effect("location")
        return np.asarray(self._centre + deviations / np.exp(effect("scale")))

    def _stretched(self, e: Floats, effect: Callable[[str], Floats], power: int) -> Floats:
        """Multiply the excesses in both tails by a power of their sizes."""
        upper, lower = (np.exp(power * effect(f"{side} size")) for side in ("upper", "lower"))
        over, under = np.maximum(e - self._high, 0.0), np.minimum(e - self._low, 0.0)
        over = np.log1p(upper * np.expm1(over)) if self._is_multiplicative else upper * over
        return np.asarray(np.clip(e, self._low, self._high) + over + lower * under)

    def _to_working(self, x: Floats) -> Floats:
        """Return logarithms, or else the values, bent near 0 if they must stay positive."""
        if self._is_multiplicative:
            return np.log(x - self._floor)
        return x + self._softness * np.log(-np.expm1(-x / self._softness)) if self._softness else x

    def _from_working(self, e: Floats) -> Floats:
        if self._softness:
            return np.asarray(self._softness * np.logaddexp(0, e / self._softness))
        return self._as_steady(e)

    def _as_steady(self, e: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(self._floor + np.exp(e)) if self._is_multiplicative else e

    def _from_survivor(self, v: Floats) -> Floats:
        return self._as_steady(_line(-logit(np.minimum(v, 1.0)), self._logits, self._knots))


def _line(x: Floats, xs: Floats, ys: Floats) -> Floats:
    """Interpolate, and go straight on at both ends with the slope of the last two pieces."""
    low, high = ((ys[b] - ys[a]) / (xs[b] - xs[a]) for a, b in ((0, 2), (-3, -1)))
    beyond = low * np.minimum(x - xs[0], 0.0) + high * np.maximum(x - xs[-1], 0.0)
    return np.asarray(np.interp(x, xs, ys) + beyond)


def _is_additive(x: Floats, logs: Floats) -> bool:
    """Whether a positive column varies like a temperature, given its log ratios to its mean."""
    if np.quantile(logs, 0.01) < np.log(_CLEAR_OF_ZERO):
        return False
    differences = -x * np.expm1(-logs)
    return bool(np.log(differences.std()) < np.log(logs.std()) + np.log(x).mean())


def _resolution(x: Floats) -> tuple[float, float] | None:
    """Return a point and the step of the grid to which values were rounded, if it is coarse."""
    points, counts = np.unique(x, return_counts=True)
    if len(points) > len(x) / 5 or len(points) < 3:
        return None
    origin, step = float(points[counts.argmax()]), float(np.median(np.diff(points)))
    places = (x - origin) / step
    return (origin, step) if np.mean(np.abs(places - np.rint(places)) < 0.02) > 0.95 else None
