"""Labelled arguments are matched by their labels, never quietly by position."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gmcop
from gmcop import tails

MATRIX = [[1.0, 0.7, -0.2], [0.7, 1.0, 0.1], [-0.2, 0.1, 1.0]]
COPULA = gmcop.GaussianMixtureCopula([1.0], [[0, 0, 0]], [MATRIX], names=list("abc"))
DATA = pd.DataFrame(COPULA.rvs(300, rng=0), columns=list("abc"))


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_labels_decide_the_order(form):
    sides = form({"c": "upper", "b": "upper", "a": "lower"})
    assert COPULA.chi(0.9, tail=sides) == COPULA.chi(0.9, tail=["lower", "upper", "upper"])
    point = form({"c": 0.2, "b": 0.5, "a": 0.9})
    assert COPULA.sf(point) == COPULA.sf([0.9, 0.5, 0.2])
    (expected,) = tails.at_least_probability(COPULA, [[0.9, 0.5, 0.2]], 2)
    assert tails.at_least_probability(COPULA, point, 2) == expected
    pair = COPULA.marginal(["a", "b"])
    ray = form({"b": 0.25, "a": 0.75})
    assert tails.ray_dependence(pair, ray, 0.9) == tails.ray_dependence(pair, 0.75, 0.9)
    assert tails.rectangle_probability(COPULA, form({"b": 0.75})) == pytest.approx(0.25)


def test_what_has_no_certain_order_is_refused():
    with pytest.raises(TypeError, match="a dict for tail must name its columns"):
        COPULA.chi(0.9, columns=[2, 0], tail={0: "lower"})
    with pytest.raises(TypeError, match="not a set"):
        gmcop.GaussianMixtureCopula([1.0], [[0, 0, 0]], [MATRIX], names=set("abc"))
    assert COPULA.marginal(set("cba")).names == ("a", "b", "c")


def test_masked_values_are_missing():
    assert np.isnan(COPULA.pdf(np.ma.masked_array([0.5, 0.5, 0.5], [0, 1, 0])))
    filled = np.ma.masked_equal(np.append(DATA["a"], 1e20), 1e20)
    assert gmcop.EmpiricalMargin(filled).maximum == DATA["a"].max()


def test_a_table_with_levels_of_labels_matches_its_own_fit():
    labels = pd.MultiIndex.from_tuples([("up", "flow"), ("up", "rain"), ("down", "flow")])
    table = DATA.set_axis(labels, axis=1)
    res = gmcop.GaussianMixtureCopulaModel(table, 1).fit()
    assert res.copula.logpdf(gmcop.pseudo_obs(table).iloc[:, ::-1]).sum() == pytest.approx(res.llf)
    joint = gmcop.JointDistribution.from_data(res.copula, table.iloc[:, ::-1])
    assert joint.margins["down flow"].maximum == DATA["c"].max()


def test_dates_and_text_may_stand_beside_the_columns_named():
    table = DATA.assign(site="x", day=pd.date_range("2000", periods=len(DATA))).iloc[:, ::-1]
    options = {"columns": ["a"], "given": "b"}
    assert tails.chi(table, 0.8, columns=["a", "b"]) == tails.chi(DATA[["a", "b"]], 0.8)
    assert_allclose(
        tails.band(tails.conditional_probability, table, 0.5, 0.8, **options),
        tails.band(tails.conditional_probability, DATA, 0.5, 0.8, **options),
    )
    for columns in (None, ["a", "site"], [3, 4]):
        with pytest.raises(gmcop.DataError, match="leave it out"):
            tails.chi(table, 0.8, columns=columns)
