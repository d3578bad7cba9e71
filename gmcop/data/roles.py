"""Telling measurements from the numbers that label a row: dates, codes, positions and flags."""

import re

import numpy as np

from gmcop._types import Floats

ROW_NAMES, IDENTIFIERS, DATES = "row names", "identifiers", "dates or times"
POSITIONS, FLAGS, CONSTANT = "positions", "flags or quality codes", "constant"

_ROW_NAME = re.compile(r"|unnamed 0( 1)?|row ?names?|row|index|level 0|1|v1|obs|no|nr|num|record")
_IDENTIFIER = re.compile(
    r"(.* )?(id|ids|uid|uuid|code|key|zip|postcode|identifier)|id .*|row ?names?"
    r"|(station|site|gauge|sensor|sample|subject|patient|record|case|serial|row|policy|claim)"
    r" ?(id|no|nr|number)|station|stn|site|subject|staid|souid|wban|usaf"
)
_SITE = re.compile(
    r"(.* )?(stations?|site|gauge|gage|location|river|buoy|stn|sta|monitor)"
    r" ?(id|no|nr|number|name|code)?"
)
_LATITUDE = re.compile(r"(.* )?(lat|latitude|breite|northing)( .*)?")
_PLACE = re.compile(r"(.* )?(lon|long|lng|longitude|länge|easting)( .*)?")
_HEIGHT = re.compile(r"(.* )?(elev|elevation|alt|alti|altitude|höhe)( .*)?")
_FLAG = re.compile(
    r"(.* )?([a-z]?flags?|qc|qf|qualifiers?|attributes|quality (code|level|number))( [0-9]+)?"
    r"|(flag|qc|qf) .*|qn [0-9]+|(.* )?(obs|observation) (count|percent)|percent complete"
)
# Wine has a quality and ore a grade, so these are flags only in a dated record.
_FLAG_IF_DATED = re.compile(
    r"(?!air |water )(.* )?(quality|qual|qa|status|grade|approval|validity|symbol|ind)( [0-9]+)?"
)
_MOST_FLAG_VALUES = 16
_CLOCK = re.compile(r"(.* )?(date|datetime|timestamp|datum|fecha)( .*)?|time|zeit|epoch|period")
_DURATIONS = ("time", "zeit", "period")
CALENDAR_NAMES = {
    "year": "year|yr|yy|yyyy|jahr|année|annee|año",
    "month": "month|mnth|mon|mo|monat|mois|mes",
    "day": "day|dd|dy|tag|jour|día|dia",
    "day of year": "doy|yday|jday|day of year|julian day",
    "hour": "hour|hr|hh|stunde|heure|hora",
    "minute": "minute|min|mm|mn",
    "second": "second|sec|ss",
}
_CALENDAR = {
    "{year}|water year|season".format_map(CALENDAR_NAMES): (1000, 2200),
    "yy|yr|year": (0, 99),
    "{month}|quarter|season".format_map(CALENDAR_NAMES): (1, 12),
    "week|woche": (0, 53),
    "{day}|{day of year}|weekday|dow".format_map(CALENDAR_NAMES): (0, 366),
    CALENDAR_NAMES["hour"]: (0, 24),
    CALENDAR_NAMES["minute"]: (0, 59),
    CALENDAR_NAMES["second"]: (0, 59),
}
# Also molybdenum, wind direction, dysprosium, a diameter, heart rate, households, millimetres,
# manganese, a minimum and suspended solids, so these are parts of a date only beside other parts.
_ABBREVIATIONS = re.compile("yy|mo|dd|dy|dia|hr|hh|mm|mn|min|second|sec|ss")
_COMPANIONS = {
    "mm": "yy|yyyy|year|dd|hh|hr",
    "mn": "yy|yyyy|dd|hh|hr",
    "min": "hour|hh|hr",
    **dict.fromkeys(("second", "sec", "ss"), "minute|min|mm|mn"),
}
# Any name that `named_role` could act on, so that the values of other columns are never examined.
_TELLING = re.compile(
    "^(?:{})$".format(
        "|".join(
            [*_CALENDAR, *(r.pattern for r in (_IDENTIFIER, _CLOCK, _LATITUDE, _PLACE, _HEIGHT))]
        )
    )
)
# Fewer values than this may count upwards by chance.
_CONVINCING_RUN = 8
# A run that starts from neither 0, 1 nor a year may be a sorted variable, unless it is this long.
_LONG_RUN = 50


