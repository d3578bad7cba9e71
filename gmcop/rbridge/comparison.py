"""Simulating in R, fitting here, and setting the fitted tail against the truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import gmcop
from gmcop import tails
from gmcop._arguments import check_levels
from gmcop._types import Floats, Seed
from gmcop.distributions import Copula, EmpiricalCopula
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.tails.sources import copula_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS = np.round(1 - np.outer([0.1, 0.01, 0.001, 0.0001], [5, 4, 3, 2, 1.5, 1]).ravel(), 6)
_PANEL_INCHES = (3.7, 3.5)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """A fit to simulated data, beside the truth. `compare` returns it.

    Attributes
    ----------
    truth : Copula
    data : DataFrame
        The sample.
    fit : results or selection
    chi, eta : DataFrame
        By level r: true, fitted and empirical, and the 95% limits fitted_lower, fitted_upper,
        empirical_lower and empirical_upper. Empirical values are NaN where no row exceeds r.
    """

    truth: Copula
    data: pd.DataFrame
    fit: Any
    chi: pd.DataFrame
    eta: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Comparison of a fit to {len(self.data):,} rows of {self.truth!r}>"

    def plot(self, *, ax: Any = None) -> "list[Axes]":
        """Draw χ(r) and η(r) side by side, on two axes or an empty figure, and return the axes."""
        from gmcop.plots import plot_chi, plot_eta
        from gmcop.plots._style import get_panels

        single = copula_of(self.fit)
        label = "Fitted"
        if isinstance(single, GaussianMixtureCopula):
            label += f", k = {single.n_components}"
        panels = get_panels(ax, 2, _PANEL_INCHES)
        for draw, table, panel in zip(
            (plot_chi, plot_eta), (self.chi, self.eta), panels, strict=True
        ):
            draw(
                {label: _curve(table, "fitted")},
                empirical=_curve(table, "empirical"),
                truth=table["true"],
                r=table.index,
                zoom=len(table) > 1,
                ax=panel,
            )
        return panels


def compare(
    truth: Copula,
    size: int = 5000,
    *,
    n_components: int | Sequence[int] = 2,
    r: ArrayLike | None = None,
    rng: Seed = 0,
    plot: bool = True,
    ax: Any = None,
    **options: Any,
) -> Comparison:
    """Simulate from `truth`, fit the sample, and plot the fitted, true and empirical χ and η.

    Parameters
    ----------
    truth : RCopula
        Any other copula also serves.
    size : int
        The number of rows. They are ranked, as real data would be.
    n_components : int or list of int
        With a list, the curves are the recommended estimates of `gmcop.select`.
    r : array_like, optional
        Levels; by default 24, from 0.5 to 0.9999.
    rng : int or numpy.random.Generator
        Seeds the sample.
    plot : bool
        Whether to draw now. `Comparison.plot` draws later.
    ax : two Axes or an empty Figure, optional
        Where to draw. Without it, pyplot makes a figure.
    **options
        Passed to `gmcop.GaussianMixtureCopulaModel`, or with a list of sizes to `gmcop.select`.
    """
    if not isinstance(truth, Copula):
        raise TypeError(f"truth must be a copula, such as RCopula('logistic', 0.6), not {truth!r}")
    if ax is not None and not plot:
        raise ValueError("ax is given, but plot is False; leave out one of them")
    levels = _LEVELS if r is None else np.unique(check_levels(r))
    if not len(levels):
        raise ValueError("r is empty; give at least one level")

    data = pd.DataFrame(truth.rvs(size, rng=rng), columns=list(truth.names))
    true_chi, true_eta = truth.chi(levels), truth.eta(levels)
    if isinstance(n_components, Integral):
        fit: Any = gmcop.GaussianMixtureCopulaModel(data, int(n_components), **options).fit()
    else:
        fit = gmcop.select(data, n_components=n_components, **options)
    observed = EmpiricalCopula(data)
    chi = _table(levels, true_chi, fit.chi(levels), tails.band(tails.chi, observed, levels))
    eta = _table(levels, true_eta, fit.eta(levels), tails.band(tails.eta, observed, levels))
    comparison = Comparison(truth, data, fit, chi, eta)
    if plot:
        comparison.plot(ax=ax)
    return comparison


def _columns(curve: str) -> dict[str, str]:
    return {curve: "estimate", f"{curve}_lower": "lower", f"{curve}_upper": "upper"}


def _table(
    levels: Floats, true: Floats, fitted: pd.DataFrame, empirical: pd.DataFrame
) -> pd.DataFrame:
    table = pd.DataFrame({"true": true}, index=pd.Index(levels, name="r"))
    for curve, values in (("fitted", fitted), ("empirical", empirical)):
        for column, source in _columns(curve).items():
            table[column] = values[source].to_numpy()
    return table


def _curve(table: pd.DataFrame, curve: str) -> pd.DataFrame:
    return table[list(_columns(curve))].rename(columns=_columns(curve))
