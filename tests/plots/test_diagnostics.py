import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gmcop import plots, tails
from gmcop.families import InvertedLogisticCopula
from tests.plots.examples import FEW, draw, legend, lines, mixture, table

COPULA, DATA = mixture(5), table(5)
TRUTH = InvertedLogisticCopula(0.5, 5)
RAYS = [[w] + [(1 - w) / 4] * 4 for w in FEW]


def heights(collection, x):
    points = np.vstack([path.vertices for path in collection.get_paths()])
    return np.unique(points[points[:, 0] == x, 1])


@pytest.mark.parametrize(
    ("plot", "options", "diagnostic"),
    [
        (plots.plot_chi, {"r": FEW}, lambda c: tails.chi(c, FEW)),
        (plots.plot_eta, {"r": FEW, "tail": "lower"}, lambda c: tails.eta(c, FEW, tail="lower")),
        (plots.plot_ray_dependence, {"w": FEW}, lambda c: tails.ray_dependence(c, RAYS, 0.95)),
        (
            plots.plot_ray_probability,
            {"w": FEW, "threshold": 0.1, "region": "min"},
            lambda c: tails.ray_probability(c, RAYS, 0.1, region="min"),
        ),
        (
            plots.plot_conditional,
            {"v": FEW, "given": "PM10", "columns": ["NO"], "u": 0.75},
            lambda c: tails.conditional_probability(c, FEW, 0.75, given=4, columns=[2]),
        ),
    ],
)
def test_the_curves_are_the_diagnostics(plot, options, diagnostic):
    ax = draw(plot, COPULA, data=DATA.iloc[:, ::-1], truth=TRUTH, **options)
    for label, source in (("k = 2", COPULA), ("Empirical, 95% band", DATA), ("True", TRUTH)):
        assert_allclose(lines(ax)[label].get_xydata().T, [FEW, diagnostic(source)])
        assert label in legend(ax)
        assert ax.get_ylim()[0] <= np.nanmin(diagnostic(source))
        assert ax.get_ylim()[1] >= np.nanmax(diagnostic(source))
    assert ("lower tail" in ax.get_ylabel()) == ("tail" in options)


def test_the_band_is_the_bootstrap_and_stops_where_the_data_do():
    r = [0.5, 0.8, 0.9999]
    ax = draw(plots.plot_chi, DATA, r=r, columns=["NO", "O3"], block=5)
    band = tails.band(tails.chi, DATA[["NO", "O3"]], r, block=5)
    assert_allclose(heights(ax.collections[0], 0.8), band.loc[0.8, ["lower", "upper"]])
    assert len(heights(ax.collections[0], 0.9999)) == 0
    assert np.isnan(ax.lines[0].get_ydata()[2])
    assert legend(draw(plots.plot_chi, DATA, r=[0.9999])) == ["Empirical: undefined here"]


def test_a_ready_made_band_states_its_own_level():
    band = tails.band(tails.eta, DATA, FEW, level=0.8)
    assert legend(draw(plots.plot_eta, empirical=band)) == ["Empirical, 80% band"]


def test_the_zoom_spaces_the_nines_evenly():
    ax = draw(plots.plot_chi, mixture(2), zoom=True)
    assert [t.get_text() for t in ax.get_xticklabels()] == ["0.9", "0.99", "0.999", "0.9999"]
    steps = np.diff(ax.transData.transform([(r, 0) for r in ax.get_xticks()])[:, 0])
    assert_allclose(steps, steps[0])


def test_each_k_keeps_its_colour_and_no_two_curves_look_alike():
    models = [mixture(2, 3), mixture(2, 1), mixture(2, 1), InvertedLogisticCopula(0.5)]
    ax = draw(plots.plot_chi, models, r=FEW)
    assert legend(ax) == ["k = 3", "k = 1", "k = 1 (2)", "Inverted logistic"]
    assert [line.get_color() for line in ax.lines[:3]] == [plots.color_for(k) for k in (3, 1, 1)]
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 4
    curve = pd.Series([0.5, 0.4], [0.5, 0.9])
    labelled = draw(plots.plot_chi, {"k = 4, exchangeable": curve})
    assert labelled.lines[0].get_color() == plots.color_for(4)


def test_the_label_names_mixed_and_lower_tails():
    def label(tail):
        return draw(plots.plot_chi, COPULA, r=FEW, columns=[0, 1], tail=tail).get_ylabel()

    assert label({"O3": "lower"}) == "χ(r), mixed tails"
    assert label({"O3": "lower", "NO2": "lower"}) == "χ(r), lower tail"


@pytest.mark.parametrize(
    ("models", "options", "error", "message"),
    [
        (None, {}, ValueError, "nothing to draw"),
        ("fit.json", {}, TypeError, "a copula or a fit"),
        (COPULA, {"columns": ["NO"]}, ValueError, "at least two"),
        (COPULA, {"data": DATA.drop(columns="SO2")}, ValueError, "no column 'SO2'"),
        (COPULA, {"data": DATA.to_numpy()[:, :3]}, ValueError, "3 unnamed columns"),
        (COPULA, {"empirical": DATA}, ValueError, "Observations go in data="),
        (COPULA, {"empirical": DATA, "data": DATA}, ValueError, "not both"),
        (COPULA, {"r": []}, ValueError, "r is empty"),
    ],
)
def test_bad_arguments_are_named(models, options, error, message):
    with pytest.raises(error, match=message):
        draw(plots.plot_chi, models, **options)
