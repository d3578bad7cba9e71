"""R's .rds and .rda files, parsed by rdata. Nothing in them is evaluated."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType, parse_data

from gmcop import limits
from gmcop._types import Floats
from gmcop.data.columns import default_names, find_name, listed
from gmcop.exceptions import DataError
from gmcop.reading import roles
from gmcop.reading.grid import PADDING, Column, RawTable
from gmcop.reading.options import Notes, Options, option
from gmcop.reading.source import Source

_VECTORS = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL, RObjectType.STR)
_LATIN1_FLAG = 1 << 2


def read_r(source: Source, options: Options, notes: Notes) -> RawTable:
    """Return the columns of the data frame or matrix in an R file."""
    with _damage_reported():
        tables = dict(_tables(_parse(source), ""))
    if not tables:
        raise DataError("the file holds no data frame or matrix; save one with saveRDS")
    names = list(tables)
    # A fitted model in a workspace holds tables too, but they are seldom the data.
    outermost = [name for name in names if "$" not in name] or names
    if options.object_name is not None and names == [""]:
        raise ValueError(f"the file holds one unnamed table; leave out {option('object_name')}")
    if options.object_name is not None:
        name = names[find_name(names, options.object_name, kind="table")]
    elif len(outermost) == 1:
        name = outermost[0]
        if name:
            notes.add(f"Read the R object {name!r}.")
    else:
        raise DataError(
            f"the file holds several tables ({listed(names)}); choose one, "
            f"as in {option('object_name', names[0])}"
        )
    table = tables[name]
    with _damage_reported():
        rows = _row_count(table)
        return RawTable(_columns("", table, rows), np.arange(1, rows + 1))


@contextmanager
def _damage_reported() -> Iterator[None]:
    """Turn the assorted errors that a malformed object causes into one."""
    try:
        yield
    except DataError:
        raise
    except (ValueError, TypeError, LookupError, AssertionError, RuntimeError) as error:
        raise DataError(
            "the R file is damaged, or holds an object that only R can read; "
            "save the table alone, with saveRDS(as.data.frame(x), file)"
        ) from error


def _parse(source: Source) -> RObject:
    with source.unpacked().open() as file:
        content = file.read()
    expanded = 0

    def sequence_guard(expand: Any) -> Any:
        # R stores 1:n in a few bytes, whatever n is.
        def guarded(state: RObject) -> Any:
            nonlocal expanded
            limits.check_shape(int(state.value[0]), 1, what="a vector in the file")
            expanded += int(state.value[0])
            limits.check_cells(expanded, what="the file")
            return expand(state)

        return guarded

    constructors = {
        name: sequence_guard(expand) if name.startswith(b"compact_") else expand
        for name, expand in DEFAULT_ALTREP_MAP.items()
    }
    extension = ".rda" if content.startswith(b"RD") else ".rds"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Tag not implemented")  # concerns code, not tables
        return parse_data(content, altrep_constructor_dict=constructors, extension=extension).object


def _target(node: RObject) -> RObject:
    return node.referenced_object or node


def _pairs(node: RObject | None) -> Iterator[tuple[str, RObject]]:
    while node is not None and node.info.type == RObjectType.LIST:
        yield _string(_target(node.tag).value) if node.tag else "", _target(node.value[0])
        node = node.value[1]


def _attribute(node: RObject, name: str) -> RObject | None:
    return next((value for key, value in _pairs(node.attributes) if key == name), None)


def _string(node: RObject) -> str:
    content = node.value or b""
    try:
        return content.decode("cp1252" if node.info.gp & _LATIN1_FLAG else "utf-8")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _strings(node: RObject | None) -> list[str]:
    is_text = node is not None and node.info.type == RObjectType.STR
    return [_string(cell) for cell in node.value] if node is not None and is_text else []


def _shape(node: RObject) -> tuple[int, ...]:
    dim = _attribute(node, "dim")
    return tuple(map(int, dim.value)) if dim is not None else ()


def _is_frame(node: RObject) -> bool:
    return "data.frame" in _strings(_attribute(node, "class"))


def _is_table(node: RObject) -> bool:
    """Accept a data frame, a matrix, or a named list of vectors of one length."""
    if node.info.type != RObjectType.VEC:
        return node.info.type in _VECTORS and len(_shape(node)) == 2
    if _is_frame(node):
        return True
    plain = all(item.info.type in _VECTORS and not _shape(item) for item in node.value)
    lengths = {len(item.value) for item in node.value} if plain else set()
    return len(lengths) == 1 and min(lengths) > 1 and _attribute(node, "names") is not None


def _items(node: RObject) -> list[tuple[str, RObject]]:
    names = _strings(_attribute(node, "names")) or default_names(len(node.value))
    return list(zip(names, map(_target, node.value), strict=True))


def _tables(node: RObject, path: str) -> Iterator[tuple[str, RObject]]:
    """Find the tables in a workspace or a list, named as R would reach them."""
    if _is_table(node):
        yield path, node
    elif node.info.type in (RObjectType.LIST, RObjectType.VEC):
        items = _pairs(node) if node.info.type == RObjectType.LIST else _items(node)
        for name, item in items:
            yield from _tables(item, f"{path}${name}" if path else name)


def _row_count(table: RObject) -> int:
    if _shape(table):
        rows, width = _shape(table)[:2]
    elif (labels := _attribute(table, "row.names")) is not None:
        # R abbreviates the row names 1..n to c(NA, -n).
        short = labels.info.type == RObjectType.INT and np.ma.is_masked(labels.value)
        rows, width = abs(int(labels.value[1])) if short else len(labels.value), len(table.value)
    else:
        rows, width = len(table.value[0].value), len(table.value)
    limits.check_shape(rows, width)
    return rows


def _columns(name: str, node: RObject, rows: int) -> list[Column]:
    """Flatten a table, or one of its columns, which may itself be a table."""
    prefix = f"{name}." if name else ""
    if node.info.type == RObjectType.VEC and (not name or _is_frame(node)):
        items = [(prefix + key or "unnamed", item) for key, item in _items(node)]
        return [column for key, item in items for column in _columns(key, item, rows)]
    shape = _shape(node)
    width = shape[1] if len(shape) == 2 else 1
    if node.info.type not in _VECTORS or len(node.value) != rows * width:
        return [Column(name, role="lists or other R objects")]
    if name and width == 1:
        return [_vector(name, node, slice(None))]
    labels = _attribute(node, "dimnames")
    names = (_strings(labels.value[1]) if labels else []) or default_names(width)
    return [
        _vector(prefix + label, node, slice(j * rows, (j + 1) * rows))
        for j, label in enumerate(names)
    ]


def _vector(name: str, node: RObject, part: slice) -> Column:
    classes, cells = _strings(_attribute(node, "class")), node.value[part]
    if node.info.type == RObjectType.STR:
        return Column(name, _text([_string(cell) for cell in cells]))
    numbers = _numbers(cells, is_int64="integer64" in classes)
    missing = ~np.isfinite(numbers)
    if "factor" in classes or node.info.type == RObjectType.LGL:
        levels = _strings(_attribute(node, "levels")) if "factor" in classes else ["FALSE", "TRUE"]
        codes = np.where(missing, 0, numbers + ("factor" not in classes)).astype(int)
        role = "categories" if "factor" in classes else None
        return Column(name, _text(["", *levels]).take(codes), role=role)
    if "Date" in classes or "POSIXct" in classes:
        unit = "D" if "Date" in classes else "s"
        times = np.where(missing, 0, numbers).astype(np.int64).astype(f"datetime64[{unit}]")
        return Column(name, _text(np.where(missing, "", times.astype(str))), role=roles.DATES)
    return Column(name, numbers=numbers)


def _numbers(cells: Any, *, is_int64: bool) -> Floats:
    if is_int64:  # bit64 keeps its integers in the bits of doubles
        cells = np.ma.masked_equal(np.asarray(cells).view(np.int64), np.iinfo(np.int64).min)
    numbers = np.ma.filled(np.ma.asarray(cells).astype(float), np.nan)
    # R's NA is a signalling NaN, at which NumPy's arithmetic would warn.
    return np.where(np.isnan(numbers), np.nan, numbers)


def _text(cells: Any) -> pa.Array:
    return pc.utf8_trim(pa.array(cells, pa.large_string()), PADDING)
