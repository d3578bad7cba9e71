"""The results of a fit."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel, LikelihoodResultsWrapper

import gmcop
from gmcop._arguments import check_choice, check_positive
from gmcop._types import Floats, Seed
from gmcop._warn import warn
from gmcop.data.columns import listed
from gmcop.data.resampling import Block
from gmcop.distributions._inputs import Columns, Tail
from gmcop.distributions._joint_inputs import Levels
from gmcop.distributions.joint import JointDistribution
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.fitting.search import SearchSummary
from gmcop.inference.bootstrap import Bootstrap, run_bootstrap
from gmcop.inference.fit import Fit, Fitted, check_cov_type
from gmcop.inference.intervals import SCALES, Function
from gmcop.model._delegation import PlotMethod
from gmcop.model.inherited import LikelihoodResults
from gmcop.model.saving import write_json
from gmcop.model.summary import FitSummary, summarise
from gmcop.risk import one_fit
from gmcop.risk.periods import as_periods
from gmcop.risk.question import Question, join
from gmcop.tails.sources import Estimator, HasCopula


class GaussianMixtureCopulaResults(LikelihoodResults):
    """A fitted Gaussian mixture copula, with its uncertainty.

    The covariance is computed when it is first needed. Asking for a doubtful error raises a
    `FitWarning`; `flags`, `cautions` and `summary` say the same without one.

    Attributes
    ----------
    model : GaussianMixtureCopulaModel
    params : Series
    llf, aic, bic : float
        The plain log-likelihood and its criteria. BIC counts the sum of the weights.
    cov_type : {"ranks", "hessian", "hac"}
    search : SearchSummary

    See Also
    --------
    RiskModel : Tail probabilities that do not take one model as true.

    References
    ----------
    Genest, C., Ghoudi, K. and Rivest, L.-P. (1995). Biometrika 82, 543-552.

    Examples
    --------
    >>> import gmcop
    >>> res = gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds(), 1).fit()
    >>> res.chi(0.9, columns=["NO2", "NO"]).round(2).iloc[0].tolist()
    [0.53, 0.49, 0.56]
    """

    def __init__(
        self,
        model: GenericLikelihoodModel,
        maxima: Floats,
        search: SearchSummary,
        cov_type: str,
    ) -> None:
        super().__init__(model, Fit(model.sample, model._layout, maxima, search, cov_type))
        self.search, self.cov_type = search, cov_type

    def __repr__(self) -> str:
        model = self.model
        return (
            f"<GaussianMixtureCopulaResults: k={model.n_components}, {model.structure.label}, "
            f"{self.nobs:.10g} observations of {listed(model.sample.names, most=6)}; "
            f"llf={self.llf:.3f}, {self.search.status}>"
        )

    @property
    def copula(self) -> GaussianMixtureCopula:
        """The fitted copula."""
        return self._fit.copula

    @property
    def maxima(self) -> pd.DataFrame:
        """The distinct sound maxima that the search met, the fit first: `llf`, then parameters.

        ``res.model.copula(res.maxima.iloc[1, 1:])`` is the copula of the runner-up.
        """
        table = np.column_stack([self._fit.heights, self._fit.maxima])
        return pd.DataFrame(table, columns=["llf", *self.model.param_names])

    @property
    def flags(self) -> pd.Series:
        """The parameters whose errors are doubtful, each as "boundary", "separated" or "flat"."""
        return self._fit.flags.copy()

    @property
    def cautions(self) -> list[str]:
        """Every reason to doubt the errors, in sentences. It is empty for an ordinary fit."""
        return self._fit.cautions()

    def summary(self, *, title: str | None = None, alpha: float = 0.05) -> FitSummary:
        """Return the fit's criteria, parameters, intervals and cautions, ready to print."""
        return summarise(self._fit, self.aic, self.bic, title, alpha)

    def with_cov_type(self, cov_type: str) -> "GaussianMixtureCopulaResultsWrapper":
        """Return the same fit with errors by another method.

        Parameters
        ----------
        cov_type : {"ranks", "hessian", "hac"}
            The sandwich that allows for ranking; the inverse Hessian; or the sandwich that also
            allows for serial dependence between rows in time order.
        """
        cov_type = check_cov_type(cov_type, self.model.sample)
        return labelled_results(self.model, self._fit.maxima, self.search, cov_type)

    def chi(
        self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return χ(r) = P(all U > r) / (1 − r), with its interval by the delta method.

        The interval takes this model as true. Beyond the data the choice of model matters more, so
        use `RiskModel.chi` there.

        Parameters
        ----------
        r : float or array_like
            Levels strictly between 0 and 1.
        columns, tail
            As in `gmcop.tails.chi`.
        alpha : float
            The probability with which an interval misses.

        Returns
        -------
        DataFrame
            Columns estimate, lower and upper, by `r`.
        """
        return self._fit.checked(*self._fit.delta.tail_table("chi", r, columns, tail, alpha), "χ")

    def eta(
        self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return η(r) = log(1 − r) / log P(all U > r), with its interval, as `chi` does."""
        return self._fit.checked(*self._fit.delta.tail_table("eta", r, columns, tail, alpha), "η")

    def delta(
        self, function: Function, *, scale: str = "identity", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return any smooth function of the fitted copula, with errors by the delta method.

        Parameters
        ----------
        function : callable
            Takes a `GaussianMixtureCopula`, and returns a number, an array, a dict, a Series or a
            DataFrame. It is called twice for each parameter.
        scale : {"identity", "log", "logit", "atanh"}
            Where the interval is symmetric: for any values, positive ones, probabilities or
            correlations.
        alpha : float
            The probability with which an interval misses.

        Returns
        -------
        DataFrame
            Columns estimate, se, lower and upper, with a row for each value.

        Examples
        --------
        >>> import gmcop
        >>> res = gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds(), 1).fit()
        >>> res.delta(lambda copula: copula.correlations[0, 1, 2], scale="atanh").round(2)
           estimate    se  lower  upper
        0      0.77  0.02   0.73    0.8
        """
        check_choice(scale, "scale", SCALES)
        return self._fit.checked(*self._fit.delta.table(function, scale, alpha), "the function")

    def bootstrap(
        self,
        n_resamples: int = 200,
        *,
        kind: str | None = None,
        block: Block = None,
        n_starts: int | None = None,
        rng: Seed = 0,
        n_jobs: int = 1,
        scheduler: str | None = None,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Refit the model to resamples, each ranked afresh, and align their components.

        Parameters
        ----------
        n_resamples : int
        kind : {"nonparametric", "parametric", "block"}, optional
            Draw rows; simulate the fit with the data's ties and missing values; or draw blocks of
            consecutive rows. The default is the first, or the last if `block` is given.
        block : int or "auto", optional
            Rows in a block; by default it is chosen from the data's autocorrelation.
        n_starts : int, optional
            Fresh starts for each resample, besides climbs from the highest `maxima`. Zero searches
            only where every climb ends in a spike. That is quickest, but can miss a rival maximum
            and so understate the uncertainty.
        rng : int or numpy.random.Generator
            The same seed gives the same numbers on any workers.
        n_jobs : int
            Worker processes; -1 for one on each core.
        scheduler : str, optional
            The address of a Dask scheduler, to use in place of `n_jobs`.
        progress : bool or None
            Show a progress bar; None shows one only for long work in a terminal.

        Warns
        -----
        FitWarning
            If some resamples could not be fitted, or more than a few had no ordinary maximum.

        References
        ----------
        Politis, D. N. and White, H. (2004). Econometric Reviews 23, 53-70.

        Examples
        --------
        >>> import gmcop
        >>> res = gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds(), 1).fit()
        >>> res.bootstrap(50).params.shape
        (50, 10)
        """
        workers = {"n_jobs": n_jobs, "scheduler": scheduler, "progress": progress}
        return run_bootstrap(self._fit, n_resamples, kind, block, n_starts, rng, workers)

    def joint(
        self,
        *,
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
    ) -> JointDistribution:
        """Return the fitted copula joined to margins, with the options of `RiskModel.exceedance`.

        Data that were declared uniform keep uniform margins unless others are given.
        """
        return join(self.copula, self._fit.sample, margins, thresholds, min_shape)

    def exceedance(
        self,
        levels: Levels,
        *,
        given: Levels | None = None,
        how: str | int = "all",
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        alpha: float = 0.05,
        block: Block = "auto",
        n_resamples: int = 100,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """Return the chance that one observation exceeds the levels, if this model is true.

        The estimate is that of `joint`. The interval holds the uncertainty of the margins and of
        the copula's parameters, but no doubt about the model: for that use `RiskModel`.

        Parameters
        ----------
        levels, given, how, margins, thresholds, min_shape, alpha
            As in `RiskModel.exceedance`.
        block : int, "auto" or None
            For rows in time order, the length of the bootstrap's blocks.
        n_resamples : int
            Bootstrap refits of the copula. The latest set is kept with the fit.
        rng : int or numpy.random.Generator

        Returns
        -------
        DataFrame
            Columns estimate, lower and upper, with a row for each set of levels.

        Warns
        -----
        ExtrapolationWarning
            If ten times as many rows would still not be expected to reach a level or the event.
        FitWarning
            If the fit disagrees with the data's own tail.
        """
        question = Question(self._fit.sample, levels, given, how, margins, thresholds, min_shape)
        return one_fit.exceedance(self._fit, question, alpha, block, n_resamples, rng)

    def return_period(
        self,
        levels: Levels,
        *,
        per_year: float,
        how: str | int = "all",
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        alpha: float = 0.05,
        block: Block = "auto",
        n_resamples: int = 100,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """Return the mean years between observations that pass the levels, if this model is true.

        `per_year` is the number of observations in a year, and draws a `DataWarning` if the data's
        dates contradict it. The rest is as in `exceedance`.
        """
        per_year, axis = check_positive(per_year, "per_year"), self._fit.sample.time
        if axis is not None and (caution := axis.per_year_caution(per_year)):
            warn(caution)
        question = Question(self._fit.sample, levels, None, how, margins, thresholds, min_shape)
        table = one_fit.exceedance(self._fit, question, alpha, block, n_resamples, rng)
        return as_periods(table, per_year)

    def to_json(self, path: str | PathLike[str]) -> None:
        """Save the fit with its data, for `gmcop.read_json`."""
        write_json(self._fit, path)

    plot_chi = PlotMethod(lambda: gmcop.plots.plot_chi)
    plot_eta = PlotMethod(lambda: gmcop.plots.plot_eta)
    plot_pairs = PlotMethod(lambda: gmcop.plots.plot_pairs)
    plot_chi_matrix = PlotMethod(lambda: gmcop.plots.plot_chi_matrix)
    plot_precisions = PlotMethod(lambda: gmcop.plots.plot_precisions)
    plot_graphs = PlotMethod(lambda: gmcop.plots.plot_graphs)


# From Python 3.12, a protocol no longer sees the attributes that a wrapper passes on.
@Estimator.register
@HasCopula.register
class GaussianMixtureCopulaResultsWrapper(LikelihoodResultsWrapper, Fitted):
    """Gives the results' arrays their parameter names."""

    _wrap_attrs: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("params", "bse", "tvalues", "pvalues", "bsejac", "bsejhj"), "columns"),
        **dict.fromkeys(("normalized_cov_params", "covjac", "covjhj", "hessv"), "cov"),
    }

    def __repr__(self) -> str:
        return repr(self._results)

    def cov_params(
        self, r_matrix: Any = None, column: Any = None, *args: Any, **kwargs: Any
    ) -> Any:
        """Return the covariance of the parameters, of some of them, or of linear combinations."""
        matrix = self._results.cov_params(r_matrix, column, *args, **kwargs)
        if r_matrix is not None or np.ndim(matrix) == 0:
            return matrix
        names = self.model.param_names
        if column is not None:
            names = [names[self._position(key)] for key in column]
        return pd.DataFrame(matrix, names, names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each parameter's interval, inside its range, as columns 0 and 1."""
        return pd.DataFrame(self._results.conf_int(alpha), self.model.param_names)


def labelled_results(
    model: GenericLikelihoodModel, maxima: Floats, search: SearchSummary, cov_type: str
) -> GaussianMixtureCopulaResultsWrapper:
    """Return a model's results, in the wrapper that labels their parameters."""
    results = GaussianMixtureCopulaResults(model, maxima, search, cov_type)
    return GaussianMixtureCopulaResultsWrapper(results)
