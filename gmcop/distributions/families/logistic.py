"""The logistic extreme-value copula, its asymmetric version and its inversion."""

from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate

from gmcop._arguments import as_floats, check_count, check_number
from gmcop._types import Booleans, Floats
from gmcop.distributions.box import Box, Edge
from gmcop.distributions.families._closed_form import ClosedFormFamily
from gmcop.distributions.families._family import Family

# χ(r) − χ is of the order of 1 − r, so at this tail probability it is below rounding.
_LIMITING_TAIL = 1e-40
_SMALLEST_ALPHA = 1e-3


class AsymmetricLogisticCopula(ClosedFormFamily):
    """The asymmetric logistic copula of Tawn (1988), in any dimension.

    C(u) = exp(−V(−log u)), with V(x) = Σ (1 − tᵢ) xᵢ + (Σ (tᵢ xᵢ)^(1/α))^α.

    Parameters
    ----------
    alpha : float
        From 0.001 (nearly complete dependence) to 1 (independence).
    asymmetry : array_like of shape (d,)
        The tᵢ in [0, 1]: each column's share in the dependent part.
    names : list of str, optional
    """

    def __init__(
        self, alpha: float, asymmetry: ArrayLike, *, names: Sequence[str] | None = None
    ) -> None:
        self._alpha = check_number(alpha, "alpha")
        if not _SMALLEST_ALPHA <= self._alpha <= 1:
            raise ValueError(
                f"alpha must lie between {_SMALLEST_ALPHA} and 1 (independence), not {alpha}; "
                "it is the reciprocal of the Gumbel copula's θ"
            )
        shares = self._shares = as_floats(asymmetry, "asymmetry").copy()
        if shares.ndim != 1 or len(shares) < 2 or not ((shares >= 0) & (shares <= 1)).all():
            raise ValueError(
                f"asymmetry must hold a number in [0, 1] for each of two or more columns, not "
                f"{asymmetry!r}"
            )
        super().__init__(len(shares), names)

    def __repr__(self) -> str:
        return f"AsymmetricLogisticCopula({self.alpha}, {self._shares.tolist()})"

    @property
    def alpha(self) -> float:
        """The dependence parameter."""
        return self._alpha

    @property
    def asymmetry(self) -> Floats:
        """Each column's share in the dependent part."""
        return self._shares.copy()

    def _marginal(self, indices: list[int]) -> Self:
        marginal = super()._marginal(indices)
        marginal._shares = self._shares[indices]
        return marginal

    def _draw(self, size: int, generator: np.random.Generator) -> Floats:
        return np.exp(-self._draw_exponentials(size, generator))

    def _draw_exponentials(self, size: int, generator: np.random.Generator) -> Floats:
        """Draw −log U as (E/S)^α for a positive stable S (Stephenson 2003)."""
        alpha, shares = self.alpha, self._shares
        x = generator.standard_exponential((size, self.dim))
        if alpha == 1:
            return x
        # Kanter's representation of S^α, which unlike S cannot overflow.
        angle = np.pi * (1 - generator.random((size, 1)))
        ratio = np.sin((1 - alpha) * angle) / generator.standard_exponential((size, 1))
        stable = np.sin(alpha * angle) ** alpha / np.sin(angle) * ratio ** (1 - alpha)
        x = x**alpha / stable
        if (shares == 1).all():
            return x
        with np.errstate(divide="ignore"):
            return np.minimum(x / shares, generator.standard_exponential(x.shape) / (1 - shares))

    def _exponent(self, x: Floats) -> Floats:
        """Return V(x) for x (..., d)."""
        shared = x * self._shares
        largest = shared.max(axis=-1)
        scaled = shared / np.where(largest > 0, largest, 1)[..., None]
        dependent = largest * (scaled ** (1 / self.alpha)).sum(axis=-1) ** self.alpha
        return x @ (1 - self._shares) + dependent

    def _log_cdf(self, edge: Edge) -> Floats:
        return -self._exponent(edge.minus_log())

    def _column_parameters(self) -> list[Hashable]:
        return self._shares.tolist()

    def _exact_generator(self, u: Decimal, parameter: Any) -> tuple[Decimal, ...]:
        x, share = abs(u.ln()), Decimal(parameter)
        return (1 - share) * x, ((share * x).ln() / Decimal(self.alpha)).exp()

    def _exact_cdf(self, sums: list[Decimal]) -> Decimal:
        return (-sums[0] - (sums[1].ln() * Decimal(self.alpha)).exp()).exp()

    def _pair_density(self, first: Edge, second: Edge) -> Floats:
        alpha, (s, t) = self.alpha, self._shares
        x, y = first.minus_log(), second.minus_log()
        if alpha == 1 or s * t == 0:
            return np.ones(np.broadcast_shapes(x.shape, y.shape))
        log_x, log_y = np.log(s * x), np.log(t * y)
        log_norm = alpha * np.logaddexp(log_x / alpha, log_y / alpha)
        norm = np.exp(log_norm)
        slope_x = s * np.exp((1 / alpha - 1) * (log_x - log_norm))
        slope_y = t * np.exp((1 / alpha - 1) * (log_y - log_norm))
        bend = (1 / alpha - 1) * slope_x * slope_y / norm
        return np.exp(s * x + t * y - norm) * ((1 - s + slope_x) * (1 - t + slope_y) + bend)

    def _chi_limit(self, above: Booleans) -> float:
        if self.alpha == 1 or not (above & (self._shares > 0)).all():
            return 0.0
        return np.exp(self.log_exceedance(np.full(self.dim, _LIMITING_TAIL))) / _LIMITING_TAIL

    def _decay_rate(self, w: Floats, above: Booleans) -> float:
        if self.alpha == 1:
            return w.sum()
        shares = self._shares
        low = float(self._exponent(np.where(above, 0, w)))
        if (shares[~above] > 0).any():
            # A low column rules out a common shock, so each high one must rise by itself.
            return low + np.where(shares == 1, w / self.alpha, w)[above].sum()
        return low + w[above & (shares == 0)].sum() + w[above & (shares > 0)].max(initial=0)

    def _pair_tau(self) -> float:
        (s, t), alpha = self._shares, self.alpha
        if s * t == 0:
            return 0.0

        # ∫ p(1 − p) A″/A dp over Pickands' function A, in the variable that flattens A″.
        def integrand(p: float) -> float:
            return 1 / (1 + (1 / s - 1) * p**alpha + (1 / t - 1) * (1 - p) ** alpha)

        return (1 - alpha) * integrate.tanhsinh(integrand, 0, 1, rtol=1e-13).integral

    def _pair_rho(self) -> float:
        s, t = self._shares
        if s * t == 0:
            return 0.0

        def integrand(p: Floats) -> Floats:
            return (1 + self._exponent(np.stack([p, 1 - p], axis=-1))) ** -2

        kink = t / (s + t)
        halves = integrate.tanhsinh(integrand, [0, kink], [kink, 1], rtol=1e-13)
        return 12 * halves.integral.sum() - 3


