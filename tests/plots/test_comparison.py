import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gmcop import plots
from tests.plots.examples import CHOICE, NAMES, draw, legend, lines, return_curve, table


def test_model_choice_puts_every_criterion_on_the_scale_of_aic():
    ax = draw(plots.plot_model_choice, CHOICE, chosen=1)
    gaps = {marks.get_label(): marks.get_offsets()[:3, 0] for marks in ax.collections[:3]}
    assert_allclose(gaps["AIC"], [132, 0, 52])
    assert_allclose(gaps["−2 × held-out ℓ"], [76, 0, 28])
    assert ax.get_yticklabels()[3].get_text() == "k = 3, general (no fit)"
    assert ax.patches[0].get_window_extent().containsy(ax.transData.transform((0, 1))[1])
    assert ax.get_xlim()[1] > 132


def test_boxes_are_quartiles_and_lost_replicates_are_counted():
    values = pd.DataFrame({"a": [1, 2, 3, 4, 50, np.nan]})
    ax = draw(plots.plot_estimates, {2: values}, {"a": 2.5})
    assert set(ax.collections[0].get_paths()[0].vertices[:, 0]) == {2, 4}
    assert list(ax.lines[0].get_xdata()) == [50]
    assert ax.collections[-1].get_segments()[0][0, 0] == 2.5
    assert legend(ax) == ["k = 2 (1 of 6 incomplete)", "True"]


def test_return_curves_match_columns_by_name_and_shade_a_band():
    one, two = return_curve(5, 1), return_curve(5, 2)
    banded = pd.concat({"estimate": two, "lower": two * 0.9, "upper": two * 1.1}, axis=1)
    ax = draw(plots.plot_return_curves, {1: one, 2: banded}, data=table(5).iloc[:, ::-1])
    assert (ax.get_xlabel(), ax.get_ylabel()) == (NAMES[5][0], NAMES[5][-1])
    assert_allclose(lines(ax)["Data"].get_xydata(), table(5)[["O3", "PM10"]])
    assert_allclose(lines(ax)["1 year"].get_xydata(), one)
    assert_allclose(lines(ax)["2 years"].get_xydata(), two)
    assert_allclose(ax.patches[0].get_xy().max(axis=0), 1.1 * two.max())


@pytest.mark.parametrize(
    ("plot", "args", "error", "message"),
    [
        (plots.plot_model_choice, [CHOICE[["aic"]]], ValueError, "n_components"),
        (plots.plot_model_choice, [[1, 2]], TypeError, "a selection"),
        (plots.plot_estimates, [CHOICE[["aic"]], {}], ValueError, "no value for 'aic'"),
        (plots.plot_return_curves, [table(5)], TypeError, "two columns"),
    ],
)
def test_bad_arguments_are_named(plot, args, error, message):
    with pytest.raises(error, match=message):
        draw(plot, *args)
