"""Partial correlations within each component, with intervals and tests."""

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import false_discovery_control

from gmcop._arguments import check_choice
from gmcop._types import Booleans, Floats
from gmcop._warn import warn
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import FitWarning
from gmcop.fitting.forms import GraphForm
from gmcop.fitting.parameters import Parameterisation
from gmcop.inference.boundaries import on_boundary
from gmcop.inference.fit import Fit, Fitted, as_fit
from gmcop.inference.flags import explain_fit
from gmcop.inference.graph_notes import scope_note

_ADJUSTMENTS = ("holm", "bonferroni", "fdr_bh", "fdr_by")


def partial_correlations(res: Fitted, *, alpha: float = 0.05, adjust: str = "holm") -> pd.DataFrame:
    """Return each pair's correlation given the other columns, within each latent component.

    A zero means conditional independence within that component, and not in the mixture. Intervals
    and tests are on Fisher's z scale, with the fit's own covariance.

    Parameters
    ----------
    res : GaussianMixtureCopulaResults, or a selection, whose `best` is used
    alpha : float
        The probability with which each interval misses, and the level of the adjusted tests.
    adjust : {"holm", "bonferroni", "fdr_bh", "fdr_by"}
        The correction for testing all pairs in all components. The first two bound the chance of
        any false edge, and the others the expected share of false ones.

    Returns
    -------
    DataFrame
        Indexed by component (from 1), first and second, with the columns estimate, se, lower,
        upper, pvalue, adjusted, significant and doubtful. A pair that the structure fixes at zero
        is not tested, and has NaN p-values.

    Warns
    -----
    FitWarning
        If some rows are doubtful: their errors rest on a boundary or a flat direction, or the fit
        is not an ordinary maximum.

    See Also
    --------
    select_graphs, plots.plot_graphs

    References
    ----------
    Drton, M. and Perlman, M. D. (2004). Biometrika 91, 591-602.

    Examples
    --------
    >>> import gmcop
    >>> res = gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds("winter"), 1).fit()
    >>> bool(gmcop.partial_correlations(res).loc[(1, "NO2", "NO"), "significant"])
    True
    """
    check_choice(adjust, "adjust", _ADJUSTMENTS)
    fit = as_fit(res, "res")
    layout = fit.layout
    first, second = np.triu_indices(layout.d, 1)
    # A shared matrix is tested once, and reported for every component.
    distinct, copies = len(layout.forms), layout.k // len(layout.forms)

    def partials(copula: GaussianMixtureCopula) -> Floats:
        return copula.partial_correlations[:distinct, first, second].ravel()

    table, flat = fit.delta.table(partials, "atanh", alpha)
    tested = free_pairs(layout).ravel()
    table.loc[~tested] = 0.0
    estimates, errors = (table[name].to_numpy()[tested] for name in ("estimate", "se"))
    pvalues = np.full((2, len(table)), np.nan)
    pvalues[0, tested] = 2.0 * ndtr(-np.abs(np.arctanh(estimates)) * (1.0 - estimates**2) / errors)
    if tested.any():
        pvalues[1, tested] = _adjusted(pvalues[0, tested], adjust)
    table["pvalue"], table["adjusted"] = pvalues
    table["significant"] = pvalues[1] <= alpha
    doubts = explain_fit(fit.search, fit.covariance)
    table["doubtful"] = tested & (flat | _on_boundary(fit).repeat(len(first)) | bool(doubts))
    if table["doubtful"].any():
        cause = (
            f"The errors of {table['doubtful'].sum()} partial correlations, marked doubtful, rest "
            "on a boundary or a flat direction of the likelihood; use fewer components."
        )
        warn(" ".join(doubts) or cause, FitWarning)

    table = pd.concat([table] * copies)
    names = layout.names
    # Levels in the columns' own order keep the index sorted, so that .loc is quick and quiet.
    table.index = pd.MultiIndex(
        [range(1, layout.k + 1), names, names],
        [np.arange(layout.k).repeat(len(first)), *np.tile([first, second], layout.k)],
        names=["component", "first", "second"],
    )
    table.attrs["notes"] = [scope_note(layout.k)]
    return table


def free_pairs(layout: Parameterisation) -> Booleans:
    """Mark the pairs that no graph fixes at zero: a row for each distinct correlation matrix."""
    first, second = np.triu_indices(layout.d, 1)
    free = np.ones((len(layout.forms), len(first)), dtype=bool)
    for row, form in zip(free, layout.forms, strict=True):
        if isinstance(form, GraphForm):
            row[:] = form.lower(np.ones(form.size))[second, first]
    return free


def _adjusted(pvalues: Floats, method: str) -> Floats:
    # statsmodels' version collects garbage on each call, which takes longer than a fit.
    if method.startswith("fdr_"):
        return np.atleast_1d(false_discovery_control(pvalues, method=method.removeprefix("fdr_")))
    adjusted, order = pvalues * len(pvalues), pvalues.argsort()
    if method == "holm":
        adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def _on_boundary(fit: Fit) -> Booleans:
    """Mark the correlation matrices that have a parameter on a boundary."""
    marks = on_boundary(fit.layout, fit.params, fit.sample.nobs)
    return np.array([own.any() for own in fit.layout.split(marks).entries])
