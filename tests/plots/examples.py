"""Copulas, data and one call of every plot."""

from functools import cache

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gmcop import plots
from gmcop.distributions import GaussianMixtureCopula, JointDistribution

AWKWARD = ["<b>", "$x$", "a|b", "@fig-1", "#let", "{{< meta title >}}", "=1+1", "µg/m³", r"$\bad{$"]
STATIONS = ["Armley", "Kildwick Bridge", "Lemonroyd Weir", "Tadcaster"]
LONG = [f"Daily maximum flow at gauging station {place}" for place in STATIONS]
NAMES = {
    2: ["Nitrogen dioxide, daily maximum at Leeds Centre (µg/m³)", r"$\bad{$"],
    5: ["O3", "NO2", "NO", "SO2", "PM10"],
    15: [*AWKWARD, "Река Волга у Нижнего Новгорода", "_hidden", *LONG],
}


@cache
def mixture(d, k=2):
    rng = np.random.default_rng(d)
    factors = rng.normal(size=(k, d, 2 * d)) + 0.5
    weights = np.arange(k, 0, -1) / (k * (k + 1) / 2)
    means = np.outer(np.arange(k), np.full(d, d**0.5))
    return GaussianMixtureCopula(weights, means, factors @ factors.mT, names=NAMES[d])


@cache
def table(d):
    return pd.DataFrame(-20 * np.log1p(-mixture(d).rvs(300, rng=0)), columns=NAMES[d])


def return_curve(d, period=1):
    joint = JointDistribution.from_data(mixture(d), table(d))
    return joint.return_curve(period, per_year=50, columns=[0, -1], n_points=9)


def estimates(d):
    labels = [f"corr_1[{name},{NAMES[d][-1]}]" for name in NAMES[d][:-1]]
    return pd.DataFrame(np.random.default_rng(0).normal(size=(20, d - 1)), columns=labels)


CHOICE = pd.DataFrame(
    {
        "n_components": [1, 2, 2, 3],
        "structure": ["general", "general", "exchangeable", "general"],
        "aic": [140, 8, 60, np.nan],
        "bic": [50, 0, 12, np.nan],
        "cv_llf": [566, 604, 590, np.nan],
    }
)
FEW = [0.3, 0.6, 0.9]
PLOTS = {
    "chi": lambda d, ax: plots.plot_chi(mixture(d), data=table(d), r=FEW, ax=ax),
    "eta": lambda d, ax: plots.plot_eta(mixture(d), r=[0.9, 1 - 1e-7], zoom=True, ax=ax),
    "lambda": lambda d, ax: plots.plot_ray_dependence(mixture(d), data=table(d), w=FEW, ax=ax),
    "rays": lambda d, ax: plots.plot_ray_probability(mixture(d), w=FEW, ax=ax),
    "conditional": lambda d, ax: plots.plot_conditional(mixture(d), given=-1, v=FEW, ax=ax),
    "pairs": lambda d, ax: plots.plot_pairs(mixture(d), data=table(d), ax=ax),
    "matrix": lambda d, ax: plots.plot_chi_matrix(mixture(d), data=table(d), ax=ax),
    "precisions": lambda d, ax: plots.plot_precisions(mixture(d, 3), ax=ax),
    "graphs": lambda d, ax: plots.plot_graphs(mixture(d, 3), min_strength=0.1, ax=ax),
    "return": lambda d, ax: plots.plot_return_curves({1: return_curve(d)}, data=table(d), ax=ax),
    "choice": lambda d, ax: plots.plot_model_choice(CHOICE, chosen=1, ax=ax),
    "estimates": lambda d, ax: plots.plot_estimates(estimates(d), ax=ax),
}


def draw(plot, *args, **options):
    return plot(*args, ax=Figure(), **options)


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]
