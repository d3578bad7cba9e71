"""R's serialisation format, as section 1.8 of "R Internals" and R's serialize.c define it.

A workspace has no index, so its tables can be reached only by walking over every other object.
The rdata package stops at objects that models hold, and builds each string before a length can be
checked. This walk knows every type, and decodes a vector only when asked. It evaluates nothing.
"""

import codecs
import re
import struct
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from gmcop import limits
from gmcop._types import Floats
from gmcop.exceptions import DataError

_HEADER = re.compile(rb"(RD[XAB][23]\r?\n)?([XAB])\r?\n")
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN1 = 1 << 9, 1 << 10, 1 << 14
_INTEGER_NA = -(2**31)
_MAX_DEPTH = 100_000


class Kind(IntEnum):
    """The type codes of R's objects, and of the marks that only files hold."""

    NULL = 0
    SYMBOL = 1
    PAIRLIST = 2
    CLOSURE = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILTIN = 8
    STRING = 9
    LOGICAL = 10
    INTEGER = 13
    DOUBLE = 14
    COMPLEX = 15
    CHARACTER = 16
    DOTS = 17
    LIST = 19
    EXPRESSION = 20
    BYTECODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    ALTREP = 238
    CODE_PAIRLIST_WITH_ATTRIBUTES = 239
    CODE_CALL_WITH_ATTRIBUTES = 240
    BASE_ENVIRONMENT = 241
    EMPTY_ENVIRONMENT = 242
    CODE_REPEAT = 243
    CODE_TO_REPEAT = 244
    PERSISTENT = 247
    PACKAGE = 248
    NAMESPACE = 249
    BASE_NAMESPACE = 250
    MISSING_ARGUMENT = 251
    UNBOUND = 252
    GLOBAL_ENVIRONMENT = 253
    NIL = 254
    REFERENCE = 255


_CELLS = (Kind.PAIRLIST, Kind.CLOSURE, Kind.PROMISE, Kind.CALL, Kind.DOTS)
_CODE_WITH_ATTRIBUTES = (Kind.CODE_PAIRLIST_WITH_ATTRIBUTES, Kind.CODE_CALL_WITH_ATTRIBUTES)
_CODE_CELLS = (Kind.PAIRLIST, Kind.CALL, Kind.CODE_TO_REPEAT, *_CODE_WITH_ATTRIBUTES)
_WIDTHS = {Kind.LOGICAL: 4, Kind.INTEGER: 4, Kind.DOUBLE: 8, Kind.COMPLEX: 16, Kind.RAW: 1}


@dataclass(slots=True)
class RObject:
    """One object. Of code and environments, only the kind is kept."""

    kind: Kind
    length: int = 0
    # A vector's cells: floats with NaN for NA, or a list of strings with "" for NA.
    values: Callable[[], Any] = list
    items: list["RObject"] = field(default_factory=list)
    tags: list[str] = field(default_factory=list)  # of a pairlist's items; a symbol has its name
    attributes: dict[str, "RObject"] = field(default_factory=dict)


# A step yields the steps that it depends on, and is sent their results.
Step: TypeAlias = Generator["Step", Any, Any]


def parse(content: bytes) -> RObject:
    """Return the object in an .rds file, or the pairlist of the objects in a workspace."""
    walk = _Walk(content)
    try:
        return walk.run()
    except DataError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, struct.error) as error:
        place = f" in or after the object {walk.current!r}" if walk.current else ""
        raise DataError(
            f"the R file is damaged or cut short{place}; get a new copy, or save the table again "
            "with saveRDS(as.data.frame(x), file)"
        ) from error


def _decode(content: bytes, flags: int) -> str:
    try:
        return content.decode("cp1252" if flags & _LATIN1 else "utf-8")
    except UnicodeDecodeError:
        return content.decode("latin-1")


