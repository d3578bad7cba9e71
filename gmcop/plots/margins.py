"""One column's fitted tail against its record: by threshold, by quantile and by return period."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy.special import betaincinv

from gmcop._arguments import check_positive
from gmcop._types import Floats
from gmcop.data.columns import ColumnKey
from gmcop.plots._names import fit_names
from gmcop.plots._style import GREY, INK, OTHER_COLORS, Target, add_grid, get_axes
from gmcop.plots._text import add_legend, set_labels
from gmcop.risk.margins import MarginOptions, Margins
from gmcop.risk.model import RiskModel
from gmcop.risk.sides import sides_of

_COLOR = OTHER_COLORS[0]
_BAND: dict[str, Any] = {"color": _COLOR, "alpha": 0.16, "lw": 0}
_DOTS: dict[str, Any] = {"ms": 3.2, "mew": 0, "color": INK, "alpha": 0.75}
_MOST_DOTS = 400


def plot_threshold_stability(
    risk: RiskModel, column: ColumnKey, *, tail: str = "upper", ax: Target = None, **options: Any
) -> Axes:
    """Draw the Pareto shape fitted from each threshold, with the weight that the threshold has.

    The shape should be level, within its intervals, over the thresholds that carry weight.

    Parameters
    ----------
    risk : RiskModel
    column, tail, **options
        As in `RiskModel.tail_table`.
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    table = _checked(risk).tail_table(column, tail=tail, **options)
    ax = get_axes(ax)
    x, area = table.index.to_numpy(), 12 + 260 * table["weight"]
    bars = ax.vlines(x, table["lower"], table["upper"], color=_COLOR, alpha=0.5, lw=1.2)
    ax.scatter(x, table["shape"], s=area, color=_COLOR, lw=0, zorder=3)
    ax.axhline(0, color=GREY, lw=0.7)
    add_grid(ax)
    set_labels(ax, f"Threshold of {_name(table.attrs['column'])}", "Pareto shape")
    dot = ax.plot([], [], "o", color=_COLOR, mew=0)[0]
    add_legend(ax, [(dot, "Shape (area shows weight)"), (bars, _interval(options))])
    return ax


def plot_tail_qq(
    risk: RiskModel, column: ColumnKey, *, tail: str = "upper", ax: Target = None, **options: Any
) -> Axes:
    """Draw a column's most extreme values against those that its fitted tail expects.

    The band holds each value with chance 95% if the fitted tail is true and rows are independent.

    Parameters
    ----------
    risk : RiskModel
    column, tail, **options
        As in `RiskModel.tail_table`, but for `alpha`.
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    name, margin = _checked(risk)._fitted_margin(column, tail, **options)
    values, ranks = _record(margin, margin.near.start)
    nobs = margin.near.nobs
    lower, expected, upper = (
        margin.level(betaincinv(ranks, nobs + 1 - ranks, p)) for p in (0.025, 0.5, 0.975)
    )
    ax = get_axes(ax, (4.2, 4.0))
    band = ax.fill_between(expected, lower, upper, **_BAND)
    (line,) = ax.plot(expected, expected, color=_COLOR, lw=1.2)
    (dots,) = ax.plot(expected, values, "o", **_DOTS)
    add_grid(ax)
    set_labels(ax, f"{_name(name)}, fitted", f"{_name(name)}, observed")
    add_legend(ax, [(dots, "Data"), ((band, line), "Fitted tail, with 95% band")])
    return ax


def plot_return_levels(
    risk: RiskModel,
    column: ColumnKey,
    *,
    reach: float | None = None,
    per_year: float | None = None,
    tail: str = "upper",
    ax: Target = None,
    **options: Any,
) -> Axes:
    """Draw a column's return level against the period, with its interval and the record's values.

    Parameters
    ----------
    risk : RiskModel
    reach : float, optional
        The longest period, in years. By default it is just under ten times the record's length.
    column, per_year, tail, **options
        As in `RiskModel.return_level`.
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    name, margin = _checked(risk)._fitted_margin(column, tail)
    (side,) = sides_of(risk._record, [risk._record.names.index(name)], tail)
    nobs = margin.near.nobs
    episodes = None
    if per_year is None:
        episodes = risk._timeline.episodes((side,), 1, options.get("gap"))
    rate = check_positive(per_year, "per_year") if episodes is None else episodes.record.per_year
    if episodes is not None:
        peaks = episodes.peaks()
        values, seen = peaks.to_numpy(), episodes.record.years / peaks.index.to_numpy()
        shortest = seen.min()
    else:
        values, ranks = _record(
            Margins(risk._record, 1).of(side, MarginOptions.read(risk._record)), -np.inf
        )
        seen, shortest = (nobs + 1) / (rate * ranks), max(5, nobs / 200) / rate
    years = nobs / rate
    longest = years / 0.102 if reach is None else max(check_positive(reach, "reach"), years)
    periods = np.geomspace(shortest, longest, 60 if episodes is None else 30)
    table = risk.return_level(column, periods, per_year=per_year, tail=tail, **options)
    ax = get_axes(ax)
    band = ax.fill_between(periods, table["lower"], table["upper"], **_BAND)
    (line,) = ax.plot(periods, table["estimate"], color=_COLOR, lw=1.5)
    shown = seen >= periods[0]
    (dots,) = ax.plot(seen[shown], values[shown], "o", **_DOTS)
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(FuncFormatter(lambda years, _: f"{years:,g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    add_grid(ax)
    set_labels(ax, "Return period, years", _name(name))
    add_legend(
        ax,
        [
            (dots, "Data" if episodes is None else "Peaks of episodes"),
            ((band, line), f"Return level, with {_interval(options)}"),
        ],
    )
    return ax


def _record(margin: Any, start: float) -> tuple[Floats, Floats]:
    """Return the values past `start` and their middle ranks from the extreme end, thinned."""
    tail = margin.near
    kept = tail.levels > start
    levels, counts = tail.levels[kept][::-1], tail.counts[kept][::-1]
    ranks = np.maximum(counts.cumsum() - (counts - 1) / 2, 0.5)
    places = np.unique(np.geomspace(1, len(levels), _MOST_DOTS).astype(int) - 1)
    return margin.sign * levels[places], ranks[places]


def _checked(risk: object) -> RiskModel:
    if not isinstance(risk, RiskModel):
        raise TypeError(f"risk must be a RiskModel, such as sel.risk, not {type(risk).__name__}")
    return risk


def _name(name: str) -> str:
    return fit_names([name], 60)[0]


def _interval(options: dict[str, Any]) -> str:
    return f"{100 * (1 - options.get('alpha', 0.05)):.10g}% interval"
