"""Simulate observations in the data's units, and write them as CSV."""

import argparse
import sys
from typing import TYPE_CHECKING, TextIO

from gmcop.cli.level_options import add_level_option, add_margin_options, margin_options, one_each
from gmcop.cli.messages import flag_messages, note
from gmcop.cli.model_options import (
    add_model_options,
    count,
    describe_model,
    load_sample,
    load_saved_fit,
    select_options,
)
from gmcop.cli.output import check_output
from gmcop.cli.table_options import add_table_options

if TYPE_CHECKING:
    import pandas as pd

_BLOCK_CELLS = 200_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = (
        "FILE may also be a saved fit. "
        "Try: gmcop simulate --example leeds-winter -n 1000 --given NO2=80 -o events.csv"
    )
    add = parser.add_argument_group("results").add_argument
    add("-n", "--size", type=count, default=1000, metavar="N", help="rows (default: 1000)")
    add_level_option(add, "--given", "simulate only rows that exceed all of these levels")
    add("-o", "--output", metavar="OUT.csv", help="the file to write (default: standard output)")
    add_margin_options(parser)
    add_table_options(parser)
    add_model_options(parser)


def run(args: argparse.Namespace) -> int:
    """Fit unless FILE is a saved fit, then simulate and write."""
    output = None if args.output == "-" else args.output
    if output is not None:
        check_output(output, "-o", (".csv", ".txt"), args.file)
    import gmcop
    from gmcop._files import atomic_path

    res = load_saved_fit(args)
    with flag_messages():
        sample = load_sample(args) if res is None else res.model.sample
        gmcop.limits.check_shape(args.size, sample.dim, what=f"a table of -n {args.size}")
        given = one_each(args.given, sample.names, "--given")
        margins = margin_options(args, sample.names, sample.uniform)
        if res is None:
            res = gmcop.select(sample, **select_options(args)).best
        rows = res.joint(**margins).rvs(args.size, given=given or None, rng=args.seed)
    if output is None:
        _write(rows, sys.stdout)
    else:
        # Excel needs a byte-order mark to read UTF-8, and some other readers trip on one.
        encoding = "ascii" if "".join(sample.names).isascii() else "utf-8-sig"
        with atomic_path(output) as scratch, scratch.open("w", encoding=encoding) as file:
            _write(rows, file)
    where = "" if output is None else f" in {output!r}"
    note(f"{args.size:,} independent rows{where}, simulated from {describe_model(res)}.")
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
