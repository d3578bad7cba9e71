"""The reader's options, how messages spell them, and the notes that a reading leaves."""

import codecs
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

CENSORED_RULES = ("interval", "half", "limit", "missing")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "whitespace": " ", "space": " ", r"\s+": " "}
_FLAGS = {"object_name": "--object"}
DATE_ORDERS = ("dmy", "mdy", "ymd")
# The options that describe one file, and so take a value for each when several are read.
FOR_EACH_FILE = (
    *("sep", "decimal", "thousands", "encoding", "header", "skip", "sheet", "object_name"),
    *("time", "date_order", "spread"),
)
_ADVICE = re.compile(
    rf"\b({'|'.join(FOR_EACH_FILE)})=('[^']*'|\[[^]]*\]|[^\s']+) "
    r"\((--[\w-]+)[ =]('[^']*'|[^\s')]+)\)"
)


def option(name: str, value: object = None) -> str:
    """Spell an option for Python and for the command line, as in ``sep=';' (--sep ';')``."""
    flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
    if value is None:
        return f"{name}= ({flag})"
    typed = "none" if value is False else shlex.quote(_typed(value))
    return f"{name}={value!r} ({flag}{'=' if typed.startswith('-') else ' '}{typed})"


def _typed(value: object) -> str:
    if isinstance(value, Mapping):
        entries = ((key, own if isinstance(own, list) else [own]) for key, own in value.items())
        value = [f"{key}={each}" for key, own in entries for each in own]
    if not isinstance(value, list):
        return str(value)
    return ",".join(f'"{word}"' if "," in word else word for word in map(str, value))


def of_file(message: str, file: str) -> str:
    """Name the file that a message is about, and confine its advice to that file."""

    def confined(advice: re.Match[str]) -> str:
        name, value, flag, typed = advice.groups()
        typed = shlex.quote(f"{file}={shlex.split(typed)[0]}")
        return f"{name}={{{file!r}: {value}}} ({flag} {typed})"

    return f"{file}: {_ADVICE.sub(confined, message)}"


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
    # A bound that is kept passes through sorting and joining as the number next to its limit.
    bounds: set[tuple[float, int]] = field(default_factory=set)  # each limit, with its side

    def add(self, sentence: str, *, doubtful: bool = False) -> None:
        """Record one sentence."""
        self.sentences.append(sentence)
        if doubtful:
            self.doubts.append(sentence)

    def absorb(self, other: "Notes", file: str | None = None) -> None:
        """Take over the notes on a part of the reading, but not those that it has already."""
        for sentence in other.sentences:
            worded = sentence if file is None else of_file(sentence, file)
            if worded not in self.sentences:
                self.add(worded, doubtful=sentence in other.doubts)
        self.left_out |= other.left_out
        self.bounds |= other.bounds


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
    time: Any = None
    date_order: str | None = None
    spread: Any = None
    # Nobody asked for the dates, so a doubt about them must not stop the reading.
    lenient: bool = False
    # Other files are read with the same options, and may be of another kind.
    among_others: bool = False

    def __post_init__(self) -> None:
        self._check_time()
        self._check_marks()
        self._check_lines()
        if self.censored not in (None, *CENSORED_RULES):
            raise ValueError(
                f"{option('censored')} must be 'interval', 'half', 'limit' or 'missing', not "
                f"{self.censored!r}"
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
            if self.among_others or name in applicable:
                continue
            if getattr(self, name) != getattr(Options, name):
                raise ValueError(f"{option(name)} does not apply to {kind}; leave it out")

    def _check_time(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise ValueError(
                f"{option('date_order')} must be 'dmy', 'mdy' or 'ymd', not {self.date_order!r}"
            )
        self.time = "auto" if self.time is True else None if self.time is False else self.time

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
