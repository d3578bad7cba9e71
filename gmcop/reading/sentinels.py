"""Codes for a missing value: those that the user declares, and those that only look like one."""

import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from gmcop._types import Floats
from gmcop.data.columns import resolve_columns
from gmcop.reading import cells
from gmcop.reading.options import Notes, counted, option

_NINES = [10.0**digits - less for digits in range(2, 10) for less in (1, 0.1, 0.01)]
_INTEGER_LIMITS = [-32768, -32767, 32767, 65535, -2147483648, 2147483647]
_OTHER_CODES = [-9, -9.9, -9.99, -999.25, -888, -8888, -7777]
_CODES = np.concatenate([_NINES, np.negative(_NINES), _INTEGER_LIMITS, _OTHER_CODES])
_CODES = np.union1d(_CODES, _CODES.astype(np.float32))
# Fill values of single-precision formats, such as NetCDF's 9.97e36, lie beyond this.
_HUGE = 1e20


def declared_codes(na: Any, names: list[str]) -> list[list[str]]:
    """Return, for each column, the texts that ``na`` declares missing."""
    if not isinstance(na, Mapping):
        return [_texts(na)] * len(names)
    codes: list[list[str]] = [[] for _ in names]
    for key, value in na.items():
        codes[resolve_columns(names, key)[0]] = _texts(value)
    return codes


def blank_codes(values: Floats, codes: list[str]) -> Floats:
    """Set to NaN the values equal to a code, so that -999 also declares -999.0."""
    spelt = (cells.respelt(code).replace(",", ".") for code in codes)
    numbers = np.array([float(code) for code in spelt if re.fullmatch(cells.PLAIN, code)])
    # A file of single-precision numbers holds -999.9 only roughly.
    single = numbers[
        (np.abs(numbers) < 3e38) & ((numbers != np.rint(numbers)) | (np.abs(numbers) > _HUGE))
    ]
    codes_held = np.concatenate([numbers, single.astype(np.float32)])
    return np.where(np.isin(values, codes_held), np.nan, values) if len(numbers) else values


def note_sentinels(name: str, values: Floats, notes: Notes) -> None:
    """Warn of values such as -999 that stand apart from the column or recur too often."""
    values = values[np.isfinite(values)]
    size = np.abs(values)
    suspect, huge = size >= np.abs(_CODES).min(), size >= _HUGE
    candidates = values[suspect]
    suspect[suspect] = _CODES.take(_CODES.searchsorted(candidates), mode="clip") == candidates
    if len(np.unique(values[huge])) <= 2:  # more are measurements on a huge scale
        suspect |= huge
    if not suspect.any() or suspect.all():
        return
    rest, repeats = np.unique(values[~suspect], return_counts=True)
    for code, count in zip(*np.unique(values[suspect], return_counts=True), strict=True):
        gap, spread = max(rest[0] - code, code - rest[-1]), rest[-1] - rest[0]
        if abs(code) >= _HUGE:
            stands_apart = gap > 1e6 * max(spread, abs(rest[-1]))
        elif count == 1:
            stands_apart = (gap > 3 * spread and abs(code) > 10) or code < -99 < 0 <= rest[0]
        else:
            stands_apart = gap > spread / 2 or (code < -10 and rest[0] >= 0)
        recurs = count >= 3 and count > 2 * repeats.max() and abs(code) > 10
        if stands_apart or recurs or (count > 1 and gap > 0 and abs(code) >= 999):
            number = int(code) if code == int(code) and abs(code) < _HUGE else float(code)
            notes.add(
                f"Column {name!r} has {number} in {counted(count, 'row')}, which looks like a "
                "code for a missing value but was read as a number; declare it with "
                f"{option('na', number)}.",
                doubtful=True,
            )


def _texts(na: Any) -> list[str]:
    if na is None:
        return []
    codes = list(na) if isinstance(na, Iterable) and not isinstance(na, str) else [na]
    for code in codes:
        if isinstance(code, bool) or not isinstance(code, str | Real):
            raise TypeError(f"{option('na')} takes numbers and texts, not {code!r}")
    return [str(code).strip() for code in codes]
