"""Joint exceedance probabilities in the data's own units."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gmcop.exceptions import DataError
from gmcop.reporting.analysis.sections import Section
from gmcop.reporting.analysis.subject import ENOUGH, Subject
from gmcop.reporting.analysis.wording import (
    INTERVAL,
    LONGEST_ODDS,
    chance,
    count,
    counted,
    plain_number,
)
from gmcop.reporting.markup import listed
from gmcop.reporting.numbers import number
from gmcop.risk.periods import Clock

Event = Mapping[int, float]

_DEFAULT_PAIRS = 3
_MOST_IN_FINDINGS = 3
_UNSETTLED = 100
EXTRAPOLATED = "extrapolation"
# A level that even variables with opposite extremes pass together.
_MILD = 0.6


class Risks:
    """Estimates the events of one subject, in the columns that can be given a Pareto tail."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self.tails: dict[int, pd.DataFrame] = {}
        self.refusals: dict[int, str] = {}
        for j in range(0 if subject.sample.uniform else len(subject.names)):
            try:
                self.tails[j] = subject.estimator.tail_table(j, min_shape=subject.options.min_shape)
            except DataError as error:
                self.refusals[j] = str(error).partition(";")[0]

    def estimate(self, event: Event) -> dict[str, Any]:
        """Return an event's row of the table."""
        subject = self._subject
        if refused := [self.refusals[j] for j in event if j in self.refusals]:
            raise DataError(refused[0])
        levels = {subject.names[j]: value for j, value in event.items()}
        table = subject.estimator.exceedance(levels, min_shape=subject.options.min_shape)
        row = table.iloc[0].to_dict()
        seen, total = subject.observed(event)
        basis = "data" if seen >= ENOUGH else "few cases" if seen else EXTRAPOLATED
        return {
            "Event": event_name(subject, event),
            "seen": seen,
            "of": total,
            **row,
            "basis": basis,
        }


def describe_risk(section: Section, subject: Subject) -> None:
    """Add the user's events or, without any, some at high quantiles of the strongest pairs."""
    risks, rows = Risks(subject), []
    events: Sequence[Event] = subject.limits
    if not events:
        events = _default_events(subject, set(risks.refusals))
        section.say(
            "No limits were given, so these are round values near high quantiles of the variables "
            "that are most often high together."
        )
    for event in events:
        with section.attempt(f"the chance of {event_name(subject, event)}"):
            rows.append(risks.estimate(event))
    if rows:
        add_risk_table(section, subject, pd.DataFrame(rows))
        shown = rows[: _MOST_IN_FINDINGS if subject.limits else 1]
        heading = "Your limits" if subject.limits else "In the data's units"
        rest = len(rows) - len(shown) if subject.limits else 0
        more = f"The section gives {counted(rest, 'more event')}." if rest else ""
        section.find(heading, *(_in_words(subject, row) for row in shown), more)
    _add_margins(section, subject, risks)


def _default_events(subject: Subject, refused: set[int]) -> list[Event]:
    """Return events that the data have seen at the level of the findings, and one further out."""
    level = subject.level
    pairs = [pair for pair in subject.pairs if not refused & set(pair)] or subject.pairs[:1]

    def at(r: float, columns: Sequence[int]) -> Event:
        return {j: round_limit(subject, j, r) for j in columns}

    sets = [*pairs[:_DEFAULT_PAIRS], *[subject.core] * (not refused & set(subject.core))]
    events = [at(level, columns) for columns in dict.fromkeys(sets)]
    events = [event for event in events if subject.observed(event)[0]] or [at(_MILD, pairs[0])]
    rarer = at(1 - (1 - level) / 5, pairs[0])
    if subject.pair_chi.loc[pairs[0], "lower"] > 1 - level and rarer not in events:
        events.insert(1, rarer)
    return events


def event_name(subject: Subject, event: Event) -> str:
    """Write an event as "NO2 > 80 ppb and PM10 > 100 µg/m³"."""
    return listed(subject.condition(j, ">", value) for j, value in event.items())


