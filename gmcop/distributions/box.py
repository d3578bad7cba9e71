"""Rectangles of the unit cube whose edges keep their precision near both 0 and 1."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gmcop._types import Booleans, Floats


class Edge(NamedTuple):
    """Levels held twice, as `u` and as `q` = 1 − u. The smaller of the two is the exact one."""

    u: Floats
    q: Floats

    @classmethod
    def at(cls, u: Floats) -> "Edge":
        """Return the edge at the levels `u`."""
        return cls(u, 1 - u)

    @classmethod
    def from_top(cls, q: Floats) -> "Edge":
        """Return the edge at the levels 1 − `q`."""
        return cls(1 - q, q)

    def take(self, index: Any) -> "Edge":
        """Index both arrays alike."""
        return Edge(self.u[index], self.q[index])

    def where(self, mask: Booleans, other: "Edge") -> "Edge":
        """Return this edge where `mask` holds and `other` elsewhere."""
        return Edge(np.where(mask, self.u, other.u), np.where(mask, self.q, other.q))

    def reflected(self) -> "Edge":
        """Return the edge at 1 − u."""
        return Edge(self.q, self.u)

    def is_above(self, other: "Edge") -> Booleans:
        """Compare two edges by whichever of `u` and `q` is exact."""
        return np.where(self.q < self.u, self.q < other.q, self.u > other.u)

    def quantile(self, ppf: Callable[[Floats], Floats], isf: Callable[[Floats], Floats]) -> Floats:
        """Move to another scale through `ppf(u)` or `isf(q)`, whichever is exact."""
        high = self.q < self.u
        result = np.empty(self.u.shape)
        result[high] = isf(self.q[high])
        result[~high] = ppf(self.u[~high])
        return result

    def minus_log(self) -> Floats:
        """Return −log u."""
        with np.errstate(divide="ignore"):
            return self.quantile(lambda u: -np.log(u), lambda q: -np.log1p(-q))


BOTTOM = Edge(np.array(0.0), np.array(1.0))
TOP = BOTTOM.reflected()


class Box(NamedTuple):
    """The events lower < U ≤ upper, one a row. All four arrays are (n, d)."""

    lower: Edge
    upper: Edge

    @classmethod
    def beyond(cls, edge: Edge, above: Booleans | bool) -> "Box":
        """Return the corner above `edge` in the columns marked `above`, and below it in others."""
        mask = np.asarray(above)
        return cls(edge.where(mask, BOTTOM), edge.where(~mask, TOP))

    @classmethod
    def corner(cls, p: Floats, above: Booleans | bool) -> "Box":
        """Return the corner U > 1 − p in the columns marked `above`, and U ≤ p in the others."""
        return cls.beyond(Edge.from_top(p).where(np.asarray(above), Edge.at(p)), above)

    @classmethod
    def extreme(cls, levels: Edge, above: Booleans) -> "Box":
        """Return U > level in the columns marked `above`, and U ≤ 1 − level in the others."""
        return cls.beyond(levels.where(above, levels.reflected()), above)

    @classmethod
    def diagonal(cls, r: Floats, above: Booleans) -> "Box":
        """Return an `extreme` corner for each level, which is the same in every column."""
        return cls.extreme(Edge.at(r.reshape(-1, 1)), above)

    @property
    def bounded_below(self) -> Booleans:
        """Where the lower edge is above 0."""
        return self.lower.u > 0

    @property
    def bounded_above(self) -> Booleans:
        """Where the upper edge is below 1."""
        return self.upper.q > 0

    @property
    def width(self) -> Floats:
        """The marginal probability of each side."""
        return np.where(
            self.lower.q < self.upper.u, self.lower.q - self.upper.q, self.upper.u - self.lower.u
        )

    def take(self, index: Any) -> "Box":
        """Index all four arrays alike."""
        return Box(self.lower.take(index), self.upper.take(index))

    def intersection(self, other: "Box") -> "Box":
        """Return the part inside `other`, which has these boxes' first columns. It may be empty."""
        free = ((0, 0), (0, self.lower.u.shape[1] - other.lower.u.shape[1]))
        low, high = (
            Edge(
                np.pad(edge.u, free, constant_values=end.u),
                np.pad(edge.q, free, constant_values=end.q),
            )
            for edge, end in ((other.lower, BOTTOM), (other.upper, TOP))
        )
        low, high = (
            self.lower.where(self.lower.is_above(low), low),
            self.upper.where(high.is_above(self.upper), high),
        )
        return Box(high.where(low.is_above(high), low), high)

    def reflected(self, columns: Booleans | bool = True) -> "Box":
        """Return the same events for 1 − U in the marked columns."""
        mask = np.asarray(columns)
        return Box(
            self.upper.reflected().where(mask, self.lower),
            self.lower.reflected().where(mask, self.upper),
        )
