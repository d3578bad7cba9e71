"""From dates and times as they are written to times, without guessing which part is the month."""

import re
from collections.abc import Callable
from datetime import date, timedelta, timezone
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gmcop._types import Booleans, Floats, Integers
from gmcop.exceptions import DataError
from gmcop.reading import cells
from gmcop.reading.options import Notes, option, shown

_CLOCK = r"(?:[0-9]{1,2}[:h][0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?|[0-9]{1,2} ?[AaPp][Mm])"
_ZONE = r"(Z| ?[-+][0-9]{2}:?[0-9]{0,2}| [A-Z]{2,4}|)"
_DAY = "[0-9]{1,4}[-/. ][0-9]{1,2}[-/. ][0-9]{1,4}"
# Each cuts a stamp into its date, its time of day and its zone. The first that fits is taken.
_FORMS = (
    rf"^([0-9]{{8}})[T :_]?([0-9]{{2}}:[0-9:]+|[0-9]{{2}}(?:[0-9]{{2}}){{0,2}}){_ZONE}$",
    rf"^(?:([^|]*?)[T _,@:;-]+)??({_CLOCK}(?: ?[AaPp]\.?[Mm]\.?)?)([^|]*)$",
    rf"^({_DAY})[-T _:,]+([0-9]{{1,6}}|[0-9]{{1,2}}(?:[-. ][0-9]{{1,2}}){{1,2}}){_ZONE}$",
    r"^([0-9]{4}-[0-9]{2}-[0-9]{2})()(Z|[-+][0-9]{2}:[0-9]{2})$",
    r"^([^|]*)()()$",
)
_HOURS_EAST = {
    0: "Z UTC UT GMT WET",
    1: "BST WEST CET MEZ",
    2: "CEST MESZ EET",
    3: "EEST",
    8: "AWST",
    9: "JST",
    10: "AEST",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
    -3: "ADT",
    -4: "AST EDT",
    -5: "EST CDT",
    -6: "CST MDT",
    -7: "MST PDT",
    -8: "PST AKDT",
    -9: "AKST",
    -10: "HST",
}
_OFFSETS = {name: 3600 * hours for hours, names in _HOURS_EAST.items() for name in names.split()}
_ORDER_NAMES = {"dmy": "the day", "mdy": "the month", "ymd": "the year"}
_NOT_A_DATE = (0, 0, 0)
_NAT = np.datetime64("NaT", "us")


class TimeQuestion(DataError):
    """A doubt about the dates alone, without which the table could be read."""

    def __init__(self, message: str, *, is_grave: bool = True) -> None:
        super().__init__(message)
        self.is_grave = is_grave  # whether reading on without the dates deserves a warning


class Stamps(NamedTuple):
    """Times, with NaT where a cell gives none."""

    times: pd.DatetimeIndex
    has_clock: bool = False  # whether a time of day was written
    ends_day: bool = False  # whether one was 24:00


class _Date(NamedTuple):
    parts: tuple[int, int, int]  # year, month and day, unless the order is open
    step: str = "day"  # or month, or year
    orders: tuple[str, ...] = ()  # those that the spelling allows, if it is open
    is_short: bool = False  # whether the year has two digits


