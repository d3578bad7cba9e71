"""Many variables: the groups that are unrelated to each other, in place of a table of all pairs."""

import numpy as np
import pandas as pd

from gmcop.reporting.analysis.sections import Rank, Section
from gmcop.reporting.analysis.subject import WIDE, Subject
from gmcop.reporting.analysis.wording import ESTIMATE_FORMATS, INTERVAL, counted, some
from gmcop.risk.extrapolation.groups import find_split

_MOST_NAMED = 12


def describe_groups(section: Section, subject: Subject) -> None:
    """Add the groups from which the risk model builds an event in many columns."""
    if (count := len(subject.names)) <= WIDE:
        return
    split = find_split(subject.sample, tuple(range(count)), subject.block)
    if split is None:
        said = f"The {count} variables are not shown to fall into unrelated groups."
        section.say(said)
        section.brief(Rank.STRUCTURE, "Groups", said)
        return
    groups = [np.flatnonzero(split.labels == label).tolist() for label in np.unique(split.labels)]
    alone = [group[0] for group in groups if len(group) == 1]
    groups = sorted((group for group in groups if len(group) > 1), key=len, reverse=True)
    said = f"No two of the {count} variables are shown to be linked."
    if groups:
        sizes = some((str(len(group)) for group in groups), 6)
        said = f"The {count} variables form {counted(len(groups), 'group')}, of {sizes}"
        said += f", and {len(alone)} stand{'s' * (len(alone) == 1)} alone" if alone else ""
        said += ". Links between the groups are weak or absent." if len(groups) > 1 else "."
    section.say(
        said,
        f"Alone: {some((subject.said[j] for j in alone), _MOST_NAMED)}." * bool(alone and groups),
    )
    section.brief(Rank.STRUCTURE, "Groups", said)
    if not groups:
        return
    pairs = [
        max(((a, b) for a in group for b in group if a < b), key=lambda p: subject.fitted_chi[p])
        for group in groups
    ]
    table = subject.estimates("chi", subject.level, pairs).set_axis(
        pd.RangeIndex(1, len(groups) + 1, name="Group")
    )
    table.insert(
        0,
        "Variables",
        [some((subject.said[j] for j in g), _MOST_NAMED, separator=", ") for g in groups],
    )
    table.insert(1, "Strongest pair", list(map(subject.label, pairs)))
    section.table(
        "groups",
        table,
        "The groups. Variables stay together if they are clearly correlated, or are far from their "
        "middles at the same times.",
        formats=ESTIMATE_FORMATS,
        labels={"estimate": f"Its χ({subject.level:g})", **INTERVAL},
    )
