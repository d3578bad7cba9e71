"""Rectangle probabilities of a latent mixture, with their tolerances and warnings."""

from typing import Any, NamedTuple

import numpy as np

from gmcop._arguments import check_number
from gmcop._kernels.orthant import Probabilities
from gmcop._types import Floats
from gmcop._warn import warn
from gmcop.distributions._latent import Mixture
from gmcop.distributions.box import Box
from gmcop.exceptions import AccuracyWarning

_LOG_SMALLEST = np.log(np.finfo(float).tiny)


class LogProbability(NamedTuple):
    """Log probabilities, and the estimated relative errors of the probabilities."""

    value: Any
    error: Any


def check_tolerance(rtol: float | None) -> float | None:
    """Return a usable relative tolerance, or None for the default."""
    if rtol is not None and not 0 < check_number(rtol, "rtol") <= 0.1:
        raise ValueError(f"rtol must be above 0 and at most 0.1, or None, not {rtol:g}")
    return None if rtol is None else float(rtol)


def latent_bounds(mixture: Mixture, box: Box) -> tuple[Floats, Floats]:
    """Return the lower and upper bounds of a box on the mixture's scale."""
    lower, upper = mixture.quantiles(box.lower), mixture.quantiles(box.upper)
    closed = upper <= lower
    if closed.any():
        # A side that only rounding has closed must show up as inaccurate, and not as empty.
        closed &= box.width > 0
        upper[closed] = np.nextafter(lower[closed], np.inf)
    return lower, upper


def integrate(mixture: Mixture, lower: Floats, upper: Floats, rtol: float | None) -> LogProbability:
    """Return the mixture's probability of latent rectangles, and warn if any is inaccurate."""
    found = mixture.log_rectangle(lower, upper, rtol)
    warn_if_inaccurate(found)
    return LogProbability(found.log_value, found.error)


def warn_if_inaccurate(found: Probabilities) -> None:
    """Warn if any probability missed its tolerance."""
    if not (found.error > found.tolerance).any():
        return
    # A probability that underflows exists only as its log, so the log's own digits are judged.
    scale = np.where(found.log_value < _LOG_SMALLEST, np.minimum(-found.log_value, 1e300), 0)
    missed = found.error > np.maximum(found.tolerance, 1e-9 * scale)
    if missed.any():
        worst = np.flatnonzero(missed)[found.error[missed].argmax()]
        warn(
            f"{missed.sum()} of {len(missed)} probabilities did not reach the accuracy asked for: "
            f"the worst has an estimated relative error of {found.error[worst]:.1e}, against "
            f"{found.tolerance[worst]:.1e}. Accept a larger rtol with copula.with_rtol",
            AccuracyWarning,
        )
