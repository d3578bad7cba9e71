"""Tests of the number of components and of the fit, by the parametric bootstrap."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gmcop._arguments import as_generator, check_count
from gmcop._parallel import check_workers, run_tasks
from gmcop._types import Floats, Seed
from gmcop._warn import warn
from gmcop.data.resampling import serial_dependence
from gmcop.data.sample import Sample, prepare_sample
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import DataWarning, FitError, FitWarning
from gmcop.fitting.candidates import describe
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.search import Search, check_starts
from gmcop.fitting.structure import Structure, as_structure
from gmcop.fitting.surface import Surface
from gmcop.inference.discrepancy import discrepancies, term_labels
from gmcop.inference.fit import Fitted, as_fit
from gmcop.inference.simulation import simulate_like
from gmcop.limits import check_components

Statistic: TypeAlias = Callable[[Sample, np.random.Generator], Floats]

_MAX_RESAMPLES = 100_000
# Serial dependence is reported when it is beyond doubt, and strong enough to matter.
_SERIAL_P_VALUE = 1e-3
_SERIAL_CORRELATION = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapTest:
    """The outcome of `lr_test` or `gof_test`.

    Attributes
    ----------
    name : str
    statistic : float
    pvalue : float
        The share of statistics, the data's own included, that are at least as large as the data's.
    replicates : ndarray
        The statistic of each table simulated under the null hypothesis.
    terms : DataFrame
        The parts whose sum is the statistic, each with a p-value that is not corrected for their
        number. For `gof_test` they show which columns the model fits worst.
    notes : tuple of str
        The warnings that were raised.
    """

    name: str
    statistic: float
    pvalue: float
    replicates: Floats
    terms: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        size = len(self.replicates)
        text = f"statistic {self.statistic:.4g}, p-value {self.pvalue:.3g} from {size} resamples"
        if self.statistic > self.replicates.max():
            text += ", the least that so many can give"
        lines = [self.name, text, *(f"Caution: {note}." for note in self.notes)]
        return "\n".join(textwrap.fill(line, 100) for line in lines)


def lr_test(
    data: Any,
    null: int = 1,
    alternative: int | None = None,
    *,
    structure: Structure | str | None = None,
    n_resamples: int = 199,
    ties: str = "auto",
    uniform: bool = False,
    weights: Any = None,
    missing: str = "marginalize",
    rng: Seed = 0,
    n_starts: int | None = None,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> BootstrapTest:
    """Test a number of components against a larger one, by twice the gain in log-likelihood.

    The statistic has no χ² limit. It is compared with those of tables drawn from the smaller fit,
    which have the data's size, ties and missing values, and are searched as hard as the data.

    Parameters
    ----------
    data : DataFrame or array_like of shape (n, d)
        Independent rows.
    null, alternative : int
        The two numbers of components. By default `alternative` is one more than `null`.
    structure, ties, uniform, weights, missing
        As in `GaussianMixtureCopulaModel`, for both models.
    n_resamples : int
        Tables to simulate. The p-value is at least 1 / (n_resamples + 1).
    rng, n_starts, n_jobs, scheduler, progress
        As in `select`. Fewer starts save time and keep the level, but can lose power.

    Warns
    -----
    DataWarning
        If the rows are serially dependent.
    FitWarning
        If some simulated tables could not be fitted.

    See Also
    --------
    gof_test, select

    References
    ----------
    McLachlan, G. J. (1987). Applied Statistics 36, 318-324.

    Examples
    --------
    >>> import gmcop
    >>> u = gmcop.families.LogisticCopula(0.4).rvs(500, rng=0)
    >>> gmcop.lr_test(u, 1, 2, n_resamples=19, n_starts=4).pvalue
    0.05
    """
    null = check_count(null, "null")
    alternative = check_count(
        null + 1 if alternative is None else alternative, "alternative", minimum=null + 1
    )
    bootstrap = _Bootstrap(n_resamples, n_starts, n_jobs, scheduler, progress)
    sample = prepare_sample(
        data, ties=ties, uniform=uniform, weights=weights, missing=missing, rng=rng
    )
    larger = Parameterisation(sample.names, check_components(alternative), as_structure(structure))
    larger.check_usable(sample.nobs)
    smaller, generator = larger.nested()[null - 1], as_generator(rng)
    search = Search(Surface.of(sample), rng=generator, n_starts=n_starts)
    rival = describe(alternative, larger.structure.label)
    return bootstrap.test(
        f"Likelihood-ratio test of k={null} against {rival}",
        pd.Series(_likelihood_ratio(search, smaller, larger), ["likelihood ratio"]),
        _Replicate(
            sample, search.fit(smaller).copula, partial(_refitted_ratio, smaller, larger, n_starts)
        ),
        generator,
    )


def gof_test(
    fit: Fitted,
    *,
    n_resamples: int = 199,
    rng: Seed = 0,
    n_starts: int | None = None,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> BootstrapTest:
    """Test whether the data could have come from the fitted model.

    The statistic compares joint counts with the model's, at levels from 0.02 to 0.98, for each
    pair of columns and for all together. Equal values are never parted, and a row counts wherever
    it is observed. The model is fitted afresh to each table drawn from it. Passing the test says
    nothing about levels beyond the data.

    Parameters
    ----------
    fit : GaussianMixtureCopulaResults or Selection
        A fit to independent rows. A selection stands for its best fit, as if that model had been
        named in advance.
    n_resamples : int
        Tables to simulate. The p-value is at least 1 / (n_resamples + 1).
    rng, n_starts, n_jobs, scheduler, progress
        As in `select`. Give the `n_starts` with which the fit was made.

    Warns
    -----
    DataWarning
        If the rows are serially dependent.
    FitWarning
        If some simulated tables could not be fitted.

    See Also
    --------
    lr_test

    References
    ----------
    Genest, C. and Rémillard, B. (2008). Annales de l'Institut Henri Poincaré B 44, 1096-1127.

    Examples
    --------
    >>> import gmcop
    >>> u = gmcop.families.LogisticCopula(0.4).rvs(2000, rng=0)
    >>> gmcop.gof_test(gmcop.GaussianMixtureCopulaModel(u, 1).fit(), n_resamples=19).pvalue
    0.05
    """
    null = as_fit(fit, "fit")
    bootstrap = _Bootstrap(n_resamples, n_starts, n_jobs, scheduler, progress)
    sample, layout, generator = null.sample, null.layout, as_generator(rng)
    return bootstrap.test(
        f"Goodness-of-fit test of {describe(layout.k, layout.structure.label)}",
        pd.Series(
            discrepancies(sample, null.copula._mixture, generator), term_labels(sample.names)
        ),
        _Replicate(sample, null.copula, partial(_refitted_discrepancies, layout, n_starts)),
        generator,
    )


def _likelihood_ratio(
    search: Search, smaller: Parameterisation, larger: Parameterisation
) -> Floats:
    return np.array([2.0 * (search.fit(larger).best.value - search.fit(smaller).best.value)])


def _refitted_ratio(
    smaller: Parameterisation,
    larger: Parameterisation,
    n_starts: int | None,
    sample: Sample,
    rng: np.random.Generator,
) -> Floats:
    search = Search(Surface.of(sample), rng=rng, n_starts=n_starts)
    return _likelihood_ratio(search, smaller, larger)


def _refitted_discrepancies(
    layout: Parameterisation, n_starts: int | None, sample: Sample, rng: np.random.Generator
) -> Floats:
    found = Search(Surface.of(sample), rng=rng, n_starts=n_starts).fit(layout)
    return discrepancies(sample, found.copula._mixture, rng)


@dataclass(frozen=True)
class _Replicate:
    """One task: the terms of the statistic on a table drawn from the null fit."""

    sample: Sample
    copula: GaussianMixtureCopula
    statistic: Statistic

    def __call__(self, seed: np.random.SeedSequence) -> Floats | None:
        rng = np.random.default_rng(seed)
        try:
            return self.statistic(simulate_like(self.sample, self.copula, rng), rng)
        except FitError:
            return None


class _Bootstrap:
    """The options that both tests share, checked before any work is done."""

    def __init__(
        self,
        n_resamples: int,
        n_starts: int | None,
        n_jobs: int,
        scheduler: str | None,
        progress: bool | None,
    ) -> None:
        self.size = check_count(n_resamples, "n_resamples", maximum=_MAX_RESAMPLES)
        check_starts(n_starts)
        check_workers(n_jobs, scheduler)
        self.workers: dict[str, Any] = {
            "n_jobs": n_jobs,
            "scheduler": scheduler,
            "progress": progress,
        }

    def test(
        self, name: str, observed: pd.Series, replicate: _Replicate, rng: np.random.Generator
    ) -> BootstrapTest:
        """Compare the observed terms, and their sum, with simulated ones."""
        notes = []
        if note := _serial_caution(replicate.sample):
            notes.append(note)
            warn(note, DataWarning)
        seeds = np.random.SeedSequence(rng.integers(2**63)).spawn(self.size)
        outcomes = run_tasks(replicate, seeds, label="Simulating", **self.workers)
        simulated = np.array([terms for terms in outcomes if terms is not None])
        if not len(simulated):
            raise FitError("no simulated table could be fitted; add rows, or use fewer columns")
        if failed := self.size - len(simulated):
            notes.append(
                f"{failed} of {self.size} simulated tables could not be fitted and are left out, "
                "so the p-value is rough; add rows, or use fewer columns"
            )
            warn(notes[-1], FitWarning)
        terms = observed.to_frame("statistic")
        terms["pvalue"] = _pvalue(observed.to_numpy(), simulated)
        statistic, replicates = observed.to_numpy().sum(), simulated.sum(axis=1)
        pvalue = float(_pvalue(statistic, replicates))
        return BootstrapTest(name, float(statistic), pvalue, replicates, terms, tuple(notes))


def _pvalue(observed: Floats, simulated: Floats) -> Floats:
    return (1.0 + (simulated >= observed).sum(axis=0)) / (1.0 + len(simulated))


def _serial_caution(sample: Sample) -> str | None:
    table = serial_dependence(sample)
    lags = table["lag1"][table["p_value"] * len(table) < _SERIAL_P_VALUE]
    if not (lags > _SERIAL_CORRELATION).any():
        return None
    return (
        f"the test takes rows as independent, but neighbouring values of {lags.idxmax()!r} have "
        f"rank correlation {lags.max():.2f}; unless the rows are merely sorted, the p-value is "
        "likely too small, so thin the rows or use select(criterion='cv', contiguous=True)"
    )
