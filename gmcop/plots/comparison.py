"""Model choice, and the spread of estimates in a simulation study."""

from collections.abc import Hashable, Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from gmcop.plots._names import fit_names, fit_parameters
from gmcop.plots._series import style_series
from gmcop.plots._style import GREY, INK, RULE, Target, add_grid, color_for, get_axes
from gmcop.plots._text import add_legend, label_rows, set_labels, text_width
from gmcop.tails.sources import is_choice

# Column, label, marker, and the factor that puts it on the scale of AIC.
_CRITERIA = (("aic", "AIC", "o", 1), ("bic", "BIC", "s", 1), ("cv_llf", "−2 × held-out ℓ", "^", -2))
_LINEAR_UP_TO = 10


@runtime_checkable
class _Tabulated(Protocol):
    table: pd.DataFrame


def plot_model_choice(
    table: Any, *, chosen: Hashable | None = None, legend: bool = True, ax: Target = None
) -> Axes:
    """Draw how far each model falls short of the best, by each criterion.

    The scale is linear up to 10, where differences are close calls, and logarithmic beyond.

    Parameters
    ----------
    table : selection or DataFrame
        A row for each model, with `n_components`, at least one of `aic`, `bic` and `cv_llf`, and
        optionally `structure`, as columns or index levels.
    chosen : index label, optional
        The row to highlight; by default that of a selection's best fit.
    legend : bool, default True
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    marked = None
    if is_choice(table) and isinstance(table, _Tabulated):
        table, marked = table.table, [fit is table.best for fit in table.fits].index(True)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table must be a selection or its table, not {type(table).__name__}")
    rows = table.reset_index([n for n in table.index.names if n and n not in table.columns])
    criteria = [item for item in _CRITERIA if item[0] in rows and rows[item[0]].notna().any()]
    if "n_components" not in rows or not criteria:
        raise ValueError(
            "table needs a column n_components and values in aic, bic or cv_llf; it has "
            f"{list(rows.columns)}"
        )
    if chosen is not None and chosen not in table.index:
        raise ValueError(
            f"chosen must be in the table's index, {list(table.index)}: not {chosen!r}"
        )
    gaps = pd.DataFrame({name: factor * rows[name].astype(float) for name, *_, factor in criteria})
    gaps = gaps.where(np.isfinite(gaps))
    gaps -= gaps.min()
    labels = _model_labels(rows, gaps.isna().all(axis=1))
    ax = get_axes(ax, (3.8 + _label_inches(labels), 1.0 + 0.33 * max(len(rows), 3)))
    colors = [color_for(int(k)) for k in rows["n_components"]]
    entries: list[tuple[Any, str]] = []
    for index, (name, label, marker, _) in enumerate(criteria):
        y = np.arange(len(rows)) + 0.24 * (index - (len(criteria) - 1) / 2)
        ax.scatter(gaps[name], y, s=30, c=colors, marker=marker, lw=0, zorder=3, label=label)
        entries.append((Line2D([], [], ls="none", marker=marker, color=GREY, ms=4.5), label))
    row = marked if chosen is None else list(table.index).index(chosen)
    if row is not None:
        entries.append(
            (ax.axhspan(row - 0.5, row + 0.5, color="#eeeeee", lw=0, zorder=0), "chosen")
        )
    ax.hlines(np.arange(1, len(rows)) - 0.5, 0, 1, RULE, lw=0.6, transform=ax.get_yaxis_transform())
    _gap_axis(ax, float(gaps.max().max()))
    label_rows(ax, labels)
    set_labels(ax, "Distance from the best (log scale beyond 10)")
    if legend:
        add_legend(ax, entries)
    return ax


def _model_labels(rows: pd.DataFrame, failed: pd.Series) -> list[str]:
    labels = [f"k = {int(k)}" for k in rows["n_components"]]
    if "structure" in rows and rows["structure"].astype(str).nunique() > 1:
        labels = [f"{k}, {s}" for k, s in zip(labels, rows["structure"], strict=True)]
    return [f"{k} (no fit)" if lost else k for k, lost in zip(labels, failed, strict=True)]


def _label_inches(labels: Any) -> float:
    return text_width(fit_names(labels, 40)) / 72


def _gap_axis(ax: Axes, largest: float) -> None:
    right = max(1.4 * largest, 11)
    ax.set_xscale("symlog", linthresh=_LINEAR_UP_TO, linscale=1)
    powers = 10.0 ** np.arange(1, np.log10(right))
    ticks = sorted([0, 5, *powers, *(3 * powers if right < 3000 else [])])
    ticks = [tick for tick in ticks if tick <= right]
    ax.set_xticks(ticks, [f"{t:,.0f}" if t < 1e4 else f"1e{np.log10(t):.0f}" for t in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlim(-0.8, right)
    add_grid(ax, "x")


def plot_estimates(
    estimates: pd.DataFrame | Mapping[Any, pd.DataFrame],
    truth: pd.Series | Mapping[Any, float] | None = None,
    *,
    legend: bool = True,
    ax: Target = None,
) -> Axes:
    """Draw a box plot of each quantity's estimates, against its true value.

    Whiskers reach the last estimate within 1.5 interquartile ranges, and the rest are points.
    The legend counts the replicates with missing or infinite estimates, which are left out.

    Parameters
    ----------
    estimates : DataFrame, or mapping of labels to DataFrames
        A row for each replicate and a column for each quantity. Several tables are drawn side by
        side; a whole number as a label is a number of components.
    truth : Series or mapping, optional
        The true value of each quantity, by column name.
    legend : bool, default True
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    groups = dict(estimates) if isinstance(estimates, Mapping) else {"Estimates": estimates}
    if not groups or not all(isinstance(t, pd.DataFrame) and t.size for t in groups.values()):
        raise TypeError("estimates must be a DataFrame with a row a replicate, or a dict of them")
    names = list(dict.fromkeys(name for table in groups.values() for name in table.columns))
    if truth is not None and (absent := [name for name in names if name not in truth]):
        raise ValueError(f"truth has no value for {absent[0]!r}; give one, or NaN if there is none")
    pitch = 0.1 + 0.1 * len(groups)
    labels = fit_parameters(names, 40)
    ax = get_axes(ax, (4.0 + _label_inches(labels), 1.0 + pitch * max(len(names), 6)))
    entries: list[tuple[Any, str]] = []
    for index, series in enumerate(style_series(groups)):
        table, step = series.source.astype(float), 0.76 / len(groups)
        offset = step * (index - (len(groups) - 1) / 2)
        rows = [names.index(name) + offset for name in table.columns]
        _draw_boxes(ax, table.to_numpy(), rows, 0.4 * step, series.color)
        incomplete = int((~np.isfinite(table)).any(axis=1).sum())
        note = f" ({incomplete} of {len(table)} incomplete)" if incomplete else ""
        entries.append((Patch(fc=to_rgba(series.color, 0.3), ec=series.color), series.label + note))
    if truth is not None:
        y = np.arange(len(names))
        values = [truth[name] for name in names]
        ax.vlines(values, y - 0.47, y + 0.47, INK, lw=1.8, zorder=4, label="True")
        entries.append((Line2D([], [], ls="none", marker="|", color=INK, ms=9, mew=1.8), "True"))
    add_grid(ax)
    label_rows(ax, labels)
    set_labels(ax, "Estimate")
    if legend and [label for _, label in entries] != ["Estimates"]:
        add_legend(ax, entries)
    return ax


def _draw_boxes(ax: Axes, table: np.ndarray, rows: list[float], half: float, color: str) -> None:
    """Draw all the boxes with four artists; `Axes.boxplot` takes seven for each box."""
    boxes, whiskers, medians, points = [], [], [], []
    for values, y in zip(table.T, rows, strict=True):
        if not np.isfinite(values).any():
            continue
        box = boxplot_stats(values[np.isfinite(values)])[0]
        left, right = box["q1"], box["q3"]
        boxes.append([(left, y - half), (right, y - half), (right, y + half), (left, y + half)])
        whiskers += [(y, box["whislo"], left), (y, right, box["whishi"])]
        medians.append((box["med"], y - half, y + half))
        points += [(value, y) for value in box["fliers"]]
    ax.add_collection(PolyCollection(boxes, fc=to_rgba(color, 0.3), ec=color, lw=0.8))
    ax.hlines(*np.reshape(whiskers, (-1, 3)).T, colors=color, lw=0.8)  # type: ignore[misc]
    ax.vlines(*np.reshape(medians, (-1, 3)).T, colors=color, lw=1.2)  # type: ignore[misc]
    ax.plot(*np.reshape(points, (-1, 2)).T, "o", ms=2.5, mfc="none", mec=color, mew=0.6)
