"""Simulate observations in the data's units, and write them as CSV."""

import argparse
import sys
from typing import TYPE_CHECKING, Any, TextIO

from gmcop.cli.level_options import add_level_option, margin_options, one_each
from gmcop.cli.messages import flag_messages, note
from gmcop.cli.model_options import count, describe_model, select_options
from gmcop.cli.output import check_output
from gmcop.cli.risk_options import (
    add_estimator_option,
    add_source_options,
    chosen_estimator,
    load_saved,
    risk_model,
    sample_of,
)
from gmcop.cli.table_options import input_files
from gmcop.cli.time_options import add_time_options, time_question

if TYPE_CHECKING:
    import pandas as pd

_BLOCK_CELLS = 200_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = (
        "FILE may also be a saved fit or risk model. "
        "Try: gmcop simulate --example leeds-winter -n 1000 --given NO2=80 -o events.csv"
    )
    add = parser.add_argument_group("results").add_argument
    add("-n", "--size", type=count, default=1000, metavar="N", help="rows (default: 1000)")
    add_level_option(add, "--given", "simulate only rows that exceed all of these levels")
    add_level_option(add, "--given-below", "simulate only rows that are at or below these levels")
    add_level_option(add, "--fixed", "simulate the other columns, given these exact values")
    add("-o", "--output", metavar="OUT.csv", help="the file to write (default: standard output)")
    add("--save", metavar="RISK.json", help="also save the risk model, which can then be FILE")
    add_estimator_option(add)
    add_time_options(parser, gap=False)
    add_source_options(parser, models=True)


def run(args: argparse.Namespace) -> int:
    """Build the model unless FILE holds it, then simulate and write."""
    estimator = chosen_estimator(args)
    output = None if args.output == "-" else args.output
    if output is not None:
        check_output(output, "-o", (".csv", ".txt"), input_files(args))
    if args.save:
        check_output(args.save, "--save", (".json",), input_files(args))
    import gmcop
    from gmcop._files import atomic_path

    saved = load_saved(args)
    with flag_messages():
        sample = sample_of(args, saved)
        gmcop.limits.check_shape(args.size, sample.dim, what=f"a table of -n {args.size}")
        conditions: dict[str, Any] = {
            name: one_each(levels, sample.names, f"--{name.replace('_', '-')}")
            for name in ("given", "given_below", "fixed")
            if (levels := getattr(args, name))
        }
        margins = margin_options(args, sample.names, sample.uniform)
        if estimator == "recommended":
            risk = risk_model(args, sample, saved)
            rows = risk.rvs(
                args.size, **conditions, **margins, **time_question(args), rng=args.seed
            )
            for sentence in rows.attrs["notes"]:
                note(sentence)
            if args.save:
                risk.to_json(args.save)
            source = f"the recommended risk model of {sample.nobs:.10g} observations"
        else:
            res = gmcop.select(sample, **select_options(args)).best if saved is None else saved
            rows = res.joint(**margins).rvs(args.size, **conditions, rng=args.seed)
            source = describe_model(res)
    if output is None:
        _write(rows, sys.stdout)
    else:
        # Excel needs a byte-order mark to read UTF-8, and some other readers trip on one.
        encoding = "ascii" if "".join(sample.names).isascii() else "utf-8-sig"
        with atomic_path(output) as scratch, scratch.open("w", encoding=encoding) as file:
            _write(rows, file)
    where = "" if output is None else f" in {output!r}"
    note(f"{args.size:,} independent rows{where}, simulated from {source}.")
    return 0


def _write(rows: "pd.DataFrame", stream: TextIO) -> None:
    from gmcop._parallel import progress_bar
    from gmcop.reporting.tables import csv_bytes

    # Only the names could be taken for formulas, and pandas writes numbers far faster.
    header = csv_bytes(rows.iloc[:0], index=False).decode("utf-8-sig")
    stream.write(header.removesuffix("\r\n") + "\n")
    block = 1 + _BLOCK_CELLS // rows.shape[1]
    with progress_bar(len(rows), "Writing", False if stream.isatty() else None) as bar:
        for first in range(0, len(rows), block):
            part = rows.iloc[first : first + block]
            stream.write(part.to_csv(header=False, index=False, lineterminator="\n"))
            bar.update(len(part))
