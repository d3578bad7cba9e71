"""Write a report on which variables are extreme together, from a table or a saved fit."""

import argparse

from gmcop.cli.level_options import add_min_shape, parse_levels, positive
from gmcop.cli.messages import flag_messages, in_flags
from gmcop.cli.model_options import (
    add_model_options,
    block,
    load_noted_table,
    load_saved_fit,
    sample_options,
    select_options,
)
from gmcop.cli.output import command_line
from gmcop.cli.report_options import add_report_options, report_target
from gmcop.cli.table_options import add_table_options
from gmcop.cli.time_options import add_time_options, time_model, time_question


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = (
        "FILE may also be a saved fit. Try: gmcop report --example leeds-winter "
        "--limits NO2=80,PM10=100 -o report.html"
    )
    add_report_options(parser, required=True)
    add = parser.add_argument_group("risks").add_argument
    add(
        "--limits",
        type=parse_levels,
        action="append",
        metavar="A=X,B=Y",
        help="limits, in the data's units, whose joint exceedance matters; repeat it for further "
        "events (default: some high quantiles)",
    )
    add("--per-year", type=positive, metavar="N", help="observations a year, for return periods")
    add(
        "--block",
        type=block,
        default="auto",
        metavar="N",
        help="allow for dependence within runs of N rows; 1 takes rows as independent "
        "(default: auto, from the data)",
    )
    add_min_shape(add)
    add_time_options(parser, life=True)
    add_table_options(parser, by=True)
    add_model_options(parser)


def run(args: argparse.Namespace) -> int:
    """Write the report and print its path."""
    from gmcop.reporting.analysis.options import Options, as_limits
    from gmcop.reporting.analysis.repeat import Recipe
    from gmcop.reporting.analysis.writing import recorded_warnings, write_report

    needs = (
        "with the same table on standard input" if args.file == "-" else "run in the same folder"
    )
    recipe = Recipe(command_line(args.argv), f"This command, {needs}, repeats the report.")
    source = load_saved_fit(args)
    with flag_messages(), recorded_warnings() as raised:
        target = report_target(args)
        assert target is not None  # -o is required
        limits = as_limits([_as_event(levels) for levels in args.limits or ()])
        if source is None:
            source = load_noted_table(args)
        ranking, choosing = sample_options(args), select_options(args)
        del ranking["rng"], choosing["rng"], choosing["progress"]
        options = Options(
            limits=limits,
            per_year=args.per_year,
            min_shape=-1.0 if args.min_shape is None else args.min_shape,
            block=args.block,
            seed=args.seed,
            progress=None,
            ranking=ranking,
            choosing=choosing,
            reword=in_flags,
            varying=time_model(args),
            timing=time_question(args),
        )
        path = write_report(source, target, options, by=args.by, recipe=recipe, raised=raised)
    print(path)
    return 0


def _as_event(levels: list[tuple[str, list[float]]]) -> dict[str, list[float]]:
    if len(event := dict(levels)) < len(levels):
        raise ValueError("one --limits names a column twice; repeat --limits for another event")
    return event
