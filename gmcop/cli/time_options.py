"""The arguments for episodes, seasons and trends, shared by the risk commands and the report."""

import argparse
from typing import Any

from gmcop.cli.level_options import positive

# Those that shape the model, which a saved one has settled, and those that belong to a question.
MODEL_OPTIONS, QUESTION_OPTIONS = ("seasonal", "trend", "trend_series"), ("at", "gap", "life")


def add_time_options(
    parser: argparse.ArgumentParser, *, gap: bool = True, life: bool = False
) -> None:
    """Add --seasonal, --trend, --trend-series and --at, and --gap and --life if they apply."""
    group = parser.add_argument_group("episodes, seasons and trends (for dated rows)")
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    if gap:
        text = "a new episode starts after a longer wait than this, as 48h (default: from the data)"
        add("--gap", metavar="TIME", help=text)
    if life:
        text = "give the chance of an episode in this many years (default: 1)"
        add("--life", type=positive, metavar="YEARS", help=text)
    flag: dict[str, Any] = {"action": "store_true", "default": None}
    add("--seasonal", **flag, help="let each column follow the time of year")
    either("--trend", **flag, help="let each column change over the years")
    text = "let each column change with a series: a table of years or dates, and one variable"
    either("--trend-series", metavar="FILE", help=text)
    add("--at", metavar="WHEN", help="the year or date to answer for (default: the last year)")


def time_model(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `RiskModel` that were given."""
    options: dict[str, Any] = {name: True for name in ("seasonal", "trend") if getattr(args, name)}
    if args.trend_series is not None:
        options["trend"] = _read_series(args.trend_series)
    return options


def time_question(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return those of some keywords, by default all, that were given."""
    given = {name: getattr(args, name, None) for name in names or QUESTION_OPTIONS}
    return {name: value for name, value in given.items() if value is not None}


def _read_series(path: str) -> Any:
    from gmcop.data.columns import listed
    from gmcop.reading.table import read_table

    table = read_table(path, time="auto")
    if table.shape[1] != 1:
        raise ValueError(
            f"--trend-series needs a file of dates and one variable, but {path!r} has "
            f"{listed(table.columns)}; save one of them alone"
        )
    return table.iloc[:, 0]