class LogisticCopula(AsymmetricLogisticCopula):
    """The logistic, or Gumbel, extreme-value copula: asymptotically dependent in the upper tail.

    C(u) = exp(−(Σ (−log uᵢ)^(1/α))^α). In two dimensions χ = 2 − 2^α.

    Parameters
    ----------
    alpha : float
        From 0.001 (nearly complete dependence) to 1 (independence).
    dim : int
    names : list of str, optional

    References
    ----------
    Tawn, J. A. (1988). Biometrika 75, 397-415.

    Examples
    --------
    >>> import gmcop
    >>> round(gmcop.families.LogisticCopula(0.5).chi_limit(), 4)
    0.5858
    """

    def __init__(self, alpha: float, dim: int = 2, *, names: Sequence[str] | None = None) -> None:
        super().__init__(alpha, np.ones(check_count(dim, "dim", minimum=2)), names=names)

    def __repr__(self) -> str:
        return f"LogisticCopula({self.alpha}, dim={self.dim})"


class InvertedLogisticCopula(Family):
    """The copula of 1 − U for a logistic U: asymptotically independent, with η = d^(−α).

    The parameters are those of `LogisticCopula`.
    """

    def __init__(self, alpha: float, dim: int = 2, *, names: Sequence[str] | None = None) -> None:
        self._logistic = LogisticCopula(alpha, dim)
        super().__init__(dim, names)

    def __repr__(self) -> str:
        return f"InvertedLogisticCopula({self.alpha}, dim={self.dim})"

    @property
    def alpha(self) -> float:
        """The dependence parameter."""
        return self._logistic.alpha

    def _marginal(self, indices: list[int]) -> Self:
        marginal = super()._marginal(indices)
        marginal._logistic = self._logistic._marginal(indices)
        return marginal

    def _draw(self, size: int, generator: np.random.Generator) -> Floats:
        return -np.expm1(-self._logistic._draw_exponentials(size, generator))

    def _log_box(self, box: Box) -> Floats:
        return self._logistic._log_box(box.reflected())

    def _pair_density(self, first: Edge, second: Edge) -> Floats:
        return self._logistic._pair_density(first.reflected(), second.reflected())

    def _chi_limit(self, above: Booleans) -> float:
        return self._logistic._chi_limit(~above)

    def _decay_rate(self, w: Floats, above: Booleans) -> float:
        return self._logistic._decay_rate(w, ~above)

    def _pair_tau(self) -> float:
        return self._logistic._pair_tau()

    def _pair_rho(self) -> float:
        return self._logistic._pair_rho()
