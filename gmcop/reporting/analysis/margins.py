"""Each variable's own tail: its diagnostics and its return levels."""

from typing import Any

import numpy as np
import pandas as pd

from gmcop import plots
from gmcop._parallel import collect_warnings
from gmcop.plots._style import PAGE
from gmcop.plots._text import set_labels
from gmcop.reporting.analysis.panels import spaced_figure
from gmcop.reporting.analysis.sections import Section
from gmcop.reporting.analysis.subject import WIDE, Subject
from gmcop.reporting.analysis.wording import count, sentence
from gmcop.reporting.numbers import number

_MOST_DRAWN, _DRAWN_IF_MORE = 6, 3
_HEIGHT = 1.45


def describe_margins(section: Section, subject: Subject) -> None:
    """Add the fitted tails and return levels of all columns, or of the leading ones."""
    if subject.sample.uniform:
        section.say("The data were declared uniform, so the limits are levels between 0 and 1.")
        return
    columns = sorted(subject.featured(WIDE))
    if len(columns) < len(subject.names):
        section.say(f"These are the {len(columns)} variables that are most often high together.")
    if subject.options.varying:
        section.say(
            "Thresholds and fitted tails are on the scale that is left once "
            "the changes in time are taken out."
        )
    section.say(*(sentence(why) for j in columns if (why := subject.refusal(j))))
    if not (columns := [j for j in columns if not subject.refusal(j)]):
        return
    _add_tails(section, subject, columns)
    with section.attempt("the return levels"):
        _add_levels(section, subject, columns)


def draw_margins(section: Section, subject: Subject) -> None:
    """Add a row of diagnostics for each leading column."""
    most = _MOST_DRAWN if len(subject.names) <= _MOST_DRAWN else _DRAWN_IF_MORE
    columns = [
        j for j in subject.featured(most) if not (subject.sample.uniform or subject.refusal(j))
    ]
    key = (
        " Left: the Pareto shape from each threshold, which should be level where the dots, its "
        "weights, are large. Middle: the largest values against the fitted tail. Right: return "
        "levels, with the record's own. Bars and bands are 95% intervals."
    )
    for place, j in enumerate(columns, 1):
        figure = spaced_figure((PAGE[0], _HEIGHT))
        with collect_warnings():  # the tables above have raised them
            _draw(figure.subplots(1, 3), subject, j)
        section.figure(
            f"margin-{place}",
            figure,
            f"The tail of {subject.said[j]}"
            + f", in {subject.unit(j)}" * bool(subject.unit(j))
            + "."
            + key * (place == 1),
            f"For {subject.said[j]}: shape against threshold, observed against fitted values, and "
            "level against return period.",
        )


def _draw(panels: np.ndarray, subject: Subject, column: int) -> None:
    risk, counting = subject.risk, subject.counting
    shape: dict[str, Any] = {"min_shape": subject.options.min_shape}
    plots.plot_threshold_stability(risk, column, ax=panels[0], **shape)
    plots.plot_tail_qq(risk, column, ax=panels[1], **shape)
    plots.plot_return_levels(risk, column, ax=panels[2], **counting.keywords)
    is_in_years = counting.in_years or subject.sample.time is not None
    period = "Return period (years)" if is_in_years else f"Return period ({subject.noun}s)"
    labels = ("Threshold", "Shape"), ("Fitted", "Observed"), (period, "Level")
    for ax, (x, y) in zip(panels, labels, strict=True):
        ax.get_legend().remove()
        set_labels(ax, x, y)
        ax.locator_params("y", nbins=4)


def _add_tails(section: Section, subject: Subject, columns: list[int]) -> None:
    headings = ["Lowest threshold", "Values above", "Shape", "Largest seen"]
    rows = {}
    for j in columns:
        tails = subject.tail(j)
        shape, largest = tails["weight"] @ tails["shape"], np.nanmax(subject.sample.values[:, j])
        rows[subject.names[j]] = [tails.index[0], tails["n_exceedances"].iloc[0], shape, largest]
    section.table(
        "margins",
        pd.DataFrame.from_dict(rows, orient="index", columns=headings).rename_axis("Variable"),
        "Each variable's own tail: an average of generalised Pareto distributions over "
        "thresholds, from the lowest up. A negative shape suggests an end point, and a positive "
        "one a heavy tail.",
        formats=dict.fromkeys(headings, number) | {"Values above": count, "Shape": 2},
    )


def _add_levels(section: Section, subject: Subject, columns: list[int]) -> None:
    counting = subject.counting
    periods, rows = counting.round_periods(subject.lead), {}
    for j in columns:
        with collect_warnings():  # `Subject.tail` has raised those on the fit
            levels = counting.level(j, periods)
        rows[subject.axis_label(j)] = [subject.reach(j, row) for row in levels.itertuples()]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=list(map(counting.label, periods)))
    often = (
        "once in so many years" if counting.in_years else f"by one {subject.noun} with each chance"
    )
    section.table(
        "return-levels",
        table.rename_axis("Variable"),
        f"The level of each variable that is passed {often}, with its 95% interval.",
    )
