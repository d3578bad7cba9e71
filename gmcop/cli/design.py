"""Find the most likely pair of levels with a return period, and a weighted sample of others."""

import argparse
from typing import Any

from gmcop.cli.design_options import add_design_options, as_text, design_task, save_plot, show
from gmcop.cli.model_options import count


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    example = "design --example leeds-winter --columns NO2,PM10 --period 5 --per-year 120"
    add = add_design_options(parser, example, pair=True)
    add("--sample", type=count, metavar="N", help="also give N weighted events along the curve")


def run(args: argparse.Namespace) -> int:
    """Print each period's design event."""
    if args.plot and len(args.period) > 1:
        raise ValueError("--plot draws one design event; give one --period")
    with design_task(args, pair=True) as task:
        risk = task.risk
        options = task.for_pair(args.how)
        results: list[dict[str, Any]] = []
        text, tables = [], []
        for period in args.period:
            tables.append(event := risk.design_event(period, alpha=args.alpha, **options))
            text.append(
                as_text(f"The most likely {period:g}-year event of {task.passing(args.how)}", event)
            )
            results.append({"period": period, "how": args.how, "tails": task.tails})
            results[-1] |= {"event": event.to_dict("index"), "sample": None}
            if args.sample:
                others = risk.design_sample(period, args.sample, **options)
                text.append(as_text("Others on the same curve", others, index=False))
                results[-1]["sample"] = others.to_dict("records")
        if args.plot:
            from gmcop.plots import plot_design_event

            options |= {"alpha": args.alpha} | ({"size": args.sample} if args.sample else {})
            save_plot(
                args.plot, lambda figure: plot_design_event(risk, period, ax=figure, **options)
            )
        show(args, task, results, text, tables)
    return 0
