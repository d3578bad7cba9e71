"""NetCDF files, through xarray."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gmcop.data import roles
from gmcop.data.containers import from_xarray
from gmcop.exceptions import DataError
from gmcop.reading.grid import Column, RawTable
from gmcop.reading.options import Notes
from gmcop.reading.source import Source


def read_netcdf(source: Source, notes: Notes) -> RawTable:
    """Return a row for each time, and a column for each variable at each place."""
    try:
        import netCDF4
        import xarray as xr
    except ImportError as error:
        raise DataError(
            "the file is NetCDF, which needs xarray and netCDF4: pip install 'gmcop[netcdf]'"
        ) from error

    content = source.unpacked().content
    where: dict[str, Any] = {"filename": content if isinstance(content, Path) else "memory"}
    try:
        file = netCDF4.Dataset(**where, memory=None if isinstance(content, Path) else content)
        with file:
            dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False)
            flags = [name for name, own in dataset.items() if "flag_meanings" in own.attrs]
            frame = from_xarray(dataset.drop_vars(flags))
    except DataError:
        raise
    except (OSError, RuntimeError, ValueError, OverflowError) as error:
        raise DataError(
            f"the file cannot be read as NetCDF ({error}); get a new copy, or save it as CSV"
        ) from error
    notes.left_out |= dict.fromkeys(map(str, flags), roles.FLAGS)
    units = frame.attrs["units"]
    columns = [_column(str(name), values, units.get(name, "")) for name, values in frame.items()]
    if isinstance(frame.index, pd.DatetimeIndex):
        # Times stored as fractions of a day come out a few microseconds from the second.
        columns.insert(0, _column(str(frame.index.name), frame.index.round("ms").to_series(), ""))
    return RawTable(columns, np.arange(1, len(frame) + 1), is_utc=True)


def _column(name: str, values: pd.Series, unit: str) -> Column:
    if values.dtype.kind in "fiu":
        return Column(name, numbers=values.to_numpy(dtype=float), unit=unit)
    if values.dtype.kind == "M":
        text = pa.array(values.dt.as_unit("ms")).cast(pa.large_string())
        return Column(name, text.fill_null(""), role=roles.DATES)
    return Column(name, role="text or other values")
