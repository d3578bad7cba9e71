"""Colours, sizes and axes, set on each artist so that no global setting changes."""

from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure, FigureBase

from gmcop._arguments import check_count

Target = Axes | FigureBase | None
Targets = Target | Sequence[Axes] | np.ndarray

LABEL_SIZE = 9.0
TICK_SIZE = 8.0
INK = "#222222"
GREY = "#666666"
RULE = "#e6e6e6"
CURVE_SIZE = (4.6, 3.5)
# The text area of a printed page, in inches.
PAGE = (6.7, 8.0)
_TOLERABLE_SQUEEZE = 0.85

# Okabe and Ito's palette, without its yellow, which is faint on white.
_BY_K = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00")
# Paul Tol's indigo, wine, olive and teal, so that other curves never take the colour of a k.
OTHER_COLORS = ("#332288", "#882255", "#999933", "#44AA99")
DASHES = ("-", (0, (5, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (5, 1, 1, 1, 1, 1)))
NEGATIVE, POSITIVE = _BY_K[:2]
DIVERGING = LinearSegmentedColormap.from_list(
    "gmcop_diverging", ["#004b75", NEGATIVE, "#8fc6e6", "#f7f7f7", "#f2b788", POSITIVE, "#8c3b00"]
)
SEQUENTIAL = LinearSegmentedColormap.from_list(
    "gmcop_sequential", ["#f7f7f7", "#f2b788", POSITIVE, "#5e2700"]
)


def color_for(n_components: int) -> str:
    """Return the colour of a model with `n_components`. The six colours then repeat."""
    return _BY_K[(check_count(n_components, "n_components") - 1) % len(_BY_K)]


def get_axes(ax: Target, size: tuple[float, float] = CURVE_SIZE) -> Axes:
    """Return styled axes: those given, or new ones in a figure of `size` inches."""
    return get_panels(ax, 1, size)[0]


def get_panels(ax: Targets, count: int, size: tuple[float, float]) -> list[Axes]:
    """Return `count` styled axes: those given, or a new grid of panels of `size` inches."""
    if ax is None or isinstance(ax, FigureBase):
        panels = _new_panels(ax, count, size)
    else:
        panels = list(np.asarray(ax, dtype=object).ravel())
        if not all(isinstance(panel, Axes) for panel in panels):
            raise TypeError(f"ax must be matplotlib axes or an empty Figure, not {ax!r}")
        if len(panels) != count:
            raise ValueError(f"ax holds {len(panels)} axes, but this plot needs {count}")
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[:].set(color=GREY, linewidth=0.7)
        panel.tick_params(labelsize=TICK_SIZE, color=GREY, labelcolor=INK, length=3, width=0.7)
    return panels


def _new_panels(figure: FigureBase | None, count: int, size: tuple[float, float]) -> list[Axes]:
    rows, columns, inches = _arrange(count, size)
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=inches)
    elif figure.axes:
        raise ValueError("ax is a figure that already has axes; pass the axes to draw on")
    if isinstance(figure, Figure):
        if np.allclose(figure.get_size_inches(), mpl.rcParams["figure.figsize"]):
            figure.set_size_inches(inches)
        if figure.get_layout_engine() is None:
            figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(rows, columns)
    return [figure.add_subplot(grid[index]) for index in range(count)]


def _arrange(count: int, size: tuple[float, float]) -> tuple[int, int, tuple[float, float]]:
    """Return the rows, columns and inches of the widest grid that a page squeezes least."""
    page = np.maximum(PAGE, size)

    def merit(rows: int) -> float:
        wanted = np.multiply(size, (-(-count // rows), rows))
        return min((page / wanted).min(), _TOLERABLE_SQUEEZE)

    rows = max(range(1, count + 1), key=merit)
    columns = -(-count // rows)
    # Panels that would have to shrink by more than half run over the page instead.
    wanted = np.multiply(size, (columns, rows))
    width, height = np.clip(page, wanted / 2, wanted)
    return rows, columns, (width, height)


def add_grid(ax: Axes, axis: Any = "both") -> None:
    """Draw faint rules behind the data."""
    ax.set_axisbelow(True)
    ax.grid(True, axis=axis, color=RULE, linewidth=0.6)


def size_in_points(ax: Axes) -> tuple[float, float]:
    """Return the present width and height of `ax`."""
    points = 72 / ax.figure.dpi
    return ax.bbox.width * points, ax.bbox.height * points


def slot_in_points(ax: Axes) -> tuple[float, float]:
    """Return the width and height that `ax` and its labels can expect once laid out."""
    own, spec = np.array(size_in_points(ax)), ax.get_subplotspec()
    if spec is None:
        return own[0] / 0.8, own[1] / 0.8
    rows, columns = spec.get_gridspec().get_geometry()
    share = np.array([len(spec.colspan) / columns, len(spec.rowspan) / rows])
    width, height = np.minimum(share * ax.figure.bbox.size * 72 / ax.figure.dpi, own / 0.65)
    return width, height


class BeforeDraw(Artist):
    """Calls `function(renderer)` just before its axes are drawn, when their size is final."""

    def __init__(self, ax: Axes, function: Callable[[Any], None]) -> None:
        super().__init__()
        self._function = function
        self.set(zorder=-np.inf, in_layout=False)
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        """Run the function; there is nothing to paint."""
        self._function(renderer)
