"""What the reference families share."""

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from gmcop._arguments import as_generator, check_count
from gmcop._types import Floats, Seed
from gmcop.distributions._inputs import check_names
from gmcop.distributions.base import Copula
from gmcop.distributions.box import Edge
from gmcop.limits import MAX_COLUMNS


class Family(Copula):
    """A parametric copula with a sampler and, in two dimensions, a density."""

    def __init__(self, dim: int, names: Sequence[str] | None) -> None:
        self._names = check_names(names, check_count(dim, "dim", minimum=2, maximum=MAX_COLUMNS))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self._names

    def rvs(self, size: int, *, rng: Seed = None) -> Floats:
        """Draw `size` points exactly, as an array (size, d) strictly inside the unit cube."""
        u = self._draw(check_count(size, "size", minimum=0), as_generator(rng))
        return np.clip(u, np.finfo(float).tiny, np.nextafter(1.0, 0.0))

    @abstractmethod
    def _draw(self, size: int, generator: np.random.Generator) -> Floats:
        """Draw points, which rounding may put on the cube's boundary."""

    def _marginal(self, indices: list[int]) -> Self:
        marginal = copy(self)
        marginal._names = tuple(self.names[index] for index in indices)
        return marginal

    @abstractmethod
    def _pair_density(self, first: Edge, second: Edge) -> Floats:
        """Return the density of two columns, at levels that broadcast against each other."""
