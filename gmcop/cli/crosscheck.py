"""Compare gmcop's results with those of R's packages.

Each row shows the pair of values that differ most in one check. The exit status is 1 if a check
fails or none could run.
"""

import argparse
import sys

from gmcop.cli.output import command_line
from gmcop.cli.report_options import add_report_options, report_target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "--packages",
        metavar="A,B",
        help="check only against these, of mvtnorm, evd, copula, ggm and GMCM (default: all)",
    )
    add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    """Print the table, and write the report if one is asked for."""
    target = report_target(args)
    from gmcop.rbridge import crosscheck

    packages = None if args.packages is None else args.packages.split(",")
    result = crosscheck(packages=packages, progress=None)
    print(result, flush=True)
    if target is not None:
        from gmcop.reporting.crosscheck import write_report

        chosen = [] if packages is None else ["--packages", args.packages]
        command = command_line(["crosscheck", *chosen, "-o", target.output.name])
        print(f"Wrote {write_report(result, target, command=command)}", file=sys.stderr)
    return 0 if result.passed else 1
