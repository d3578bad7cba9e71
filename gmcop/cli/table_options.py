"""The arguments that name a table and say how to read it, shared by every command."""

import argparse
import csv
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

EXAMPLES = ("leeds-winter", "leeds-summer", "fort-collins")
_READER_OPTIONS = (
    *("columns", "by", "weights", "na", "censored", "sep", "decimal", "thousands"),
    *("encoding", "header", "skip", "sheet", "object_name"),
    *("time", "date_order", "spread", "resample", "aggregate", "min_share"),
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
    parser.set_defaults(confined=())
    source = parser.add_mutually_exclusive_group(required=required)
    source.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a CSV, TSV, text, Excel, Parquet, NetCDF, .rds or .rda file, or - for standard input",
    )
    parser.add_argument(
        "more_files", nargs="*", default=(), metavar="FILE", help="others, to join to it on time"
    )
    source.add_argument("--example", choices=EXAMPLES, help="a bundled table instead of FILE")
    _add_column_options(parser.add_argument_group("columns").add_argument, by, weights)
    _add_time_options(parser.add_argument_group("dates").add_argument)
    layout = parser.add_argument_group(
        "file layout (found from the content unless given)",
        "Confine one of these, --time, --date-order or --spread to one file as --skip b.csv=3.",
    )
    _add_layout_options(layout.add_argument)


def input_files(args: argparse.Namespace) -> list[str]:
    """Return the files that the parsed arguments name."""
    return [] if args.file is None else [args.file, *getattr(args, "more_files", ())]


def load_table(args: argparse.Namespace) -> "pd.DataFrame":
    """Read the table that the parsed arguments name.

    The columns given to --weights and --by follow the variables, and ``args.weights`` and
    ``args.by`` are corrected to their exact names. ``attrs`` is as `read_table` describes.
    Rows are labelled with their dates, or else with their lines in the file.
    """
    from gmcop.data.examples import FORT_COLLINS_UNITS, LEEDS_UNITS, open_example
    from gmcop.reading.table import read_numbered

    given = {name: getattr(args, name, None) for name in _READER_OPTIONS}
    options = {name: value for name, value in given.items() if value is not None}
    options["dates_if_clear"] = True
    files = input_files(args)
    _confine(options, args, files)
    if args.example:
        with open_example(args.example) as file:
            frame = read_numbered(file, **options)
        units = {name: (LEEDS_UNITS | FORT_COLLINS_UNITS)[name] for name in frame.columns}
        frame.attrs |= {"source": args.example, "units": units}
    elif args.file is None:
        raise ValueError("give a FILE or --example")
    else:
        paths = [sys.stdin.buffer if file == "-" else file for file in files]
        frame = read_numbered(paths if len(paths) > 1 else paths[0], **options)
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
        help="a code for a missing value; list several as --na=-999,ND, and give one to a column "
        "as --na WVHT=99",
    )
    add(
        "--censored",
        choices=("interval", "half", "limit", "missing"),
        help="keep a value such as <0.5 as a bound, or read it as 0.25, as 0.5 or as missing",
    )


def _add_time_options(add: Callable[..., Any]) -> None:
    add(
        "--time",
        **_by_file(_keys),
        metavar="COLUMNS",
        help="where the dates are, as Date,Time; auto, or none (default: auto if they are clear)",
    )
    add("--date-order", **_by_file(str), metavar="ORDER", help="dmy, mdy or ymd, for 01/02/2024")
    add(
        "--spread",
        **_by_file(_keys),
        metavar="COLUMNS",
        help="the labels of a long table that each get their own columns, or none",
    )
    add("--resample", metavar="STEP", help="bring the record to one step, such as 6h, 1D or 1M")
    add(
        "--aggregate",
        type=_rules,
        metavar="RULE",
        help="max, min, mean or sum of each period, or one for each column as rain=sum,tide=max "
        "(default: max)",
    )
    add(
        "--min-share",
        type=float,
        metavar="X",
        help="the share of a period that must be observed (default: 0.8)",
    )


def _add_layout_options(add: Callable[..., Any]) -> None:
    text = _by_file(str)
    add("--sep", **text, metavar="CHAR", help="the separator: one character, tab or whitespace")
    add("--decimal", **text, metavar="CHAR", help="the decimal mark: . or ,")
    add("--thousands", **text, metavar="CHAR", help="the thousands separator")
    add("--encoding", **text, metavar="NAME", help="the encoding of a text file, such as cp1250")
    add(
        "--header",
        **_by_file(_header),
        metavar="LINE",
        help="the line of the names, from 1, or none",
    )
    add("--skip", **_by_file(_lines), metavar="LINES", help="lines to omit, as 1-3,40")
    add("--sheet", **text, metavar="NAME", help="the sheet of a workbook, by name or number")
    add("--object", **text, dest="object_name", metavar="NAME", help="the table in an R file")


def _by_file(parse: Callable[[str], Any]) -> dict[str, Any]:
    """Return the keywords of `add_argument` for a flag that FILE=VALUE confines to one file."""

    class Store(argparse.Action):
        def __call__(self, parser: Any, args: Any, text: Any, flag: Any = None) -> None:
            if "=" in text[1:]:  # the files may not have been parsed yet
                args.confined = (*args.confined, (self.dest, parse, text))
                return
            try:
                value = parse(text)
            except argparse.ArgumentTypeError as error:
                raise argparse.ArgumentError(self, str(error)) from None
            before = getattr(args, self.dest) or []
            setattr(args, self.dest, before + value if parse is _lines else value)

    return {"action": Store}


def _confine(options: dict[str, Any], args: argparse.Namespace, files: list[str]) -> None:
    """Add the values given as FILE=VALUE. The key None stands for the other files."""
    known = {spelt for file in files for spelt in (file, Path(file).name)}
    for name, parse, text in args.confined:
        file = next((file for file in known if text.startswith(f"{file}=")), None)
        try:
            value = parse(text.removeprefix(f"{file}=") if file else text)
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"{error}; the files are {', '.join(files)}") from None
        if not isinstance(options.get(name), dict):
            options[name] = {None: options[name]} if name in options else {}
        before = options[name].get(file, [])
        options[name][file] = before + value if parse is _lines else value


def _keys(text: str) -> list[str] | str | bool:
    if text.lower() == "none":
        return False
    return "auto" if text == "auto" else _names(text)


def _rules(text: str) -> dict[str | None, str]:
    parts = (rule.rpartition("=") for rule in _names(text))
    return {name.strip() or None: rule.strip() for name, _, rule in parts}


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
    codes = [text] if is_one_number or not text.strip() else _names(text)
    # In WDIR=999,9999 both codes are that column's.
    for i in range(1, len(codes)):
        column, equals, _ = codes[i - 1].rpartition("=")
        if column.strip("<>") and "=" not in codes[i]:
            codes[i] = column + equals + codes[i]
    return codes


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
