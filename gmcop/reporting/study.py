"""The report of a simulation study."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from gmcop import __version__
from gmcop.plots import plot_estimates
from gmcop.plots._series import style_series
from gmcop.plots._style import add_grid, get_panels
from gmcop.plots._text import add_figure_legend, set_labels, set_title
from gmcop.reporting.document import Document
from gmcop.reporting.numbers import number, percent
from gmcop.reporting.tables import Format
from gmcop.reporting.target import Target
from gmcop.studies.design import CRITERIA, CURVES
from gmcop.studies.results import Outcomes

WIDTH, TALLEST = 6.7, 8.0
_SYMBOLS = {"chi": "χ", "eta": "η"}
_HEADINGS = {
    "rmse": "RMSE",
    "rmse_se": "its s.e.",
    "sd": "s.d.",
    "defined": "samples",
}
_MOST_BOXES = 36
_MOST_MESSAGES = 20


def write_study(study: Outcomes, target: Target, *, command: str | None = None) -> Path:
    """Write the report; `command` is the command line that repeats the study."""
    document, design, fits = Document("study.qmd"), study._design, study.fits
    summary = study.summary()
    parts = []
    for index, label in enumerate(design.sources, start=1):
        own = summary[summary["generator"] == label]
        table = study.table[study.table["generator"] == label]
        parts.append(_add_generator(document, index, label, own, table))
    _add_costs(document, fits)
    messages = _add_messages(document, fits)
    return document.render(
        target,
        title="Simulation study",
        parts=parts,
        sizes=[number(n) for n in fits["n"].unique()],
        replicates=fits["replicate"].nunique(),
        models=list(design.models),
        uniform=design.uniform,
        n_fits=len(fits),
        n_failed=int((fits["failure"] != "").sum()),
        n_warned=int((fits["warnings"] != "").sum()),
        more_messages=max(messages - _MOST_MESSAGES, 0),
        seed=design.seed,
        version=__version__,
        command=command,
    )


def by_replicate(table: pd.DataFrame, columns: str) -> pd.DataFrame:
    """Return some rows of a study's table as estimates by replicate, keeping their order."""
    return table.pivot(index="replicate", columns=columns, values="estimate")[
        table[columns].unique()
    ]


def _add_generator(
    document: Document, index: int, label: str, summary: pd.DataFrame, table: pd.DataFrame
) -> dict[str, Any]:
    """Add one generator's tables and figures, and return what its section needs."""
    known = bool(summary["truth"].notna().any())
    shown: list[tuple[str, str]] = []
    for n, rows in table[table["quantity"].isin(CURVES)].groupby("n", sort=False):
        if rows["estimate"].notna().any():
            shown.append(("figure", name := f"curves-{index}-{n}"))
            document.add_figure(
                name,
                _curves_figure(rows, known),
                caption=f"Estimates of χ(r) and η(r) from {n} rows of {label}.",
                alt="Box plots of each model's estimates of χ and η, at each level.",
            )
    chi = summary[summary["quantity"] == "chi"]
    if chi["n"].nunique() > 1 and (chi["rmse"] > 0).any():
        shown.append(("figure", name := f"rmse-{index}"))
        document.add_figure(
            name,
            _rmse_figure(chi),
            caption=f"RMSE of χ(r) by sample size for {label}, with one standard error either "
            "way. A model is drawn only where it gave an estimate in every sample.",
            alt="Lines of each model's RMSE against sample size, in a panel for each level.",
        )
    for quantity, symbol in _SYMBOLS.items():
        rows = summary[summary["quantity"] == quantity]
        shown.append(("table", name := f"{quantity}-{index}"))
        _add_accuracy(document, name, rows, ["n", "r", "model"], f"{symbol}(r) for {label}.")
    others = ~summary["quantity"].isin([*CURVES, *CRITERIA])
    if others.any():
        shown.append(("table", name := f"other-{index}"))
        caption = f"Other quantities for {label}."
        _add_accuracy(document, name, summary[others], ["n", "quantity", "model"], caption)
    if len(choices := _choices(table)):
        shown.append(("table", name := f"choice-{index}"))
        document.add_table(
            name,
            choices,
            caption=f"How often each criterion chose each model for {label}. Samples with a failed "
            "fit are left out.",
            formats={"AIC": percent, "BIC": percent},
        )
    return {
        "label": label,
        "known": known,
        "shown": shown,
        "finding": _finding(chi),
        "index": index,
    }


def _add_accuracy(
    document: Document, name: str, summary: pd.DataFrame, keys: list[str], caption: str
) -> None:
    # A few runaway parameter estimates can carry a mean far off.
    centre = "median" if "quantity" in keys else "mean"
    columns = ["truth", centre, "sd", "bias", "rmse", "rmse_se", "coverage"]
    columns = [column for column in columns if summary[column].notna().any()] + ["defined"]
    # Fixed decimals line up, but would hide small probabilities and crowd large parameters.
    digits: Format = 4 if summary["mean"].dropna().abs().between(0.01, 10).all() else number
    formats = dict.fromkeys(columns, digits) | {"coverage": percent, "defined": number}
    order = np.lexsort([pd.factorize(summary[key])[0] for key in reversed(keys)])
    document.add_table(
        name,
        summary.iloc[order].set_index(keys)[columns],
        caption=caption,
        formats={column: formats[column] for column in columns},
        labels={column: text for column, text in _HEADINGS.items() if column in columns},
    )