def parse(
    text: pa.Array, order: str | None, point_at: Callable[[int], str], notes: Notes
) -> Stamps:
    """Read a column of dates, each with or without a time of day and a zone.

    Only the distinct dates, times of day and zones are looked at one by one.
    """
    try:
        times = pc.if_else(pc.equal(text, ""), None, text).cast(pa.timestamp("us"))
        has_clock = pc.max(pc.binary_length(text)).as_py() > len("2000-01-01")
        return Stamps(pd.DatetimeIndex(times.to_numpy(zero_copy_only=False)), has_clock)
    except pa.ArrowInvalid:
        pass  # some cell is not in ISO's plainest form
    cut = pc.replace_substring(text, "|", "/")
    for form in _FORMS:
        cut = pc.replace_substring_regex(cut, form, r"\1|\2|\3")
    pieces = pc.split_pattern(cut, "|")
    coded = [pc.list_element(pieces, i).dictionary_encode() for i in range(3)]
    dates, clocks, zones = (part.dictionary.to_pylist() for part in coded)
    by_date, by_clock, by_zone = (part.indices.to_numpy() for part in coded)

    def cell_of(which: Integers) -> Callable[[int], str]:
        return lambda k: point_at(int((which == k).argmax()))

    days = _days(dates, order, cell_of(by_date), notes)[by_date]
    seconds = np.array([seconds_of(clock) for clock in clocks])
    local = pd.DatetimeIndex(days + as_duration(seconds[by_clock]))
    offsets = _offsets(zones, cell_of(by_zone), notes)
    has_clock, ends_day = any(clocks), bool((seconds == 86400).any())
    if offsets is not None and len(np.unique(seconds)) > 1:  # a day is a day in any zone
        local = _in_standard_time(local, offsets[by_zone], point_at)
    return Stamps(local, has_clock, ends_day)


def seconds_of(clock: str) -> float:
    """Return the seconds from midnight of a time such as 9:30 PM, 0930 or 9, or NaN."""
    if not clock:
        return 0.0
    figures = re.findall("[0-9]+(?:[.,][0-9]+)?" if ":" in clock else "[0-9]+", clock)
    if len(figures) == 1 and len(figures[0]) > 2:
        figures = re.findall("..", figures[0].zfill(len(figures[0]) + len(figures[0]) % 2))
    hour, minute, second = (*(float(f.replace(",", ".")) for f in figures), 0, 0)[:3]
    if half := re.search(r"(?i)([ap])\.?m", clock):
        hour = hour % 12 + 12 * (half[1] in "pP") if hour <= 12 else np.nan
    total = 3600 * hour + 60 * minute + second
    return total if minute < 60 and second < 61 and total <= 86400 else np.nan


def as_duration(seconds: Floats) -> np.ndarray:
    """Return seconds as NumPy's durations, with NaT for NaN."""
    known = np.isfinite(seconds) & (np.abs(seconds) < 2e11)
    micro = np.rint(np.where(known, seconds, 0) * 1e6).astype("timedelta64[us]")
    return np.where(known, micro, np.timedelta64("NaT", "us"))


