"""What agencies' formats mean, where the row of names announces one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from gmcop.data import roles, suspects
from gmcop.reading.grid import RawTable
from gmcop.reading.options import Notes, counted
from gmcop.reading.patterns import among, matches
from gmcop.reading.strays import remedy

_T = TypeVar("_T")
DERIVED = "derived from another column"
_CATEGORIES = "categories"


@dataclass(frozen=True)
class Dialect:
    """One format. Its patterns match names as `roles.words_of` writes them."""

    agency: str
    heading: str  # the whole row of names
    title: str = ""  # to be found above that row, if the names do not suffice
    missing: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by column
    labels: Mapping[str, str] = field(default_factory=dict)  # the role, by column
    zeros: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    doubted: Mapping[str, str] = field(default_factory=dict)  # the cells, by column of flags
    units: str = ""  # finds a column's name and its unit in a title
    date_order: str | None = None
    is_utc: bool = False
    stamps_end: bool = False


_USGS_STATUSES = "Ice Eqp Ssn Bkw Dis Rat Mnt Fld Pr Tst Pmp Dry ZFl".split()  # noqa: SIM905
_GHCN_NAMES = ("ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME")
_GHCN_DOUBTS = {".* attributes": "[^,]*,[A-Z],.*", "q ?flag": "[A-Z]"}
DIALECTS = (
    # Help pages of the National Water Information System: tab-delimited output, and status codes.
    Dialect(
        "USGS",
        "agency cd site no .*",
        missing={".*": (*_USGS_STATUSES, "***", "-999999")},
        labels={"(?!agency|tz).* cd": roles.FLAGS, "(ts|loc web|dd) (id|ds|nu)": roles.IDENTIFIERS},
        zeros={".*00060.*": ("ZFl", "Zfl", "Dry")},  # that code is discharge
        doubted={".* cd": ".*[<>].*"},
    ),
    # Measurement Descriptions and Units: a run of nines as wide as the column, or MM.
    Dialect(
        "NDBC",
        "yy(yy)? mm dd hh( mm)? (wdir|wd|dir|wspd|gst|wvht|pres|depth|0[0-9]{2,3})( .*)?",
        missing={
            "wspd|spd|gst|gsp|wvht|dpd|apd|vis|tide|ptdy|swh|swp|wwh|wwp": ("99",),
            "wdir|wd|dir|mwd|gdr|atmp|wtmp|dewp|[0-9]+": ("999",),
            "pres|bar|baro|gtime": ("9999",),
            ".*": ("MM",),
        },
        labels={"gtime": roles.DATES},
        is_utc=True,
    ),
    Dialect(
        "UK-AIR",
        "(end )?date .*status.*",
        title="(?i)UK-AIR|from Defra|GMT hour ending",
        date_order="dmy",
        is_utc=True,
        stamps_end=True,
    ),
    # Data set descriptions of the Climate Data Center.
    Dialect(
        "DWD",
        "stations id mess datum.*",
        missing={".*": ("-999",)},
        labels={
            "qn( .*)?|qualitaets .*|struktur version|eor|.* ind( .*)?|.* i": roles.FLAGS,
            "rskf|rsf|wrtr": _CATEGORIES,
            "mess datum.*": roles.DATES,
        },
        is_utc=True,
    ),
    # The head of each file: quality code 0 is valid, 1 suspect and 9 missing.
    Dialect(
        "ECA&D",
        r"(staid souid|staid|souid) date (\w+) q \2",
        missing={".*": ("-9999",)},
        doubted={"q .*": "1"},
        units=r"[0-9-]+ +(\w+) *: .* in (.+?),*$",
    ),
    # The documentation of GHCN-Daily: a value that failed a check has a letter as its second flag.
    Dialect(
        "GHCN",
        r"(station|id) (station name |name )?((latitude|longitude|elevation) )*date"
        r" (element data value.*|.*\b(prcp|tmax|tmin|tavg|snow|awnd)\b.*)",
        missing={".*": ("-9999",)},
        labels={"w[tv][0-9]{2}": _CATEGORIES, "obs time|pgtm|fmtm": roles.DATES},
        doubted=_GHCN_DOUBTS,
    ),
    # Response help of the CO-OPS data service: Sigma is the spread of the samples in a reading.
    Dialect(
        "NOAA tides",
        "date time (water level (sigma|ty)|.* x( n)? r$).*",
        labels={"sigma|[a-z]|o or i.*|ty|quality": roles.FLAGS},
    ),
    Dialect(
        "GRDC",
        "yyyy mm dd hh mm (value|original calculated flag)",
        missing={".*": ("-999",)},
        units=r"(?i)#? ?(?:unit of measure|unit)():? +(.+?);*$",
    ),
    Dialect(
        "US EPA",
        r".*\bsite (id|num) (parameter code )?poc .*",
        labels={
            "(daily )?aqi( value)?|1st max hour|mdl|uncertainty": DERIVED,
            "poc|site num": roles.IDENTIFIERS,
        },
        date_order="mdy",
    ),
)
_NRFA_TYPES = {
    "gdf": "flow",
    "gmf": "flow",
    "ndf": "flow",
    "nmf": "flow",
    "cdr": "rain",
    "cmr": "rain",
}


def announced(names: list[str], titles: str = "") -> Dialect | None:
    """Return the dialect that a row of names belongs to."""
    if not 2 < len(names) < 200:
        return None
    words = roles.words_of(" ".join(names))
    found = (d for d in DIALECTS if re.fullmatch(d.heading, words) and re.search(d.title, titles))
    return next(found, None)


def is_nameless(row: list[str]) -> bool:
    """Tell the line by which the National River Flow Archive says what its one column holds."""
    return row[:2] == ["dataType", "id"]


def names_from(titles: list[str], first_row: list[str]) -> list[str] | None:
    """Return the names of a format that has no row for them."""
    if kind := re.search(r"(?m)^dataType\Wid\W(\w+)", "\n".join(titles)):
        return ["date", _NRFA_TYPES.get(kind[1], kind[1])]
    if re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9},[0-9]{8},[A-Z0-9]{4},-?[0-9]+.*", ",".join(first_row)):
        return list(_GHCN_NAMES)
    return None


def apply(table: RawTable, notes: Notes) -> None:
    """Give a table's columns the codes, roles and units that its format or its titles declare."""
    titles = "\n".join(table.titles)
    stated = _stated_codes(table.titles)
    if stated:
        notes.add(f"The file says that {' or '.join(stated)} marks a missing value.")
    for column in table.columns:
        column.codes += stated
    if unit := re.search(r"(?m)^dataType\Wunits\W(.+)$", titles):
        table.columns[-1].unit = unit[1]
    dialect = announced([column.name for column in table.columns], titles)
    if dialect is None:
        return
    notes.add(f"The file was read in the format of {dialect.agency}, with its codes and flags.")
    table.agency, table.date_order = dialect.agency, dialect.date_order
    table.is_utc, table.stamps_end = dialect.is_utc, dialect.stamps_end
    units = dict(re.findall(dialect.units, titles, re.MULTILINE)) if dialect.units else {}
    for column in table.columns:
        words = roles.words_of(column.name)
        column.unit = column.unit or units.get(column.name) or units.get("", "")
        column.role = next(iter(_matching(dialect.labels, words)), column.role)
        column.codes += tuple(code for codes in _matching(dialect.missing, words) for code in codes)
        if column.text is None:
            continue
        zeros = [code for codes in _matching(dialect.zeros, words) for code in codes]
        if zeros and (dry := among(column.text, zeros)).any():
            column.text = pc.if_else(pa.array(dry), pa.scalar("0", column.text.type), column.text)
            notes.add(f"In column {column.name!r}, the code for no flow was read as 0.")
        for pattern in _matching(dialect.doubted, words):
            if len(rows := matches(column.text, pattern).nonzero()[0]):
                notes.add(
                    f"Column {column.name!r} flags {counted(len(rows), 'value')} as suspect or "
                    f"inexact (first in {table.place(rows[0])}). They were read as measured; to do "
                    f"without those rows, {remedy(table, rows.tolist())}.",
                    doubtful=True,
                )


def _matching(by_pattern: Mapping[str, _T], words: str) -> list[_T]:
    return [value for pattern, value in by_pattern.items() if re.fullmatch(pattern, words)]


def _stated_codes(titles: list[str]) -> tuple[str, ...]:
    """Return the codes such as -9999 in the titles that speak of missing values."""
    lines = (t for t in titles if re.search("(?i)missing|no ?data|fill ?value|fehl(wert|end)", t))
    numbers = (n for line in lines for n in re.findall(r"(?<![\w.-])-?[0-9]+(?:\.[0-9]+)?", line))
    # A small positive code may be a real value in another column.
    codes = (n for n in numbers if not -9.9 <= float(n) < 9999)
    return tuple(dict.fromkeys(code for code in codes if float(code) in suspects.CODES))
