"""What the sections of the paper's report share: grids of panels, and spreads as text."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from gmcop.plots._text import add_figure_legend, set_title
from gmcop.reporting.numbers import UNDEFINED, fixed
from gmcop.reporting.study import WIDTH

Panel = tuple[str, Callable[..., Any]]


def panels(grid: Sequence[Sequence[Panel]]) -> Figure:
    """Draw rows of titled plots, each called with `ax` and `legend`, above one legend."""
    figure = Figure(figsize=(WIDTH, 0.4 + 2.2 * len(grid)), layout="constrained")
    entries: dict[str, Any] = {}
    for axes, row in zip(
        figure.subplots(len(grid), len(grid[0]), squeeze=False), grid, strict=True
    ):
        for ax, (title, plot) in zip(axes, row, strict=True):
            plot(ax=ax, legend=False)
            set_title(ax, title)
            entries |= {
                label: line for line, label in zip(*ax.get_legend_handles_labels(), strict=True)
            }
    add_figure_legend(figure, [(line, label) for label, line in entries.items()])
    return figure


def spread(values: ArrayLike, digits: int, write: Callable[[Any, int], str] = fixed) -> str:
    """Write the median and the range of the values that are defined."""
    array = np.asarray(values, dtype=float)
    if not (defined := array[~np.isnan(array)]).size:
        return UNDEFINED
    median, least, most = (write(f(defined), digits) for f in (np.median, np.min, np.max))
    return f"{median} ({least} to {most})"


def count(flags: ArrayLike) -> str:
    """Write how many of the flags are set."""
    return f"{np.count_nonzero(flags)} of {np.size(flags)}"
