import pickle
import warnings
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import gmcop
from gmcop import FitWarning, GaussianMixtureCopula, GaussianMixtureCopulaModel, Structure
from gmcop.data.sample import prepare_sample
from gmcop.families import paper_case
from gmcop.fitting.parameters import Parameterisation
from gmcop.inference.alignment import Aligner
from gmcop.inference.simulation import simulate_like


def gaussian(rho):
    return GaussianMixtureCopula([1.0], [[0, 0]], [[[1, rho], [rho, 1]]])


@pytest.fixture(scope="module")
def single():
    return GaussianMixtureCopulaModel(gaussian(0.8).rvs(600, rng=0), 1).fit()


@pytest.fixture(scope="module")
def balanced():
    covariances = [[[1, rho], [rho, 1]] for rho in (-0.5, 0.8)]
    truth = GaussianMixtureCopula([0.5, 0.5], [[0, 0], [1.5, 1.5]], covariances)
    return GaussianMixtureCopulaModel(truth.rvs(600, rng=0), 2).fit()


@pytest.mark.parametrize("kind", ["nonparametric", "parametric"])
def test_resamples_are_ranked_afresh(single, kind):
    # With the ranks held fixed the error would be 22% smaller.
    boot = single.bootstrap(300, kind=kind)
    assert boot.bse.item() == pytest.approx((1 - 0.8**2) / np.sqrt(600), rel=0.15)
    np.testing.assert_allclose(boot.conf_int(), single.conf_int(), atol=0.012)
    np.testing.assert_allclose(boot.chi([0.9, 0.99]), single.chi([0.9, 0.99]), atol=0.02)
    np.testing.assert_allclose(boot.eta(0.9), single.eta(0.9), atol=0.02)
    rho = boot.interval(lambda copula: {"rho": copula.correlations[0, 0, 1]})
    assert rho.loc["rho"].tolist() == [single.params.item(), *boot.conf_int().iloc[0]]


def test_blocks_allow_for_serial_dependence():
    noise = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 2000)
    res = GaussianMixtureCopulaModel(lfilter([1], [1, -0.8], noise, axis=0), 1).fit()
    boot = res.bootstrap(150, kind="block")
    assert boot.block > 10
    assert boot.bse.item() == pytest.approx(0.75 * np.sqrt(1.64 / 0.36 / 2000), rel=0.25)
    assert res.bootstrap(2, block=7).kind == "block"


def test_labels_follow_the_components_and_not_their_weights(balanced):
    boot = balanced.bootstrap(40, n_starts=4)
    assert 0 < (boot.params["weight_2"] > 0.5).sum() < 40
    for name in ("corr_1[x1,x2]", "corr_2[x1,x2]", "mean_2[x1]"):
        assert (np.sign(boot.params[name]) == np.sign(balanced.params[name])).all()
    assert "40 resamples" in repr(boot)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(boot)).conf_int(), boot.conf_int())


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_any_order_and_scale_is_aligned(order):
    mixture = paper_case("II")._mixture
    layout = Parameterisation(("a", "b"), 3, Structure())
    reference = layout.to_params(layout.near(mixture), order)
    moved = mixture._replace(means=3 * mixture.means + 1, sds=3 * mixture.sds)
    np.testing.assert_allclose(Aligner(layout, reference).params(layout.near(moved)), reference)


def test_factor_signs_are_aligned_and_different_graphs_keep_their_places():
    layout = Parameterisation(tuple("abc"), 1, Structure(factors=1))
    flipped = layout.to_coordinates(np.array([0.02, -0.7, -0.6]))
    aligned = Aligner(layout, np.array([0.01, 0.7, 0.6])).params(flipped)
    np.testing.assert_allclose(aligned, [-0.02, 0.7, 0.6])
    layout = Parameterisation(tuple("abc"), 2, Structure(graphs=[[(0, 1)], [(1, 2)]]))
    above, below = (np.array([0.5, *[mean] * 3, 1, 1, 1, 0.3, 0.6]) for mean in (3, -3))
    np.testing.assert_allclose(Aligner(layout, above).params(layout.to_coordinates(below)), below)


@pytest.mark.parametrize("ties", ["average", "random"])
def test_repeated_rows_attract_no_component(ties):
    data = gmcop.datasets.leeds("winter")[["NO", "PM10"]]
    boot = GaussianMixtureCopulaModel(data, 2, ties=ties).fit().bootstrap(15)
    assert boot.params.filter(like="corr").abs().max(axis=None) < 0.999
    assert boot.params["weight_2"].between(0.02, 0.98).all()


def test_the_numbers_do_not_depend_on_the_workers(balanced):
    serial = balanced.bootstrap(4, rng=3).params
    assert balanced.bootstrap(4, rng=3, n_jobs=2).params.equals(serial)
    assert not balanced.bootstrap(4, rng=4).params.equals(serial)


