"""The sheets of an .xlsx file, through calamine.

calamine allocates the whole rectangle around a sheet's cells, copies a shared text into each cell
that shows it, panics at a huge number in a date cell and loses dates before 1900. So it is given a
copy of the workbook that holds one sheet, checked and mended on the way.
"""

import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from html import escape, unescape
from itertools import islice
from typing import IO
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from gmcop import limits
from gmcop.exceptions import DataError
from gmcop.reading.options import Notes
from gmcop.reading.source import CHUNK_BYTES, Source, open_zip
from gmcop.reading.workbook import Row, abridgements, as_date, unreadable

_CELL = rb"<(?:\w+:)?c\s"
_VALUE = rb"\s*(?:<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</[^>]*>)\s*)?<(?:\w+:)?v\b[^>]*>\s*"
# The address of a cell that is not written as an empty element.
_ADDRESS = re.compile(_CELL + rb"""(?:[^>]*?\s)?r=["']([A-Z]+)([0-9]+)["'][^>]*(?<!/)>""")
_SHARED = re.compile(rb"""t=["']s["'][^>]*>""" + _VALUE + rb"([0-9]+)")
# A cell with a style, whose value may lie outside the range of dates.
_STYLED = re.compile(
    rb"""(%b[^>]*?)\bs=["']([0-9]+)["']([^>]*)(?<!/)>(%b)""" % (_CELL, _VALUE)
    + rb"(-[^<]*|[0-9]{7}[^<]*|[0-9.+]*+[eE][^<]*)"
)
_TYPE = re.compile(rb"""\st=["']\w*["']""")
_LAST_DAY = 2_958_465  # 31 December 9999
_BUILT_IN_DATES = ("14", "15", "16", "17", "22")
_LITERAL = re.compile(r'"[^"]*"|\[[^]]*\]|[\\_*].')  # what a number format shows as it is
_LAST_CELL = re.compile(rb"(?s:.*)(?=%b)" % _CELL)
_ROW_END = re.compile(rb"</(\w+:)?row>")
_ITEM = re.compile(rb"<(?:\w+:)?si[\s>/]|</(?:\w+:)?sst>")
_RUN = re.compile(rb"<(?:\w+:)?t(?:\s[^>]*)?(?<!/)>([^<]*)")
_SETTINGS = re.compile(r"(.*/)?(workbook\.xml|workbook\.xml\.rels|styles\.xml|\.rels)")


class Xlsx:
    """An open .xlsx file. See `Workbook`."""

    def __init__(self, source: Source) -> None:
        with ExitStack() as opened:
            self._archive = opened.enter_context(open_zip(source))
            names = self._archive.namelist()
            self._parts = {name.replace("\\", "/").lower(): name for name in names}
            self._paths: dict[str, str] = {}
            self.is_visible: dict[str, bool] = {}
            with _damage_reported():
                self._list_sheets()
            self._opened = opened.pop_all()

    def close(self) -> None:
        """Let go of the file."""
        self._opened.close()

    def rows(self, name: str, notes: Notes, limit: int | None = None) -> Iterator[Row]:
        """Yield a sheet's rows from row 1, or only the first `limit` that are in use."""
        with _damage_reported():
            with CalamineWorkbook.from_filelike(self._copy(name, notes, limit)) as book:
                sheet = book.get_sheet_by_name(name)
            if limit is not None:
                yield from sheet.to_python(nrows=limit)
            elif sheet.height:
                # calamine yields the empty rows above the first cell, but not the empty columns.
                yield from sheet.iter_rows()

    def _list_sheets(self) -> None:
        folder = self._find("workbook.xml").removesuffix("workbook.xml")
        links = ElementTree.fromstring(self._read(f"{folder}_rels/workbook.xml.rels"))
        targets = {
            link.get("Id"): link.attrib["Target"].lower()
            for link in links
            if link.get("Type", "").endswith("/worksheet")
        }
        book = ElementTree.fromstring(self._read(f"{folder}workbook.xml"))
        properties = book.iterfind("{*}workbookPr")
        self._from_1904 = any(each.get("date1904") in ("1", "true") for each in properties)
        for sheet in book.iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if target := targets.get(link):
                name, is_whole = sheet.attrib["name"], target.startswith(("/", folder))
                self._paths[name] = target.lstrip("/") if is_whole else folder + target
                self.is_visible[name] = sheet.get("state", "visible") == "visible"

    def _find(self, name: str) -> str:
        """Return the path of the part with this name, which need not exist."""
        return next((path for path in self._parts if path.split("/")[-1] == name), f"xl/{name}")

    def _open(self, path: str) -> IO[bytes]:
        if path not in self._parts:
            raise unreadable(f"it has no part {path}")
        member = self._archive.getinfo(self._parts[path])
        limits.check_file_size(member.file_size, what="the unpacked file")
        return self._archive.open(member)

    def _read(self, path: str) -> bytes:
        with self._open(path) as part:
            return part.read()

    @cached_property
    def _strings(self) -> "_SharedStrings":
        path = self._find("sharedstrings.xml")
        return _SharedStrings(self._read(path) if path in self._parts else b"")

    @cached_property
    def _date_styles(self) -> set[int]:
        """The styles that show a day, a month or a year."""
        path = self._find("styles.xml")
        styles = ElementTree.fromstring(self._read(path) if path in self._parts else b"<none/>")
        dates = set(_BUILT_IN_DATES)
        for each in styles.iterfind("{*}numFmts/{*}numFmt"):
            dates.discard(each.attrib["numFmtId"])
            if set("dy") & set(_LITERAL.sub("", each.get("formatCode", "")).lower()):
                dates.add(each.attrib["numFmtId"])
        formats = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        return {style for style, each in formats if each.get("numFmtId") in dates}

    def _safe_cell(self, cell: re.Match[bytes]) -> bytes:
        """Write an early date as text, and a number that no date stands for without its style."""
        before, style, after, formula, value = cell.groups()
        try:
            number = float(value)
        except ValueError:  # the text that a formula gave
            return cell[0]
        if number < 0 and int(style) in self._date_styles:
            if date := as_date(number, self._from_1904):
                opening = _TYPE.sub(b"", before + after)
                return b'%b t="str">%b%b' % (opening, formula, str(date).encode())
        elif abs(number) <= _LAST_DAY:
            return cell[0]
        return b"%b%b>%b%b" % (before, after, formula, value)

    def _copy(self, name: str, notes: Notes, limit: int | None) -> io.BytesIO:
        content, uses, extent = io.BytesIO(), Counter[bytes](), (0, 0)
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for path in filter(_SETTINGS.fullmatch, self._parts):
                copy.writestr(self._parts[path], self._read(path))
            path = self._paths[name]
            with self._open(path) as original, copy.open(self._parts[path], "w") as sheet:
                for piece in _pieces(original, limit):
                    extent = _checked_extent(piece, *extent)
                    uses.update(_SHARED.findall(piece))
                    sheet.write(_STYLED.sub(self._safe_cell, piece))
            if uses:
                path = self._parts[self._find("sharedstrings.xml")]
                copy.writestr(path, self._strings.affordable(uses, notes))
        content.seek(0)
        return content


