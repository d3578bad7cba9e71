"""Constraints that a model may put on its components."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np

from gmcop._arguments import check_count, check_flag

Edge: TypeAlias = tuple[str | int, str | int]
Graph: TypeAlias = tuple[Edge, ...]


@dataclass(frozen=True)
class Structure:
    """Constraints on the components of a Gaussian mixture copula. The default has none.

    Parameters
    ----------
    exchangeable : bool
        Each component has one mean and one standard deviation for all columns. Correlations stay
        free. This is the paper's pairwise exchangeability.
    shared : bool
        All components have the same correlation matrix.
    graph : sequence of pairs, optional
        The edges, by column name or position, of a conditional-independence graph for every
        component. A pair that is not listed has a precision entry of exactly zero.
    graphs : sequence of graphs, optional
        One graph for each component. Components then keep this order, whatever their weights.
    factors : int, optional
        Each correlation matrix is that of a factor model with this many factors.

    Examples
    --------
    >>> Structure(graph=[("NO2", "NO"), ("NO", "PM10")]).label
    'graph'
    """

    _: KW_ONLY
    exchangeable: bool = False
    shared: bool = False
    graph: Iterable[Edge] | None = None
    graphs: Iterable[Iterable[Edge]] | None = None
    factors: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "exchangeable", check_flag(self.exchangeable, "exchangeable"))
        object.__setattr__(self, "shared", check_flag(self.shared, "shared"))
        given = [name for name in ("graph", "graphs", "factors") if vars(self)[name] is not None]
        if len(given) > 1:
            raise ValueError(f"{given[0]} and {given[1]} both describe the correlations; give one")
        if self.graph is not None:
            object.__setattr__(self, "graph", _as_graph(self.graph, "graph"))
        if self.graphs is not None:
            if self.shared:
                raise ValueError(
                    "a shared correlation has one graph; use graph= instead of graphs="
                )
            graphs = tuple(_as_graph(each, "each entry of graphs") for each in self.graphs)
            object.__setattr__(self, "graphs", graphs)
        if self.factors is not None:
            object.__setattr__(self, "factors", check_count(self.factors, "factors"))

    @property
    def label(self) -> str:
        """A short name, such as ``"full"`` or ``"exchangeable+factors=2"``."""
        parts = {
            "exchangeable": self.exchangeable,
            "shared": self.shared,
            "graph": self.graph is not None,
            "graphs": self.graphs is not None,
            f"factors={self.factors}": self.factors is not None,
        }
        return "+".join(name for name, present in parts.items() if present) or "full"


def as_structure(value: Structure | str | None) -> Structure:
    """Return the Structure that ``value`` is or names."""
    if isinstance(value, Structure):
        return value
    if value is None or value == "full":
        return Structure()
    if not isinstance(value, str):
        raise TypeError(
            f"structure must be a name or a gmcop.Structure, not a {type(value).__name__}; "
            "give edges as gmcop.Structure(graph=[(a, b), ...])"
        )
    options: dict[str, Any] = {}
    for part in value.split("+"):
        name, _, count = part.strip().partition("=")
        if name in ("exchangeable", "shared") and not count:
            options[name] = True
        elif name == "factors" and count.isdecimal():
            options[name] = int(count)
        else:
            raise ValueError(
                "structure must be 'full', 'exchangeable', 'shared', 'factors=Q', several of "
                f"these joined by '+', or a gmcop.Structure, not {value!r}"
            )
    return Structure(**options)


@runtime_checkable
class _Network(Protocol):  # as in networkx
    edges: Any


def _as_graph(edges: Any, argument: str) -> Graph:
    edges = edges.edges if isinstance(edges, _Network) else edges
    if isinstance(edges, str) or not isinstance(edges, Iterable):
        raise TypeError(f"{argument} must be a list of pairs of columns, not {edges!r}")
    graph = []
    for edge in edges:
        ends = tuple(edge) if isinstance(edge, Iterable) and not isinstance(edge, str) else ()
        if len(ends) != 2 or not all(isinstance(end, str | int | np.integer) for end in ends):
            raise ValueError(
                f"{argument} must list pairs of columns, such as ('a', 'b'), but holds {edge!r}; "
                "use graph= for one graph and graphs= for one in each component"
            )
        first, second = (str(end) if isinstance(end, str) else int(end) for end in ends)
        graph.append((first, second))
    return tuple(graph)
