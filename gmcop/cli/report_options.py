"""The arguments that say where and how to write a report, shared by every command."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gmcop.reporting import Target

_OPTIONS = ("title", "engine", "keep_source", "template")


def add_report_options(parser: argparse.ArgumentParser, *, required: bool = False) -> None:
    """Add -o/--output, --title, --engine, --keep-source and --template.

    Parameters
    ----------
    parser : argparse.ArgumentParser
        The command's parser.
    required : bool
        Whether -o must be given. Otherwise the command writes a report only on request.
    """
    add = parser.add_argument_group("report").add_argument
    add(
        "-o",
        "--output",
        required=required,
        metavar="REPORT",
        help="write the report to this .html or .pdf file",
    )
    add("--title", metavar="TEXT", help="the report's title")
    add(
        "--engine",
        choices=("auto", "quarto", "builtin"),
        help="what renders it (default: auto, which is Quarto if installed and otherwise builtin)",
    )
    add("--keep-source", metavar="DIR", help="leave an editable Quarto project in this folder")
    add("--template", metavar="QMD", help="your own template, in place of the report's")


def report_target(args: argparse.Namespace) -> "Target | None":
    """Check the parsed arguments, before any long work; None means that no report is wanted."""
    given = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    if args.output is None:
        if given:
            flag = "--" + next(iter(given)).replace("_", "-")
            raise ValueError(f"{flag} applies to a report; add -o report.html or -o report.pdf")
        return None
    from gmcop.reporting import check_target

    return check_target(args.output, **given)
