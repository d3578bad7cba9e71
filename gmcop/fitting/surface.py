"""The likelihood surface of one sample, with the views of it that the search needs."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from gmcop._kernels.dispatch import map_columns
from gmcop._kernels.likelihood import Likelihood
from gmcop._types import Floats, Integers
from gmcop.data.sample import Sample
from gmcop.distributions._latent import Mixture, Rows
from gmcop.fitting.latent import split_covariances

_MIN_JITTERED_ROWS = 2000
_MAX_JITTERED_ROWS = 100_000
# A cell may hold this many times the rows that a fit expects, since the fit may lack a tail.
_SURPLUS = 3.0
# A row whose copies are this share of a column's tie has that value to itself.
_ALONE = 0.9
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
    """

    def __init__(
        self, u: Floats, weights: Floats, *, ranked: bool, resampled: bool = False
    ) -> None:
        first, self.place = _distinct_rows(u)
        self.u = u.take(first, axis=0)
        self.weights = np.asarray(np.bincount(self.place, weights), dtype=float)
        self.ranked, self.resampled = ranked, resampled
        self.likelihood = Likelihood(self.u, self.weights)

    @staticmethod
    def of(sample: Sample) -> "Surface":
        """Return the surface of a sample, which all of its models share."""
        if (surface := _SURFACES.get(sample)) is None:
            surface = _SURFACES[sample] = Surface(
                sample.u, sample.weights, ranked=not sample.uniform
            )
        return surface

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

    def thinned(self, size: int, rng: np.random.Generator) -> "Surface":
        """Return `size` rows drawn by weight, one from each stretch of the first column."""
        return Surface(self.u[self._draw(size, rng)], np.ones(size), ranked=False)

    @cached_property
    def tied_share(self) -> float:
        """The largest share of a column that one value takes, or zero without ties."""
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
            rows = np.repeat(np.arange(len(self)), copies.astype(np.int64))
            weights = (self.weights / copies)[rows]
        return Jittered(Likelihood(self._spread(rows)), rows, weights)

    def surplus(self, log_density: Floats) -> Floats:
        """Return the share of each row's copies that rounding cannot explain.

        `log_density` is a sound fit's at each row, which says how many rows its cell should hold.
        """
        total = self.likelihood.total_weight
        widths = [
            np.where(np.isnan(at), 1.0, 2.0 * radii + 1.0 / total) for at, radii in self._cells
        ]
        expected = total * np.exp(log_density + np.log(widths).sum(axis=0))
        # Rounding gives other rows the same values too. A stuck sensor's row has them to itself.
        expected[self.weights > _ALONE * total * np.min(widths, axis=0)] = 0.0
        typical = np.quantile(self.weights, 0.9, method="lower")
        return np.maximum(1.0 - np.maximum(_SURPLUS * expected, typical) / self.weights, 0.0)

    def without(self, shares: Floats) -> Likelihood:
        """Return the likelihood with ties spread, and these shares of the rows' weights removed."""
        _, rows, weights = self.jittered
        return Likelihood(self._spread(rows), weights * (1.0 - shares[rows]))

    def _draw(self, size: int, rng: np.random.Generator) -> Integers:
        """Return rows at even steps, so that only a row heavier than a step comes twice."""
        totals = self.weights.cumsum()
        places = (np.arange(size) + rng.random()) * (totals[-1] / size)
        return totals[:-1].searchsorted(places)

    def _spread(self, rows: Integers) -> Floats:
        rng = np.random.default_rng(0)
        return np.column_stack(
            [
                centres[rows] + radii[rows] * rng.uniform(-1.0, 1.0, len(rows))
                for centres, radii in self._cells
            ]
        )

    @cached_property
    def _cells(self) -> list[tuple[Floats, Floats]]:
        return list(map_columns(self._cells_of, self.u))

    def _cells_of(self, column: Floats) -> tuple[Floats, Floats]:
        """Return the centre and half-width of the ranks that each row shares, or NaN and 0."""
        values, level = np.unique(column, return_inverse=True)
        counts = np.bincount(level, self.weights)
        seen = ~np.isnan(values)
        scale = counts[seen].sum() + 1.0
        centres = (counts.cumsum() - (counts - 1.0) / 2.0) / scale if self.ranked else values
        room = 0.999 * np.minimum(centres, 1.0 - centres)
        radii = np.minimum(np.maximum(counts - 1.0, 0.0) / (2.0 * scale), room)
        return np.where(seen, centres, np.nan)[level], np.where(seen, radii, 0.0)[level]


def normal_scores(u: Floats) -> Floats:
    """Return the standard normal quantiles of `u`, with zero where a value is missing."""
    return np.where(np.isnan(u), 0.0, ndtri(u))


def _has_no_ties(column: Floats) -> bool:
    return bool(np.diff(np.sort(column)).all())


def _distinct_rows(u: Floats) -> tuple[Integers, Integers]:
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
