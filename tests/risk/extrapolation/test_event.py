from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from gmcop.risk.extrapolation.event import Event, simplify


@given(st.lists(st.floats(0.01, 0.99), min_size=2, max_size=5), st.data())
def test_bounds_are_those_of_the_linear_programme(q, data):
    d = len(q)
    required = data.draw(st.integers(0, d))
    m = data.draw(st.integers(1, d - required)) if required < d else 0
    event = Event(tuple(range(required)), tuple(range(required, d)), m)
    cells = np.array(list(product([0, 1], repeat=d)))
    holds = cells[:, :required].all(axis=1) & (cells[:, required:].sum(axis=1) >= m)
    margins = {"A_eq": np.vstack([cells.T, np.ones(len(cells))]), "b_eq": [*q, 1]}
    extremes = [sign * linprog(sign * holds, **margins).fun for sign in (1.0, -1.0)]
    assert event.bounds(np.array(q)) == pytest.approx(extremes, abs=1e-7)


def test_levels_that_cannot_matter_are_left_out():
    always, never, some = np.ones(3), np.zeros(3), np.full(3, 0.1)
    assert simplify({0: always, 1: some, 2: some}, 2, {})[0] == Event((), (1, 2), 1)
    assert simplify({0: never, 1: some, 2: some}, 2, {})[0] == Event((1, 2))
    assert simplify({0: always, 1: some}, 1, {2: some})[0] == Event((2,))
    assert simplify({0: always, 1: some}, 1, {})[1] is None
    event, q = simplify({0: some}, 1, {0: some / 2})
    assert (event, q[0, 0]) == (Event((0,)), 0.05)


def test_a_given_column_counts_towards_m_at_one_level():
    assert Event((0,), (0, 1, 2), 2).at_one_level() == Event((0,), (1, 2), 1)
    assert Event((0,), (0, 1), 1).at_one_level() == Event((0,))