def _curves_figure(rows: pd.DataFrame, known: bool) -> Figure:
    boxes = min(rows["model"].nunique() * rows["r"].nunique(), _MOST_BOXES)
    figure = Figure(figsize=(WIDTH, 1.5 + 0.16 * boxes), layout="constrained")
    for ax, (quantity, symbol) in zip(figure.subplots(1, 2), _SYMBOLS.items(), strict=True):
        own = rows[rows["quantity"] == quantity]
        own = own.assign(name=[f"{symbol}({r:.12g})" for r in own["r"]])
        estimates = {
            model: by_replicate(part, "name") for model, part in own.groupby("model", sort=False)
        }
        truth = own.groupby("name")["truth"].first() if known else None
        plot_estimates(estimates, truth, ax=ax)
    return figure


def _rmse_figure(chi: pd.DataFrame) -> Figure:
    levels, sizes = chi["r"].unique(), np.sort(chi["n"].unique())
    complete = chi["defined"] == chi["defined"].max()
    chi = chi.assign(rmse=chi["rmse"].where(complete)).sort_values("n", kind="stable")
    across = min(len(levels), 3)
    down = -(-len(levels) // across)
    figure = Figure(figsize=(WIDTH, min(0.5 + 2.1 * down, TALLEST)), layout="constrained")
    axes = [figure.add_subplot(down, across, i + 1) for i in range(len(levels))]
    for ax, r in zip(get_panels(axes, len(levels), (0, 0)), levels, strict=True):
        entries = []
        for series in style_series(dict(list(chi[chi["r"] == r].groupby("model", sort=False)))):
            part, style = series.source, {"color": series.color, "ls": series.dashes}
            line = ax.errorbar(part["n"], part["rmse"], part["rmse_se"], marker="o", ms=3, **style)
            entries.append((line, series.label))
        ax.set_xscale("log")
        ticks = sizes[:: -(-len(sizes) // 4)]
        ax.set_xticks(ticks, [number(n) for n in ticks])
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_ylim(bottom=0)
        add_grid(ax)
        set_labels(ax, "Rows", "RMSE")
        set_title(ax, f"χ({r:.12g})")
    add_figure_legend(figure, entries)
    return figure


def _choices(table: pd.DataFrame) -> pd.DataFrame:
    shares = {}
    for criterion in ("aic", "bic"):
        rows = table[table["quantity"] == criterion]
        values = rows.pivot(index=["n", "replicate"], columns="model", values="estimate").dropna()
        if values.shape[1] > 1 and len(values):
            values = values[rows["model"].unique()]
            chosen = pd.DataFrame(np.eye(values.shape[1])[values.to_numpy().argmin(axis=1)])
            chosen = chosen.set_axis(values.index).set_axis(values.columns, axis=1)
            shares[criterion.upper()] = chosen.groupby("n").mean().stack(future_stack=True)
    return pd.DataFrame(shares).reindex(columns=["AIC", "BIC"])


def _finding(chi: pd.DataFrame) -> dict[str, Any] | None:
    """Rank the models at the largest size and level, if the truth is known."""
    cell = chi[(chi["n"] == chi["n"].max()) & (chi["r"] == chi["r"].max())]
    # An RMSE over only the samples that gave an estimate cannot be compared with the others.
    complete = cell["defined"] == cell["defined"].max()
    ranked = cell[complete].dropna(subset="rmse").sort_values("rmse").to_dict("records")
    if not ranked:
        return None
    best, second = ranked[0], ranked[1] if len(ranked) > 1 else None
    noise = np.hypot(best["rmse_se"], second["rmse_se"]) if second else np.nan
    return {
        "best": best,
        "level": f"{best['r']:.12g}",
        "second": second,
        "clear": second is not None and second["rmse"] - best["rmse"] > 2 * noise,
        "incomplete": cell[~complete].to_dict("records"),
    }


def _add_costs(document: Document, fits: pd.DataFrame) -> None:
    marked = fits.assign(failed=fits["failure"] != "", warned=fits["warnings"] != "")
    keys = ["generator", "n", "model"][fits["generator"].nunique() == 1 :]
    costs = marked.groupby(keys, sort=False).agg(
        median=("seconds", "median"),
        longest=("seconds", "max"),
        failed=("failed", "sum"),
        warned=("warned", "sum"),
    )
    document.add_table(
        "costs",
        costs,
        caption="Seconds of CPU time for one fit, and the numbers of fits that failed or warned.",
        formats={"median": 3, "longest": 3},
    )


def _add_messages(document: Document, fits: pd.DataFrame) -> int:
    """Tabulate the commonest failures and warnings, and return how many distinct ones there are."""
    rows = [
        (fit["model"], kind, text)
        for fit in fits.to_dict("records")
        for kind, texts in (("failure", [fit["failure"]]), ("warning", fit["warnings"].split("\n")))
        for text in texts
        if text
    ]
    counts = pd.DataFrame(rows, columns=["model", "kind", "message"]).value_counts(sort=False)
    if rows:
        counts = counts.reset_index(name="fits").sort_values(
            ["kind", "fits"], ascending=[True, False]
        )
        document.add_table(
            "messages",
            counts[:_MOST_MESSAGES],
            caption="What went wrong, and how often.",
            index=False,
        )
    return len(counts)
