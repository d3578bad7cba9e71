import numpy as np
import pytest
from matplotlib.figure import Figure

import gmcop
from gmcop.rbridge import RCopula, compare
from tests.rbridge.support import require_r

TRUTH = RCopula("inverted_logistic", 0.6, names=["rain", "surge"])


def test_the_fit_follows_the_truth_and_is_drawn():
    require_r("evd")
    figure = Figure()
    result = compare(TRUTH, 3000, rng=4, ax=figure)
    np.testing.assert_array_equal(result.data[["rain", "surge"]], TRUTH.rvs(3000, rng=4))
    r = result.chi.index.to_numpy()
    np.testing.assert_allclose(result.chi["true"], (1 - r) ** (2**0.6 - 1))
    np.testing.assert_allclose(result.eta["true"], 2**-0.6)
    np.testing.assert_allclose(result.chi["fitted"], result.fit.copula.chi(r))
    np.testing.assert_allclose(result.eta["empirical"], gmcop.tails.eta(result.data, r))
    body = result.chi.loc[:0.95]
    assert abs(body["fitted"] - body["true"]).max() < 0.05
    assert body.eval("fitted_lower < fitted < fitted_upper").all()

    for ax, table in zip(figure.axes, (result.chi, result.eta), strict=True):
        lines = {line.get_label(): line.get_ydata() for line in ax.lines}
        drawn = [lines[label] for label in ("True", "Fitted, k = 2", "Empirical")]
        np.testing.assert_array_equal(drawn, table[["true", "fitted", "empirical"]].T)


def test_several_sizes_give_the_selections_estimate():
    require_r("evd")
    result = compare(TRUTH, 400, n_components=[1, 2], r=[0.95, 0.9], plot=False)
    assert list(result.chi.index) == [0.9, 0.95]
    np.testing.assert_allclose(result.chi["fitted"], result.fit.chi([0.9, 0.95])["estimate"])
    assert [ax.get_ylabel() for ax in result.plot(ax=Figure())] == ["χ(r)", "η(r)"]


@pytest.mark.parametrize(
    ("truth", "options", "message"),
    [
        ("logistic", {}, "truth must be a copula"),
        (TRUTH, {"r": []}, "r is empty"),
        (TRUTH, {"r": 1}, "strictly between"),
        (TRUTH, {"ax": Figure(), "plot": False}, "plot is False"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(truth, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        compare(truth, **options)
