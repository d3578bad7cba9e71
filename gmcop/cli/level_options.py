"""The arguments that give levels of columns in the data's units, and shape their margins."""

import argparse
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

Level = tuple[str, list[float]]

_NUMBER = r"\s*[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?\s*"
# The name is as short as it can be, so it may itself hold commas and equals signs.
_LEVEL = re.compile(rf"(.+?)[=>]({_NUMBER}(?:/{_NUMBER})*)(?:,|$)", re.DOTALL)


def add_level_option(add: Any, flag: str, text: str, **options: Any) -> None:
    """Add a flag that takes A=1,B=2 and may be repeated. `by_column` resolves its value."""
    add(flag, type=parse_levels, action="extend", metavar="A=X,B=Y", help=text, **options)


def add_margin_options(parser: argparse.ArgumentParser) -> Any:
    """Add --threshold and --min-shape, and return the function that adds more to their group."""
    add = parser.add_argument_group("margins (empirical, with Pareto tails)").add_argument
    add_level_option(
        add, "--threshold", "where these columns' upper tails start, in their own units"
    )
    add_min_shape(add)
    return add


def add_min_shape(add: Any) -> None:
    """Add --min-shape, which is None unless given."""
    add(
        "--min-shape",
        type=finite,
        metavar="XI",
        help="the least shape of a tail; 0 rules out a finite end point (default: -1)",
    )


def margin_options(args: argparse.Namespace, names: Sequence[str], uniform: bool) -> dict[str, Any]:
    """Return the keywords for the margins of these columns."""
    options = {} if args.min_shape is None else {"min_shape": args.min_shape}
    if args.threshold:
        options["thresholds"] = one_each(args.threshold, names, "--threshold")
    if options and uniform:
        raise ValueError(
            "data declared uniform have no tails to fit; leave out --threshold and --min-shape"
        )
    return options


def parse_levels(text: str) -> list[Level]:
    """Parse A=1,B=2, where a column may have several levels, as in A=1/2/3."""
    levels: list[Level] = []
    end = 0
    while end < len(text) or not levels:
        if (match := _LEVEL.match(text, end)) is None:
            raise argparse.ArgumentTypeError(
                f"expected COLUMN=LEVEL with a decimal point, as in NO2=80,PM10=99.5, not {text!r}"
            )
        levels.append((match[1].strip(), [finite(each) for each in match[2].split("/")]))
        end = match.end()
    return levels


def by_column(
    levels: Iterable[Level] | None, names: Sequence[str], flag: str
) -> dict[str, list[float]]:
    """Return each column's levels under its exact name."""
    from gmcop.data.columns import find_name

    found: dict[str, list[float]] = {}
    for given, values in levels or ():
        try:
            name = names[find_name(names, given)]
        except ValueError as error:
            raise ValueError(f"in {flag}, {error}") from None
        if name in found:
            raise ValueError(f"{flag} names column {name!r} twice; give it once")
        found[name] = values
    return found


def one_each(levels: Iterable[Level] | None, names: Sequence[str], flag: str) -> dict[str, float]:
    """Return each column's one level under its exact name."""
    found = by_column(levels, names, flag)
    for name, values in found.items():
        if len(values) > 1:
            raise ValueError(f"{flag} takes one level for a column, but {name!r} has {len(values)}")
    return {name: values[0] for name, values in found.items()}


def finite(text: str) -> float:
    """Parse a finite number."""
    if not re.fullmatch(_NUMBER, text) or not math.isfinite(float(text)):
        raise argparse.ArgumentTypeError(f"expected a finite number, not {text!r}")
    return float(text)


def positive(text: str) -> float:
    """Parse a positive number."""
    if finite(text) <= 0:
        raise argparse.ArgumentTypeError(f"expected a positive number, not {text!r}")
    return float(text)
