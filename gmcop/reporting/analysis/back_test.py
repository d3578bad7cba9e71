"""The method fitted to the early half of the data, against what the later half held."""

from bisect import bisect_left
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from gmcop._parallel import collect_warnings
from gmcop._types import Floats
from gmcop.data.sample import Sample
from gmcop.exceptions import DataError
from gmcop.reporting.analysis.counting import Counting, Event
from gmcop.reporting.analysis.risk import event_name
from gmcop.reporting.analysis.sections import Rank, Section
from gmcop.reporting.analysis.subject import Subject
from gmcop.reporting.analysis.wording import count, counted, rounded
from gmcop.risk.model import RiskModel

_FEWEST_ROWS = 200
# The events are chosen, from the early half alone, to be expected about this often in the later.
_EXPECTED = (30, 8, 2)
_QUANTILES = stats.norm.ppf((np.arange(200) + 0.5) / 200)
_ALPHA = 0.05


class Trial(NamedTuple):
    """An event's count, beside the one expected and its 95% range."""

    event: Event
    expected: float
    lowest: int
    highest: int
    seen: float
    chance: float  # of a count as far out, on either side


def describe_back_test(section: Section, subject: Subject) -> None:
    """Count in the later half some events whose rates were estimated from the early half."""
    sample, pair = subject.sample, subject.lead
    shared = np.flatnonzero(~np.isnan(sample.values[:, list(pair)]).any(axis=1))
    if len(shared) < _FEWEST_ROWS or sample.weighted:
        why = "rows with weights" if sample.weighted else f"fewer than {_FEWEST_ROWS} rows"
        section.say(f"No back-test is made of {why}.")
        return
    subject.require_tails(pair)
    middle = _middle(sample, shared)
    early, late = sample.take(slice(middle)), sample.take(slice(middle, None))
    with collect_warnings():  # they would concern half the data, and no answer of the report
        trials = _trials(subject, early, late)
    parts, noun = _halves(sample, middle), subject.counting.noun
    _judge(section, subject, trials, parts[0])
    section.table(
        "back-test",
        pd.DataFrame(
            {
                "Event": [event_name(subject, trial.event) for trial in trials],
                "Expected": [trial.expected for trial in trials],
                "95% range": [f"{trial.lowest} to {trial.highest}" for trial in trials],
                "Seen": [trial.seen for trial in trials],
            }
        ),
        f"The {noun}s in {parts[1]}, against those that the method expected from {parts[0]}. The "
        "range allows for chance and for the doubt about the rate.",
        index=False,
        formats={"Expected": rounded, "Seen": count},
    )


def _judge(section: Section, subject: Subject, trials: list[Trial], early: str) -> None:
    worst = min(trials, key=lambda trial: trial.chance)
    has_failed = worst.chance < _ALPHA / len(trials)
    shown = worst if has_failed else trials[len(trials) // 2]
    verb = "was" if shown.seen == 1 else "were"
    said = (
        f"From {early} alone, the method expected {rounded(shown.expected)} ({shown.lowest} to "
        f"{shown.highest}) later {subject.counting.noun}s with "
        f"{event_name(subject, shown.event)}; there {verb} {count(shown.seen)}."
    )
    if has_failed:
        verdict = "The record has changed or the method errs, so distrust the intervals."
        section.brief(Rank.BACK_TEST_FAILED, "The back-test fails", said, verdict)
    else:
        verdict = f"None of its {counted(len(trials), 'count')} is further out than chance allows."
        section.brief(Rank.BACK_TEST, "Back-test", said)
    section.say(said, verdict)


def _middle(sample: Sample, shared: np.ndarray) -> int:
    """Return the row that halves the data, moved to a whole number of years from their start."""
    middle = int(shared[len(shared) // 2])
    if sample.time is None:
        return middle
    times = sample.time.times
    whole = round((times[middle] - times[shared[0]]) / pd.Timedelta(days=365.25))
    moved = int(times.searchsorted(times[shared[0]] + pd.DateOffset(years=whole)))
    return moved if 0.35 < shared.searchsorted(moved) / len(shared) < 0.65 else middle


def _halves(sample: Sample, middle: int) -> list[str]:
    if sample.time is None:
        return [f"the first {count(middle)} rows", f"the last {count(len(sample) - middle)} rows"]
    ends = sample.time.times[[0, middle - 1, middle, -1]]
    labels = ends.strftime("%Y" if ends[3].year - ends[0].year > 7 else "%B %Y")
    return [f"{labels[0]} to {labels[1]}", f"{labels[2]} to {labels[3]}"]


def _trials(subject: Subject, early: Sample, late: Sample) -> list[Trial]:
    options, pair = subject.options, subject.lead
    # Both halves must mean the same by an episode.
    largest = {j: np.nanmax(subject.sample.values[:, j]) for j in pair}
    timing: dict[str, Any] = (
        {"gap": subject.counting.gap(largest)} if subject.counting.has_episodes else {}
    )
    counted_later = Counting(
        RiskModel(late, block=1), late, replace(options, timing=timing, varying={})
    )
    if "trend" in options.varying and late.time is not None:
        timing = timing | {"at": late.time.times[len(late) // 2].year}
    block = options.block if options.block == "auto" else min(subject.block, len(early) // 4)
    risk = RiskModel(early, block=block, rng=options.seed, **options.varying)
    fitted = Counting(risk, early, replace(options, timing=timing))
    exposure = counted_later.exposure(pair)
    events: list[dict[int, float]] = []
    for expected in _EXPECTED:
        if exposure / expected >= fitted.shortest_period(exposure):
            point = fitted.curve(exposure / expected, pair, n_points=3, alpha=None).iloc[1]
            event = {j: subject.round_level(j, x) for j, x in zip(pair, point, strict=True)}
            events += [event] * (event not in events)
    if not events:
        raise DataError("the record is too short to hold enough events")
    return [
        judge_count(
            event,
            exposure / fitted.period(event).iloc[0, :3].to_numpy(float),
            counted_later.seen(event),
            clumping(subject, event),
        )
        for event in events
    ]


def clumping(subject: Subject, event: Event) -> float:
    """Return by how much runs of rows in the event widen the variance of their count."""
    if subject.counting.has_episodes or subject.block == 1:
        return 1.0
    holds = subject.counting.holds(event)
    counts = np.bincount(
        np.flatnonzero(holds) // subject.block, minlength=len(holds) // subject.block
    )
    return float(max(counts.var() / counts.mean(), 1)) if holds.any() else 1.0


def judge_count(event: Event, rates: Floats, seen: float, clump: float) -> Trial:
    """Judge a count, given its expected value and the ends of that value's 95% interval."""
    expected, most, least = np.clip(rates, 1e-9, None)
    spreads = np.where(_QUANTILES < 0, np.log(expected / least), np.log(most / expected))
    means = expected * np.exp(_QUANTILES * spreads / stats.norm.ppf(1 - _ALPHA / 2))
    law = stats.nbinom(means / (clump - 1), 1 / clump) if clump > 1.01 else stats.poisson(means)

    def below(number: float) -> float:
        return float(law.cdf(number).mean())

    counts = range(int(100 * expected + 10 * clump) + 20)
    lowest, highest = (bisect_left(counts, p, key=below) for p in (_ALPHA / 2, 1 - _ALPHA / 2))
    tails = below(seen), 1 - below(seen - 1)
    return Trial(event, float(expected), lowest, highest, seen, 2 * min(tails))
