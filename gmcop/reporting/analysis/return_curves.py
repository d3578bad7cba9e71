"""The data under their joint return curves, with the design event and a grid to explore."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from gmcop import plots
from gmcop._parallel import collect_warnings
from gmcop.exceptions import FitWarning
from gmcop.plots._style import DASHES, INK, PAGE, POSITIVE
from gmcop.plots._text import set_labels
from gmcop.reporting.analysis.answer import MOST_EVENTS
from gmcop.reporting.analysis.counting import Event
from gmcop.reporting.analysis.sections import Rank, Section
from gmcop.reporting.analysis.subject import Pair, Subject
from gmcop.reporting.analysis.wording import sentence

_OTHER_PAIRS = 2
_CURVE_POINTS, _BAND_POINTS, _NODES = 61, 11, 13
_MANY_POINTS = 2000
_ROUGH_DENSITY = (
    "The density that picks the likeliest point does not match all of the joint tail, so its place "
    "along a curve is rough. The curves and periods do not depend on it."
)
_ROOM = 0.35  # the least share of an axis for the top tenth of a column and beyond
_MILDEST_NODE = 0.2
_HEIGHTS = {"opening": 3.35, "other": 2.5}
_SHADES = ("#17558a", "#3f86bd", "#1b7f79")  # from the rarest curve


def draw_opening(section: Section, subject: Subject) -> None:
    """Add the first page's figure, and its design event as a finding."""
    pair = subject.lead
    period, design = _add_figure(section, subject, pair, "opening", "return-curves")
    parts = (
        f"{subject.said[j]} at {subject.amount(j, row.estimate)}\u00a0{subject.unit(j)}".rstrip()
        + f" ({subject.amount(j, row.lower)} to {subject.amount(j, row.upper)})"
        for j, row in zip(pair, design.itertuples(), strict=True)
    )
    section.brief(
        Rank.DESIGN,
        "To design for",
        f"The likeliest {subject.counting.adjective(period)} event has {' and '.join(parts)}.",
        "Other points of that curve are as rare, and may matter more.",
    )


def describe_designs(section: Section, subject: Subject) -> None:
    """Add the design events of the first page's pair."""
    counting, pair = subject.counting, subject.lead
    with collect_warnings() as raised:
        designs = {t: counting.design_event(t, pair) for t in counting.round_periods(pair)}
    rows = {
        counting.label(period): [
            subject.reach(j, row) for j, row in zip(pair, design.itertuples(), strict=True)
        ]
        for period, design in designs.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=pair).rename(
        columns=subject.axis_label
    )
    section.table(
        "design-events",
        table.rename_axis("Once in" if counting.in_years else "Chance"),
        f"Design events: the likeliest point on each joint curve of {subject.label(pair)}, with "
        "the curve's 95% band there.",
    )
    for kind, text in raised:
        if kind is FitWarning and text.startswith("the copula"):
            section.say(_ROUGH_DENSITY)
        elif text != subject.drift:
            section.say(sentence(subject.options.reword(text)))


def draw_other_pairs(section: Section, subject: Subject) -> None:
    """Add the curves of the user's other pairs, or of the next strongest."""
    pair = subject.lead
    asked = [(min(event), max(event)) for event in subject.limits if len(event) == 2]
    linked = [
        p for p in subject.tailed_pairs if subject.pair_chi.loc[p, "lower"] > 1 - subject.level
    ]
    ordered = [other for other in dict.fromkeys([*asked, *linked]) if set(other) != set(pair)]
    for number, other in enumerate(ordered[:_OTHER_PAIRS], 2):
        with section.attempt(f"the return curves of {subject.label(other)}"):
            _add_figure(section, subject, other, "other", f"return-curves-{number}")


def _add_figure(
    section: Section, subject: Subject, pair: Pair, kind: str, name: str
) -> tuple[float, pd.DataFrame]:
    subject.require_tails(pair)
    counting = subject.counting
    periods = counting.round_periods(pair)
    with collect_warnings():  # the table of design events gives them
        curves = {
            counting.label(t): counting.curve(t, pair, n_points=_CURVE_POINTS, alpha=None)
            for t in periods
        }
        band = (
            counting.curve(periods[-1], pair, n_points=_BAND_POINTS) if kind == "opening" else None
        )
        design = counting.design_event(periods[-1], pair)
    # Each further event on the first page takes two or three lines from the figure.
    height = _HEIGHTS[kind] - 0.4 * len(subject.limits[1:MOST_EVENTS]) * (kind == "opening")
    figure = Figure(figsize=(PAGE[0], height), layout=ConstrainedLayoutEngine(rect=(0, 0, 0.98, 1)))
    ax = plots.plot_return_curves(curves, data=subject.sample, legend=False, ax=figure.subplots())
    event = next((e for e in subject.events if set(e) == set(pair)), None)
    _annotate(ax, subject, pair, band, design, event)
    is_cropped = _crop_low_values(ax, subject, pair, curves[counting.label(periods[-1])])
    figure_caption = f"Joint return curves of {subject.label(pair)}."
    if kind == "opening":
        figure_caption += (
            f" The two levels of a point on a curve are passed together {_how_often(subject)}."
        )
    section.figure(
        name,
        figure,
        figure_caption + " Low values are off the figure." * is_cropped,
        f"A scatter plot of {subject.label(pair)}, with curves for {', '.join(curves)} that bend "
        "around its upper right corner, and the design event on the outermost.",
    )
    if subject.options.is_interactive:
        likeliest = dict(zip(pair, design["estimate"], strict=True))
        start = [subject.round_level(j, likeliest[j]) if event is None else event[j] for j in pair]
        section.explorer(name, _grid(subject, pair, ax, periods[-1]) | {"start": start})
    return periods[-1], design


