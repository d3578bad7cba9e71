"""The section on the paper's studies of reference families."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gmcop.distributions.base import Copula
from gmcop.distributions.empirical import EmpiricalCopula
from gmcop.plots import color_for, plot_chi, plot_eta, plot_ray_probability
from gmcop.plots._style import INK, get_axes
from gmcop.plots._text import set_labels
from gmcop.reporting.document import Document
from gmcop.reporting.numbers import fixed
from gmcop.reporting.paper.layout import count, panels, spread
from gmcop.reporting.study import by_replicate
from gmcop.studies.paper.run import Reproduction
from gmcop.studies.paper.simulations import RAY_THRESHOLDS, SCENARIOS, Scenario
from gmcop.studies.results import Outcomes

_ZOOM = 1 - np.logspace(-2, -4, 25)
_REGION_THRESHOLD = 2.0


def add_simulations(document: Document, results: Reproduction) -> dict[str, Any]:
    """Add the tables and figures, and return what the text needs."""
    gains, verdicts, choices, last_levels, sections = [], [], {}, {}, []
    for index, scenario in enumerate(SCENARIOS, start=1):
        study = results.studies[scenario.label]
        samples = [study.sample(i) for i in range(results.seeds)]
        fits = [{int(k): fit for k, fit in study.copulas(i).items()} for i in range(results.seeds)]
        complete = [each for each in fits if len(each) == len(scenario.components)]
        aic = by_replicate(study.table[study.table["quantity"] == "aic"], "model")
        aic = aic.rename(columns=int).reindex(columns=scenario.components)
        gains += [_gain(scenario, k, aic[k] - aic[1]) for k in scenario.delta_aic]
        chosen = min(scenario.delta_aic, key=scenario.delta_aic.__getitem__)
        choices[scenario.label] = {
            "Paper": f"k = {chosen}",
            **{f"k = {k}": (aic.dropna().idxmin(axis=1) == k).sum() for k in scenario.components},
        }
        if scenario.last_level is not None:
            last_levels[scenario.label] = _last_level(scenario, samples)
        _add_figures(document, index, scenario, fits[0], samples[0])
        _add_tails(document, index, scenario, study)
        verdicts += _add_statements(document, index, scenario, complete)
        sections.append(
            {
                "index": index,
                "scenario": scenario,
                "weight": spread([each[2].weights.max() for each in complete], 2),
            }
        )
    _add_overview(document, pd.DataFrame(gains), choices, last_levels)
    _add_regions(document)
    sides = Counter(gain["Paper's value is"] for gain in gains)
    return {"sections": sections, "sides": sides, "n_gains": len(gains), "upheld": count(verdicts)}


def _gain(scenario: Scenario, k: int, ours: pd.Series) -> dict[str, Any]:
    published = scenario.delta_aic[k]
    side = "above" if published > ours.max() else "below" if published < ours.min() else "inside"
    return {
        "Study": scenario.label,
        "k": k,
        "Paper": published,
        "Ours": spread(ours, 1),
        "Paper's value is": side if ours.notna().any() else None,
    }


def _last_level(scenario: Scenario, samples: list[pd.DataFrame]) -> dict[str, Any]:
    share = scenario.truth.sf(np.full(scenario.truth.dim, scenario.last_level))
    return {
        "Paper": scenario.last_level,
        "Ours": spread([sample.min(axis=1).max() for sample in samples], 4),
        "Rows expected above the paper's level": scenario.n * share,
    }


def _add_overview(
    document: Document, gains: pd.DataFrame, choices: dict[str, Any], last_levels: dict[str, Any]
) -> None:
    document.add_table(
        "gains",
        gains.set_index(["Study", "k"]),
        caption="ΔAIC against k = 1. Ours is the median and range over the seeds, and the last "
        "column places the published value against that range.",
        formats={"Paper": 2},
    )
    document.add_table(
        "choices",
        pd.DataFrame.from_dict(choices, orient="index"),
        caption="The number of components with the least AIC in the paper, and the number of our "
        "seeds that chose each. Five dimensions are fitted with k = 1 and 2 only.",
    )
    document.add_table(
        "last-levels",
        pd.DataFrame.from_dict(last_levels, orient="index"),
        caption="The level above which no row is extreme in every column, so that the empirical "
        "curves end. The expected count is exact, from the true copula.",
        formats={"Paper": lambda r: f"{r:g}", "Rows expected above the paper's level": 1},
    )


def _add_figures(
    document: Document, index: int, scenario: Scenario, fits: Mapping[int, Copula], sample: Any
) -> None:
    curves: dict[str, Any] = {
        "models": fits,
        "data": EmpiricalCopula(sample, uniform=True),
        "truth": scenario.truth,
    }
    grid = [
        [("", partial(plot, **curves)), ("", partial(plot, r=_ZOOM, zoom=True, **curves))]
        for plot in (plot_chi, plot_eta)
    ]
    document.add_figure(
        f"curves-{index}",
        panels(grid),
        caption=f"{scenario.label}: χ(r) and η(r) on our first sample, with the empirical 95% "
        "bootstrap band for as long as any row is jointly extreme. The right-hand panels start at "
        f"r = 0.99. The paper's {scenario.figures}.",
        alt=f"Fitted, empirical and true χ and η against the level, for {scenario.label}.",
    )
    if scenario.rays:
        row = [
            (f"Threshold {u}", partial(plot_ray_probability, threshold=u, **curves))
            for u in RAY_THRESHOLDS
        ]
        document.add_figure(
            f"rays-{index}",
            panels([row]),
            caption=f"{scenario.label}: probabilities along rays on our first sample. The paper's "
            "Figure 3.",
            alt="Fitted, empirical and true ray probabilities against w, at two thresholds.",
        )


def _add_tails(document: Document, index: int, scenario: Scenario, study: Outcomes) -> None:
    rows: dict[str, dict[str, Any]] = {}
    tail = study.table[study.table["r"] > 0.9]
    for (quantity, r, k), part in tail.groupby(["quantity", "r", "model"]):
        row = rows.setdefault(f"{'χ' if quantity == 'chi' else 'η'}({r:g})", {})
        row |= {"True": fixed(part["truth"].iloc[0]), f"k = {k}": spread(part["estimate"], 3)}
    document.add_table(
        f"tails-{index}",
        pd.DataFrame.from_dict(rows, orient="index"),
        caption=f"{scenario.label}: the median and range of the fitted tail over the seeds.",
    )


def _add_statements(
    document: Document, index: int, scenario: Scenario, fits: list[dict[int, Any]]
) -> list[bool]:
    """Add the table, and return whether each statement holds for at least half of the seeds."""
    passed = {s: [s.holds(fit, scenario.truth) for fit in fits] for s in scenario.statements}
    rows = [(each.published, each.test, count(flags)) for each, flags in passed.items()]
    document.add_table(
        f"statements-{index}",
        pd.DataFrame(rows, columns=["The paper's reading", "Our test", "Seeds that pass"]),
        caption=f"{scenario.label}: what the paper's text reads from its plots.",
        index=False,
    )
    return [2 * sum(flags) >= max(len(flags), 1) for flags in passed.values()]


def _add_regions(document: Document) -> None:
    document.add_figure(
        "regions",
        panels([[(f"w = {w}", partial(_draw_region, w)) for w in (0.3, 0.8)]]),
        caption=f"The region A(w) at a threshold of {_REGION_THRESHOLD:g}, as the supplement "
        "derives it and as the formula is printed. The paper's Figure S1.",
        alt="Two quadrants with their corners on one ray; the printed one lies further out.",
    )


def _draw_region(w: float, *, ax: Axes, legend: bool) -> None:
    ax, ray, top = get_axes(ax), np.array([w, 1 - w]), 9.0
    for label, scale, k in (("Derived, and used here", ray.max(), 1), ("Printed", ray.min(), 2)):
        x, y = _REGION_THRESHOLD * ray / scale
        ax.fill_between([x, top], y, top, color=color_for(k), alpha=0.15, lw=0)
        ax.plot([x, x, top], [top, y, y], color=color_for(k), label=label)
    ax.axline((0, 0), tuple(ray), color=INK, lw=0.7, ls=":")
    ax.set(xlim=(0, top), ylim=(0, top))
    set_labels(ax, "First exponential margin", "Second margin")
