"""How groups differ: in their models, in χ, and in the chance of passing the same limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gmcop import plots
from gmcop.plots._series import style_series
from gmcop.plots._style import add_grid, get_axes
from gmcop.plots._text import add_figure_legend, label_rows, set_labels
from gmcop.reporting.analysis.curves import curve_levels
from gmcop.reporting.analysis.events import round_limit
from gmcop.reporting.analysis.model import model_name
from gmcop.reporting.analysis.pairs import MORE, both_high, judge_pairs
from gmcop.reporting.analysis.panels import THIN_DATA_NOTE, panel_grid, share_legend, tint_thin_data
from gmcop.reporting.analysis.risk import (
    EXTRAPOLATED,
    add_episode_table,
    add_risk_table,
    episode_row,
    event_name,
    is_unsettled,
    risk_row,
)
from gmcop.reporting.analysis.sections import Section, in_group
from gmcop.reporting.analysis.significance import Z, contrast, established
from gmcop.reporting.analysis.subject import Pair, Subject
from gmcop.reporting.analysis.wording import (
    ESTIMATE_FORMATS,
    INTERVAL,
    chance,
    count,
    counted,
    share,
    share_between,
    some,
    top,
)
from gmcop.reporting.markup import listed

_MOST_BARS = 36
_DRAWN_PAIRS = 4
_MOST_SHADED_GROUPS = 3
_MOST_IN_FINDINGS = 3
_MARKERS = "osD^vP"


class Difference(NamedTuple):
    """One quantity in two groups, the higher first. `is_sure` allows for all the comparisons."""

    key: Any
    higher: str
    lower: str
    z: float
    is_sure: bool


@dataclass
class Groups:
    """The fitted groups by label, the column that labels them, and those with no fit."""

    column: str
    subjects: dict[str, Subject]
    refused: list[str]

    @property
    def first(self) -> Subject:
        """A group to ask for what they all share, such as names and the level."""
        return next(iter(self.subjects.values()))

    @cached_property
    def chi(self) -> dict[str, pd.DataFrame]:
        """Each group's recommended χ for the same pairs, strongest first."""
        first, subjects = self.first, self.subjects
        strength = np.max([subject.fitted_chi for subject in subjects.values()], axis=0)
        pairs = sorted(first.all_pairs, key=lambda pair: -strength[pair])[: first.most_pairs]
        tables = {}
        for label, own in subjects.items():
            with in_group(label):
                tables[label] = own.estimates("chi", own.level, pairs)
        return tables

    @cached_property
    def differences(self) -> list[Difference]:
        """Each pair's clearest difference in χ between two groups, clearest first."""
        return _differences(self.chi)


def _differences(tables: dict[str, pd.DataFrame], repeats: int = 1) -> list[Difference]:
    """Compare every two groups on each row of their tables, and keep each row's clearest.

    The report makes `repeats` such comparisons, and a sure one allows for them all.
    """
    matches = list(combinations(tables, 2))
    z = np.array([contrast(tables[a], tables[b]) for a, b in matches])
    sure, found = established(z.ravel(), among=repeats * z.size).reshape(z.shape), []
    for row, key in enumerate(next(iter(tables.values())).index):
        best = int(np.abs(z[:, row]).argmax())
        higher, lower = matches[best][:: 1 if z[best, row] >= 0 else -1]
        found.append(Difference(key, higher, lower, abs(z[best, row]), bool(sure[best, row])))
    return sorted(found, key=lambda difference: -difference.z)


def compare_models(section: Section, groups: Groups) -> None:
    """Add each group's size and model."""
    rows = []
    by_model: dict[str, list[str]] = {}
    for label, own in groups.subjects.items():
        by_model.setdefault(model_name(own.fit), []).append(label)
        rows.append([own.nobs, own.copula.n_components, own.fit.model.structure.label, own.block])
    size = f"{groups.first.noun.capitalize()}s"
    index = pd.Index(groups.subjects, name="Group")
    section.table(
        "groups",
        pd.DataFrame(rows, index, [size, "Components", "Structure", "Block"]),
        "The groups and their models. A block of more than 1 row allows for serial dependence.",
        formats={size: count},
    )
    if len(by_model) == 1:
        section.find("Models", f"Each group, fitted on its own, has {next(iter(by_model))}.")
        return
    choices = "; ".join(f"{name} for {listed(labels)}" for name, labels in by_model.items())
    section.find(
        "Models",
        f"Each group is fitted on its own: {choices}.",
        "Different models need not mean different dependence, as more data support more detail.",
    )


