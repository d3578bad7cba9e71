"""The arguments that choose a model, and the steps from them to a fit, shared by the commands."""

import argparse
import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gmcop.cli.messages import note
from gmcop.cli.table_options import _READER_OPTIONS, input_files, load_table

if TYPE_CHECKING:
    import pandas as pd

    from gmcop.data.sample import Sample
    from gmcop.model.results import GaussianMixtureCopulaResultsWrapper

# Each destination is the keyword of `gmcop.select`. None means that the flag was not given.
CHOICE_FLAGS = {
    "n_components": "-k",
    "structures": "--structure",
    "criterion": "--criterion",
    "folds": "--folds",
    "contiguous": "--contiguous",
    "n_starts": "--starts",
}
_RANK_OPTIONS = ("ties", "uniform", "missing")


def add_model_options(parser: argparse.ArgumentParser, *, choice: bool = True) -> None:
    """Add the twins of the options of `gmcop.select`; without `choice`, not -k and its kin."""
    if choice:
        _add_choice_options(parser)
    add = parser.add_argument_group("ranks").add_argument
    add(
        "--ties",
        choices=("auto", "interval", "average", "random", "min", "max"),
        help="integrate over heavy ties (auto, the default) or all ties (interval), or give equal "
        "values one rank",
    )
    add(
        "--uniform",
        action="store_const",
        const=True,
        help="the data are already on the uniform scale; do not rank them",
    )
    add(
        "--missing",
        choices=("marginalize", "drop", "raise"),
        type=lambda text: text.replace("marginalise", "marginalize"),
        help="use the rest of an incomplete row, leave it out, or stop (default: marginalize)",
    )
    add = parser.add_argument_group("running").add_argument
    add("--seed", type=_seed, default=0, metavar="N", help="the random seed (default: 0)")
    add(
        "-j",
        "--jobs",
        type=lambda text: -1 if text == "-1" else count(text),
        default=1,
        metavar="N",
        help="worker processes, or -1 for one on each core (default: 1)",
    )


def _add_choice_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add(
        "-k",
        "--components",
        dest="n_components",
        type=_components,
        metavar="K",
        help="numbers of components to compare, as 2, 1-4 or 1,3 (default: more while it helps)",
    )
    add(
        "--structure",
        dest="structures",
        type=lambda text: [name.strip().lower() for name in text.split(",")],
        action="extend",
        metavar="S,S",
        help="structures to compare: full, exchangeable, shared, factors=Q, several joined by +, "
        "or auto (default: auto, or full if -k is given)",
    )
    add("--criterion", choices=("bic", "aic", "cv"), help="what chooses the model (default: bic)")
    add("--folds", type=count, metavar="N", help="cross-validate with N folds (default for cv: 5)")
    add(
        "--contiguous",
        action="store_const",
        const=True,
        help="cross-validate with folds of consecutive rows, for a time series",
    )
    add("--starts", dest="n_starts", type=count, metavar="N", help="starts in each model's search")


def sample_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `prepare_sample`. Call it after the table has been loaded."""
    return _given(args, ("weights", *_RANK_OPTIONS)) | {"rng": args.seed}


def select_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `gmcop.select` for a Sample, which is already ranked."""
    options = _given(args, CHOICE_FLAGS)
    if "auto" in options.get("structures", ()):
        if len(options["structures"]) > 1:
            raise ValueError("--structure auto stands alone; to add to it, list every structure")
        options["structures"] = "auto"
    return options | {"rng": args.seed, "n_jobs": args.jobs, "progress": None}


def load_noted_table(args: argparse.Namespace) -> "pd.DataFrame":
    """Read the table, and say on stderr what was left out or assumed."""
    frame = load_table(args)
    for sentence in frame.attrs.get("notes", ()):
        if sentence not in frame.attrs.get("warnings", ()):
            note(sentence)
    return frame


def load_sample(args: argparse.Namespace) -> "Sample":
    """Read the table and rank it."""
    from gmcop.data.sample import prepare_sample

    frame = load_noted_table(args)
    sample = prepare_sample(frame, **sample_options(args))
    if sample.n_dropped:
        note(f"{sample.n_dropped} of {len(frame)} rows are left out: incomplete, or of weight 0.")
    return sample


def load_saved_fit(args: argparse.Namespace) -> "GaussianMixtureCopulaResultsWrapper | None":
    """Return the saved fit that FILE is, or None if it is a table.

    Options that would change the data or the model are refused. Call it outside `flag_messages`,
    which would take the name of a damaged field for a keyword.
    """
    from gmcop.model.model import read_json
    from gmcop.model.restoring import is_saved_risk
    from gmcop.model.saving import is_saved_fit

    if args.file in (None, "-"):
        return None
    if Path(args.file).expanduser().is_file() and is_saved_risk(args.file):
        raise ValueError(
            f"{args.file!r} is a saved risk model, which holds no fit and serves only prob, level, "
            "curve, design and simulate; give the data file, or a fit from gmcop fit --save"
        )
    if not is_saved_fit(args.file):
        return None
    if len(input_files(args)) > 1:
        raise ValueError("a saved fit cannot be joined to other files; give it alone")
    for name in _given(args, (*_READER_OPTIONS, *_RANK_OPTIONS, *CHOICE_FLAGS)):
        flag = CHOICE_FLAGS.get(name, f"--{name.removesuffix('_name').replace('_', '-')}")
        raise ValueError(
            f"{flag} does not apply to a saved fit, whose data and model are settled; leave it "
            "out, or give the data file"
        )
    return read_json(args.file)


def describe_model(res: "GaussianMixtureCopulaResultsWrapper") -> str:
    """Name a fit within a sentence."""
    k, label = res.model.n_components, res.model.structure.label
    return f"the fit with k={k} ({label}) to {res.nobs:.10g} observations"


def count(text: str) -> int:
    """Parse a positive whole number."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def block(text: str) -> int | str:
    """Parse the length of a bootstrap block."""
    return text if text == "auto" else count(text)


def _given(args: argparse.Namespace, names: Collection[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number from 0, not {text!r}")
    return int(text)


def _components(text: str) -> list[int]:
    from gmcop.limits import MAX_COMPONENTS

    counts: set[int] = set()
    for part in text.split(","):
        span = re.fullmatch(r"\s*([0-9]+)\s*(?:[-–:]\s*([0-9]+)\s*)?", part)
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
        if not 1 <= first <= last <= MAX_COMPONENTS:
            raise argparse.ArgumentTypeError(
                f"expected numbers from 1 to {MAX_COMPONENTS}, as 2, 1-4 or 1,3, not {text!r}"
            )
        counts.update(range(first, last + 1))
    return sorted(counts)
