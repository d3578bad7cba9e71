"""The first page: the record, how often the event comes, and the findings that matter most."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gmcop._parallel import collect_warnings
from gmcop._warn import warn
from gmcop.data.time_axis import DAY, duration
from gmcop.exceptions import ExtrapolationWarning
from gmcop.reporting.analysis.back_test import clumping, judge_count
from gmcop.reporting.analysis.counting import Event, years
from gmcop.reporting.analysis.risk import basis_of, event_name, is_unsettled, life_chance
from gmcop.reporting.analysis.sections import Finding, Rank, Section
from gmcop.reporting.analysis.subject import ENOUGH, Subject
from gmcop.reporting.analysis.wording import (
    chance,
    count,
    counted,
    opening,
    rounded,
    sentence,
)
from gmcop.reporting.markup import Markdown
from gmcop.reporting.templating import markdown

MOST_FINDINGS, MOST_DOUBTS = 5, 3
BRIEF_ROOM = 240
MOST_EVENTS = 3
_FURTHEST = 100  # times the record's length, past which no estimate is put in large type
_WITHOUT_LIMITS = (
    "No limits were given, so these are round levels of the most strongly linked pair."
)
_AT_ODDS, _NOTABLE = 0.02, 1.25
_YEARLY = 0.995  # a shorter period is given as a rate


class Answer(NamedTuple):
    """One event, how often it comes, and what the data hold of it."""

    event: str
    verdict: Markdown
    seen: str


def record_line(subject: Subject) -> str:
    """Say what the record holds, when it runs, and for how long it was observed."""
    what, time = subject.contents, subject.sample.time
    if time is None:
        return f"{counted(subject.nobs, subject.noun)} of {what}"
    step = time.step.total_seconds()
    form = "%Y" if step > 360 * DAY else "%B %Y" if step > 27 * DAY else "%d %B %Y"
    first, last = (each.strftime(form).lstrip("0") for each in time.times[[0, -1]])
    pace = f"every {duration(step).removeprefix('1 ')}" if time.is_regular else "at uneven times"
    observed = years(time.years, 3) if time.years >= 1 else duration(time.years * 365.25 * DAY)
    return f"{what}, {pace} from {first} to {last}: " + f"{observed} observed".replace(
        " ", "\u00a0"
    )


def state_answers(section: Section, subject: Subject) -> None:
    """Answer the first few events, or the one that stands in for them."""
    events = subject.events[: MOST_EVENTS if subject.limits else 1]
    for number, event in enumerate(events):
        with section.attempt(f"the answer for {event_name(subject, event)}"):
            subject.require_tails(event)
            with collect_warnings() as raised:
                period = subject.counting.period(event, subject.options.timing.get("life"))
            for category, text in raised:
                warn(text, category)
            seen = subject.counting.seen(event)
            answer = _answer(subject, event, period.iloc[0], seen)
            source = (
                "::: {.answer}\n[{{ a.event }}]{.event}\n\n[{{ a.verdict }}]{.verdict}\n\n"
                "{{ a.seen }}\n:::"
                if number == 0
                else "**{{ a.event }}:** {{ a.verdict }} {{ a.seen }}"
            )
            section.items.append(("text", markdown(source, a=answer)))
            if number == 0:
                counted_as = _counted_as(subject, period)
                _offer_doubts(section, subject, seen, raised)
                _compare_with_record(section, subject, event, period["estimate"].iloc[0], seen)
    if section.items and section.items[0][0] == "text":
        rest = len(subject.limits) - len(events)
        remarks = [
            "" if subject.limits else _WITHOUT_LIMITS,
            counted_as,
            f"The next section has {counted(rest, 'more event')}." if rest > 0 else "",
        ]
        if text := " ".join(filter(None, remarks)):
            section.items.append(("text", markdown("[{{ text }}]{.aside-note}", text=text)))


def _answer(subject: Subject, event: Event, period: pd.Series, seen: float) -> Answer:
    counting = subject.counting
    span = counting.span(exposure := counting.exposure(list(event)))
    estimate, lower, upper = (float(period[end]) for end in ("estimate", "lower", "upper"))
    chances = {"estimate": 1 / estimate, "upper": 1 / lower, "basis": basis_of(seen)}
    if is_unsettled(chances) or estimate > _FURTHEST * exposure:
        often = f"once in {years(lower)}" if counting.in_years else chance(1 / lower)
        headline, reach = "Not settled by the data", f"it could be as common as {often}"
    elif not counting.in_years:
        ends = (chance(1 / end, 1 / lower) for end in (upper, lower))
        headline = f"A chance of {chance(1 / estimate, 1 / lower)} for each {counting.noun}"
        reach = "95% interval {} to {}".format(*ends)
    elif estimate >= _YEARLY:
        length = years(estimate)
        headline = "About once a year" if length == "1 year" else f"About once in {length}"
        headline = headline.replace("About once in over", "Once in over")
        reach = f"95% interval {rounded(lower)} to {years(upper)}"
    else:
        headline = f"About {rounded(1 / estimate)} times a year"
        reach = f"95% interval {rounded(1 / upper)} to {rounded(1 / lower)}"
    verdict = markdown("**{{ headline }}** ({{ reach }}).", headline=headline, reach=reach)
    if not seen:
        said = f"Never seen in {span}, so this is an extrapolation."
    elif counting.in_years:
        said = f"The record has {counted(seen, 'such ' + counting.noun)} in {span}."
    else:
        said = f"It happened in {rounded(seen, 10)} of {span}."
    if life := subject.options.timing.get("life"):
        within = life_chance(period)
        said += f" The chance of one or more in {years(life, 4)} is {within}."
    return Answer(event_name(subject, event), verdict, said)


def _counted_as(subject: Subject, period: pd.DataFrame) -> str:
    """Say what a period counts, and for which year."""
    counting = subject.counting
    if not counting.in_years:
        return ""
    if not counting.has_episodes:
        return (
            f"Each {counting.noun} counts, at {rounded(counting.per_year, 5)} a year; episodes "
            "that last for several are rarer."
        )
    return " ".join(sentence(note) for note in counting.conventions(period))


def _offer_doubts(
    section: Section, subject: Subject, seen: float, raised: list[tuple[type[Warning], str]]
) -> None:
    own = [
        text for kind, text in raised if kind is not ExtrapolationWarning and text != subject.drift
    ]
    if own:
        text = sentence(subject.options.reword(own[0]))
        section.brief(Rank.ANSWER, "Doubt about the answer", opening(text, BRIEF_ROOM))
    if seen < ENOUGH:
        how = f"was seen only {counted(seen, 'time')}" if seen else "was never seen"
        section.brief(
            Rank.THIN,
            "Thin evidence",
            f"The event {how}, so the answer rests on how the tails go on from milder values.",
            "Go by the interval more than by the estimate.",
        )


def _compare_with_record(
    section: Section, subject: Subject, event: Event, period: float, seen: float
) -> None:
    """Offer a doubt if the record holds far more, or fewer, of the event than its period says."""
    expected = subject.counting.exposure(list(event)) / period
    if "trend" in subject.options.varying or "at" in subject.options.timing or not expected > 0:
        return  # the period is then not that of the whole record
    trial = judge_count(event, np.full(3, expected), seen, clumping(subject, event))
    if trial.chance < _AT_ODDS and not 1 / _NOTABLE < seen / expected < _NOTABLE:
        section.brief(
            Rank.ANSWER,
            "Estimate and record disagree",
            f"At this rate the record would hold about {rounded(expected)}, and it holds "
            f"{count(seen)}, which chance seldom explains. Trust the end of the interval that is "
            "nearer the record.",
        )


def shortlist(
    sections: Mapping[str, Section], more: Iterable[tuple[Rank, Finding]]
) -> list[Finding]:
    """Return the findings of the first page: the gravest doubts, then what was learnt."""
    offered = [
        (rank, finding._replace(section="" if name in ("answer", "opening") else name))
        for name, section in sections.items()
        for rank, finding in section.briefs
    ]
    ranked = sorted([*more, *offered], key=lambda offer: offer[0])
    doubts = [finding for rank, finding in ranked if rank.is_doubt][:MOST_DOUBTS]
    return [*doubts, *(finding for rank, finding in ranked if not rank.is_doubt)][:MOST_FINDINGS]
