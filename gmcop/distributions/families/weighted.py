"""The weighted copula model of André, Wadsworth and O'Hagan (2024)."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special
from scipy.interpolate import BSpline, make_interp_spline

from gmcop._arguments import check_number
from gmcop._types import Booleans, Floats
from gmcop.distributions.box import Box, Edge
from gmcop.distributions.families._family import Family
from gmcop.distributions.families._panels import (
    from_logit,
    graded_rule,
    panel_rule,
    running_integral,
    to_logit,
)
from gmcop.distributions.families.frank import FrankCopula
from gmcop.distributions.families.logistic import AsymmetricLogisticCopula

# Distances on the logit scale, where the mass beyond a distance z is about exp(−z).
_NEGLIGIBLE = 26.0
_REACHES = (37.0, 70.0, 140.0)
_PANEL_WIDTHS = (2.0, 1.4, 1.0, 0.7, 0.5, 0.35, 0.25)
_NODES_AT_ONCE = 30_000
_LARGEST_THETA = 100.0


class WeightedCopula(Family):
    """A blend of one bivariate copula for the tail and another for the body.

    The density of V is proportional to π c_tail + (1 − π) c_body, with π(v) = (v₁v₂)^θ. Its
    margins are not uniform; this is the copula of V.

    Parameters
    ----------
    tail, body : reference family with two columns
    theta : float
        Above 0, and at most 100. The larger it is, the further the body reaches.
    names : list of str, optional

    Notes
    -----
    Probabilities come from quadrature, to a relative error of about 1e-9, for marginal tail
    probabilities down to 1e-60.
    """

    def __init__(
        self, tail: Family, body: Family, theta: float, *, names: Sequence[str] | None = None
    ) -> None:
        super().__init__(2, names)
        for argument, part in (("tail", tail), ("body", body)):
            if not isinstance(part, Family) or isinstance(part, WeightedCopula) or part.dim != 2:
                raise TypeError(
                    f"{argument} must be a logistic, Gaussian or Frank family with two columns, "
                    f"not {part!r}"
                )
        self._tail, self._body, self._theta = tail, body, check_number(theta, "theta")
        if not 0 < self._theta <= _LARGEST_THETA:
            raise ValueError(f"theta must be above 0 and at most {_LARGEST_THETA:g}, not {theta}")
        self._width = min(_panel_width(tail, "tail"), _panel_width(body, "body"))
        self._margin_tables: dict[float, tuple[float, list[tuple[BSpline, BSpline]]]] = {}

    def __repr__(self) -> str:
        return f"WeightedCopula({self.tail!r}, {self.body!r}, {self.theta})"

    @property
    def tail(self) -> Family:
        """The copula that governs the upper tail."""
        return self._tail

    @property
    def body(self) -> Family:
        """The copula that governs the body."""
        return self._body

    @property
    def theta(self) -> float:
        """The exponent of the weighting function."""
        return self._theta

    def _marginal(self, indices: list[int]) -> Self:
        names = [self.names[index] for index in indices]
        if len(indices) == 1:
            return super()._marginal(indices)
        tail, body = self.tail._select(indices), self.body._select(indices)
        return type(self)(tail, body, self.theta, names=names)

    def _draw(self, size: int, generator: np.random.Generator) -> Floats:
        """Propose from either part alike, accept with π or 1 − π, and make the margins uniform."""
        if self.dim == 1:
            return generator.random((size, 1))
        v = np.empty((0, 2))
        while len(v) < size:
            count = 2 * (size - len(v)) + 16
            from_tail = generator.random(count) < 0.5
            proposals = np.empty((count, 2))
            proposals[from_tail] = self.tail.rvs(int(from_tail.sum()), rng=generator)
            proposals[~from_tail] = self.body.rvs(int((~from_tail).sum()), rng=generator)
            in_tail = generator.random(count) < proposals.prod(axis=1) ** self.theta
            v = np.concatenate([v, proposals[in_tail == from_tail]])
        z = special.logit(v[:size])
        for column, (forward, _) in zip(z.T, self._margins(0)[1], strict=True):
            # Splines find their intervals far sooner in sorted order.
            order = column.argsort()
            column[order] += forward(column[order])
        return special.expit(z)

    def _blend(self, first: Edge, second: Edge) -> Floats:
        """Return the density of V, without its normalising constant."""
        log_weight = -self.theta * (first.minus_log() + second.minus_log())
        tail, body = (part._pair_density(first, second) for part in (self.tail, self.body))
        return np.exp(log_weight) * tail - np.expm1(log_weight) * body

    def _masses(self, *rules: tuple[Floats, Floats]) -> Iterator[Floats]:
        """Yield the terms of the product of two panel rules, some rows at a time."""
        (x, x_weights), (y, y_weights) = rules
        across, step = from_logit(y), max(1, _NODES_AT_ONCE // len(y))
        for start in range(0, len(x), step):
            rows = np.s_[start : start + step, None]
            yield self._blend(from_logit(x[rows]), across) * y_weights * x_weights[rows]

    def _margins(self, furthest: float) -> tuple[float, list[tuple[BSpline, BSpline]]]:
        """Return the total mass, and each column's shifts from logit V to logit U and back."""
        reach = next((reach for reach in _REACHES if furthest <= reach), None)
        if reach is None:
            raise ValueError("WeightedCopula needs marginal tail probabilities of at least 1e-60")
        if reach not in self._margin_tables:
            rule = panel_rule(-reach - _NEGLIGIBLE, reach + _NEGLIGIBLE, min(self._width, 1.0))
            sums = [(part.sum(axis=1), part.sum(axis=0)) for part in self._masses(rule, rule)]
            first, second = zip(*sums, strict=True)
            margins = np.concatenate(first), np.sum(second, axis=0)
            shifts = [_logit_shifts(rule[0], terms) for terms in margins]
            self._margin_tables[reach] = margins[0].sum(), shifts
        return self._margin_tables[reach]

    def _log_box(self, box: Box) -> Floats:
        edges = np.stack([to_logit(box.lower), to_logit(box.upper)], axis=-1)
        finite = np.isfinite(edges)
        total, shifts = self._margins(np.abs(edges[finite]).max())
        for column, (_, backward) in enumerate(shifts):
            side = edges[:, column]
            side[finite[:, column]] += backward(side[finite[:, column]])
        masses = np.empty(len(edges))
        for row, sides in enumerate(edges):
            reach = np.abs(sides[finite[row]]).max() + _NEGLIGIBLE
            masses[row] = self._mass_between(np.clip(sides, -reach, reach), finite[row])
        with np.errstate(divide="ignore"):
            return np.minimum(np.log(masses / total), 0)

    def _mass_between(self, sides: Floats, bounded: Booleans) -> float:
        """Integrate the blend over a rectangle (2, 2) of logits."""
        rules = (
            graded_rule(start, stop, self._width, steep)
            for (start, stop), steep in zip(sides, bounded, strict=True)
        )
        return sum(part.sum() for part in self._masses(*rules))

    def _pair_density(self, first: Edge, second: Edge) -> Floats:
        logits = to_logit(first), to_logit(second)
        total, shifts = self._margins(max(np.abs(z).max() for z in logits))
        levels, stretch = [], 1 / total
        for edge, z, (_, backward) in zip((first, second), logits, shifts, strict=True):
            levels.append(v := from_logit(z + backward(z)))
            stretch = stretch * (1 + backward(z, 1)) * v.u * v.q / (edge.u * edge.q)
        return self._blend(*levels) * stretch

    def _tail_dominates(self, above: Booleans) -> bool:
        """Say if this is the upper corner of an asymptotically dependent tail."""
        dependent = isinstance(self.tail, AsymmetricLogisticCopula) and self.tail.chi_limit() > 0
        return bool(above.all() and dependent)

    def _chi_limit(self, above: Booleans) -> float:
        if above.all() and self.tail.chi_limit() == 0:
            return 0.0
        if not above.any():
            # There π vanishes, and the margins of V have the density that the blend has.
            return self.body.chi_limit(tail="lower")
        logistic = self._tail_dominates(above) and (self.tail.asymmetry == 1).all()  # type: ignore[attr-defined]
        if not (logistic and isinstance(self.body, FrankCopula)):
            return super()._chi_limit(above)
        # Given V₁ → 1 the tail has π → 1, and the body adds E(1 − V₂^θ) to the margin's density.
        z, weights = panel_rule(-_REACHES[0], _REACHES[0], self._width)
        v = from_logit(z)
        body = self.body._pair_density(Edge.at(np.array(1.0)), v) * (1 - v.u**self.theta) @ weights
        return self.tail.chi_limit() / float(1 + body)

    def _decay_rate(self, w: Floats, above: Booleans) -> float:
        return w.max() if self._tail_dominates(above) else super()._decay_rate(w, above)

    @cached_property
    def _concordance(self) -> tuple[float, float]:
        """Return τ = 4 E C(U) − 1 and ρ = 12 E U₁U₂ − 3."""
        rule = panel_rule(-_NEGLIGIBLE, _NEGLIGIBLE, self._width)
        mass = np.concatenate(list(self._masses(rule, rule)))
        mass /= mass.sum()
        cdf = running_integral(running_integral(mass).T).T
        first, second = (running_integral(mass.sum(axis=axis)) for axis in (1, 0))
        return 4 * (cdf * mass).sum() - 1, 12 * first @ mass @ second - 3

    def _pair_tau(self) -> float:
        return self._concordance[0]

    def _pair_rho(self) -> float:
        return self._concordance[1]


def _panel_width(part: Family, argument: str) -> float:
    """Return the widest panels on which the conditional densities of `part` integrate to one."""
    given = from_logit(np.linspace(-12, 12, 23)[:, None])
    for width in _PANEL_WIDTHS:
        z, weights = panel_rule(-40, 40, width)
        if np.abs(part._pair_density(given, from_logit(z)) @ weights - 1).max() < 1e-10:
            return width
    raise ValueError(
        f"{argument} is too close to complete dependence to integrate: {part!r}; weaken it"
    )


def _logit_shifts(z: Floats, terms: Floats) -> tuple[BSpline, BSpline]:
    """Return logit F − z as a function of z, and its negative as a function of logit F."""
    below, beyond = running_integral(terms), running_integral(terms[::-1])[::-1]
    shift = np.log(below) - np.log(beyond) - z
    # The outermost nodes miss the mass beyond the grid.
    inner = np.abs(z) < z[-1] - _NEGLIGIBLE / 2
    z, shift = z[inner], shift[inner]
    return make_interp_spline(z, shift, k=7), make_interp_spline(z + shift, -shift, k=7)
