"""Writing and reading a saved file, whatever it holds."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gmcop import __version__, limits
from gmcop._files import atomic_path
from gmcop.exceptions import DataError
from gmcop.reading.saved.strict_json import Node, parse, pieces

T = TypeVar("T")


class Format(NamedTuple):
    """A kind of file: its name, its latest version, and what a message calls it."""

    name: str
    version: int
    label: str


def write_document(path: str | os.PathLike[str], form: Format, fields: dict[str, Any]) -> None:
    """Save some fields. An existing file is replaced only once the new one is complete."""
    document = {"format": form.name, "format_version": form.version}
    document |= {"written_by": f"gmcop {__version__}", **fields}
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii", newline="\n") as file:
        for piece in pieces(document):
            file.write(piece)
            limits.check_file_size(file.tell() + 1, what=f"the saved {form.label}")
        file.write("\n")


def read_document(path: str | os.PathLike[str], form: Format, restore: Callable[[Node], T]) -> T:
    """Return what `restore` makes of a file, or say what is wrong with it."""
    what = repr(os.fspath(path))
    text = _read_text(Path(path).expanduser(), what, form.name)
    try:
        root = parse(text)
        _check_format(root, what, form)
        return restore(root)
    except json.JSONDecodeError as error:
        # Parsing a text that was cut off fails within its last word; a crash can leave zeros after.
        rest = text[error.pos :].strip("\0 \r\n")
        cut = error.msg.startswith("Unterminated") or re.fullmatch(r"[\w.+-]*", rest)
        problem = "is cut short" if cut else "is not JSON"
        raise DataError(
            f"{what} {problem} (line {error.lineno}, column {error.colno}: {error.msg}); "
            "copy or save it again"
        ) from None
    except _WrongFormatError:
        raise
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        raise DataError(
            f"{what} is damaged or has been edited: {error}; restore it from a copy, or fit and "
            "save again"
        ) from None


def has_format(path: str | os.PathLike[str], name: str) -> bool:
    """Whether a file is meant as a saved one of this format, even a damaged one."""
    file = Path(path).expanduser()
    is_json = file.suffix.lower() == ".json"
    if not file.is_file():  # looking into a pipe would empty it
        return is_json
    with file.open("rb") as stream:
        # Another program may have sorted the keys, which puts the format's name after the data.
        if is_json:
            limits.check_file_size(file.stat().st_size, what=repr(os.fspath(path)))
        start = stream.read(None if is_json else 400)
    text = start.decode(json.detect_encoding(start), errors="ignore")
    if is_json:
        return _names_format(text, name)
    return text.lstrip().startswith("{") and f'"{name}"' in text


def _names_format(text: str, name: str) -> bool:
    """Whether a text holds the format's name, or was cut off before it could."""
    start = "".join(text[:80].strip("\0").split())
    return f'{{"format":"{name}"'.startswith(start) or f'"{name}"' in text


class _WrongFormatError(DataError):
    """The file may be sound, but is not one that this release reads."""


def _foreign(what: str) -> DataError:
    return _WrongFormatError(
        f"{what} is not a fit saved by gmcop; write one with res.to_json() or gmcop fit --save"
    )


def _read_text(path: Path, what: str, name: str) -> str:
    limits.check_file_size(path.stat().st_size, what=what)
    content = bytearray()
    with path.open("rb") as file:
        while block := file.read(2**24):  # a pipe has no size in advance
            content += block
            limits.check_file_size(len(content), what=what)
    encoding = json.detect_encoding(content)
    text = content.decode(encoding, errors="replace")
    if not text.strip("\0 \t\r\n"):
        raise DataError(f"{what} is empty; copy or save it again")
    if not _names_format(text, name):
        raise _foreign(what)
    # Parsing takes far more memory than the text. A cell may have a value, a rank and a label.
    limits.check_cells(text.count(",") // 3, what=what)
    try:
        return content.decode(encoding) if "\ufffd" in text else text
    except UnicodeDecodeError as error:
        raise DataError(
            f"{what} is not valid {error.encoding.upper()} at byte {error.start}; copy it again, "
            "or save it as UTF-8"
        ) from None


def _check_format(root: Node, what: str, form: Format) -> None:
    if not isinstance(root.value, dict) or root.value.get("format") != form.name:
        raise _foreign(what)
    if (version := root["format_version"].whole(1)) > form.version:
        raise _WrongFormatError(
            f"{what} has format version {version}, which is newer than the version "
            f"{form.version} that gmcop {__version__} reads; upgrade gmcop"
        )
