"""The paper's analyses of the Leeds data: what it reports, and our fits with their checks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from gmcop._parallel import collect_warnings
from gmcop.data import pseudo_obs
from gmcop.data.examples import leeds
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.model.model import GaussianMixtureCopulaModel
from gmcop.studies.design import pack

CONDITIONING_LEVELS = (0.75, 0.9)
FOLDS = 5


@dataclass(frozen=True)
class Analysis:
    """Some columns of one season, with the published results for k = 1 and 2.

    Components are in the paper's order, which is that of their means in the first column.
    """

    season: str
    columns: tuple[str, ...]
    delta_aic: float
    weights: tuple[float, float]
    # By (k, component): the entries above the diagonal, row by row.
    precisions: Mapping[tuple[int, int], tuple[float, ...]] = field(default_factory=dict)
    second_means: tuple[float, ...] = ()
    eta_limits: Mapping[int, float] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The analysis's name in tables."""
        names = "all five" if len(self.columns) == 5 else ", ".join(self.columns)
        return f"{self.season.capitalize()}: {names}"

    def data(self) -> pd.DataFrame:
        """Return the columns, on their own scale."""
        return leeds(self.season)[list(self.columns)]


_ALL = ("O3", "NO2", "NO", "SO2", "PM10")
PAIRS = (
    Analysis("winter", ("NO2", "NO"), 4.01, (0.37, 0.63)),
    Analysis("winter", ("NO2", "PM10"), -34.40, (0.91, 0.09)),
    Analysis("winter", ("NO", "PM10"), -50.87, (0.78, 0.22), eta_limits={2: 0.75}),
)
TRIPLE = Analysis(
    "winter",
    ("NO2", "NO", "PM10"),
    -61.22,
    (0.73, 0.27),
    {(1, 1): (-1.80, -0.09, -0.92), (2, 1): (-1.61, -0.07, -0.43), (2, 2): (-1.68, -0.73, 0.03)},
    (0.83, 0.90, 2.73),
    {1: 0.62, 2: 0.62},
)
WINTER = Analysis(
    "winter",
    _ALL,
    25.519,
    (0.997, 0.003),
    {
        (1, 1): (-0.75, 0.88, 0.68, 0.14, -1.86, -0.38, -0.38, 0.08, -0.58, -0.44),
        (2, 1): (-0.81, 0.91, 0.66, 0.38, -2.03, -0.18, -0.20, 0.02, -0.58, -0.37),
        (2, 2): (-0.31, 0.33, 0.11, 0.60, 0.25, -0.20, 0.20, 0.90, 0.04, 0.42),
    },
    (2.36, 3.18, -0.20, 0.16, 3.96),
    {1: 0.2, 2: 0.15},
)
SUMMER = Analysis(
    "summer",
    _ALL,
    40.773,
    (1.0, 0.0),
    {(1, 1): (-0.54, 0.80, 0.00, -0.24, -1.45, -0.48, -0.40, 0.03, -0.28, -0.54)},
    eta_limits={1: 0.35, 2: 0.35},
)
ANALYSES = (*PAIRS, TRIPLE, WINTER, SUMMER)


def fit_analysis(analysis: Analysis, k: int, *, folds: int) -> dict[str, Any]:
    """Return a fit as plain JSON values, with two checks that its likelihood is real.

    Held-out likelihoods are summed over folds, each scored by a fit to the others. The folds hold
    either randomly chosen days, or consecutive ones.
    `untied` is the fit's mean log-likelihood when ties are broken at random, where a component
    that sits on repeated values would lose its gain.
    """
    data = analysis.data()
    u = np.asarray(pseudo_obs(data))
    model = partial(GaussianMixtureCopulaModel, n_components=k, ties="average")

    def held_out(days: np.ndarray) -> float:
        return sum(
            model(data.drop(index=rows)).fit().copula.logpdf(u[rows]).sum()
            for rows in np.array_split(days, folds)
        )

    with collect_warnings() as raised:
        fit = model(data).fit()
        shuffled = held_out(np.random.default_rng(0).permutation(len(data)))
        consecutive = held_out(np.arange(len(data)))
    untied = [fit.copula.logpdf(pseudo_obs(data, ties="random", rng=i)).sum() for i in range(20)]
    return {
        "mixture": pack(fit.copula),
        "llf": float(fit.llf),
        "aic": float(fit.aic),
        "n_params": len(fit.params),
        "shuffled": float(shuffled),
        "consecutive": float(consecutive),
        "untied": float(np.mean(untied)),
        "warnings": [f"{kind.__name__}: {text}" for kind, text in raised],
    }


def gaussian_with_precisions(
    entries: Sequence[float], names: Sequence[str]
) -> GaussianMixtureCopula:
    """Return the Gaussian copula whose inverse correlation matrix has these off-diagonal entries.

    The paper prints no diagonal, but only one makes the inverse a correlation matrix.
    """
    off = np.zeros((len(names), len(names)))
    off[np.triu_indices(len(names), 1)] = entries
    off += off.T

    def excess(diagonal: np.ndarray) -> np.ndarray:
        return 1 / np.diag(np.linalg.inv(off + np.diag(diagonal))) - 1

    # A dominant diagonal starts the search among positive definite matrices.
    diagonal = optimize.newton_krylov(excess, 1 + np.abs(off).sum(axis=1), f_tol=1e-10)
    correlation = np.linalg.inv(off + np.diag(diagonal))
    return GaussianMixtureCopula([1.0], np.zeros((1, len(names))), correlation[None], names=names)