def _how_often(subject: Subject) -> str:
    if subject.counting.in_years:
        return "once in that many years, on average"
    return f"with that chance in one {subject.noun}"


def _annotate(
    ax: Axes,
    subject: Subject,
    pair: Pair,
    band: pd.DataFrame | None,
    design: pd.DataFrame,
    event: Event | None,
) -> None:
    """Add the band, the design event and the user's event, and put the legend beside them."""
    lines, reach = list(ax.lines), ax.dataLim.frozen()
    if len(subject.sample) > _MANY_POINTS:  # a dense cloud must not hide the curves
        lines[0].set(rasterized=True, color="#a3a3a3", alpha=0.7)
    for line, color, width, dashes in zip(
        lines[:0:-1], _SHADES, (1.9, 1.4, 1.2), DASHES, strict=False
    ):
        style: dict[str, Any] = {"color": color, "linewidth": width, "linestyle": dashes}
        line.set(**style)
    entries: list[tuple[Any, str]] = [(line, str(line.get_label())) for line in lines]
    outline = np.array(lines[-1].get_xydata())
    if band is not None:
        outline = np.vstack([band["lower"], band["upper"][::-1]])
        (shade,) = ax.fill(*outline.T, color=lines[-1].get_color(), alpha=0.12, lw=0)
        entries.append((shade, "Its 95% band"))
    (diamond,) = ax.plot(
        *design["estimate"], "D", color=POSITIVE, mec="white", mew=0.7, ms=8, zorder=5
    )
    entries.append((diamond, "Design event"))
    ends = np.array([reach.intervalx, reach.intervaly])
    if event is not None:
        point = np.array([event[j] for j in pair])
        (cross,) = ax.plot(*point, "P", color=INK, mec="white", mew=0.7, ms=9, zorder=6)
        entries.append((cross, "Your limits" if subject.limits else "The event"))
        ends = np.column_stack([np.minimum(ends[:, 0], point), np.maximum(ends[:, 1], point)])
    # A heavy tail's band would squeeze the data into a corner.
    widths = ends[:, 1] - ends[:, 0]
    tops = np.clip(outline.max(axis=0), ends[:, 1], ends[:, 1] + 0.2 * widths) + 0.03 * widths
    ax.set_xlim(ends[0, 0] - 0.02 * widths[0], tops[0])
    ax.set_ylim(ends[1, 0] - 0.02 * widths[1], tops[1])
    set_labels(ax, *map(subject.axis_label, pair))
    handles, labels = zip(*entries, strict=True)
    ax.legend(
        handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9
    )


def _crop_low_values(ax: Axes, subject: Subject, pair: Pair, outermost: pd.DataFrame) -> bool:
    """Leave out low values where they would squeeze the curves, and tell whether any were."""
    is_cropped = False
    for j, side, reach in zip(pair, ("xlim", "ylim"), outermost.max(), strict=True):
        *starts, high = np.nanquantile(subject.sample.values[:, j], [0, 0.01, 0.5, 0.9])
        asked = min((event[j] for event in subject.events if j in event), default=np.inf)
        starts = [start for start in starts if start < min(asked, high)]
        roomy = [start for start in starts if reach - high > _ROOM * (reach - start)] or starts[-1:]
        if roomy and roomy[0] > starts[0]:
            top = (ax.get_xlim() if side == "xlim" else ax.get_ylim())[1]
            end = max(
                reach,
                np.nanmax(subject.sample.values[:, j]),
                *(e.get(j, reach) for e in subject.events),
            )
            ax.set(**{side: (roomy[0], min(top, end + 0.2 * (end - roomy[0])))})
            is_cropped = True
    return is_cropped


def _grid(subject: Subject, pair: Pair, ax: Axes, longest: float) -> dict[str, Any]:
    """Return periods at a grid of levels, and where the drawn axes lie in their figure.

    The levels of both columns have the same chances. The log of the period is then nearly linear
    within each half of a cell, whether the columns are independent or move as one.
    """
    counting = subject.counting
    rows = longest * (counting.per_year if counting.in_years else 1)
    limits = ax.get_xlim(), ax.get_ylim()
    with collect_warnings():  # the interval shows the doubt at each point
        tails = np.geomspace(_MILDEST_NODE, 0.1 / rows, _NODES)
        nodes = [np.unique([float(f"{x:.6g}") for x in counting.quantiles(j, tails)]) for j in pair]
        meshes = np.meshgrid(*nodes, indexing="ij")
        periods = counting.period({j: mesh.ravel() for j, mesh in zip(pair, meshes, strict=True)})
    logs = np.log10(periods[["estimate", "lower", "upper"]].clip(1e-12, 1e12)).round(3)
    box = ax.get_position()
    return {
        "names": [subject.names[j] for j in pair],
        "units": [subject.unit(j) for j in pair],
        "nodes": [each.tolist() for each in nodes],
        "limits": [list(each) for each in limits],
        "box": [box.intervalx.tolist(), box.intervaly.tolist()],
        "logs": {end: logs[end].tolist() for end in logs},
        "observed": counting.exposure(pair),
        "inYears": counting.in_years,
        "noun": counting.noun,
    }
