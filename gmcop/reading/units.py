"""Recognising units of measurement, which stand where names might."""

import re
from collections.abc import Iterable

from gmcop.data.roles import is_stamp_name

_WORD = (
    r"pp[bmt]v?|[kcmnµμu]?(m|g|l|s|pa|w|wh|v|a|j|hz)[23]?|hpa|mbar|bar|deg ?[cf]?|degrees?|[cfk]"
    r"|in|ft|cfs|cumecs|mph|kn|kt|knots|h|min|days?|years?|usd|eur|gbp|[$€£]|units?|percent|count"
    r"|(kilo|centi|milli)?met(re|er)s?|feet|inch(es)?|celsius|fahrenheit|kelvin|hours?|minutes"
    r"|sec(onds)?|degt|ntu|psu|kts|mb|oktas?|m ?a?od"
)
# Anything that could be a unit, and so also names that carry one, such as "Flow m3/s".
_LIKELY = re.compile(
    rf"[\[({{].*[\])}}]|.*[/%°‰^²³].*|[-–]+|{_WORD}|.*\b[a-z]+-[123]", re.IGNORECASE
)
_POWER = rf"(?:{_WORD}|d|mol|ugm|[%‰]|° ?[cf]?)(?:\^?-?[1-3]|[²³])?"
_CERTAIN = re.compile(
    rf"[\[({{][^\])}}]*[\])}}]|[-–]+|{_POWER}(?:[/ ·.*]+{_POWER})*", re.IGNORECASE
)


def may_be_unit(cell: str) -> bool:
    """Tell whether a cell is a unit, or has one in it."""
    return bool(_LIKELY.fullmatch(cell))


def are_units(cells: Iterable[str]) -> bool:
    """Tell whether most cells are units and nothing else. Single letters may as well be names."""
    row = list(cells)
    filled = [cell for j, cell in enumerate(row) if cell and not is_stamp_name(row, j)]
    found = [cell for cell in filled if len(cell) < 30 and _CERTAIN.fullmatch(cell)]
    telling = any(not re.fullmatch("[A-Za-z][0-9]?", cell) for cell in found)
    return telling and 2 * len(found) > len(filled)


def bare(unit: str) -> str:
    """Return a unit without its brackets, and nothing for a dash."""
    found = re.fullmatch(r"\[(.*)\]|\(([^()]*)\)|[-–]+", unit)
    return (found[1] or found[2] or "") if found else unit
