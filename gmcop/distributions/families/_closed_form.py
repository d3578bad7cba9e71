"""Rectangles of a copula whose distribution function has a closed form.

A rectangle is an alternating sum of the distribution function over its vertices. Floats are used
where a bound on their rounding error allows. Elsewhere the terms cancel, and the sum is repeated
in decimal arithmetic with as many digits as it takes.
"""

from abc import abstractmethod
from collections import Counter
from collections.abc import Hashable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from itertools import product
from math import comb, prod

import numpy as np

from gmcop._types import Floats
from gmcop._warn import warn
from gmcop.distributions.box import Box, Edge
from gmcop.distributions.families._family import Family
from gmcop.exceptions import AccuracyWarning

_RELATIVE_ERROR = 1e-11
_MAX_FLOAT_DIFFERENCES = 8
_MAX_VERTICES = 2**14
_VERTICES_AT_ONCE = 2**16
_DIGITS = (38, 76, 152, 304, 608, 1216)
_SAFE_DIGITS = 18

# A column's parameter, then its lower and upper edges as (u, 1 − u).
_Side = tuple[Hashable, tuple[float, float], tuple[float, float]]


class ClosedFormFamily(Family):
    """A family with C(u) = ψ(Σ φᵢ(uᵢ)), where each φᵢ may be a vector."""

    # The error of _log_cdf is a few units in the last place of |log C| plus this.
    _error_floor = 0.0

    @abstractmethod
    def _log_cdf(self, edge: Edge) -> Floats:
        """Return log C at levels (..., d) above 0."""

    @abstractmethod
    def _exact_generator(self, u: Decimal, parameter: Hashable) -> tuple[Decimal, ...]:
        """Return φ(u) for a column with this parameter."""

    @abstractmethod
    def _exact_cdf(self, sums: list[Decimal]) -> Decimal:
        """Return ψ of the summed generators."""

    def _column_parameters(self) -> list[Hashable]:
        """Return what tells the columns apart. Equal columns share their vertices."""
        return [None] * self.dim

    def _guard_digits(self, sides: list[_Side]) -> int:
        """Return the digits that evaluating ψ(Σφ) loses by itself."""
        return 0

    def _log_box(self, box: Box) -> Floats:
        result = np.full(len(box.lower.u), np.nan)
        differences = box.bounded_below.sum(axis=1)
        for count in np.unique(differences[differences <= _MAX_FLOAT_DIFFERENCES]):
            rows = np.flatnonzero(differences == count)
            for part in np.array_split(rows, 1 + (len(rows) << count) // _VERTICES_AT_ONCE):
                result[part] = self._log_box_in_floats(box.take(part), count)
        known: dict[frozenset, float] = {}
        for row in np.flatnonzero(np.isnan(result)):
            lower, upper = (zip(e.u[row].tolist(), e.q[row].tolist(), strict=True) for e in box)
            sides = Counter(zip(self._column_parameters(), lower, upper, strict=True))
            key = frozenset(sides.items())
            if key not in known:
                known[key] = self._log_box_in_decimals(sides)
            result[row] = known[key]
        return np.minimum(result, 0)

    def _log_box_in_floats(self, box: Box, count: int) -> Floats:
        """Return log P for boxes with `count` lower bounds, or NaN where floats fall short."""
        if count == 0:
            return self._log_cdf(box.upper)
        place = np.maximum(box.bounded_below.cumsum(axis=1) - 1, 0)
        at_lower = ((np.arange(2**count)[:, None, None] >> place) & 1 > 0) & box.bounded_below
        logs = self._log_cdf(box.lower.where(at_lower, box.upper))
        signs = 1 - 2 * (at_lower.sum(axis=2) % 2)
        # The signs sum to zero, so the leading 1 of each ratio C/C(upper) can be left out.
        terms = np.expm1(logs - logs[0])
        total = (signs * terms).sum(axis=0)
        sizes = (1 + terms) * (np.abs(logs) + np.abs(logs[0]) + self._error_floor) + np.abs(terms)
        trusted = 4 * np.finfo(float).eps * sizes.sum(axis=0) < _RELATIVE_ERROR * total
        return logs[0] + np.log(np.where(trusted, total, np.nan))

    def _log_box_in_decimals(self, sides: Counter[_Side]) -> float:
        vertices = prod(count + 1 for (_, lower, _), count in sides.items() if lower[0] > 0)
        if vertices > _MAX_VERTICES:
            raise ValueError(
                f"this probability is a sum of {vertices:,} terms and the limit is "
                f"{_MAX_VERTICES:,}; choose fewer columns, or give columns the same level"
            )
        for digits in _DIGITS:
            precision = digits + self._guard_digits(list(sides))
            with localcontext(Context(prec=precision, Emin=MIN_EMIN, Emax=MAX_EMAX)):
                total, size = self._vertex_sum(sides)
                if total > size.scaleb(_SAFE_DIGITS - digits):
                    return float(total.ln(Context(prec=20, Emin=MIN_EMIN)))
        warn(
            f"a probability of {self!r} is lost in {_DIGITS[-1]} digits and is given as 0",
            AccuracyWarning,
        )
        return -np.inf

    def _vertex_sum(self, sides: Counter[_Side]) -> tuple[Decimal, Decimal]:
        """Return the alternating sum, and the sum of its terms' sizes."""
        total = size = Decimal(0)
        for vertex in product(*(self._choices(side, count) for side, count in sides.items())):
            coefficients, generators = zip(*vertex, strict=True)
            sums = [sum(parts, Decimal(0)) for parts in zip(*generators, strict=True)]
            term = prod(coefficients) * self._exact_cdf(sums)
            total, size = total + term, size + abs(term)
        return total, size

    def _choices(self, side: _Side, count: int) -> list[tuple[int, list[Decimal]]]:
        """Return the coefficient and Σφ with j of `count` equal columns at their lower edge."""
        parameter, lower, upper = side
        high = self._exact_generator(_exact_level(*upper), parameter)
        if lower[0] == 0:
            return [(1, [count * part for part in high])]
        low = self._exact_generator(_exact_level(*lower), parameter)
        pairs = list(zip(low, high, strict=True))
        return [
            ((-1) ** j * comb(count, j), [j * a + (count - j) * b for a, b in pairs])
            for j in range(count + 1)
        ]


def _exact_level(u: float, q: float) -> Decimal:
    return 1 - Decimal(q) if q < u else +Decimal(u)
