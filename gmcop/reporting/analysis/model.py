"""Which model was chosen and why, and its parameters."""

from typing import Any

import numpy as np
import pandas as pd

from gmcop.inference.covariance import METHODS
from gmcop.model.choice import CRITERIA, _losses, tabulate
from gmcop.reporting.analysis.sections import MOST_ROWS, Section
from gmcop.reporting.analysis.subject import Subject
from gmcop.reporting.analysis.wording import INTERVAL, counted, share
from gmcop.reporting.markup import listed
from gmcop.reporting.numbers import fixed

# Differences in BIC: Kass and Raftery's bounds for evidence that is positive, and very strong.
_CLOSE, _DECISIVE = 2.0, 10.0
_HEADINGS = {
    "n_components": "k",
    "structure": "Structure",
    "n_params": "Parameters",
    "llf": "Log-likelihood",
    "aic": "AIC",
    "bic": "BIC",
    "cv_llf": "Held out",
    "cv_se": "Its error",
    "starts": "Starts at best",
    "status": "Search",
}
_STATUSES = {
    "unfinished": " “Unfinished”: the likelihood was still rising.",
    "untied": " “Untied”: tied values had to be broken at random to get a sound fit.",
    "redundant": " “Redundant”: the last component added nothing.",
}


def model_name(fit: Any) -> str:
    """Name a model in plain words, as "a mixture of 2 Gaussian components"."""
    k, structure = fit.model.n_components, fit.model.structure
    traits = {
        "one correlation matrix": structure.shared and k > 1,
        "exchangeable means and spreads": structure.exchangeable and k > 1,
        "a fixed graph": structure.graph is not None or structure.graphs is not None,
        counted(structure.factors or 0, "factor"): structure.factors is not None,
    }
    name = "a single Gaussian copula" if k == 1 else f"a mixture of {k} Gaussian components"
    held = [trait for trait, present in traits.items() if present]
    return f"{name} with {listed(held)}" if held else name


def describe_choice(section: Section, subject: Subject) -> None:
    """Add the candidates, and the reason for the choice."""
    selection, weights = subject.selection, subject.copula.weights
    parts = f", which hold {listed(map(share, weights))} of the data" if len(weights) > 1 else ""
    if subject.fit.model.structure.label != "full":
        parts = parts.replace(", which", "; the components", 1)
    name = model_name(subject.fit) + parts
    if selection is None or len(selection.fits) == 1:
        opening = [f"The model is {name}.", "It was the only candidate."]
        fits = list({id(fit): fit for fit in (subject.given_fit, subject.gaussian) if fit}.values())
        notes = selection.notes if selection else ()
        section.say(
            "No models were compared.",
            *notes,
            ("A Gaussian copula is its yardstick." if len(fits) > 1 else ""),
        )
        _add_candidates(section, _tabulate(fits), "The model, in bold")
    else:
        opening = [f"The best of {len(selection.fits)} models is {name}."]
        section.say(selection.reason, *selection.notes)
        _add_candidates(section, selection.table, "The candidates, with the chosen one in bold")
    section.find(
        "Model", *opening, _against_gaussian(subject), _runner_up(subject), _doubt(subject)
    )


def describe_parameters(section: Section, subject: Subject) -> None:
    """Add the parameters with their errors."""
    fit = subject.fit
    lower, upper = fit.conf_int().to_numpy().T
    table = pd.DataFrame({"estimate": fit.params, "se": fit.bse, "lower": lower, "upper": upper})
    table = table.rename_axis("Parameter")
    if len(flags := fit.flags):
        table["Doubt"] = flags.reindex(table.index, fill_value="")
    section.say(
        f"The model has {counted(len(table), 'parameter')} and a log-likelihood of "
        f"{fixed(fit.llf, 1)}. Standard errors are by the {METHODS[fit.cov_type]}"
        + (", which allows for serial dependence." if fit.cov_type == "hac" else "."),
        *map(subject.options.reword, fit.cautions),
    )
    if len(table):
        section.table(
            "parameters",
            table,
            "The parameters. The number in a name is that of the component."
            + (
                " Component 1 has means of 0 and standard deviations (sd) of 1, by convention."
                if fit.model.n_components > 1
                else ""
            ),
            preview=len(table) > MOST_ROWS,
            formats=dict.fromkeys(("estimate", "se", "lower", "upper"), 3),
            labels={"estimate": "Estimate", "se": "Standard error", **INTERVAL},
        )


def _tabulate(fits: list[Any]) -> pd.DataFrame:
    return tabulate(fits, None, "bic").assign(chosen=np.arange(len(fits)) == 0)


def _add_candidates(section: Section, table: pd.DataFrame, caption: str) -> None:
    table = table.assign(starts=[f"{r.n_at_best} of {r.n_starts}" for r in table.itertuples()])
    shown = table[[name for name in _HEADINGS if name in table]]
    section.table(
        "models",
        shown,
        f"{caption}. k is the number of components. Lower AIC and BIC are better. A best value "
        "that few of the search's starts reached may not be the highest there is."
        + "".join(text for status, text in _STATUSES.items() if status in set(table["status"])),
        index=False,
        formats={name: 1 for name in ("llf", "aic", "bic", "cv_llf", "cv_se") if name in shown},
        labels={name: _HEADINGS[name] for name in shown},
        highlight=list(table.index[table["chosen"]]),
    )


def _against_gaussian(subject: Subject) -> str:
    """Say how strongly BIC tells the model from a single Gaussian copula."""
    if subject.copula.n_components == 1 or subject.gaussian is None:
        return ""
    lead = subject.gaussian.bic - subject.fit.bic
    if lead < 0:
        return f"By BIC a single Gaussian copula is better, by {fixed(-lead, 1)}."
    verdict = (
        "too little to rule that out"
        if lead < _CLOSE
        else "which is some evidence against one"
        if lead < _DECISIVE
        else "which is strong evidence against one"
    )
    return f"By BIC it leads a single Gaussian copula by {fixed(lead, 1)}, {verdict}."


def _runner_up(subject: Subject) -> str:
    selection = subject.selection
    if selection is None or len(selection.fits) == 1:
        return ""
    if len(losses := _losses(selection.table, selection.criterion)) == 1:
        return "None of the others gave a usable fit of its own."
    second, lead = selection.fits[losses.index[1]], losses.iloc[1] - losses.iloc[0]
    is_cv = selection.criterion == "cv"
    if second is subject.gaussian and selection.criterion == "bic":
        return ""
    is_close = lead < (2 * selection.table["cv_se"][losses.index[1]] if is_cv else _CLOSE)
    measure = "held-out log-likelihood" if is_cv else CRITERIA[selection.criterion]
    return f"Next comes {model_name(second)}, {fixed(lead, 1)} behind in {measure}" + (
        ", which is too close to call." if is_close else "."
    )


def _doubt(subject: Subject) -> str:
    if not subject.fit.cautions:
        return ""
    return "Some of its parameters are poorly determined, so read its components with care."
