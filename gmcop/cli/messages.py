"""What commands say on stderr, in terms of flags and not of Python keywords."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gmcop.exceptions import GmcopError

_FLAGS = {
    "n_components": "-k",
    "structures": "--structure",
    "structure": "--structure",
    "n_starts": "--starts",
    "n_resamples": "--resamples",
    "n_jobs": "--jobs",
    "rng": "--seed",
    "thresholds": "--threshold",
    **{
        name: f"--{name.replace('_', '-')}"
        for name in (
            *("ties", "uniform", "missing", "weights", "criterion", "folds", "contiguous"),
            *("cov_type", "given", "per_year", "min_shape", "block", "alpha"),
            *("seasonal", "trend", "at", "gap", "life"),
        )
    },
}
_NAMES = "|".join(_FLAGS)
# Quoted text comes first, so that a column's name is left alone. A plain word is a keyword only
# if it is given a value or is the subject of the message.
_KEYWORD = re.compile(
    r"(?<!\w)'[^']*'"
    # The reader spells an option both ways, as in sep=';' (--sep ';').
    r"|\b\w+=(?:'[^']*'|\[[^]]*\]|\{[^}]*\}|[^\s']*) "
    r"\((?P<typed>--[\w-]+(?:[ =](?:'[^']*'|[^\s')]+))?)\)"
    rf"|(?<![\w-])(?P<set>{_NAMES})=(?:True|'(?P<word>[\w+=]+)'|(?P<number>-?[0-9.]*[0-9]))"
    rf"|(?<![\w-])(?P<bare>{'|'.join(name for name in _FLAGS if '_' in name)})\b"
    rf"|^(?P<subject>{_NAMES})(?= must| names| has| is )"
)
_PHRASES = {
    "several of these joined by '+', or a gmcop.Structure": "or several of these joined by '+'",
    ", or a SciPy distribution as its margin": "",
    "the condition in given": "the condition in --given",
    "leave one of them out": "use --columns to leave one out",
    "has no ranks; leave it out": "has no ranks; use --columns to leave it out",
    "physical limit in bounds": "physical limit with --min or --max",
    "give it in bounds": "give it with --min or --max",
    "say so in bounds": "say so with --min",
    "outside its bounds of": "outside its limits of",
    "widen the bounds": "widen --min and --max",
    "drop bounds": "drop --min and --max",
    "at needs": "--at needs",
    "seasonal and trend": "--seasonal and --trend",
    "leave seasonal out": "leave --seasonal out",
    "the series in trend": "the series in --trend-series",
    "and gap counts": "and --gap counts",
    "give the table a DatetimeIndex, or read it with time='auto'": "name their column with --time",
    "bootstrap()": "bootstrap() in Python",
}


def in_flags(message: str) -> str:
    """Rewrite the library's advice, such as ``ties='random'``, as it is typed in a shell."""

    def flag(match: re.Match[str]) -> str:
        if match["typed"]:
            return match["typed"]
        name = match["set"] or match["bare"] or match["subject"]
        value = match["word"] or match["number"]
        return match[0] if name is None else _FLAGS[name] + (f" {value}" if value else "")

    message = _KEYWORD.sub(flag, message)
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return message


def note(message: str) -> None:
    """Tell the user something that is neither a result nor a warning."""
    print(f"gmcop: note: {in_flags(message)}", file=sys.stderr)


@contextmanager
def flag_messages() -> Iterator[list[str]]:
    """Put the errors and warnings of a block in terms of flags. Yields the warnings so far."""
    show, seen = warnings.showwarning, []

    def show_once(message: Warning | str, *where: Any, **more: Any) -> None:
        if (text := in_flags(str(message))) not in seen:
            seen.append(text)
            show(text, *where, **more)

    warnings.showwarning = show_once
    try:
        yield seen
    except (GmcopError, ValueError) as error:
        if len(error.args) == 1:
            error.args = (in_flags(str(error)),)
        raise
    finally:
        warnings.showwarning = show