def compare_pairs(section: Section, groups: Groups) -> None:
    """Add χ for each pair in each group, and say which differences are more than chance."""
    first, chi = groups.first, groups.chi
    section.find("Extreme together", *_common_finding(groups))
    section.find("Differences", *_pair_finding(groups))
    if (listed_pairs := len(groups.differences)) < len(first.all_pairs):
        section.say(f"Only the {listed_pairs} pairs with the highest χ are compared.")
    _draw_intervals(section, groups)
    rows = [
        {
            "Pair": first.label(each.key),
            "Group": label,
            "both_high": both_high(subject, each.key)[0],
            **chi[label].loc[each.key],
            "differs": _verdict(each) if label == each.higher else "",
        }
        for each in groups.differences
        for label, subject in groups.subjects.items()
    ]
    section.table(
        "differences",
        pd.DataFrame(rows),
        f"The recommended χ({first.level:g}) by pair and group, with the clearest differences "
        "first. “Perhaps” marks one that chance could give among this many comparisons.",
        preview=True,
        index=False,
        formats={"both_high": count, **ESTIMATE_FORMATS},
        labels={
            "both_high": "Both high",
            "estimate": f"χ({first.level:g})",
            "differs": "Difference",
            **INTERVAL,
        },
    )


def compare_curves(section: Section, groups: Groups) -> None:
    """Add χ(r) by group for the pairs that differ most."""
    pairs = [each.key for each in groups.differences[:_DRAWN_PAIRS]]
    subjects, first = groups.subjects, groups.first
    far = min(subject.far_level for subject in subjects.values())
    is_shaded = len(subjects) <= _MOST_SHADED_GROUPS
    figure, panels = panel_grid(-(-len(pairs) // 2), min(len(pairs), 2))
    for ax in panels.ravel()[len(pairs) :]:
        ax.remove()
    for ax, pair in zip(panels.ravel(), pairs, strict=False):
        levels = max((curve_levels(own, pair, far) for own in subjects.values()), key=min)
        curves = {}
        for label, own in subjects.items():
            with in_group(label):
                curve = own.estimator.chi(levels, columns=list(pair))
            curves[label] = curve if is_shaded else curve[["estimate"]]
        plots.plot_chi(curves, r=levels, zoom=True, legend=False, ax=ax)
        tint_thin_data(ax, min(subject.nobs for subject in subjects.values()))
        plots.set_title(ax, first.label(pair))
    share_legend(figure)
    section.figure(
        "curves",
        figure,
        f"The recommended χ(r) in each group{', with its 95% interval' if is_shaded else ''}"
        + (f", for the {len(pairs)} pairs that differ most" if len(first.all_pairs) > 1 else "")
        + f". {THIN_DATA_NOTE}",
        f"Curves of χ against the level, by group, for {'; '.join(map(first.label, pairs))}.",
    )


def compare_risks(section: Section, groups: Groups) -> None:
    """Add the chance that each group passes the same limits."""
    first, rows, periods = groups.first, [], []
    if not (events := first.limits):
        subjects = groups.subjects.values()
        refused = {j for own in subjects for j in range(own.sample.dim) if own.refusal(j)}
        events = [_common_event(groups, refused)]
        section.say("No limits were given, so each is high for the group in which it runs lowest.")
    said = []
    for event in events:
        own = {}
        for label, subject in groups.subjects.items():
            what = f"the chance of {event_name(first, event)} in {label}"
            with section.attempt(what), in_group(label):
                own[label] = risk_row(subject, event)
                if subject.counting.has_episodes:
                    row = episode_row(subject, event)
                    periods.append({"Event": row["Event"], "Group": label} | row)
        rows += [{"Event": row["Event"], "Group": label} | row for label, row in own.items()]
        if len(own) > 1:
            said.append(_risk_finding(own, len(events)))
    if periods:
        add_episode_table(section, periods)
    if rows:
        add_risk_table(section, first, pd.DataFrame(rows))
    if said:
        rest = len(said) - _MOST_IN_FINDINGS
        section.find(
            "Your limits" if first.limits else "In the data's units",
            *said[:_MOST_IN_FINDINGS],
            (f"The section gives {counted(rest, 'more event')}." if rest > 0 else ""),
            "Unlike χ, this reflects how high each variable runs in a group.",
        )


def _verdict(difference: Difference) -> str:
    if difference.z <= Z:
        return "unclear"
    return f"{'' if difference.is_sure else 'perhaps '}above {difference.lower}"


def _common_finding(groups: Groups) -> list[str]:
    """Name each group's strongest pair, if it has one that is more than chance."""
    leads: dict[Pair | None, list[str]] = {}
    for label, own in groups.subjects.items():
        with in_group(label):
            verdicts = judge_pairs(own)
        pair = next(iter(verdicts.index[verdicts == MORE]), None)
        value = "" if pair is None else f"{share_between(own.pair_chi.loc[pair])} in "
        leads.setdefault(pair, []).append(value + label)
    first, unlinked = groups.first, leads.pop(None, [])
    said = [
        f"When {first.said[pair[0]]} is in its group's {top(first.level)}, so is "
        f"{first.said[pair[1]]} with an estimated chance of {listed(values)}."
        for pair, values in leads.items()
        if pair is not None
    ]
    if said:
        which = " Only each group's strongest pair is named." if len(first.names) > 2 else ""
        base = share(1 - first.level)
        said.append(f"Brackets hold 95% intervals, and unrelated variables give {base}.{which}")
    if unlinked:
        said.append(f"No pair is shown to be high together beyond chance in {listed(unlinked)}.")
    return said


def _pair_finding(groups: Groups) -> list[str]:
    first, total = groups.first, len(groups.differences)
    sure = [each for each in groups.differences if each.is_sure]
    lead = (sure or groups.differences)[0]
    a, b = (first.said[j] for j in lead.key)
    high, low = (groups.chi[label].loc[lead.key] for label in (lead.higher, lead.lower))
    figures = (
        f"when {a} is in its group's {top(first.level)}, so is {b} in an estimated "
        f"{share_between(high)} of cases in {lead.higher}, against "
        f"{share_between(low)} in {lead.lower}."
    )
    if not sure:
        which = "any pair is" if total > 1 else "the two variables are"
        return [
            f"The groups are not shown to differ in how often {which} high together, which is no "
            "proof that they are alike.",
            f"The {'clearest ' if total > 1 else ''}gap could be chance: {figures}",
        ]
    which = f"{len(sure)} of the {total} pairs" if total > 1 else "the two variables"
    others = [f"{first.label(each.key)} (higher in {each.higher})" for each in sure[1:]]
    return [
        f"The groups differ in how often {which} {'is' if len(sure) == 1 < total else 'are'} high "
        "together.",
        f"Most clearly, {figures}" if len(sure) > 1 else figures[0].upper() + figures[1:],
        (f"They also differ for {some(others, 3, separator='; ')}." if others else ""),
    ]


def _common_event(groups: Groups, refused: set[int]) -> dict[int, float]:
    """Return limits for the strongest pair that are high in the groups where it runs lowest."""
    pairs = list(next(iter(groups.chi.values())).index)
    pair = next((pair for pair in pairs if not refused & set(pair)), pairs[0])
    subjects = groups.subjects.values()
    return {j: min(round_limit(own, j, own.level) for own in subjects) for j in pair}


def _risk_finding(rows: dict[str, dict[str, Any]], n_events: int) -> str:
    tables = {label: pd.DataFrame([row]) for label, row in rows.items()}
    (gap,) = _differences(tables, repeats=n_events)
    largest = max(row["estimate"] for row in rows.values())
    chances = [
        ("anything up to " if is_unsettled(row) else "")
        + f"{chance(row['upper' if is_unsettled(row) else 'estimate'], largest)} in {label}"
        + (" (an extrapolation)" if row["basis"] == EXTRAPOLATED else "")
        for label, row in sorted(rows.items(), key=lambda item: -item[1]["estimate"])
    ]
    between = f" between {gap.higher} and {gap.lower}" if len(rows) > 2 else ""
    verdict = f"The gap{between} is too wide to be sampling error."
    if not gap.is_sure and any(map(is_unsettled, rows.values())):
        # An upper limit stands in for an estimate, so the reader sees no gap between estimates.
        verdict = "The data do not settle in which group it is highest."
    elif not gap.is_sure:
        verdict = f"{'These gaps' if between else 'The gap'} could be sampling error."
    return f"The estimated chance of {rows[gap.higher]['Event']} is {listed(chances)}. {verdict}"


def _draw_intervals(section: Section, groups: Groups) -> None:
    first, chi = groups.first, groups.chi
    pairs: Sequence[Pair] = [each.key for each in groups.differences][: _MOST_BARS // len(chi)]
    figure = Figure()
    ax = get_axes(figure, (6.4, 1.2 + len(pairs) * (0.12 + 0.1 * len(chi))))
    entries = []
    for place, series in enumerate(style_series(chi)):
        estimate, lower, upper = series.source.loc[pairs].to_numpy().T
        y = np.arange(len(pairs)) + 0.7 * ((place + 0.5) / len(chi) - 0.5)
        ax.hlines(y, lower, upper, color=series.color, lw=1.3)
        marker = _MARKERS[place % len(_MARKERS)]
        entries.append((ax.plot(estimate, y, marker, color=series.color, ms=4)[0], series.label))
    entries.append((ax.axvline(1 - first.level, color="black", lw=0.8, ls=":"), "By chance"))
    ax.set_xlim(0, 1)
    add_grid(ax, "x")
    label_rows(ax, [first.label(pair) for pair in pairs])
    set_labels(ax, f"χ({first.level:g})")
    add_figure_legend(figure, entries)
    which = "each pair" if len(pairs) == len(first.all_pairs) else f"{len(pairs)} pairs"
    section.figure(
        "differences",
        figure,
        f"The recommended χ({first.level:g}) with its 95% interval, by group, for {which}. The "
        "clearest differences come first.",
        f"Intervals for χ by pair and group. The groups differ most for {first.label(pairs[0])}.",
    )
