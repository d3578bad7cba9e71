"""Finding a text file's encoding, in a pass that also counts its lines and keeps nothing."""

import codecs
import re

from gmcop import limits
from gmcop.exceptions import DataError
from gmcop.reading.options import Notes, option, shown
from gmcop.reading.source import Source

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_MAX_LINE_CHARACTERS = 2**22


class _UndecodableError(DataError):
    """The file is not in the encoding that was tried."""


def scan_text(source: Source, declared: str | None, notes: Notes) -> tuple[str, int]:
    """Return the file's encoding and its number of lines."""
    head = source.head(2**16)
    encoding = declared or _marked_encoding(head)
    try:
        return encoding or "utf-8", _count_lines(source, encoding or "utf-8")
    except _UndecodableError:
        if encoding or _is_mostly_utf8(head):
            raise
    lines = _count_lines(source, "cp1252")
    text = head.decode("cp1252")
    # Western text has accents here and there; other scripts misread give long runs of them.
    garbled = re.search(r"[^\x00-\x7f]{3,}", text)
    example = garbled or re.search(r"\w*[^\x00-\x7f][\w/]*", text)
    notes.add(
        "The file is not UTF-8 and was read as Windows-1252"
        + (f", which gives {shown(example.group())}" if example else "")
        + f"; if names look wrong, set {option('encoding')}.",
        doubtful=garbled is not None,
    )
    return "cp1252", lines


def _is_mostly_utf8(head: bytes) -> bool:
    """Tell UTF-8 with a stray byte from a code page, which seldom forms a UTF-8 sequence."""
    text = head.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    return len(re.findall(r"[^\x00-\x7f\ufffd]", text)) >= max(faults, 1)


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every second byte.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _count_lines(source: Source, encoding: str) -> int:
    decoder = codecs.getincrementaldecoder(encoding)()
    feeds = returns = unbroken = 0
    try:
        for chunk in source.chunks():
            text = decoder.decode(chunk)
            if "\0" in text:
                line = max(feeds, returns) + text.count("\n", 0, text.index("\0")) + 1
                raise DataError(
                    f"line {line} has a NUL byte, so the file is damaged or is not text, Excel, "
                    f"Parquet or R data; if it is sound text, set {option('encoding')}"
                )
            before = feeds + returns
            feeds, returns = feeds + text.count("\n"), returns + text.count("\r")
            limits.check_shape(max(feeds, returns) - 1, 1, what="the file")
            unbroken = unbroken + len(text) if feeds + returns == before else 0
            if unbroken > _MAX_LINE_CHARACTERS:
                raise DataError(
                    f"line {max(feeds, returns) + 1} is too long for a row within the limit of "
                    f"{limits.MAX_COLUMNS:,} columns; the table needs one row to a line"
                )
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        sound = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
        line = max(feeds, returns) + sound.count(b"\n") + 1
        raise _UndecodableError(
            f"line {line} is not valid {encoding}; correct it, or give the file's encoding, "
            f"as in {option('encoding', 'cp1250')}"
        ) from error
    return max(feeds, returns)