def calendar_days(year: Floats, month: Floats, day: Floats) -> np.ndarray:
    """Return dates from their parts, with NaT for one that does not exist."""
    valid = (year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    valid &= (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(np.int64)
    return np.where(valid & (days.astype("datetime64[M]") == months), days, _NAT)


def full_years(years: Floats, notes: Notes) -> Floats:
    """Give two-digit years the latest century that keeps them together and out of the future."""
    short = (years >= 0) & (years < 100)
    if not short.any():
        return years
    seen = np.unique(years[short])
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    latest = date.today().year + 1
    end = latest - (latest - last) % 100
    full = np.where(short, end - (last - years) % 100, years)
    notes.add(
        f"The years of two digits were read as {full[short].min():.0f} to {full[short].max():.0f}."
    )
    return full


def month_of(word: str) -> int:
    """Return the number of a month from its name, or 0."""
    starts = (re.match(names, word.lower()) for names in cells.MONTHS)
    return next((number for number, found in enumerate(starts, 1) if found), 0)


def _days(
    texts: list[str], order: str | None, point_at: Callable[[int], str], notes: Notes
) -> np.ndarray:
    """Return the first day of each of some distinct dates."""
    dates = [_date(text) for text in texts]
    steps = {d.step: k for k, d in reversed(list(enumerate(dates))) if d.parts != _NOT_A_DATE}
    if len(steps) > 1:
        (one, i), (other, j) = sorted(steps.items(), key=lambda item: item[1])[:2]
        raise TimeQuestion(
            f"{point_at(i)} is a {one} but {point_at(j)} is a {other}, and the two cannot share a "
            f"table; leave out the rows of one kind with {option('skip')}"
        )
    parts = np.array([d.parts for d in dates], dtype=float)
    is_open, is_short = np.array([(bool(d.orders), d.is_short) for d in dates]).T

    def under(order: str, notes: Notes) -> np.ndarray:
        columns = [order.index(part) for part in "ymd"]
        year, month, day = np.where(is_open[:, None], parts[:, columns], parts).T
        if not day.any():  # a monthly table may write its days as 00
            day = day + 1
        year[is_short] = full_years(year[is_short], notes)
        return calendar_days(year, month, day)

    if not is_open.any():
        return under("ymd", notes)
    first = int(is_open.argmax())
    allowed = dates[first].orders
    if order not in allowed:
        readings = {each: under(each, Notes()) for each in allowed}
        order = _evident_order(readings, is_open, texts[first], point_at, notes)
    days = under(order, notes)
    if (~is_open & ~np.isnat(days)).any() and _turns(days) > 1:
        notes.add(
            f"The dates are written in two ways, as in {point_at(first)}, and are out of order. A "
            "spreadsheet may have exchanged day and month in some; check them against the source.",
            doubtful=True,
        )
    return days


def _evident_order(
    readings: dict[str, np.ndarray],
    is_open: Booleans,
    example: str,
    point_at: Callable[[int], str],
    notes: Notes,
) -> str:
    """Return the one order of day, month and year that the dates allow, or ask for it."""
    faults = {order: int(np.isnat(days).sum()) for order, days in readings.items()}
    orders = [order for order in readings if faults[order] == min(faults.values())]
    if "ymd" in orders and len(orders) > 1:
        # Years and days, when exchanged, scatter the dates over the century.
        paths = {order: _path_length(readings[order]) for order in orders}
        others = min(paths[order] for order in orders if order != "ymd")
        if paths["ymd"] > 2 * others:
            orders.remove("ymd")
        elif others > 2 * paths["ymd"]:
            orders = ["ymd"]
    differ = np.any([readings[order] != readings[orders[0]] for order in orders], axis=0)
    differ &= is_open & ~np.isnat(readings[orders[0]])
    if not differ.any():
        return orders[0]
    if "." in example and orders == ["dmy", "mdy"]:
        notes.add(f"Dates such as {shown(example)} were read with the day first, as dots imply.")
        return "dmy"
    firsts = " or ".join(_ORDER_NAMES[order] for order in orders)
    choices = " or ".join(option("date_order", order) for order in orders)
    raise TimeQuestion(f"{point_at(int(differ.argmax()))} could begin with {firsts}; set {choices}")


def _path_length(days: np.ndarray) -> float:
    return float(np.abs(np.diff(days[~np.isnat(days)]).astype(float)).sum())


def _turns(days: np.ndarray) -> int:
    rising = np.diff(days[~np.isnat(days)]).astype(float) > 0
    return int(min(rising.sum(), (~rising).sum()))


def _date(text: str) -> _Date:
    """Take apart one date."""
    text = re.sub(rf"^{cells.WEEKDAY}\b|(?<=[0-9])(st|nd|rd|th)\b|[年月日]", " ", text).strip()
    if text.isascii() and text.isdecimal():
        return _packed_date(text)
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", text)
    words = [token for token in tokens if not token.isdecimal()]
    figures = [token for token in tokens if token.isdecimal()]
    if len(words) > 1 or not 0 < len(figures) <= 3 or max(map(len, figures)) > 4:
        return _Date(_NOT_A_DATE)
    numbers = [int(figure) for figure in figures]
    year_first, is_short = len(figures[0]) == 4, max(map(len, figures)) < 4
    if len(numbers) == 3 and not words:
        orders = () if year_first else ("dmy", "mdy", "ymd")[: 2 + is_short]
        return _Date((numbers[0], numbers[1], numbers[2]), "day", orders, is_short)
    year, rest = (numbers[0], numbers[-1]) if year_first else (numbers[-1], numbers[0])
    if len(numbers) < 3 and (month := month_of(words[0]) if words else 0):
        if len(numbers) == 1:
            return _Date((year, month, 1), "month", (), is_short)
        if is_short and tokens[1] == words[0]:
            return _Date((numbers[0], month, numbers[1]), "day", ("dmy", "ymd"), True)
        return _Date((year, month, rest), "day", (), is_short)
    if len(numbers) != 2 or is_short:
        return _Date(_NOT_A_DATE)
    if words == ["Q"]:
        return _Date((year, 3 * rest - 2, 1), "month")
    if words == ["W"] and 1 <= rest <= 53 and year > 999:
        monday = date.fromisocalendar(year, 1, 1) + timedelta(weeks=rest - 1)
        return _Date((monday.year, monday.month, monday.day))
    if not words and len(figures[1]) == 3:
        return _packed_date("".join(figures))
    return _Date((year, rest, 1), "month") if words in ([], ["M"]) else _Date(_NOT_A_DATE)


def _packed_date(digits: str) -> _Date:
    year, rest = int(digits[:4]), int(digits[4:] or 0)
    is_year = 1500 <= year <= 2300
    if len(digits) == 4:
        return _Date((year, 1, 1), "year")
    if len(digits) == 6 and is_year and 1 <= rest <= 12:
        return _Date((year, rest, 1), "month")
    if len(digits) == 7 and is_year and 1 <= rest <= 366:
        day = date(year, 1, 1) + timedelta(days=rest - 1)
        return _Date((year, day.month, day.day) if day.year == year else _NOT_A_DATE)
    if len(digits) == 8 and is_year and rest < 1300:
        return _Date((year, *divmod(rest, 100)))
    if len(digits) == 8:
        return _Date((*divmod(year, 100), rest), "day", ("dmy", "mdy"))
    return _Date(_NOT_A_DATE)


def _offsets(zones: list[str], point_at: Callable[[int], str], notes: Notes) -> Floats | None:
    """Return the seconds east of Greenwich of some distinct zones, or None if there is no zone."""
    names = [zone.strip(" ()[]") for zone in zones]
    # What follows a time may be the end of its interval, as in 01:00 - 02:00.
    if not any(names) or any(re.match("(-|to|–) ", name) for name in names) or len(names) > 12:
        return None
    offsets = np.full(len(names), np.nan)
    for k, name in enumerate(names):
        if found := re.match(r"(?:UTC|GMT)?([-+])([0-9]{1,2}):?([0-9]{2})?\b", name):
            offsets[k] = int(found[1] + "60") * (60 * int(found[2]) + int(found[3] or 0))
        elif name in _OFFSETS:
            offsets[k] = _OFFSETS[name]
    offsets[np.abs(offsets) > 14 * 3600] = np.nan
    unknown = [k for k, name in enumerate(names) if name and np.isnan(offsets[k])]
    if unknown and sum(map(bool, names)) > 1:
        raise TimeQuestion(
            f"{point_at(unknown[0])} has an unknown time zone; write it as an offset such as +01:00"
        )
    if unknown:
        notes.add(f"The times were read as written, without their zone {shown(names[unknown[0]])}.")
    return None if unknown else offsets


def _in_standard_time(
    local: pd.DatetimeIndex, offsets: Floats, point_at: Callable[[int], str]
) -> pd.DatetimeIndex:
    """Put times on the clock that is furthest behind, so that a day is still a local day."""
    if (unzoned := np.isnan(offsets) & local.notna()).any():
        raise TimeQuestion(
            f"{point_at(int(unzoned.argmax()))} has no time zone, as other rows do; give it one"
        )
    standard = float(np.nanmin(offsets))
    shifted = local - as_duration(offsets - standard)
    return shifted.tz_localize(timezone(timedelta(seconds=standard)))
