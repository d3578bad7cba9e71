"""Figures of several curves, with one legend."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Patch

from gmcop.plots._style import PAGE
from gmcop.plots._text import add_figure_legend
from gmcop.reporting.analysis.subject import ENOUGH

THIN_DATA_NOTE = (
    f"In the tinted part fewer than {ENOUGH} values of a variable lie beyond r, so the curves are "
    "extrapolations."
)
# A figure cannot break, so a tall one leaves much of a page empty.
_PANEL_HEIGHT, _LEGEND_HEIGHT, _LONE_WIDTH = 1.45, 0.75, 4.6


def spaced_figure(size: tuple[float, float]) -> Figure:
    """Return a figure whose panels keep clear of each other's labels."""
    return Figure(figsize=size, layout=ConstrainedLayoutEngine(hspace=0.07, wspace=0.05))


def panel_grid(rows: int, columns: int) -> tuple[Figure, Any]:
    """Return a figure as wide as the page, with room for one legend, and its axes."""
    size = (PAGE[0] if columns > 1 else _LONE_WIDTH, rows * _PANEL_HEIGHT + _LEGEND_HEIGHT)
    figure = spaced_figure(size)
    return figure, figure.subplots(rows, columns, squeeze=False)


def share_legend(figure: Figure) -> None:
    """Put one legend under a figure, for the lines of all its panels."""
    entries: dict[str, Any] = {}
    for line in (line for ax in figure.axes for line in ax.lines):
        label = str(line.get_label())
        shade = [Patch(color=line.get_color(), alpha=0.18, lw=0)] * ("95%" in label)
        if not label.startswith("_child"):
            entries.setdefault(label, (*shade, line))
    add_figure_legend(figure, [(handle, label) for label, handle in entries.items()])


def tint_thin_data(ax: Axes, nobs: float) -> None:
    """Tint the levels that too few of `nobs` observations pass."""
    start, stop = ax.get_xlim()
    edge = float(np.clip(1 - ENOUGH / max(nobs, 1), start, stop))
    ax.axvspan(edge, stop, color="#faf4e6", lw=0, zorder=0)
