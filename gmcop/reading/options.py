"""The reader's options, how messages spell them, and the notes that a reading leaves."""

import codecs
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

CENSORED_RULES = ("half", "limit", "missing")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "whitespace": " ", "space": " ", r"\s+": " "}
_FLAGS = {"object_name": "--object"}


def option(name: str, value: object = None) -> str:
    """Spell an option for Python and for the command line, as in ``sep=';' (--sep ';')``."""
    flag = _FLAGS.get(name, f"--{name}")
    if value is None:
        return f"{name}= ({flag})"
    words = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    typed = "none" if value is False else shlex.quote(words)
    return f"{name}={value!r} ({flag}{'=' if typed.startswith('-') else ' '}{typed})"


def shown(text: str) -> str:
    """Quote a piece of a file on one short line."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: int, noun: str) -> str:
    """Return '1 row' or '2 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass
class Notes:
    """What was left out or assumed. The doubtful ones are also raised as warnings."""

    sentences: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # the reason, by column

    def add(self, sentence: str, *, doubtful: bool = False) -> None:
        """Record one sentence."""
        self.sentences.append(sentence)
        if doubtful:
            self.doubts.append(sentence)


@dataclass
class Options:
    """How to read a file; None leaves the choice to the reader. See `read_table`."""

    sep: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    encoding: str | None = None
    header: Any = "auto"
    skip: Any = ()
    sheet: str | int | None = None
    object_name: str | None = None
    censored: str | None = None

    def __post_init__(self) -> None:
        self._check_marks()
        self._check_lines()
        if self.censored not in (None, *CENSORED_RULES):
            raise ValueError(
                f"{option('censored')} must be 'half', 'limit' or 'missing', not {self.censored!r}"
            )
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise ValueError(
                    f"{option('encoding')} must name a text encoding such as 'utf-8' or "
                    f"'cp1252', not {self.encoding!r}"
                ) from None

    def refuse_unused(self, kind: str, *applicable: str) -> None:
        """Refuse an option that would do nothing for this kind of file."""
        for name in ("sep", "encoding", "header", "skip", "sheet", "object_name"):
            if name not in applicable and getattr(self, name) != getattr(Options, name):
                raise ValueError(f"{option(name)} does not apply to {kind}; leave it out")

    def _check_marks(self) -> None:
        if self.sep is not None:
            self.sep = _SEPARATOR_NAMES.get(self.sep, self.sep)
            if not isinstance(self.sep, str) or len(self.sep) != 1 or self.sep in '"\r\n':
                raise ValueError(
                    f"{option('sep')} must be one character, 'tab' or 'whitespace', "
                    f"not {self.sep!r}"
                )
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"{option('decimal')} must be '.' or ',', not {self.decimal!r}")
        if self.thousands not in (None, ".", ",", " ", "'"):
            raise ValueError(
                f"{option('thousands')} must be a comma, a point, a space or an apostrophe, "
                f"not {self.thousands!r}"
            )
        if self.thousands is not None and self.thousands == self.decimal:
            raise ValueError(f"{option('decimal')} and {option('thousands')} must differ")
        if self.decimal is None and self.thousands in (".", ","):
            self.decimal = "," if self.thousands == "." else "."

    def _check_lines(self) -> None:
        if self.header is None or self.header is False:
            self.header = False
        elif self.header != "auto" and not _is_line(self.header):
            raise ValueError(
                f"{option('header')} must be the line of the column names, counted from 1, "
                f"or {option('header', False)} if there is none; not {self.header!r}"
            )
        self.skip = tuple(self.skip) if isinstance(self.skip, Iterable) else (self.skip,)
        if not all(map(_is_line, self.skip)):
            raise ValueError(f"{option('skip')} must list lines, counted from 1, not {self.skip}")


def _is_line(value: object) -> bool:
    return isinstance(value, Integral) and int(value) >= 1
