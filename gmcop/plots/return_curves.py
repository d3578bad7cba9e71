"""Return curves in the data's own units."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gmcop.data import Sample
from gmcop.distributions._inputs import as_rows
from gmcop.plots._names import fit_names
from gmcop.plots._style import DASHES, GREY, OTHER_COLORS, POSITIVE, Target, add_grid, get_axes
from gmcop.plots._text import add_legend, set_labels
from gmcop.risk.model import RiskModel


def plot_return_curves(
    curves: pd.DataFrame | Mapping[Any, pd.DataFrame],
    *,
    data: Any = None,
    legend: bool = True,
    ax: Target = None,
) -> Axes:
    """Draw the pairs of levels that are passed once in each return period.

    Parameters
    ----------
    curves : DataFrame, or mapping of labels to DataFrames
        From `RiskModel.return_curve` or `JointDistribution.return_curve`.
        A number as a label is a period in years. A curve
        with a band is ``pd.concat({"estimate": ..., "lower": ..., "upper": ...}, axis=1)``.
    data : DataFrame, array_like, Sample or RiskModel, optional
        Observations of the two columns, drawn as points.
    legend : bool, default True
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    ax, entries = _draw(curves, data, ax)
    if legend:
        add_legend(ax, entries)
    return ax


def plot_design_event(
    risk: RiskModel,
    period: float,
    *,
    size: int = 12,
    alpha: float = 0.05,
    ax: Target = None,
    **options: Any,
) -> Axes:
    """Draw a return curve and its band, its most likely point, and a weighted sample of others.

    Parameters
    ----------
    risk : RiskModel
    period, alpha, **options
        As in `RiskModel.design_event`.
    size : int
        The events in the sample, whose areas show their weights.
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    if not isinstance(risk, RiskModel):
        raise TypeError(f"risk must be a RiskModel, such as sel.risk, not {type(risk).__name__}")
    event = risk.design_event(period, alpha=alpha, **options)["estimate"]
    x, y, weights = risk.design_sample(period, size, **options).to_numpy().T
    ax, entries = _draw({period: risk.return_curve(period, alpha=alpha, **options)}, risk, ax)
    ring: dict[str, Any] = {"facecolor": "white", "edgecolor": OTHER_COLORS[0], "lw": 0.9}
    others = ax.scatter(x, y, s=8 + 90 * weights / weights.max(), zorder=3, **ring)
    (best,) = ax.plot(*event, "D", color=POSITIVE, mec="white", mew=0.6, ms=7, zorder=4)
    label = f"Most likely: {event.iloc[0]:.4g}, {event.iloc[1]:.4g}"
    add_legend(ax, [*entries, (best, label), (others, "Others (area shows weight)")])
    return ax


def _draw(curves: Any, data: Any, ax: Target) -> tuple[Axes, list[tuple[Any, str]]]:
    given = dict(curves) if isinstance(curves, Mapping) else {"Return curve": curves}
    if not given:
        raise ValueError("curves is empty; give at least one return curve")
    parts = {key: _parts(curve) for key, curve in given.items()}
    names = [str(name) for name in next(iter(parts.values()))[0].columns]
    data = data._sample if isinstance(data, RiskModel) else data
    table = data.to_frame() if isinstance(data, Sample) else data
    points = None if table is None else as_rows(table, names, "data")[0]
    ax = get_axes(ax, (4.6, 4.0))
    entries: list[tuple[Any, str]] = []
    if points is not None:
        style: dict[str, Any] = {"ms": 2.5, "mew": 0, "color": GREY, "alpha": 0.55, "label": "Data"}
        entries.append((ax.plot(*points.T, "o", rasterized=len(points) > 5000, **style)[0], "Data"))
    for index, (key, frames) in enumerate(parts.items()):
        estimate, *band = (as_rows(frame, names, "curves")[0] for frame in frames)
        label = f"{key:,g} year{'' if key == 1 else 's'}" if isinstance(key, Real) else str(key)
        color, dashes = OTHER_COLORS[index % len(OTHER_COLORS)], DASHES[index % len(DASHES)]
        handles = ax.plot(*estimate.T, color=color, linestyle=dashes, lw=1.5, label=label)
        if band:
            outline = np.vstack([band[0], band[1][::-1]])
            handles[:0] = ax.fill(*outline.T, color=color, alpha=0.16, lw=0)  # type: ignore[assignment]
        entries.append((tuple(handles), label))
    _trim(ax, given.values())
    add_grid(ax)
    ax.locator_params(nbins=6)
    set_labels(ax, *fit_names(names, 90))
    return ax, entries


def _trim(ax: Axes, curves: Iterable[pd.DataFrame]) -> None:
    """Cut the arms of OR curves, which run on for ever, a little past their bands' corners."""
    curves = list(curves)
    if any(curve.attrs.get("how") != "any" for curve in curves):
        return
    for j, axis in enumerate((ax.xaxis, ax.yaxis)):
        corners = np.array([curve.iloc[len(curve) // 2, j::2] for curve in curves])
        low, high = axis.get_data_interval()
        if curves[0].attrs["tails"][j] == "upper":
            high = min(high, low + 1.25 * (corners.max() - low))
        else:
            low = max(low, high - 1.25 * (high - corners.min()))
        room = 0.03 * (high - low)
        ax.set(**{("xlim", "ylim")[j]: (low - room, high + room)})


def _parts(curve: Any) -> list[pd.DataFrame]:
    """Return the estimate, followed by the two edges of the band if there is one."""
    if isinstance(curve, pd.DataFrame):
        if curve.columns.nlevels == 1 and curve.shape[1] == 2:
            return [curve]
        parts = ("estimate", "lower", "upper")
        if curve.columns.nlevels == 2 and curve.shape[1] == 6 and all(p in curve for p in parts):
            return [curve[part] for part in parts]
    raise TypeError(
        "curves must hold DataFrames of two columns, from a return_curve method, or of "
        "those two columns under each of estimate, lower and upper"
    )
