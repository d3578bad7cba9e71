"""The likelihood of one sample, with the views of it that the search needs."""

from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from gmcop._kernels.likelihood import Likelihood
from gmcop._types import Floats, Integers
from gmcop.data.sample import Sample
from gmcop.fitting.latent import split_covariances

_MIN_JITTERED_ROWS = 2000
_MAX_JITTERED_ROWS = 200_000


class Surface:
    """The distinct rows of a table of pseudo-observations, sorted, with their total weights.

    The search sees nothing else, so neither the order of the rows nor the choice between integer
    weights and repeated rows can change a fit.
    """

    def __init__(self, u: Floats, weights: Floats, *, ranked: bool) -> None:
        first, self.place = _distinct_rows(u)
        self.u = u.take(first, axis=0)
        self.weights = np.bincount(self.place, weights)
        self.ranked = ranked
        self.likelihood = Likelihood(self.u, self.weights)

    @classmethod
    def of(cls, sample: Sample) -> Self:
        """Return the surface of a sample. Row i of the sample is row ``place[i]`` here."""
        return cls(sample.u, sample.weights, ranked=not sample.uniform)

    def __len__(self) -> int:
        return len(self.u)

    @cached_property
    def scores(self) -> Floats:
        """The normal scores, with zero where a value is missing."""
        return np.nan_to_num(ndtri(self.u), copy=False)

    @cached_property
    def correlation(self) -> Floats:
        """A positive definite matrix close to the correlation of the normal scores."""
        step = 1 + len(self) // 50_000
        scores = self.scores[::step]
        scatter = np.einsum("na,nb->ab", scores * self.weights[::step, None], scores)
        ridge = 1e-6 * (np.diag(scatter) + 1.0)
        return split_covariances(scatter + np.diag(ridge))[1]

    def thinned(self, size: int, rng: np.random.Generator) -> "Surface":
        """Return `size` rows drawn by weight, one from each stretch of the first column."""
        totals = self.weights.cumsum()
        rows = totals.searchsorted((np.arange(size) + rng.random(size)) * (totals[-1] / size))
        return Surface(self.u.take(rows, axis=0, mode="clip"), np.ones(size), ranked=False)

    @cached_property
    def tie_cells(self) -> tuple[Floats, Floats] | None:
        """The centre and half-width of the ranks that each value shares; None without ties."""
        centres, radii = self.u.copy(), np.zeros_like(self.u)
        for column, centre, radius in zip(self.u.T, centres.T, radii.T, strict=True):
            seen = ~np.isnan(column)
            values, level = np.unique(column[seen], return_inverse=True)
            counts = np.bincount(level, self.weights[seen])
            scale = counts.sum() + 1.0
            if self.ranked:
                values = (counts.cumsum() - (counts - 1.0) / 2.0) / scale
            room = 0.999 * np.minimum(values, 1.0 - values)
            centre[seen] = values[level]
            radius[seen] = np.minimum(np.maximum(counts - 1.0, 0.0) / (2.0 * scale), room)[level]
        return (centres, radii) if radii.any() else None

    @property
    def tied_share(self) -> float:
        """The largest share of a column that one value takes, or zero without ties."""
        return 0.0 if self.tie_cells is None else 2.0 * float(self.tie_cells[1].max())

    @cached_property
    def jittered(self) -> "Surface | None":
        """Copies of the rows, of the same total weight, with each tie spread over its ranks."""
        if self.tie_cells is None:
            return None
        # A heavy row needs many copies, or it stays a point on which a component can sit.
        wanted = max(_MIN_JITTERED_ROWS, min(self.weights.sum(), _MAX_JITTERED_ROWS))
        copies = np.ceil(self.weights * (wanted / self.weights.sum()) - 1e-9).astype(np.int64)
        copies = np.maximum(copies, 1)
        rows = np.repeat(np.arange(len(self)), copies)
        return Surface(self._spread(rows), (self.weights / copies)[rows], ranked=False)

    def without_repeats(self) -> "Surface":
        """Return the rows with their ties spread, and none heavier than a typical one."""
        weights = np.minimum(self.weights, np.quantile(self.weights, 0.9, method="lower"))
        return Surface(self._spread(np.arange(len(self))), weights, ranked=False)

    def _spread(self, rows: Integers) -> Floats:
        centres, radii = self.tie_cells or (self.u, np.zeros_like(self.u))
        shifts = np.random.default_rng(0).uniform(-1.0, 1.0, (len(rows), self.u.shape[1]))
        return centres[rows] + radii[rows] * shifts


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
