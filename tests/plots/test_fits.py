from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gmcop
from gmcop import plots, tails
from tests.plots.examples import FEW, draw, legend, lines

DATA = gmcop.datasets.leeds("winter")[["NO2", "NO", "PM10"]]


@pytest.fixture(scope="module")
def selection():
    return gmcop.select(DATA, n_components=[1, 2])


def with_known_interval(fit, **parts):
    """Stand in for a fit or a selection, with an interval that is quick and recognisable."""

    def chi(r, **options):
        value = fit.copula.chi(r, **options)
        return pd.DataFrame({"estimate": value, "lower": value / 2, "upper": value * 1.01}, r)

    return SimpleNamespace(chi=chi, **parts)


def test_a_selection_shows_each_k_against_its_own_data(selection):
    ax = draw(plots.plot_eta, selection, r=FEW, intervals=False)
    assert legend(ax) == ["Empirical, 95% band", "k = 1", "k = 2 (chosen)"]
    assert_allclose(ax.lines[0].get_ydata(), tails.eta(DATA, FEW))
    assert_allclose(ax.lines[2].get_ydata(), selection.best.copula.eta(FEW))
    assert legend(draw(plots.plot_ray_probability, selection, data=False)) == legend(ax)[1:]


def test_a_lone_fit_and_a_recommended_estimate_carry_their_intervals(selection):
    best, options = selection.best, {"columns": ["PM10", "NO"], "tail": "lower"}
    fit = with_known_interval(best, copula=best.copula)
    chosen = with_known_interval(best, fits=selection.fits, best=best)
    expected = best.copula.chi(FEW, **options)
    for source, label in ((fit, "k = 2"), (chosen, "Recommended")):
        ax = draw(plots.plot_chi, source, r=FEW, data=False, **options)
        assert_allclose(lines(ax)[label].get_ydata(), expected)
        (band,) = ax.collections
        assert band.get_paths()[0].vertices[:, 1].min() == pytest.approx(expected.min() / 2)
    assert len(draw(plots.plot_chi, [fit, fit], r=FEW).collections) == 0
    assert len(draw(plots.plot_chi, [fit, fit], r=FEW, intervals=True).collections) == 2


def test_a_real_fit_is_drawn_with_the_interval_that_it_gives(selection):
    fit, options = selection.fits[0], {"columns": ["PM10", "NO"], "tail": ["lower", "upper"]}
    ax = draw(plots.plot_eta, fit, r=FEW, data=False, **options)
    edges = np.unique(ax.collections[0].get_paths()[0].vertices[:, 1])
    assert_allclose(edges, np.unique(fit.eta(FEW, **options)[["lower", "upper"]]))


def test_the_other_plots_take_a_selection_for_its_best_fit(selection):
    assert len(draw(plots.plot_graphs, selection)) == 2
    assert len(draw(plots.plot_precisions, selection.fits[0])) == 1
    assert len(lines(draw(plots.plot_pairs, selection))["Data"].get_xdata()) == 3 * len(DATA)
    assert len(draw(plots.plot_chi_matrix, selection).texts) == 6
    ax = draw(plots.plot_model_choice, selection)
    assert ax.patches[0].get_window_extent().containsy(ax.transData.transform((0, 1))[1])


def test_graphs_take_the_table_of_edge_tests(selection):
    fit = selection.fits[1]
    table = gmcop.partial_correlations(fit, alpha=1e-6)
    panels = draw(plots.plot_graphs, fit, significant=table)
    faint = [(panel.collections[0].get_linewidths() == np.array(0.4)).sum() for panel in panels]
    assert faint == (~table["significant"]).groupby("component").sum().tolist() != [0, 0]


def test_an_unnamed_truth_may_have_only_the_columns_drawn(selection):
    truth, options = gmcop.families.LogisticCopula(0.5), {"data": False, "intervals": False}
    ax = draw(plots.plot_chi, selection.best, columns=[2, 0], truth=truth, r=[0.5, 0.9], **options)
    (line,) = (line for line in ax.lines if line.get_label() == "True")
    assert_allclose(line.get_ydata(), truth.chi([0.5, 0.9]))
