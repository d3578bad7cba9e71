"""The section on the paper's analyses of the Leeds data."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gmcop import tails
from gmcop.data import pseudo_obs
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.plots import plot_chi, plot_conditional, plot_eta, plot_graphs
from gmcop.plots._text import set_labels
from gmcop.reporting.document import Document
from gmcop.reporting.numbers import fixed
from gmcop.reporting.paper.layout import count, panels
from gmcop.reporting.study import WIDTH
from gmcop.studies.paper.leeds import (
    ANALYSES,
    CONDITIONING_LEVELS,
    PAIRS,
    SUMMER,
    TRIPLE,
    WINTER,
    Analysis,
    gaussian_with_precisions,
)
from gmcop.studies.paper.run import LeedsFit, Reproduction

Fits = dict[str, dict[int, LeedsFit]]

_BAND_LEVELS = np.arange(1, 100) / 100
_ETA_LEVELS = (0.9, 0.99, 0.999)


def add_leeds(document: Document, results: Reproduction) -> dict[str, Any]:
    """Add the tables and figures, and return what the text needs."""
    fits = results.leeds
    comparisons = {
        analysis.label: _compare(analysis, fits[analysis.label]) for analysis in ANALYSES
    }
    _add_likelihoods(document, pd.DataFrame.from_dict(comparisons, orient="index"))
    _add_curves(document, "pairs", PAIRS, fits, "Figures 4 and S15")
    _add_curves(document, "triple", [TRIPLE], fits, "Figures 5 and S16a")
    _add_curves(document, "five", [WINTER, SUMMER], fits, "Figures 7 and S16b")
    _add_conditionals(document, "triple", [TRIPLE], fits, "Figure 6")
    _add_conditionals(document, "five", [WINTER, SUMMER], fits, "Figure 8")
    for name, analysis, number in (
        ("triple", TRIPLE, 2),
        ("winter", WINTER, 4),
        ("summer", SUMMER, 4),
    ):
        _add_components(document, name, analysis, fits[analysis.label], number)
    _add_etas(document, fits)
    _add_agreement(document, fits)
    joint = np.asarray(pseudo_obs(WINTER.data())).min(axis=1)
    return {
        "first_pair": comparisons[PAIRS[0].label],
        "triple": comparisons[TRIPLE.label],
        "winter": comparisons[WINTER.label],
        "summer": comparisons[SUMMER.label],
        "triple_entry": fits[TRIPLE.label][2].copula.precisions[1, 1, 2],
        "triple_eta": _published_gaussian(TRIPLE).eta_limit(),
        "rows_above": int((joint > 0.75).sum()),
        "last_level": joint.max(),
        "marginals": _add_marginals(document, fits),
    }


def _published_gaussian(analysis: Analysis) -> GaussianMixtureCopula:
    return gaussian_with_precisions(analysis.precisions[1, 1], analysis.columns)


def _log_likelihood(copula: GaussianMixtureCopula, analysis: Analysis) -> float:
    return float(copula.logpdf(pseudo_obs(analysis.data())).sum())


def _listed(values: Any, decimals: int = 2) -> str:
    return ", ".join(fixed(value, decimals) for value in values)


def _compare(analysis: Analysis, fits: dict[int, LeedsFit]) -> dict[str, Any]:
    one, two = fits[1], fits[2]
    printed = (1, 1) in analysis.precisions
    paper_1 = _log_likelihood(_published_gaussian(analysis), analysis) if printed else np.nan
    gain = two.n_params - one.n_params - analysis.delta_aic / 2
    decimals = 3 if len(analysis.columns) == 5 else 2
    return {
        "paper_aic": analysis.delta_aic,
        "aic": two.aic - one.aic,
        "paper_weights": _listed(analysis.weights, decimals),
        "weights": _listed(two.copula.weights, decimals),
        "paper_1": paper_1,
        "llf_1": one.llf,
        "paper_2": (paper_1 if printed else one.llf) + gain,
        "llf_2": two.llf,
        "gain": two.llf - one.llf,
        "untied": two.untied - one.untied,
        "shuffled": two.shuffled - one.shuffled,
        "consecutive": two.consecutive - one.consecutive,
        "paper_means": _listed(analysis.second_means),
        "means": _listed(two.copula.means[1]),
    }


def _add_likelihoods(document: Document, comparisons: pd.DataFrame) -> None:
    def add(name: str, labels: dict[str, str], decimals: int, caption: str) -> None:
        table = comparisons[list(labels)].rename(columns=labels)
        document.add_table(name, table, caption=caption, formats=decimals)

    add(
        "leeds-aic",
        {
            "paper_aic": "ΔAIC, paper",
            "aic": "ΔAIC, ours",
            "paper_weights": "Weights, paper",
            "weights": "Weights, ours",
        },
        2,
        "ΔAIC of k = 2 against k = 1, and the weights at k = 2. The paper's Tables 1 and 3, and "
        "its text for the triple.",
    )
    add(
        "leeds-llf",
        {
            "paper_1": "k = 1, paper",
            "llf_1": "k = 1, ours",
            "paper_2": "k = 2, paper",
            "llf_2": "k = 2, ours",
        },
        2,
        "Log-likelihoods. The paper prints none. At k = 1 we evaluate its rounded precision "
        "matrix, where it gives one. At k = 2 we add the gain that its ΔAIC implies to that value, "
        "or else to our own.",
    )
    add(
        "leeds-checks",
        {
            "gain": "As fitted",
            "untied": "Ties broken at random",
            "shuffled": "Held out, random days",
            "consecutive": "Held out, consecutive days",
        },
        1,
        "Our gain in log-likelihood from k = 1 to k = 2, measured in four ways.",
    )


def _sources(analysis: Analysis, fits: Fits) -> dict[str, Any]:
    models = {k: fit.copula for k, fit in fits[analysis.label].items()}
    return {"models": models, "data": analysis.data()}


def _add_curves(
    document: Document, name: str, analyses: Sequence[Analysis], fits: Fits, figures: str
) -> None:
    grid = [
        [(each.label, partial(plot, **_sources(each, fits))) for plot in (plot_chi, plot_eta)]
        for each in analyses
    ]
    document.add_figure(
        f"{name}-curves",
        panels(grid),
        caption=f"χ(r) and η(r), with the empirical 95% bootstrap band. The paper's {figures}.",
        alt="Fitted and empirical χ and η against the level, for one and two components.",
    )


def _plot_conditional(**options: Any) -> None:
    set_labels(plot_conditional(**options), y="Conditional probability")


def _add_conditionals(
    document: Document, name: str, analyses: Sequence[Analysis], fits: Fits, figure: str
) -> None:
    given = analyses[0].columns[0]
    grid = [
        [
            (
                f"{each.label}, u = {u}",
                partial(_plot_conditional, given=given, u=u, **_sources(each, fits)),
            )
            for u in CONDITIONING_LEVELS
        ]
        for each in analyses
    ]
    document.add_figure(
        f"{name}-conditional",
        panels(grid),
        caption=f"The probability that the other pollutants all exceed the level v, given that "
        f"{given} exceeds u. The paper's {figure}.",
        alt="Fitted and empirical conditional probabilities, which fall as the level rises.",
    )


def _add_components(
    document: Document, name: str, analysis: Analysis, fits: dict[int, LeedsFit], number: int
) -> None:
    above = np.triu_indices(len(analysis.columns), 1)
    columns: dict[str, Any] = {}
    for k, j, heading in ((1, 1, "k = 1"), (2, 1, "First"), (2, 2, "Second")):
        if (k, j) in analysis.precisions:
            columns[f"{heading}, paper"] = analysis.precisions[k, j]
        columns[f"{heading}, ours"] = fits[k].copula.precisions[j - 1][above]
    document.add_table(
        f"{name}-precisions",
        pd.DataFrame(columns, [", ".join(pair) for pair in combinations(analysis.columns, 2)]),
        caption=f"{analysis.label}. Entries of the inverse correlation matrix at k = 1, and in "
        f"the first and second components at k = 2. The paper's Table {number}.",
        formats=2,
    )
    figure = Figure(figsize=(WIDTH, 2.6), layout="constrained")
    plot_graphs(fits[2].copula, ax=figure)
    document.add_figure(
        f"{name}-graphs",
        figure,
        caption=f"{analysis.label}. Partial correlations within each of our two components.",
        alt="Two graphs of the pollutants, whose edges show the sign and size of dependence.",
    )


def _add_etas(document: Document, fits: Fits) -> None:
    rows = {}
    for analysis in ANALYSES:
        for k, published in analysis.eta_limits.items():
            copula = fits[analysis.label][k].copula
            rows[analysis.label, k] = [published, *copula.eta(_ETA_LEVELS), copula.eta_limit()]
    columns = ["Paper", *(f"r = {r}" for r in _ETA_LEVELS), "Exact limit"]
    document.add_table(
        "etas",
        pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["Data", "k"]), columns),
        caption="The value that the paper says η(r) approaches, beside η(r) of our fits.",
        formats=2,
    )


def _add_agreement(document: Document, fits: Fits) -> None:
    """Count the levels at which each fit lies inside the empirical band."""
    rows = {}
    for analysis in ANALYSES:
        curves: dict[str, tuple[Any, dict[str, Any]]] = {"χ(r)": (tails.chi, {})}
        if len(analysis.columns) > 2:
            for u in CONDITIONING_LEVELS:
                condition = {"u": u, "given": analysis.columns[0]}
                curves[f"Given u = {u}"] = (tails.conditional_probability, condition)
        for name, (diagnostic, options) in curves.items():
            band = tails.band(diagnostic, analysis.data(), _BAND_LEVELS, **options).dropna()
            # A band of no width, where every row or none is in the region, can hold no model.
            band = band[band["upper"] - band["lower"] > 1e-9]
            row = {}
            for k, fit in fits[analysis.label].items():
                values = diagnostic(fit.copula, band.index.to_numpy(), **options)
                row[f"k = {k}"] = count((band["lower"] <= values) & (values <= band["upper"]))
            rows[analysis.label, name] = row
    document.add_table(
        "agreement",
        pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Data", "Curve"]),
        caption="Levels at which our fit lies inside the empirical 95% band, among those of 0.01, "
        "0.02, …, 0.99 where the band has a width.",
    )


def _add_marginals(document: Document, fits: Fits) -> dict[str, Any]:
    rows, plots = {}, []
    for analysis in (*PAIRS, TRIPLE):
        direct = fits[analysis.label]
        marginal = fits[WINTER.label][2].copula.marginal(analysis.columns)
        rows[analysis.label] = {
            "ℓ, k = 1": direct[1].llf,
            "ℓ, direct": direct[2].llf,
            "ℓ, marginal": _log_likelihood(marginal, analysis),
            **{
                f"χ({r}), {name}": copula.chi(r)
                for r in (0.9, 0.99)
                for name, copula in (("direct", direct[2].copula), ("marginal", marginal))
            },
        }
        models = {"k = 2, direct": direct[2].copula, "k = 2, marginal of all five": marginal}
        plots.append((analysis.label, partial(plot_chi, models, data=analysis.data())))
    table = pd.DataFrame.from_dict(rows, orient="index")
    document.add_table(
        "marginals",
        table,
        caption="Direct k = 2 fits to each pair and the triple, beside the marginals of the "
        "winter k = 2 fit to all five pollutants.",
        formats={column: 1 if column.startswith("ℓ") else 2 for column in table},
    )
    document.add_figure(
        "marginals",
        panels([plots[:2], plots[2:]]),
        caption="χ(r) of the direct fits, and of the five-dimensional fit's marginals.",
        alt="Direct, marginal and empirical χ against the level, for three pairs and the triple.",
    )
    loss = table["ℓ, direct"] - table["ℓ, marginal"]
    return {
        "least_loss": loss.min(),
        "most_loss": loss.max(),
        "beat_gaussian": count(table["ℓ, marginal"] > table["ℓ, k = 1"]),
        "lighter": count(table["χ(0.99), marginal"] < table["χ(0.99), direct"]),
    }
