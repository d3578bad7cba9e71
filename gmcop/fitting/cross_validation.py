"""The log-likelihood of rows that a fit has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from gmcop._arguments import as_generator
from gmcop._parallel import run_tasks
from gmcop._types import Floats, Seed
from gmcop.data.ranks import rank_columns
from gmcop.data.sample import Sample
from gmcop.data.ties import Ends
from gmcop.exceptions import DataError, FitError
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.search import Search
from gmcop.fitting.surface import Surface
from gmcop.limits import MAX_ROWS


class Folds:
    """A split of a sample's observations into parts of nearly equal size.

    Whole weights count as repeated rows, so one row's weight may be shared among several parts.
    """

    def __init__(self, sample: Sample, count: int, *, contiguous: bool, rng: Seed) -> None:
        if count > len(sample):
            raise ValueError(f"folds must be at most the {len(sample)} rows, not {count}")
        self.sample, self.count = sample, count
        if (sample.weights % 1 == 0).all() and sample.nobs <= MAX_ROWS:
            self._rows = np.arange(len(sample)).repeat(sample.weights.astype(np.int64))
            self._weights = np.ones(len(self._rows))
        else:
            self._rows, self._weights = np.arange(len(sample)), sample.weights
        self._parts = np.arange(len(self._rows)) * count // len(self._rows)
        if not contiguous:
            as_generator(rng).shuffle(self._parts)

    def weights(self, fold: int, *, held_out: bool) -> Floats:
        """Return each row's weight inside a fold, or outside it."""
        inside = (self._parts == fold) == held_out
        totals = np.bincount(self._rows[inside], self._weights[inside], len(self.sample))
        return totals.astype(np.float64, copy=False)

    def split(self, fold: int) -> tuple[Sample, Floats]:
        """Return the other rows, ranked among themselves, and every row's place on their scale.

        A fit can put a sharp edge between two neighbouring ranks. Ranks among all the rows would
        move some held-out rows across it, so they are interpolated between the training ranks.
        """
        sample, weights = self.sample, self.weights(fold, held_out=False)
        kept = weights > 0
        before = sample.u[kept]
        for name, column in zip(sample.names, before.T, strict=True):
            if not np.fmax.reduce(column) > np.fmin.reduce(column):
                raise DataError(
                    f"column {name!r} has fewer than two different values outside fold {fold + 1} "
                    f"of {self.count}; use more folds, shuffled ones, or leave the column out"
                )
        train = replace(sample, weights=weights).take(kept)
        if sample.uniform:
            return train, sample.u
        if sample.ties == "random":  # keep the order in which the ties were first broken
            train = replace(train, u=rank_columns(before, train.weights, "average", 0))
        placed = np.empty_like(sample.u)
        for j, (old, new) in enumerate(zip(before.T, train.u.T, strict=True)):
            placed[:, j] = _carried(sample.u[:, j], old, new)
        return train, placed

    def held_out(self, fold: int) -> tuple[Sample, Surface]:
        """Return the other rows, and the surface of a fold's own rows on their scale."""
        (train, placed), weights = self.split(fold), self.weights(fold, held_out=True)
        rows, kept = weights > 0, self.weights(fold, held_out=False) > 0
        whole, moved = self.sample.ends, train.ends or Ends(train.u, train.u)
        if whole is None:
            return train, Surface(placed[rows], weights[rows], ranked=False)
        ends = Ends(whole.lower[rows], whole.upper[rows])
        for j in range(train.dim):
            old = np.concatenate([end[kept, j] for end in whole])
            new = np.concatenate([end[:, j] for end in moved])
            for end in ends:
                end[:, j] = _carried(end[:, j], old, new)
        return train, Surface((ends.lower + ends.upper) / 2, weights[rows], ranked=False, ends=ends)


def _carried(levels: Floats, old: Floats, new: Floats) -> Floats:
    """Return levels on another scale, from where the same rows lie on the old one and the new."""
    inside = (new > 0) & (new < 1)
    knots, first = np.unique(old[inside], return_index=True)
    return np.interp(levels, np.r_[0.0, knots, 1.0], np.r_[0.0, np.sort(new[inside][first]), 1.0])


@dataclass(frozen=True)
class _ScoreFold:
    """One task: fit one structure's models without a fold, and return their scores on it."""

    folds: Folds
    rng: Seed
    n_starts: int | None

    def __call__(self, task: tuple[int, Sequence[Parameterisation]]) -> list[float]:
        fold, layouts = task
        train, unseen = self.folds.held_out(fold)
        search = Search(Surface.of(train), rng=self.rng, n_starts=self.n_starts)
        scores = [np.nan] * len(layouts)
        for i, layout in enumerate(layouts):
            if layout.min_rows <= train.nobs:
                try:
                    mixture = layout.mixture(search.fit(layout).params)
                except FitError:
                    break
                scores[i] = mixture.log_likelihood(unseen.likelihood)
        return scores


def cross_validate(
    folds: Folds,
    layouts: Sequence[Parameterisation],
    *,
    rng: Seed,
    n_starts: int | None,
    **workers: Any,
) -> Floats:
    """Return the held-out log-likelihoods (models, folds), NaN where a model cannot be fitted.

    Every fold has a search of its own: starting from the fit to all the rows would leak them.
    """
    chains = [list(chain) for _, chain in groupby(layouts, lambda layout: layout.structure)]
    tasks = [(fold, chain) for fold in range(folds.count) for chain in chains]
    scores = run_tasks(_ScoreFold(folds, rng, n_starts), tasks, label="Cross-validating", **workers)
    return np.concatenate(scores).reshape(folds.count, -1).T
