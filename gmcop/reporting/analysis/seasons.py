"""Seasons and trends in the leading variables, where there are any.

Each test takes whole years as its units, so dependence within a year does not inflate it.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy import stats

from gmcop import plots
from gmcop._parallel import collect_warnings
from gmcop.plots._style import OTHER_COLORS, PAGE, add_grid, get_panels
from gmcop.plots._text import set_labels
from gmcop.reporting.analysis.panels import spaced_figure
from gmcop.reporting.analysis.risk import event_name
from gmcop.reporting.analysis.sections import Rank, Section
from gmcop.reporting.analysis.significance import established
from gmcop.reporting.analysis.subject import Subject
from gmcop.reporting.analysis.wording import share, some, top

_TESTED, _DRAWN = 6, 2
_HIGH = 0.9
_FEWEST_YEARS, _FEWEST_FOR_TREND = 3, 8
# A change by less than this factor hardly moves a return period.
_NOTABLE = 1.3
_MONTHS = "January February March April May June July August September October November December"


class _Pattern(NamedTuple):
    """How often a column is high, by month and by year, with normal scores for each."""

    months: pd.Series
    years: pd.Series
    season: float
    trend: float

    @property
    def thirds(self) -> tuple[float, float]:
        third = max(len(self.years) // 3, 1)
        return self.years.iloc[:third].mean(), self.years.iloc[-third:].mean()


def describe_seasons(section: Section, subject: Subject) -> None:
    """Say which of the leading columns are high in some months or years more than in others."""
    time = subject.sample.time
    if time is None or not subject.counting.has_episodes or time.years < _FEWEST_YEARS:
        return
    columns = subject.featured(_TESTED)
    patterns = {j: _pattern(subject, j, time.times) for j in columns}
    is_sure = established([z for each in patterns.values() for z in (each.season, each.trend)])
    seasonal, trending = [], []
    for (j, each), (season, trend) in zip(
        patterns.items(), np.reshape(is_sure, (-1, 2)), strict=True
    ):
        seasonal += [j] * bool(season and each.months.max() > _NOTABLE * each.months.mean())
        trending += [j] * bool(trend and max(each.thirds) > _NOTABLE * min(each.thirds))
    if seasonal:
        _state_seasons(section, subject, {j: patterns[j] for j in seasonal})
    if trending:
        _state_trends(section, subject, {j: patterns[j] for j in trending})
    if drawn := list(dict.fromkeys([*trending, *seasonal]))[:_DRAWN]:
        _draw(section, subject, {j: patterns[j] for j in drawn})


def draw_changing_period(section: Section, subject: Subject) -> None:
    """Add the first event's return period through the years, if a trend was asked for."""
    if "trend" not in subject.options.varying or not subject.counting.in_years:
        return
    event, figure = subject.events[0], spaced_figure((PAGE[0], 2.3))
    keywords = {name: x for name, x in subject.counting.keywords.items() if name != "at"}
    with collect_warnings():  # the answer itself has raised them
        levels = {subject.names[j]: level for j, level in event.items()}
        plots.plot_return_periods(subject.risk, levels, ax=figure.subplots(), **keywords)
    section.figure(
        "trend",
        figure,
        f"The return period of {event_name(subject, event)} in each year, with its 95% interval.",
        "A line of the return period against the year, within a band.",
    )


def _pattern(subject: Subject, column: int, times: pd.DatetimeIndex) -> _Pattern:
    u = subject.sample.u[:, column]
    high = pd.Series(np.where(np.isnan(u), np.nan, u > _HIGH))
    cells = high.groupby([times.year, times.month]).agg(["mean", "count"])
    shares = cells["mean"].where(cells["count"] >= cells["count"].median() / 2).unstack()
    months = shares.mean()
    # A year that lacks some months must not seem to differ for that reason.
    years = (shares - months).mean(axis=1).dropna() + months.mean()
    years = years[shares.count(axis=1) >= shares.count(axis=1).max() / 2]
    groups = [own.dropna() for _, own in shares.items() if own.count() >= _FEWEST_YEARS]
    season = trend = 0.0
    if len(groups) > 1 and shares.stack().nunique() > 1:
        season = stats.norm.isf(max(stats.kruskal(*groups).pvalue, 1e-300) / 2)
    if len(years) >= _FEWEST_FOR_TREND and years.nunique() > 1:
        line = stats.linregress(years.index, years)
        rest = years - line.intercept - line.slope * years.index
        memory = np.clip(np.nan_to_num(rest.autocorr()), 0, 0.8) if rest.std() > 1e-12 else 0.0
        t = abs(line.slope) / max(line.stderr, 1e-12) * np.sqrt((1 - memory) / (1 + memory))
        trend = stats.norm.isf(max(stats.t.sf(t, len(years) - 2), 1e-300))
    return _Pattern(months.dropna(), years.clip(lower=0), float(season), float(trend))


def _state_seasons(section: Section, subject: Subject, patterns: dict[int, _Pattern]) -> None:
    peaks = some(
        f"{subject.said[j]} in {_MONTHS.split()[each.months.idxmax() - 1]}"
        for j, each in patterns.items()
    )
    said = f"High values are commonest for {peaks}."
    if "seasonal" in subject.options.varying:
        section.say(said, "The answers allow for the seasons, and average over the year.")
    else:
        section.say(
            said,
            "The answers average over the year as it was observed, so part of the link between "
            "variables may be a shared season.",
        )
    section.brief(Rank.SEASON, "Seasons", said)


def _state_trends(section: Section, subject: Subject, patterns: dict[int, _Pattern]) -> None:
    changes = [
        f"{subject.said[j]} was in its {top(_HIGH)} for {share(each.thirds[0])} of the first third "
        f"of the record, and for {share(each.thirds[1])} of the last."
        for j, each in patterns.items()
    ]
    changes = [
        f"High values have become {'commoner' if p.thirds[1] > p.thirds[0] else 'rarer'}: {c}"
        for p, c in zip(patterns.values(), changes, strict=True)
    ]
    if "trend" in subject.options.varying:
        section.say(*changes, "The answers allow for the trend.")
        return
    advice = subject.options.reword(
        "The answers are for an average past year; trend=True gives today's."
    )
    section.say(*changes, advice)
    if affected := [
        text for j, text in zip(patterns, changes, strict=True) if j in subject.events[0]
    ]:
        section.brief(Rank.TREND, "A trend", affected[0], advice)


def _draw(section: Section, subject: Subject, patterns: dict[int, _Pattern]) -> None:
    figure = spaced_figure((PAGE[0], 0.25 + 1.3 * len(patterns)))
    grid = figure.subplots(len(patterns), 2, squeeze=False, width_ratios=(2, 3))
    get_panels(grid, grid.size, PAGE)
    for (left, right), (j, each) in zip(grid, patterns.items(), strict=True):
        left.bar(each.months.index, each.months, color=OTHER_COLORS[0], alpha=0.7, lw=0)
        left.set_xticks(range(1, 13), [month[0] for month in _MONTHS.split()])
        right.plot(each.years, "o-", color=OTHER_COLORS[0], ms=2.5, lw=0.7)
        right.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        right.set_ylim(bottom=0)
        set_labels(left, "", subject.axis_label(j).partition(" (")[0][:20])
        for ax in (left, right):
            ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            add_grid(ax, "y")
    section.figure(
        "seasons",
        figure,
        f"The share of the time that a variable is in its {top(_HIGH)}, by month and by year.",
        f"Bars by month and a line by year, for {subject.label(list(patterns))}.",
    )
