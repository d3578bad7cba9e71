"""The section on parameter recovery in the paper's Cases I to III."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gmcop.plots import plot_estimates
from gmcop.plots._text import set_labels
from gmcop.reporting.document import Document
from gmcop.reporting.numbers import number
from gmcop.reporting.paper.layout import count, spread
from gmcop.reporting.study import WIDTH, by_replicate
from gmcop.studies.design import CRITERIA, CURVES
from gmcop.studies.paper.run import Reproduction
from gmcop.studies.paper.simulations import CASES, EXTRA_SECONDS, Case

_LEVEL = 0.9


def add_recovery(document: Document, results: Reproduction) -> dict[str, Any]:
    """Add the tables and figures, and return what the text needs."""
    rows, seconds, centred = {}, {}, []
    for index, case in enumerate(CASES, start=1):
        study = results.studies[case.label]
        table = study.table
        estimates, truth = _parameters(table, case)
        if estimates.size:
            k = int(study.fits["model"].iloc[0])
            _add_boxes(document, f"case-{index}", case, estimates, truth, k)
        inside = truth.between(estimates.quantile(0.25), estimates.quantile(0.75))
        centred += list(inside)
        llf = table[table["quantity"] == "llf"]
        chi = table[(table["quantity"] == "chi") & (table["r"] == _LEVEL)]
        rows[case.label] = {
            "True value inside the box": count(inside),
            "ℓ at least the truth's": count(llf["estimate"] >= llf["truth"]),
            f"True χ({_LEVEL})": chi["truth"].iloc[0],
            f"Fitted χ({_LEVEL})": spread(chi["estimate"], 2, number),
        }
        seconds[case.label] = study.fits["seconds"]
    document.add_table(
        "recovery",
        pd.DataFrame(rows).T.infer_objects(),
        caption="Recovery by case: the parameters whose true value lies between the quartiles of "
        "their estimates; the samples whose fit is at least as likely as the true copula; and the "
        "median and range of a tail probability.",
        formats=partial(number, digits=2),
    )
    times = pd.DataFrame(seconds)
    _add_times(document, times)
    return {
        "centred": count(centred),
        "replicates": len(times),
        "rows": int(table["n"].iloc[0]),
        "slowest_case": times["Case III"].mean(),
    }


def _parameters(table: pd.DataFrame, case: Case) -> tuple[pd.DataFrame, pd.Series]:
    rows = table[~table["quantity"].isin([*CURVES, *CRITERIA])]
    if case.exchangeable:
        # One mean and one standard deviation serve every column.
        names = rows["quantity"].str.replace(r"\[[^,]*\]", "", regex=True)
        rows = rows.assign(quantity=names).drop_duplicates(["replicate", "quantity"])
    estimates = by_replicate(rows, "quantity")
    return estimates, rows.groupby("quantity")["truth"].first()[estimates.columns]


def _add_boxes(
    document: Document, name: str, case: Case, estimates: pd.DataFrame, truth: pd.Series, k: int
) -> None:
    """Draw the bounded parameters apart from the means and scales, which would dwarf them."""
    bounded = estimates.columns.str.match("weight|corr")
    figure = Figure(figsize=(WIDTH, 1.0 + 0.17 * len(bounded)), layout="constrained")
    upper, lower = figure.subplots(2, height_ratios=[bounded.sum(), (~bounded).sum()])
    set_labels(plot_estimates({k: estimates.loc[:, bounded]}, truth, legend=False, ax=upper), "")
    free = estimates.loc[:, ~bounded]
    plot_estimates({k: free}, truth, legend=False, ax=lower)
    boxes = np.concatenate([free.quantile([0.25, 0.75]), truth[free.columns]], axis=None)
    left, right = boxes.min() - np.ptp(boxes), boxes.max() + np.ptp(boxes)
    note = ""
    if beyond := int(((free < left) | (free > right)).any(axis=1).sum()):
        lower.set_xlim(max(left, free.min().min() - 0.5), min(right, free.max().max() + 0.5))
        note = (
            f" In {beyond} of the samples a mean or scale lies beyond the axis; the largest in "
            f"size is {number(free.abs().max().max(), 2)}."
        )
    document.add_figure(
        name,
        figure,
        caption=f"{case.label}: estimates from {len(estimates)} samples, against the true values."
        f"{note} The paper's Figure {case.figure}.",
        alt=f"Box plots of each parameter's estimates in {case.label}.",
    )


def _add_times(document: Document, times: pd.DataFrame) -> None:
    extra = times.mean() - times["Case I"].mean()
    table = {
        "Our seconds for a fit": times.apply(spread, digits=2),
        "Mean less Case I's, ours": extra.drop("Case I"),
        "Mean less Case I's, paper": pd.Series(EXTRA_SECONDS),
    }
    document.add_table(
        "times",
        pd.DataFrame(table, index=times.columns),
        caption="Fitting times in seconds. Ours are CPU time for the whole search from all its "
        "starts, as a median and range. The paper's text gives only two differences of means.",
        formats={"Mean less Case I's, ours": 2},
    )
    figure = Figure(figsize=(WIDTH, 2.0), layout="constrained")
    set_labels(plot_estimates(times, legend=False, ax=figure.subplots()), "Seconds for one fit")
    document.add_figure(
        "times",
        figure,
        caption="Fitting times. The paper's Figure S4, which is in minutes.",
        alt="Box plots of the seconds that a fit took in each case.",
    )
