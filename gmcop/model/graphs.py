"""Choosing each component's conditional-independence graph from the data."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations, compress
from typing import Any

import numpy as np
import pandas as pd

from gmcop._parallel import progress_bar
from gmcop._types import Seed
from gmcop._warn import warn
from gmcop.exceptions import FitError, FitWarning
from gmcop.fitting.graph_search import GraphSearch, Step
from gmcop.fitting.surface import Surface
from gmcop.inference.edge_tests import free_pairs
from gmcop.inference.fit import Fit, Fitted
from gmcop.inference.flags import caution_about
from gmcop.inference.graph_notes import TAIL_LEVELS, scope_note, tail_note
from gmcop.model.model import results_of
from gmcop.model.results import GaussianMixtureCopulaResultsWrapper
from gmcop.model.selection import Selection, select

Pair = tuple[str, str]

_WIDTH = 78


class GraphSelection(Fitted):
    """The graphs that `select_graphs` chose. Components are numbered from 1, as in `params`.

    Attributes
    ----------
    best : GaussianMixtureCopulaResults
        The fit with these graphs as its structure.
    start : GaussianMixtureCopulaResults
        The fit from which the search set out.
    edges : dict
        For each component's number, its edges as pairs of names.
    path : DataFrame
        A row for each step: removed and added, as lists of (component, first, second), then
        n_edges, llf and bic. A later row with no change is a higher maximum for the same graphs.
    """

    def __init__(
        self,
        best: GaussianMixtureCopulaResultsWrapper,
        start: GaussianMixtureCopulaResultsWrapper,
        path: pd.DataFrame,
    ) -> None:
        self.best, self.start, self.path, self._fit = best, start, path, best._fit
        structure, k = best.model.structure, best.model.n_components
        graphs = structure.graphs or [structure.graph] * k
        self.edges: dict[int, list[Pair]] = dict(enumerate(map(list, graphs), start=1))

    def __repr__(self) -> str:
        return self.summary()

    @cached_property
    def tail_component(self) -> int | None:
        """The number of the component that governs the joint upper tail, or None if none does.

        It holds three quarters or more of P(all U > r) at r = 0.95, 0.99 and 0.999.
        """
        position = self.best.copula.tail_component(TAIL_LEVELS)
        return None if position is None else position + 1

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on the upper tail, on what the graphs mean, and on their uncertainty."""
        notes = [tail_note(self.best.copula), scope_note(len(self.edges))]
        if self.best.model.structure.shared and len(self.edges) > 1:
            notes.append("The components share one correlation matrix, and so one graph.")
        if self.start.model.structure.factors and self.start.bic < self.best.bic:
            notes.append("The factor model has a lower BIC than these graphs.")
        notes.append(
            "A missing edge is one that the data do not need; a small component can hide a real "
            "one. This fit's intervals take the graphs as known."
        )
        return tuple(notes)

    def summary(self) -> str:
        """Return each component's edges with their partial correlations, ready to print."""
        copula, names = self.best.copula, self.best.copula.names
        lines = [
            f"Graphs chosen by BIC: {self.best.bic:.2f}, against {self.start.bic:.2f} at the start"
        ]
        for number, partials in enumerate(copula.partial_correlations, start=1):
            edges = self.edges[number]
            lines += [
                "",
                f"Component {number} (weight {copula.weights[number - 1]:.2f}): {len(edges)} of "
                f"{len(names) * (len(names) - 1) // 2} possible edges",
            ]
            values = [(partials[names.index(a), names.index(b)], a, b) for a, b in edges]
            values.sort(key=lambda edge: -abs(edge[0]))
            lines += [f"  {value:+.3f}  {a} -- {b}" for value, a, b in values]
        return "\n".join([*lines, "", *(textwrap.fill(note, _WIDTH) for note in self.notes)])


