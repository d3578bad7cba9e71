"""The results of a fit."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from statsmodels.base import wrapper
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodResultsWrapper

from gmcop._arguments import check_choice
from gmcop._types import Floats
from gmcop.data.sample import Sample
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.fitting.search import SearchSummary

if TYPE_CHECKING:
    from gmcop.fitting.model import GaussianMixtureCopulaModel


def check_cov_type(cov_type: str | None, sample: Sample) -> str:
    """Return the covariance method asked for, or the default for this sample."""
    if cov_type is None:
        return "hessian" if sample.uniform else "ranks"
    return check_choice(cov_type, "cov_type", ("ranks", "hessian"))


class GaussianMixtureCopulaResults(GenericLikelihoodModelResults):
    """A fitted Gaussian mixture copula, with its uncertainty."""

    def __init__(
        self,
        model: "GaussianMixtureCopulaModel",
        maxima: Floats,
        search: SearchSummary,
        cov_type: str,
    ) -> None:
        # The parent's constructor wants an optimiser's results with the covariance already made.
        self.model, self.search, self.cov_type = model, search, cov_type
        self._maxima = maxima
        self.params = maxima[0]
        self.endog, self.exog, self.nobs = model.endog, None, model.nobs
        self.df_model, self.df_resid, self.k_constant = model.df_model, model.df_resid, 0
        self.scale, self._use_t, self._cache = 1.0, False, {}

    @cached_property
    def copula(self) -> GaussianMixtureCopula:
        """The fitted copula."""
        return self.model.copula(self.params)

    @cached_property
    def normalized_cov_params(self) -> Floats:
        """The covariance of the parameters."""
        return np.linalg.inv(-self.model.hessian(self.params))


class GaussianMixtureCopulaResultsWrapper(LikelihoodResultsWrapper):
    """Gives the results' arrays their parameter names."""


wrapper.populate_wrapper(GaussianMixtureCopulaResultsWrapper, GaussianMixtureCopulaResults)
