"""The Gaussian mixture copula."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import as_generator, check_count, check_levels, check_number
from gmcop._types import Booleans, Floats, Seed
from gmcop.distributions import _mixture_tails, _rosenblatt
from gmcop.distributions._exceedance_sampling import draw_inside
from gmcop.distributions._inputs import (
    Columns,
    Tail,
    as_points,
    as_rectangles,
    check_names,
    upper_sides,
)
from gmcop.distributions._latent import Mixture, checked_mixture, with_unit_diagonal
from gmcop.distributions._rectangles import (
    LogProbability,
    check_tolerance,
    integrate,
    latent_bounds,
)
from gmcop.distributions.base import Copula, _unwrap
from gmcop.distributions.box import Box, Edge
from gmcop.distributions.conditional import ConditionalDistribution, Levels, read_levels


class GaussianMixtureCopula(Copula):
    """The copula of a mixture of k Gaussian distributions in d dimensions. It is immutable.

    Parameters
    ----------
    weights : array_like, (k,)
        Positive, and summing to one.
    means : array_like, (k, d)
    covariances : array_like, (k, d, d)
        Positive definite. Shifting or rescaling a column in every component changes nothing.
    names : sequence of str, optional
        Column names; by default x1, x2, ....
    rtol : float, optional
        Relative error allowed in probabilities. By default it is 1e-9 when two columns are
        bounded and 1e-3 for up to 10, and rises to 5e-3 for 20 or more. Missing it gives an
        `AccuracyWarning`.

    See Also
    --------
    GaussianMixtureCopulaModel : Fits one to data.

    Notes
    -----
    Points `u` are (n, d), or (d,) for a float result. A DataFrame is matched by column name. A
    value outside [0, 1] is an error, and a row with NaN gives NaN. At 0 and 1 probabilities take
    their exact limits and the density is zero.

    References
    ----------
    André, L. M. and Tawn, J. A. Gaussian mixture copulas for flexible dependence modelling in the
    body and tails of joint distributions.
    Botev, Z. I. (2017). Journal of the Royal Statistical Society B 79, 125-148.

    Examples
    --------
    >>> import gmcop
    >>> copula = gmcop.GaussianMixtureCopula([1], [[0, 0]], [[[1, 0.5], [0.5, 1]]])
    >>> print(round(copula.sf([0.5, 0.5]), 6))
    0.333333
    """

    _mixture: Mixture
    _names: tuple[str, ...]
    _rtol: float | None

    def __init__(
        self,
        weights: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
        *,
        names: Sequence[str] | None = None,
        rtol: float | None = None,
    ) -> None:
        mixture = checked_mixture(weights, means, covariances)
        names = check_names(names, mixture.means.shape[1])
        vars(self).update(vars(self._from_mixture(mixture, names, check_tolerance(rtol))))

    @classmethod
    def _from_mixture(
        cls, mixture: Mixture, names: tuple[str, ...], rtol: float | None = None
    ) -> Self:
        """Build from a mixture that is known to be valid."""
        copula = cls.__new__(cls)
        vars(copula).update(
            _mixture=Mixture._make(map(_read_only, mixture)), _names=names, _rtol=rtol
        )
        return copula

    @cached_property
    def _centred(self) -> Mixture:
        """The mixture to compute with: a distant origin would cost its quantiles their digits."""
        return self._mixture.centred()

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"cannot change {name}: a copula is immutable, so make a new one")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"cannot delete {name}: a copula is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_mixture, (self._mixture, self._names, self._rtol)

    def __repr__(self) -> str:
        weights = ", ".join(f"{weight:.3g}" for weight in self.weights)
        return (
            f"<GaussianMixtureCopula of {list(self.names)}: {self.n_components} "
            f"component{'s' if self.n_components > 1 else ''}, weights [{weights}]>"
        )

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self._names

    @property
    def rtol(self) -> float | None:
        """The relative error allowed in probabilities, or None for the default."""
        return self._rtol

    @property
    def n_components(self) -> int:
        """The number of components, k."""
        return len(self.weights)

    @property
    def weights(self) -> Floats:
        """The components' probabilities, (k,)."""
        return self._mixture.weights

    @property
    def means(self) -> Floats:
        """The components' means, (k, d)."""
        return self._mixture.means

    @property
    def sds(self) -> Floats:
        """The components' standard deviations, (k, d)."""
        return self._mixture.sds

    @property
    def covariances(self) -> Floats:
        """The components' covariance matrices, (k, d, d)."""
        return _read_only(self._mixture.covariances)

    @property
    def correlations(self) -> Floats:
        """The components' correlation matrices, (k, d, d)."""
        return self._mixture.correlations

    @property
    def precisions(self) -> Floats:
        """The inverses of the correlation matrices, (k, d, d).

        An entry within the rounding error of the inversion, and with a partial correlation below
        1e-9, is exactly zero. The missing edges of a graph therefore stay zeros.
        """
        return _read_only(self._mixture.precisions)

    @property
    def partial_correlations(self) -> Floats:
        """Each pair's correlation given the other columns, within each component, (k, d, d)."""
        precisions = self.precisions
        scale = np.sqrt(np.diagonal(precisions, axis1=1, axis2=2))
        scaled = precisions / (scale[:, :, None] * scale[:, None, :])
        return _read_only(with_unit_diagonal(0 - scaled))  # negation would print zeros as -0

    def with_rtol(self, rtol: float | None) -> Self:
        """Return the same copula with another tolerance for all of its probabilities."""
        return self._from_mixture(self._mixture, self.names, check_tolerance(rtol))

    def canonical(self) -> Self:
        """Return the same copula with its heaviest component first, and that one standardised."""
        order = np.argsort(-self.weights, kind="stable")
        means, sds = self.means[order], self.sds[order]
        mixture = Mixture(
            self.weights[order], (means - means[0]) / sds[0], sds / sds[0], self.correlations[order]
        )
        return self._from_mixture(mixture, self.names, self.rtol)

    def logpdf(self, u: ArrayLike) -> Any:
        """Return the log density."""
        points, single = as_points(u, self.names)
        return _unwrap(self._centred.copula_logpdf(points), single)

    def pdf(self, u: ArrayLike) -> Any:
        """Return the density."""
        return np.exp(self.logpdf(u))

    def log_rectangle(self, lower: ArrayLike, upper: ArrayLike) -> LogProbability:
        """Return log P(lower < U ≤ upper) as `value`, with its estimated absolute `error`.

        That is the relative error of the probability. A number stands for every column, so
        ``log_rectangle(u, 1)`` is ``logsf(u)`` with its error.
        """
        low, high, single = as_rectangles(lower, upper, self.names)
        found = self._integrate(Box(Edge.at(low), Edge.at(high)))
        return LogProbability(_unwrap(found.value, single), _unwrap(found.error, single))

    def rvs(self, size: int, *, rng: Seed = None) -> Floats:
        """Draw `size` independent points, as an array (size, d)."""
        y = self._centred.draw(check_count(size, "size", minimum=0), as_generator(rng))
        return self._centred.levels(y).u

    def rvs_exceeding(
        self, size: int, levels: Levels, *, tail: Tail = "upper", rng: Seed = None
    ) -> Floats:
        """Draw exact, independent points (size, d), given that some columns exceed `levels`.

        `levels` maps columns to values in (0, 1). A column whose `tail` is "lower" falls below
        its level instead. The cost does not grow as the event becomes rarer.
        """
        columns, values = read_levels(levels, self.names, "levels")
        above = upper_sides(tail, self.names)
        u = np.where(above, 0.0, 1.0)[None]
        u[0, columns] = values
        size = check_count(size, "size", minimum=0)
        return self._draw_inside(Box.beyond(Edge.at(u), above), size, as_generator(rng)).u

    def condition(self, given: Levels) -> ConditionalDistribution:
        """Return the distribution of the other columns, given values such as {"NO2": 0.99}."""
        return ConditionalDistribution(self._centred, self.names, self.rtol, given)

    def conditional_logpdf(self, u: ArrayLike, given: Sequence[str | int]) -> Any:
        """Return each row's log density of the other columns, given those named in `given`."""
        points, single = as_points(u, self.names)
        fixed = self._select(given)
        known = points[:, [self.names.index(name) for name in fixed.names]]
        with np.errstate(invalid="ignore"):  # NaN is right where the condition is at 0 or 1
            return _unwrap(self.logpdf(points) - fixed.logpdf(known), single)

    def rosenblatt(self, u: ArrayLike) -> Floats:
        """Return each column's conditional cdf given the earlier columns.

        Samples of the copula become independent uniforms; `marginal` sets another order. A 0, 1
        or NaN is kept, and makes the later columns of its row NaN.
        """
        points, single = as_points(u, self.names)
        result = _rosenblatt.on_closed_cube(_rosenblatt.rosenblatt, self._centred, points)
        return result[0] if single else result

    def inverse_rosenblatt(self, v: ArrayLike) -> Floats:
        """Undo `rosenblatt`, so that independent uniforms become samples of the copula."""
        points, single = as_points(v, self.names, "v")
        result = _rosenblatt.on_closed_cube(_rosenblatt.inverse_rosenblatt, self._centred, points)
        return result[0] if single else result

    def tail_shares(
        self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper"
    ) -> pd.DataFrame:
        """Return each component's share of P(all U > r): a row a level, a column a component."""
        levels = np.atleast_1d(check_levels(r))
        copula, above = self._corner(columns, tail)
        box = Box.diagonal(levels, above)
        shares = _mixture_tails.component_shares(copula._centred, box, self.rtol)
        return pd.DataFrame(shares, index=pd.Index(levels, name="r")).rename_axis(
            columns="component"
        )

    def tail_component(
        self,
        r: ArrayLike | None = (0.95, 0.99, 0.999),
        *,
        share: float = 0.75,
        columns: Columns = None,
        tail: Tail = "upper",
    ) -> int | None:
        """Return the position of the component that governs the joint tail, or None if none does.

        It must hold at least `share` of P(all U > r) at every level in `r`. With ``r=None`` it is
        the one that takes over as r → 1, which may happen far beyond any data.
        """
        if not 0.5 < check_number(share, "share") <= 1:
            raise ValueError(f"share must be above 0.5 and at most 1, not {share:g}")
        if r is None:
            copula, above = self._corner(columns, tail)
            return _mixture_tails.limiting_component(copula._mixture, above)
        if np.size(r) == 0:
            raise ValueError("r is empty; give at least one level, or None for the limit")
        least = self.tail_shares(r, columns=columns, tail=tail).min().to_numpy()
        return int(least.argmax()) if least.max() >= share else None

    def _draw_inside(self, box: Box, size: int, rng: np.random.Generator) -> Edge:
        lower, upper = latent_bounds(self._centred, box)
        u, q = self._centred.levels(draw_inside(self._centred, lower[0], upper[0], size, rng))
        # The draws are inside the box; this undoes only rounding on the way back to its scale.
        return Edge(
            np.clip(u, np.nextafter(box.lower.u, 1), box.upper.u),
            np.clip(q, box.upper.q, box.lower.q),
        )

    def _marginal(self, indices: list[int]) -> Self:
        names = tuple(self.names[column] for column in indices)
        return self._from_mixture(self._mixture.take(indices), names, self.rtol)

    def _log_box(self, box: Box) -> Floats:
        return self._integrate(box).value

    def _integrate(self, box: Box) -> LogProbability:
        return integrate(self._centred, *latent_bounds(self._centred, box), self.rtol)

    def _log_diagonal(self, levels: Floats, above: Booleans) -> tuple[Floats, Floats]:
        # Resampling asks for these so often that it pays to skip the sorting of general boxes.
        margin = np.log1p(-levels.reshape(-1))
        return np.minimum(self._log_box(Box.diagonal(levels, above)), margin), margin

    def _chi_limit(self, above: Booleans) -> float:
        return 0.0

    def _decay_rate(self, w: Floats, above: Booleans) -> float:
        return float(_mixture_tails.decay(self._mixture, w, above).rate.min())

    def _pair_tau(self) -> float:
        return _mixture_tails.kendall_tau(self._mixture)

    def _pair_rho(self) -> float:
        return _mixture_tails.spearman_rho(self._mixture)


def _read_only(array: Floats) -> Floats:
    """Return a copy over immutable bytes, whose write flag cannot be switched back on."""
    values = np.asarray(array, dtype=np.float64)
    return np.frombuffer(values.tobytes()).reshape(values.shape)
