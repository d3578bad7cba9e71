"""The row labels of a saved fit: any pandas index as plain JSON, and back."""

import contextlib
import datetime as dt
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gmcop._warn import warn
from gmcop.reading.saved.strict_json import Node

_UNITS = ("s", "ms", "us", "ns")
_INTEGERS = tuple(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))
_NUMBERS = (*_INTEGERS, "float32", "float64")
# Labels that JSON lacks are written {"kind": text}. A subclass comes before its base.
_TAGGED: dict[str, tuple[type, Callable[[Any], str], Callable[[str], Any]]] = {
    "float": (float, repr, float),
    "timestamp": (pd.Timestamp, pd.Timestamp.isoformat, pd.Timestamp),
    "datetime": (dt.datetime, dt.datetime.isoformat, dt.datetime.fromisoformat),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": (dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "duration": (dt.timedelta, lambda span: pd.Timedelta(span).isoformat(), pd.Timedelta),
    "decimal": (Decimal, str, Decimal),
    "uuid": (UUID, str, UUID),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
}


def encode_index(index: pd.Index) -> dict[str, Any]:
    """Return an index as JSON. Labels of a type that has no saved form become text, and warn."""
    unknown: set[str] = set()
    encoded = _encode(index, unknown)
    if unknown:
        warn(
            f"row labels with {' or '.join(sorted(unknown))} have no exact saved form, so they "
            "will be read back as text (times in UTC); the fit itself is not affected"
        )
    return encoded


def decode_index(node: Node, length: int) -> pd.Index:
    """Return the index of `length` labels that `encode_index` wrote."""
    index = _DECODERS[node["type"].text(_DECODERS)](node, length)
    return index if isinstance(index, pd.MultiIndex) else index.rename(_label(node["name"]))


def _encode(index: pd.Index, unknown: set[str]) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        levels = [_encode(index.get_level_values(i), unknown) for i in range(index.nlevels)]
        return {"type": "levels", "levels": levels}
    kind, fields = _fields(index, unknown)
    return {"type": kind, "name": _plain(index.name, unknown), **fields}


def _fields(index: pd.Index, unknown: set[str]) -> tuple[str, dict[str, Any]]:
    if isinstance(index, pd.RangeIndex):
        return "range", {"start": index.start, "step": index.step}
    if isinstance(index, pd.DatetimeIndex):
        # Values are in UTC, since a local time can be ambiguous when clocks go back.
        instants = (index if index.tz is None else index.tz_convert(None)).to_numpy()
        stamps = np.datetime_as_string(instants, timezone="naive" if index.tz is None else "UTC")
        fields = {"unit": index.unit, "zone": _zone(index.tz, unknown), "frequency": index.freqstr}
        return "datetime", fields | {"values": _with_nulls(stamps, index)}
    if isinstance(index, pd.TimedeltaIndex):
        fields = {"unit": index.unit, "frequency": index.freqstr}
        return "duration", fields | {"values": _with_nulls(index.to_numpy().view(np.int64), index)}
    if isinstance(index, pd.PeriodIndex):
        return "period", {"frequency": index.freqstr, "values": _with_nulls(index.asi8, index)}
    if isinstance(index, pd.CategoricalIndex):
        fields = {"ordered": bool(index.ordered), "categories": _encode(index.categories, unknown)}
        fields["size"] = len(index.categories)
        return "category", fields | {"codes": _with_nulls(index.codes, index)}
    if isinstance(index, pd.IntervalIndex):
        ends = {"left": _encode(index.left, unknown), "right": _encode(index.right, unknown)}
        return "interval", {"closed": index.closed, **ends}
    dtype = str(index.dtype)
    if dtype in _INTEGERS or (dtype in _NUMBERS and not np.isinf(index).any()):
        return "number", {"dtype": dtype, "values": _with_nulls(index.to_numpy(), index)}
    if index.inferred_type == "string":
        return "text", {"values": _with_nulls(index.to_numpy(), index)}
    return "mixed", {"values": [_plain(label, unknown) for label in index]}


def _with_nulls(values: np.ndarray, index: pd.Index) -> list[Any]:
    cells = values.astype(object)
    cells[index.isna()] = None
    return list(cells.tolist())


