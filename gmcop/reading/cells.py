"""What the text of a cell can be: a number, a missing value, a date or a word."""

import re
from enum import Enum
from functools import lru_cache

# These patterns serve both Python's re and Arrow's RE2, so they use no look-around.
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
PLAIN = rf"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}|(?i:inf|infinity))"
POINT = rf"{PLAIN}|[+-]?[1-9][0-9]{{0,2}}(?:,[0-9]{{2,3}})*,[0-9]{{3}}(?:\.[0-9]*)?"
COMMA = (
    rf"[+-]?(?:(?:[0-9]+(?:,[0-9]+)?|,[0-9]+){_EXPONENT}|(?i:inf|infinity)"
    r"|[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?)"
)
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
DATE = (
    r"(?:[0-9]{1,4}[-/.] ?[0-9]{1,2}[-/.] ?[0-9]{1,4}|[0-9]{4}[-/ ]?[QWM][0-9]{1,2}"
    r"|[0-9]{4}[-/][0-9]{2}|[0-9]{1,2}:[0-9]{2}(?::[0-9.]+)?"
    rf"|(?:[0-9]{{1,4}}[-/ .]*)?{_MONTH}[a-z]*[-/ .,]+[0-9]{{1,4}},?|[0-9]{{4}}[-/ ]{_MONTH}[a-z]*)"
    r"(?:[T ].*)?"
)
UNIT_SIGNS = "%$€£¥"
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "<na>", "nat", "null", "(null)", "none", "nil"}
    | {"missing", "no data", "nodata", "\\n", ".", "..", "...", "-", "--", "---", "–", "—", "?"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)
MISSING_PATTERN = (
    "(?i:" + "|".join(re.sub(r"([.?()\\])", r"\\\1", w) for w in sorted(MISSING)) + ")"
)
# A reading that exists but has no number. It is not missing at random, so the user must decide.
NON_DETECT = r"nd|ND|(?i:n\.d\.?|bdl|<? ?(?:lod|loq|dl|mdl)|tr|trace)"
BOUND = r"[<>≤≥]=? *"

_GAP = "[ '’\u00a0\u202f\u2009]"
_TO_ASCII = str.maketrans("−–－＋．，０１２３４５６７８９", "---+.,0123456789")
_GROUPED = re.compile(rf"[+-]?[0-9]{{1,3}}(?:{_GAP}[0-9]{{3}})+(?:[.,][0-9]+)?")
_SIGNED = re.compile(rf"([+-]?)[{UNIT_SIGNS}]\s?(.+)|(.+?)\s?[{UNIT_SIGNS}]")
_NUMBER = re.compile(f"{POINT}|{COMMA}")
_FLAWED = re.compile(rf"{NON_DETECT}|{BOUND}[-+.,0-9].*|[-+(]?[0-9.,]*[0-9][*)?]+")
_DATE = re.compile(DATE)


class Kind(Enum):
    """The sorts of cell that tell the parts of a file apart."""

    EMPTY = 0
    MISSING = 1
    NUMBER = 2  # or a flawed one, such as <0.5
    DATE = 3
    WORD = 4


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """Classify one trimmed cell."""
    if not cell:
        return Kind.EMPTY
    if cell.lower() in MISSING:
        return Kind.MISSING
    if _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(respelt(cell)) or _FLAWED.fullmatch(cell):
        return Kind.NUMBER
    return Kind.DATE if _DATE.fullmatch(cell) else Kind.WORD


def respelt(cell: str) -> str:
    """Undo the spellings of a number that have one meaning; leave points and commas alone."""
    cell = cell.translate(_TO_ASCII).strip("'")
    if signed := _SIGNED.fullmatch(cell):
        cell = signed[3] or signed[1] + signed[2]
    if _GROUPED.fullmatch(cell):
        cell = re.sub(_GAP, "", cell)
    return re.sub(r"(?<=[0-9])[dD](?=[+-][0-9]+$)", "e", cell)  # Fortran's exponent
