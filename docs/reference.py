"""The API reference, as Markdown made from the docstrings of the public names.

Objects are imported and inspected, since gmcop's lazy names and decorated methods cannot be read
from its source. Each name directly under gmcop has a page, and a module's page holds its names.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import gmcop
from gmcop import reporting

SECTION = re.compile(r"(?m)^([A-Z][\w ]+)\n-{3,}\n")
PROSE = re.compile(
    r"(?m)(?P<example>^ *>>> .*(?:\n.*\S.*)*)|``.+?``|`(?P<name>[^`]+)`|(?P<citation>\[\w+\])_"
)
ITEM = re.compile(r"(?m)^(\S.*)((?:\n+ +.*)*)")
NAMED_ITEMS = {"Parameters", "Other Parameters", "Attributes"}
TYPED_ITEMS = {"Returns", "Yields", "Raises", "Warns"}
LINE_LENGTH = 80


class Entry(NamedTuple):
    """A public object, under its dotted name below gmcop."""

    name: str
    value: Any

    @property
    def page(self) -> str:
        """The name directly under gmcop on whose page it stands."""
        return self.name.partition(".")[0]

    @property
    def address(self) -> str:
        """The link to it from another page of the reference."""
        return f"{self.page}.md" + (f"#{self.name}" if "." in self.name else "")


def members(entry: Entry) -> list[Entry]:
    """Return a module's public names, or the members of a class that gmcop defines."""
    if inspect.ismodule(entry.value):
        names = entry.value.__all__
    elif inspect.isclass(entry.value):
        ours = [base for base in entry.value.__mro__ if base.__module__.startswith("gmcop.")]
        defined = {name for base in ours for name in vars(base) if not name.startswith("_")}
        # A field's default is no member of its own: the class's docstring describes the field.
        names = sorted(name for name in defined if is_described(getattr(entry.value, name)))
    else:
        names = []
    return [Entry(f"{entry.name}.{name}", getattr(entry.value, name)) for name in names]


def is_described(value: Any) -> bool:
    """Return whether the value can have a docstring of its own, as a constant cannot."""
    return callable(value) or inspect.ismodule(value) or hasattr(value, "__get__")


def docstring(value: Any) -> str:
    """Return the value's docstring, or a constant's value."""
    return (inspect.getdoc(value) or "") if is_described(value) else f"`{value!r}`"


def call(entry: Entry) -> str:
    """Return how to call it as a code block, leaving the types to the docstring."""
    is_exception = inspect.isclass(entry.value) and issubclass(entry.value, BaseException)
    if is_exception or not callable(entry.value):
        return ""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(entry.value).parameters.values()
        if parameter.name != "self"
    ]
    text = f"{entry.name}{inspect.Signature(parameters)}"
    lines = textwrap.fill(text, LINE_LENGTH, subsequent_indent="    ", break_long_words=False)
    return f"```python\n{lines}\n```"


