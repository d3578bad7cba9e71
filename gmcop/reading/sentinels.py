"""Codes for a missing value: those that the user declares, and those that only look like one."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from gmcop._types import Floats
from gmcop.data import suspects
from gmcop.data.columns import ColumnKey, listed
from gmcop.exceptions import DataError
from gmcop.reading import cells
from gmcop.reading.grid import RawTable
from gmcop.reading.numbers import Scan
from gmcop.reading.options import Notes, counted, option

_MOST_WORDS = 12
Codes = dict[str, list[Any]]  # by column


def declared(na: Any) -> Iterator[tuple[ColumnKey | None, str]]:
    """Yield each code that ``na`` gives, with its column, or with None if it is for all."""
    if isinstance(na, Mapping):
        yield from ((key, code) for key, own in na.items() for _, code in declared(own))
    elif isinstance(na, Iterable) and not isinstance(na, str):
        yield from (pair for entry in na for pair in declared(entry))
    elif isinstance(na, bool) or not isinstance(na, str | Real | None):
        raise TypeError(f"{option('na')} takes numbers and texts, not {na!r}")
    elif isinstance(na, str) and (named := re.fullmatch("(.*[^<>=])=(.+)", na)):
        yield named[1].strip(), named[2].strip()
    elif na is not None:
        yield None, str(na).strip()


def blank_codes(values: Floats, codes: Iterable[str]) -> Floats:
    """Set to NaN the values equal to a code, so that -999 also declares -999.0."""
    numbers = _as_numbers(codes)
    # A file of single-precision numbers holds -999.9 only roughly.
    is_rough = (numbers != np.rint(numbers)) | (np.abs(numbers) > suspects.HUGE)
    single = numbers[(np.abs(numbers) < 3e38) & is_rough]
    codes_held = np.concatenate([numbers, single.astype(np.float32)])
    return np.where(np.isin(values, codes_held), np.nan, values) if len(numbers) else values


def note_overreach(unblanked: Mapping[str, Floats], for_all: list[str], notes: Notes) -> None:
    """Warn where a code given for every column takes what seem to be real values from one."""
    codes = [c for c in _as_numbers(for_all) if c in suspects.CODES]
    coded: Codes = {}
    lost = []
    for name, values in unblanked.items() if codes else ():
        rest = values[np.isfinite(values) & ~np.isin(values, codes)]
        for code in codes:
            count, shown_code = int((values == code).sum()), int(code) if code % 1 == 0 else code
            is_inside = len(rest) and rest.min() < code < rest.max()
            if count and is_inside and code not in suspects.suspect_codes(values):
                lost.append(f"{shown_code} in {counted(count, 'row')} of {name!r}")
            elif count:
                coded.setdefault(name, []).append(shown_code)
    if lost:
        advice = f"set {option('na', coded)} instead" if coded else "leave out that code"
        notes.add(
            f"Read as missing: {'; '.join(lost)}, where such values lie among the others. If they "
            f"are real, {advice}.",
            doubtful=True,
        )


def report_unknown(
    found: Mapping[str, Floats], scans: list[Scan], table: RawTable, given: Codes, notes: Notes
) -> None:
    """Refuse the words among numbers, or warn of numbers such as -999: all in one message.

    The advice repeats the codes already ``given``, so that it can replace them.
    """
    odd = {name: codes for name, v in found.items() if (codes := suspects.suspect_codes(v))}
    wordy = [scanned for scanned in scans if scanned.words.any()]
    if not (odd or wordy):
        return
    words = {s.column.name: Counter(s.original.filter(s.words).to_pylist()) for s in wordy}
    unknown = {
        name: [*list(words.get(name, ()))[:_MOST_WORDS], *odd.get(name, ())] for name in found
    }
    advice = _advice({name: codes for name, codes in unknown.items() if codes}, found, given)
    if not wordy:
        it = "it" if len(set().union(*odd.values())) == 1 else "them"
        notes.add(
            f"{suspects.describe_codes(odd)}. Such values were read as numbers; declare {it} with "
            f"{advice}.",
            doubtful=True,
        )
        return
    row, cell = wordy[0].cell(wordy[0].words)
    message = f"{table.place(row)}, column {wordy[0].column.name!r}: {cell} is not a number"
    if (total := sum(own.total() for own in words.values())) > 1:
        places = (f"{listed(w[:60] for w in own)} in {name!r}" for name, own in words.items())
        message += f" ({total:,} cells in all: {'; '.join(places)})"
    if odd:
        message += f". {suspects.describe_codes(odd)}"
    faint = [w for own in words.values() for w in own if re.fullmatch(f"T|{cells.NON_DETECT}", w)]
    if faint:
        raise DataError(
            f"{message}. If {faint[0]!r} means too small to measure, replace it with a bound such "
            f"as <0.1 and set {option('censored', 'interval')} or {option('censored', 'half')}; "
            f"use {advice} only if nothing was measured, as it would drop the lowest values"
        )
    it = "it" if total == 1 and not odd else "them"
    raise DataError(
        f"{message}; correct {it}, declare {it} missing with {advice}, or choose other columns "
        f"with {option('columns')}"
    )


def _advice(unknown: Codes, found: Mapping[str, Floats], given: Codes) -> str:
    """Spell ``na``: for every column if that takes no real value, and otherwise for each."""
    codes = list(dict.fromkeys(code for own in unknown.values() for code in own))
    numbers = [code for code in codes if not isinstance(code, str)]
    takes_real = any(
        code > 0 and (values == code).any() and code not in unknown.get(name, ())
        for name, values in found.items()
        for code in numbers
    )
    lists = list(given.values())
    if not takes_real and all(own == lists[0] for own in lists):
        codes = [*lists[0], *codes]
        # A shell's 999,99 would be one number with a decimal comma.
        if len(codes) > 2 or not re.fullmatch(r".*[0-9],[0-9]{1,2}", ",".join(map(str, codes))):
            return option("na", codes if len(codes) > 1 else codes[0])
    each = {name: [*given.get(name, ()), *unknown.get(name, ())] for name in found}
    return option("na", {name: own for name, own in each.items() if own})


def _as_numbers(codes: Iterable[str]) -> Floats:
    spelt = (cells.respelt(code).replace(",", ".") for code in codes)
    return np.array([float(code) for code in spelt if re.fullmatch(cells.PLAIN, code)])
