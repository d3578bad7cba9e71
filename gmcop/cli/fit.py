"""Fit a copula to a table, and print the choice of model and the estimates."""

import argparse
from dataclasses import asdict
from typing import Any

from gmcop.cli.messages import flag_messages, note
from gmcop.cli.model_options import add_model_options, load_sample, load_saved_fit, select_options
from gmcop.cli.output import check_output, print_json
from gmcop.cli.table_options import add_table_options, input_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = (
        "FILE may also be a saved fit, to print it again. "
        "Try: gmcop fit --example leeds-winter -k 1-3 --save fit.json"
    )
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print the results as JSON")
    add("--save", metavar="FIT.json", help="save the fit, with its data, for the other commands")
    add(
        "--graphs",
        action="store_true",
        help="go on to choose each component's conditional-independence graph by BIC",
    )
    add(
        "--cov-type",
        choices=("ranks", "hessian", "hac"),
        help="errors that allow for ranking, for nothing, or also for serial dependence "
        "(default: ranks, or hessian with --uniform)",
    )
    add_table_options(parser)
    add_model_options(parser)


def run(args: argparse.Namespace) -> int:
    """Fit, save if asked, and print."""
    if args.save is not None:
        check_output(args.save, "--save", (".json",), input_files(args))
    import gmcop

    res, selection, graphs = load_saved_fit(args), None, None
    with flag_messages() as warned:
        if res is None:
            selection = gmcop.select(load_sample(args), **select_options(args))
            res = selection.best
        if args.graphs:
            graphs = gmcop.select_graphs(res, rng=args.seed, progress=None)
            res = graphs.best
        if args.cov_type:
            res = res.with_cov_type(args.cov_type)
        if args.save is not None:
            res.to_json(args.save)
            note(f"Saved the fit, with its data, in {args.save!r}.")
        if args.json:
            print_json(_document(res, selection, graphs) | {"warnings": warned})
        else:
            compared = selection is not None and (
                len(selection.fits) > 1 or "cv_llf" in selection.table or selection.notes
            )
            parts = [selection if compared else None, graphs, res]
            text = "\n\n".join(str(part.summary()) for part in parts if part is not None)
            # Names are not quoted here, so in_flags could mistake one for a keyword.
            print(text.replace("cov_type='hac'", "--cov-type hac"))
    return 0


def _document(res: Any, selection: Any, graphs: Any) -> dict[str, Any]:
    model, copula, flags = res.model, res.copula, res.flags
    errors, limits = res.bse, res.conf_int().to_numpy()
    document = {
        "columns": model.sample.names,
        "nobs": res.nobs,
        "n_dropped": model.sample.n_dropped,
        "ties": model.sample.ties,
        "n_components": model.n_components,
        "structure": model.structure.label,
        "n_params": res.df_model,
        **{name: getattr(res, name) for name in ("llf", "aic", "bic", "cov_type")},
        "search": asdict(res.search),
        **{name: getattr(copula, name) for name in ("weights", "means", "sds", "correlations")},
        "params": [
            {"name": name, "estimate": value, "se": error, "lower": lower, "upper": upper}
            | {"flag": flags.get(name)}
            for (name, value), error, (lower, upper) in zip(
                res.params.items(), errors, limits, strict=True
            )
        ],
        "selection": None,
        "graphs": None,
    }
    if selection is not None:
        document["selection"] = {
            "criterion": selection.criterion,
            "table": selection.table.to_dict("records"),
            "notes": [selection.reason, *selection.notes],
        }
    if graphs is not None:
        document["graphs"] = {
            "edges": list(graphs.edges.values()),
            "tail_component": graphs.tail_component,
            "notes": graphs.notes,
        }
    return document
