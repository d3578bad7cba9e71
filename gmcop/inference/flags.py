"""What a reader must be told before trusting a fit's standard errors."""

import numpy as np
import pandas as pd

from gmcop._types import Floats
from gmcop.data.columns import listed
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.search import Found, SearchSummary
from gmcop.fitting.surface import Surface
from gmcop.inference.boundaries import FEWEST_ROWS, on_boundary
from gmcop.inference.covariance import Covariance

# Beyond this share of a column, one value is the likely reason why no maximum is sound.
_HEAVY_TIES = 0.05
_MEANINGS = {
    "boundary": (
        "On a boundary: {}. A column has no variance of its own left, a correlation matrix is "
        f"singular, or a component holds under {FEWEST_ROWS} rows, so normal intervals do not "
        "hold. Use fewer factors or components, or bootstrap()."
    ),
    "separated": (
        "Not determined by ranks: {}. The components hardly overlap in these columns: they lie "
        "apart, or one is so narrow that it has a range of ranks to itself. A wider gap or a "
        "narrower component fits as well, and the errors are only a lower bound."
    ),
    "flat": (
        "In a flat direction: {}. The likelihood hardly changes along it, so an error there says "
        "only that the value is poorly determined. Fewer components or a structure may help."
    ),
}
_STATUSES = {
    "unfinished": (
        "The search stopped while the likelihood was still rising, so all errors are approximate."
    ),
    "untied": (
        "Ties drew the search into spikes, so the estimate was made with ties broken. It is not "
        "a maximum of this likelihood, and all errors are approximate."
    ),
    "redundant": (
        "One component only repeats another, so their own parameters are not identified. Use "
        "fewer components."
    ),
}
_INDEFINITE = (
    "The Hessian is not negative definite, so this is not an ordinary maximum. The scores' outer "
    "product stands in for it where it curves the wrong way, and all errors are approximate."
)


def flag_parameters(
    layout: Parameterisation, params: Floats, nobs: float, covariance: Covariance
) -> pd.Series:
    """Return the reason to doubt each doubtful parameter's error, by label."""
    mostly_flat = np.diag(covariance.flat_part) > 0.5 * np.diag(covariance.matrix)
    marks = {
        "boundary": on_boundary(layout, params, nobs),
        "separated": covariance.separated,
        "flat": mostly_flat | (covariance.errors > covariance.units),
    }
    flags = pd.Series(np.select(list(marks.values()), list(marks), ""), layout.labels, name="flag")
    return flags[flags != ""]


def explain_flags(flags: pd.Series) -> list[str]:
    """Return a few sentences on each kind of flag that is present."""
    return [
        meaning.format(listed(flags.index[flags == kind], most=6))
        for kind, meaning in _MEANINGS.items()
        if (flags == kind).any()
    ]


def explain_fit(search: SearchSummary, covariance: Covariance) -> list[str]:
    """Return the doubts that bear on every error of a fit."""
    doubts = [_STATUSES[search.status]] if search.status != "converged" else []
    return [*doubts, _INDEFINITE] if covariance.indefinite else doubts


def caution_about(found: Found, surface: Surface) -> str | None:
    """Return what a user must know about a fit that is not an ordinary maximum."""
    k = found.layout.k
    match found.summary.status:
        case "unfinished":
            return (
                f"the likelihood with k={k} was still rising slowly when the search stopped; "
                "some parameters are poorly determined, so compare this fit with another seed's"
            )
        case "untied":
            return (
                f"tied or repeated rows drew the fits with k={k} into spikes, so this one was "
                "made with ties broken and surplus repeats left out; on coarsely rounded data "
                "that understates dependence, so use ties='interval', and "
                "remove repeated rows that are not real observations"
            )
        case "redundant":
            remedy = "use fewer components"
            if surface.tied_share > _HEAVY_TIES:
                remedy += ", or ties='interval', since one value fills much of a column"
            return (
                f"no fit with k={k} improves on k={k - 1} without being a spike, so this is "
                f"that fit with one component split in two; {remedy}"
            )
    return None