def select_graphs(
    data: Any,
    n_components: int | Sequence[int] | None = None,
    *,
    rng: Seed = 0,
    progress: bool | None = False,
    **options: Any,
) -> GraphSelection:
    """Choose each component's conditional-independence graph by BIC.

    The graphs hold within a latent component, and not for the mixture.

    Parameters
    ----------
    data : fit, selection, DataFrame or array_like of shape (n, d)
        A fit, or a selection's best, sets the number of components and is where the search starts.
        It stays exchangeable or shared if it is; a shared correlation has one graph. A table is
        first given to `select`, with unconstrained components.
    n_components : int or sequence of int, optional
        For a table, as in `select`.
    rng : int or numpy.random.Generator
        Draws the starts of the searches.
    progress : bool or None
        Show progress; None shows it only for long work in a terminal.
    **options
        For a table, other options of `select`, such as `weights` and `ties`.

    Returns
    -------
    GraphSelection
        With the fit as `best`, and its `edges`, `path`, `tail_component` and `notes`.

    Raises
    ------
    FitError
        If the starting fit is not a maximum from which to search.

    See Also
    --------
    partial_correlations, Structure

    References
    ----------
    Dempster, A. P. (1972). Covariance selection. Biometrics 28, 157-175.

    Examples
    --------
    >>> import gmcop
    >>> graphs = gmcop.select_graphs(gmcop.datasets.leeds("winter"), 2)
    >>> ("NO2", "NO") in graphs.edges[1]
    True
    """
    if not isinstance(data, Fitted):
        options.setdefault("structures", "full")
        data = select(data, n_components, rng=rng, progress=progress, **options)
    elif options or n_components is not None:
        given = next(iter(options), "n_components")
        raise TypeError(f"{given} does not apply to a fit; leave it out, or pass the table")
    start = data._fit
    steps = _walk(start, rng, progress)
    found, layout = steps[-1].found, steps[-1].found.layout
    if caution := caution_about(found, Surface.of(start.sample)):
        warn(caution, FitWarning)
    # Components keep the numbers that they have in the path, even if all graphs are the same.
    maxima = np.array([layout.to_params(each.x, np.arange(layout.k)) for each in found.maxima])
    best = results_of(replace(start, layout=layout, maxima=maxima, search=found.summary))
    first: Any = data.best if isinstance(data, Selection | GraphSelection) else data
    return GraphSelection(best, first, _path(steps))


def _walk(start: Fit, rng: Seed, progress: bool | None) -> list[Step]:
    layout, steps = start.layout, []
    if start.search.status == "redundant":
        raise FitError(
            f"one component of the fit with k={layout.k} only repeats another, so it has no graph "
            "of its own; use fewer components"
        )
    search = GraphSearch(Surface.of(start.sample), layout, rng)
    try:
        with progress_bar(0, "Choosing graphs", progress) as bar:
            for step in search.walk(free_pairs(layout).ravel(), start.copula._mixture):
                steps.append(step)
                bar.set_postfix_str(f"{step.edges.sum()} edges, BIC {step.bic:.1f}", refresh=False)
                bar.update()
    except FitError:
        raise FitError(
            f"with k={layout.k} and all edges free, a component collapses onto a few or tied rows, "
            "so there is no maximum from which to choose graphs; use fewer components, or "
            "ties='interval' if many values are tied"
        ) from None
    return steps


def _path(steps: list[Step]) -> pd.DataFrame:
    layout = steps[0].found.layout
    pairs = list(combinations(layout.names, 2))
    labels = [(j + 1, *pair) for j in range(len(layout.forms)) for pair in pairs]
    rows = [
        (
            list(compress(labels, before.edges & ~step.edges)),
            list(compress(labels, step.edges & ~before.edges)),
            int(step.edges.sum()),
            step.found.best.value,
            step.bic,
        )
        for before, step in zip([steps[0], *steps], steps, strict=False)
        if step is steps[0] or step.bic < before.bic
    ]
    columns = ["removed", "added", "n_edges", "llf", "bic"]
    return pd.DataFrame(rows, columns=columns).rename_axis("step")
