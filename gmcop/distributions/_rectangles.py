"""Rectangle probabilities of a latent mixture: tolerances, warnings and fixed rules."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gmcop._arguments import check_number
from gmcop._kernels.orthant import Plan, Probabilities, log_mixture_rectangle
from gmcop._types import Booleans, Floats
from gmcop._warn import warn
from gmcop.distributions._latent import Mixture
from gmcop.distributions.box import Box, Edge
from gmcop.exceptions import AccuracyWarning

if TYPE_CHECKING:
    from gmcop.distributions.mixture import GaussianMixtureCopula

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


def diagonal_corners(levels: Floats, above: Booleans) -> Box:
    """Return, for each level r, the box U > r in the columns `above` and U ≤ 1 − r in the rest."""
    r = levels.reshape(-1, 1)
    q = 1 - r
    return Box(
        Edge(np.where(above, r, 0.0), np.where(above, q, 1.0)),
        Edge(np.where(above, 1.0, q), np.where(above, 0.0, r)),
    )


def integrate(mixture: Mixture, lower: Floats, upper: Floats, rtol: float | None) -> LogProbability:
    """Return the mixture's probability of latent rectangles, and warn if any is inaccurate."""
    found = log_mixture_rectangle(lower, upper, *mixture, rtol=rtol)
    _warn_if_inaccurate(found)
    return LogProbability(found.log_value, found.error)


def _warn_if_inaccurate(found: Probabilities) -> None:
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


@dataclass(frozen=True, eq=False)
class FixedRule:
    """The integration rules that suit one copula, for use on copulas close to it.

    Adaptive point counts and orders make a probability jump, within its tolerance, as parameters
    move. Under one rule it is smooth, and can be differenced::

        rule = FixedRule(copula)
        slope = (rule.bind(above).chi(r) - rule.bind(below).chi(r)) / (2 * step)

    The rules are found once for each call's rectangles, so these must be the same on both sides
    of a difference. The components must keep their order.
    """

    centre: "GaussianMixtureCopula"
    plans: dict[tuple[tuple[str, ...], bytes], Plan | None] = field(default_factory=dict)

    def bind(self, copula: "GaussianMixtureCopula") -> "GaussianMixtureCopula":
        """Return `copula`, made to use these rules for itself and its marginals."""
        if (copula.names, copula.n_components) != (self.centre.names, self.centre.n_components):
            raise ValueError("copula must have the columns and components of the rule's centre")
        return copula._from_mixture(copula._mixture, copula.names, self.centre.rtol, self)

    def integrate(self, mixture: Mixture, names: tuple[str, ...], box: Box) -> LogProbability:
        """Return the probabilities of `box` in the columns `names`, whose mixture is given."""
        key, rtol = (names, np.array([*box.lower, *box.upper]).tobytes()), self.centre.rtol
        if key not in self.plans:
            centre = self.centre._select(names)._centred
            found = log_mixture_rectangle(
                *latent_bounds(centre, box), *centre, rtol=rtol, keep_plan=True
            )
            _warn_if_inaccurate(found)
            self.plans[key] = found.plan
        bounds = latent_bounds(mixture, box)
        found = log_mixture_rectangle(*bounds, *mixture, rtol=rtol, plan=self.plans[key])
        return LogProbability(found.log_value, found.error)
