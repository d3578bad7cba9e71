"""The arguments of a `RiskModel`, and the steps from them to one, shared by the risk commands."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gmcop.cli.level_options import add_level_option, add_margin_options, finite, one_each, positive
from gmcop.cli.model_options import (
    _RANK_OPTIONS,
    CHOICE_FLAGS,
    _given,
    add_model_options,
    block,
    count,
    load_sample,
    load_saved_fit,
)
from gmcop.cli.table_options import _READER_OPTIONS, add_table_options, input_files
from gmcop.cli.time_options import MODEL_OPTIONS, QUESTION_OPTIONS, time_model

if TYPE_CHECKING:
    from gmcop.data.sample import Sample
    from gmcop.risk.model import RiskModel


def add_estimator_option(add: Any) -> None:
    """Add --estimator."""
    add(
        "--estimator",
        choices=("recommended", "model"),
        help="the recommended risk model, which needs only the data, or one fitted model taken "
        "as true (default: recommended, or model if a model option such as -k is given)",
    )


def add_interval_options(add: Any) -> None:
    """Add --json, --alpha, --resamples and --block."""
    add("--json", action="store_true", help="print the results as JSON")
    add("--alpha", type=_alpha, default=0.05, help="0.05 gives 95%% intervals (the default)")
    add("--resamples", type=count, metavar="N", help="resamples behind the intervals")
    add(
        "--block",
        type=block,
        default="auto",
        metavar="ROWS",
        help="resample blocks of this many consecutive rows (default: auto)",
    )


def add_per_year(add: Any, text: str) -> None:
    """Add --per-year."""
    add("--per-year", type=positive, metavar="N", help=f"the observations in a year, {text}")


def add_source_options(parser: argparse.ArgumentParser, *, models: bool) -> None:
    """Add the options of the margins, the table and the ranks, and if `models` those of a fit."""
    add = add_margin_options(parser)
    add_level_option(add, "--min", "physical lower limits of these columns")
    add_level_option(add, "--max", "physical upper limits of these columns")
    add_table_options(parser)
    add_model_options(parser, choice=models)


def chosen_estimator(args: argparse.Namespace) -> str:
    """Return "recommended" or "model", and refuse the options that do not go with it."""
    flags = [flag for name, flag in CHOICE_FLAGS.items() if getattr(args, name) is not None]
    if flags and args.estimator == "recommended":
        raise ValueError(
            f"{flags[0]} chooses a model, which the recommended estimate does for itself; leave it "
            "out, or use --estimator model"
        )
    estimator = str(args.estimator or ("model" if flags else "recommended"))
    own = ("below", "given_below", "fixed", "min", "max", "save", *MODEL_OPTIONS, *QUESTION_OPTIONS)
    for name in own:
        if estimator == "model" and getattr(args, name, None):
            raise ValueError(
                f"--{name.replace('_', '-')} needs the recommended estimate; leave it out, or "
                f"leave out {flags[0] if flags else '--estimator model'}"
            )
    return estimator


def load_saved(args: argparse.Namespace) -> Any:
    """Return the saved fit or risk model that FILE is, or None. Call it outside `flag_messages`."""
    from gmcop.model.restoring import is_saved_risk, read_json

    if (
        args.file in (None, "-")
        or not is_saved_risk(args.file)
        or not Path(args.file).expanduser().is_file()
    ):
        return load_saved_fit(args)
    settled = (*_READER_OPTIONS, *_RANK_OPTIONS, *CHOICE_FLAGS, "min", "max", "resamples")
    settled += MODEL_OPTIONS
    flags = [
        CHOICE_FLAGS.get(name, f"--{name.removesuffix('_name').replace('_', '-')}")
        for name in _given(args, settled)
    ]
    if getattr(args, "block", "auto") != "auto":
        flags.append("--block")
    if getattr(args, "estimator", None) == "model":
        flags.append("--estimator model")
    if flags or len(input_files(args)) > 1:
        raise ValueError(
            f"{flags[0] if flags else 'another file'} does not apply to a saved risk model, whose "
            "data and options are settled; leave it out, or give the data file"
        )
    return read_json(args.file)


def sample_of(args: argparse.Namespace, saved: Any) -> "Sample":
    """Return the data of what was saved, or else read the table."""
    from gmcop.risk.model import RiskModel

    if isinstance(saved, RiskModel):
        return saved._record
    return load_sample(args) if saved is None else saved.model.sample


def risk_model(args: argparse.Namespace, sample: "Sample", saved: Any) -> "RiskModel":
    """Return the recommended model of the data."""
    import gmcop
    from gmcop.risk.model import RiskModel

    if isinstance(saved, RiskModel):
        return saved
    least, most = (one_each(getattr(args, end), sample.names, f"--{end}") for end in ("min", "max"))
    options = {"bounds": {name: (least.get(name), most.get(name)) for name in least | most}}
    options |= {"block": getattr(args, "block", "auto"), "rng": args.seed, "n_jobs": args.jobs}
    options |= time_model(args)
    if getattr(args, "resamples", None):
        options["n_resamples"] = args.resamples
    return gmcop.RiskModel(sample if saved is None else saved, **options, progress=None)  # type: ignore[arg-type]


def _alpha(text: str) -> float:
    if not 0 < finite(text) <= 0.5:
        raise argparse.ArgumentTypeError(
            f"expected the chance that an interval misses, up to 0.5, such as 0.05, not {text!r}"
        )
    return float(text)
