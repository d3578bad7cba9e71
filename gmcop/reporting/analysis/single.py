"""The analysis of one table: its sections, in the order of their findings."""

from collections.abc import Callable
from typing import Any

from gmcop._parallel import progress_bar
from gmcop.reporting.analysis import curves, data, departures, graphs, model, pairs, rays, risk
from gmcop.reporting.analysis.sections import Draft, Finding, Section
from gmcop.reporting.analysis.subject import Subject
from gmcop.reporting.analysis.wording import counted
from gmcop.reporting.markup import listed

Step = tuple[str, str, Callable[[Section, Any], None]]

_LONGEST_SUBTITLE = 70
# The section, what the step computes, and the step.
_STEPS: list[Step] = [
    ("choice", "the comparison of models", model.describe_choice),
    ("pairs", "χ for the pairs", pairs.describe_pairs),
    ("pairs", "the heat map of χ", pairs.draw_pairs),
    ("far", "the pairs' far tails", curves.describe_far_tail),
    ("far", "the curves of χ and η for pairs", curves.draw_pair_curves),
    ("joint", "the joint tail", curves.describe_joint_tail),
    ("rays", "the ray and conditional probabilities", rays.describe_rays),
    ("risk", "the probabilities in the data's units", risk.describe_risk),
    ("graphs", "the graphs", graphs.describe_graphs),
    ("departures", "the checks of the model", departures.describe_departures),
    ("departures", "the scatter plots", departures.draw_scatter),
    ("parameters", "the parameters' errors", model.describe_parameters),
    ("data", "the summary of the data", data.describe_data),
]


def analyse(draft: Draft, subject: Subject) -> dict[str, Any]:
    """Return what the template of the analysis needs."""
    sections = run_steps(draft, subject, _STEPS, progress=subject.options.progress)
    return {
        "title": f"Joint extremes in {source}"
        if (source := subject.attrs.get("source"))
        else "Joint extremes",
        "subtitle": f"{counted(subject.nobs, subject.noun)} of {variables(subject)}",
        "sections": sections,
        "findings": gather(sections),
    }


def run_steps(
    draft: Draft,
    subject: Any,
    steps: list[Step],
    *,
    group: tuple[int, str] | None = None,
    progress: bool | None = False,
) -> dict[str, Section]:
    """Fill the sections in. A step that fails leaves its reason, and the others go on."""
    sections = {name: Section(draft, group) for name, *_ in steps}
    with progress_bar(len(steps), "Reporting", progress) as bar:
        for name, what, step in steps:
            with sections[name].attempt(what):
                step(sections[name], subject)
            bar.update()
    return sections


def gather(sections: dict[str, Section]) -> list[Finding]:
    """Return the sections' findings, each with the name of the section that supports it."""
    return [each._replace(section=name) for name, own in sections.items() for each in own.findings]


def variables(subject: Subject) -> str:
    """Name the columns if that takes little room, and otherwise count them."""
    names = listed(subject.said)
    return names if len(names) <= _LONGEST_SUBTITLE else f"{len(subject.names)} variables"
