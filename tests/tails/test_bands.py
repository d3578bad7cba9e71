import numpy as np
import pandas as pd
import pytest
from scipy import signal

from gmcop import tails
from gmcop.distributions import EmpiricalCopula, _counting, _rank_correlation, empirical
from gmcop.families import LogisticCopula

TRUTH = LogisticCopula(0.5, 3)
UNIFORM = TRUTH.rvs(200, rng=0)
TIED = pd.DataFrame(np.round(40 * UNIFORM), columns=list("abc"))
GAPPED = TIED.mask(np.random.default_rng(1).random(TIED.shape) < [0, 0.1, 0.1])
LEVELS = [0.3, 0.61, 0.8]
COPULAS = {
    "average": EmpiricalCopula(TIED),
    "min": EmpiricalCopula(TIED, ties="min"),
    "max": EmpiricalCopula(TIED, ties="max"),
    "missing": EmpiricalCopula(GAPPED),
    "uniform": EmpiricalCopula(UNIFORM, uniform=True),
    "counts": EmpiricalCopula(GAPPED, weights=1 + np.arange(200) % 3),
    "weights": EmpiricalCopula(TIED, weights=np.linspace(1, 2, 200)),
}
CURVES = [
    (tails.chi, (LEVELS,), {}),
    (tails.eta, (0.7,), {"columns": [2, 0], "tail": "lower"}),
    (tails.ray_dependence, ([0, 0.2, 0.5, 1], 0.8), {"columns": [0, 1]}),
    (tails.ray_probability, ([[0.5, 0.3, 0.2], [0.1, 0.1, 0.8]], 1.4), {}),
    (tails.conditional_probability, (LEVELS, 0.75), {"given": 1}),
    (tails.at_least_probability, (LEVELS, 2), {"tail": ["upper", "lower", "upper"]}),
    (tails.rectangle_probability, (0.2, [[0.9, 1, 0.7], [0.6, 0.6, 0.6]]), {}),
    (tails.hill_eta, ([0.1, 0.2],), {}),
    (tails.hill_chi, ([0.5, 0.999],), {"fraction": 0.2}),
]


@pytest.mark.parametrize("kind", COPULAS)
@pytest.mark.parametrize(("diagnostic", "args", "options"), CURVES)
def test_the_quick_route_equals_ranking_each_resample(kind, diagnostic, args, options):
    copula, settings = COPULAS[kind], {"n_resamples": 9, "level": 0.5}
    quick = tails.band(diagnostic, copula, *args, **options, **settings)
    slow = tails.band(lambda each: diagnostic(each, *args, **options), copula, **settings)
    assert quick.to_numpy() == pytest.approx(slow.to_numpy())


@pytest.mark.parametrize("kind", ["average", "counts", "weights"])
@pytest.mark.parametrize(
    ("diagnostic", "args"),
    [(tails.kendall_tau, ()), (tails.spearman_rho, ()), (tails.chi_matrix, (0.8,))],
)
def test_matrices_give_a_row_for_each_pair(kind, diagnostic, args):
    copula, settings = COPULAS[kind], {"n_resamples": 9, "level": 0.5}
    quick = tails.band(diagnostic, copula, *args, **settings)
    slow = tails.band(lambda each: diagnostic(each, *args).loc["a"], copula, **settings)
    assert list(quick.index) == [("a", "b"), ("a", "c"), ("b", "c")]
    assert quick.loc["a"].to_numpy() == pytest.approx(slow.loc[["b", "c"]].to_numpy())


def test_working_in_pieces_changes_nothing(monkeypatch):
    def bands():
        jobs = [(tails.chi, LEVELS), (tails.kendall_tau,)]
        return pd.concat(tails.band(f, GAPPED, *args, n_resamples=21, block=7) for f, *args in jobs)

    whole = bands()
    for module in (_counting, empirical):
        monkeypatch.setattr(module, "CELLS_AT_ONCE", 400)
    monkeypatch.setattr(_rank_correlation, "_MAX_ROWS_FOR_PAIR_TABLE", 0)
    pd.testing.assert_frame_equal(bands(), whole)


def test_layout_and_undefined_levels():
    table = tails.band(tails.chi, TIED, [0.5, 0.999])
    assert list(table.columns) == ["estimate", "lower", "upper"]
    assert table.index.name == "r"
    assert table.lower[0.5] < table.estimate[0.5] < table.upper[0.5]
    assert table.loc[0.999].isna().all()
    assert table.equals(tails.band(tails.chi, TIED, [0.5, 0.999]))
    assert not table.equals(tails.band(tails.chi, TIED, [0.5, 0.999], rng=1))


def test_resamples_that_miss_the_region_widen_the_band():
    top = np.sort(UNIFORM.min(axis=1))[-2:].mean()
    table = tails.band(tails.chi, COPULAS["uniform"], top)
    assert table.lower.item() == 0 < table.estimate.item()


def test_bands_cover_the_truth():
    covered = []
    for seed in range(150):
        row = tails.band(tails.chi, TRUTH.rvs(400, rng=seed), 0.8, n_resamples=100).iloc[0]
        covered.append(row.lower <= TRUTH.chi(0.8) <= row.upper)
    assert 0.9 <= np.mean(covered) < 1


def test_blocks_widen_the_band_for_serially_dependent_rows():
    noise = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 2000)
    series = signal.lfilter([1], [1, -0.9], noise, axis=0)
    plain, blocked = (tails.band(tails.spearman_rho, series, block=b) for b in (None, "auto"))
    assert plain.attrs["block"] == 1 < blocked.attrs["block"]
    assert (blocked.upper - blocked.lower).item() > 2 * (plain.upper - plain.lower).item()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_resamples": 1}, ValueError, "n_resamples"),
        ({"level": 95}, ValueError, "level"),
        ({"block": 150}, ValueError, "at most 100"),
        ({"blocks": 5}, TypeError, "blocks"),
    ],
)
def test_bad_options_are_named(options, error, message):
    with pytest.raises(error, match=message):
        tails.band(tails.chi, TIED, 0.9, **options)
