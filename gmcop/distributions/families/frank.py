"""The Frank copula."""

from collections.abc import Hashable, Sequence
from decimal import Decimal, getcontext
from functools import lru_cache

import numpy as np
from scipy import integrate, special

from gmcop._arguments import check_number
from gmcop._types import Booleans, Floats
from gmcop.distributions.box import Box, Edge
from gmcop.distributions.families._closed_form import ClosedFormFamily, _Side

# The density squares exp(−θ), which must stay a normal float.
_LARGEST_THETA = 300.0
_SMALLEST_THETA = 1e-8


class FrankCopula(ClosedFormFamily):
    """The Frank copula: dependent in the body, and as good as independent in every corner.

    C(u) = −log(1 + Π (exp(−θuᵢ) − 1) / (exp(−θ) − 1)^(d − 1)) / θ.

    Parameters
    ----------
    theta : float
        Not 0, and at most 300 in size. It may be negative only in two dimensions.
    dim : int
    names : list of str, optional
    """

    def __init__(self, theta: float, dim: int = 2, *, names: Sequence[str] | None = None) -> None:
        super().__init__(dim, names)
        self._theta = check_number(theta, "theta")
        # A negative θ is the positive one with the second column reversed.
        self._strength = abs(self._theta)
        if not _SMALLEST_THETA <= self._strength <= _LARGEST_THETA:
            raise ValueError(
                f"theta must be between {_SMALLEST_THETA:g} and {_LARGEST_THETA:g} in size, not "
                f"{theta}; for independence use LogisticCopula(1)"
            )
        if self._theta < 0 and dim > 2:
            raise ValueError(f"theta must be positive in more than two dimensions, not {theta}")
        self._error_floor = 4 + self._strength + abs(np.log(self._strength))

    def __repr__(self) -> str:
        return f"FrankCopula({self.theta}, dim={self.dim})"

    @property
    def theta(self) -> float:
        """The dependence parameter."""
        return self._theta

    def _draw(self, size: int, generator: np.random.Generator) -> Floats:
        """Draw by Marshall and Olkin's frailty, here logarithmic and drawn as by Kemp (1981)."""
        theta = self._strength
        rate = -_log1mexp(theta * (1 - generator.random((size, 1))))
        frailty = np.floor(1 + generator.standard_exponential((size, 1)) / rate)
        u = np.exp(self._log_inverse(generator.standard_exponential((size, self.dim)) / frailty))
        if self.theta < 0:
            u[:, -1] = 1 - u[:, -1]
        return u

    def _log_box(self, box: Box) -> Floats:
        return super()._log_box(box.reflected(np.array([False, True])) if self.theta < 0 else box)

    def _log_cdf(self, edge: Edge) -> Floats:
        theta = self._strength
        scale = special.exprel(-theta)
        # The generator is −log g, with g = (1 − exp(−θu)) / (1 − exp(−θ)).
        log_g = np.log(edge.u) + np.log(special.exprel(-theta * edge.u) / scale)
        rest = np.exp(-theta * edge.u) * edge.q * special.exprel(-theta * edge.q) / scale
        log_g = np.where(rest < 0.5, np.log1p(-np.minimum(rest, 0.5)), log_g)
        return self._log_inverse(-log_g.sum(axis=-1))

    def _log_inverse(self, t: Floats) -> Floats:
        """Return the log of ψ(t) = −log(1 − (1 − exp(−θ)) exp(−t)) / θ."""
        s = t - _log1mexp(np.array(self._strength))
        # Beyond s = 40, −log(1 − exp(−s)) is exp(−s), which would underflow.
        return np.where(s < 40, np.log(-_log1mexp(np.minimum(s, 40))), -s) - np.log(self._strength)

    def _guard_digits(self, sides: list[_Side]) -> int:
        smallest = [np.log10(lower[0] or upper[0]) for _, lower, upper in sides]
        return int(
            self._strength / 2 - self.dim * min(smallest) + 2 * abs(np.log10(self._strength))
        )

    def _exact_generator(self, u: Decimal, parameter: Hashable) -> tuple[Decimal, ...]:
        scale = _exact_scale(self._strength, getcontext().prec)
        return (((1 - (-Decimal(self._strength) * u).exp()) / scale).ln(),)

    def _exact_cdf(self, sums: list[Decimal]) -> Decimal:
        scale = _exact_scale(self._strength, getcontext().prec)
        return -(1 - scale * sums[0].exp()).ln() / Decimal(self._strength)

    def _pair_density(self, first: Edge, second: Edge) -> Floats:
        theta, u = self._strength, first.u
        v, rest = second if self.theta > 0 else second.reflected()
        a, b = np.exp(-theta * u), np.exp(-theta * v)
        denominator = a * np.expm1(-theta * v) + b * np.expm1(-theta * rest)
        return -theta * np.expm1(-theta) * a * b / denominator**2

    def _chi_limit(self, above: Booleans) -> float:
        return 0.0

    def _decay_rate(self, w: Floats, above: Booleans) -> float:
        return w.sum()

    def _pair_tau(self) -> float:
        return 4 * self._debye_moment(0, 1)

    def _pair_rho(self) -> float:
        return 12 * self._debye_moment(2, -1)

    def _debye_moment(self, slope: float, intercept: float) -> float:
        """Return ∫ (slope·p + intercept) h(θp) dp / θ, with h(t) = (t/2) coth(t/2) − 1.

        These are the usual Debye integrals, with the terms that cancel at small θ taken out.
        """

        def integrand(p: float) -> float:
            half = self._strength * p / 2
            h = half / np.tanh(half) - 1 if half > 1e-3 else half**2 / 3 - half**4 / 45
            return (slope * p + intercept) * h / self.theta

        return integrate.quad(integrand, 0, 1, epsabs=1e-12, epsrel=1e-11)[0]


def _log1mexp(x: Floats) -> Floats:
    """Return log(1 − exp(−x)) for x > 0."""
    return np.where(x < 0.7, np.log(-np.expm1(-x)), np.log1p(-np.exp(-np.maximum(x, 0.7))))


@lru_cache(maxsize=16)
def _exact_scale(theta: float, precision: int) -> Decimal:
    """Return 1 − exp(−θ) at the current precision, which is passed only to key the cache."""
    return 1 - (-Decimal(theta)).exp()
