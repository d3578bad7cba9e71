"""Numbers and names as they stand in a report's sentences."""

import re
import textwrap
from collections.abc import Iterable
from typing import Any

from gmcop.reporting.markup import listed
from gmcop.reporting.numbers import fixed, number, percent

# The headings of an estimate's interval, in every table.
INTERVAL = {"lower": "95% from", "upper": "to"}
_LEAST_SHARE = 1e-4
LONGEST_ODDS = 1e7


def share(value: float) -> str:
    """Write a share as a percentage, with a decimal if it is small."""
    if 0 < value < _LEAST_SHARE:
        return f"under {percent(_LEAST_SHARE)}"
    if value > 0.995:
        return "100%" if value == 1 else "over 99%"
    return percent(value, int(0.001 <= value < 0.0995)).replace(".0%", "%")


def share_between(row: Any, *, named: bool = False) -> str:
    """Write an estimated share with its interval, which the first use should name."""
    ends = f"{share(row['lower'])} to {share(row['upper'])}"
    return f"{share(row['estimate'])} ({'95% interval ' if named else ''}{ends})"


def top(level: float) -> str:
    """Write the tail beyond a level, as "top 5%"."""
    return f"top {100 * (1 - level):.6g}%"


def count(value: float) -> str:
    """Write a number of observations, which weights can make fractional."""
    return number(round(value)) if abs(value - round(value)) < 1e-6 else fixed(value, 1)


def counted(value: float, noun: str) -> str:
    """Write a count with its noun, as "1 row" or "12 rows"."""
    return f"{count(value)} {noun}{'' if value == 1 else 's'}"


def plain_number(value: float) -> str:
    """Write a value from the data without rounding it."""
    return f"{value:z.10g}".replace("-", "−")


def rounded(value: float, digits: int = 2) -> str:
    """Write a positive number to a few digits, without zeros that would feign more."""
    if value >= LONGEST_ODDS:
        return "over 10 million"
    short = float(f"{value:.{digits}g}")
    return number(int(short)) if short >= 10_000 else f"{short:.10f}".rstrip("0").rstrip(".")


def coefficient(value: float) -> str:
    """Write χ or η for a table, so that a small value does not read as zero."""
    return "< 0.001" if value < 0.0005 else fixed(value, 3)


ESTIMATE_FORMATS = dict.fromkeys(("estimate", "lower", "upper"), coefficient)


def chance(probability: float, largest: float = 0.0) -> str:
    """Write a probability as "1 in 250" or, if it or the `largest` beside it is large, as "12%"."""
    if max(probability, largest) > 0.15:
        return share(probability)
    if probability * LONGEST_ODDS <= 1:
        return "under 1 in 10 million"
    return f"1 in {number(round(float(f'{1 / probability:.2g}')))}"


def some(items: Iterable[str], most: int = 4, *, separator: str | None = None) -> str:
    """List the first few items and count the rest. Items with an "and" need a `separator`."""
    every = list(items)
    shown = every if len(every) <= most + 1 else [*every[:most], f"{len(every) - most} more"]
    if separator is None:
        return listed(shown)
    if len(shown) < len(every):
        shown[-1] = f"and {shown[-1]}"
    return separator.join(shown)


def quoted(name: str) -> str:
    """Quote a name that would run into the sentence around it."""
    words = name.split()
    runs_on = len(words) > 3 or "and" in words or {",", ";"} & set(name)
    return f"“{name}”" if runs_on or not any(map(str.isalpha, name)) else name


def opening(text: str, room: int) -> str:
    """Return as many of a text's first sentences as fit in `room` characters, and at least one."""
    first, *rest = re.split(r"(?<=[a-z0-9)%'”]\.) (?=[A-Z])", text)
    while rest and len(first) + len(rest[0]) < room:
        first += " " + rest.pop(0)
    return textwrap.shorten(first, 2 * room, placeholder=" …")


def sentence(text: str) -> str:
    """Make a sentence of a warning."""
    return text[:1].upper() + text[1:] + ("" if text.endswith(".") else ".")
