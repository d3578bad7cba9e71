"""Unequal levels: ray and conditional probabilities."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gmcop import plots, tails
from gmcop._types import Floats
from gmcop.reporting.analysis.curves import fitted_models
from gmcop.reporting.analysis.panels import panel_grid, share_legend
from gmcop.reporting.analysis.sections import Section
from gmcop.reporting.analysis.subject import Subject
from gmcop.reporting.analysis.wording import top

_LARGE_TIE = 0.15
_SHARES = np.arange(1, 20) / 20
_LEVELS = np.append(_SHARES, [0.975, 0.99])


def describe_rays(section: Section, subject: Subject) -> None:
    """Add the strongest pair's ray diagnostics, and what one high variable implies of others."""
    pair, level = subject.pairs[0], subject.level
    label, threshold = subject.label(pair), -float(np.log1p(-level))
    figure, panels = panel_grid(2, 2)

    def draw(plot: Any, ax: Any, columns: Any, band: Any, title: str, **options: Any) -> None:
        models = fitted_models(subject)
        plot(models, empirical=band, columns=list(columns), legend=False, ax=ax, **options)
        plots.set_title(ax, title)

    rays = np.column_stack([_SHARES, 1 - _SHARES])
    corners = 1 - (1 - level) ** (rays / rays.max(axis=1, keepdims=True))
    band = _outside_ties(
        subject.band(tails.ray_dependence, pair, _SHARES, level), subject, pair, corners
    )
    draw(plots.plot_ray_dependence, panels[0, 0], pair, band, label, w=_SHARES, r=level)
    band = subject.band(tails.ray_probability, pair, _SHARES, threshold)
    band = _outside_ties(band, subject, pair, corners)
    draw(
        plots.plot_ray_probability, panels[0, 1], pair, band, label, w=_SHARES, threshold=threshold
    )
    # The second panel turns the pair round or, if there is one, adds the core's third column.
    other = (pair[1], *(j for j in subject.core if j != pair[1]))
    for ax, columns in zip(panels[1], (pair, other), strict=True):
        band = subject.band(tails.conditional_probability, columns, _LEVELS, level, given=0)
        band = _outside_ties(
            band, subject, columns[1:], np.tile(_LEVELS[:, None], len(columns) - 1)
        )
        title = f"{subject.label(columns[1:])}, given {subject.said[columns[0]]}"
        draw(plots.plot_conditional, ax, columns, band, title, given=columns[0], u=level, v=_LEVELS)
        ax.set_ylabel("P(above v | given)")
    share_legend(figure)
    section.figure(
        "rays",
        figure,
        f"Above: λ and the ray probability for {label}, with the more extreme of the two in its "
        f"{top(level)}. Below: the chance of passing the level v when the given variable is in "
        f"its {top(level)}; for one unrelated variable it would be 1\u00a0−\u00a0v.",
        f"Four panels that compare the fitted models with the data for {label}: two by ray, and "
        "two of conditional probabilities that fall as the level rises.",
    )


def _outside_ties(
    band: pd.DataFrame, subject: Subject, columns: Sequence[int], levels: Floats
) -> pd.DataFrame:
    """Blank the rows whose `levels` (m, columns) fall in a large tie, where data say nothing."""
    for j, own in zip(columns, levels.T, strict=True):
        for low, high in subject.heavy_ties(j):
            band.loc[(low < own) & (own < high) & (high - low > _LARGE_TIE)] = np.nan
    return band