def add_risk_table(section: Section, subject: Subject, table: pd.DataFrame) -> None:
    """Add rows from `Risks.estimate`, which may name their group, and their return periods."""
    ends = ["estimate", "lower", "upper"]
    formats = dict.fromkeys(ends, lambda x: number(x, 2))
    section.table(
        "risks",
        table,
        f"The recommended probability that one {subject.noun} passes all the limits. An estimate "
        f"rests on data if the event was seen at least {ENOUGH} times, and is an extrapolation if "
        "it never was.",
        index=False,
        formats={"seen": count, "of": count, **formats},
        labels={"seen": "Seen", "of": "Out of", "estimate": "Probability", "basis": "Rests on"}
        | INTERVAL,
    )
    if per_year := subject.options.per_year:
        periods = table.drop(columns=["seen", "of"])
        periods[ends] = Clock(subject.sample, per_year).periods(table[ends])
        section.table(
            "return-periods",
            periods,
            f"The mean years between such {subject.noun}s, at {plain_number(per_year)} a year. "
            f"Episodes that last for several {subject.noun}s are rarer than this.",
            index=False,
            formats=formats,
            labels={"estimate": "Years", "basis": "Rests on", **INTERVAL},
        )


def round_limit(subject: Subject, column: int, level: float) -> float:
    """Return a round value near a quantile, and below the largest observation."""
    runs = subject.runs[column]
    distinct = subject.sample.values[runs.order[runs.starts[:-1]], column]
    run = min(int(runs.mass[1:].searchsorted(level * runs.mass[-1])), len(distinct) - 2)
    # The step is a small part of the room between this level and one with twice its tail.
    lower = distinct[runs.mass[1:].searchsorted((2 * level - 1) * runs.mass[-1])]
    room = distinct[run] - lower if distinct[run] > lower else distinct[run + 1] - distinct[run]
    rounded = round(float(distinct[run]), -int(np.floor(np.log10(room / 4))))
    return rounded if distinct[0] <= rounded < distinct[-1] else float(distinct[run])


def is_unsettled(row: Mapping[str, Any]) -> bool:
    """Tell whether an estimate lies so far under its upper limit that it would falsely reassure."""
    is_vague = row["upper"] > max(_UNSETTLED * row["estimate"], 1 / LONGEST_ODDS)
    return bool(row["basis"] == EXTRAPOLATED and is_vague)


def _in_words(subject: Subject, row: Mapping[str, Any]) -> str:
    if is_unsettled(row):
        return (
            f"The data do not settle the chance that one {subject.noun} has {row['Event']}: it "
            f"never happened in {counted(row['of'], subject.noun)}, but could be as high as "
            f"{chance(row['upper'])}."
        )
    seen = f"it happened in {count(row['seen'])} of {counted(row['of'], subject.noun)}"
    if row["basis"] == EXTRAPOLATED:
        seen = f"it never happened in {counted(row['of'], subject.noun)}, so this is extrapolated"
    estimate, lower, upper = (
        chance(row[name], row["upper"]) for name in ("estimate", "lower", "upper")
    )
    reach = f" ({lower} to {upper})" if lower != upper else ""
    size = "about " if not estimate.startswith(("under", "over")) else ""
    rate = row["estimate"] * (subject.options.per_year or 0)
    period = ""
    if rate and size:
        often = f"{number(rate, 2)} times a year"
        period = f", or {often if rate > 1 else f'once in {number(1 / rate, 2)} years'}"
    return (
        f"The chance that one {subject.noun} has {row['Event']} is {size}{estimate}{reach}"
        f"{period}; {seen}."
    )


def _add_margins(section: Section, subject: Subject, risks: Risks) -> None:
    if subject.sample.uniform:
        section.say("The data were declared uniform, so the limits are levels between 0 and 1.")
    section.say(*(f"{why[0].upper()}{why[1:]}." for why in risks.refusals.values()))
    if not risks.tails:
        return
    headings = ["Lowest threshold", "Values above", "Shape", "Largest seen"]
    rows = {
        subject.names[j]: [
            table.index[0],
            table["n_exceedances"].iloc[0],
            table["weight"] @ table["shape"],
            np.nanmax(subject.sample.values[:, j]),
        ]
        for j, table in risks.tails.items()
    }
    section.table(
        "margins",
        pd.DataFrame.from_dict(rows, orient="index", columns=headings).rename_axis("Variable"),
        "Each variable's own tail: an average of generalised Pareto distributions over "
        "thresholds, from the lowest up. A negative shape suggests an end point, and a positive "
        "one a heavy tail.",
        formats=dict.fromkeys(headings, number) | {"Values above": count, "Shape": 2},
    )
