"""The likelihood surface of one sample, with the views of it that the search needs."""

import copy
from functools import cached_property, reduce
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from gmcop._kernels.batches import Intervals
from gmcop._kernels.dispatch import map_columns
from gmcop._kernels.likelihood import Likelihood
from gmcop._types import Booleans, Floats, Integers
from gmcop.data.sample import Sample
from gmcop.data.ties import Ends
from gmcop.distributions._latent import Mixture, Rows
from gmcop.fitting.latent import posterior_probabilities, split_covariances

_MIN_JITTERED_ROWS = 2000
_MAX_JITTERED_ROWS = 100_000
# A cell may hold this many times the rows that a fit expects, since the fit may lack a tail.
_SURPLUS = 3.0
# A row whose copies are this share of a column's tie has that value to itself.
_ALONE = 0.9
# Climbs explore with lattices this many times smaller than those of the final one.
_ROUGH = 16
_QUARTILE_RANGE = 1.349
_SURFACES: "WeakKeyDictionary[Sample, Surface]" = WeakKeyDictionary()


class Jittered(NamedTuple):
    """Rows with their ties broken: their likelihood, the row that each copies, and its weight."""

    likelihood: Likelihood
    rows: Integers
    weights: Floats


class Surface:
    """The distinct rows of a table of pseudo-observations, sorted, with their total weights.

    The search sees nothing else, so neither the order of the rows nor the choice between integer
    weights and repeated rows can change a fit. `resampled` marks rows drawn with replacement.
    `ends` gives the intervals over which cells are integrated.
    """

    def __init__(
        self,
        u: Floats,
        weights: Floats,
        *,
        ranked: bool,
        resampled: bool = False,
        ends: Ends | None = None,
    ) -> None:
        first, self.place = distinct_rows(u if ends is None else np.hstack(ends))
        self.u = u.take(first, axis=0)
        self.weights = np.asarray(np.bincount(self.place, weights), dtype=float)
        self.ranked, self.resampled, self.intervals = ranked, resampled, None
        if ends is not None:
            self.intervals = Intervals.of(ends.lower[first], ends.upper[first], self.weights)
            self.u[self.intervals.upper - self.intervals.lower == 1] = np.nan  # says nothing

    @staticmethod
    def of(sample: Sample, *, resampled: bool = False) -> "Surface":
        """Return the surface of a sample, which all of its models share."""
        surface = _SURFACES.get(sample)
        if surface is None or surface.resampled != resampled:
            surface = _SURFACES[sample] = Surface(
                sample.u,
                sample.weights,
                ranked=not sample.uniform,
                resampled=resampled,
                ends=sample.ends,
            )
        return surface

    @cached_property
    def likelihood(self) -> Likelihood:
        """The objective: the weighted log-likelihood of the rows."""
        return Likelihood(self.u, self.weights, intervals=self.intervals)

    @cached_property
    def points(self) -> Likelihood:
        """The likelihood with each interval taken at its middle."""
        return self.likelihood if self.intervals is None else Likelihood(self.u, self.weights)

    @property
    def is_exact(self) -> bool:
        """Whether no row has three or more intervals, which take a lattice."""
        return self.intervals is None or self.intervals.is_exact

    @property
    def rough(self) -> "Surface":
        """The same rows with a cheaper likelihood, whose maxima lie close to this one's."""
        return self if self.is_exact else self._rough

    @cached_property
    def _rough(self) -> "Surface":
        return self.coarser(_ROUGH)

    def coarser(self, factor: int) -> "Surface":
        """Return the same rows with lattices smaller by a power of two."""
        if self.intervals is None or self.is_exact:
            return self
        other = copy.copy(self)
        other.intervals = self.intervals.coarser(factor)
        for name in ("likelihood", "jittered", "_rough"):
            vars(other).pop(name, None)
        return other

    def reweighted(self, rows: Integers, weights: Floats) -> "Surface":
        """Return the surface of some of these distinct rows, with other weights."""
        own = self.intervals
        ends = None if own is None else Ends(own.lower[rows], own.upper[rows])
        return Surface(self.u[rows], weights, ranked=False, ends=ends)

    @cached_property
    def can_spike(self) -> Booleans:
        """Marks the rows whose likelihood has no bound: all but those with one point at most."""
        if self.intervals is None:
            return np.ones(len(self), dtype=bool)
        n_points = (~self.intervals.tied & ~np.isnan(self.u)).sum(axis=1)
        return (n_points > 1) | ~self.intervals.tied_rows

    def posteriors(self, mixture: Mixture, latent: Floats) -> Floats:
        """Return each component's probability (n, k) given each distinct row."""
        if self.intervals is None:
            return posterior_probabilities(mixture, latent)
        posterior, points = self.likelihood.interval_posteriors(*mixture), ~self.intervals.tied_rows
        if points.any():
            posterior[points] = posterior_probabilities(mixture, latent[points])
        return posterior

    def by_row(self, mixture: Mixture) -> Rows:
        """Evaluate a mixture's copula at the rows as they were given, with their repeats."""
        distinct = mixture.at_rows(self.likelihood)
        return Rows(distinct.log_density[self.place], distinct.latent[self.place])

    def __len__(self) -> int:
        return len(self.u)

    @cached_property
    def correlation(self) -> Floats:
        """A positive definite matrix close to the correlation of the normal scores."""
        step = 1 + len(self) // 50_000
        scores = normal_scores(self.u[::step])
        scatter = np.einsum("na,nb->ab", scores * self.weights[::step, None], scores)
        ridge = 1e-6 * (np.diag(scatter) + 1.0)
        return split_covariances(scatter + np.diag(ridge))[1]

    def score_moments(self, rows: slice) -> tuple[Floats, Floats]:
        """Return the normal scores of some rows and their squares, as means over any interval."""
        scores = normal_scores(self.u[rows])
        if (own := self.intervals) is None:
            return scores, scores**2
        quarter = (own.upper[rows] - own.lower[rows]) / 4
        ranges = normal_scores(own.upper[rows] - quarter) - normal_scores(own.lower[rows] + quarter)
        return scores, scores**2 + (ranges / _QUARTILE_RANGE) ** 2

    def sampled(self, most: int, rng: np.random.Generator) -> tuple[Integers, Floats]:
        """Return at most about `most` rows, outlying ones first, with weights that undo that."""
        if len(self) <= most:
            return np.arange(len(self)), self.weights
        tails = reduce(np.fmin, (np.minimum(u, 1.0 - u) for u in self.u.T), np.full(len(self), 0.5))
        chances = self.weights / np.sqrt(tails)
        chances = np.minimum(chances * (most / chances.sum()), 1.0)
        rows = np.flatnonzero(np.diff(np.floor(chances.cumsum() + rng.random()), prepend=0.0))
        weights = self.weights[rows] / chances[rows]
        return rows, weights * (self.weights.sum() / weights.sum())

    @cached_property
    def tied_share(self) -> float:
        """The largest share of a column that one rank stands for, or zero without such ties."""
        if self.weights.max() <= 1.0 and all(map_columns(_has_no_ties, self.u)):
            return 0.0
        return 2.0 * max(float(radii.max()) for _, radii in self._cells)

    @cached_property
    def jittered(self) -> Jittered:
        """Copies of the rows, of the same total weight, with each tie spread over its ranks."""
        total = self.likelihood.total_weight
        if len(self) > _MAX_JITTERED_ROWS:
            rows = self._draw(_MAX_JITTERED_ROWS, np.random.default_rng(0))
            weights = np.full(len(rows), total / len(rows))
        else:
            # A heavy row needs many copies, or it stays a point on which a component can sit.
            wanted = max(_MIN_JITTERED_ROWS, min(total, _MAX_JITTERED_ROWS))
            copies = np.maximum(np.ceil(self.weights * (wanted / total) - 1e-9), 1.0)
            copies[~self.can_spike] = 1.0
            rows = np.repeat(np.arange(len(self)), copies.astype(np.int64))
            weights = (self.weights / copies)[rows]
        u, intervals = self._spread(rows)
        return Jittered(Likelihood(u, intervals=intervals), rows, weights)

    def surplus(self, log_density: Floats) -> Floats:
        """Return the share of each row's copies that rounding cannot explain.

        `log_density` is a sound fit's at each row, which says how many rows its cell should hold.
        """
        total = self.likelihood.total_weight
        widths = [
            np.where(np.isnan(at), 1.0, 2.0 * radii + 1.0 / total) for at, radii in self._cells
        ]
        if (own := self.intervals) is not None:
            widths = list(np.where(own.tied, own.upper - own.lower, np.transpose(widths)).T)
        expected = total * np.exp(log_density + np.log(widths).sum(axis=0))
        # Rounding gives other rows the same values too. A stuck sensor's row has them to itself.
        expected[self.weights > _ALONE * total * np.min(widths, axis=0)] = 0.0
        typical = np.quantile(self.weights, 0.9, method="lower")
        shares = 1.0 - np.maximum(_SURPLUS * expected, typical) / self.weights
        return np.where(self.can_spike, np.maximum(shares, 0.0), 0.0)

    def without(self, shares: Floats) -> "Surface":
        """Return the rows with ties spread, and these shares of the rows' weights removed."""
        _, rows, weights = self.jittered
        u, own = self._spread(rows)
        ends = None if own is None else Ends(own.lower, own.upper)
        return Surface(u, weights * (1.0 - shares[rows]), ranked=False, ends=ends).rough

    def _draw(self, size: int, rng: np.random.Generator) -> Integers:
        """Return rows at even steps, so that only a row heavier than a step comes twice."""
        totals = self.weights.cumsum()
        places = (np.arange(size) + rng.random()) * (totals[-1] / size)
        return totals[:-1].searchsorted(places)

    def _spread(self, rows: Integers) -> tuple[Floats, Intervals | None]:
        rng = np.random.default_rng(0)
        u = np.column_stack(
            [
                centres[rows] + radii[rows] * rng.uniform(-1.0, 1.0, len(rows))
                for centres, radii in self._cells
            ]
        )
        return u, None if self.intervals is None else self.intervals.take(rows).at(u)

    @cached_property
    def _cells(self) -> list[tuple[Floats, Floats]]:
        cells = list(map_columns(self._cells_of, self.u))
        if self.intervals is not None:  # an interval needs no spreading
            for (_, radii), tied in zip(cells, self.intervals.tied.T, strict=True):
                radii[tied] = 0.0
        return cells

    def _cells_of(self, column: Floats) -> tuple[Floats, Floats]:
        """Return the centre and half-width of the ranks that each row shares, or NaN and 0."""
        values, level = np.unique(column, return_inverse=True)
        counts = np.bincount(level, self.weights)
        seen = ~np.isnan(values)
        scale = counts[seen].sum() + 1.0
        centres = values
        if self.ranked and self.intervals is None:  # with intervals, ranks are average ones already
            centres = (counts.cumsum() - (counts - 1.0) / 2.0) / scale
        room = 0.999 * np.minimum(centres, 1.0 - centres)
        radii = np.minimum(np.maximum(counts - 1.0, 0.0) / (2.0 * scale), room)
        return np.where(seen, centres, np.nan)[level], np.where(seen, radii, 0.0)[level]


def normal_scores(u: Floats) -> Floats:
    """Return the standard normal quantiles of `u`, with zero where a value is missing."""
    return np.where(np.isnan(u), 0.0, ndtri(u))


def _has_no_ties(column: Floats) -> bool:
    return bool(np.diff(np.sort(column)).all())


def distinct_rows(u: Floats) -> tuple[Integers, Integers]:
    """Return one row for each distinct value, in sorted order, and each row's place among them."""
    order = u[:, 0].argsort()
    leading = u[order, 0]
    new = np.ones(len(u), dtype=bool)
    if not (leading[1:] > leading[:-1]).all():
        keys = np.nan_to_num(u, nan=2.0)
        order = np.lexsort(keys.T[::-1])
        keys = keys.take(order, axis=0)
        new[1:] = (keys[1:] != keys[:-1]).any(axis=1)
    place = np.empty(len(u), dtype=np.int64)
    place[order] = new.cumsum() - 1
    return order[new], place