def test_a_dask_cluster_gives_the_same_numbers(balanced, tmp_path):
    distributed = pytest.importorskip("distributed", reason="Dask is not installed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
        silence_logs=50,
    ) as cluster:
        remote = balanced.bootstrap(4, kind="parametric", scheduler=cluster.scheduler_address)
    assert remote.params.equals(balanced.bootstrap(4, kind="parametric").params)


def test_failures_are_counted_and_reported():
    # A resample of so few rows often has identical ranks in both columns.
    res = GaussianMixtureCopulaModel(np.c_[range(8), [0, 1, 2, 4, 3, 5, 6, 7]], 1).fit()
    with pytest.warns(FitWarning, match=r"\d+ failed"):
        boot = res.bootstrap(40)
    assert 0 < boot.n_failed == (boot.statuses == "failed").sum() == 40 - len(boot.copulas)


def test_doubtful_intervals_are_not_given_in_silence(single, capsys):
    boot = single.bootstrap(10, progress=True)
    assert "Bootstrap" in capsys.readouterr().err
    with pytest.warns(FitWarning, match="n_resamples=40"):
        boot.conf_int()
    rho = single.params.item()
    with pytest.warns(FitWarning, match="NaN"):
        table = boot.interval(lambda c: np.nan if c.correlations.min() > rho else 1.0, alpha=0.5)
    assert table[["lower", "upper"]].isna().all(axis=None)


@pytest.mark.parametrize(
    "options",
    [
        {"n_resamples": 1},
        {"kind": "wild"},
        {"block": 5, "kind": "parametric"},
        {"block": 500},
        {"n_starts": -1},
        {"n_jobs": 0},
    ],
)
def test_bad_arguments_are_named(single, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        single.bootstrap(**options)


@pytest.mark.parametrize("ties", ["average", "random", "max"])
def test_simulated_samples_have_the_datas_ties_and_gaps_but_the_copulas_dependence(ties):
    rng = np.random.default_rng(0)
    data = np.ceil(gaussian(0.5).rvs(1000, rng=rng) * 50)
    data[rng.random(1000) < 0.2, 1] = np.nan
    sample = prepare_sample(data, ties=ties)
    simulated = simulate_like(sample, gaussian(-0.7), 1)
    np.testing.assert_array_equal(np.isnan(simulated.u), np.isnan(data))
    np.testing.assert_array_equal(np.sort(simulated.u, axis=0), np.sort(sample.u, axis=0))
    rho = GaussianMixtureCopulaModel(simulated, 1).fit().params.item()
    assert rho == pytest.approx(-0.7, abs=0.06)


def test_simulation_follows_the_meaning_of_weights():
    data = gaussian(0.5).rvs(200, rng=0)
    whole = simulate_like(prepare_sample(data, weights=np.full(200, 3)), gaussian(0.5), 1)
    repeated = simulate_like(prepare_sample(data.repeat(3, axis=0)), gaussian(0.5), 1)
    np.testing.assert_array_equal(whole.u, repeated.u)
    weights = np.linspace(0.5, 1.5, 200)
    kept = simulate_like(prepare_sample(data, weights=weights), gaussian(0.5), 1)
    np.testing.assert_array_equal(kept.weights, weights)


def test_simulated_uniform_data_are_not_ranked_but_keep_their_ties():
    data = gaussian(0.5).rvs(2000, rng=0)
    data[data[:, 0] < 0.03, 0] = 0.015
    simulated = simulate_like(prepare_sample(data, uniform=True), gaussian(0.5), 1)
    np.testing.assert_array_equal(simulated.u[:, 1], gaussian(0.5).rvs(2000, rng=1)[:, 1])
    assert (simulated.u[:, 0] == 0.015).mean() == pytest.approx(0.03, abs=0.015)


def test_rounded_data_are_refitted_without_fresh_starts():
    body, tail = np.eye(4) * 0.7 + 0.3, np.eye(4) * 0.5 + 1.5
    truth = gmcop.GaussianMixtureCopula([0.7, 0.3], [[0] * 4, [1.3] * 4], [body, tail])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gmcop.GmcopWarning)
        model = gmcop.GaussianMixtureCopulaModel(np.floor(20 * truth.rvs(800, rng=0)), 2)
        boot = model.fit(n_starts=6).bootstrap(4, n_starts=0)
    assert boot.n_failed == 0


@pytest.mark.filterwarnings("ignore::gmcop.FitWarning")
def test_a_component_that_few_rows_support_survives_resampling():
    data = np.random.default_rng(0).normal(size=(36, 3))
    data[:16] += 4
    res = GaussianMixtureCopulaModel(data, 2).fit()
    assert res.search.status == "converged"
    assert (res.bootstrap(20).statuses == "redundant").mean() < 0.25


def test_redundant_refits_are_said_to_narrow_the_intervals():
    data = np.random.default_rng(0).normal(size=(18, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gmcop.FitWarning)
        res = gmcop.GaussianMixtureCopulaModel(data, 2).fit(n_starts=4)
    with pytest.warns(gmcop.FitWarning, match="all are kept. A redundant refit .* too narrow"):
        res.bootstrap(4, n_starts=0)