class _SharedStrings:
    """The part that holds each of a workbook's texts once."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._starts = np.fromiter((found.start() for found in _ITEM.finditer(content)), np.int64)

    def affordable(self, uses: Counter[bytes], notes: Notes) -> bytes:
        """Return the part, with short forms of any texts that cannot be copied into their cells."""
        sizes = np.diff(self._starts).tolist()
        short = abridgements(uses, lambda key: sizes[int(key)], self._text, notes)
        pieces, end = [], 0
        for index, text in sorted({int(key): text for key, text in short.items()}.items()):
            item = f"<si><t>{escape(text)}</t></si>".encode()
            pieces += [self._content[end : self._starts[index]], item]
            end = self._starts[index + 1]
        return b"".join([*pieces, self._content[end:]])

    def _text(self, key: bytes) -> str:
        start, end = self._starts[int(key) : int(key) + 2]
        runs = _RUN.findall(self._content[start:end])
        return unescape(b"".join(runs).decode(errors="replace"))


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise DataError(f"the file is damaged or cut short ({error}); get a new copy") from error
    except (CalamineError, ElementTree.ParseError, LookupError, OverflowError, ValueError) as error:
        raise unreadable(error) from error
    except BaseException as error:
        # A panic in Rust is not an Exception, and its class cannot be imported.
        if type(error).__name__ == "PanicException":
            raise unreadable(error) from error
        raise


def _pieces(sheet: IO[bytes], limit: int | None) -> Iterator[bytes]:
    """Yield a sheet's XML in pieces that split no cell, and close it after `limit` rows."""
    held: list[bytes] = []
    while chunk := sheet.read(CHUNK_BYTES):
        if limit is not None:
            ends = list(islice(_ROW_END.finditer(chunk), limit))
            if (limit := limit - len(ends)) == 0:
                held += [chunk[: ends[-1].end()], b"</%bsheetData>" % (ends[-1][1] or b"")]
                break
        if before := _LAST_CELL.match(chunk):
            yield b"".join([*held, before[0]])
            held, chunk = [], chunk[before.end() :]
        held.append(chunk)
    yield b"".join(held)


def _checked_extent(piece: bytes, rows: int, columns: int) -> tuple[int, int]:
    if addresses := _ADDRESS.findall(piece):
        letters, numbers = map(set, zip(*addresses, strict=True))
        rows = max(rows, *map(int, numbers))
        columns = max(columns, *map(_column_number, letters))
        limits.check_shape(rows, columns, what="the sheet, out to its farthest cell,")
    return rows, columns


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
