"""R's GMCM as a peer in the speed benchmark."""

import tempfile
from pathlib import Path

import pandas as pd

from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import RError
from gmcop.rbridge import read_rds
from gmcop.rbridge._session import Script, package_version

# Only the trace is switched off. Every setting that affects the fit is GMCM's default.
_GMCM = Script(
    """
    timed_fit <- function(data, path) {
      started <- Sys.time()
      theta <- GMCM::fit.full.GMCM(data, m = 2, verbose = FALSE)
      seconds <- as.numeric(Sys.time() - started, units = "secs")
      saveRDS(theta, path)
      seconds
    }
    """,
    package="GMCM",
)


def fit_gmcm(data: pd.DataFrame) -> tuple[float, GaussianMixtureCopula] | None:
    """Return the wall seconds and the copula of GMCM's default fit with two components.

    The result is None without R, rpy2 or GMCM. Starting R and loading GMCM are not timed. GMCM
    ranks the data itself, giving ties their largest rank, and its k-means start is seeded.
    """
    try:
        package_version("GMCM")
    except RError:
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "theta.rds"
        (seconds,) = _GMCM.call("timed_fit", data.to_numpy(float), str(path))
        fitted = read_rds(path)
    parameters = fitted.weights, fitted.means, fitted.covariances
    return float(seconds), GaussianMixtureCopula(*parameters, names=list(data.columns))
