"""From data, a fit or a selection to the finished file, with every warning on the way."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gmcop._files import private_folder
from gmcop._parallel import Raised, collect_warnings
from gmcop._warn import warn
from gmcop.data.containers import in_pandas
from gmcop.inference.fit import Fitted
from gmcop.reporting.analysis.answer import BRIEF_ROOM, shortlist
from gmcop.reporting.analysis.groups import compare, fit_groups
from gmcop.reporting.analysis.options import Options
from gmcop.reporting.analysis.repeat import Recipe, checksum, versions
from gmcop.reporting.analysis.sections import Draft, Finding, Rank, about_group
from gmcop.reporting.analysis.single import analyse
from gmcop.reporting.analysis.subject import Subject
from gmcop.reporting.analysis.wording import counted, opening, sentence, some
from gmcop.reporting.document import Document
from gmcop.reporting.fonts import warn_of_missing_glyphs
from gmcop.reporting.target import Target

_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)
_MOST_DOUBTS = 2
_ATTRS = {"source": str, "units": dict, "notes": list, "warnings": list}


@contextmanager
def recorded_warnings() -> Iterator[Raised]:
    """List the warnings of a block for the report, and raise each once when the block ends."""
    raised: Raised = []
    try:
        with collect_warnings() as raised:
            yield raised
    finally:
        for category, text in raised:
            warn(text, category)


def write_report(
    source: Any, target: Target, options: Options, *, by: Any, recipe: Recipe, raised: Raised
) -> Path:
    """Analyse the source and render the report. `raised` is from `recorded_warnings`."""
    attrs = _reading_notes(source)
    options = replace(options, is_interactive=target.format == "html")
    draft = Draft(Document("analysis.qmd" if by is None else "groups.qmd"))
    if by is None:
        subjects = {"": Subject(source, options, attrs)}
        context = analyse(draft, subjects[""])
    else:
        groups = fit_groups(source, by, options, attrs)
        subjects, context = groups.subjects, compare(draft, groups)
    saved = _keep_fits(draft.document, subjects, target.output) if target.keep_source else []
    notes = [note for note in attrs.get("notes", ()) if note not in attrs.get("warnings", ())]
    if target.format == "pdf":
        names = next(iter(subjects.values())).names
        warn_of_missing_glyphs("".join([*names, *subjects, target.title or context["title"]]))
    warned = [
        *attrs.get("warnings", ()),
        *(text for kind, text in raised if not issubclass(kind, _FOR_PROGRAMMERS)),
    ]
    for label, subject in subjects.items():
        warned += [about_group(label, text) for text in _cautions(subject)]
    context["findings"] = [*_doubts(subjects, attrs, options), *context["findings"]]
    if by is None:
        context["brief"] = shortlist(context["sections"], _brief_doubts(subjects[""], draft))
    return draft.document.render(
        target,
        **context,
        notes=[options.reword(note) for note in notes],
        warnings=_distinct([sentence(options.reword(text)) for text in warned]),
        failures=draft.failures,
        long_tables=draft.long_tables,
        recipe=recipe,
        seed=options.seed,
        versions=versions(),
        checksum=checksum(subject.sample for subject in subjects.values()),
        saved_fits=saved,
    )


def _doubts(
    subjects: Mapping[str, Subject], attrs: Mapping[str, Any], options: Options
) -> list[Finding]:
    """Return what could overturn every finding, which a reader must therefore meet first."""
    misread = [options.reword(text) for text in attrs.get("warnings", ())]
    said = misread[:_MOST_DOUBTS]
    if more := len(misread) - len(said):
        said.append(f"The warnings hold {more} more from reading the file.")
    said += _first_caution({label: subject.drift for label, subject in subjects.items()})
    said += _first_caution({label: subject.gaps for label, subject in subjects.items()})
    text = " ".join(filter(None, said))
    return [Finding("Doubts about the data", text)] if text else []


def _brief_doubts(subject: Subject, draft: Draft) -> list[tuple[Rank, Finding]]:
    """Return the gravest of those doubts for the first page, and what could not be computed."""
    reword, offers = subject.options.reword, []
    misread = [reword(text) for text in subject.attrs.get("warnings", ())]
    if doubt := next(filter(None, [*misread, subject.gaps, reword(subject.drift)]), ""):
        text = opening(doubt, BRIEF_ROOM)
        if len(misread) > 1:
            text += f" Reading the file raised {counted(len(misread) - 1, 'more warning')}."
        rank = Rank.MISREAD if misread else Rank.DATA
        offers.append((rank, Finding("Doubts about the data", text, True, "data")))
    if draft.failures:
        parts = some(draft.failures, 3, separator="; ")
        text = f"These parts could not be computed, and their sections say why: {parts}."
        offers.append((Rank.NOT_COMPUTED, Finding("Incomplete", text, True)))
    return offers


def _first_caution(by_group: Mapping[str, str]) -> list[str]:
    """Give one group's caution in full, and name the others that have one."""
    if not (labels := [label for label, text in by_group.items() if text]):
        return []
    text = by_group[labels[0]]
    return [
        f"In {labels[0]}, {text[0].lower()}{text[1:]}" if labels[0] else text,
        (f"A like caution holds in {some(labels[1:])}." if len(labels) > 1 else ""),
    ]


def _reading_notes(source: Any) -> dict[str, Any]:
    """Return what `read_table` left in a table's attrs, where the user may keep other things."""
    if isinstance(source, Fitted):
        return {"warnings": list(source._fit.sample.warnings)}
    if isinstance(source, Fitted):
        return {"warnings": list(source._fit.sample.warnings)}
    attrs = table.attrs if isinstance(table := in_pandas(source), pd.DataFrame) else {}
    return {key: attrs[key] for key, kind in _ATTRS.items() if isinstance(attrs.get(key), kind)}


def _cautions(subject: Subject) -> list[str]:
    """Return the doubts about a fit, which a fit made earlier cannot raise again."""
    try:
        return list(subject.fit.cautions)
    except (ValueError, ArithmeticError) as error:
        return [f"the errors of the parameters could not be computed: {error}"]


def _distinct(sentences: list[str]) -> list[str]:
    """Drop repeats, and sentences that another warning quotes."""
    unique = list(dict.fromkeys(sentences))
    return [each for each in unique if not any(each != other and each in other for other in unique)]


def _keep_fits(document: Document, subjects: Mapping[str, Subject], output: Path) -> list[str]:
    names = [f"fit-{n}.json" for n in range(1, len(subjects) + 1)] if len(subjects) > 1 else []
    names = names or ["fit.json"]
    with private_folder(output) as folder:
        for name, subject in zip(names, subjects.values(), strict=True):
            subject.fit.to_json(path := folder / name)
            document.add_file(name, path.read_bytes())
    return names
