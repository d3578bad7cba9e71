"""Estimate the level that a column passes once in a return period."""

import argparse
from typing import Any

from gmcop.cli.design_options import add_design_options, as_text, design_task, save_plot, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    example = "level --example leeds-winter --of NO2 --period 1,10 --per-year 120"
    add = add_design_options(parser, example, pair=False)
    add("--diagnostics", action="store_true", help="add threshold-stability and QQ plots to --plot")


def run(args: argparse.Namespace) -> int:
    """Print each column's return levels."""
    if args.diagnostics and not args.plot:
        raise ValueError("--diagnostics adds panels to a plot; give --plot too")
    with design_task(args, pair=False) as task:
        columns = dict(zip(task.names, task.tails, strict=True))
        options = task.options | {"alpha": args.alpha}
        tables = {
            name: task.risk.return_level(name, args.period, tail=tail, **options)
            for name, tail in columns.items()
        }
        if args.plot:
            save_plot(args.plot, lambda figure: _draw(figure, args, task.risk, columns, options))
        results = [
            {"column": name, "tail": columns[name], **row}
            for name, table in tables.items()
            for row in table.reset_index().to_dict("records")
        ]
        text = [
            as_text(
                f"The level that {name} {'exceeds' if columns[name] == 'upper' else 'falls to'}",
                table.reset_index(names="years"),
                index=False,
            )
            for name, table in tables.items()
        ]
        show(args, task, results, text, tables.values())
    return 0


def _draw(
    figure: Any,
    args: argparse.Namespace,
    risk: Any,
    columns: dict[str, str],
    options: dict[str, Any],
) -> None:
    import numpy as np

    from gmcop import plots
    from gmcop.plots._style import CURVE_SIZE

    count = 3 if args.diagnostics else 1
    figure.set_size_inches(np.multiply(CURVE_SIZE, (count, len(columns))))
    figure.set_layout_engine("constrained")
    own = {key: options[key] for key in ("thresholds", "min_shape") if key in options}
    for row, (name, tail) in zip(
        figure.subplots(len(columns), count, squeeze=False), columns.items(), strict=True
    ):
        plots.plot_return_levels(
            risk, name, reach=max(args.period), tail=tail, ax=row[0], **options
        )
        if args.diagnostics:
            plots.plot_threshold_stability(
                risk, name, tail=tail, ax=row[1], alpha=args.alpha, **own
            )
            plots.plot_tail_qq(risk, name, tail=tail, ax=row[2], **own)
