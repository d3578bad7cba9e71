"""Figures, in matplotlib.

Each function draws on `ax` and returns it. `ax` may also be an empty `Figure`, which is filled
without pyplot and, if it has the default size, resized to suit. Without `ax`, pyplot makes one.
"""

from gmcop.plots._style import color_for
from gmcop.plots._text import set_title
from gmcop.plots.comparison import plot_estimates, plot_model_choice
from gmcop.plots.components import plot_graphs, plot_precisions
from gmcop.plots.diagnostics import (
    plot_chi,
    plot_conditional,
    plot_eta,
    plot_ray_dependence,
    plot_ray_probability,
)
from gmcop.plots.episodes import plot_gaps, plot_return_periods
from gmcop.plots.margins import plot_return_levels, plot_tail_qq, plot_threshold_stability
from gmcop.plots.pairs import plot_chi_matrix, plot_pairs
from gmcop.plots.return_curves import plot_design_event, plot_return_curves

__all__ = [
    "color_for",
    "plot_chi",
    "plot_chi_matrix",
    "plot_conditional",
    "plot_design_event",
    "plot_estimates",
    "plot_eta",
    "plot_gaps",
    "plot_graphs",
    "plot_model_choice",
    "plot_pairs",
    "plot_precisions",
    "plot_ray_dependence",
    "plot_ray_probability",
    "plot_return_curves",
    "plot_return_levels",
    "plot_return_periods",
    "plot_tail_qq",
    "plot_threshold_stability",
    "set_title",
]