class _Binary:
    """A position in a file of the usual kind, whose numbers have either byte order."""

    def __init__(self, content: bytes, position: int) -> None:
        self.content, self.position = content, position
        self._order = "<" if content[position : position + 1] != b"\0" else ">"
        self._integer = struct.Struct(f"{self._order}i").unpack_from
        self._pair = struct.Struct(f"{self._order}ii").unpack_from

    def integer(self) -> int:
        return self._integer(self.content, self._advance(4))[0]

    def string(self, size: int) -> bytes:
        return self.content[self._advance(size) : self.position]

    def skip_numbers(self, count: int, width: int) -> None:
        self._advance(count * width)

    def skip_strings(self, count: int) -> None:
        content, position, pair = self.content, self.position, self._pair
        for _ in range(count):
            size = pair(content, position)[1]
            position += 8 + size if size > 0 else 8
        self._advance(position - self.position)

    def numbers(self, position: int, count: int, width: int) -> Floats:
        kind = self._order + ("f8" if width == 8 else "i4")
        stored = np.frombuffer(self.content, kind, count, position)
        if width == 8:
            return stored.astype(float)
        return np.where(stored == _INTEGER_NA, np.nan, stored)

    def strings(self, position: int, count: int) -> list[str]:
        content, pair, found = self.content, self._pair, []
        for _ in range(count):
            flags, size = pair(content, position)
            start = position + 8
            position = start + size if size > 0 else start
            found.append(_decode(content[start:position], flags))
        return found

    def _advance(self, size: int) -> int:
        start, self.position = self.position, self.position + size
        if not start <= self.position <= len(self.content):
            raise ValueError("a length leads outside the file")
        return start


class _Ascii:
    """A position in a file saved with ``ascii = TRUE``, which has one value on each line."""

    def __init__(self, content: bytes, position: int) -> None:
        self.content, self.position = content, position

    def integer(self) -> int:
        return int(self._line())

    def string(self, size: int) -> bytes:
        # R escapes as C does, which Python follows except for the question mark.
        line = re.sub(rb"(\\\\)|\\(\?)", rb"\1\2", self._line())
        return codecs.decode(line, "unicode_escape").encode("latin-1")

    def skip_numbers(self, count: int, width: int) -> None:
        for _ in range(count * (2 if width == _WIDTHS[Kind.COMPLEX] else 1)):
            self._line()

    def skip_strings(self, count: int) -> None:
        for _ in range(count):
            self._line()
            if self.integer() >= 0:
                self._line()

    def numbers(self, position: int, count: int, width: int) -> Floats:
        cursor = _Ascii(self.content, position)
        return np.fromiter((cursor._number() for _ in range(count)), float, count)

    def strings(self, position: int, count: int) -> list[str]:
        cursor = _Ascii(self.content, position)
        return [_string(cursor, cursor.integer()) for _ in range(count)]

    def _number(self) -> float:
        word = self._line().decode()
        return np.nan if word == "NA" else float.fromhex(word) if "x" in word else float(word)

    def _line(self) -> bytes:
        start, self.position = self.position, self.content.index(b"\n", self.position) + 1
        return self.content[start : self.position].rstrip(b"\r\n")


def _string(cursor: _Binary | _Ascii, flags: int) -> str:
    size = cursor.integer()
    return "" if size == -1 else _decode(cursor.string(size), flags)


