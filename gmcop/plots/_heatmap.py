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

from gmcop._types import Floats
from gmcop.plots._style import GREY, INK, TICK_SIZE, BeforeDraw
from gmcop.plots._text import cell_size, fit_names, label_cells, plain, set_labels, text_width

_SMALLEST_NUMBER = 5.0
_MOST_NUMBERED_ROWS = 20


def grid_size(names: Sequence[str], side: float) -> tuple[float, float]:
    """Return the inches needed by a square of `side` inches with `names` along two edges."""
    labels = text_width(fit_names(names, 20)) / 72
    turned = labels > 0.9 * side / len(names)
    return side + labels + 0.2, side + (labels if turned else 0.15) + 0.2


def draw_matrix(
    ax: Axes,
    values: Floats,
    rows: Sequence[str],
    columns: Sequence[str],
    *,
    cmap: Colormap,
    norm: Normalize,
    side: float,
) -> QuadMesh:
    """Draw `values`, with its first row at the top, leaving NaN blank."""
    mesh = ax.pcolormesh(
        np.arange(len(columns) + 1) - 0.5,
        np.arange(len(rows) + 1) - 0.5,
        np.ma.masked_invalid(values),
        cmap=cmap,
        norm=norm,
        edgecolors="white",
        linewidth=0.6,
    )
    ax.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5))
    ax.grid(False)
    ax.spines[:].set_visible(False)
    width, height = (min(size, 72 * side / len(rows)) for size in cell_size(ax))
    label_cells(ax.xaxis, columns, pitch=width)
    label_cells(ax.yaxis, rows, pitch=height)
    if len(rows) <= _MOST_NUMBERED_ROWS:
        _write_numbers(ax, values, cmap(norm(values)))
    return mesh


def _write_numbers(ax: Axes, values: Floats, colors: Floats) -> None:
    dark = colors[..., :3] @ [0.299, 0.587, 0.114] < 0.5
    style = plain("", TICK_SIZE) | {"ha": "center", "va": "center_baseline", "in_layout": False}
    texts = [
        ax.text(j, i, _number(values[i, j]), **style | {"color": "white" if dark[i, j] else INK})
        for i, j in np.argwhere(np.isfinite(values))
    ]
    if texts:
        widest = text_width([max((text.get_text() for text in texts), key=len)]) / TICK_SIZE
        BeforeDraw(ax, partial(_fit_numbers, ax, texts, widest))


def _number(value: float) -> str:
    """Return about three digits; only an exact zero, which a graph imposes, is a bare 0."""
    if abs(value) < 1e-10:
        return "0"
    decimals = 2 if abs(value) < 9.995 else 1 if abs(value) < 99.95 else 0
    return f"{value:z.{decimals}f}".replace("-", "−")


def _fit_numbers(ax: Axes, texts: list[Text], widest: float, _renderer: Any) -> None:
    width, height = cell_size(ax)
    size = min(TICK_SIZE, 0.9 * width / widest, 0.75 * height)
    for text in texts:
        text.set_fontsize(max(size, _SMALLEST_NUMBER))
        text.set_visible(size >= _SMALLEST_NUMBER)


def add_colorbar(ax: Axes, mesh: QuadMesh, label: str) -> None:
    """Draw a colour bar to the right of `ax`, without taking space from it."""
    bar_axes = ax.inset_axes((1, 0, 0.05, 1))
    bar_axes.set_axes_locator(partial(_beside, ax))
    bar = ax.figure.colorbar(mesh, cax=bar_axes, ticks=MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    bar.outline.set_visible(False)  # type: ignore[operator]
    bar_axes.tick_params(labelsize=TICK_SIZE, color=GREY, labelcolor=INK, length=2, width=0.7)
    set_labels(bar_axes, y=label)


def _beside(ax: Axes, _bar_axes: Axes, _renderer: Any) -> TransformedBbox:
    """Place the bar by points rather than by a share of the axes, so it is alike at any size."""
    point, box = ax.figure.dpi / 72, ax.bbox
    bounds = Bbox.from_bounds(box.x1 + 8 * point, box.y0, 8 * point, box.height)
    return TransformedBbox(bounds, ax.figure.transSubfigure.inverted())
