"""The comparison of groups: splitting the table, and joining the groups' sections."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gmcop._warn import warn
from gmcop.data._arrays import as_matrix, as_weights, split_times, split_weights
from gmcop.data.bounds import split_bounds
from gmcop.data.columns import listed, resolve_columns
from gmcop.data.containers import in_pandas
from gmcop.exceptions import DataError, FitError
from gmcop.reporting.analysis import contrasts, data, departures, graphs, model, pairs
from gmcop.reporting.analysis.contrasts import Groups
from gmcop.reporting.analysis.options import Options
from gmcop.reporting.analysis.sections import Draft, Finding, in_group
from gmcop.reporting.analysis.single import Step, gather, run_steps
from gmcop.reporting.analysis.subject import Subject
from gmcop.reporting.analysis.wording import counted, some

MAX_GROUPS = 12

_COMPARISONS: list[Step] = [
    ("models", "the table of models", contrasts.compare_models),
    ("pairs", "the comparison of χ", contrasts.compare_pairs),
    ("curves", "the curves of χ", contrasts.compare_curves),
    ("risk", "the probabilities in the data's units", contrasts.compare_risks),
]
_OWN_STEPS: list[Step] = [
    ("data", "the summary of the data", data.describe_data),
    ("choice", "the comparison of models", model.describe_choice),
    ("pairs", "χ for the pairs", pairs.describe_pairs),
    ("graphs", "the graphs", partial(graphs.describe_graphs, tables=False)),
    ("departures", "the checks of the model", departures.describe_departures),
]


def fit_groups(table: Any, by: Any, options: Options, attrs: Mapping[str, Any]) -> Groups:
    """Choose a model for each group that can have one, and set one level for them all."""
    if not isinstance(table := in_pandas(table), pd.DataFrame):
        raise TypeError(
            f"by names a column of a DataFrame or a file, but source is a {type(table).__name__}"
        )
    (position,) = resolve_columns([str(name) for name in table.columns], [by])
    name = str(table.columns[position])
    codes, labels = _labels(table.iloc[:, position], name)
    table = table.iloc[:, np.arange(table.shape[1]) != position]
    table, weights = split_weights(table, options.ranking.get("weights"))
    if weights is not None:
        numbers = split_bounds(split_times(table)[0])[0]
        weights = as_weights(weights, as_matrix(numbers), labelled=True)
    subjects, refused = {}, {}
    for code, label in enumerate(labels):
        rows = codes == code
        ranking = {**options.ranking, "weights": None if weights is None else weights[rows]}
        with in_group(label):
            try:
                subjects[label] = Subject(table[rows], replace(options, ranking=ranking), attrs)
            except (DataError, FitError) as error:
                refused[label] = str(error)
    if len(subjects) < 2:
        label, reason = next(iter(refused.items()))
        raise DataError(f"fewer than two groups can be fitted; in group {label!r}, {reason}")
    for label, reason in refused.items():
        warn(f"group {label!r} is left out: {reason}")
    if unlabelled := int((codes < 0).sum()):
        warn(f"left out {counted(unlabelled, 'row')} with no group in column {name!r}")
    level = min(subject.level for subject in subjects.values())
    for subject in subjects.values():
        subject.level = level
    return Groups(name, subjects, list(refused))


def compare(draft: Draft, groups: Groups) -> dict[str, Any]:
    """Return what the template of the comparison needs."""
    first, own = groups.first, []
    progress = first.options.progress
    sections = run_steps(draft, groups, _COMPARISONS, progress=progress)
    for number, (label, subject) in enumerate(groups.subjects.items(), 1):
        with in_group(label):
            parts = run_steps(draft, subject, _OWN_STEPS, group=(number, label), progress=progress)
        said = [finding for section in parts.values() for finding in section.findings]
        said = [finding for finding in said if finding.heading != data.LIMITATIONS]
        own.append({"label": label, "sections": parts, "findings": said})
    source = first.attrs.get("source")
    total = sum(subject.nobs for subject in groups.subjects.values())
    return {
        "title": "Joint extremes" + (f" in {source}" if source else "") + f", by {groups.column}",
        "subtitle": f"{len(own)} groups, with {counted(total, first.noun)} of {first.contents}",
        "by": groups.column,
        "sections": sections,
        "findings": [*gather(sections), *_doubts(groups, own)],
        "groups": own,
    }


def _labels(column: pd.Series, name: str) -> tuple[np.ndarray, list[str]]:
    """Return each row's group, or −1, and the groups' labels in order of category or appearance."""
    is_ordered = isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "biuf"
    codes, values = pd.factorize(column, sort=is_ordered)
    labels = [f"{value:.12g}" if isinstance(value, float) else str(value) for value in values]
    if not 2 <= len(labels) <= MAX_GROUPS:
        raise DataError(
            f"column {name!r} has {counted(len(labels), 'group')} ({listed(labels, most=4)}), and "
            f"a comparison takes 2 to {MAX_GROUPS}; merge some, or choose another column"
        )
    if len(set(labels)) < len(labels):
        raise DataError(f"column {name!r} has labels that differ only in type; make them all text")
    # A bare number would not read as a group in a sentence.
    is_bare = all(not any(map(str.isalpha, label)) for label in labels) or column.dtype == bool
    return codes, [f"{name} {label}" if is_bare else label for label in labels]


def _doubts(groups: Groups, own: list[dict[str, Any]]) -> list[Finding]:
    """Bring to the opening what the groups' own findings say against them."""
    checked = {
        group["label"]: finding
        for group in own
        for finding in group["sections"]["departures"].findings
    }
    failed = [label for label, finding in checked.items() if finding.is_adverse]
    text = f"The model departs from the data in {some(failed)}; see the findings there."
    if not failed:
        text = "No group's model is shown to depart from its data."
    found = [Finding("Fit to the data", text, bool(failed))] * bool(checked)
    limited: dict[str, list[str]] = {}
    for label, subject in groups.subjects.items():
        for text in data.limitations(subject):
            limited.setdefault(text, []).append(label)
    said = [
        (
            f"No model could be fitted to {some(groups.refused)}, as the warnings explain."
            if groups.refused
            else ""
        ),
        *(
            text if len(labels) == len(own) else f"In {some(labels)}, {text[0].lower()}{text[1:]}"
            for text, labels in limited.items()
        ),
        "The groups are taken to be independent samples.",
    ]
    return [*found, Finding(data.LIMITATIONS, " ".join(filter(None, said)))]
