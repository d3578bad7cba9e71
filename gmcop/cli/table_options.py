"""The arguments that name a table and say how to read it, shared by every command."""

import argparse
import csv
import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

EXAMPLES = ("leeds-winter", "leeds-summer")
_READER_OPTIONS = (
    *("columns", "by", "weights", "na", "censored", "sep", "decimal", "thousands"),
    *("encoding", "header", "skip", "sheet", "object_name"),
)
_MAX_SKIPPED_RANGE = 1_000_000


def add_table_options(
    parser: argparse.ArgumentParser,
    *,
    by: bool = False,
    weights: bool = True,
    required: bool = True,
) -> None:
    """Add FILE or --example, and a twin of each option of `read_table`.

    Parameters
    ----------
    parser : argparse.ArgumentParser
        The command's parser.
    by, weights : bool
        Whether the command takes --by and --weights.
    required : bool
        Whether one of FILE and --example must be given.
    """
    source = parser.add_mutually_exclusive_group(required=required)
    source.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a CSV, TSV, text, Excel, Parquet, .rds or .rda file, or - for standard input",
    )
    source.add_argument("--example", choices=EXAMPLES, help="a bundled table instead of FILE")
    _add_column_options(parser.add_argument_group("columns").add_argument, by, weights)
    layout = parser.add_argument_group("file layout (found from the content unless given)")
    _add_layout_options(layout.add_argument)


def load_table(args: argparse.Namespace) -> "pd.DataFrame":
    """Read the table that the parsed arguments name.

    The columns given to --weights and --by follow the variables, and ``args.weights`` and
    ``args.by`` are corrected to their exact names. ``attrs`` is as `read_table` describes.
    Rows are labelled with their lines in the file.
    """
    from gmcop.data.examples import LEEDS_UNITS, open_leeds
    from gmcop.reading.table import read_numbered

    given = {name: getattr(args, name, None) for name in _READER_OPTIONS}
    options = {name: value for name, value in given.items() if value is not None}
    if args.example:
        with open_leeds(args.example.removeprefix("leeds-")) as file:
            frame = read_numbered(file, **options)
        units = {name: LEEDS_UNITS[name] for name in frame.columns}
        frame.attrs |= {"source": args.example, "units": units}
    elif args.file is None:
        raise ValueError("give a FILE or --example")
    else:
        frame = read_numbered(sys.stdin.buffer if args.file == "-" else args.file, **options)
    for name in {"weights", "by"} & options.keys():
        setattr(args, name, frame.attrs[name])
    return frame


def _add_column_options(add: Callable[..., Any], by: bool, weights: bool) -> None:
    add(
        "--columns",
        type=_names,
        action="extend",
        metavar="A,B",
        help='the variables, in any case; write "A,1" in quotes if a name has a comma '
        "(default: every column of measurements)",
    )
    if by:
        add("--by", metavar="COLUMN", help="compare the groups that this column labels")
    if weights:
        add("--weights", metavar="COLUMN", help="how many observations each row stands for")
    add(
        "--na",
        type=_codes,
        action="extend",
        metavar="CODE",
        help="a code for a missing value; repeat it, or list several as --na=-999,ND",
    )
    add(
        "--censored",
        choices=("half", "limit", "missing"),
        help="read a value such as <0.5 as 0.25, as 0.5 or as missing",
    )


def _add_layout_options(add: Callable[..., Any]) -> None:
    add("--sep", metavar="CHAR", help="the separator: one character, tab or whitespace")
    add("--decimal", metavar="CHAR", help="the decimal mark: . or ,")
    add("--thousands", metavar="CHAR", help="the thousands separator")
    add("--encoding", metavar="NAME", help="the encoding of a text file, such as cp1250")
    add("--header", type=_header, metavar="LINE", help="the line of the names, from 1, or none")
    add("--skip", type=_lines, action="extend", metavar="LINES", help="lines to omit, as 1-3,40")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, by name or number")
    add("--object", dest="object_name", metavar="NAME", help="the table in an R file")


def _names(text: str) -> list[str]:
    names = [
        name.strip()
        for name in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    ]
    if not any(names):
        raise argparse.ArgumentTypeError("expected names separated by commas")
    return [name for name in names if name]


def _codes(text: str) -> list[str]:
    # Splitting -999,9 would declare every 9 missing.
    is_one_number = re.fullmatch(r"[^,]*[0-9],[0-9]{1,2}", text)
    return [text] if is_one_number or not text.strip() else _names(text)


def _header(text: str) -> int | bool:
    if text.lower() == "none":
        return False
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a line number from 1, or none, not {text!r}")
    return int(text)


def _lines(text: str) -> list[int]:
    lines: list[int] = []
    for part in text.split(","):
        span = re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", part.strip())
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
        if not 1 <= first <= last < first + _MAX_SKIPPED_RANGE:
            raise argparse.ArgumentTypeError(f"expected line numbers such as 1-3,40, not {text!r}")
        lines += range(first, last + 1)
    return lines
