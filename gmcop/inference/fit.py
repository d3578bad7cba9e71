"""One model's estimate with its uncertainty, free of statsmodels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gmcop._arguments import check_choice
from gmcop._types import Booleans, Floats
from gmcop._warn import warn
from gmcop.data.columns import listed
from gmcop.data.sample import Sample
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import FitWarning
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.search import SearchSummary
from gmcop.fitting.surface import Surface
from gmcop.inference.covariance import METHODS, Covariance, estimate_covariance
from gmcop.inference.flags import explain_fit, explain_flags, flag_parameters
from gmcop.inference.intervals import DeltaMethod


@dataclass(frozen=True, eq=False)
class Fit:
    """The maxima (m, p) that a search met, of which the first is the estimate."""

    sample: Sample
    layout: Parameterisation
    maxima: Floats
    search: SearchSummary
    cov_type: str

    @property
    def params(self) -> Floats:
        """The estimate."""
        return self.maxima[0]

    @cached_property
    def copula(self) -> GaussianMixtureCopula:
        """The fitted copula."""
        return self.layout.copula(self.params)

    @cached_property
    def heights(self) -> list[float]:
        """The log-likelihood of each maximum."""
        likelihood = Surface.of(self.sample).likelihood
        return [self.layout.mixture(each).log_likelihood(likelihood) for each in self.maxima]

    @cached_property
    def covariance(self) -> Covariance:
        """The covariance of the parameters."""
        return estimate_covariance(self.sample, self.layout, self.params, self.cov_type)

    @cached_property
    def flags(self) -> pd.Series:
        """The reason to doubt each doubtful parameter's error, by label."""
        return flag_parameters(self.layout, self.params, self.sample.nobs, self.covariance)

    @property
    def delta(self) -> DeltaMethod:
        """The errors of functions of the copula."""
        return DeltaMethod(self.layout, self.params, self.covariance)

    def cautions(self, used: Booleans | None = None) -> list[str]:
        """Return every reason to doubt the errors of the parameters marked `used`, or of any."""
        flags = self.flags
        if used is not None:
            flags = flags[flags.index.isin(np.array(self.layout.labels)[used])]
        return explain_fit(self.search, self.covariance) + explain_flags(flags)

    def checked(self, table: pd.DataFrame, flat: Booleans, name: str) -> pd.DataFrame:
        """Return a table from `delta`, with a warning if any of its intervals is doubtful."""
        # A repeated component spoils its own parameters, but not the copula.
        doubts = (
            [] if self.search.status == "redundant" else explain_fit(self.search, self.covariance)
        )
        if flat.any():
            doubts.append(
                f"The error of {name} at {listed(table.index[flat].tolist(), most=4)} comes mostly "
                "from directions in which the likelihood is flat, so that interval is rough; use "
                "bootstrap(), or fewer components."
            )
        if doubts:
            warn(" ".join(doubts), FitWarning)
        return table


class Fitted:
    """The public face of a `Fit`: a model's results, or a selection, which stands for its best."""

    _fit: Fit


def as_fit(source: object, argument: str) -> Fit:
    """Return the fit that a public argument stands for."""
    if not isinstance(source, Fitted):
        raise TypeError(
            f"{argument} must be the result of model.fit() or of select(), not a "
            f"{type(source).__name__}"
        )
    return source._fit


def check_cov_type(cov_type: str | None, sample: Sample) -> str:
    """Return the covariance method asked for, or the default for this sample."""
    if cov_type is None:
        return "hessian" if sample.uniform else "ranks"
    return check_choice(cov_type, "cov_type", METHODS)
