"""A report's sections: their findings, text, tables and figures, and what could not be computed."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from gmcop._parallel import collect_warnings
from gmcop._warn import warn
from gmcop.exceptions import GmcopError
from gmcop.reporting.document import Document
from gmcop.reporting.templating import markdown

# A longer table would bury the sections after it, so it stands at the end of the report.
_MOST_ROWS_IN_PLACE = 32
_PREVIEW_ROWS = 12
# Nobody reads a table beyond this size on a page.
MOST_ROWS, _MOST_COLUMNS = 70, 20


@contextmanager
def in_group(label: str) -> Iterator[None]:
    """Name the group in the warnings of a block."""
    try:
        with collect_warnings() as raised:
            yield
    finally:
        for category, text in raised:
            warn(about_group(label, text), category)


def about_group(label: str, text: str) -> str:
    """Return a warning with the name of its group, if it has one."""
    return f"in group {label!r}: {text}" if label else text


class Finding(NamedTuple):
    """A few sentences for the opening of a report. An adverse one speaks against the model."""

    heading: str
    text: str
    is_adverse: bool = False
    section: str = ""


class Rank(IntEnum):
    """The claim of a short finding to the first page, from the strongest. Doubts come first."""

    MISREAD = auto()
    NOT_COMPUTED = auto()
    TREND = auto()
    DATA = auto()
    ANSWER = auto()
    BACK_TEST_FAILED = auto()
    THIN = auto()
    LIMITS = auto()
    DESIGN = auto()
    LINK = auto()
    BACK_TEST = auto()
    STRUCTURE = auto()
    SEASON = auto()

    @property
    def is_doubt(self) -> bool:
        """Whether such a finding speaks against the answer."""
        return self < Rank.DESIGN


@dataclass
class Draft:
    """What all the sections of one report share."""

    document: Document
    long_tables: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


class Section:
    """One section. `items` holds (kind, value) in order: text, table, figure or failure.

    Parameters
    ----------
    draft : Draft
    group : (int, str), optional
        The number and label of the group described, which keep its parts apart from the others'.
    """

    def __init__(self, draft: Draft, group: tuple[int, str] | None = None) -> None:
        self._draft, self._group = draft, group
        self.items: list[tuple[str, str]] = []
        self.findings: list[Finding] = []
        self.briefs: list[tuple[Rank, Finding]] = []

    def find(self, heading: str, *sentences: str, is_adverse: bool = False) -> None:
        """Add a finding. Empty sentences are passed over."""
        self.findings.append(Finding(heading, " ".join(filter(None, sentences)), is_adverse))

    def brief(self, rank: Rank, heading: str, *sentences: str) -> None:
        """Offer the first page a finding of a line or two."""
        text = " ".join(filter(None, sentences))
        self.briefs.append((rank, Finding(heading, text, rank.is_doubt)))

    def say(self, *sentences: str) -> None:
        """Add a paragraph, unless all its sentences are empty."""
        if text := " ".join(filter(None, sentences)):
            self.items.append(("text", text))

    def table(
        self, name: str, frame: pd.DataFrame, caption: str, *, preview: bool = False, **options: Any
    ) -> None:
        """Add a table, with the options of `Document.add_table`.

        A long one goes to the end, and a huge one only to the kept source. With `preview`, its
        first rows stand here as well.
        """
        own, own_caption = self._own(name, caption)
        self._draft.document.add_table(own, frame, caption=own_caption, **options)
        is_huge = len(frame) > MOST_ROWS or frame.shape[1] > _MOST_COLUMNS
        if len(frame) <= _MOST_ROWS_IN_PLACE and not is_huge:
            self.items.append(("table", own))
            return
        if preview:
            self.table(f"{name}-first", frame.head(_PREVIEW_ROWS), caption, **options)
        if is_huge:
            pointer = (
                "The whole table, of {{ rows }} rows, is {{ path | code }} in the kept source."
            )
        else:
            self._draft.long_tables.append(own)
            pointer = "@tbl-{{ own | safe }} has {{ rows }} rows, so it stands at the end."
            if preview:
                pointer = "These are the first of the {{ rows }} rows in @tbl-{{ own | safe }}."
        pointer = pointer if preview or not is_huge else "{{ caption }} " + pointer
        text = markdown(
            pointer, caption=caption, own=own, rows=len(frame), path=f"tables/{own}.csv"
        )
        self.items.append(("text", text))

    def explorer(self, figure: str, grid: Mapping[str, Any]) -> None:
        """Let the reader of an HTML page move a point over a figure; see explorer.js."""
        source = '::: {.explorer data-figure="fig-{{ figure | safe }}" data-grid="{{ grid }}"}\n:::'
        text = json.dumps(grid, separators=(",", ":"), allow_nan=False)
        self.items.append(("text", markdown(source, figure=figure, grid=text)))

    def figure(self, name: str, figure: Figure, caption: str, alt: str) -> None:
        """Add a figure."""
        name, caption = self._own(name, caption)
        self._draft.document.add_figure(name, figure, caption=caption, alt=alt)
        self.items.append(("figure", name))

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        """Go on if the data or the fit cannot support `what`, and say so in its place."""
        try:
            yield
        except (GmcopError, ValueError, ArithmeticError) as error:
            where = "" if self._group is None else f" for {self._group[1]}"
            self.items.append(("failure", f"gmcop could not compute {what}{where}: {error}."))
            self._draft.failures.append(what + where)

    def _own(self, name: str, caption: str) -> tuple[str, str]:
        if self._group is None:
            return name, caption
        number, label = self._group
        return f"{name}-{number}", f"{label}. {caption}"
