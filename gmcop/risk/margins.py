"""What every risk answer needs of a column's own distribution, and where each one comes from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from gmcop._arguments import check_number
from gmcop._parallel import Raised
from gmcop._types import Floats
from gmcop.data.sample import Sample
from gmcop.data.ties import ABOVE, BELOW
from gmcop.distributions._events import Tails
from gmcop.distributions._extrapolation import high_level_note, low_level_note
from gmcop.distributions._joint_inputs import by_column
from gmcop.distributions.margins import EmpiricalMargin, SuppliedMargin, tabulate
from gmcop.exceptions import DataError, ExtrapolationWarning
from gmcop.risk.averaged_margin import AveragedMargin, Tail
from gmcop.risk.margin_draws import tail_depths
from gmcop.risk.serial import design_effects
from gmcop.risk.sides import column_of, facing

Bounds = dict[str, tuple[float, float]]

_STAND_INS = 100_000
# Blocks longer than this share of a year become whole years, in a record of this many.
_SEASON, _SEASONAL_YEARS = 0.25, 15


class Margin(Protocol):
    """One side of a column. To pass a level is to be above it, or else at or below it."""

    def chance(self, x: Floats) -> Floats:
        """Return the chance of passing each level."""

    def level(self, q: Floats) -> Floats:
        """Return the level that is passed with each chance."""

    def chance_draws(self, x: float, p: Floats, given: float | None = None) -> Floats:
        """Return the `p` quantiles of the chance of passing `x`, once `given` is passed."""

    def level_draws(self, q: float, p: Floats) -> Floats:
        """Return the `p` quantiles of the level passed with chance `q`, from mild to extreme."""

    def check(self, x: Floats) -> Raised:
        """Return the warnings that these levels deserve, or refuse one that cannot be judged."""


class MarginOptions(NamedTuple):
    """A call's `margins` and `thresholds` by exact name, and its `min_shape`."""

    supplied: dict[str, Any]
    thresholds: dict[str, float]
    min_shape: float

    @classmethod
    def read(
        cls,
        sample: Sample,
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
    ) -> "MarginOptions":
        """Check the arguments of that name."""
        supplied = by_column(margins, sample.names, "margins")
        starts = {
            name: check_number(value, f"threshold of {name!r}")
            for name, value in by_column(thresholds, sample.names, "thresholds").items()
            if value is not None
        }
        if both := [name for name in starts if name in supplied]:
            raise ValueError(f"column {both[0]!r} has a threshold and a margin; give only one")
        if starts and sample.uniform:
            raise ValueError(
                "the data were declared uniform, so no tail is fitted; drop thresholds"
            )
        if not -1 <= check_number(min_shape, "min_shape") <= 0:
            raise ValueError(f"min_shape must lie between -1 and 0, not {min_shape}")
        return cls(supplied, starts, float(min_shape))


def read_bounds(sample: Sample, bounds: Mapping[Any, Any] | None) -> Bounds:
    """Return the least and greatest possible value of the columns that have either."""
    found = {}
    for name, pair in by_column(bounds, sample.names, "bounds").items():
        if isinstance(pair, str) or not np.iterable(pair) or len(pair := list(pair)) != 2:
            raise ValueError(
                f"the bounds of {name!r} must be a pair, such as (0, None) or (0, 100), "
                f"not {pair!r}"
            )
        low, high = (
            end if value is None or value == end else check_number(value, f"a bound of {name!r}")
            for value, end in zip(pair, (-np.inf, np.inf), strict=True)
        )
        values = sample.values[:, sample.names.index(name)]
        if np.nanmin(values) < low or np.nanmax(values) > high:
            raise DataError(
                f"column {name!r} runs from {np.nanmin(values):g} to {np.nanmax(values):g}, "
                f"outside its bounds of {low:g} to {high:g}; correct the data or widen the bounds"
            )
        found[name] = low, high
    if found and sample.uniform:
        raise ValueError("the data were declared uniform, so no tail is fitted; drop bounds")
    return found


