import numpy as np
import pandas as pd
import pytest

from gmcop import tails
from gmcop.distributions import Copula
from gmcop.exceptions import AccuracyWarning
from gmcop.families import LogisticCopula

COPULA = LogisticCopula(0.5, 3, names=["a", "b", "c"])


class Independence(Copula):
    """The least that a subclass must give."""

    def __init__(self, names):
        self._names = tuple(names)

    @property
    def names(self):
        return self._names

    def rvs(self, size, *, rng=None):
        return np.random.default_rng(rng).random((size, self.dim))

    def _marginal(self, indices):
        return Independence(self.names[index] for index in indices)

    def _log_exceedance(self, q):
        return np.log(q).sum(axis=1)


def test_zero_and_one_give_the_exact_limits():
    points = [[0, 0, 0], [1, 1, 1], [0.25, 1, 1], [0.25, 0, 0], [0, 0.5, 1]]
    assert COPULA.cdf(points) == pytest.approx([0, 1, 0.25, 0, 0], rel=1e-15, abs=0)
    assert COPULA.sf(points) == pytest.approx([1, 0, 0, 0.75, 0], rel=1e-15, abs=0)
    assert COPULA.logsf([1e-20, 0, 0]) == -1e-20


def test_a_row_with_nan_gives_nan_and_spares_the_others():
    for method in (COPULA.cdf, COPULA.sf, COPULA.log_exceedance):
        values = method([[np.nan, 0, 1], [0.5, 0.5, 0.5]])
        assert np.isnan(values[0])
        assert values[1] == method([0.5, 0.5, 0.5])


def test_shapes():
    assert isinstance(COPULA.sf([0.1, 0.2, 0.3]), float)
    assert isinstance(COPULA.chi(0.9), float)
    assert COPULA.sf([[0.1, 0.2, 0.3]]).shape == COPULA.eta([0.9]).shape == (1,)
    assert COPULA.sf(np.empty((0, 3))).shape == COPULA.chi([]).shape == (0,)


def test_tables_are_matched_by_name():
    copula = Independence("abc")
    tail = {"a": "lower"}
    table = pd.DataFrame({"c": [0.3], "day": ["Monday"], "a": [0.1], "b": [0.2]})
    assert copula.log_exceedance(table, tail=tail) == pytest.approx([np.log(0.006)])
    assert tails.rectangle_probability(copula, table, [0.2, 1, 1]) == pytest.approx([0.056])
    assert copula.sf(pd.Series({"b": 0.2, "a": 0.1, "c": 0.3})) == pytest.approx(0.504)
    assert copula.sf(pd.DataFrame([[0.1, 0.2, 0.3]])) == pytest.approx([0.504])


@pytest.mark.parametrize(
    ("u", "error", "message"),
    [
        ([0.1, 1.2, 0.3], ValueError, "row 0, column 'b' is 1.2"),
        ([0.1, 0.2, -np.inf], ValueError, "column 'c'"),
        ([0.1, 0.2], ValueError, r"shape \(n, 3\)"),
        (0.5, ValueError, "shape"),
        (["x", 0.1, 0.2], TypeError, "u must hold real numbers"),
        (pd.DataFrame({"a": ["x"], "b": [0.1], "c": [0.1]}), TypeError, "u must hold real"),
        (pd.DataFrame({"a": [0.1], "b": [0.1], "z": [0.1]}), ValueError, "no column 'c'"),
    ],
)
def test_bad_points_are_named(u, error, message):
    with pytest.raises(error, match=message):
        COPULA.sf(u)


def test_the_upper_corner_alone_gives_every_rectangle():
    copula = Independence("abc")
    lower, upper = np.array([[0.1, 0, 0.5], [0, 0, 0]]), np.array([[0.3, 0.6, 1], [0.2, 0.3, 0.4]])
    found = tails.rectangle_probability(copula, lower, upper)
    assert found == pytest.approx((upper - lower).prod(axis=1))
    assert copula.eta(1 - 1e-12) == pytest.approx(1 / 3)


def test_cancellation_in_the_generic_route_is_not_hidden():
    with pytest.warns(AccuracyWarning, match="lost to rounding"):
        assert np.isnan(Independence("ab").cdf([1e-9, 1e-9]))
