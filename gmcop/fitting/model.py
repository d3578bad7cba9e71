"""The statsmodels model class."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel

from gmcop._arguments import as_floats, check_count
from gmcop._parallel import progress_bar
from gmcop._types import Floats, Seed
from gmcop._warn import warn
from gmcop.data.columns import listed
from gmcop.data.sample import prepare_sample
from gmcop.distributions._inputs import is_labelled
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import DataError, FitWarning
from gmcop.fitting.hessian import hessian, total_score
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.results import (
    GaussianMixtureCopulaResults,
    GaussianMixtureCopulaResultsWrapper,
    check_cov_type,
)
from gmcop.fitting.row_scores import row_scores
from gmcop.fitting.search import Found, Search
from gmcop.fitting.structure import Structure, as_structure
from gmcop.fitting.surface import Surface
from gmcop.limits import check_components

_MAX_STARTS = 100_000
# Beyond this share of a column, one value is the likely reason why no maximum is sound.
_HEAVY_TIES = 0.05


class GaussianMixtureCopulaModel(GenericLikelihoodModel):
    """A Gaussian mixture copula for a table, to be fitted by maximum likelihood.

    Parameters
    ----------
    data : DataFrame or array_like of shape (n, d)
        Two or more numeric columns on any scale. Each is ranked over its observed values.
    n_components : int
        The number of components, k. One gives the Gaussian copula.
    structure : Structure or str, optional
        Constraints: "exchangeable", "shared", "factors=Q", several of these joined by "+", or a
        `Structure`, which can also hold conditional-independence graphs.
    ties : {"average", "random", "min", "max"}
        The rank given to equal values.
    uniform : bool
        The data are already on the uniform scale, and are not ranked.
    weights : array_like, Series or column name, optional
        How many observations each row stands for.
    missing : {"marginalize", "drop", "raise"}
        Use the observed part of an incomplete row, leave the row out, or refuse it.
    rng : int or numpy.random.Generator
        Breaks ties when ``ties="random"``.

    Attributes
    ----------
    sample : Sample
        The data as used, with their pseudo-observations.
    param_names : list of str
        Component 1 has zero means and unit standard deviations, since a copula ignores each
        margin's location and scale. The parameters are the other components' weights, means and
        standard deviations, then every component's correlations (partial correlations under a
        graph, loadings under factors).

    Examples
    --------
    >>> import gmcop
    >>> res = gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds("winter"), 2).fit()
    >>> round(res.llf, 1)
    667.1
    """

    def __init__(
        self,
        data: Any,
        n_components: int = 2,
        *,
        structure: Structure | str | None = None,
        ties: str = "average",
        uniform: bool = False,
        weights: Any = None,
        missing: str = "marginalize",
        rng: Seed = 0,
    ) -> None:
        self.n_components = check_components(n_components)
        self.structure = as_structure(structure)
        self.sample = sample = prepare_sample(
            data, ties=ties, uniform=uniform, weights=weights, missing=missing, rng=rng
        )
        self._layout = Parameterisation(sample.names, self.n_components, self.structure)
        if sample.nobs < self._layout.min_rows:
            raise DataError(
                f"data has too few rows: {sample.nobs:g}, but n_components={self.n_components} on "
                f"{sample.dim} columns has {self._layout.size} parameters and needs at least "
                f"{self._layout.min_rows}; use fewer components or columns, or a structure"
            )
        labels = pd.Index(self._layout.labels)
        if labels.has_duplicates:
            raise DataError(
                f"two parameters would both be labelled {labels[labels.duplicated()][0]!r}; "
                "rename the columns whose names hold commas"
            )
        super().__init__(pd.DataFrame(sample.u, sample.index, list(sample.names), copy=False))
        self.param_names = self.data.xnames = list(self._layout.labels)

    def initialize(self) -> None:
        """Set the counts, which statsmodels would take from predictors."""
        self.nparams = self.df_model = self._layout.size
        self.nobs = self.sample.nobs
        self.df_resid = self.nobs - self.df_model

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_surface"}

    @classmethod
    def from_formula(cls, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: a copula has no response and no predictors."""
        raise NotImplementedError("a copula has no formula; pass the columns, as data[['a', 'b']]")

    def predict(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: a copula has no response to predict."""
        raise NotImplementedError("a copula has no response to predict; use model.copula(params)")

    def expandparams(self, params: ArrayLike) -> NoReturn:
        """Not available: constraints are given as a structure."""
        raise NotImplementedError("single parameters cannot be fixed; constrain with structure=")

    reduceparams = expandparams

    @cached_property
    def _surface(self) -> Surface:
        return Surface.of(self.sample)

    def copula(self, params: ArrayLike) -> GaussianMixtureCopula:
        """Return the copula that has these parameters."""
        return self._layout.copula(self._as_params(params))

    def loglike(self, params: ArrayLike) -> float:
        """Return the log-likelihood. Parameters out of range raise a ValueError that says why."""
        mixture = self._layout.mixture(self._as_params(params))
        return self._surface.likelihood.value_and_gradient(*mixture)[0]

    def loglikeobs(self, params: ArrayLike) -> Floats:
        """Return each row's log density times its weight, (n,)."""
        return self._rows(self._as_params(params))[0] * self.sample.weights

    def nloglikeobs(self, params: ArrayLike) -> Floats:
        """Return minus `loglikeobs`."""
        return -self.loglikeobs(params)

    def score(self, params: ArrayLike) -> Floats:
        """Return the analytic gradient of the log-likelihood, (p,)."""
        return total_score(self._surface, self._layout, self._as_params(params))

    def score_obs(self, params: ArrayLike) -> Floats:
        """Return the analytic gradient of `loglikeobs`, (n, p)."""
        values = self._as_params(params)
        return (
            row_scores(self._layout, values, self._rows(values)[1]) * self.sample.weights[:, None]
        )

    def hessian(self, params: ArrayLike) -> Floats:
        """Return the second derivatives of the log-likelihood, (p, p)."""
        return hessian(self._surface, self._layout, self._as_params(params))

    def information(self, params: ArrayLike) -> Floats:
        """Return the observed information, which is minus the Hessian."""
        return -self.hessian(params)

    def fit(
        self,
        start_params: ArrayLike | GaussianMixtureCopula | None = None,
        *,
        rng: Seed = 0,
        n_starts: int | None = None,
        cov_type: str | None = None,
        progress: bool | None = False,
        disp: bool = False,
    ) -> GaussianMixtureCopulaResultsWrapper:
        """Search for the highest maximum of the likelihood that is not a spike.

        Parameters
        ----------
        start_params : array_like or GaussianMixtureCopula, optional
            Climb from here alone, without searching.
        rng : int or numpy.random.Generator
            Draws the starts. The same seed gives the same fit on any number of threads.
        n_starts : int, optional
            Starts for each k on the way up. By default there are 32 (64 for k > 2), and up to
            three times as many while only a few agree on the best value.
        cov_type : {"ranks", "hessian", "hac"}, optional
            The sandwich that allows for ranking (the default for ranked data), the inverse Hessian
            (the default for data declared uniform), or a sandwich that also allows for serial
            dependence.
        progress : bool or None
            Show a progress bar; None shows one only for long work in a terminal.
        disp : bool
            Print how the search went, which is also in ``search`` on the result.

        Returns
        -------
        GaussianMixtureCopulaResults
            In a statsmodels wrapper that labels parameters.

        Warns
        -----
        FitWarning
            If the fit is not an ordinary maximum: see `SearchSummary`.
        """
        cov_type = check_cov_type(cov_type, self.sample)
        if n_starts is not None:
            n_starts = check_count(n_starts, "n_starts", maximum=_MAX_STARTS)
            if start_params is not None:
                raise ValueError("start_params replaces the search; give it or n_starts, not both")
        search = Search(self._surface, rng=rng, n_starts=n_starts)
        if start_params is not None:
            found = search.climb(self._layout, self._start(start_params)[None])
        else:
            with progress_bar(self.n_components, "Fitting", progress) as bar:
                for layout in self._layout.nested():
                    found = search.fit(layout)
                    bar.update()
        if disp:
            print(f"Log-likelihood {found.best.value:.3f}: {found.summary}")
        if caution := self._caution(found):
            warn(caution, FitWarning)
        return self._results(found, cov_type)

    def _results(self, found: Found, cov_type: str) -> GaussianMixtureCopulaResultsWrapper:
        maxima = np.array([found.layout.to_params(each.x) for each in found.maxima])
        results = GaussianMixtureCopulaResults(self, maxima, found.summary, cov_type)
        return GaussianMixtureCopulaResultsWrapper(results)

    def _caution(self, found: Found) -> str | None:
        """Return what a user must know about a fit that is not an ordinary maximum."""
        k = self.n_components
        match found.summary.status:
            case "unfinished":
                return (
                    f"the likelihood with k={k} was still rising slowly when the search stopped; "
                    "some parameters are poorly determined, so compare this fit with another seed's"
                )
            case "untied":
                return (
                    f"tied or repeated rows drew the fits with k={k} into spikes, so this one was "
                    "made with ties broken and surplus repeats left out; on coarsely rounded data "
                    "that understates dependence, so use unrounded values if you have them, and "
                    "remove repeated rows that are not real observations"
                )
            case "redundant":
                tied = self._surface.tied_share > _HEAVY_TIES
                return (
                    f"no fit with k={k} improves on k={k - 1} without being a spike, so this is "
                    "that fit with one component split in two; use fewer components"
                    + tied
                    * ", or ties='random', since one value fills much of a column"
                )
        return None

    def _rows(self, params: Floats) -> tuple[Floats, Floats]:
        """Return each row's log density (n,) and latent point (n, d)."""
        density, latent = self._surface.likelihood.rows(*self._layout.mixture(params))
        return density[self._surface.place], latent[self._surface.place]

    def _start(self, start: ArrayLike | GaussianMixtureCopula) -> Floats:
        if isinstance(start, GaussianMixtureCopulaResultsWrapper):
            raise TypeError("start_params must be a fit's params or its copula, not the fit itself")
        if not isinstance(start, GaussianMixtureCopula):
            return self._layout.to_coordinates(self._as_params(start, "start_params"))
        if (start.n_components, start.dim) != (self.n_components, self.sample.dim):
            raise ValueError(
                f"start_params has k={start.n_components} and d={start.dim}, but the model has "
                f"k={self.n_components} and d={self.sample.dim}"
            )
        if set(start.names) == set(self.sample.names):
            start = start.marginal(self.sample.names)
        return self._layout.near(start._mixture)

    def _as_params(self, params: ArrayLike, argument: str = "params") -> Floats:
        """Return a plain vector, matching a Series by its labels."""
        names = self.param_names
        if isinstance(params, dict):
            params = pd.Series(params)
        if is_labelled(params):
            if absent := [name for name in names if name not in params.index]:
                raise ValueError(f"{argument} has no entry for {listed(absent)}")
            if len(params) == len(names) and list(params.index) != names:
                params = params[names]
        values = as_floats(params, argument)
        if values.shape != (len(names),):
            raise ValueError(
                f"{argument} must hold the {len(names)} values named in model.param_names, but its "
                f"shape is {values.shape}"
            )
        return values
