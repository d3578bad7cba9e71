"""The statsmodels model class."""

import os
from typing import Any, NoReturn

import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel

from gmcop._arguments import as_floats
from gmcop._parallel import progress_bar
from gmcop._types import Floats, Seed
from gmcop._warn import warn
from gmcop.data.columns import listed
from gmcop.data.sample import prepare_sample
from gmcop.distributions._inputs import is_labelled
from gmcop.distributions._latent import Rows
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import FitWarning
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.row_scores import surface_scores
from gmcop.fitting.search import Search
from gmcop.fitting.structure import Structure, as_structure
from gmcop.fitting.surface import Surface
from gmcop.inference.fit import Fit, check_cov_type
from gmcop.inference.flags import caution_about
from gmcop.inference.hessian import hessian, total_score
from gmcop.limits import check_components
from gmcop.model.results import (
    GaussianMixtureCopulaResultsWrapper,
    labelled_results,
)
from gmcop.model.saving import read_fit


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
    ties : {"auto", "interval", "average", "random", "min", "max"}
        "interval" integrates over the ranks that equal values share. "auto" does so for heavy
        ties, such as dry days, and gives the rest their average rank. Both integrate over bounds,
        which are cells such as "<0.5". The others give equal values one rank. Likelihoods under
        different rules cannot be compared.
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

    See Also
    --------
    select, RiskModel

    References
    ----------
    André, L. M. and Tawn, J. A. Gaussian mixture copulas for flexible dependence modelling in the
    body and tails of joint distributions.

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
        ties: str = "auto",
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
        self._layout.check_usable(sample.nobs)
        super().__init__(pd.DataFrame(sample.u, sample.index, list(sample.names), copy=False))
        self.param_names = self.data.xnames = list(self._layout.labels)

    def initialize(self) -> None:
        """Set the counts, which statsmodels would take from predictors."""
        self.nparams = self.df_model = self._layout.size
        self.nobs = self.sample.nobs
        self.df_resid = self.nobs - self.df_model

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

    @property
    def _surface(self) -> Surface:
        return Surface.of(self.sample)

    def copula(self, params: ArrayLike) -> GaussianMixtureCopula:
        """Return the copula that has these parameters."""
        return self._layout.copula(self._as_params(params))

    def loglike(self, params: ArrayLike) -> float:
        """Return the log-likelihood. Parameters out of range raise a ValueError that says why."""
        mixture = self._layout.mixture(self._as_params(params))
        return mixture.log_likelihood(self._surface.likelihood)

    def loglikeobs(self, params: ArrayLike) -> Floats:
        """Return each row's log density times its weight, (n,)."""
        return self._rows(self._as_params(params)).log_density * self.sample.weights

    def nloglikeobs(self, params: ArrayLike) -> Floats:
        """Return minus `loglikeobs`."""
        return -self.loglikeobs(params)

    def score(self, params: ArrayLike) -> Floats:
        """Return the analytic gradient of the log-likelihood, (p,)."""
        return total_score(self._surface, self._layout, self._as_params(params))

    def score_obs(self, params: ArrayLike) -> Floats:
        """Return the analytic gradient of `loglikeobs`, (n, p)."""
        values, surface = self._as_params(params), self._surface
        scores = surface_scores(surface, self._layout, values, surface.place)
        return scores * self.sample.weights[:, None]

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
        **unsupported: NoReturn,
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
            three times as many while only a few agree on the best value. Long or wide tables
            get fewer.
        cov_type : {"ranks", "hessian", "hac"}, optional
            The sandwich that allows for ranking (the default for ranked data), the inverse Hessian
            (the default for data declared uniform), or a sandwich that also allows for serial
            dependence.
        progress : bool or None
            Show a progress bar; None shows one only for long work in a terminal.
        disp : bool
            Print how the search went, which is also in ``search`` on the result.
        **unsupported
            statsmodels' choices of optimiser, such as `method` and `maxiter`, are refused with the
            reason.

        Returns
        -------
        GaussianMixtureCopulaResults
            In a statsmodels wrapper that labels parameters.

        Warns
        -----
        FitWarning
            If the fit is not an ordinary maximum: see `SearchSummary`.
        """
        for name in unsupported:
            raise TypeError(
                f"fit() has no option {name!r}. The likelihood has many maxima and spikes, so "
                "gmcop climbs from many starts with an optimiser of its own, and statsmodels' "
                f"choices of optimiser do not apply. Leave {name} out; the options are "
                "start_params, rng, n_starts, cov_type, progress and disp"
            )
        cov_type = check_cov_type(cov_type, self.sample)
        if n_starts is not None and start_params is not None:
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
        if caution := caution_about(found, self._surface):
            warn(caution, FitWarning)
        return labelled_results(self, found.all_params, found.summary, cov_type)

    def _rows(self, params: Floats) -> Rows:
        return self._surface.by_row(self._layout.mixture(params))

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


def results_of(fit: Fit) -> GaussianMixtureCopulaResultsWrapper:
    """Return the statsmodels face of a fit."""
    model = GaussianMixtureCopulaModel(fit.sample, fit.layout.k, structure=fit.layout.structure)
    return labelled_results(model, fit.maxima, fit.search, fit.cov_type)


def read_json(path: str | os.PathLike[str]) -> GaussianMixtureCopulaResultsWrapper:
    """Restore a fit that ``res.to_json`` or ``gmcop fit --save`` wrote, without refitting it.

    Nothing in the file is run as code. Its parameters must give its log-likelihood on its data.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    GaussianMixtureCopulaResults
        With the data, so that errors, resamples and risks are all available.

    Raises
    ------
    DataError
        If the file is not a saved fit, is cut short, contradicts itself, is too large, or has a
        newer format than this release knows.

    See Also
    --------
    GaussianMixtureCopulaResults.to_json

    Examples
    --------
    >>> import gmcop
    >>> res = gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds(), 1).fit()
    >>> res.to_json("fit.json")
    >>> gmcop.read_json("fit.json").llf == res.llf
    True
    """
    return results_of(read_fit(path))