class _Walk:
    """One pass over a file, on a stack of its own: formulas nest deeper than Python recurses."""

    def __init__(self, content: bytes) -> None:
        header = _HEADER.match(content)
        if header is None:
            raise DataError("the file was not saved by R; save the table with saveRDS")
        self._is_workspace = bool(header[1])
        self._cursor = (_Ascii if header[2] == b"A" else _Binary)(content, header.end())
        self._references: list[RObject] = []
        self._stack: list[Step] = []
        self.current = ""  # the workspace's object that is being read

    def run(self) -> RObject:
        cursor, stack = self._cursor, self._stack
        version, _writer, _oldest_reader = (cursor.integer() for _ in range(3))
        if version == 3:
            cursor.string(cursor.integer())  # the writer's encoding
        stack.append(self._object())
        result: Any = None
        while stack:
            try:
                stack.append(stack[-1].send(result))
                result = None
            except StopIteration as finished:
                stack.pop()
                result = finished.value
            if len(stack) > _MAX_DEPTH:
                raise ValueError("the objects nest too deeply")
        if cursor.content[cursor.position :].strip():
            raise ValueError("there is more after the last object")
        return result

    def _object(self, flags: int | None = None) -> Step:
        cursor = self._cursor
        flags = cursor.integer() if flags is None else flags
        node = RObject(kind := Kind(flags & 0xFF))
        if kind == Kind.REFERENCE:
            return self._references[(flags >> 8 or cursor.integer()) - 1]
        if kind in _CELLS:
            return (yield from self._cells(node, flags))
        if kind in _WIDTHS or kind in (Kind.CHARACTER, Kind.LIST, Kind.EXPRESSION):
            yield from self._vector(node, flags)
        elif kind == Kind.ALTREP:
            info, state = (yield self._object()), (yield self._object())
            node = _expand(info.items[0].tags[0], state)
            flags |= _HAS_ATTRIBUTES
        elif kind == Kind.SYMBOL:
            node.tags = [_string(cursor, cursor.integer())]
            self._references.append(node)
        elif kind in (Kind.STRING, Kind.SPECIAL, Kind.BUILTIN):
            _string(cursor, flags)
        elif kind == Kind.BYTECODE:
            cursor.integer()  # how many calls are repeated
            yield self._bytecode()
        else:
            yield from self._shared(node)
        if flags & _HAS_ATTRIBUTES:
            attributes = yield self._object()
            node.attributes = dict(zip(attributes.tags, attributes.items, strict=True))
        return node

    def _cells(self, node: RObject, flags: int) -> Step:
        """Read a chain of cells. One that ends in an object, not in NULL, has it as last item."""
        is_outermost = self._is_workspace and len(self._stack) == 1
        while flags & 0xFF in _CELLS:
            if flags & _HAS_ATTRIBUTES:
                yield self._object()
            name = "".join((yield self._object()).tags) if flags & _HAS_TAG else ""
            self.current = name if is_outermost else self.current
            node.tags.append(name)
            node.items.append((yield self._object()))
            flags = self._cursor.integer()
        if (last := (yield self._object(flags))).kind != Kind.NIL:
            node.tags.append("")
            node.items.append(last)
        return node

    def _vector(self, node: RObject, flags: int) -> Step:
        cursor = self._cursor
        count = cursor.integer()
        if count < 0:
            count = (cursor.integer() << 32) + cursor.integer() % 2**32
        if not 0 <= count <= len(cursor.content):
            raise ValueError("a vector is longer than the file")
        # Text is slow to pass over. Without attributes it is no matrix, so it has this many rows.
        is_sole_table = not self._is_workspace and len(self._stack) <= 2
        if node.kind == Kind.CHARACTER and is_sole_table and not flags & _HAS_ATTRIBUTES:
            limits.check_shape(count, 1)
        node.length, start = count, cursor.position
        if node.kind == Kind.CHARACTER:
            cursor.skip_strings(count)
            node.values = partial(cursor.strings, start, count)
        elif node.kind in _WIDTHS:
            cursor.skip_numbers(count, _WIDTHS[node.kind])
            node.values = partial(cursor.numbers, start, count, _WIDTHS[node.kind])
        else:
            limits.check_shape(count, 1, what=f"a list in {self.current or 'the file'}")
            for _ in range(count):
                node.items.append((yield self._object()))

    def _shared(self, node: RObject) -> Step:
        """Pass over an object that later ones may refer to. Other kinds have no content."""
        parts = {Kind.ENVIRONMENT: 4, Kind.POINTER: 2, Kind.WEAK_REFERENCE: 0}.get(node.kind)
        if node.kind == Kind.ENVIRONMENT:
            self._cursor.integer()  # whether it is locked
        elif node.kind in (Kind.PERSISTENT, Kind.PACKAGE, Kind.NAMESPACE):
            self._cursor.integer()  # always 0
            parts = self._cursor.integer()
        if parts is not None:
            self._references.append(node)
            for _ in range(parts):
                yield self._object()

    def _bytecode(self) -> Step:
        yield self._object()
        for _ in range(self._cursor.integer()):
            code = self._cursor.integer()
            yield self._bytecode() if code == Kind.BYTECODE else self._constant(code)

    def _constant(self, code: int) -> Step:
        """Pass over a constant of byte code, in which calls have a format of their own."""
        cursor = self._cursor
        while code in _CODE_CELLS:
            if code == Kind.CODE_TO_REPEAT:
                _place, code = cursor.integer(), cursor.integer()
            if code in _CODE_WITH_ATTRIBUTES:
                yield self._object()
            yield self._object()  # the tag
            yield self._constant(cursor.integer())
            code = cursor.integer()
        if code == Kind.CODE_REPEAT:
            cursor.integer()
        else:
            yield self._object()


def _expand(form: str, state: RObject) -> RObject:
    """Return the vector that R stored in a compact form, such as 1:n in three numbers."""
    if form in ("compact_intseq", "compact_realseq"):
        count, first, step = state.values()
        kind = Kind.INTEGER if form == "compact_intseq" else Kind.DOUBLE
        return RObject(kind, int(count), lambda: first + step * np.arange(int(count)))
    if form.startswith("wrap_"):
        inner = state.items[0]
        return RObject(inner.kind, inner.length, inner.values, inner.items)
    if form == "deferred_string":
        numbers = state.items[0]
        return RObject(
            Kind.CHARACTER,
            numbers.length,
            lambda: ["" if np.isnan(x) else f"{x:.15g}" for x in numbers.values()],
        )
    return RObject(Kind.ALTREP)
