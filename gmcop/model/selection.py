"""Fitting several models to one table, and choosing among them."""

from collections.abc import Iterable
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

import gmcop
from gmcop._arguments import as_generator, check_choice, check_count, check_flag
from gmcop._parallel import check_workers, progress_bar
from gmcop._types import Seed
from gmcop._warn import warn
from gmcop.data.sample import Sample, prepare_sample
from gmcop.exceptions import FitWarning
from gmcop.fitting.candidates import Candidates
from gmcop.fitting.cross_validation import Folds, cross_validate
from gmcop.fitting.search import Search
from gmcop.fitting.structure import Structure
from gmcop.fitting.surface import Surface
from gmcop.inference.fit import Fit, Fitted, check_cov_type
from gmcop.inference.flags import caution_about
from gmcop.model._delegation import PlotMethod, delegate
from gmcop.model.choice import CRITERIA, explain, remark_on, tabulate, to_text
from gmcop.model.model import results_of
from gmcop.model.results import GaussianMixtureCopulaResultsWrapper
from gmcop.risk.model import RiskModel

_FOLDS = 5


class Selection(Fitted):
    """The fits that `select` compared, and the one that it chose.

    Attributes
    ----------
    table : DataFrame
        Row i describes ``fits[i]``: n_components, structure, n_params, llf, aic and bic; after
        cross-validation, cv_llf and cv_se, the standard error of its gap to the highest cv_llf;
        n_at_best, n_starts and status, as in `SearchSummary`; and chosen.
    fits : tuple of GaussianMixtureCopulaResults
    best : GaussianMixtureCopulaResults
    criterion : {"bic", "aic", "cv"}
    reason : str
        Why `best` was chosen, in sentences.
    notes : tuple of str
        Sentences on candidates that were left out, and on doubts about the choice.
    sample : Sample
    """

    def __init__(
        self,
        fits: Iterable[GaussianMixtureCopulaResultsWrapper],
        table: pd.DataFrame,
        criterion: str,
        notes: Iterable[str],
        tail_options: dict[str, Any],
    ) -> None:
        self.fits, self.table, self.criterion = tuple(fits), table, criterion
        self.best = self.fits[table["chosen"].argmax()]
        self._fit = self.best._fit
        self.sample: Sample = self._fit.sample
        self.reason, self.notes = explain(table, criterion), tuple(notes)
        self._tail_options = tail_options

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        """Return the table, the reason for the choice and the notes, ready to print."""
        return to_text(self.sample, self.table, [self.reason, *self.notes])

    @cached_property
    def risk(self) -> RiskModel:
        """The recommended answers on the tails of these data, which no one fit decides."""
        return RiskModel(self, **self._tail_options)

    chi = delegate(RiskModel.chi, lambda self: self.risk)
    eta = delegate(RiskModel.eta, lambda self: self.risk)
    exceedance = delegate(RiskModel.exceedance, lambda self: self.risk)
    return_period = delegate(RiskModel.return_period, lambda self: self.risk)
    plot_model_choice = PlotMethod(lambda: gmcop.plots.plot_model_choice)
    plot_chi = PlotMethod(lambda: gmcop.plots.plot_chi)
    plot_eta = PlotMethod(lambda: gmcop.plots.plot_eta)