@dataclass(frozen=True, eq=False)
class Margins:
    """The margins of a sample, each fitted when first needed and then kept.

    Unless they are `averaged` over thresholds, the estimates are those of `EmpiricalMargin`.
    """

    sample: Sample
    block: int
    bounds: Bounds = field(default_factory=dict)
    averaged: bool = True
    _tails: dict[tuple[int, float, float | None, float], Tail] = field(default_factory=dict)

    def of(self, side: int, options: MarginOptions) -> Margin:
        """Return the margin of one side of a column."""
        sample, j, above = self.sample, column_of(side), side >= 0
        name = sample.names[j]
        supplied, threshold = options.supplied.get(name), options.thresholds.get(name)
        if isinstance(supplied, EmpiricalMargin):
            # It may come from other data, so its own quantiles stand in for them.
            count = int(np.clip(supplied.nobs, 20, _STAND_INS))
            values = supplied.isf((np.arange(count) + 0.5) / count)
            return self._fixed(side, supplied, values, np.full(count, supplied.nobs / count))
        if supplied is not None or sample.uniform:
            return _ExactMargin(name, supplied, above, sample.nobs)
        if threshold is not None or not self.averaged:
            values, weights = sample.values[:, j], sample.weights
            fitted = EmpiricalMargin(  # which refuses a threshold that leaves too few values
                values, threshold=threshold, min_shape=options.min_shape, weights=weights, name=name
            )
            if not self.averaged:
                return self._fixed(side, fitted, values, weights)
        upper, lower = self.tail(j, options), self.tail(~j, options)
        near, far = (upper, lower) if above else (lower, upper)
        marks = sample.marks
        is_censored = marks is not None and (marks[:, j] == (ABOVE if above else BELOW)).any()
        return AveragedMargin(name, near, far, above, bool(is_censored))

    def tail(self, side: int, options: MarginOptions) -> Tail:
        """Return the fitted tail on one side. A fixed threshold is that of the upper one."""
        j = column_of(side)
        name = self.sample.names[j]
        threshold = options.thresholds.get(name) if side >= 0 else None
        low, high = self.bounds.get(name, (-np.inf, np.inf))
        sign, bound = (1, high) if side >= 0 else (-1, -low)
        key = side, bound, threshold, options.min_shape
        if key not in self._tails:
            table = tabulate(sign * self.sample.values[:, j], self.sample.weights, name)
            self._tails[key] = Tail(
                *table, self._effects(side), bound, threshold, options.min_shape, sign
            )
        return self._tails[key]

    def keeping_signs(self, levels: Tails) -> "Margins":
        """Return these margins with a bound of 0 under each column that was never negative.

        A column is left alone if it has bounds, or if one of these `levels` is negative.
        """
        free = {column_of(side) for side, x in levels.items() if (x < 0).any()}
        signed = [j for j in range(self.sample.dim) if self._is_positive(j) and j not in free]
        bounds = {self.sample.names[j]: (0.0, np.inf) for j in signed}
        return replace(self, bounds=self.bounds | bounds)

    def sign_notes(self, side: int, levels: Floats, options: MarginOptions) -> list[str]:
        """Return a remark if a column that was never negative is given such levels."""
        name = self.sample.names[column_of(side)]
        if (
            name in options.supplied
            or not self._is_positive(column_of(side))
            or (levels >= 0).all()
        ):
            return []
        return [f"column {name!r} was never negative; if it cannot be, say so in bounds"]

    def _is_positive(self, j: int) -> bool:
        is_free = self.sample.names[j] not in self.bounds
        return bool(is_free and np.nanmin(self.sample.values[:, j]) >= 0)

    def _effects(self, side: int) -> tuple[float, float]:
        sample, u = self.sample, facing(self.sample, [side])
        series = np.column_stack([tail_depths(u), u])
        tail, body = design_effects(series, sample.weights, self._tail_block, sample.ticks)[0]
        return tail, max(tail, body)

    @property
    def _tail_block(self) -> int:
        """The block, or a year if it is a good part of one: the seasons would pass for noise."""
        time = self.sample.time
        if time is None or not time.is_regular or time.years < _SEASONAL_YEARS:
            return self.block
        year = round(time.per_year)
        return year if max(1, _SEASON * year) < self.block < year else self.block

    def _fixed(self, side: int, fitted: EmpiricalMargin, x: Floats, weights: Floats) -> Margin:
        j = column_of(side)
        name, shape = self.sample.names[j], fitted._min_shape
        upper = Tail(*tabulate(x, weights, name), self._effects(j), np.inf, fitted.threshold, shape)
        lower = Tail(*tabulate(-x, weights, name), self._effects(~j), np.inf, None, shape)
        if side < 0:
            return AveragedMargin(name, lower, upper, False)
        return _FixedMargin(name, fitted, upper, lower)


class _FixedMargin(AveragedMargin):
    """An `EmpiricalMargin`, with the posterior of a tail from its threshold for the intervals."""

    def __init__(self, name: str, fitted: EmpiricalMargin, near: Tail, far: Tail) -> None:
        super().__init__(name, near, far, True)
        self._fitted = fitted

    def chance(self, x: Floats) -> Floats:
        return np.asarray(self._fitted.sf(x))

    def level(self, q: Floats) -> Floats:
        return np.asarray(self._fitted.isf(q))

    def check(self, x: Floats) -> Raised:
        high = high_level_note(self.name, self._fitted, x, self.chance(x), None)
        notes = high, low_level_note(self.name, self._fitted, x)
        return [(ExtrapolationWarning, note) for note in notes if note]


class _ExactMargin:
    """A SciPy distribution, which is taken as known. None stands for the uniform."""

    def __init__(self, name: str, distribution: Any, above: bool, nobs: float) -> None:
        from scipy.stats import uniform

        self._name, self._nobs, self._sign = name, nobs, 1 if above else -1
        self._is_uniform = distribution is None
        known = SuppliedMargin(uniform() if distribution is None else distribution, name)
        self._chance, self._level = (known.sf, known.isf) if above else (known.cdf, known.ppf)

    def chance(self, x: Floats) -> Floats:
        return np.asarray(self._chance(x), dtype=float)

    def level(self, q: Floats) -> Floats:
        return np.asarray(self._level(q), dtype=float)

    def chance_draws(self, x: float, p: Floats, given: float | None = None) -> Floats:
        known = 1.0 if given is None else self.chance(np.array(given))
        return np.full(len(p), self.chance(np.array(x)) / known if known else 0.0)

    def level_draws(self, q: float, p: Floats) -> Floats:
        return np.full(len(p), self.level(np.array(q)))

    def check(self, x: Floats) -> Raised:
        if self._is_uniform and (outside := (x < 0) | (x > 1)).any():
            raise ValueError(
                f"the data were declared uniform, so the level of {self._name!r} must lie between "
                f"0 and 1, not {x[outside][0]:g}; for other units give its margin in margins"
            )
        x = x[np.isfinite(x)]
        x = x[np.argsort(self._sign * x)[-1:]]
        note = high_level_note(self._name, None, x, self.chance(x), self._nobs)
        return [(ExtrapolationWarning, note)] if note else []
