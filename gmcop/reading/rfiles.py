"""The tables in R's .rds and .rda files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gmcop import limits
from gmcop._types import Floats
from gmcop.data import roles
from gmcop.data.columns import default_names, find_name, listed
from gmcop.exceptions import DataError
from gmcop.reading.grid import PADDING, Column, RawTable
from gmcop.reading.options import Notes, Options, option
from gmcop.reading.rformat import Kind, RObject, parse
from gmcop.reading.source import Source

_VECTORS = (Kind.DOUBLE, Kind.INTEGER, Kind.LOGICAL, Kind.CHARACTER)
_DAY = 86_400
# The years 1 to 9999, in seconds from 1970.
_EARLIEST, _LATEST = -719_162 * _DAY, 2_932_897 * _DAY


def read_r(source: Source, options: Options, notes: Notes) -> RawTable:
    """Return the columns of the data frame or matrix in an R file."""
    with source.unpacked().open() as file:
        root = parse(file.read())
    with _damage_reported(""):
        tables = dict(_tables(root))
    if not tables:
        objects = f", only {listed(root.tags)}" if root.kind == Kind.PAIRLIST else ""
        raise DataError(
            f"the file holds no data frame or matrix{objects}; save one with "
            "saveRDS(as.data.frame(x), file)"
        )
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
            f"the file holds several tables ({listed(dict.fromkeys(outermost + names))}); "
            f"choose one, as in {option('object_name', outermost[0])}"
        )
    table = tables[name]
    with _damage_reported(name):
        rows, width = _extent(table)
        limits.check_shape(rows, width, what=f"the table {name!r}" if name else "the table")
        return RawTable(_columns("", table, rows), np.arange(1, rows + 1))


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    """Turn the assorted errors that a malformed object causes into one."""
    try:
        yield
    except DataError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise DataError(
            f"the R {f'object {name!r}' if name else 'file'} is damaged; save the table again, "
            f"with saveRDS(as.data.frame({name or 'x'}), file)"
        ) from error


def _values(node: RObject) -> Any:
    # R stores 1:n in a few bytes, whatever n is.
    limits.check_cells(node.length, what="a vector in the file")
    return node.values()


def _strings(node: RObject | None) -> list[str]:
    return _values(node) if node is not None and node.kind == Kind.CHARACTER else []


def _classes(node: RObject) -> list[str]:
    return _strings(node.attributes.get("class"))


def _shape(node: RObject) -> tuple[int, ...]:
    dim = node.attributes.get("dim")
    return tuple(map(int, _values(dim))) if dim is not None else ()


def _is_frame(node: RObject) -> bool:
    return node.kind == Kind.LIST and "data.frame" in _classes(node)


def _is_table(node: RObject) -> bool:
    """Accept a data frame, a matrix, or a named list of vectors of one length."""
    if node.kind != Kind.LIST:
        return node.kind in _VECTORS and len(_shape(node)) == 2
    if _is_frame(node):
        return True
    plain = all(item.kind in _VECTORS and not _shape(item) for item in node.items)
    lengths = {item.length for item in node.items} if plain else set()
    return len(lengths) == 1 and min(lengths) > 1 and "names" in node.attributes


def _items(node: RObject) -> list[tuple[str, RObject]]:
    names = node.tags or _strings(node.attributes.get("names")) or default_names(len(node.items))
    return list(zip(names, node.items, strict=True))


def _tables(root: RObject) -> Iterator[tuple[str, RObject]]:
    """Find the tables in a workspace or a list, named as R would reach them."""
    pending = [("", root)]
    while pending:
        path, node = pending.pop()
        if _is_table(node):
            yield path, node
        elif node.kind in (Kind.PAIRLIST, Kind.LIST):
            named = [(key or f"[[{i}]]", x) for i, (key, x) in enumerate(_items(node), start=1)]
            pending += [(f"{path}${key}" if path else key, x) for key, x in reversed(named)]


def _extent(table: RObject) -> tuple[int, int]:
    """Return the rows and the columns that a table has once it is flattened."""
    if shape := _shape(table):
        return shape[0], shape[1]
    if (labels := table.attributes.get("row.names")) is None:
        rows = table.items[0].length
    elif labels.kind == Kind.INTEGER and labels.length == 2 and np.isnan(labels.values()[0]):
        rows = abs(int(labels.values()[1]))  # R abbreviates the row names 1..n to c(NA, -n)
    else:
        rows = labels.length
    nested = [item for item in table.items if _is_frame(item) or len(_shape(item)) == 2]
    return rows, len(table.items) + sum(_extent(item)[1] - 1 for item in nested)


def _columns(name: str, node: RObject, rows: int) -> list[Column]:
    """Flatten a table, or one of its columns, which may itself be a table."""
    prefix = f"{name}." if name else ""
    if node.kind == Kind.LIST and (not name or _is_frame(node)):
        items = [(prefix + key or "unnamed", item) for key, item in _items(node)]
        return [column for key, item in items for column in _columns(key, item, rows)]
    shape = _shape(node)
    width = shape[1] if len(shape) == 2 else 1
    if node.kind not in _VECTORS or node.length != rows * width:
        return [Column(name, role="lists or other R objects")]
    cells = _values(node)
    if name and width == 1:
        return [_vector(name, node, cells)]
    labels = node.attributes.get("dimnames")
    names = (_strings(labels.items[1]) if labels else []) or default_names(width)
    return [
        _vector(prefix + label, node, cells[j * rows : (j + 1) * rows])
        for j, label in enumerate(names)
    ]


def _vector(name: str, node: RObject, cells: Any) -> Column:
    if node.kind == Kind.CHARACTER:
        return Column(name, _text(cells))
    classes = _classes(node)
    numbers = _numbers(cells, is_int64="integer64" in classes)
    if "factor" in classes or node.kind == Kind.LOGICAL:
        is_factor = "factor" in classes
        levels = _strings(node.attributes.get("levels")) if is_factor else ["FALSE", "TRUE"]
        codes = np.nan_to_num(numbers + (not is_factor)).astype(int)
        text = _text(["", *levels])
        size = int(pc.binary_length(text).to_numpy()[codes].sum())
        limits.check_file_size(size, what="the unpacked text")
        return Column(name, text.take(codes), role="categories" if is_factor else None)
    if "Date" in classes or "POSIXct" in classes:
        return Column(name, _text(_iso(numbers, is_date="Date" in classes)), role=roles.DATES)
    return Column(name, numbers=numbers)


def _iso(numbers: Floats, *, is_date: bool) -> list[str]:
    """Write days or seconds from 1970 as ISO text. A number that is no date stays a number."""
    scale = _DAY if is_date else 1
    valid = (numbers >= _EARLIEST / scale) & (numbers < _LATEST / scale)
    microseconds = np.round(np.where(valid, numbers, 0) * scale * 1e6).astype(np.int64)
    unit: Any = "D" if is_date else "us" if (microseconds % 10**6).any() else "s"
    times = microseconds.astype("datetime64[us]")
    text = np.datetime_as_string(times, unit, "naive" if is_date else "UTC").tolist()
    for row in np.flatnonzero(~valid):
        text[row] = f"{numbers[row]:.15g}" if np.isfinite(numbers[row]) else ""
    return text


def _numbers(cells: Floats, *, is_int64: bool) -> Floats:
    if is_int64:  # bit64 keeps its integers in the bits of doubles
        whole = cells.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    # R's NA is a signalling NaN, at which NumPy's arithmetic would warn.
    return np.where(np.isnan(cells), np.nan, cells)


def _text(cells: list[str]) -> pa.Array:
    return pc.utf8_trim(pa.array(cells, pa.large_string()), PADDING)
