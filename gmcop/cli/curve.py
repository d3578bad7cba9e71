"""Estimate the pairs of levels that have one return period, with a band."""

import argparse

from gmcop.cli.design_options import add_design_options, as_text, design_task, save_plot, show
from gmcop.cli.model_options import count


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    example = "curve --example leeds-winter --of NO2,PM10 --period 1,5 --per-year 120"
    add = add_design_options(parser, example, pair=True)
    add("--points", type=count, default=21, metavar="N", help="points on a curve (default: 21)")


def run(args: argparse.Namespace) -> int:
    """Print each period's curve."""
    if args.points < 2:
        raise ValueError("--points must be at least 2")
    with design_task(args, pair=True) as task:
        options = task.for_pair(args.how)
        curves = {
            period: task.risk.return_curve(
                period, n_points=args.points, alpha=args.alpha, **options
            )
            for period in args.period
        }
        if args.plot:
            from gmcop.plots import plot_return_curves

            save_plot(
                args.plot, lambda figure: plot_return_curves(curves, data=task.risk, ax=figure)
            )
        results = [
            {"period": period, "how": args.how, "columns": task.names, "tails": task.tails}
            | {part: curve[part].to_numpy() for part in ("estimate", "lower", "upper")}
            for period, curve in curves.items()
        ]
        text = [
            as_text(f"The {period:g}-year curve of {task.passing(args.how)}", curve, index=False)
            for period, curve in curves.items()
        ]
        show(args, task, results, text, curves.values())
    return 0
