"""GHCN-Daily's .dly files, which have a line of fixed width for each month of each element."""

import numpy as np
import pyarrow as pa

from gmcop import limits
from gmcop.exceptions import DataError
from gmcop.reading.grid import Column, RawTable
from gmcop.reading.source import Source

_DAY = [("value", "S5"), ("M_FLAG", "S1"), ("Q_FLAG", "S1"), ("S_FLAG", "S1")]
_LINE = np.dtype([("ID", "S11"), ("month", "S6"), ("ELEMENT", "S4"), ("days", _DAY, 31)])


def read_dly(source: Source) -> RawTable:
    """Return a row for each day and element that has a value, as the agency's CSV files do."""
    lines = b"".join(source.chunks()).rstrip().splitlines()
    limits.check_cells(len(lines) * 31 * 5, what="the file")
    widths = np.array([len(line.rstrip()) for line in lines])
    if (wrong := (widths < _LINE.itemsize - 3) | (widths > _LINE.itemsize)).any():
        raise DataError(
            f"line {wrong.argmax() + 1} does not have the {_LINE.itemsize} characters of a "
            "GHCN-Daily record; get a new copy"
        )
    records = np.array([line.ljust(_LINE.itemsize) for line in lines], f"S{_LINE.itemsize}")
    records = records.view(_LINE)
    rows, days = np.nonzero(records["days"]["value"] != b"-9999")
    parts = {
        "ID": records["ID"][rows],
        "DATE": np.char.add(records["month"][rows], np.char.zfill((days + 1).astype("S2"), 2)),
        "ELEMENT": records["ELEMENT"][rows],
        "DATA_VALUE": records["days"]["value"][rows, days],
        "Q_FLAG": records["days"]["Q_FLAG"][rows, days],
    }
    texts = {name: np.char.decode(np.char.strip(part), "latin-1") for name, part in parts.items()}
    columns = [Column(name, pa.array(text, pa.large_string())) for name, text in texts.items()]
    return RawTable(columns, rows + 1, "line")
