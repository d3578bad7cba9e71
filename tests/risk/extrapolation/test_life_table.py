import numpy as np
import pytest
from scipy.signal import lfilter

from gmcop.data.resampling import Resampler
from gmcop.data.sample import prepare_sample
from gmcop.families import LogisticCopula
from gmcop.risk.extrapolation.curve import Curve
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.extrapolation.life_table import DEPTHS, Ranks
from gmcop.risk.extrapolation.prior import general_prior
from gmcop.risk.serial import design_effects

BOTH = Event((0, 1))


@pytest.mark.parametrize("event", [Event((0, 1, 2)), Event((), (0, 1, 2), 2)])
def test_counts_agree_with_the_ranks(event):
    data = LogisticCopula(0.6, 3).rvs(2000, rng=0)
    from_top = (-data).argsort(axis=0).argsort(axis=0) + 1
    ranks = Ranks(prepare_sample(data), event, 1)
    counted = ((from_top <= [100, 40, 300]).sum(axis=1) >= event.order).mean()
    assert ranks.share(np.array([[100, 40, 300]]) / 2000) == pytest.approx(counted)
    record = ranks.life_table()
    for left, t in zip(2000 - record.exits.cumsum()[:-1], DEPTHS[1:], strict=False):
        whole, touched = (
            ((from_top <= 2000 * np.exp(-t) + extra).sum(axis=1) >= event.order).sum()
            for extra in (0, 1)
        )
        assert whole - 1e-6 <= left <= touched + 1e-6


def test_one_column_decays_at_unit_rate_whatever_its_ties():
    data = np.random.default_rng(0).exponential(size=(3000, 2)).round(1)
    record = Ranks(prepare_sample(data), Event((0,)), 1).life_table()
    np.testing.assert_allclose(record.exits / record.exposure, 1, rtol=1e-6)


@pytest.mark.parametrize("alpha", [0.3, 1.0])
def test_the_noise_matches_the_spread_of_the_log_count(alpha):
    copula, rng, n = LogisticCopula(alpha), np.random.default_rng(1), 1500
    records = [
        Ranks(prepare_sample(copula.rvs(n, rng=rng)), BOTH, 1).life_table() for _ in range(120)
    ]
    widths = np.diff(DEPTHS)[:16]  # to r = 0.87
    spread = np.std([(each.exits / each.exposure)[:16] @ widths for each in records])
    curve = Curve(BOTH, records[0], general_prior(2, 2))
    claimed = np.sqrt(np.mean([widths @ curve._noise(each)[:16, :16] @ widths for each in records]))
    assert 0.95 < claimed / spread < 1.5  # Poisson counts would be far too noisy at alpha = 0.3


@pytest.mark.parametrize(("block", "weighted"), [(20, False), (1, True)])
def test_design_effects_are_the_bootstraps(block, weighted):
    rng = np.random.default_rng(2)
    values = lfilter([1], [1, -0.6], rng.normal(size=(1000, 2)) @ [[1, 0.8], [0, 0.6]], axis=0)
    sample = prepare_sample(values, weights=rng.exponential(size=1000) if weighted else None)
    drawn = Resampler(sample, block=block).weights(2000, rng)
    means = drawn @ values / drawn.sum(axis=1, keepdims=True)
    plain = np.diag(np.cov(values.T, aweights=sample.weights, ddof=0)) / sample.nobs
    effects, correlations = design_effects(values, sample.weights, block, sample.ticks)
    np.testing.assert_allclose(effects, means.var(axis=0) / plain, rtol=0.1)
    assert correlations[0, 1] == pytest.approx(np.corrcoef(means.T)[0, 1], abs=0.03)
