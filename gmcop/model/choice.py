"""The table of candidates, the choice among its rows, and the reason in words."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gmcop._types import Floats
from gmcop.data.columns import listed
from gmcop.data.sample import Sample
from gmcop.exceptions import FitError
from gmcop.model.results import GaussianMixtureCopulaResultsWrapper

CRITERIA = {"bic": "BIC", "aic": "AIC", "cv": "cross-validation"}
_WIDTH = 100


def tabulate(
    fits: Sequence[GaussianMixtureCopulaResultsWrapper], scores: Floats | None, criterion: str
) -> pd.DataFrame:
    """Return a row for each fit. `scores` (fits, folds) are held-out log-likelihoods."""
    table = pd.DataFrame(
        {
            "n_components": fit.model.n_components,
            "structure": fit.model.structure.label,
            "n_params": fit.model.nparams,
            "llf": fit.llf,
            "aic": fit.aic,
            "bic": fit.bic,
            "n_at_best": fit.search.n_at_best,
            "n_starts": fit.search.n_starts,
            "status": fit.search.status,
        }
        for fit in fits
    )
    if scores is not None:
        place = list(table).index("n_at_best")
        table.insert(place, "cv_llf", scores.sum(axis=1))
        leader = next(iter(_losses(table, "cv").index), 0)
        errors = (scores - scores[leader]).std(axis=1, ddof=1) * np.sqrt(scores.shape[1])
        table.insert(place + 1, "cv_se", errors)
    losses = _losses(table, criterion)
    if losses.empty:
        raise FitError(
            "no candidate could be fitted without each fold in turn; use more folds, fewer "
            "components or criterion='bic'"
        )
    table["chosen"] = table.index == losses.index[0]
    return table


def explain(table: pd.DataFrame, criterion: str) -> str:
    """Return why the chosen row was chosen, and which rows the other criteria prefer."""
    losses = _losses(table, criterion)
    best = losses.index[0]
    if len(losses) == 1:
        rest = "the only candidate" if len(table) == 1 else "the only usable candidate"
        return f"The model with {_name(table, best)} is {rest}."
    second, lead = losses.index[1], losses.iloc[1] - losses.iloc[0]
    if criterion == "cv":
        error = table["cv_se"][second]
        merit = f"highest held-out log-likelihood of {len(table)} candidates"
        margin, is_close = f"{lead:,.1f} (standard error {error:,.1f}) above", lead < 2.0 * error
    else:
        merit = f"lowest {CRITERIA[criterion]} of {len(table)} candidates"
        margin, is_close = f"{lead:,.1f} below", lead < 2.0
    text = f"The model with {_name(table, best)} has the {merit}, {margin} that of "
    text += _name(table, second) + (", which is a close call." if is_close else ".")
    views = []
    for other, label in CRITERIA.items():
        rivals = _losses(table, other) if other != "cv" or "cv_llf" in table else losses
        if len(rivals) and rivals.index[0] != best:
            views.append(f"{label} prefers {_name(table, rivals.index[0])}")
    return f"{text} Among these, {' and '.join(views)}." if views else text


def remark_on(table: pd.DataFrame) -> list[str]:
    """Return sentences on the rows that could not take a full part in the choice."""
    remarks = {
        "Passed over, as no sound fit improved on one component fewer": (
            (table["status"] == "redundant") & ~table["chosen"]
        )
    }
    if "cv_llf" in table:
        reason = "Not cross-validated, as the rows outside a fold could not support a fit"
        remarks[reason] = table["cv_llf"].isna()
    return [
        f"{reason}: {', '.join(_name(table, row) for row in table.index[rows])}."
        for reason, rows in remarks.items()
        if rows.any()
    ]


def to_text(sample: Sample, table: pd.DataFrame, sentences: Sequence[str]) -> str:
    """Return the table under a heading, with the chosen row starred, and then the sentences."""
    shown = table.drop(columns=["n_at_best", "n_starts", "status", "chosen"])
    shown = shown.rename(columns={"n_components": "k"})
    shown["at best"] = table["n_at_best"].astype(str) + "/" + table["n_starts"].astype(str)
    shown["status"] = table["status"]
    shown.index = pd.Index(
        [f"{row}{'*' if chosen else ''}" for row, chosen in table["chosen"].items()]
    )
    heading = f"Model choice for {sample.nobs:.10g} observations of {listed(sample.names, most=6)}"
    body = shown.to_string(float_format="{:.1f}".format, na_rep="none")
    return "\n".join([heading, body, *(textwrap.fill(each, _WIDTH) for each in sentences)])


def _losses(table: pd.DataFrame, criterion: str) -> pd.Series:
    """Return the criterion of the rows that may be chosen, best first.

    A redundant fit is a smaller one in disguise, so it counts only if there is no other kind.
    """
    losses = (-table["cv_llf"] if criterion == "cv" else table[criterion]).dropna()
    ordinary = losses[table["status"] != "redundant"]
    return (ordinary if len(ordinary) else losses).sort_values(kind="stable")


def _name(table: pd.DataFrame, row: int) -> str:
    k, structure = table["n_components"][row], table["structure"][row]
    if structure == "full":
        return f"k={k}" if table["structure"].nunique() == 1 else f"k={k} (full)"
    is_ambiguous = ((table["n_components"] == k) & (table["structure"] == structure)).sum() > 1
    return f"k={k} ({structure}, row {row})" if is_ambiguous else f"k={k} ({structure})"
