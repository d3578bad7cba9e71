"""Numbers that may be no measurements: codes for a missing value, and rows of totals."""

import numpy as np

from gmcop._types import Booleans, Floats

_NINES = [10.0**digits - less for digits in range(2, 10) for less in (1, 0.1, 0.01)]
_INTEGER_LIMITS = [-32768, -32767, 32767, 65535, -2147483648, 2147483647]
_OTHER_CODES = [-9, -9.9, -9.99, -999.25, -888, -8888, -7777]
CODES = np.concatenate([_NINES, np.negative(_NINES), _INTEGER_LIMITS, _OTHER_CODES])
CODES = np.union1d(CODES, CODES.astype(np.float32))
# Fill values of single-precision formats, such as NetCDF's 9.97e36, lie beyond this.
HUGE = 1e20
# A subtotal is looked for after up to a year of days.
_LONGEST_PART = 400


def suspect_codes(values: Floats) -> dict[float, int]:
    """Count the values such as -999 that stand apart from their column or recur too often."""
    values = values[np.isfinite(values)]
    size = np.abs(values)
    suspect, huge = size >= np.abs(CODES).min(), size >= HUGE
    candidates = values[suspect]
    suspect[suspect] = CODES.take(CODES.searchsorted(candidates), mode="clip") == candidates
    if len(np.unique(values[huge])) <= 2:  # more are measurements on a huge scale
        suspect |= huge
    if not suspect.any() or suspect.all():
        return {}
    rest, repeats = np.unique(values[~suspect], return_counts=True)
    found = {}
    for code, count in zip(*np.unique(values[suspect], return_counts=True), strict=True):
        gap, spread = max(rest[0] - code, code - rest[-1]), rest[-1] - rest[0]
        if abs(code) >= HUGE:
            stands_apart = gap > 1e6 * max(spread, abs(rest[-1]))
        elif count == 1:
            stands_apart = (gap > 3 * spread and abs(code) > 10) or code < -99 < 0 <= rest[0]
        else:
            stands_apart = gap > spread / 2 or (code < -10 and rest[0] >= 0)
        recurs = count >= 3 and count > 2 * repeats.max() and abs(code) > 10
        # Pressures near 1000 hPa have 999 as their lowest value now and then.
        clear = gap > 0 and abs(code) >= 999 and (code < 0 or gap > spread / 20)
        if stands_apart or recurs or (count > 1 and clear):
            found[int(code) if code == int(code) and abs(code) < HUGE else float(code)] = int(count)
    return found


def describe_codes(found: dict[str, dict[float, int]]) -> str:
    """Say which columns have which suspect codes, in a sentence without its end."""
    parts = [
        f"{name!r} has {code} in {count:,} row{'s' * (count > 1)}"
        for name, codes in found.items()
        for code, count in codes.items()
    ]
    looks = "looks like a code" if len(parts) == 1 else "look like codes"
    return f"Column {'; '.join(parts)}, which {looks} for a missing value"


def total_rows(columns: list[Floats]) -> list[int]:
    """Find the rows that add up those above them.

    A total is high in every column at once, so it would pass for the most extreme event of all.
    """
    rows: list[int] = []
    needed, start, last = max(2, len(columns) / 2), 0, len(columns[0]) - 1
    while (found := np.flatnonzero(sum(_is_subtotal(c[start:]) for c in columns) >= needed)).size:
        rows.append(start + int(found[0]))
        start = rows[-1] + 1
    if last > 2 and last not in rows:
        sums = np.array([np.nansum(np.delete(c[:last], rows)) for c in columns])
        if _is_close(np.array([c[last] for c in columns]), sums).sum() >= needed:
            rows.append(last)
    return rows


def _is_close(value: Floats, total: Floats) -> Booleans:
    return np.abs(value - total) < 1e-5 * np.abs(value)


def _is_subtotal(column: Floats) -> Booleans:
    """Mark the values that are the sum of all before them, and too large to be so by chance."""
    values = np.nan_to_num(column[:_LONGEST_PART])
    before = np.concatenate([[0.0], values])[:-1]
    stands_out = np.abs(values) > 2.5 * np.maximum.accumulate(np.abs(before))
    return _is_close(values, before.cumsum()) & stands_out & (np.arange(len(values)) > 4)
