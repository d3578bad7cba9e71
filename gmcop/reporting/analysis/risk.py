"""Joint exceedance probabilities in the data's own units."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gmcop.reporting.analysis.counting import Event
from gmcop.reporting.analysis.sections import Section
from gmcop.reporting.analysis.subject import ENOUGH, Subject
from gmcop.reporting.analysis.wording import (
    INTERVAL,
    LONGEST_ODDS,
    chance,
    count,
    counted,
    plain_number,
    rounded,
    share_between,
)
from gmcop.reporting.markup import listed
from gmcop.reporting.numbers import number
from gmcop.risk.periods import as_periods

_MOST_IN_FINDINGS = 3
_UNSETTLED = 100
EXTRAPOLATED = "extrapolation"


def risk_row(subject: Subject, event: Event) -> dict[str, Any]:
    """Return an event's row of the table of probabilities."""
    subject.require_tails(event)
    table = subject.counting.probability({subject.names[j]: x for j, x in event.items()})
    seen, total = subject.observed(event)
    return {
        "Event": event_name(subject, event),
        "seen": seen,
        "of": total,
        **table.iloc[0].to_dict(),
        "basis": basis_of(seen),
    }


def basis_of(seen: float) -> str:
    """Say what the estimate of an event that was seen so often rests on."""
    return "data" if seen >= ENOUGH else "few cases" if seen else EXTRAPOLATED


def describe_risk(section: Section, subject: Subject) -> None:
    """Add the user's events or, without any, some at round levels of the strongest pairs."""
    rows, answered = [], []
    if not subject.limits:
        section.say(
            "No limits were given, so these are round values of the variables that are most often "
            "high together."
        )
    for event in subject.events:
        with section.attempt(f"the chance of {event_name(subject, event)}"):
            rows.append(risk_row(subject, event))
            answered.append(event)
    if not rows:
        return
    if subject.counting.has_episodes:
        with section.attempt("the return periods"):
            add_episode_table(section, [episode_row(subject, event) for event in answered])
    add_risk_table(section, subject, pd.DataFrame(rows))
    shown = rows[: _MOST_IN_FINDINGS if subject.limits else 1]
    heading = "Your limits" if subject.limits else "In the data's units"
    rest = len(rows) - len(shown) if subject.limits else 0
    more = f"The section gives {counted(rest, 'more event')}." if rest else ""
    section.find(heading, *(_in_words(subject, row) for row in shown), more)


def episode_row(subject: Subject, event: Event) -> dict[str, Any]:
    """Return an event's row of the table of episodes."""
    counting, life = subject.counting, subject.options.timing.get("life")
    period = counting.period(event, life).iloc[0]
    return {
        "Event": event_name(subject, event),
        "seen": period["seen"],
        "of": counting.exposure(list(event)),
        **period[["estimate", "lower", "upper", "length_days"]],
        **({f"Within {rounded(life, 4)} years": life_chance(period)} if life else {}),
        "basis": basis_of(period["seen"]),
    }


def life_chance(period: pd.Series) -> str:
    """Write the chance of at least one episode in a design life, with its interval."""
    ends = {end: period[f"chance_{end}"] for end in ("lower", "upper")}
    return share_between({"estimate": period["chance"], **ends})


def add_episode_table(section: Section, rows: list[dict[str, Any]]) -> None:
    """Add rows from `episode_row`, which may name their group."""
    section.table(
        "return-periods",
        pd.DataFrame(rows),
        "The mean years between episodes, beside the episodes seen in the years that have all the "
        "event's variables.",
        index=False,
        formats={"seen": count, "of": lambda x: rounded(x, 3)}
        | dict.fromkeys(("estimate", "lower", "upper", "length_days"), rounded),
        labels={"seen": "Seen", "of": "In years", "estimate": "Period", "basis": "Rests on"}
        | {"length_days": "Days it lasts", **INTERVAL},
    )


def event_name(subject: Subject, event: Event) -> str:
    """Write an event as "NO2 > 80 ppb and PM10 > 100 µg/m³"."""
    return listed(subject.condition(j, ">", value) for j, value in event.items())


def add_risk_table(section: Section, subject: Subject, table: pd.DataFrame) -> None:
    """Add rows from `risk_row`, which may name their group, and their return periods."""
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
        periods[ends] = as_periods(table[ends], per_year)
        section.table(
            "return-periods",
            periods,
            f"The mean years between such {subject.noun}s, at {plain_number(per_year)} a year. "
            f"Episodes that last for several {subject.noun}s are rarer than this.",
            index=False,
            formats=formats,
            labels={"estimate": "Years", "basis": "Rests on", **INTERVAL},
        )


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
