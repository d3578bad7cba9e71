import numpy as np
import pytest
from scipy import stats

from gmcop import AveragedCopula, GaussianMixtureCopula

RHOS, WEIGHTS = np.array([-0.6, 0.9]), np.array([0.4, 0.6])
MEMBERS = [GaussianMixtureCopula([1], [[0, 0]], [[[1, rho], [rho, 1]]]) for rho in RHOS]
AVERAGE = AveragedCopula(MEMBERS, WEIGHTS)
# With standard normal margins in common, the average is itself a mixture.
SAME = GaussianMixtureCopula(WEIGHTS, np.zeros((2, 2)), [m.covariances[0] for m in MEMBERS])


@pytest.mark.parametrize("method", ["logpdf", "logsf", "logcdf"])
def test_it_is_the_mixture_that_it_amounts_to(method):
    u = np.array([[0.3, 0.8], [1 - 1e-9, 0.999], [0.0, 0.5], [np.nan, 0.5]])
    np.testing.assert_allclose(getattr(AVERAGE, method)(u), getattr(SAME, method)(u), rtol=1e-7)
    assert isinstance(getattr(AVERAGE, method)(u[0]), float)


def test_rank_correlations_and_limits():
    tau = 2 / np.pi * WEIGHTS @ np.arcsin(np.add.outer(RHOS, RHOS) / 2) @ WEIGHTS
    assert AVERAGE.kendall_tau().iloc[0, 1] == pytest.approx(tau, abs=1e-3)
    assert AVERAGE.spearman_rho().iloc[0, 1] == pytest.approx(
        6 / np.pi * WEIGHTS @ np.arcsin(RHOS / 2)
    )
    assert (AVERAGE.chi_limit(), AVERAGE.eta_limit()) == pytest.approx((0, 0.95))


def test_conditional_draws_weigh_the_members_anew():
    levels = {"x1": 0.9, "x2": 0.4}
    ours, theirs = (each.rvs_exceeding(5000, levels, rng=0) for each in (AVERAGE, SAME))
    assert stats.ks_2samp(ours[:, 1], theirs[:, 1]).pvalue > 0.01
    assert stats.kstest(AVERAGE.rvs(5000, rng=0)[:, 1], "uniform").pvalue > 0.01


@pytest.mark.parametrize("weights", [[1.0], [0.5, 0.6], [1.5, -0.5]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="weights must"):
        AveragedCopula(MEMBERS, weights)
