"""The pairs of levels that share one probability: their curve, its band and likeliest point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import expit, logit

from gmcop._parallel import Raised
from gmcop._types import Floats, Integers
from gmcop.distributions.averaged import AveragedCopula
from gmcop.exceptions import DataWarning
from gmcop.risk.extrapolation.dependence import Dependence
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.question import Chances, limits

_EDGE = 1e-3  # a curve ends where a level is this close to mattering no more
_DEEPEST, _FINE, _ON_CURVE = 600.0, 361, 0.02
# A margin's density is its mean over this step in log odds, which spans the gaps between values.
_DENSITY_STEP = 0.4
_CROWDING = 1.5  # puts more points near the ends, where a mild level moves fastest
_NEARBY = 1.2  # the ratio of probabilities over which the curves' spacing is measured


@dataclass(frozen=True)
class Contour:
    """Where `m` (both, or either) of two sides' levels are passed with probability `p`.

    A place along it is an angle: 0° where only the first level matters, and 90° for the second.
    """

    dependence: Dependence
    chances: Chances
    sides: tuple[int, int]
    m: int
    p: float

    def points(self, angles: Floats, p: float | None = None) -> Floats:
        """Return the levels (n, 2) at some angles."""
        p = self.p if p is None else p
        q = self._tails(angles, p)
        levels = self._levels(q)
        # A repeated value's chance is not the one asked for, so the rarer level makes up for it.
        actual, rarer = self._chances(levels), q.argmin(axis=1)
        moved = np.flatnonzero((np.abs(actual / q - 1) > 1e-9).any(axis=1))
        rows, free = actual[moved], np.arange(2) == rarer[moved, None]

        def tails(depth: Floats, i: Integers) -> Floats:
            return np.where(free[i], np.exp(-depth)[:, None], rows[i])

        depths = self._solve(tails, len(rows), p, _DEEPEST)
        found = self._levels(tails(np.nan_to_num(depths), np.arange(len(rows))))
        levels[moved] = np.where(free & ~np.isnan(depths)[:, None], found, levels[moved])
        return levels

    @property
    def tails(self) -> list[str]:
        """Which tail of each column is meant."""
        return ["upper" if side >= 0 else "lower" for side in self.sides]

    def remarks(self, points: Floats) -> tuple[Raised, list[str]]:
        """Return the warnings and notes that some points on the curve deserve."""
        q = self._chances(points)
        # The ends of an OR curve are far out only because their levels no longer matter.
        levels = {
            j: x[(own >= self.p / 2) | (own == 0)]
            for j, x, own in zip(self.sides, points.T, q.T, strict=True)
        }
        raised = self.chances.check(levels)
        raised += self.chances.reach_warnings(raised, np.array([self.p]))
        both = Event(tuple(sorted(self.sides)))
        raised += self.dependence.warnings(
            both, np.maximum(q.min(axis=0), self.p)[np.argsort(self.sides)]
        )
        if (off := np.abs(self._probability(q) / self.p - 1) > _ON_CURVE).any():
            note = (
                f"{off.sum()} of the {len(off)} points have another return period, because the "
                "curve crosses a repeated value or the end of a column's range there"
            )
            raised.append((DataWarning, note))
        notes = self.dependence.notes(both, self.p) if self.m == 2 else []
        return raised + self.dependence.drift_warnings, notes

    def band(self, points: Floats, alpha: float) -> tuple[Floats, Floats]:
        """Return the mild and the extreme levels at which `p` leaves the probability's interval.

        They lie on the ray through each point from the mild ends of the two columns.
        """
        origin = self._levels(np.full((1, 2), 1 - _EDGE))[0]
        rays = points - origin

        def excess(log_reach: Floats, rows: Integers, ends: Integers) -> Floats:
            levels = origin + np.exp(log_reach)[:, None] * rays[rows]
            return np.log(self._limits(levels, ends, alpha) / self.p + 0.01) - np.log(1.01)

        rows, ends = np.tile(np.arange(len(points)), 2), np.repeat([1, 2], len(points))
        near, far = np.zeros(len(rows)), np.where(ends == 1, -0.25, 0.25)
        pending = np.arange(len(rows))
        while len(pending) and abs(far[pending[0]]) < 30:
            pending = pending[excess(far[pending], rows[pending], ends[pending]) * far[pending] > 0]
            near[pending], far[pending] = far[pending], 2 * far[pending]
        bracket, loose = np.sort([near, far], axis=0), {"fatol": 0.01, "xatol": 1e-4}
        found = find_root(excess, tuple(bracket), args=(rows, ends), tolerances=loose)
        edges = origin + np.exp(np.where(found.success, found.x, near))[:, None] * rays[rows]
        return edges[: len(points)], edges[len(points) :]

    def likeliest(self, copula: AveragedCopula) -> Floats:
        """Return the point (1, 2) at which the joint density in the data's units is highest."""
        angles = self._angles
        return self.points(
            angles[[self._log_density(copula, self._tails(angles, self.p)).argmax()]]
        )

    def sample(self, copula: AveragedCopula, size: int) -> tuple[Floats, Floats]:
        """Return points spread over the likely stretch, and the chance of lying nearest to each.

        That is the distribution of an observation, given that it lies on the curve.
        """
        angles = self._angles
        inner, q, outer = (self._tails(angles, self.p * _NEARBY**power) for power in (0.5, 0, -0.5))
        along, across = np.gradient(q, axis=0), outer - inner
        areas = np.abs(along[:, 0] * across[:, 1] - along[:, 1] * across[:, 0])
        masses = np.exp(self._log_copula(copula, q)) * areas + 1e-300
        totals = (masses.cumsum() - masses / 2) / masses.sum()
        first, last = np.interp([0.005, 0.995], totals, angles)
        cuts = np.linspace(first, last, size + 1)
        shares = np.diff(np.interp(cuts, angles, totals))
        return self.points((cuts[1:] + cuts[:-1]) / 2), shares / shares.sum()

    def _limits(self, levels: Floats, ends: Integers, alpha: float) -> Floats:
        """Return one end of the probability's interval at each point: 1 lower, and 2 upper."""
        rows = self.chances.rows(dict(zip(self.sides, levels.T, strict=True)), {})
        found = (limits(*self.dependence.conditional(row, self.m, {}), alpha) for row, _ in rows)
        return np.array([each[end] for each, end in zip(found, ends, strict=True)])

    @cached_property
    def _angles(self) -> Floats:
        return np.linspace(0, 90, _FINE)

    def _tails(self, angles: Floats, p: float) -> Floats:
        """Return the curve as tail probabilities (n, 2)."""
        if self.m == 2:
            rays = np.sin(np.radians(np.column_stack([90 - angles, angles]))) ** _CROWDING
            start, rays = (
                np.full(rays.shape, _EDGE * min(1.0, -np.log(p))),
                rays / rays.max(axis=1, keepdims=True),
            )
        else:  # here one level gives way by becoming too high to matter
            odds = np.log(_EDGE) * (angles / 45 - 1)
            start = np.maximum(np.column_stack([-odds, odds]), 0.0)
            rays = np.ones(start.shape)

        def tails(reach: Floats, i: Integers) -> Floats:
            return np.exp(-start[i] - reach[:, None] * rays[i])

        return tails(self._solve(tails, len(angles), p, 1 - np.log(p)), np.arange(len(angles)))

    def _solve(
        self, tails: Callable[[Floats, Integers], Floats], count: int, p: float, most: float
    ) -> Floats:
        """Return the depth at which each of `count` paths reaches `p`, or NaN if it does not."""

        def excess(depth: Floats, i: Integers) -> Floats:
            return np.log(self._probability(tails(depth, i)) + 1e-300) - np.log(p)

        if not count:
            return np.empty(0)
        found = find_root(
            excess, (0.0, most), args=(np.arange(count),), tolerances={"xatol": 1e-10}
        )
        return np.where(found.success, found.x, np.nan)

    def _probability(self, q: Floats) -> Floats:
        order = np.argsort(self.sides)
        both = self.dependence.estimator(Event(tuple(sorted(self.sides)))).estimate(q[:, order])
        return both if self.m == 2 else q.sum(axis=1) - both

    def _levels(self, q: Floats) -> Floats:
        margins = self.chances.margins
        return np.column_stack(
            [margins[j].level(each) for j, each in zip(self.sides, q.T, strict=True)]
        )

    def _chances(self, levels: Floats) -> Floats:
        margins = self.chances.margins
        return np.column_stack(
            [margins[j].chance(x) for j, x in zip(self.sides, levels.T, strict=True)]
        )

    def _log_copula(self, copula: AveragedCopula, q: Floats) -> Floats:
        return np.asarray(copula.logpdf(np.where(np.array(self.sides) >= 0, 1 - q, q)))

    def _log_density(self, copula: AveragedCopula, q: Floats) -> Floats:
        """Return the joint log density in the data's units."""
        milder, rarer = (expit(logit(q) + step) for step in (_DENSITY_STEP, -_DENSITY_STEP))
        widths = np.abs(self._levels(rarer) - self._levels(milder))
        # A heap, such as dry days, has no density: it is spread over the usual width instead.
        widths = np.maximum(widths, np.median(widths, axis=0) / 2 + 1e-300)
        return np.asarray(
            self._log_copula(copula, q) + np.log((milder - rarer) / widths).sum(axis=1)
        )
