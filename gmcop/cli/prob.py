"""Estimate how often columns pass given levels together, in the data's units."""

import argparse
import math
import textwrap
from typing import TYPE_CHECKING, Any, NamedTuple

from gmcop.cli.level_options import add_level_option, by_column, margin_options
from gmcop.cli.messages import flag_messages, in_flags, note
from gmcop.cli.model_options import count, describe_model, select_options
from gmcop.cli.output import print_json
from gmcop.cli.risk_options import (
    add_estimator_option,
    add_interval_options,
    add_per_year,
    add_source_options,
    chosen_estimator,
    load_saved,
    risk_model,
    sample_of,
)
from gmcop.cli.time_options import add_time_options, time_question

if TYPE_CHECKING:
    import pandas as pd

    from gmcop.data.sample import Sample

_WIDTH = 78


# Each flag's name among the parsed arguments, and its keyword in the library.
_PARTS = {"exceed": "levels", "below": "below", "given": "given", "given_below": "given_below"}


class _Event(NamedTuple):
    """At least `needed` of the first two sets of levels hold, among rows that meet the others."""

    exceed: dict[str, float]
    below: dict[str, float]
    given: dict[str, float]
    given_below: dict[str, float]
    needed: int

    def __str__(self) -> str:
        parts, known = (
            [f"{name} > {level:.10g}" for name, level in above.items()]
            + [f"{name} <= {level:.10g}" for name, level in below.items()]
            for above, below in (self[:2], self[2:4])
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
        hits, met = (
            sum(frame[name].to_numpy() > level for name, level in above.items())
            + sum(frame[name].to_numpy() <= level for name, level in below.items())
            for above, below in (self[:2], self[2:4])
        )
        used = self.exceed | self.below | self.given | self.given_below
        rows = frame[list(used)].notna().all(axis=1).to_numpy()
        rows = rows & (met == len(self.given) + len(self.given_below))
        weights = sample.weights
        return {"count": weights[rows & (hits >= self.needed)].sum(), "of": weights[rows].sum()}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = (
        "FILE may also be a saved fit or risk model. "
        "Try: gmcop prob --example leeds-winter --exceed NO2=80,PM10=100 --per-year 120"
    )
    event = parser.add_argument_group("event")
    add = event.add_argument
    text = "the levels to exceed; several for a column, as in A=80/90, give one answer each"
    add_level_option(add, "--exceed", text)
    add_level_option(add, "--below", "the levels to be at or below, in the same form")
    add_level_option(add, "--given", "levels that are known to be all exceeded")
    add_level_option(add, "--given-below", "levels that are known not to be exceeded")
    how = event.add_mutually_exclusive_group().add_argument
    how("--all", action="store_true", help="every level is passed (the default)")
    how("--any", dest="needed", action="store_const", const=1, help="one or more is passed")
    how("--at-least", dest="needed", type=count, metavar="M", help="M or more are passed")
    add_per_year(add, "for a return period that counts those and not episodes")
    add_time_options(parser, life=True)
    add = parser.add_argument_group("results").add_argument
    add_estimator_option(add)
    add_interval_options(add)
    add_source_options(parser, models=True)


def run(args: argparse.Namespace) -> int:
    """Print each event's probability, and its return period if asked."""
    if not (args.exceed or args.below):
        args.parser.error("the following arguments are required: --exceed or --below")
    estimator = chosen_estimator(args)
    in_years = [name for name in ("per_year", "gap", "life") if getattr(args, name) is not None]
    if (args.given or args.given_below) and in_years:
        raise ValueError(
            "a conditional probability has no return period; leave out --given or "
            f"--{in_years[0].replace('_', '-')}"
        )
    res = load_saved(args)
    with flag_messages() as warned:
        sample = sample_of(args, res)
        events = _events(args, sample)
        table, years, method = _estimate(args, estimator, sample, res, events, bool(in_years))
        tables = [table] if years is None else [table, years]
        said = (in_flags(sentence) for each in tables for sentence in each.attrs.get("notes", ()))
        notes = list(dict.fromkeys(said))
        for sentence in notes:
            note(sentence)
        periods = None if years is None else years.to_dict("records")
        counting = {} if years is None else years.attrs
        timing = {name: counting.get(name) for name in ("gap", "years", "life")}
        results = [
            {"event": str(event), **{name: getattr(event, name) for name in _PARTS}}
            | {"at_least": event.needed, **table.iloc[i].to_dict()}
            | {"return_period": periods and periods[i], "observed": event.tally(sample)}
            for i, event in enumerate(events)
        ]
        if args.json:
            facts = {"columns": sample.names, "nobs": sample.nobs, "estimator": estimator}
            facts |= {"method": method, "alpha": args.alpha, "per_year": args.per_year}
            print_json(facts | timing | {"results": results, "notes": notes, "warnings": warned})
        else:
            print(_text(results, method, args, timing))
    return 0


def _events(args: argparse.Namespace, sample: "Sample") -> list[_Event]:
    """Return one event for each set of levels. A column with one level has it in them all."""
    parts = [
        by_column(getattr(args, name), sample.names, f"--{name.replace('_', '-')}")
        for name in _PARTS
    ]
    asked = len(parts[0]) + len(parts[1])
    needed = args.needed or asked
    if needed > asked:
        flags = "--exceed and --below" if args.below else "--exceed"
        raise ValueError(f"--at-least {needed} is more than the {asked} columns in {flags}")
    lists = [values for part in parts for values in part.values()]
    if len(sizes := {len(each) for each in lists} - {1}) > 1:
        raise ValueError(
            f"one column has {min(sizes)} levels and another {max(sizes)}; give each the same "
            "number, or one"
        )
    if sample.uniform and not all(0 < level < 1 for each in lists for level in each):
        raise ValueError("the data are declared uniform, so levels must lie between 0 and 1")

    def pick(i: int) -> _Event:
        exceed, below, given, given_below = (
            {name: values[i % len(values)] for name, values in part.items()} for part in parts
        )
        return _Event(exceed, below, given, given_below, needed)

    return [pick(i) for i in range(max(sizes, default=1))]


def _estimate(
    args: argparse.Namespace,
    estimator: str,
    sample: "Sample",
    saved: Any,
    events: list[_Event],
    in_years: bool,
) -> "tuple[pd.DataFrame, pd.DataFrame | None, str]":
    """Return the probabilities, the return periods if any, and a sentence on their source."""
    import pandas as pd

    import gmcop
    from gmcop.risk.periods import Clock

    query: dict[str, Any] = {
        keyword: pd.DataFrame([getattr(event, name) for event in events])
        for name, keyword in _PARTS.items()
        if getattr(args, name)
    }
    query |= {"how": events[0].needed, "alpha": args.alpha}
    query |= margin_options(args, sample.names, sample.uniform)
    if estimator == "recommended":
        method = f"The recommended tail estimate, from {sample.nobs:.10g} observations."
        risk = risk_model(args, sample, saved)
        table = risk.exceedance(**query, **time_question(args, "at"))
        if not in_years and (
            args.given or args.given_below or not _has_episodes(sample, events[0])
        ):
            return table, None, method
        years = risk.return_period(**query, per_year=args.per_year, **time_question(args))
        return table, years, method
    res = gmcop.select(sample, **select_options(args)).best if saved is None else saved
    query |= {"block": args.block, "rng": args.seed}
    if args.resamples:
        query["n_resamples"] = args.resamples
    table = res.exceedance(**query)
    years = Clock(sample, args.per_year).periods(table) if args.per_year else None
    return table, years, f"From {describe_model(res)}; intervals take that model as true."


def _has_episodes(sample: "Sample", event: _Event) -> bool:
    from gmcop.risk.episodes.counting import has_episodes

    return has_episodes(sample, [sample.names.index(name) for name in event.exceed | event.below])


def _text(
    results: list[dict[str, Any]], method: str, args: argparse.Namespace, timing: dict[str, Any]
) -> str:
    def line(label: str, values: dict[str, float]) -> str:
        estimate, lower, upper = (_number(values[key]) for key in ("estimate", "lower", "upper"))
        level = f"{100 * (1 - args.alpha):.10g}%"
        return f"  {label:<22}{estimate} ({level} interval {lower} to {upper})"

    lines = []
    for result in results:
        lines += [result["event"], line("Probability", result)]
        if period := result["return_period"] or {}:
            lines.append(line("Return period, years", period))
        if "chance" in period:
            life = "a year" if timing["life"] == 1 else f"{timing['life']:g} years"
            ends = {end: period[f"chance_{end}"] for end in ("lower", "upper")}
            lines.append(line(f"Chance in {life}", {"estimate": period["chance"], **ends}))
        seen = f"{result['observed']['count']:.10g} of {result['observed']['of']:.10g}"
        if "seen" in period:
            lines.append(f"  {'Mean length':<22}{_days(period['length_days'])}")
            episodes = f"{period['seen']} episode{'s' * (period['seen'] != 1)}"
            seen += f" observations; {episodes} in {timing['years']:.3g} years"
        lines += [f"  {'In the data':<22}{seen}", ""]
    method += " Probabilities are for one observation."
    if args.per_year:
        method += " Return periods count each exceeding observation, not each episode."
    elif timing["gap"]:
        method += " Return periods count episodes."
    return "\n".join([*lines, textwrap.fill(method, _WIDTH)])


def _days(days: float) -> str:
    return f"{days:.3g} days" if days >= 1 else f"{24 * days:.3g} hours"


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinity"
    if 0.999 < value < 1:  # three digits would call it certain
        return f"{value:.{2 - math.floor(math.log10(1 - value))}f}"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 1e3 <= rounded < 1e9 else f"{value:.3g}"
