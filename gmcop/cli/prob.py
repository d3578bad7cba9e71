"""Estimate how often columns exceed given levels together, in the data's units."""

import argparse
import math
import textwrap
from typing import TYPE_CHECKING, Any, NamedTuple

from gmcop.cli.level_options import (
    add_level_option,
    add_margin_options,
    by_column,
    finite,
    margin_options,
    positive,
)
from gmcop.cli.messages import flag_messages, in_flags, note
from gmcop.cli.model_options import (
    CHOICE_FLAGS,
    add_model_options,
    block,
    count,
    describe_model,
    load_sample,
    load_saved_fit,
    select_options,
)
from gmcop.cli.output import print_json
from gmcop.cli.table_options import add_table_options

if TYPE_CHECKING:
    import pandas as pd

    from gmcop.data.sample import Sample

_WIDTH = 78


class _Event(NamedTuple):
    """At least `needed` of `levels` are exceeded, among rows that exceed all of `given`."""

    levels: dict[str, float]
    given: dict[str, float]
    needed: int

    def __str__(self) -> str:
        parts, known = (
            [f"{name} > {level:.10g}" for name, level in each.items()] for each in self[:2]
        )
        if self.needed == len(parts):
            event = " and ".join(parts)
        elif self.needed == 1:
            event = " or ".join(parts)
        else:
            event = f"at least {self.needed} of {', '.join(parts)}"
        return event + (f", given {' and '.join(known)}" if known else "")

    def tally(self, sample: "Sample") -> dict[str, float]:
        """Count the event among the rows that have all of its columns and meet the condition."""
        frame = sample.to_frame()
        rows = frame[list(self.levels | self.given)].notna().all(axis=1).to_numpy()
        for name, level in self.given.items():
            rows = rows & (frame[name].to_numpy() > level)
        hits = sum(frame[name].to_numpy() > level for name, level in self.levels.items())
        weights = sample.weights
        return {"count": weights[rows & (hits >= self.needed)].sum(), "of": weights[rows].sum()}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = (
        "FILE may also be a saved fit. "
        "Try: gmcop prob --example leeds-winter --exceed NO2=80,PM10=100 --per-year 120"
    )
    event = parser.add_argument_group("event")
    add = event.add_argument
    text = "the levels to exceed; several for a column, as in A=80/90, give one answer each"
    add_level_option(add, "--exceed", text, required=True)
    add_level_option(add, "--given", "levels that are known to be all exceeded")
    how = event.add_mutually_exclusive_group().add_argument
    how("--all", action="store_true", help="every level is exceeded (the default)")
    how("--any", dest="needed", action="store_const", const=1, help="one or more is exceeded")
    how("--at-least", dest="needed", type=count, metavar="M", help="M or more are exceeded")
    add(
        "--per-year",
        type=positive,
        metavar="N",
        help="the observations in a year, to add the return period",
    )
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print the results as JSON")
    add(
        "--estimator",
        choices=("recommended", "model"),
        help="the recommended tail estimate, which needs only the data, or that of one model "
        "taken as true (default: recommended, or model if a model option such as -k is given)",
    )
    add("--alpha", type=_alpha, default=0.05, help="0.05 gives 95%% intervals (the default)")
    add("--resamples", type=count, metavar="N", help="resamples behind the intervals")
    add(
        "--block",
        type=block,
        default="auto",
        metavar="ROWS",
        help="resample blocks of this many consecutive rows (default: auto)",
    )
    add_margin_options(parser)
    add_table_options(parser)
    add_model_options(parser)


def run(args: argparse.Namespace) -> int:
    """Print each event's probability, and its return period if asked."""
    estimator = _estimator(args)
    if args.given and args.per_year:
        raise ValueError(
            "a conditional probability has no return period; leave out --given or --per-year"
        )
    from gmcop.risk.question import as_periods

    res = load_saved_fit(args)
    with flag_messages() as warned:
        sample = load_sample(args) if res is None else res.model.sample
        events = _events(args, sample)
        table, method = _estimate(args, estimator, sample, res, events)
        notes = [in_flags(sentence) for sentence in table.attrs.get("notes", ())]
        for sentence in notes:
            note(sentence)
        periods = as_periods(table, args.per_year).to_dict("records") if args.per_year else None
        results = [
            {"event": str(event), "exceed": event.levels, "given": event.given}
            | {"at_least": event.needed, **table.iloc[i].to_dict()}
            | {"return_period": periods and periods[i], "observed": event.tally(sample)}
            for i, event in enumerate(events)
        ]
        if args.json:
            facts = {"columns": sample.names, "nobs": sample.nobs, "estimator": estimator}
            facts |= {"method": method, "alpha": args.alpha, "per_year": args.per_year}
            print_json(facts | {"results": results, "notes": notes, "warnings": warned})
        else:
            print(_text(results, method, args))
    return 0


