"""Refitting a model to resamples, and intervals from the refits."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import as_generator, check_choice, check_count, check_fraction, check_levels
from gmcop._parallel import check_workers, run_tasks
from gmcop._types import Floats, Seed
from gmcop._warn import warn
from gmcop.data.resampling import Block, Resampler
from gmcop.data.sample import Sample
from gmcop.distributions._inputs import Columns, Tail
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import FitError, FitWarning
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.search import Found, Search
from gmcop.fitting.surface import Surface
from gmcop.inference.alignment import Aligner
from gmcop.inference.fit import Fit
from gmcop.inference.intervals import Function, evaluate
from gmcop.inference.simulation import simulate_like

_KINDS = ("nonparametric", "parametric", "block")
_MAX_COUNT = 100_000
_STARTS_PER_COMPONENT = 12
_WARM_STARTS = 6
_RESCUE_STARTS = 6
# Irregular refits are kept, and a share below this cannot set the end of a 90% interval.
_IRREGULAR_SHARE = 0.05


class Bootstrap:
    """The refits made by `GaussianMixtureCopulaResults.bootstrap`. Intervals are by percentiles.

    Attributes
    ----------
    kind : {"nonparametric", "parametric", "block"}
    block : int
        The rows in a block, which is 1 for the first two kinds.
    params : DataFrame
        A row for each resample that was fitted, with components labelled as in the fit.
    statuses : Series
        For every resample, its `SearchSummary.status` or "failed".
    """

    def __init__(
        self,
        layout: Parameterisation,
        estimate: Floats,
        kind: str,
        block: int,
        refits: list[tuple[str, Floats | None]],
    ) -> None:
        self._layout, self._estimate, self.kind, self.block = layout, estimate, kind, block
        statuses = [status for status, _ in refits]
        self.statuses = pd.Series(statuses, name="status").rename_axis("resample")
        self.params = pd.DataFrame(
            np.array([params for _, params in refits if params is not None]),
            self.statuses.index[self.statuses != "failed"],
            list(layout.labels),
        )

    def __repr__(self) -> str:
        kind = f"blocks of {self.block}" if self.kind == "block" else self.kind
        return f"<Bootstrap: {len(self.statuses)} resamples, {kind}; {_counted(self.statuses)}>"

    @property
    def n_failed(self) -> int:
        """The resamples that could not be fitted, and so are left out."""
        return len(self.statuses) - len(self.params)

    @cached_property
    def copulas(self) -> tuple[GaussianMixtureCopula, ...]:
        """The copula of each row of `params`."""
        return tuple(map(self._layout.copula, self.params.to_numpy()))

    @property
    def bse(self) -> pd.Series:
        """The standard deviation of each parameter over the refits."""
        return self.params.std()

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of the parameters over the refits."""
        return self.params.cov()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each parameter's interval, as columns 0 and 1."""
        return pd.DataFrame(_limits(self.params.to_numpy(), alpha).T, self.params.columns)

    def interval(self, function: Function, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return any function of the copula, with its interval.

        Parameters
        ----------
        function : callable
            Takes a `GaussianMixtureCopula`, and returns a number, an array, a dict, a Series or a
            DataFrame.
        alpha : float
            The probability with which an interval misses.

        Returns
        -------
        DataFrame
            Columns estimate (from the fit itself), lower and upper, with a row for each value.
        """
        check_fraction(alpha, "alpha")
        estimate = evaluate(function, self._layout.copula(self._estimate))
        values = [evaluate(function, copula) for copula in self.copulas]
        if not all(each.index.equals(estimate.index) for each in values):
            raise ValueError("function must return the same shape and labels for every copula")
        replicates = np.array(values)
        if undefined := np.isnan(replicates[:, estimate.notna()]).any(axis=1).sum():
            warn(
                f"function gave NaN for {undefined} of {len(values)} refits, so the limits of "
                "those values are NaN too; make it return a number or an infinity",
                FitWarning,
            )
        lower, upper = _limits(replicates, alpha)
        return pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper})

    def chi(
        self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return χ(r) with its interval, in the form of the fit's own `chi`."""
        return self.interval(
            lambda c: _by_level(r, c.chi(r, columns=columns, tail=tail)), alpha=alpha
        )

    def eta(
        self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return η(r) with its interval, in the form of the fit's own `eta`."""
        return self.interval(
            lambda c: _by_level(r, c.eta(r, columns=columns, tail=tail)), alpha=alpha
        )


@dataclass(frozen=True)
class _Refit:
    """One task: draw a resample from a seed, and return its status and aligned parameters."""

    sample: Sample
    source: Resampler | GaussianMixtureCopula
    layout: Parameterisation
    warm_starts: Floats
    n_starts: int
    aligner: Aligner

    def __call__(self, seed: np.random.SeedSequence) -> tuple[str, Floats | None]:
        rng = np.random.default_rng(seed)
        resample = self._draw(rng)
        found = self._fit(resample, rng) if _varies(resample) else None
        if found is None:
            return "failed", None
        return found.summary.status, self.aligner.params(found.best.x)

    def _draw(self, rng: np.random.Generator) -> Sample:
        if isinstance(self.source, GaussianMixtureCopula):
            return simulate_like(self.sample, self.source, rng)
        # As weights, copies of a row stay one row under any tie rule, and the guard against
        # spikes can see a component that sits on them.
        weights = self.source.weights(1, rng)[0]
        return replace(self.sample, weights=weights, weighted=True).take(weights > 0)

    def _fit(self, resample: Sample, rng: np.random.Generator) -> Found | None:
        surface = Surface.of(resample, resampled=isinstance(self.source, Resampler))
        search = Search(surface, rng=rng, n_starts=self.n_starts or _RESCUE_STARTS)
        fits = []
        with suppress(FitError):
            fits.append(search.climb(self.layout, self.warm_starts))
        # On rounded data every climb can end in a spike, and only a search gets round the ties.
        if self.n_starts or not fits:
            with suppress(FitError):
                fits.append(search.fit(self.layout))
        return max(fits, key=lambda found: found.best.value, default=None)


def run_bootstrap(
    fit: Fit,
    n_resamples: int,
    kind: str | None,
    block: Block,
    n_starts: int | None,
    rng: Seed,
    workers: dict[str, Any],
) -> Bootstrap:
    """Do the work of `GaussianMixtureCopulaResults.bootstrap`."""
    sample, layout = fit.sample, fit.layout
    n_resamples = check_count(n_resamples, "n_resamples", minimum=2, maximum=_MAX_COUNT)
    if kind is None:
        kind = "nonparametric" if block is None else "block"
    if check_choice(kind, "kind", _KINDS) != "block" and block is not None:
        raise ValueError(f"block is for kind='block', not {kind!r}")
    if n_starts is None:
        several = layout.k > 1 or layout.structure.factors is not None
        n_starts = _STARTS_PER_COMPONENT * min(max(layout.k - 1, several), 2)
    n_starts = check_count(n_starts, "n_starts", minimum=0, maximum=_MAX_COUNT)
    check_workers(workers["n_jobs"], workers["scheduler"])
    resampler = Resampler(sample, block="auto" if kind == "block" and block is None else block)
    refit = _Refit(
        sample,
        fit.copula if kind == "parametric" else resampler,
        layout,
        np.array([layout.to_coordinates(each) for each in fit.maxima[:_WARM_STARTS]]),
        n_starts,
        Aligner(layout, fit.params),
    )
    seeds = np.random.SeedSequence(as_generator(rng).integers(2**63)).spawn(n_resamples)
    refits = run_tasks(refit, seeds, label="Bootstrap", **workers)
    if sum(params is not None for _, params in refits) < 2:
        raise FitError(
            f"fewer than two of {n_resamples} resamples could be fitted; use fewer components or "
            "columns, or more starts"
        )
    result = Bootstrap(layout, fit.params, kind, resampler.block, refits)
    if result.n_failed or (result.statuses != "converged").mean() > _IRREGULAR_SHARE:
        warn(_caution(result), FitWarning)
    return result


def _by_level(r: ArrayLike, values: ArrayLike) -> pd.Series:
    return pd.Series(values, pd.Index(np.atleast_1d(check_levels(r)), name="r"))


def _caution(result: Bootstrap) -> str:
    kept = "failed ones are left out, which can narrow the intervals, and the others"
    text = (
        f"not every resample had an ordinary maximum ({_counted(result.statuses)}); "
        f"{kept if result.n_failed else 'all'} are kept. "
    )
    if (result.statuses == "redundant").mean() > _IRREGULAR_SHARE:
        text += (
            "A redundant refit only repeats a component, so the intervals of the components' own "
            "parameters can be far too narrow. "
        )
    return text + "Fewer components may be more stable"


def _varies(sample: Sample) -> bool:
    """Whether every column still has two different values."""
    return bool((np.fmax.reduce(sample.u) > np.fmin.reduce(sample.u)).all())


def _counted(statuses: pd.Series) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(statuses).most_common())


def _limits(replicates: Floats, alpha: float) -> Floats:
    """Return the order statistics (2, m) between which a further refit falls often enough."""
    size = len(replicates)
    outside = int(check_fraction(alpha, "alpha") / 2.0 * (size + 1) + 1e-9)
    if outside < 1:
        warn(
            f"{size} refits are too few for alpha={alpha:g}, so the interval is their whole range "
            f"and still too narrow; use n_resamples={np.ceil(2.0 / alpha):.0f} or more",
            FitWarning,
        )
    place = max(outside - 1, 0)
    limits = np.sort(replicates, axis=0)[[place, size - 1 - place]]
    return np.where(np.isnan(replicates).any(axis=0), np.nan, limits)
