"""The results of a fit."""

from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import LikelihoodResultsWrapper

from gmcop._arguments import check_choice
from gmcop._types import Booleans, Floats, Seed
from gmcop._warn import warn
from gmcop.data.columns import listed
from gmcop.data.sample import Sample
from gmcop.distributions._inputs import Columns, Tail
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import FitWarning
from gmcop.fitting.covariance import METHODS, Covariance, estimate_covariance
from gmcop.fitting.flags import explain_fit, explain_flags, flag_parameters
from gmcop.fitting.inherited import LikelihoodResults
from gmcop.fitting.intervals import SCALES, DeltaMethod, Function
from gmcop.fitting.search import SearchSummary
from gmcop.fitting.summary import FitSummary, summarise

if TYPE_CHECKING:
    from gmcop.fitting.bootstrap import Bootstrap
    from gmcop.fitting.model import GaussianMixtureCopulaModel


def check_cov_type(cov_type: str | None, sample: Sample) -> str:
    """Return the covariance method asked for, or the default for this sample."""
    if cov_type is None:
        return "hessian" if sample.uniform else "ranks"
    return check_choice(cov_type, "cov_type", METHODS)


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
    """

    def __init__(
        self,
        model: "GaussianMixtureCopulaModel",
        maxima: Floats,
        search: SearchSummary,
        cov_type: str,
    ) -> None:
        super().__init__(model, maxima[0])
        self.search, self.cov_type, self._maxima = search, cov_type, maxima

    def __repr__(self) -> str:
        model = self.model
        return (
            f"<GaussianMixtureCopulaResults: k={model.n_components}, {model.structure.label}, "
            f"{self.nobs:.10g} observations of {listed(model.sample.names, most=6)}; "
            f"llf={self.llf:.3f}, {self.search.status}>"
        )

    @cached_property
    def copula(self) -> GaussianMixtureCopula:
        """The fitted copula."""
        return self.model.copula(self.params)

    @property
    def maxima(self) -> pd.DataFrame:
        """The distinct sound maxima that the search met, the fit first: `llf`, then parameters.

        ``res.model.copula(res.maxima.iloc[1, 1:])`` is the copula of the runner-up.
        """
        table = np.column_stack([self._heights, self._maxima])
        return pd.DataFrame(table, columns=["llf", *self.model.param_names])

    @property
    def flags(self) -> pd.Series:
        """The parameters whose errors are doubtful, each as "boundary", "separated" or "flat"."""
        return self._flags.copy()

    @property
    def cautions(self) -> list[str]:
        """Every reason to doubt the errors, in sentences. It is empty for an ordinary fit."""
        return explain_fit(self.search, self._covariance) + explain_flags(self._flags)

    def summary(self, *, title: str | None = None, alpha: float = 0.05) -> FitSummary:
        """Return the fit's criteria, parameters, intervals and cautions, ready to print."""
        return summarise(self, title, alpha)

    def with_cov_type(self, cov_type: str) -> "GaussianMixtureCopulaResultsWrapper":
        """Return the same fit with errors by another method.

        Parameters
        ----------
        cov_type : {"ranks", "hessian", "hac"}
            The sandwich that allows for ranking; the inverse Hessian; or the sandwich that also
            allows for serial dependence between rows in time order.
        """
        cov_type = check_cov_type(cov_type, self.model.sample)
        results = GaussianMixtureCopulaResults(self.model, self._maxima, self.search, cov_type)
        return GaussianMixtureCopulaResultsWrapper(results)

    def chi(
        self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return χ(r) = P(all U > r) / (1 − r), with its interval by the delta method.

        The interval takes this model as true. Beyond the data the choice of model matters more, so
        use `Selection.chi` there.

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
        return self._checked(*self._delta.tail_table("chi", r, columns, tail, alpha), "χ")

    def eta(
        self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return η(r) = log(1 − r) / log P(all U > r), with its interval, as `chi` does."""
        return self._checked(*self._delta.tail_table("eta", r, columns, tail, alpha), "η")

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
        >>> res.delta(lambda copula: copula.kendall_tau(), scale="atanh")  # doctest: +SKIP
        """
        check_choice(scale, "scale", SCALES)
        return self._checked(*self._delta.table(function, scale, alpha), "the function")

    def bootstrap(
        self,
        n_resamples: int = 200,
        *,
        kind: str | None = None,
        block: int | str | None = None,
        n_starts: int | None = None,
        rng: Seed = 0,
        n_jobs: int = 1,
        scheduler: str | None = None,
        progress: bool | None = None,
    ) -> "Bootstrap":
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
        """
        from gmcop.fitting.bootstrap import run_bootstrap

        workers = {"n_jobs": n_jobs, "scheduler": scheduler, "progress": progress}
        return run_bootstrap(self, n_resamples, kind, block, n_starts, rng, workers)

    def joint(self, *args: Any, **options: Any) -> Any:
        """Return the fit on the data's own scale. See `gmcop.fitting.risk.joint`."""
        from gmcop.fitting import risk

        return risk.joint(self._labelled, *args, **options)

    def exceedance(self, *args: Any, **options: Any) -> Any:
        """Return a joint exceedance probability. See `gmcop.fitting.risk.exceedance`."""
        from gmcop.fitting import risk

        return risk.exceedance(self._labelled, *args, **options)

    def return_period(self, *args: Any, **options: Any) -> Any:
        """Return a joint event's return period. See `gmcop.fitting.risk.return_period`."""
        from gmcop.fitting import risk

        return risk.return_period(self._labelled, *args, **options)

    def to_json(self, path: str | PathLike[str]) -> None:
        """Save the fit with its data, for `gmcop.read_json`."""
        from gmcop.fitting.saving import write_json

        write_json(self._labelled, path)

    def plot_chi(self, **options: Any) -> Any:
        """Draw χ(r) against the data's. See `gmcop.plots.plot_chi`."""
        return self._plot("plot_chi", options)

    def plot_eta(self, **options: Any) -> Any:
        """Draw η(r) against the data's. See `gmcop.plots.plot_eta`."""
        return self._plot("plot_eta", options)

    def plot_pairs(self, **options: Any) -> Any:
        """Draw each pair of columns with density contours. See `gmcop.plots.plot_pairs`."""
        return self._plot("plot_pairs", options)

    def plot_chi_matrix(self, **options: Any) -> Any:
        """Draw χ(r) for each pair of columns. See `gmcop.plots.plot_chi_matrix`."""
        return self._plot("plot_chi_matrix", options)

    def plot_precisions(self, **options: Any) -> Any:
        """Draw each component's precision matrix. See `gmcop.plots.plot_precisions`."""
        return self._plot("plot_precisions", options)

    def plot_graphs(self, **options: Any) -> Any:
        """Draw each component's graph. See `gmcop.plots.plot_graphs`."""
        return self._plot("plot_graphs", options)

    def _plot(self, name: str, options: dict[str, Any]) -> Any:
        from gmcop import plots

        return getattr(plots, name)(self._labelled, **options)

    @property
    def _labelled(self) -> "GaussianMixtureCopulaResultsWrapper":
        return GaussianMixtureCopulaResultsWrapper(self)

    @cached_property
    def _heights(self) -> list[float]:
        return [self.llf, *map(self.model.loglike, self._maxima[1:])]

    @cached_property
    def _covariance(self) -> Covariance:
        return estimate_covariance(self.model, self.params, self.cov_type)

    @cached_property
    def _flags(self) -> pd.Series:
        return flag_parameters(self.model._layout, self.params, self.nobs, self._covariance)

    @property
    def _delta(self) -> DeltaMethod:
        return DeltaMethod(self.model._layout, self.params, self._covariance)

    def _warn_about(self, used: Booleans | None = None) -> None:
        flags = self._flags
        if used is not None:
            flags = flags[flags.index.isin(np.array(self.model.param_names)[used])]
        if doubts := explain_fit(self.search, self._covariance) + explain_flags(flags):
            warn(" ".join(doubts), FitWarning)

    def _checked(self, table: pd.DataFrame, flat: Booleans, name: str) -> pd.DataFrame:
        """Return a table of intervals, with a warning if any of them is doubtful."""
        doubts = []
        # A repeated component spoils its own parameters, but not the copula.
        if self.search.status != "redundant":
            doubts = explain_fit(self.search, self._covariance)
        if flat.any():
            doubts.append(
                f"The error of {name} at {listed(table.index[flat].tolist(), most=4)} comes mostly "
                "from directions in which the likelihood is flat, so that interval is rough; use "
                "bootstrap(), or fewer components."
            )
        if doubts:
            warn(" ".join(doubts), FitWarning)
        return table


class GaussianMixtureCopulaResultsWrapper(LikelihoodResultsWrapper):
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