def _zone(zone: dt.tzinfo | None, unknown: set[str]) -> str | float | None:
    """Return a time zone's IANA name, or its fixed offset in seconds."""
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if (offset := zone.utcoffset(None)) is None:
        unknown.add("a time zone that has no name")
    return (offset or dt.timedelta()).total_seconds()


def _plain(label: Any, unknown: set[str]) -> Any:
    if isinstance(label, np.datetime64 | np.timedelta64):
        label = pd.Index([label])[0]
    elif isinstance(label, np.generic):
        label = label.item()
    if label is None or label is pd.NA or label is pd.NaT:
        return None
    if isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label)):
        return label
    if isinstance(label, tuple):
        return [_plain(part, unknown) for part in label]
    for tag, (kind, write, _) in _TAGGED.items():
        if isinstance(label, kind):
            return {tag: write(label)}
    unknown.add(f"the type {type(label).__name__}")
    return str(label)


def _label(node: Node) -> Any:
    if isinstance(node.value, list):
        return tuple(map(_label, node.entries()))
    if not isinstance(node.value, dict):
        return node.value
    tag = Node(next(iter(node.value), None), f"the key of {node.place}").text(_TAGGED)
    return _TAGGED[tag][2](node[tag].text())


def _range(node: Node, length: int) -> pd.Index:
    start, step = node["start"].whole(-math.inf), node["step"].whole(-math.inf)
    return pd.RangeIndex(start, start + step * length, step)


def _number(node: Node, length: int) -> pd.Index:
    dtype, values = node["dtype"].text(_NUMBERS), node["values"]
    if dtype not in _INTEGERS:
        return pd.Index(values.floats(length, missing=True), dtype=dtype)
    return pd.Index(np.array(values.plain(int, length), dtype=dtype))


def _datetime(node: Node, length: int) -> pd.Index:
    stamps = [stamp and stamp.removesuffix("Z") for stamp in node["values"].plain(str, length)]
    index = pd.DatetimeIndex(np.array(stamps, dtype=f"datetime64[{node['unit'].text(_UNITS)}]"))
    zone = node["zone"]
    if isinstance(zone.value, str):
        index = index.tz_localize("UTC").tz_convert(ZoneInfo(zone.value).key)
    elif not zone.is_null:
        offset = dt.timedelta(seconds=float(zone.floats()))
        index = index.tz_localize("UTC").tz_convert(dt.timezone(offset))
    return _spaced(index, node["frequency"])


def _duration(node: Node, length: int) -> pd.Index:
    dtype = f"timedelta64[{node['unit'].text(_UNITS)}]"
    spans = np.array(node["values"].plain(int, length), dtype=dtype)
    return _spaced(pd.TimedeltaIndex(spans), node["frequency"])


def _spaced(index: pd.Index, frequency: Node) -> pd.Index:
    # The labels are complete without it, and pandas renames its frequencies now and then.
    if not frequency.is_null:
        with contextlib.suppress(ValueError):
            index.freq = frequency.text()
    return index


def _period(node: Node, length: int) -> pd.Index:
    counts = [pd.NaT.value if each is None else each for each in node["values"].plain(int, length)]
    return pd.PeriodIndex.from_ordinals(counts, freq=node["frequency"].text())


def _category(node: Node, length: int) -> pd.Index:
    categories = decode_index(node["categories"], node["size"].whole())
    codes = [-1 if code is None else code for code in node["codes"].plain(int, length)]
    return pd.Index(pd.Categorical.from_codes(codes, categories, node["ordered"].flag()))


def _interval(node: Node, length: int) -> pd.Index:
    left, right = (decode_index(node[end], length) for end in ("left", "right"))
    return pd.IntervalIndex.from_arrays(left, right, node["closed"].text())


_DECODERS: dict[str, Callable[[Node, int], pd.Index]] = {
    "range": _range,
    "number": _number,
    "text": lambda node, length: pd.Index(node["values"].plain(str, length)),
    "datetime": _datetime,
    "duration": _duration,
    "period": _period,
    "category": _category,
    "interval": _interval,
    "levels": lambda node, length: pd.MultiIndex.from_arrays(
        [decode_index(level, length) for level in node["levels"].entries()]
    ),
    "mixed": lambda node, length: pd.Index(
        [_label(each) for each in node["values"].entries(length)], tupleize_cols=False
    ),
}
