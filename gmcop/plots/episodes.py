"""Figures of episodes: how their number depends on the gap, and their period on the year."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from gmcop._parallel import collect_warnings
from gmcop._warn import warn
from gmcop.data.time_axis import duration
from gmcop.distributions._joint_inputs import Levels
from gmcop.plots._style import DASHES, GREY, INK, OTHER_COLORS, RULE, Target, add_grid, get_axes
from gmcop.plots._text import add_legend, set_labels
from gmcop.plots.margins import _checked, _interval
from gmcop.risk.episodes.record import Duration
from gmcop.risk.model import RiskModel

_MOST_TICKS = 8


def plot_gaps(
    risk: RiskModel,
    levels: Levels | None = None,
    *,
    below: Levels | None = None,
    how: str | int = "all",
    gap: Duration | None = None,
    ax: Target = None,
) -> Axes:
    """Draw the record's number of episodes of one event against the gap that parts them.

    The number falls fast while pieces of one storm are being joined, and then no faster than for
    independent rows. A good gap lies just past that bend. Use levels that are often passed.

    Parameters
    ----------
    risk : RiskModel
    levels, below, how, gap
        As in `RiskModel.episodes`.
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    episodes, row = _checked(risk)._episodes(levels, below, how, gap)
    counts, chosen = episodes.by_gap(row), episodes.gap
    if not counts["episodes"].any():
        raise ValueError("the record has no episode of this event; give milder levels")
    ax = get_axes(ax)
    unit = "days" if counts.index[0] >= pd.Timedelta(days=1) else "hours"
    one = pd.Timedelta(1, unit)
    x = (counts.index / one).to_numpy()
    (seen,) = ax.plot(x, counts["episodes"], "o-", color=OTHER_COLORS[0], lw=1.5, ms=3.5)
    (scattered,) = ax.plot(x, counts["independent"], color=GREY, lw=1.2, linestyle=DASHES[1])
    used = ax.axvline(max(chosen / one, x[0]), color=OTHER_COLORS[1], lw=1.2, linestyle=DASHES[2])
    ax.set_xscale("log")
    ticks = x[:: -(-len(x) // _MOST_TICKS)] if unit == "hours" else x
    ax.set_xticks(ticks, [f"{each:.3g}" for each in ticks])
    ax.minorticks_off()
    ax.set_ylim(0, 1.08 * max(counts.to_numpy().max(), 1))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    add_grid(ax)
    set_labels(ax, f"Gap, {unit}", "Episodes in the record")
    label = f"Gap used: {duration(chosen.total_seconds())}"
    add_legend(ax, [(seen, "Seen"), (scattered, "If the rows were independent"), (used, label)])
    return ax


def plot_return_periods(
    risk: RiskModel,
    levels: Levels | None = None,
    *,
    years: Iterable[int] | None = None,
    ax: Target = None,
    **options: Any,
) -> Axes:
    """Draw how one event's return period has changed over the years, with its interval.

    Parameters
    ----------
    risk : RiskModel
        One with a `trend`.
    levels, **options
        As in `RiskModel.return_period`, but for `at`.
    years : iterable of int, optional
        By default some sixteen that span the record.
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    seasons = _checked(risk)._seasons
    if seasons is None or not seasons.terms.has_trend:
        raise ValueError("the period does not change without a trend; use RiskModel(trend=True)")
    record = int(seasons.terms.first), int(seasons.terms.last)
    asked = sorted(set(np.linspace(*record, 16).round().astype(int) if years is None else years))
    if len(asked) < 2:
        raise ValueError("years must hold two or more years")
    with collect_warnings() as raised:
        tables = [risk.return_period(levels, at=year, **options) for year in asked]
    if len(tables[0]) != 1:
        raise ValueError("levels must hold one level for each column, not an array of them")
    # Warnings that differ only in their numbers are given once.
    for category, message in {re.sub(r"[\d.,e+-]+", "", each[1]): each for each in raised}.values():
        warn(message, category)
    periods = pd.concat(tables).set_axis(asked)
    ax = get_axes(ax)
    x, color = periods.index.to_numpy(), OTHER_COLORS[0]
    band = ax.fill_between(x, periods["lower"], periods["upper"], color=color, alpha=0.16, lw=0)
    (line,) = ax.plot(x, periods["estimate"], color=color, lw=1.5)
    entries: list[tuple[object, str]] = [((band, line), f"Estimate, with {_interval(options)}")]
    spans = [(x[0], record[0]), (record[1], x[-1])]
    shades = [ax.axvspan(a, b, color=RULE, alpha=0.7, lw=0, zorder=0) for a, b in spans if a < b]
    entries += [(shade, "Outside the record") for shade in shades[:1]]
    ax.set_yscale("log")
    # An interval may have no end, so the estimates set the range.
    finite = periods["estimate"][periods["estimate"] < float("inf")]
    low, high = ax.get_ylim()
    if len(finite):
        ax.set_ylim(low, high := min(high, 100 * finite.max()))
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:,g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.tick_params(which="minor", length=0, labelcolor=INK)
    ax.margins(x=0)
    add_grid(ax)
    set_labels(ax, "Year", "Return period, years")
    add_legend(ax, entries)
    return ax
