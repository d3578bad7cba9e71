"""Run a simulation study: fit models to samples from a known copula, and measure their errors."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from gmcop.cli.generators import FAMILIES, parse_generator
from gmcop.cli.model_options import _components
from gmcop.cli.output import check_output, command_line
from gmcop.cli.report_options import add_report_options, report_target
from gmcop.cli.study_options import add_running_options, running

if TYPE_CHECKING:
    import pandas as pd


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = f"generators:\n{FAMILIES}"
    add = parser.add_argument
    add("generators", nargs="+", metavar="GENERATOR", help="such as logistic:alpha=0.6; see below")
    add("-n", "--sizes", default="1000", metavar="N,N", help="rows in a sample (default: 1000)")
    add(
        "-k",
        "--components",
        type=_components,
        default="1-2",
        metavar="K",
        help="components, as 2, 1-3 or 1,3 (default: 1-2)",
    )
    add(
        "--structure",
        type=lambda text: [name.strip().lower() for name in text.split(",")],
        action="extend",
        metavar="S,S",
        help="structures to compare: full (the default), exchangeable, shared or factors=Q",
    )
    add("--empirical", action="store_true", help="include the empirical estimator")
    add("--replicates", type=int, default=100, metavar="N", help="samples a size (default: 100)")
    add(
        "-r",
        "--levels",
        default="0.9,0.99,0.999",
        metavar="R,R",
        help="the levels of chi and eta (default: 0.9,0.99,0.999)",
    )
    add("--intervals", action="store_true", help="also measure the coverage of 95%% intervals")
    add("--uniform", action="store_true", help="take the margins as known, and do not rank")
    add("--table", metavar="CSV", help="write every estimate to this file, one in each row")
    add_running_options(parser)
    add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    """Run the study, print the accuracy of χ, and write the table and report if asked."""
    target = report_target(args)
    from gmcop._files import atomic_path
    from gmcop.reporting.studies import run_study
    from gmcop.reporting.tables import csv_bytes

    if args.table is not None:
        check_output(args.table, "--table", (".csv",), None)
    models: list[Any] = [(k, each) for each in args.structure or [None] for k in args.components]
    generators = {text: parse_generator(text) for text in args.generators}
    if len(generators) < len(args.generators):
        raise ValueError("a generator is named twice; name each once")
    with running(args, args.table, args.output) as options:
        study = run_study(
            generators,
            _numbers(args.sizes, int, "--sizes", "500,2000"),
            models + ["empirical"] * args.empirical,
            args.replicates,
            r=_numbers(args.levels, float, "--levels", "0.9,0.99"),
            intervals=args.intervals,
            uniform=args.uniform,
            rng=args.seed,
            **options,
        )
        if args.table is not None:
            with atomic_path(args.table) as scratch:
                scratch.write_bytes(csv_bytes(study.table, index=False))
            print(f"Wrote {args.table}", file=sys.stderr)
        print(_as_text(study.summary()), flush=True)
        if target is not None:
            from gmcop.reporting.study import write_study

            command = command_line([*_command(args), "-o", target.output.name])
            print(f"Wrote {write_study(study, target, command=command)}", file=sys.stderr)
    return 1 if (study.fits["failure"] != "").all() else 0


def _numbers(text: str, kind: type, flag: str, example: str) -> list[Any]:
    try:
        return [kind(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"{flag} takes numbers such as {example}, not {text!r}") from None


def _as_text(summary: "pd.DataFrame") -> str:
    chi = summary[summary["quantity"] == "chi"]
    columns = ["n", "r", "model", "truth", "mean", "bias", "rmse", "coverage", "defined", "failed"]
    if chi["coverage"].isna().all():
        columns.remove("coverage")
    blocks = [
        f"chi(r) of {label}\n"
        + rows.sort_values(["n", "r"], kind="stable")[columns].to_string(
            index=False,
            na_rep="-",
            float_format="{:.4f}".format,
            formatters={"r": "{:.12g}".format},
        )
        for label, rows in chi.groupby("generator", sort=False)
    ]
    return "\n\n".join(blocks)


def _command(args: argparse.Namespace) -> list[str]:
    """Return the words that decide the study's results."""
    words = ["study", *args.generators, "-n", args.sizes, "-r", args.levels]
    words += ["-k", ",".join(map(str, args.components))]
    words += [word for name in args.structure or () for word in ("--structure", name)]
    words += [f"--{flag}" for flag in ("empirical", "intervals", "uniform") if getattr(args, flag)]
    return [*words, "--replicates", str(args.replicates), "--seed", str(args.seed)]