def select(
    data: Any,
    n_components: int | Iterable[int] | None = None,
    *,
    structures: str | Structure | Iterable[str | Structure] | None = None,
    criterion: str = "bic",
    folds: int | None = None,
    contiguous: bool = False,
    ties: str = "auto",
    uniform: bool = False,
    weights: Any = None,
    missing: str = "marginalize",
    rng: Seed = 0,
    n_starts: int | None = None,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Selection:
    """Fit several numbers of components and structures, and choose one.

    Parameters
    ----------
    data : DataFrame or array_like of shape (n, d)
        Two or more numeric columns on any scale.
    n_components : int or sequence of int, optional
        The values of k. By default k grows while that promises a better BIC (AIC, if that is the
        criterion), to at most 6, or 4 on a table of over 500,000 values.
    structures : str, Structure or a sequence of them, optional
        The constraints to try with each k, as in `GaussianMixtureCopulaModel`; or "auto", for
        "full", "exchangeable" and "shared". The default is "auto", but "full" alone if
        `n_components` is given. "auto" tries factors on ten or more columns whose rows are too few
        for a free correlation matrix.
    criterion : {"bic", "aic", "cv"}
        What decides. "cv" is the log-likelihood of held-out rows. AIC tends to overfit.
    folds : int, optional
        Cross-validate with this many folds, whatever the criterion. Each costs about as much as
        the fits themselves. The default is 5 if `criterion` or `contiguous` calls for folds.
    contiguous : bool
        Cross-validate with folds of consecutive rows, which suits a time series.
    ties, uniform, weights, missing
        As in `GaussianMixtureCopulaModel`.
    rng : int or numpy.random.Generator
        Draws the starts and the folds, and breaks ties under ``ties="random"``. For a whole
        number, each fit is the one that its model's own ``fit(rng=rng)`` returns, though on a
        long table a default value of k that is far behind gets fewer starts.
    n_starts : int, optional
        As in `GaussianMixtureCopulaModel.fit`.
    n_jobs : int
        Worker processes for the folds and the tail estimates; -1 for one on each core.
    scheduler : str, optional
        The address of a Dask scheduler, to run the folds in place of `n_jobs`.
    progress : bool or None
        Show a progress bar; None shows one only for long work in a terminal.

    Raises
    ------
    DataError
        If the rows are too few for a model that was asked for. Default candidates that the data
        cannot support are left out, and listed in `Selection.notes`.

    Warns
    -----
    FitWarning
        If the chosen fit is not an ordinary maximum. The table has the status of the others.

    See Also
    --------
    GaussianMixtureCopulaModel, select_graphs, lr_test

    References
    ----------
    Schwarz, G. (1978). Annals of Statistics 6, 461-464.

    Examples
    --------
    >>> import gmcop
    >>> gmcop.select(gmcop.datasets.leeds("winter"), [1, 2, 3]).best.model.n_components
    2
    """
    check_choice(criterion, "criterion", CRITERIA)
    check_flag(contiguous, "contiguous")
    if folds is not None or contiguous or criterion == "cv":
        folds = check_count(_FOLDS if folds is None else folds, "folds", minimum=2)
    check_workers(n_jobs, scheduler)
    seed = _as_seed(rng)
    sample = prepare_sample(
        data, ties=ties, uniform=uniform, weights=weights, missing=missing, rng=seed
    )
    candidates = Candidates(sample, n_components, structures)
    parts = None if folds is None else Folds(sample, folds, contiguous=contiguous, rng=seed)

    search = Search(Surface.of(sample), rng=seed, n_starts=n_starts)
    with progress_bar(len(candidates), "Fitting", progress) as bar:
        found = candidates.fit(search, criterion, bar.update)
    layouts = [each.layout for each in found]
    cov_type = check_cov_type(None, sample)
    fits = [
        results_of(Fit(sample, each.layout, each.all_params, each.summary, cov_type))
        for each in found
    ]
    options: dict[str, Any] = {"rng": seed, "n_jobs": n_jobs, "progress": progress}
    scores = None
    if parts is not None:
        scores = cross_validate(parts, layouts, n_starts=n_starts, scheduler=scheduler, **options)

    table = tabulate(fits, scores, criterion)
    best = int(table["chosen"].argmax())
    candidates.note_limit(layouts[best])
    notes = candidates.notes + remark_on(table)
    if note := sample.interval_note():
        notes.append(note)
    if caution := caution_about(found[best], search.surface):
        notes.append(f"{caution[0].upper()}{caution[1:]}.")
        warn(caution, FitWarning)
    return Selection(fits, table, criterion, notes, options)


def _as_seed(rng: Seed) -> Seed:
    """Return a seed that gives every search the same starts, on whichever worker it runs."""
    generator = as_generator(rng)
    reusable = isinstance(rng, Integral | np.random.SeedSequence)
    return rng if reusable else int(generator.integers(2**63))
