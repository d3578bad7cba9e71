"""Long tables, which have a row for each site or variable at each time."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from gmcop import limits
from gmcop._types import Integers
from gmcop.data import roles
from gmcop.reading.grid import tidy_name
from gmcop.reading.variables import Variables

# Fewer repeated times than this share are overlaps or slips, unless a column is named for sites.
_MANY_REPEATS = 0.25
_FEW_LEFT = 0.02
_SPARSEST, _SHORTEST = 0.05, 3
_KEY_NAME = re.compile(
    r"(.* )?(param|parameter|variable|element|pollutant|species|series|ticker|symbol)( .*)?"
)
_UNIT_NAME = re.compile(r"(.* )?units?( .*)?")


class Series(NamedTuple):
    """The rows of one site or variable."""

    label: str
    rows: Integers
    unit: str


def find_keys(variables: Variables, times: pd.DatetimeIndex, used: list[int]) -> list[int]:
    """Return the fewest columns of labels that tell apart the rows that share a time."""
    groups = pd.factorize(times)[0]
    dated = groups >= 0
    clashes = first_clashes = _repeats(groups[dated])
    if not clashes:
        return []
    is_common = clashes >= _MANY_REPEATS * dated.sum()
    labels = {
        j: codes
        for j in range(len(variables.names))
        if j not in used
        and _may_be_key(variables, j)
        and (is_common or _is_named_key(variables, j))
        if 0
        < (codes := _codes(variables, j)[dated]).max()
        < min(len(codes) / 3, limits.MAX_COLUMNS)
    }
    keys: list[int] = []
    groups = groups[dated]
    while labels and clashes > _FEW_LEFT * first_clashes:
        splits = {
            j: pd.factorize(groups * limits.MAX_COLUMNS + own)[0] for j, own in labels.items()
        }
        best = min(splits, key=lambda j: (_repeats(splits[j]), *_plainness(variables, j)))
        if (left := _repeats(splits[best])) > 0.9 * clashes:
            break
        keys, groups, clashes = [*keys, best], splits[best], left
        del labels[best]
    if not keys or clashes > 0.5 * first_clashes:
        keys = _numbered_key(variables, times, used) if is_common else []
    if not keys:
        return []
    # The labels of a survey also tell its rows apart, but make no series.
    series = pd.DataFrame({j: _codes(variables, j) for j in keys}).value_counts()
    filled = len(groups) / max(len(series) * times.nunique(), 1)
    if filled < _SPARSEST or series.median() < _SHORTEST:
        return []
    return sorted(keys, key=lambda j: (not roles.is_site_name(variables.names[j]), j))


def _numbered_key(variables: Variables, times: pd.DatetimeIndex, used: list[int]) -> list[int]:
    """Return a column of whole numbers, such as depths, if it alone tells every row apart."""
    for j in range(len(variables.names)):
        values = (
            None if j in used or variables.table.columns[j].role else variables.plain_numbers(j)
        )
        if values is None or (values % 1 != 0).any():
            continue
        is_few = len(np.unique(values)) <= 2 * times.value_counts().max()
        if is_few and not pd.MultiIndex.from_arrays([times, values]).has_duplicates:
            return [j]
    return []


def series_of(variables: Variables, keys: list[int]) -> list[Series]:
    """Return the rows that each combination of the keys labels, in the order of the file."""
    labels = pd.DataFrame({j: _tidy_labels(variables, j).to_pandas() for j in keys})
    rows = labels.groupby(keys, sort=False).indices
    limits.check_shape(1, len(rows), what="the table, with a column for each label,")
    names = [roles.words_of(name) for name in variables.names]
    units = [
        j for j, name in enumerate(names) if _UNIT_NAME.fullmatch(name) and j in variables.scans
    ]
    found = []
    for key, own in sorted(rows.items(), key=lambda item: item[1][0]):
        parts = zip(keys, key if isinstance(key, tuple) else (key,), strict=True)
        words = (_worded(variables.names[j], part, len(keys) > 1) for j, part in parts)
        unit = variables.labels(units[0]).take(own).unique().to_pylist() if units else []
        found.append(Series(" ".join(words), own, unit[0] if len(unit) == 1 else ""))
    return found


def site_of(variables: Variables) -> tuple[str, list[str]]:
    """Return the column that names the site of each row, and the sites in it."""
    named = [j for j, name in enumerate(variables.names) if roles.is_site_name(name)]
    for j in sorted(
        filter(lambda j: _may_be_key(variables, j), named), key=lambda j: _plainness(variables, j)
    ):
        if sites := [site for site in variables.labels(j).unique().to_pylist() if site]:
            return variables.names[j], sites
    return "", []


def _tidy_labels(variables: Variables, j: int) -> pa.Array:
    coded = variables.labels(j).dictionary_encode()
    return pa.array(map(tidy_name, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)


def _worded(name: str, label: str, among_others: bool) -> str:
    """Give a label that would say nothing by itself the name of its column."""
    if not label:
        return f"no {name}"
    return f"{name} {label}" if label.isdecimal() and len(label) < 3 + among_others else label


def _repeats(groups: Integers) -> int:
    return len(groups) - len(pd.unique(groups))


def _codes(variables: Variables, j: int) -> Integers:
    return np.asarray(variables.labels(j).dictionary_encode().indices, dtype=np.int64)


def _is_named_key(variables: Variables, j: int) -> bool:
    name = variables.names[j]
    return roles.is_site_name(name) or bool(_KEY_NAME.fullmatch(roles.words_of(name)))


def _may_be_key(variables: Variables, j: int) -> bool:
    column, scanned = variables.table.columns[j], variables.scans.get(j)
    if column.role in (roles.FLAGS, roles.DATES) or (scanned is None and column.numbers is None):
        return False
    if roles.is_flag_name(variables.headings, j, dated=not _is_named_key(variables, j)):
        return False
    if scanned is not None and j not in variables.numeric:
        return not scanned.is_dates()
    is_named = roles.is_label_name(column.name) or _is_named_key(variables, j)
    values = variables.plain_numbers(j) if is_named or column.role else None
    return values is not None and not np.nan_to_num(values % 1).any()


def _plainness(variables: Variables, j: int) -> tuple[bool, bool, bool, bool, int]:
    """Rank columns that split the rows alike: names before codes, and anything before units."""
    words = roles.words_of(variables.names[j])
    is_code = j in variables.numeric or j not in variables.scans
    is_unit = bool(_UNIT_NAME.fullmatch(words))
    return is_unit, "name" not in words.split(), not _is_named_key(variables, j), is_code, j
