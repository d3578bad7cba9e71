"""The likelihood in the body, against GMCM, with the parameters passed through an .rds file."""

import tempfile
from pathlib import Path

from gmcop import datasets
from gmcop._types import Floats
from gmcop.data import pseudo_obs
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.model.model import GaussianMixtureCopulaModel
from gmcop.rbridge._session import Script
from gmcop.rbridge.checks.base import Check, Tolerance, Values
from gmcop.rbridge.checks.mvtnorm import example_mixture
from gmcop.rbridge.rds import to_rds

_R = Script.bundled("gmcm_checks", package="GMCM")


def _in_body(copula: GaussianMixtureCopula, u: Floats) -> Values:
    body = u[((u > 0.05) & (u < 0.95)).all(axis=1)]
    with tempfile.TemporaryDirectory(prefix="gmcop-") as folder:
        path = Path(folder) / "theta.rds"
        to_rds(copula, path)
        return copula.logpdf(body), _R.call("log_density", str(path), body)


def _densities() -> Values:
    copula = example_mixture(3)
    return _in_body(copula, copula.rvs(500, rng=0))


def _fitted_likelihood() -> Values:
    data = datasets.leeds("winter")
    fit = GaussianMixtureCopulaModel(data, n_components=2).fit()
    ours, theirs = _in_body(fit.copula, pseudo_obs(data.to_numpy()))
    return ours.sum(), theirs.sum()


_ROW = Tolerance(
    1e-3,
    "absolute",
    "GMCM's normal cdf is off by up to 1.3e-5. Between the levels 0.05 and 0.95, the only rows "
    "used, that moves a quantile by about 1.3e-4. The slopes of the log density multiply that "
    "by up to 8.",
)
_TOTAL = Tolerance(
    0.05,
    "absolute",
    "The same error in GMCM, with either sign, is summed over some 350 rows of the Leeds winter "
    "data: √350 times 2.5e-3, for the steeper slopes of that fit.",
)

CHECKS = (
    Check("Body log density, k=2, d=3", _densities, _ROW),
    Check("Body log-likelihood, k=2 fit", _fitted_likelihood, _TOTAL),
)