def words_of(name: str) -> str:
    """Split a name such as stationID or Station_id into lower-case words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced)).lower()


def is_label_name(name: str) -> bool:
    """Tell whether a name announces identifiers or dates, whatever the cells hold."""
    return bool(_IDENTIFIER.fullmatch(words_of(name)) or _CLOCK.fullmatch(words_of(name)))


def is_time_name(name: str) -> bool:
    """Tell whether a name announces dates, times or a part of them."""
    words = words_of(name)
    if _CLOCK.fullmatch(words) or re.fullmatch(r"yyyy ?mm.*|time .*|yy|hh mm", words):
        return True
    return not _ABBREVIATIONS.fullmatch(words) and any(re.fullmatch(p, words) for p in _CALENDAR)


def is_stamp_name(headings: list[str], j: int) -> bool:
    """Tell whether column ``j`` is named for a time, or continues one, as mm does after yyyy."""
    is_part = bool(_ABBREVIATIONS.fullmatch(words_of(headings[j])))
    return is_time_name(headings[j]) or (is_part and j > 0 and is_stamp_name(headings, j - 1))


def is_site_name(name: str) -> bool:
    """Tell whether a name announces the place at which each row was measured."""
    return bool(_SITE.fullmatch(words_of(name)))


def is_flag_name(headings: list[str], j: int, *, dated: bool) -> bool:
    """Tell whether column ``j`` is named as flags are, or as Q_RR is for its neighbour RR."""
    words = words_of(headings[j])
    before = words_of(headings[j - 1]) if j else ""
    follows = bool(before) and words in (f"q {before}", f"{before} q", f"{before} cd")
    weak = _FLAG_IF_DATED.fullmatch(words) or (before and words == f"q{before}")
    return bool(follows or _FLAG.fullmatch(words) or (dated and weak))


def named_role(headings: list[str], j: int, values: Floats, *, dated: bool) -> str | None:
    """Say what column ``j`` holds if its name and its values agree that it is no measurement."""
    words = words_of(headings[j])
    if not _TELLING.search(words) and not is_flag_name(headings, j, dated=dated):
        return None
    values = values[np.isfinite(values)]
    if len(values) == 0:
        return None
    whole = bool((values == np.rint(values)).all())
    if _is_date_part(headings, j, values, whole) or _is_packed_clock(words, values, whole):
        return DATES
    if whole and _IDENTIFIER.fullmatch(words):
        return IDENTIFIERS
    distinct = len(np.unique(values))
    if is_flag_name(headings, j, dated=dated):
        counts = "count" in words or "percent" in words
        return FLAGS if counts or (whole and distinct <= _MOST_FLAG_VALUES) else None
    # An earthquake's position may be a variable, and so may the elevation of a lake.
    recurs = distinct <= len(values) / _CONVINCING_RUN
    located = any(_LATITUDE.fullmatch(words_of(name)) for name in headings)
    if located and (_LATITUDE.fullmatch(words) or _PLACE.fullmatch(words)):
        return POSITIONS if recurs or dated else None
    is_height = located and _HEIGHT.fullmatch(words)
    return POSITIONS if is_height and recurs and distinct <= _MOST_FLAG_VALUES else None


def label_role(headings: list[str], j: int, values: Floats, *, dated: bool) -> str | None:
    """Say what numeric column ``j`` holds, if that is not measurements.

    A name alone never decides: NO is a gas, and a time may be a duration.
    """
    values = values[np.isfinite(values)]
    if len(values) == 0:
        return None
    words, steps = words_of(headings[j]), np.diff(values)
    whole = bool((values == np.rint(values)).all())
    counts = whole and len(values) > 1 and bool((steps == 1).all())
    # X is the name that R's read.csv gives to a column of row names.
    if (
        whole
        and (j == 0 or words.startswith(("record", "unnamed")))
        and (_ROW_NAME.fullmatch(words) or headings[j] == "X")
    ):
        unnamed = words in ("", "unnamed 0", "unnamed 0 1") and len(np.unique(values)) == len(
            values
        )
        rising = len(values) >= _CONVINCING_RUN and bool((steps > 0).all())
        if unnamed or (counts and len(values) > 3) or (rising and len(words) > 2):
            return ROW_NAMES
    if role := named_role(headings, j, values, dated=dated):
        return role
    if _is_clock(words, values, whole):
        return DATES
    if whole and len(values) >= _CONVINCING_RUN and (counts or (steps == -1).all()):
        if values.min() >= 1800 and values.max() <= 2200:
            return DATES
        if values.min() in (0, 1) or len(values) >= _LONG_RUN:
            return IDENTIFIERS
    return None


def is_packed_time(values: Floats) -> bool:
    """Tell whether values read as 202401, 20240131, 2024013123 or longer, or as 2024031."""
    if (values != np.rint(values)).any():
        return False
    year, day = np.divmod(values, 1000)
    if year.min() >= 1800 and year.max() <= 2200 and day.min() >= 1 and day.max() <= 366:
        return True
    days = (100 * values + 1, *(values // 10**extra for extra in (0, 2, 4, 6)))
    return any(map(_is_packed_date, days))


def may_be_clock(name: str, values: Floats) -> bool:
    """Tell whether a variable could as well be the times of events as sorted durations."""
    return words_of(name) in _DURATIONS and _is_ordered(values[np.isfinite(values)])


def is_steady(values: Floats) -> bool:
    """Tell whether values only rise or only fall, mostly by one step."""
    return _is_ordered(values) and _is_regular(values)


def _is_ordered(values: Floats) -> bool:
    steps = np.diff(values)
    return len(values) > 3 and bool((steps >= 0).all() or (steps <= 0).all())


def _is_regular(values: Floats) -> bool:
    """Tell whether most steps are of about one size, as those of a clock are."""
    steps = np.abs(np.diff(values))
    steps = steps[steps > 0]
    return len(steps) > 0 and bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.15) > 0.7)


def _is_date_part(headings: list[str], j: int, values: Floats, whole: bool) -> bool:
    words = words_of(headings[j])
    ranges = [span for pattern, span in _CALENDAR.items() if re.fullmatch(pattern, words)]
    if not ranges:
        return False
    fits = whole and any(low <= values.min() and values.max() <= high for low, high in ranges)
    if not _ABBREVIATIONS.fullmatch(words):
        return fits or _is_ordered(values)
    beside = [words_of(name) for name in headings[max(j - 1, 0) : j] + headings[j + 1 : j + 2]]
    companions = _COMPANIONS.get(words) or "|".join([*_CALENDAR, "date"])
    return fits and any(re.fullmatch(companions, name) for name in beside)


def _is_clock(words: str, values: Floats, whole: bool) -> bool:
    low, high, ordered = values.min(), values.max(), _is_ordered(values)
    if words in (*_DURATIONS, "t", "time s", "seconds", "elapsed"):
        if ordered and _is_regular(values):
            return True
    elif _CLOCK.fullmatch(words) and (ordered or whole):
        return True
    if words == "time" and whole and high <= 2400 and (values % 100 == 0).all():
        return True
    if whole and _is_calendar_count(values):
        return True
    if len(values) < _CONVINCING_RUN or low < 1e7:
        return False
    # Seconds or milliseconds since 1970, unless the spread suggests sorted sums of money.
    if ordered and any(1e8 * unit < low < high < 4e9 * unit for unit in (1, 1e3)):
        return words in _DURATIONS or high < 1.05 * low or _is_regular(values)
    return whole and any(_is_packed_date(values // 10**extra) for extra in (0, 2, 4, 6))


def _is_packed_clock(words: str, values: Floats, whole: bool) -> bool:
    return whole and bool(_CLOCK.fullmatch(words)) and _is_packed_date(values)


def _is_calendar_count(values: Floats) -> bool:
    """Tell whether whole values run through a spreadsheet's day numbers, or months as YYYYMM."""
    steps = np.diff(values)
    if len(values) < 2 * _CONVINCING_RUN or (steps <= 0).any() or np.mean(steps == 1) < 0.7:
        return False
    return bool(values[0] > 20_000 and values[-1] < 60_000) or _is_packed_date(100 * values + 1)


def _is_packed_date(values: Floats) -> bool:
    """Tell whether all values read as YYYYMMDD."""
    if values.min() < 16000101 or values.max() > 22001231:
        return False
    month, day = values // 100 % 100, values % 100
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())
