"""Telling measurements from the numbers that label a row: dates, counters and codes."""

import re

import numpy as np

from gmcop._types import Floats

ROW_NAMES, IDENTIFIERS, DATES = "row names", "identifiers", "dates or times"

_ROW_NAME = re.compile(r"|unnamed 0( 1)?|row ?names?|row|index|level 0|1|x|v1|obs|n|no|nr|num|t")
_IDENTIFIER = re.compile(
    r"(.* )?(id|ids|uid|uuid|code|key|zip|postcode|identifier)|id .*|row ?names?"
    r"|(station|site|gauge|sensor|sample|subject|patient|record|case|serial|row|policy|claim)"
    r" ?(id|no|nr|number)|station|site|subject"
)
_CLOCK = re.compile(r"(.* )?(date|datetime|timestamp|datum|fecha)( .*)?|time|zeit|epoch|period")
_CALENDAR = {
    "year|yr|yyyy|jahr|année|annee|año|water year|season": (1000, 2200),
    "yy|yr": (0, 99),
    "month|mon|mo|monat|mois|mes|quarter|season": (1, 12),
    "week|woche": (0, 53),
    "day|dd|dy|tag|jour|día|dia|doy|yday|jday|day of year|julian day|weekday|dow": (0, 366),
    "hour|hr|hh|stunde|heure|hora": (0, 24),
    "minute": (0, 59),
}
# Fewer values than this may count upwards by chance.
_CONVINCING_RUN = 8


def words_of(name: str) -> str:
    """Split a name such as stationID or Station_id into lower-case words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced)).lower()


def is_label_name(name: str) -> bool:
    """Tell whether a name announces identifiers or dates, whatever the cells hold."""
    return bool(_IDENTIFIER.fullmatch(words_of(name)) or _CLOCK.fullmatch(words_of(name)))


def label_role(name: str, values: Floats, *, first: bool) -> str | None:
    """Say what a numeric column holds, if that is not measurements.

    A name alone never decides: NO is a gas, and a time may be a duration.
    """
    values = values[np.isfinite(values)]
    if len(values) == 0:
        return None
    words, steps = words_of(name), np.diff(values)
    whole = bool((values == np.rint(values)).all())
    counts = whole and len(values) > 1 and bool((steps == 1).all())
    if first and whole and _ROW_NAME.fullmatch(words):
        unnamed = words in ("", "unnamed 0") and len(np.unique(values)) == len(values)
        rising = len(values) >= _CONVINCING_RUN and bool((steps > 0).all())
        if unnamed or (counts and len(values) > 3) or (rising and len(words) > 2):
            return ROW_NAMES
    if _is_calendar(words, values, whole):
        return DATES
    if whole and _IDENTIFIER.fullmatch(words):
        return IDENTIFIERS
    if whole and len(values) >= _CONVINCING_RUN and (counts or (steps == -1).all()):
        return IDENTIFIERS
    return None


def _is_calendar(words: str, values: Floats, whole: bool) -> bool:
    low, high, steps = values.min(), values.max(), np.diff(values)
    ordered = len(values) > 3 and bool((steps >= 0).all() or (steps <= 0).all())
    for pattern, (least, most) in _CALENDAR.items():
        if re.fullmatch(pattern, words) and (ordered or (whole and least <= low and high <= most)):
            return True
    if _CLOCK.fullmatch(words) and (ordered or (whole and words not in ("time", "zeit", "period"))):
        return True
    if words == "time" and whole and high <= 2400 and (values % 100 == 0).all():
        return True
    if not whole or len(values) < _CONVINCING_RUN:
        return False
    is_unix_time = ordered and any(1e8 * unit < low < high < 4e9 * unit for unit in (1, 1e3))
    return is_unix_time or any(
        _is_packed_date(values // 10**extra) for extra in (0, 2, 4, 6) if high > 1e7
    )


def _is_packed_date(values: Floats) -> bool:
    """Tell whether all values read as YYYYMMDD."""
    if values.min() < 18000101 or values.max() > 22001231:
        return False
    month, day = values // 100 % 100, values % 100
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())
