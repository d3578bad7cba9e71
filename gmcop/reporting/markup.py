"""Turning arbitrary text into Quarto Markdown that reads back as the same text.

Special characters become numeric character references, not backslash escapes. A reference means
the same in a paragraph, a table cell, an attribute value and a quoted YAML string, and Quarto's
search of the source for shortcodes and code cells does not see through it.
"""

import re
from collections.abc import Iterable

_BREAKS = re.compile(r"[ \x00-\x1f\x7f-\x9f\u2028\u2029]+")
# Lone surrogates (undecodable file names) cannot be written; direction overrides would reorder
# the text that follows a name.
_UNPRINTABLE = re.compile(r"[\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_SPECIAL = re.compile(
    r"""
      [\\`*_{}\[\]<>\#$|~^&@"'!]
    | -(?=-) | \.(?=\.) | :(?=:)      # dashes, ellipses and fences
    | ^\ ?[-+=%:(]                    # what starts a list, a rule or a caption
    | (?<=[Tt]able):
    """,
    re.VERBOSE,
)
_LIST_NUMBER = re.compile(r"^( ?(?:\d+|[A-Za-z]|[ivxlcdm]+|[IVXLCDM]+))([.)])(?= |$)")
_CALLOUT_KINDS = ("note", "tip", "warning", "important", "caution")


class Markdown(str):
    """Trusted Markdown, which is inserted into a report as it stands.

    String operations return plain ``str``, so text that is combined with it by accident is
    escaped. Build one from users' text with :func:`gmcop.reporting.markdown`.
    """

    __slots__ = ()


def _references(characters: str) -> str:
    return "".join(c if c == " " else f"&#{ord(c)};" for c in characters)


def escape(text: object) -> Markdown:
    """Return ``text`` as one line of Markdown with no markup; ``Markdown`` passes through."""
    if isinstance(text, Markdown):
        return text
    line = _UNPRINTABLE.sub("\ufffd", _BREAKS.sub(" ", str(text)))
    line = _SPECIAL.sub(lambda match: _references(match[0]), line)
    return Markdown(_LIST_NUMBER.sub(lambda match: match[1] + _references(match[2]), line))


def code(text: object) -> Markdown:
    """Set text in a fixed-width font, keeping its spaces."""
    # Not a code span: Quarto expands shortcodes inside those.
    words = (escape(word) for word in str(text).split(" "))
    return Markdown("[" + re.sub(" (?= )", "&#32;", " ".join(words)) + "]{.literal}")


def code_block(text: object) -> Markdown:
    """Set lines of text, such as a command, apart in a fixed-width font."""
    lines = "\\\n".join(code(line) for line in str(text).splitlines())
    return Markdown(f"\n::: {{.listing}}\n{lines}\n:::\n")


def callout(kind: str, body: object, *, title: object = None) -> Markdown:
    """Return a Quarto callout: a note, tip, warning, important or caution."""
    if kind not in _CALLOUT_KINDS:
        raise ValueError(f"kind must be one of {', '.join(_CALLOUT_KINDS)}, not {kind!r}")
    heading = "" if title is None else f"## {escape(title)}\n\n"
    return Markdown(f"\n::: {{.callout-{kind}}}\n{heading}{escape(body)}\n:::\n")


def join(items: Iterable[object], separator: object = "") -> str:
    """Join items; if any is ``Markdown`` so is the result, with the others escaped."""
    parts = list(items)
    if any(isinstance(part, Markdown) for part in [*parts, separator]):
        return Markdown(escape(separator).join(map(escape, parts)))
    return str(separator).join(map(str, parts))


def listed(items: Iterable[object], conjunction: str = "and") -> str:
    """Join items as in a sentence: ``a, b and c``."""
    parts = list(items)
    if len(parts) < 2:
        return join(parts)
    return join([join(parts[:-1], ", "), parts[-1]], f" {conjunction} ")
