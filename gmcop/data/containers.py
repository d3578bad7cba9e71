"""Other libraries' tables as pandas objects, so that every function reads their names and dates."""

import math
import sys
from typing import Any

import pandas as pd

from gmcop import limits
from gmcop.data.columns import listed, name_of
from gmcop.exceptions import DataError


def in_pandas(data: Any) -> Any:
    """Convert a table of polars, Arrow, xarray or the like, and return anything else as it is."""
    if isinstance(data, pd.DataFrame | pd.Series | pd.Index):
        return data
    # An object of a library that has not been imported cannot exist.
    xarray, polars = sys.modules.get("xarray"), sys.modules.get("polars")
    if xarray is not None and isinstance(data, xarray.Dataset | xarray.DataArray):
        return from_xarray(data)
    if polars is not None and isinstance(data, polars.LazyFrame):
        data = data.collect()
    if hasattr(type(data), "to_pandas"):
        return data.to_pandas()
    if hasattr(type(data), "__arrow_c_stream__"):
        import pyarrow as pa

        return pa.table(data).to_pandas()
    if getattr(getattr(data, "dtype", None), "names", None) and data.ndim == 1:
        return pd.DataFrame(data)  # NumPy's array of records
    return data


def from_xarray(data: Any) -> pd.DataFrame | pd.Series:
    """Return a row for each time, and a column for each variable at each place.

    Without a time coordinate, the rows are the first dimension.
    """
    import xarray as xr

    time = time_coordinate(data)
    if time is not None:
        data = _on_standard_calendar(data.swap_dims({data[time].dims[0]: time}), time)
    if isinstance(data, xr.DataArray):
        rows = time or next(iter(data.dims), None)
        return data.to_pandas() if data.ndim <= 1 else _by_place(data, rows, "")
    rows = time or next((array.dims[0] for array in data.values() if array.ndim), None)
    bounds = {array.attrs.get("bounds") for array in data.coords.values()}
    arrays = {k: array for k, array in data.items() if rows in array.dims and k not in bounds}
    if not arrays:
        raise DataError(f"none of the variables ({listed(data)}) is a series of values")
    limits.check_shape(
        data.sizes[rows], sum(array.size // max(data.sizes[rows], 1) for array in arrays.values())
    )
    parts = {
        name: _by_place(array, rows, str(name), len(arrays) == 1) for name, array in arrays.items()
    }
    table = pd.concat(parts.values(), axis=1)
    table.attrs["units"] = {
        column: str(unit)
        for name, part in parts.items()
        if (unit := arrays[name].attrs.get("units"))
        for column in part
    }
    return table


def time_coordinate(data: Any) -> Any:
    """Return the name of the coordinate of an xarray object that holds its times, if one does."""
    found = [
        name
        for name, values in data.coords.items()
        if values.ndim == 1
        and values.size > 1
        and (values.dtype.kind == "M" or hasattr(values.to_numpy()[0], "calendar"))
    ]
    return min(found, key=lambda name: name not in data.dims, default=None)


def _on_standard_calendar(data: Any, time: Any) -> Any:
    if data[time].dtype.kind == "M":
        return data
    # A climate model's year of 360 or 365 days keeps every day, and leaves some dates empty.
    converted = data.convert_calendar("standard", dim=time, align_on="year", use_cftime=False)
    if converted.sizes[time] < data.sizes[time]:
        raise DataError(
            f"the calendar {data[time].dt.calendar!r} has days that the usual one lacks; leave "
            "them out with xarray's convert_calendar('standard')"
        )
    return converted


def _by_place(array: Any, rows: Any, name: str, alone: bool = True) -> pd.DataFrame:
    """Return a variable's columns, each named for its place along the other dimensions."""
    array = array.squeeze([dim for dim in array.dims if dim != rows and array.sizes[dim] == 1])
    array = array.transpose(rows, ...)
    width = math.prod(array.shape[1:])
    limits.check_shape(
        len(array), width, what=f"{name or 'the array'}, with a column for each place,"
    )
    values, index = array.to_numpy().reshape(len(array), width), array.get_index(rows)
    if array.ndim == 1:
        return pd.DataFrame(values, index, [name or str(array.name or "x1")])
    labelled = any(dim in array.coords for dim in array.dims[1:])
    if not (name or labelled):
        return pd.DataFrame(values, index)
    places = pd.MultiIndex.from_product([_places(array, dim) for dim in array.dims[1:]])
    prefix = () if alone and labelled else (name,)
    return pd.DataFrame(values, index, [name_of((*place, *prefix)) for place in places])


def _places(array: Any, dim: Any) -> list[str]:
    """Return the labels along a dimension, for which a coordinate of names is best."""
    along = [values for values in array.coords.values() if values.dims == (dim,)]
    texts = [values.to_numpy() for values in along if values.dtype.kind in "OSU"]
    labels = texts[0] if texts and dim not in array.coords else array[dim].to_numpy()
    return [label.decode() if isinstance(label, bytes) else str(label) for label in labels]
