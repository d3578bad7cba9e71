"""The distribution of some columns of a Gaussian mixture copula, given values of the others."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import as_generator, check_count, check_number
from gmcop._types import Floats, Seed
from gmcop.data.columns import resolve_columns
from gmcop.distributions._inputs import as_points
from gmcop.distributions._latent import Mixture
from gmcop.distributions._rectangles import integrate, latent_bounds
from gmcop.distributions.base import _unwrap
from gmcop.distributions.box import Box, Edge

Levels: TypeAlias = Mapping[Any, float] | pd.Series


def read_levels(levels: Levels, names: tuple[str, ...], argument: str) -> tuple[list[int], Floats]:
    """Return the positions and values in a mapping from columns to levels inside (0, 1)."""
    if not isinstance(levels, Mapping | pd.Series):
        raise TypeError(
            f"{argument} must map columns to levels, such as {{{names[0]!r}: 0.99}}, not {levels!r}"
        )
    if not len(levels):
        raise ValueError(f"{argument} is empty; give a level for at least one of {list(names)}")
    keys, values = zip(*levels.items(), strict=True)
    for key, value in zip(keys, values, strict=True):
        if not 0 < check_number(value, f"{argument}[{key!r}]") < 1:
            raise ValueError(
                f"{argument}[{key!r}] must lie strictly between 0 and 1, such as 0.99, not {value}"
            )
    return resolve_columns(names, list(keys)), np.array(values, dtype=float)


class ConditionalDistribution:
    """The columns that remain when others are fixed. `GaussianMixtureCopula.condition` makes it.

    Points and samples are on the copula's uniform scale, with the columns `names`. They follow the
    copula's rules for shapes, DataFrames, 0, 1 and NaN.
    """

    def __init__(
        self, mixture: Mixture, names: tuple[str, ...], rtol: float | None, given: Levels
    ) -> None:
        fixed, self._levels = read_levels(given, names, "given")
        free = [column for column in range(len(names)) if column not in fixed]
        if not free:
            raise ValueError("given fixes every column; leave at least one free")
        self._names, self._given = tuple(names[j] for j in free), [names[j] for j in fixed]
        self._joint, self._rtol = mixture.take(fixed + free), rtol
        self._fixed, self._free = mixture.take(fixed), mixture.take(free)
        conditional = self._joint.given_first(self._fixed.quantiles(Edge.at(self._levels[None]))[0])
        self._weights = conditional.weights
        self._mixture = conditional.components(conditional.weights > 0)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the free columns."""
        return self._names

    @property
    def given(self) -> dict[str, float]:
        """The fixed columns and their levels."""
        return dict(zip(self._given, self._levels.tolist(), strict=True))

    @property
    def weights(self) -> Floats:
        """The probability of each component given the fixed columns, (k,)."""
        return self._weights.copy()

    def __repr__(self) -> str:
        return f"<ConditionalDistribution of {list(self.names)} given {self.given}>"

    def logpdf(self, u: ArrayLike) -> Any:
        """Return the log conditional density."""
        points, single = as_points(u, self.names)
        whole = np.c_[np.tile(self._levels, (len(points), 1)), points]
        condition = self._fixed.copula_logpdf(self._levels[None])
        return _unwrap(self._joint.copula_logpdf(whole) - condition, single)

    def pdf(self, u: ArrayLike) -> Any:
        """Return the conditional density."""
        return np.exp(self.logpdf(u))

    def logsf(self, u: ArrayLike) -> Any:
        """Return the log conditional probability that every free column exceeds `u`."""
        return self._log_corner(u, above=True)

    def sf(self, u: ArrayLike) -> Any:
        """Return the conditional probability that every free column exceeds `u`."""
        return np.exp(self.logsf(u))

    def logcdf(self, u: ArrayLike) -> Any:
        """Return the log conditional probability that no free column exceeds `u`."""
        return self._log_corner(u, above=False)

    def cdf(self, u: ArrayLike) -> Any:
        """Return the conditional probability that no free column exceeds `u`."""
        return np.exp(self.logcdf(u))

    def rvs(self, size: int, *, rng: Seed = None) -> Floats:
        """Draw `size` independent points of the free columns."""
        y = self._mixture.draw(check_count(size, "size", minimum=0), as_generator(rng))
        return self._free.levels(y).u

    def _log_corner(self, u: ArrayLike, *, above: bool) -> Any:
        points, single = as_points(u, self.names)
        bounds = latent_bounds(self._free, Box.beyond(Edge.at(points), above))
        return _unwrap(integrate(self._mixture, *bounds, self._rtol).value, single)
