"""Column names: defaults, and finding the columns that a caller means."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence
from numbers import Integral

ColumnKey = str | int


def default_names(d: int) -> tuple[str, ...]:
    """Return the names of ``d`` unnamed columns: x1, x2, ..."""
    return tuple(f"x{j + 1}" for j in range(d))


def name_of(label: object) -> str:
    """Return the name of the column with this pandas label; a MultiIndex's levels are joined."""
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


def listed(names: Iterable[object], *, most: int = 12) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def resolve_columns(
    names: Sequence[str], wanted: ColumnKey | Iterable[ColumnKey] | None
) -> list[int]:
    """Return the positions of the wanted columns, in the order asked for.

    Parameters
    ----------
    names : sequence of str
        The names of all columns.
    wanted : str, int, iterable of these, or None
        Names, or positions from 0 (negative ones count from the end). None means all. A name
        with no exact match may differ in case and spacing, if that leaves one candidate.
    """
    if wanted is None:
        return list(range(len(names)))
    keys = (
        list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    )
    if not keys:
        raise ValueError(f"no column was asked for; choose from {listed(names)}")
    positions: list[int] = []
    for key in keys:
        position = find_name(names, key) if isinstance(key, str) else _position(names, key)
        if position in positions:
            raise ValueError(f"column {names[position]!r} is asked for twice; give it once")
        positions.append(position)
    # A set's own order changes from one run to the next.
    return sorted(positions) if isinstance(wanted, set | frozenset) else positions


def find_name(names: Sequence[str], name: str, *, kind: str = "column") -> int:
    """Return the position of ``name``, forgiving case and spacing, or suggest near names."""
    name = str(name)
    matches = [j for j, other in enumerate(names) if other == name]
    if not matches:
        matches = [j for j, other in enumerate(names) if _folded(other) == _folded(name)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        candidates = listed(names[j] for j in matches)
        raise ValueError(f"{kind} {name!r} could be any of {candidates}; spell it exactly")
    by_folded = {_folded(other): other for other in names}
    near = difflib.get_close_matches(_folded(name), by_folded)
    near += [key for key in by_folded if key.startswith(_folded(name) + " ") and key not in near]
    hint = f" (did you mean {' or '.join(repr(by_folded[n]) for n in near)}?)" if near else ""
    raise ValueError(f"there is no {kind} {name!r}{hint}; the {kind}s are {listed(names)}")


def is_among(key: object, names: Iterable[str]) -> bool:
    """Tell whether a key is one of some names, forgiving case and spacing."""
    return isinstance(key, str) and _folded(key) in map(_folded, names)


def _position(names: Sequence[str], key: object) -> int:
    if isinstance(key, bool) or not isinstance(key, Integral):
        raise TypeError(f"a column is given by its name or its position, not by {key!r}")
    if not -len(names) <= int(key) < len(names):
        hint = f", and the column labelled {key} is '{key}', in quotes" if str(key) in names else ""
        raise ValueError(
            f"there is no column at position {key}; positions run from 0 to {len(names) - 1}{hint}"
        )
    return int(key) % len(names)


def _folded(name: str) -> str:
    # NFKC also equates a subscript 2 with 2, and the micro sign with mu.
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