class Reference:
    """The pages of the reference, and its index."""

    def __init__(self) -> None:
        self.top = [Entry(name, getattr(gmcop, name)) for name in gmcop.__all__]
        self.top.append(Entry("reporting", reporting))
        self.entries = {entry.name: entry for top in self.top for entry in self._walk(top)}

    def pages(self) -> dict[str, str]:
        """Return each page's text by its file name."""
        return {top.address: self._page(top) for top in self.top}

    def index(self, folder: str) -> str:
        """Return tables of the names directly under gmcop, linked to their pages in `folder`."""
        groups: dict[str, list[str]] = {
            kind: [] for kind in ("Functions", "Classes", "Modules", "Warnings and errors")
        }
        for top in self.top:
            first = self._alias_note(top) or docstring(top.value).partition("\n\n")[0]
            summary = " ".join(first.split()).replace("|", r"\|")
            groups[self._kind(top)].append(
                f"| [`{top.name}`]({folder}/{top.address}) | {summary} |"
            )
        return "".join(
            "\n".join(["", f"## {kind}", "", "| Name | Purpose |", "|---|---|", *rows, ""])
            for kind, rows in groups.items()
        )

    def markdown(self, text: str, entry: Entry) -> str:
        """Convert a NumPy-style docstring, whose names are looked up from `entry` outwards."""
        lead, *rest = SECTION.split(text)
        parts = [self._prose(lead, entry)]
        for title, body in zip(rest[::2], rest[1::2], strict=True):
            parts.append(f"**{title}**")
            if title in NAMED_ITEMS | TYPED_ITEMS | {"See Also"}:
                parts += [self._item(title, *item, entry) for item in ITEM.findall(body)]
            elif title == "References" and body.lstrip().startswith(".. ["):
                cited = [" ".join("".join(item).split()) for item in ITEM.findall(body)]
                parts += [self._prose(source.removeprefix(".. "), entry) for source in cited]
            else:
                parts.append(self._prose(body, entry))
        return "\n\n".join(parts)

    def _walk(self, entry: Entry) -> Iterator[Entry]:
        yield entry
        if not self._alias_note(entry):
            for member in members(entry):
                yield from self._walk(member)

    def _alias_note(self, entry: Entry) -> str:
        for top in self.top:
            if top.value is entry.value and top.name == top.value.__name__ != entry.name:
                return f"Another name for `{top.name}`."
        return ""

    @staticmethod
    def _kind(entry: Entry) -> str:
        if inspect.ismodule(entry.value):
            return "Modules"
        if not inspect.isclass(entry.value):
            return "Functions"
        return "Warnings and errors" if issubclass(entry.value, BaseException) else "Classes"

    def _page(self, top: Entry) -> str:
        parts = [f"# gmcop.{top.name}"]
        if note := self._alias_note(top):
            return f"{parts[0]}\n\n{self._prose(note, top)}\n"
        pending = [top]
        while pending:
            entry = pending.pop()
            if depth := entry.name.count("."):
                title = entry.name.rpartition(".")[2]
                parts.append(f"{'#' * (depth + 1)} {title} {{#{entry.name}}}")
            parts += [call(entry), self.markdown(docstring(entry.value), entry)]
            below = members(entry)
            inherited = {each.name: base for each in below if (base := self._inherited(each))}
            if inherited:
                links = [
                    f"[`{e.name.rpartition('.')[2]}`]({e.address})" for e in inherited.values()
                ]
                parts.append(f"**Inherited:** {', '.join(links)}")
            pending += [each for each in reversed(below) if each.name not in inherited]
        return "\n\n".join(filter(None, parts)) + "\n"

    def _inherited(self, member: Entry) -> Entry | None:
        """Return the same member of the furthest public base class, if there is one."""
        owner, _, name = member.name.rpartition(".")
        cls = self.entries[owner].value
        for base in reversed(cls.__mro__[1:]) if inspect.isclass(cls) else ():
            for entry in self.entries.values():
                if entry.value is base and getattr(base, name, None) is member.value:
                    return self.entries.get(f"{entry.name}.{name}")
        return None

    def _link(self, name: str, entry: Entry) -> str:
        """Return the name as code, linked if it is public."""
        scopes = entry.name.split(".")
        for depth in range(len(scopes), -1, -1):
            found = self.entries.get(".".join([*scopes[:depth], name.removeprefix("gmcop.")]))
            if found is not None and found is not entry:
                found = ("." in found.name and self._inherited(found)) or found
                return f"[`{name}`]({found.address})"
        return f"`{name}`"

    def _prose(self, text: str, entry: Entry) -> str:
        arguments = re.findall(r"[(, *](\w+)(?=[=,)])", call(entry))

        def convert(found: re.Match[str]) -> str:
            if found["example"]:
                return f"\n```python\n{textwrap.dedent(found[0])}\n```"
            if found["name"] and found["name"] not in arguments:
                return self._link(found["name"], entry)
            return found["citation"] or found[0]

        return PROSE.sub(convert, text).strip()

    def _item(self, section: str, head: str, body: str, entry: Entry) -> str:
        """Return one item of a section, as a term and its definition."""
        names, _, kind = head.partition(" : ")
        body = textwrap.dedent(body).strip()
        if section == "See Also":
            term = ", ".join(self._link(name.strip(" `"), entry) for name in names.split(","))
            body = f"{kind} {body}".strip()
        elif kind or section in NAMED_ITEMS:
            term = f"`{names}`" + (f" : {kind}" if kind else "")
        else:
            term = self._link(head, entry) if head.isidentifier() else head
        definition = textwrap.indent(self._prose(body, entry), "    ").lstrip()
        return f"{term}\n:   {definition or '[]{}'}"  # an empty span keeps a bare term in the list
