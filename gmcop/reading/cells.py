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
# In English, German, French, Spanish, Italian, Portuguese and Dutch, by their first letters.
MONTHS = (
    *("jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov"),
    "dec|dez|déc|dic",
)
WEEKDAY = "(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_MONTH = f"(?i:{'|'.join(MONTHS)})[a-zûé]*"
CLOCK = r"[0-9]{1,2}:[0-9]{2}(?::[0-9.,]+)?"
DATE = (
    rf"(?:{WEEKDAY},? )?"
    r"(?:[0-9]{1,4}[-/.] ?[0-9]{1,2}[-/.] ?[0-9]{1,4}(?:[-_:,][0-9:.-]*|Z|\+[0-9:]+)?"
    r"|[0-9]{4}[-/ ]?[QWM][0-9]{1,2}|Q[1-4][-/ ][0-9]{4}|[0-9]{4}[-/][0-9]{2}|[0-9]{1,2}/[0-9]{4}"
    rf"|{CLOCK}(?:[-+][0-9:]+|[AaPp][Mm]|Z)?|[0-9]{{8}}(?:[T :_][0-9]|[0-9]{{2}}:)[0-9:]*Z?"
    rf"|(?:[0-9]{{1,4}}(?:st|nd|rd|th)?[-/ .]*)?{_MONTH}[-/ .,]+[0-9]{{1,4}}(?:st|nd|rd|th)?,?"
    rf"|[0-9]{{1,2}}{_MONTH}[0-9]{{2,4}}(?::[0-9:.]+)?|[0-9]{{4}}[-/ ]{_MONTH}"
    r"|[0-9]{4}年[0-9]{1,2}月[0-9日時]*)(?:[T ].*)?"
)
# What agencies write beside a value that is estimated, provisional or from another instrument.
_SYMBOLS = "[*#†‡]+"
_LETTERS = r"[AEPRaepr]|\([a-zA-Z]\)|\[[a-zA-Z]\]|\(?(?i:prov|est|prelim|revised)[a-z]*\.?\)?"
_DIGITS = "[-+−]?[0-9.,]*[0-9]"
MARKED = rf"{_DIGITS} ?{_SYMBOLS}|[*†‡] ?{_DIGITS}"
LETTERED = rf"{_DIGITS}(?:{_SYMBOLS})? *(?:{_LETTERS})|[eE] ?[0-9]+[.,][0-9]+"
BRACKETED = r"\([$€£¥]?[0-9.,]*[0-9]%?\)|[$€£¥] ?\([0-9.,]*[0-9]\)"
TRAILING_MINUS = r"[0-9.,]*[0-9]-"
UNIT_SIGNS = "%$€£¥"
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "<na>", "nat", "null", "(null)", "none", "nil"}
    | {"missing", "no data", "nodata", "\\n", ".", "..", "...", "-", "--", "---", "–", "—", "?"}
    | {"--:--", "----", "-----"}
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
_FLAWED = re.compile(
    rf"{NON_DETECT}|{BOUND}[-+.,0-9].*|[-+(]?[0-9.,]*[0-9][*)?]+|{MARKED}|{BRACKETED}"
    rf"|{TRAILING_MINUS}|(?=.*[0-9][.,][0-9])(?:{LETTERED})"
)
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


def unmarked(cell: str) -> str:
    """Return a marked value without its mark, and an accountant's negative with a minus first."""
    if re.fullmatch(f"{BRACKETED}|{TRAILING_MINUS}", cell):
        return "-" + re.sub("[-() ]", "", cell)
    found = re.search(_DIGITS, cell)
    return found[0] if found and re.fullmatch(f"{MARKED}|{LETTERED}", cell) else cell
