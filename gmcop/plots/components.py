"""Each component's precision matrix, as a heat map and as a graph."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from gmcop._arguments import check_number
from gmcop._types import Booleans, Floats
from gmcop.data.columns import resolve_columns
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.plots._heatmap import BAR_ROOM, add_colorbar, draw_matrix, grid_size
from gmcop.plots._inputs import model_of
from gmcop.plots._names import fit_names
from gmcop.plots._style import (
    DIVERGING,
    GREY,
    INK,
    NEGATIVE,
    PAGE,
    POSITIVE,
    TICK_SIZE,
    BeforeDraw,
    Targets,
    get_panels,
    size_in_points,
    slot_in_points,
)
from gmcop.plots._text import (
    LINE_HEIGHT,
    add_figure_legend,
    add_legend,
    line_count,
    plain,
    set_title,
    text_width,
)

_FAINT = "#cccccc"
_LABEL_GAP = 8.0
_PAIR_LENGTH = 55.0
_POINTS_A_NODE = 8.0
_DASH_POINTS = (6.0, 2.0)


def plot_precisions(
    copula: Any,
    *,
    partial: bool = False,
    titles: Sequence[str] | None = None,
    ax: Targets = None,
) -> list[Axes]:
    """Draw each component's precision matrix, below its diagonal, on one colour scale.

    Orange always marks a positive partial correlation, which is a negative precision entry.

    Parameters
    ----------
    copula : GaussianMixtureCopula, fit or selection
    partial : bool, default False
        Show partial correlations instead of the entries of the inverse correlation matrix.
    titles : list of str, optional
        One for each component. By default its number and weight.
    ax : list of Axes, or Figure, optional
        One axes for each component.

    Returns
    -------
    list of Axes
    """
    copula = _mixture(copula)
    titles = _titles(copula, titles)
    matrices = copula.partial_correlations if partial else copula.precisions
    largest = np.abs(np.tril(matrices, -1)).max()
    limit = 1.0 if partial else max(float(largest), 0.5)
    side = max(min(0.42 * (copula.dim - 1), 4.6), 0.2 * copula.dim, 1.4)
    bar = BAR_ROOM / min(len(titles), 2)
    width, height = grid_size(copula.names, side, (bar / 72, 0.25), two_lines=copula.dim < 8)
    # Cells may be flat, which lets several large matrices share a page.
    height = min(height, 0.6 + max(0.25 * copula.dim, 1.0) * (1 + 0.25 * (copula.dim < 8)))
    panels = get_panels(ax, len(titles), (width, height))
    for panel, matrix, title in zip(panels, matrices, titles, strict=True):
        mesh = draw_matrix(
            panel,
            matrix,
            copula.names,
            triangle=True,
            cmap=DIVERGING if partial else DIVERGING.reversed(),
            norm=Normalize(-limit, limit),
            beside=bar,
        )
        set_title(panel, title)
    add_colorbar(panels[-1], mesh, "Partial correlation" if partial else "Precision")
    return panels


def plot_graphs(
    copula: Any,
    *,
    significant: Any = None,
    min_strength: float = 0.0,
    titles: Sequence[str] | None = None,
    legend: bool = True,
    ax: Targets = None,
) -> list[Axes]:
    """Draw each component's conditional-independence graph, with the nodes in the same places.

    An edge's width shows the size of the partial correlation, on one scale for all components.
    Positive edges are orange and solid, negative ones blue and dashed, and exact zeros absent.

    Parameters
    ----------
    copula : GaussianMixtureCopula, fit or selection
        Its columns run clockwise; `copula.marginal(order)` rearranges them.
    significant : DataFrame, array of bool (k, d, d), list of name pairs, or a list a component
        The edges to draw in full, such as the table from `gmcop.partial_correlations`. The others
        become faint grey lines.
    min_strength : float, default 0
        Leave out edges whose partial correlation is smaller than this in size.
    titles : list of str, optional
        One for each component. By default its number and weight.
    legend : bool, default True
    ax : list of Axes, or Figure, optional
        One axes for each component.

    Returns
    -------
    list of Axes
    """
    copula = _mixture(copula)
    titles = _titles(copula, titles)
    if not 0 <= check_number(min_strength, "min_strength") < 1:
        raise ValueError(f"min_strength must lie in [0, 1), not {min_strength}")
    marked = _edge_mask(significant, copula.names, len(titles))
    labels = fit_names(copula.names, 16, 2) if copula.dim <= 8 else fit_names(copula.names, 24)
    diameter = float(np.clip(0.2 * copula.dim, 1.5, 5.0)) if copula.dim > 2 else 0.9
    width = min(diameter + 2 * (text_width(labels) + _LABEL_GAP) / 72 + 0.2, PAGE[0])
    height = diameter + 1.1 if copula.dim > 2 else 1.3
    panels = get_panels(ax, len(titles), (max(width, 4.2 if len(titles) == 1 else 2.3), height))
    # Thinner lines keep a large graph from turning into a blot.
    weight = float(np.clip(30 / copula.dim, 1.5, 4.5))
    nodes, key = _circle(copula.dim), []
    # Names that would leave no room for the graph move to the legend.
    room = slot_in_points(panels[0])[0] - 2 * (text_width(labels) + _LABEL_GAP)
    if legend and room < _POINTS_A_NODE * copula.dim and max(map(len, labels)) > 4:
        key = [f"({n}) {name}" for n, name in enumerate(fit_names(copula.names, 40), 1)]
        labels = [str(number) for number in range(1, copula.dim + 1)]
    for index, panel in enumerate(panels):
        values = copula.partial_correlations[index]
        _draw_edges(panel, nodes, values * (np.abs(values) >= min_strength), marked[index], weight)
        _draw_nodes(panel, nodes, labels)
        set_title(panel, titles[index])
    if legend:
        entries = _edge_legend(significant is not None, min_strength, weight)
        if ax is None or (isinstance(ax, FigureBase) and ax.figure.get_constrained_layout()):
            add_figure_legend(panels[0].figure, entries, key)
        else:
            add_legend(panels[-1], entries, key)
    return panels


def _mixture(model: Any) -> GaussianMixtureCopula:
    copula = model_of(model, "copula")
    if not isinstance(copula, GaussianMixtureCopula):
        raise TypeError(
            f"copula must be a GaussianMixtureCopula or a fit, not {type(model).__name__}"
        )
    if copula.dim < 2:
        raise ValueError("copula has one column; a precision matrix needs at least two")
    return copula


def _titles(copula: GaussianMixtureCopula, titles: Sequence[str] | None) -> list[str]:
    if titles is None:
        return [f"Component {j} (weight {w:#.2g})" for j, w in enumerate(copula.weights, 1)]
    if isinstance(titles, str) or len(titles) != copula.n_components:
        raise ValueError(f"titles must be a list of {copula.n_components}, one for each component")
    return [str(title) for title in titles]


def _edge_mask(edges: Any, names: Sequence[str], count: int) -> Booleans:
    """Return (k, d, d) marks from any of the forms that `significant` takes."""
    shape = (count, len(names), len(names))
    if edges is None:
        return np.ones(shape, dtype=bool)
    if isinstance(edges, pd.DataFrame) and "significant" in edges:
        edges = edges["significant"]
    if isinstance(edges, pd.Series) and edges.index.nlevels == 3:
        if set(edges.index.unique(0)) != set(range(1, count + 1)):
            raise ValueError(f"significant must have rows for the components 1 to {count}")
        edges = [list(own.index[own]) for own in (edges.loc[j + 1] for j in range(count))]
    elif isinstance(edges, Mapping):
        edges = [edges.get(j + 1, []) for j in range(count)]
    elif _is_boolean(edges):
        if np.shape(edges) not in (shape, shape[1:]):
            raise ValueError(f"significant must have shape {shape}, not {np.shape(edges)}")
        mask = np.broadcast_to(edges, shape)
        return mask | mask.transpose(0, 2, 1)
    edges = list(edges)
    shared = all(len(edge) == 2 and all(map(np.isscalar, edge)) for edge in edges)
    if not shared and len(edges) != count:
        raise ValueError(f"significant must hold name pairs, or {count} lists of name pairs")
    mask = np.zeros(shape, dtype=bool)
    for index in range(count):
        for edge in edges if shared else edges[index]:
            if isinstance(edge, str) or len(edge) != 2:
                raise ValueError(f"significant must hold pairs of column names, not {edge!r}")
            i, j = resolve_columns(names, list(edge))
            mask[index, i, j] = mask[index, j, i] = True
    return mask


def _is_boolean(values: Any) -> bool:
    try:
        return np.asarray(values).dtype == bool
    except ValueError:  # lists of different lengths
        return False


def _circle(count: int) -> Floats:
    """Return points on the unit circle, clockwise from the top; a pair lies level."""
    angles = np.pi / 2 * (1 + (count == 2)) - 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _edge_style(value: float, weight: float) -> dict[str, Any]:
    width = 0.4 + weight * abs(value)
    # matplotlib multiplies dashes by the line's width, which would make strong edges all dash.
    dashes = (0, tuple(length / width for length in _DASH_POINTS))
    return {
        "color": to_rgba(POSITIVE if value > 0 else NEGATIVE, min(0.45 + 2 * abs(value), 1)),
        "linewidth": width,
        "linestyle": "-" if value > 0 else dashes,
    }


def _draw_edges(ax: Axes, nodes: Floats, values: Floats, marked: Booleans, weight: float) -> None:
    pairs = [tuple(pair) for pair in np.argwhere(np.triu(np.abs(values) > 1e-10, 1))]
    pairs.sort(key=lambda pair: (marked[pair], abs(values[pair])))
    faint = {"color": _FAINT, "linewidth": 0.4, "linestyle": "-"}
    styles = [_edge_style(values[pair], weight) if marked[pair] else faint for pair in pairs]
    options: dict[str, Any] = {f"{key}s": [style[key] for style in styles] for key in faint}
    segments = [nodes[list(pair)] for pair in pairs]
    ax.add_collection(LineCollection(segments, **options if pairs else {}), autolim=False)


def _draw_nodes(ax: Axes, nodes: Floats, labels: list[str]) -> None:
    ax.plot(*nodes.T, "o", ms=8, mfc="white", mec=INK, mew=1, clip_on=False, in_layout=False)
    style = plain("".join(labels), TICK_SIZE)
    style.update(in_layout=False, annotation_clip=False)
    texts = [
        ax.annotate(
            label,
            (x, y),
            (_LABEL_GAP * x, _LABEL_GAP * y),
            textcoords="offset points",
            ha="center" if abs(x) < 1e-6 else "left" if x > 0 else "right",
            va="bottom" if y > 0.85 else "top" if y < -0.85 else "center",
            **style,
        )
        for (x, y), label in zip(nodes, labels, strict=True)
    ]
    ax.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), xticks=[], yticks=[])
    ax.set_axis_off()
    BeforeDraw(ax, partial(_fit_graph, ax, texts, text_width(labels)))


def _fit_graph(ax: Axes, texts: list[Annotation], widest: float, renderer: Any) -> None:
    """Make the circle as large as the labels allow, shrinking them only if they collide."""
    width, height = size_in_points(ax)
    lines = line_count([text.get_text() for text in texts])
    if len(texts) == 2:  # a pair lies level, and needs no height
        height = 2 * _PAIR_LENGTH
    for size in np.arange(TICK_SIZE, 3.9, -0.5):
        radius = min(
            width / 2 - widest * size / TICK_SIZE, height / 2 - lines * LINE_HEIGHT * size
        ) - (_LABEL_GAP + 2)
        roomy, radius = radius > min(width, height) / 6, max(radius, min(width, height) / 6)
        ax.set_xlim(-width / 2 / radius, width / 2 / radius)
        ax.set_ylim(-height / 2 / radius, height / 2 / radius)
        for text in texts:
            text.set_fontsize(size)
        boxes = [text.get_window_extent(renderer) for text in texts]
        if roomy and all(box.count_overlaps(boxes) <= 1 for box in boxes):
            return


def _edge_legend(tested: bool, min_strength: float, weight: float) -> list[tuple[Any, str]]:
    entries = [(Line2D([], [], linestyle="none"), "Partial correlation:")]
    entries += [
        (Line2D([], [], solid_capstyle="butt", **_edge_style(value, weight)), label)
        for value, label in ((0.2, "+0.2"), (0.6, "+0.6"), (-0.2, "−0.2"), (-0.6, "−0.6"))
    ]
    if tested:
        entries.append((Line2D([], [], color=_FAINT, linewidth=0.8), "not significant"))
    if min_strength:
        entries.append((Line2D([], [], color=GREY, ls="none"), f"under {min_strength:g} omitted"))
    return entries
