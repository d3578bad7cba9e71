"""The record in time, with its gaps and the episodes of the event."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from gmcop._types import Floats
from gmcop.data.time_axis import DAY, duration
from gmcop.plots._names import fit_names
from gmcop.plots._style import GREY, OTHER_COLORS, PAGE, POSITIVE, get_panels
from gmcop.plots._text import add_figure_legend, set_labels
from gmcop.reporting.analysis.counting import Event
from gmcop.reporting.analysis.panels import spaced_figure
from gmcop.reporting.analysis.risk import event_name
from gmcop.reporting.analysis.sections import Section
from gmcop.reporting.analysis.subject import Subject
from gmcop.reporting.analysis.wording import counted, plain_number

_PANELS, _BINS, _LISTED = 3, 700, 8
_GAP_COLOR = "#e4e0d4"


def describe_record(section: Section, subject: Subject) -> None:
    """Add the leading columns against time or row, and the largest episodes."""
    time, counting = subject.sample.time, subject.counting
    event = next((e for e in subject.events if subject.observed(e)[0] >= 3), subject.events[0])
    columns = list(dict.fromkeys([*event, *subject.featured(_PANELS)]))[:_PANELS]
    if time is not None:
        section.say(f"The record runs from {time.describe()}.")
    places = (
        np.arange(1.0, len(subject.sample) + 1)
        if time is None
        else dates.date2num(time.times.tz_localize(None))
    )
    holds = counting.holds(event)
    figure = spaced_figure((PAGE[0], 0.65 + 0.85 * len(columns)))
    panels = get_panels(
        list(figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0]), len(columns), PAGE
    )
    has_gaps = [
        _draw(ax, subject, j, places, holds, event) for ax, j in zip(panels, columns, strict=True)
    ]
    if time is None:
        set_labels(panels[-1], "Row", panels[-1].get_ylabel())
    else:
        panels[-1].xaxis.set_major_locator(locator := dates.AutoDateLocator())
        panels[-1].xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    figure.align_ylabels()
    lines = {str(line.get_label()): line for ax in panels for line in ax.lines}
    entries = [(line, label) for label, line in lines.items()]
    add_figure_legend(figure, entries + [(Patch(color=_GAP_COLOR), "Not observed")] * any(has_gaps))
    which = "The variables" if len(columns) == len(subject.names) else "The leading variables"
    section.figure(
        "record",
        figure,
        f"{which} {'in time' if time else 'by row'}, with each {subject.noun} that has "
        f"{event_name(subject, event)}.",
        f"The range of {subject.label(columns)} through the record, with the event marked "
        f"{counted(int(holds.sum()), 'time')}.",
    )
    if counting.has_episodes and holds.any():
        _add_episodes(section, subject, event)


def _draw(
    ax: Axes, subject: Subject, column: int, places: Floats, holds: np.ndarray, event: Event
) -> bool:
    """Draw a column's range in each narrow slice of the record, and tell whether any is empty."""
    values = subject.sample.values[:, column]
    seen = ~np.isnan(values)
    step = float(np.median(np.diff(np.unique(places))))
    count = int(np.clip((places[-1] - places[0]) / (1.2 * step), 2, _BINS))
    edges = np.linspace(places[0], places[-1], count + 1)
    slices = np.minimum(edges.searchsorted(places[seen], side="right") - 1, count - 1)
    ends = pd.Series(values[seen]).groupby(slices).agg(["min", "max"]).reindex(range(count))
    low, high = (np.repeat(ends[end].to_numpy(), 2) for end in ends)
    x = np.repeat(edges, 2)[1:-1]
    # Each slice reaches to its neighbour, as the line between their rows would.
    low, high = np.fmin(low, np.roll(high, 2)), np.fmax(high, np.roll(low, 2))
    empty = np.repeat(ends["min"].isna().to_numpy(), 2)
    ax.fill_between(x, low, high, where=~empty, color=OTHER_COLORS[0], alpha=0.55, lw=0.3)
    ax.fill_between(
        x, 0, 1, where=empty, color=_GAP_COLOR, lw=0, transform=ax.get_xaxis_transform()
    )
    if column in event:
        ax.axhline(event[column], color=GREY, lw=0.8, ls=(0, (4, 2)), label="Limit")
    if holds.any():
        dots = {"color": POSITIVE, "ms": 3.5, "mew": 0, "rasterized": holds.sum() > 500}
        ax.plot(places[holds], values[holds], "o", label="In the event", **dots)
    ax.margins(x=0)
    ax.locator_params("y", nbins=3)
    name, unit = fit_names([subject.names[column]], 14, 2)[0], subject.unit(column)
    set_labels(ax, "", f"{name}\n({unit})" if unit else name)
    return bool(empty.any())


def _add_episodes(section: Section, subject: Subject, event: Event) -> None:
    episodes = subject.counting.episodes(event)
    columns = list(event)
    peaks = episodes[[f"highest {subject.names[j]}" for j in columns]].to_numpy()
    # An episode is as large as the least extreme of its peaks.
    ranked = (subject.sample.values[subject.runs[j].order, j] for j in columns)
    passed = [len(own) - own.searchsorted(peak) for own, peak in zip(ranked, peaks.T, strict=True)]
    rows = np.lexsort([np.sum(passed, axis=0), np.max(passed, axis=0)])[:_LISTED]
    time = subject.sample.time
    form = "%Y-%m-%d" if time is None or time.step.total_seconds() >= DAY else "%Y-%m-%d %H:%M"
    table = pd.DataFrame(
        {
            "Start": episodes["start"].iloc[rows].dt.strftime(form).to_numpy(),
            "Length": [duration(each.total_seconds()) for each in episodes["length"].iloc[rows]],
        }
    )
    highest = pd.DataFrame(
        peaks[rows], columns=[f"Highest {subject.axis_label(j)}" for j in columns]
    )
    which = (
        f"The {len(rows)} largest of the {len(episodes):,}"
        if len(rows) < len(episodes)
        else "All the"
    )
    section.table(
        "episodes",
        pd.concat([table, highest], axis=1),
        f"{which} episodes of {event_name(subject, event)}, in order of their least extreme peak.",
        index=False,
        formats=lambda x: plain_number(float(f"{x:.5g}")),
    )
