"""The analysis of one table: its sections, in the order of their findings."""

from collections.abc import Callable
from typing import Any

from gmcop._parallel import progress_bar
from gmcop.reporting.analysis import (
    answer,
    back_test,
    clusters,
    curves,
    data,
    departures,
    graphs,
    margins,
    model,
    pairs,
    rays,
    record,
    return_curves,
    risk,
    seasons,
)
from gmcop.reporting.analysis.sections import Draft, Finding, Section
from gmcop.reporting.analysis.subject import Subject

Step = tuple[str, str, Callable[[Section, Any], None]]

# The section, what the step computes, and the step.
_STEPS: list[Step] = [
    ("choice", "the comparison of models", model.describe_choice),
    ("pairs", "the groups of variables", clusters.describe_groups),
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
    ("parameters", "the precision matrices", graphs.tabulate_precisions),
    ("data", "the summary of the data", data.describe_data),
    ("answer", "the answer", answer.state_answers),
    ("opening", "the return curves", return_curves.draw_opening),
    ("designs", "the design events", return_curves.describe_designs),
    ("curves", "the other return curves", return_curves.draw_other_pairs),
    ("record", "the figure of the record", record.describe_record),
    ("margins", "the variables' own tails", margins.describe_margins),
    ("margins", "the diagnostics of the tails", margins.draw_margins),
    ("seasons", "the seasons and trends", seasons.describe_seasons),
    ("seasons", "the change in the return period", seasons.draw_changing_period),
    ("backtest", "the back-test", back_test.describe_back_test),
]


def analyse(draft: Draft, subject: Subject) -> dict[str, Any]:
    """Return what the template of the analysis needs."""
    sections = run_steps(draft, subject, _STEPS, progress=subject.options.progress)
    return {
        "title": f"Joint extremes in {source}"
        if (source := subject.attrs.get("source"))
        else "Joint extremes",
        "subtitle": answer.record_line(subject),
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
