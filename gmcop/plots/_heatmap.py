"""A matrix of coloured cells, with its numbers wherever they fit."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Colormap, Normalize
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, TransformedBbox

from gmcop._types import Booleans, Floats
from gmcop.plots._style import GREY, INK, PAGE, TICK_SIZE, BeforeDraw
from gmcop.plots._text import cell_size, grid_labels, label_grid, plain, set_labels, text_width

# Points that a colour bar and its labels take.
BAR_ROOM = 54.0
_SMALLEST_NUMBER = 5.0
_MOST_NUMBERED_ROWS = 20


def grid_size(
    names: Sequence[str], side: float, extra: tuple[float, float], *, two_lines: bool
) -> tuple[float, float]:
    """Return the inches for a square of `side` inches, its names, and `extra` inches around it."""
    labels = text_width(grid_labels(names, two_lines=two_lines)) / 72
    width = side + labels + (0.45 if labels > side / len(names) else 0.15) + extra[0]
    # Beyond this many columns, squeezing the figure onto a page would make its text too small.
    widest = PAGE[0] * max(1, len(names) / _MOST_NUMBERED_ROWS)
    return min(width, widest), side - max(width - widest, 0) + 0.35 + extra[1]


def draw_matrix(
    ax: Axes,
    values: Floats,
    names: Sequence[str],
    *,
    triangle: bool,
    cmap: Colormap,
    norm: Normalize,
    beside: float,
) -> QuadMesh:
    """Draw `values` (d, d) off the diagonal, or only below it. NaN is marked as undefined."""
    count = len(names)
    shown = np.tri(count, k=-1, dtype=bool) if triangle else ~np.eye(count, dtype=bool)
    edges = np.arange(count + 1) - 0.5
    cells = np.ma.masked_invalid(np.where(shown, values, np.nan))
    mesh = ax.pcolormesh(
        edges, edges[::-1], cells, cmap=cmap, norm=norm, edgecolors="white", linewidth=0.6
    )
    label_grid(ax, names, triangle=triangle, beside=beside)
    if count <= _MOST_NUMBERED_ROWS:
        _write_numbers(ax, values, shown, cmap(norm(values)))
    return mesh


def _write_numbers(ax: Axes, values: Floats, shown: Booleans, colors: Floats) -> None:
    dark = (colors[..., :3] @ [0.299, 0.587, 0.114] < 0.5) & ~np.isnan(values)
    style = plain("", TICK_SIZE)
    style.update(ha="center", va="center_baseline", in_layout=False)
    texts = []
    for i, j in np.argwhere(shown):
        style["color"] = "white" if dark[i, j] else INK
        texts.append(ax.text(j, len(values) - 1 - i, _number(values[i, j]), **style))
    widest = text_width([max((text.get_text() for text in texts), key=len)]) / TICK_SIZE
    BeforeDraw(ax, partial(_fit_numbers, ax, texts, widest))


def _number(value: float) -> str:
    """Return about three digits; only an exact zero, which a graph imposes, is a bare 0."""
    if np.isnan(value):
        return "–"
    if abs(value) < 1e-10:
        return "0"
    decimals = 2 if abs(value) < 9.995 else 1 if abs(value) < 99.95 else 0
    return f"{value:z.{decimals}f}".replace("-", "−")


def _fit_numbers(ax: Axes, texts: list[Text], widest: float, _renderer: Any) -> None:
    width, height = cell_size(ax)
    size = min(TICK_SIZE, 0.84 * width / widest, 0.75 * height)
    for text in texts:
        text.set_fontsize(max(size, _SMALLEST_NUMBER))
        text.set_visible(size >= _SMALLEST_NUMBER)


def add_colorbar(ax: Axes, mesh: QuadMesh, label: str) -> None:
    """Draw a colour bar to the right of `ax`, without taking space from it."""
    bar_axes = ax.inset_axes((1, 0, 0.05, 1))
    bar_axes.set_axes_locator(partial(_beside, ax))  # type: ignore[arg-type]
    bar = ax.figure.colorbar(mesh, cax=bar_axes, ticks=MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    bar.outline.set_visible(False)
    bar_axes.tick_params(labelsize=TICK_SIZE, color=GREY, labelcolor=INK, length=2, width=0.7)
    set_labels(bar_axes, y=label)


def _beside(ax: Axes, _bar_axes: Axes, _renderer: Any) -> TransformedBbox:
    """Place the bar by points rather than by a share of the axes, so it is alike at any size."""
    point, box = ax.figure.dpi / 72, ax.bbox
    bounds = Bbox.from_bounds(box.x1 + 8 * point, box.y0, 8 * point, box.height)
    return TransformedBbox(bounds, ax.figure.transSubfigure.inverted())
