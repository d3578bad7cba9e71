"""Reproduce the paper of André and Tawn, with each published figure beside ours."""

import argparse
import sys

from gmcop.cli.output import command_line
from gmcop.cli.report_options import add_report_options, report_target
from gmcop.cli.study_options import add_running_options, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "--seeds",
        type=int,
        metavar="N",
        help="samples for each study that the paper runs once (default: 20)",
    )
    parser.add_argument(
        "--small",
        action="store_true",
        help="a quick trial on a few short samples, which cannot be compared with the paper",
    )
    add_running_options(parser)
    add_report_options(parser, required=True)


def run(args: argparse.Namespace) -> int:
    """Make the fits and write the report."""
    target = report_target(args)
    assert target is not None
    from gmcop.reporting.paper.write import write_paper
    from gmcop.studies.paper.run import reproduce

    with running(args, args.output) as options:
        results = reproduce(small=args.small, seeds=args.seeds, seed=args.seed, **options)
        words = ["--seeds", str(results.seeds), "--seed", str(args.seed), "-o", target.output.name]
        command = command_line(["paper", *["--small"] * args.small, *words])
        print(f"Wrote {write_paper(results, target, command=command)}", file=sys.stderr)
    return 0
