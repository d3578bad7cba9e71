"""Parquet files, through Arrow."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gmcop import limits
from gmcop.data import roles
from gmcop.exceptions import DataError
from gmcop.reading.grid import PADDING, Column, RawTable
from gmcop.reading.source import Source

_UNSUPPORTED = re.compile(r"(?i)not (yet )?(implemented|supported)|unsupported|encrypt")
# Arrow cannot keep these coded, and the second stores a repeated text in no space at all.
_DELTA_TEXT = {"DELTA_LENGTH_BYTE_ARRAY", "DELTA_BYTE_ARRAY"}
_DELTA_ROWS_AT_ONCE = 512


def read_parquet(source: Source) -> RawTable:
    """Return the columns of a Parquet file, whose footer is held against the limits first."""
    try:
        return _read(source)
    except DataError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        # Arrow reports some of what it lacks as a plain OSError.
        if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(str(error)):
            raise DataError(
                f"the Parquet file uses a feature that Arrow cannot read ({str(error).strip()}); "
                "write it again with the default options, or as CSV"
            ) from error
        raise DataError(
            f"the Parquet file is damaged or cut short ({str(error).strip()}); get a new copy"
        ) from error


def _read(source: Source) -> RawTable:
    with source.unpacked().open() as file:
        metadata = pq.read_metadata(file)
        limits.check_shape(metadata.num_rows, metadata.num_columns, what="the file")
        groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
        limits.check_file_size(sum(g.total_byte_size for g in groups), what="the unpacked file")
        schema = metadata.schema.to_arrow_schema()
        flat = list(dict.fromkeys(field.name for field in schema if not _is_opaque(field.type)))
        chunks = (group.column(j) for group in groups for j in range(group.num_columns))
        delta = {chunk.path_in_schema for chunk in chunks if _DELTA_TEXT & set(chunk.encodings)}
        # Other repeated text stays coded until its full size is known.
        coded = [field.name for field in schema if _is_text(field.type) and field.name not in delta]
        reader = pq.ParquetFile(file, metadata=metadata, read_dictionary=coded)
        table = _read_columns(reader, flat, delta)
    limits.check_file_size(sum(map(_text_bytes, table.columns)), what="the unpacked text")
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    columns = [
        _column(name, data, schema.field(schema.get_all_field_indices(name)[0]).type)
        for name, data in zip(table.column_names, table.columns, strict=True)
    ]
    for column in columns:
        if column.name in index:
            column.role = column.role or roles.ROW_NAMES
    columns += [Column(f.name, role="lists or binary data") for f in schema if _is_opaque(f.type)]
    return RawTable(columns, np.arange(1, metadata.num_rows + 1))


def _read_columns(reader: pq.ParquetFile, names: list[str], delta: set[str]) -> pa.Table:
    """Read the `delta` columns a few rows at a time, to stop once their text passes the limit."""
    gradual = [name for name in names if name in delta]
    if not gradual or not reader.metadata.num_rows:
        return reader.read(names, use_threads=False)
    batches, size = [], 0
    for batch in reader.iter_batches(_DELTA_ROWS_AT_ONCE, columns=gradual, use_threads=False):
        size += batch.nbytes
        limits.check_file_size(size, what="the unpacked text")
        batches.append(batch)
    rest = reader.read([name for name in names if name not in delta], use_threads=False)
    pairs = [
        pair
        for part in (rest, pa.Table.from_batches(batches))
        for pair in zip(part.column_names, part.columns, strict=True)
    ]
    pairs.sort(key=lambda pair: names.index(pair[0]))
    return pa.table([data for _, data in pairs], names=[name for name, _ in pairs])


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def _is_opaque(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return _is_opaque(kind.value_type)
    simple = pa.types.is_temporal(kind) or kind in (pa.bool_(), pa.null())
    return not (simple or _is_number(kind) or _is_text(kind))


def _text_bytes(data: pa.ChunkedArray) -> int:
    if not (pa.types.is_dictionary(data.type) and _is_text(data.type.value_type)):
        return 0
    lengths = (pc.binary_length(chunk.dictionary).take(chunk.indices) for chunk in data.chunks)
    return sum(pc.sum(length).as_py() or 0 for length in lengths)


def _column(name: str, data: pa.ChunkedArray, stored_as: pa.DataType) -> Column:
    if _is_number(data.type):
        return Column(name, numbers=data.cast(pa.float64(), safe=False).to_numpy())
    if pa.types.is_duration(data.type):
        return Column(name, numbers=data.to_numpy() / np.timedelta64(1, "s"), role="durations")
    role, is_utc = None, False
    if pa.types.is_temporal(data.type):
        role = roles.DATES
        if pa.types.is_timestamp(data.type):
            # With a zone, the stored instants are UTC. Dropping it needs no time-zone database.
            is_utc = data.type.tz is not None
            data = data.cast(pa.timestamp(data.type.unit))
    elif pa.types.is_dictionary(stored_as):
        role = "categories"
    text = data.cast(pa.large_string()).combine_chunks()
    if is_utc:
        text = pc.binary_join_element_wise(text, *pa.array(["Z", ""], pa.large_string()))
    return Column(name, pc.utf8_trim(text.fill_null(""), PADDING), role=role)
