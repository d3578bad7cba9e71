"""Parquet files, through Arrow."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gmcop import limits
from gmcop.exceptions import DataError
from gmcop.reading import roles
from gmcop.reading.grid import PADDING, Column, RawTable
from gmcop.reading.source import Source


def read_parquet(source: Source) -> RawTable:
    """Return the columns of a Parquet file, whose footer is held against the limits first."""
    try:
        return _read(source)
    except DataError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise DataError(
            f"the Parquet file is damaged or cut short ({str(error).strip()}); get a new copy"
        ) from error


def _read(source: Source) -> RawTable:
    with source.unpacked().open() as file:
        metadata = pq.read_metadata(file)
        limits.check_shape(metadata.num_rows, metadata.num_columns, what="the file")
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        limits.check_file_size(sum(g.total_byte_size for g in groups), what="the unpacked file")
        schema = metadata.schema.to_arrow_schema()
        flat = [field.name for field in schema if not _is_opaque(field.type)]
        # Repeated text stays coded until its full size is known.
        coded = [field.name for field in schema if _is_text(field.type)]
        reader = pq.ParquetFile(file, metadata=metadata, read_dictionary=coded)
        table = reader.read(columns=list(dict.fromkeys(flat)), use_threads=False)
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
    role = None
    if pa.types.is_temporal(data.type):
        role = roles.DATES
        if pa.types.is_timestamp(data.type):
            data = data.cast(pa.timestamp(data.type.unit))  # needs no time-zone database
    elif pa.types.is_dictionary(stored_as):
        role = "categories"
    text = data.cast(pa.large_string()).fill_null("").combine_chunks()
    return Column(name, pc.utf8_trim(text, PADDING), role=role)
