"""The part of a fit's results that statsmodels defines, made right for this model."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from patsy import DesignInfo, PatsyError
from scipy.special import ndtr
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults

from gmcop._types import Booleans, Floats
from gmcop._warn import warn
from gmcop.data.columns import listed
from gmcop.exceptions import FitWarning
from gmcop.inference.fit import Fit, Fitted
from gmcop.inference.influence import Influence
from gmcop.inference.intervals import parameter_limits


class LikelihoodResults(GenericLikelihoodModelResults, Fitted):
    """Errors and tests that warn when they are doubtful, and refusals of what has no meaning."""

    def __init__(self, model: GenericLikelihoodModel, fit: Fit) -> None:
        # The parent's constructor wants an optimiser's results with the covariance already made.
        self.model, self.params, self._fit = model, fit.params, fit
        self.endog, self.exog, self.nobs = model.endog, None, model.nobs
        self.df_model, self.df_resid, self.k_constant = model.df_model, model.df_resid, 0
        self.scale = 1.0
        self._cache: dict[str, Any] = {}

    def _warn_about(self, used: Booleans | None = None) -> None:
        if doubts := self._fit.cautions(used):
            warn(" ".join(doubts), FitWarning)

    @property
    def normalized_cov_params(self) -> Floats:
        """The covariance of the parameters."""
        self._warn_about()
        return self._fit.covariance.matrix.copy()

    @property
    def bse(self) -> Floats:
        """The standard errors. They are finite, but see `flags`."""
        self._warn_about()
        return self._fit.covariance.errors.copy()

    @property
    def tvalues(self) -> Floats:
        """Each parameter over its standard error."""
        return self.params / self.bse

    @property
    def pvalues(self) -> Floats:
        """Two-sided p-values against zero, which is no hypothesis for a weight or an sd."""
        return 2.0 * ndtr(-np.abs(self.tvalues))

    @property
    def use_t(self) -> bool:
        """False: the theory behind the intervals and tests is asymptotic."""
        return False

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """Return the covariance of the parameters, of some of them, or of linear combinations.

        `column` takes labels or positions. The other arguments are as in statsmodels.
        """
        if cov_p is None:
            cov_p = self.normalized_cov_params * (1.0 if scale is None else scale)
        if column is not None:
            column = np.vectorize(self._position, otypes=[int])(np.asarray(column, dtype=object))
        return super().cov_params(r_matrix, column, None, np.asarray(cov_p), other)

    def conf_int(self, alpha: float = 0.05) -> Floats:
        """Return intervals that miss with probability `alpha`, and stay in each parameter's range.

        They are symmetric in the logit of a weight, the log of a standard deviation and Fisher's z
        of a correlation.
        """
        limits = parameter_limits(self._fit.layout, self.params, self._fit.covariance, alpha)
        self._warn_about()
        return limits

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear hypotheses one by one, such as ``"corr_1[a,b] = corr_2[a,b]"``."""
        return super().t_test(*self._hypotheses(r_matrix, cov_p), use_t=use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
    ) -> Any:
        """Test linear hypotheses jointly, such as ``"mean_2[a] = mean_2[b], sd_2[a] = 1"``."""
        hypotheses = self._hypotheses(r_matrix, cov_p)
        return super().wald_test(*hypotheses, invcov, use_f, df_constraints, scalar is not False)

    @cached_property
    def covjac(self) -> Floats:
        """The inverse of the scores' outer product. It ignores ranking."""
        return np.linalg.inv(self._outer_product).astype(float)

    @cached_property
    def covjhj(self) -> Floats:
        """The sandwich without the rank term."""
        bread = np.linalg.inv(self.hessv)
        return bread @ self._outer_product @ bread

    def predict(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: a copula has no response to predict."""
        raise NotImplementedError(
            "a copula has no response to predict; use copula.condition(), copula.rvs() or "
            "exceedance()"
        )

    get_prediction = predict

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: a copula has no categorical terms."""
        raise NotImplementedError("a copula has no categorical terms; use t_test() with labels")

    def get_nlfun(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: see `delta`."""
        raise NotImplementedError("use delta() for the error of a function of the fit")

    def initialize(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: results belong to one model and one estimate."""
        raise NotImplementedError("results cannot be changed; use model.fit(start_params)")

    def remove_data(self) -> NoReturn:
        """Not available: errors, margins and resamples are computed from the data when needed."""
        raise NotImplementedError(
            "the results need their data for errors, margins and resamples; keep res.copula alone "
            "for something small"
        )

    @cached_property
    def _outer_product(self) -> Floats:
        # Squaring score_obs, as statsmodels does, would count a row's weight twice.
        self._warn_about()
        fit = self._fit
        return Influence(fit.sample, fit.layout, self.params, ranks=False).variance()

    def _hypotheses(self, given: Any, cov_p: Any) -> tuple[tuple[Floats, Floats], Floats]:
        """Return the hypotheses as (R, q), and the covariance with which to test them."""
        # patsy's parser, unlike formulaic's, takes labels that hold brackets and commas.
        names = self.model.param_names
        if isinstance(given, pd.Series) and is_numeric_dtype(given):
            given = given.to_frame().T
        if isinstance(given, pd.DataFrame) and any(isinstance(key, str) for key in given.columns):
            weights = np.zeros((len(given), len(names)))
            weights[:, [self._position(key) for key in given.columns]] = given
            given = weights
        try:
            parsed = DesignInfo(names).linear_constraint(given)
        except PatsyError as error:
            raise ValueError(
                f"r_matrix cannot be read: {error}\nThe parameters are {listed(names)}"
            ) from None
        if cov_p is None:
            self._warn_about((parsed.coefs != 0.0).any(axis=0))
            cov_p = self._fit.covariance.matrix
        return (parsed.coefs, parsed.constants), np.asarray(cov_p)

    def _position(self, key: str | int) -> int:
        names = self.model.param_names
        if isinstance(key, str) and key not in names:
            raise ValueError(f"there is no parameter {key!r}; the parameters are {listed(names)}")
        return names.index(key) if isinstance(key, str) else key
