"""The data as read: rows, missing values, ties, columns left out and serial dependence."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gmcop.data.drift import is_sorted
from gmcop.data.resampling import serial_dependence
from gmcop.data.ties import is_bound
from gmcop.reporting.analysis.sections import Rank, Section
from gmcop.reporting.analysis.subject import Subject
from gmcop.reporting.analysis.wording import count, counted, plain_number, share, some, top
from gmcop.reporting.numbers import fixed

LIMITATIONS = "What limits these findings"
_SMALL_SAMPLE = 20
_LARGE_TIE = _LARGE_GAP = 0.2
_TIE_RULES = {
    "auto": "share their average rank",
    "interval": "stand for all the ranks that they share",
    "average": "share their average rank",
    "random": "are ranked in a random order",
    "min": "take their lowest rank",
    "max": "take their highest rank",
}


def describe_data(section: Section, subject: Subject) -> None:
    """Add what was read and how it was ranked, and what in the data limits the findings."""
    table = _columns(subject)
    section.say(*_rows(subject))
    section.table(
        "data",
        table,
        "The variables. The commonest value's share measures ties, and lag 1 is the rank "
        "correlation of each row with the one before.",
        preview=True,
        formats={
            **dict.fromkeys(("Minimum", "Median", "Maximum"), lambda x: plain_number(_short(x))),
            "Commonest": share,
            "Lag 1": 2,
        },
    )
    section.say(_serial_note(subject, table["Lag 1"]))
    if limits := limitations(subject):
        section.find(LIMITATIONS, *limits)
    if grave := [
        text for text in limitations(subject, subject.lead) if text not in _order(subject)
    ]:
        section.brief(Rank.LIMITS, "Limits of the data", grave[0])


def _short(value: float) -> float:
    return float(f"{value:.4g}") if abs(value) < 1e4 else float(round(value))


def _columns(subject: Subject) -> pd.DataFrame:
    sample, rows = subject.sample, []
    for column, runs in zip(sample.values.T, subject.runs, strict=True):
        distinct, total = column[runs.order[runs.starts[:-1]]], runs.mass[-1]
        rows.append(
            {
                "Missing": len(column) - len(runs.order),
                "Minimum": distinct[0],
                "Median": distinct[runs.mass[1:].searchsorted(total / 2)],
                "Maximum": distinct[-1],
                "Distinct": len(distinct),
                "Commonest": runs.sizes.max() / total,
            }
        )
    table = pd.DataFrame(rows, pd.Index(subject.names, name="Variable"))
    table["Lag 1"] = serial_dependence(sample)["lag1"].to_numpy()
    if any(units := [subject.unit(j) for j in range(sample.dim)]):
        table.insert(0, "Unit", units)
    return table


def _rows(subject: Subject) -> list[str]:
    sample = subject.sample
    said = [f"The analysis uses {counted(len(sample), 'row')} of {sample.dim} variables."]
    if sample.weighted:
        said.append(f"Each row counts as often as its weight, {count(sample.nobs)} times in all.")
    if sample.n_dropped:
        said.append(
            f"It leaves out {counted(sample.n_dropped, 'row')} for missing values or a weight of 0."
        )
    if incomplete := int(np.isnan(sample.values).any(axis=1).sum()):
        said.append(
            f"Values are missing from {counted(incomplete, 'row')}. The rest of such a row still "
            "counts, which assumes that a value is not missing because it is high or low."
        )
    else:
        said.append("No value that it uses is missing.")
    if sample.uniform:
        said.append("The values were declared to be uniform, and are not ranked.")
    elif sample.marks is None or sample.ties != "auto":
        said.append(f"Each variable is ranked, and equal values {_TIE_RULES[sample.ties]}.")
    else:
        said.append("Each variable is ranked, and light ties share their average rank.")
    if sample.marks is not None:
        names = [subject.said[j] for j in np.flatnonzero(sample.marks.any(axis=0))]
        bounds = int(is_bound(sample.marks).sum())
        said.append(
            "The model integrates over the ties"
            + (f" and the {counted(bounds, 'bound')}" if bounds else "")
            + f" in {some(names)}, so its likelihood "
            "cannot be compared with one under another tie rule."
        )
    return said


def _serial_note(subject: Subject, lags: pd.Series) -> str:
    is_asked = subject.options.block != "auto"
    if subject.block == 1 and is_asked:
        return "Rows are treated as independent, as was asked, whatever their lag-1 correlations."
    if subject.block == 1:
        return "No variable shows serial dependence, so rows are treated as independent."
    cause = "as was asked" if is_asked else "as they depend on their neighbours"
    return (
        f"Rows are treated as a time series, {cause} (the largest lag-1 correlation is "
        f"{fixed(lags.iloc[lags.abs().argmax()], 2)}). Every band, interval and test allows for "
        f"dependence within blocks of {subject.block} rows. If their order means nothing, "
        "a block of 1 gives sharper intervals."
    )


def limitations(subject: Subject, columns: Sequence[int] | None = None) -> list[str]:
    """Return sentences on what weakens the findings in some columns. None starts with a name."""
    columns = list(columns or range(subject.sample.dim))
    said, names, level = [], subject.said, subject.level
    beyond = min(subject.runs[j].mass[-1] for j in columns) * (1 - level)
    if beyond < _SMALL_SAMPLE - 0.5:
        said.append(
            f"The sample is small: a variable's {top(level)} can hold fewer than {_SMALL_SAMPLE} "
            f"{subject.noun}s, so the intervals are only approximate."
        )
    heaps = ((subject.runs[j].sizes.max() / subject.runs[j].mass[-1], names[j]) for j in columns)
    ties = sorted(heaps, reverse=True)
    if tied := [f"{share(part)} of {name}" for part, name in ties if part >= _LARGE_TIE]:
        effect = (
            "the model's components and graphs may describe ties as much as dependence"
            if subject.sample.marks is None
            else "the data do not show the dependence within that range, whatever the model says"
        )
        said.append(f"One value fills {some(tied)}, so {effect}.")
    if straddled := subject.tied_at(level, columns):
        said.append(
            f"Ties leave the {top(level)} of {some(names[j] for j in straddled)} ill defined, so χ "
            "and η are unreliable there."
        )
    missing = np.isnan(subject.sample.values).mean(axis=0) * np.isin(range(len(names)), columns)
    if missing.max() >= _LARGE_GAP:
        said.append(
            f"The analysis assumes that the {share(missing.max())} of {names[missing.argmax()]} "
            "that is missing is like the rest."
        )
    return said + _order(subject)


def _order(subject: Subject) -> list[str]:
    if subject.block == 1:
        return []
    for name, column in zip(subject.said, subject.sample.values.T, strict=True):
        if is_sorted(column):
            return [
                f"The rows are in order of {name}, and are treated as a time series. If they were "
                "only sorted, the intervals are wider than they need be."
            ]
    return [
        "Rows depend on their neighbours, so extremes may come in runs. The intervals allow for "
        + ("this only in part" if subject.drift else "this")
        + "; the choice of model does not, and may lean to more components."
    ]