def _estimator(args: argparse.Namespace) -> str:
    flags = [flag for name, flag in CHOICE_FLAGS.items() if getattr(args, name) is not None]
    if flags and args.estimator == "recommended":
        raise ValueError(
            f"{flags[0]} chooses a model, which the recommended estimate does for itself; leave it "
            "out, or use --estimator model"
        )
    return str(args.estimator or ("model" if flags else "recommended"))


def _events(args: argparse.Namespace, sample: "Sample") -> list[_Event]:
    """Return one event for each set of levels. A column with one level has it in them all."""
    levels = by_column(args.exceed, sample.names, "--exceed")
    given = by_column(args.given, sample.names, "--given")
    needed = args.needed or len(levels)
    if needed > len(levels):
        raise ValueError(f"--at-least {needed} is more than the {len(levels)} columns in --exceed")
    lists = [*levels.values(), *given.values()]
    if len(sizes := {len(each) for each in lists} - {1}) > 1:
        raise ValueError(
            f"one column has {min(sizes)} levels and another {max(sizes)}; give each the same "
            "number, or one"
        )
    if sample.uniform and not all(0 < level < 1 for each in lists for level in each):
        raise ValueError("the data are declared uniform, so levels must lie between 0 and 1")

    def pick(columns: dict[str, list[float]], i: int) -> dict[str, float]:
        return {name: values[i % len(values)] for name, values in columns.items()}

    return [_Event(pick(levels, i), pick(given, i), needed) for i in range(max(sizes, default=1))]


def _estimate(
    args: argparse.Namespace, estimator: str, sample: "Sample", res: Any, events: list[_Event]
) -> "tuple[pd.DataFrame, str]":
    """Return the probabilities with their intervals, and a sentence on how they were found."""
    import pandas as pd

    import gmcop

    levels, given = (pd.DataFrame([event[part] for event in events]) for part in (0, 1))
    query = {"given": given if args.given else None, "how": events[0].needed, "alpha": args.alpha}
    query |= margin_options(args, sample.names, sample.uniform)
    resampling = {"block": args.block, "rng": args.seed}
    if args.resamples:
        resampling["n_resamples"] = args.resamples
    if estimator == "recommended":
        source = sample if res is None else res
        tails = gmcop.RiskModel(source, **resampling, n_jobs=args.jobs, progress=None)
        method = f"The recommended tail estimate, from {sample.nobs:.10g} observations."
        return tails.exceedance(levels, **query), method
    if res is None:
        res = gmcop.select(sample, **select_options(args)).best
    method = f"From {describe_model(res)}; intervals take that model as true."
    return res.exceedance(levels, **query, **resampling), method


def _text(results: list[dict[str, Any]], method: str, args: argparse.Namespace) -> str:
    def line(label: str, values: dict[str, float]) -> str:
        estimate, lower, upper = (_number(values[key]) for key in ("estimate", "lower", "upper"))
        level = f"{100 * (1 - args.alpha):.10g}%"
        return f"  {label:<22}{estimate} ({level} interval {lower} to {upper})"

    lines = []
    for result in results:
        lines += [result["event"], line("Probability", result)]
        if args.per_year:
            lines.append(line("Return period, years", result["return_period"]))
        seen = result["observed"]
        lines += [f"  {'In the data':<22}{seen['count']:.10g} of {seen['of']:.10g}", ""]
    method += " Probabilities are for one observation."
    if args.per_year:
        method += " Return periods count each exceeding observation, not each episode."
    return "\n".join([*lines, textwrap.fill(method, _WIDTH)])


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinity"
    if 0.999 < value < 1:  # three digits would call it certain
        return f"{value:.{2 - math.floor(math.log10(1 - value))}f}"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 1e3 <= rounded < 1e9 else f"{value:.3g}"


def _alpha(text: str) -> float:
    if not 0 < finite(text) <= 0.5:
        raise argparse.ArgumentTypeError(
            f"expected the chance that an interval misses, up to 0.5, such as 0.05, not {text!r}"
        )
    return float(text)
