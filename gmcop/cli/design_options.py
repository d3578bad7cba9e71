"""What the commands for return levels, return curves and design events have in common."""

import argparse
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from gmcop.cli.level_options import margin_options, positive
from gmcop.cli.messages import flag_messages, in_flags, note
from gmcop.cli.output import check_output, print_json
from gmcop.cli.risk_options import (
    add_interval_options,
    add_per_year,
    add_source_options,
    load_saved,
    risk_model,
    sample_of,
)
from gmcop.cli.table_options import input_files
from gmcop.cli.time_options import add_time_options, time_question

if TYPE_CHECKING:
    import pandas as pd

    from gmcop.risk.model import RiskModel

_WIDTH = 78


class Task(NamedTuple):
    """A model, the columns asked about, their tails, other keywords, and the warnings so far."""

    risk: "RiskModel"
    names: list[str]
    tails: list[str]
    options: dict[str, Any]
    warned: list[str]

    def for_pair(self, how: str) -> dict[str, Any]:
        """Return the keywords of a return curve."""
        return {**self.options, "columns": self.names, "tail": self.tails, "how": how}

    def passing(self, how: str) -> str:
        """Write the event, as "rain above its level and flow at or below its level"."""
        words = {"upper": "above", "lower": "at or below"}
        parts = (
            f"{n} {words[tail]} its level" for n, tail in zip(self.names, self.tails, strict=True)
        )
        return (" and " if how == "all" else " or ").join(parts)


def add_design_options(parser: argparse.ArgumentParser, example: str, *, pair: bool) -> Any:
    """Add the arguments, and return the function that adds more to the group of results."""
    parser.epilog = f"FILE may also be a saved fit or risk model. Try: gmcop {example}"
    add = parser.add_argument_group("event").add_argument
    text = "the two columns, unless there are no others" if pair else "the columns (default: all)"
    add("--of", action="append", metavar="A,B", help=text)
    add(
        "--period",
        type=lambda text: [positive(each) for each in text.replace("/", ",").split(",")],
        action="extend",
        required=True,
        metavar="YEARS",
        help="return periods, as 100 or 10,100",
    )
    add("--lower", action="append", metavar="A,B", help="columns whose low values are the extremes")
    if pair:
        text = "either level is passed (OR), and not both (AND)"
        add("--any", dest="how", action="store_const", const="any", default="all", help=text)
    add_per_year(add, "to count those and not episodes; undated rows need it")
    add_time_options(parser)
    add = parser.add_argument_group("results").add_argument
    add("--plot", metavar="OUT.png", help="also draw them, as PNG, PDF or SVG")
    add_interval_options(add)
    add_source_options(parser, models=False)
    return add


@contextmanager
def design_task(args: argparse.Namespace, *, pair: bool) -> Iterator[Task]:
    """Read the data and the event, and put the messages of the work that follows in flags."""
    if args.plot:
        check_output(args.plot, "--plot", (".png", ".pdf", ".svg"), input_files(args))
    saved = load_saved(args)
    with flag_messages() as warned:
        sample = sample_of(args, saved)
        names = _columns(args.of, sample.names, "--of") or list(sample.names)
        if pair and len(names) != 2:
            raise ValueError(f"--of must name two columns, as in --of {','.join(sample.names[:2])}")
        lower = _columns(args.lower, sample.names, "--lower")
        if unasked := [name for name in lower if name not in names]:
            raise ValueError(f"--lower names {unasked[0]!r}, which is not among those of --of")
        options = {"per_year": args.per_year} | margin_options(args, sample.names, sample.uniform)
        options |= time_question(args)
        tails = ["lower" if name in lower else "upper" for name in names]
        yield Task(risk_model(args, sample, saved), names, tails, options, warned)


def save_plot(path: str, draw: Callable[[Any], Any]) -> None:
    """Let `draw` fill a figure, and write it."""
    from pathlib import Path

    from matplotlib.figure import Figure

    from gmcop._files import atomic_path

    figure = Figure()
    draw(figure)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=200)


def show(
    args: argparse.Namespace,
    task: Task,
    results: list[dict[str, Any]],
    text: Iterable[str],
    tables: Iterable["pd.DataFrame"],
) -> None:
    """Print the results as JSON or as paragraphs of text, with the notes of their tables."""
    notes = list(dict.fromkeys(in_flags(each) for table in tables for each in table.attrs["notes"]))
    for sentence in notes:
        note(sentence)
    if args.json:
        facts = {"alpha": args.alpha, "per_year": args.per_year, "results": results}
        print_json(facts | {"notes": notes, "warnings": task.warned})
        return
    counted = "each observation in the event, not each episode" if args.per_year else "episodes"
    level = f"{100 * (1 - args.alpha):.10g}%"
    last = f"Lower and upper are {level} limits. Return periods count {counted}."
    print(*text, textwrap.fill(last, _WIDTH), sep="\n\n")


def as_text(title: str, table: "pd.DataFrame", *, index: bool = True) -> str:
    """Return a table under its title, to five digits."""
    body = table.to_string(float_format="{:.5g}".format, index=index, index_names=False)
    return f"{textwrap.fill(title, _WIDTH)}\n{body}"


def _columns(given: list[str] | None, names: Sequence[str], flag: str) -> list[str]:
    from gmcop.data.columns import find_name

    words = [
        part for text in given or () for part in ([text] if text in names else text.split(","))
    ]
    try:
        return list(dict.fromkeys(names[find_name(names, word.strip())] for word in words))
    except ValueError as error:
        raise ValueError(f"in {flag}, {error}") from None
