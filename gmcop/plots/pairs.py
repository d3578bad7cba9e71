"""Every pair of columns: the data against the model's density, and the strength of χ."""

from itertools import combinations
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from scipy.special import ndtr, ndtri

from gmcop._arguments import check_choice, check_fraction, check_levels
from gmcop._types import Floats
from gmcop.data.columns import resolve_columns
from gmcop.distributions._inputs import Columns
from gmcop.distributions.box import Edge
from gmcop.distributions.families._family import Family
from gmcop.plots._heatmap import BAR_ROOM, add_colorbar, draw_matrix, grid_size
from gmcop.plots._inputs import column_names, model_of, restrict, with_data
from gmcop.plots._names import fit_names
from gmcop.plots._series import style_series
from gmcop.plots._style import GREY, SEQUENTIAL, Target, get_axes
from gmcop.plots._text import add_legend, label_grid, set_labels, set_title
from gmcop.tails import chi_matrix

_PANEL = 0.94  # of the distance between panels
_MOST_POINTS = 60_000
_SHADES = LinearSegmentedColormap.from_list("gmcop_counts", ["#c4c4c4", "#444444"])


def plot_pairs(
    copula: Any = None,
    *,
    data: Any = None,
    columns: Columns = None,
    contours: Any = (0.5, 0.8, 0.95, 0.99),
    legend: bool = True,
    ax: Target = None,
) -> Axes:
    """Draw each pair of columns on normal scores, with contours of the copula's density.

    The contours of a Gaussian copula are ellipses on this scale. All the panels share one axes,
    which keeps a hundred of them quick. Large samples are shaded by count instead of as points.

    Parameters
    ----------
    copula : Copula, fit or selection, optional
    data : DataFrame, array_like, Sample or False, optional
        Raw observations, by default those of a fit. Each row is one point, whatever its weight.
    columns : list of names or positions, optional
    contours : list of float
        The probability inside each contour.
    legend : bool, default True
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    copula, observed, names = _select(copula, data, columns)
    if copula is not None and not isinstance(copula, Family) and not hasattr(copula, "logpdf"):
        raise TypeError(f"{type(copula).__name__} has no density to draw; pass its draws as data=")
    masses = np.sort(np.atleast_1d(check_levels(contours, "contours")))
    scores = None if observed is None else ndtri(observed.sample.u)
    reach = 3.6 if scores is None else max(3.6, 0.2 + np.abs(scores[np.isfinite(scores)]).max())
    count = len(names) - 1
    side = max(min(1.25 * count, 6.0), 0.3 * count, 3.2)
    size = grid_size(names, side, (0, 0.45), two_lines=True) if count > 1 else (3.8, 3.9)
    ax = get_axes(ax, size)
    pairs = list(combinations(range(len(names)), 2))
    # A lone panel is drawn in normal scores; several are shrunk onto a grid of unit spacing.
    zoom = 1.0 if count == 1 else _PANEL / (2 * reach)
    centres = np.array([(i, count - j) for i, j in pairs], dtype=float)
    entries: list[tuple[Any, str]] = []
    if scores is not None:
        if len(scores) * len(pairs) <= _MOST_POINTS and len(scores) <= 10_000:
            points = zoom * scores[:, pairs] + centres
            dot = float(np.clip(1.8 * (side / count) ** 0.5 * (500 / len(scores)) ** 0.2, 1, 3))
            style = {"ms": dot, "mew": 0, "color": GREY, "alpha": 0.55, "rasterized": count > 4}
            ax.plot(*points.reshape(-1, 2).T, "o", label="Data", **style)  # type: ignore[arg-type]
        else:
            _shade_counts(ax, scores, pairs, centres, zoom, reach)
        entries.append((Line2D([], [], ls="none", marker="o", ms=3, color=GREY, mew=0), "Data"))
    if copula is not None:
        series = style_series(copula)[0]
        lines = [
            zoom * line + centre
            for pair, centre in zip(pairs, centres, strict=True)
            for line in _contours(copula.marginal(pair), masses, reach, 101 if count < 5 else 55)
        ]
        thickness = 1.0 if count < 5 else 0.6 if count < 9 else 0.4
        contour = LineCollection(lines, colors=series.color, lw=thickness, zorder=3, label="Model")
        ax.add_collection(contour, autolim=False)
        shares = ", ".join(f"{100 * mass:g}" for mass in masses)
        entries.append((Line2D([], [], color=series.color), f"{series.label}: {shares}% regions"))
    if count == 1:
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
        set_labels(ax, *(f"{name}, normal score" for name in fit_names(names, 70)))
    else:
        _frame_panels(ax, names, centres, reach)
    if legend:
        add_legend(ax, entries)
    return ax


def _select(model: Any, data: Any, columns: Columns) -> tuple[Any, Any, tuple[str, ...]]:
    """Return the model's copula and the data's, either of which may be None, and their names."""
    model, data = with_data(model, data)
    if model is None and data is None:
        raise ValueError("there is nothing to draw; give a copula, data, or both")
    copulas = [] if model is None else [model_of(model, "copula")]
    names = column_names(copulas, data)
    chosen = resolve_columns(names, columns)
    if len(chosen) < 2:
        raise ValueError(f"columns must name at least two of {list(names)}")
    return (
        restrict(copulas[0], names, chosen) if copulas else None,
        None if data is None else restrict(data, names, chosen),
        tuple(names[j] for j in chosen),
    )


def _contours(pair: Any, masses: Floats, reach: float, size: int) -> list[Floats]:
    """Return the outlines of the highest-density regions that hold `masses`."""
    z = np.linspace(-reach, reach, size)
    grid = np.stack(np.meshgrid(z, z), axis=-1).reshape(-1, 2)
    if isinstance(pair, Family):
        density = pair._pair_density(*(Edge(ndtr(x), ndtr(-x)) for x in grid.T))
        log_density = np.log(np.maximum(density, np.finfo(float).tiny))
    else:
        log_density = pair.logpdf(ndtr(grid))
    log_density = log_density - (grid**2).sum(axis=1) / 2
    ordered = np.sort(log_density)[::-1]
    held = np.cumsum(np.exp(ordered - ordered[0]))
    levels = np.interp(masses, held / held[-1], ordered)
    surface = np.maximum(log_density, levels.min() - 20).reshape(size, size)
    tracer: Any = contour_generator(z, z, surface, line_type="Separate")
    return [line for level in levels for line in tracer.lines(level)]


def _shade_counts(
    ax: Axes, scores: Floats, pairs: Any, centres: Floats, zoom: float, reach: float
) -> None:
    """Draw one image whose pixels count the rows, so that even a lone extreme row shows."""
    count = scores.shape[1] - 1
    bins = int(np.clip(600 / count, 47, 141))
    pitch = bins if count == 1 else round(bins / _PANEL)
    pixel = 2 * reach * zoom / bins if count == 1 else 1 / pitch
    cells = np.floor(scores * zoom / pixel + pitch / 2)
    image = np.zeros((count * pitch, count * pitch))
    for pair, (x, y) in zip(pairs, (pitch * centres).astype(int), strict=True):
        flat = cells[:, pair[0]] + pitch * cells[:, pair[1]]
        counts = np.bincount(flat[np.isfinite(flat)].astype(int), minlength=pitch**2)
        image[y : y + pitch, x : x + pitch] = counts.reshape(pitch, pitch)
    low, high = -pitch * pixel / 2, (count - 0.5) * pitch * pixel
    ax.imshow(
        np.ma.masked_equal(image, 0),
        cmap=_SHADES,
        norm=LogNorm(1, max(image.max(), 2)),
        origin="lower",
        extent=(low, high, low, high),
        aspect="auto",
        interpolation="nearest",
    )


def _frame_panels(ax: Axes, names: tuple[str, ...], centres: Floats, reach: float) -> None:
    square = _PANEL / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
    frames = LineCollection([square + centre for centre in centres], colors="#bbbbbb", lw=0.5)
    ax.add_collection(frames, autolim=False)
    label_grid(ax, names, triangle=True)
    set_labels(ax, f"Normal scores, from −{reach:.1f} to {reach:.1f} in each panel")


def plot_chi_matrix(
    copula: Any = None,
    *,
    data: Any = None,
    r: float = 0.95,
    columns: Columns = None,
    tail: str = "upper",
    ax: Target = None,
) -> Axes:
    """Draw χ(r) for each pair of columns as a heat map, on a fixed scale from 0 to 1.

    With both a copula and data, the model lies below the diagonal and the data above it.
    A cell holds a dash where no row exceeds `r` in both columns.

    Parameters
    ----------
    copula : Copula, fit or selection, optional
    data : DataFrame, array_like, Sample or False, optional
        Raw observations, by default those of a fit.
    r : float, default 0.95
    columns : list of names or positions, optional
    tail : {"upper", "lower"}
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    r = check_fraction(r, "r")
    check_choice(tail, "tail", ("upper", "lower"))
    *both, names = _select(copula, data, columns)
    sources = [chi_matrix(source, r, tail=tail).to_numpy() for source in both if source is not None]
    values = np.where(np.tri(len(names), dtype=bool), sources[0], sources[-1])
    side = max(min(0.45 * len(names), 5.0), 0.2 * len(names), 1.8)
    width, height = grid_size(names, side, (BAR_ROOM / 72, 0.25), two_lines=len(names) < 8)
    ax = get_axes(ax, (max(width, 3.4), height))
    style: dict[str, Any] = {"cmap": SEQUENTIAL, "norm": Normalize(0, 1), "beside": BAR_ROOM}
    mesh = draw_matrix(ax, values, names, triangle=len(sources) == 1, **style)
    add_colorbar(ax, mesh, f"χ({r:g})" + (", lower tail" if tail == "lower" else ""))
    if len(sources) == 2:
        ends = [-0.5, len(names) - 0.5]
        ax.plot(ends, ends[::-1], color="#bbbbbb", lw=0.6)
        set_title(ax, "Model below the diagonal, data above")
    return ax
