import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gmcop
from gmcop import RiskModel, families, tails
from gmcop.data.sample import prepare_sample
from gmcop.distributions.joint import JointDistribution
from gmcop.distributions.margins import EmpiricalMargin
from gmcop.exceptions import DataWarning, ExtrapolationWarning

TRUTH = families.LogisticCopula(0.6, 3, names=["a", "b", "c"])
EXACT = dict.fromkeys("abc", stats.expon())
JOINT = JointDistribution(TRUTH, EXACT)
DATA = pd.DataFrame(stats.expon.ppf(TRUTH.rvs(3000, rng=0)), columns=list("abc"))
TAILS = RiskModel(DATA, n_resamples=64)
R = [0.5, 0.9, 0.99, 0.999]


def covers(table, truth):
    return ((table["lower"] <= truth) & (truth <= table["upper"])).to_numpy()


def estimate(levels, **options):
    return TAILS.exceedance(levels, **options)["estimate"].to_numpy()


@pytest.mark.parametrize(
    "copula",
    [
        families.LogisticCopula(0.5),
        families.InvertedLogisticCopula(0.5),
        families.AsymmetricLogisticCopula(0.25, [0.3, 0.7]),
        families.FrankCopula(4),
        families.FrankCopula(-4),
    ],
    ids=repr,
)
def test_intervals_cover_and_the_estimate_beats_counting(copula):
    rng, truth = np.random.default_rng(0), copula.chi(R)
    samples = [copula.rvs(2000, rng=rng) for _ in range(25)]
    tables = [RiskModel(data).chi(R) for data in samples]
    assert (np.mean([covers(table, truth) for table in tables], axis=0) >= 0.84).all()
    error = np.sqrt(np.mean([(table["estimate"].iloc[-1] - truth[-1]) ** 2 for table in tables]))
    assert error < 0.5 * np.sqrt(truth[-1] * (1 - truth[-1]) / 2)  # that of two rows' share
    assert np.median([table["upper"].iloc[-1] - table["lower"].iloc[-1] for table in tables]) < 0.4


def test_much_data_give_the_counts():
    data = families.paper_case("I").rvs(50_000, rng=0)
    table = RiskModel(data).chi([0.5, 0.9, 0.97], columns=[0, 1])
    counted = tails.chi(data, table.index, columns=[0, 1])
    np.testing.assert_allclose(table["estimate"], counted, atol=0.012)


def test_the_table_and_its_levels():
    table = TAILS.chi(0.99)
    assert (list(table), table.index.name, len(table)) == (["estimate", "lower", "upper"], "r", 1)
    assert TAILS.chi(R).loc[0.99].tolist() == pytest.approx(table.iloc[0].tolist())
    narrow = TAILS.chi(0.99, alpha=0.5).iloc[0]
    assert table.lower.iloc[0] < narrow.lower < narrow.estimate < narrow.upper < table.upper.iloc[0]
    assert TAILS.chi([]).empty


@given(st.floats(1e-6, 0.9999))
def test_eta_and_chi_describe_one_probability(r):
    chi, eta = TAILS.chi(r).to_numpy(), TAILS.eta(r).to_numpy()
    np.testing.assert_allclose((1 - r) ** (1 / eta - 1), chi, rtol=1e-9)
    assert max(0, 3 * (1 - r) - 2) / (1 - r) - 1e-12 <= chi.min() <= chi.max() <= 1


def test_only_the_data_matter():
    expected = TAILS.chi(R)
    selection = gmcop.select(DATA, [1])
    for other in (
        selection,
        RiskModel(selection.best),
        RiskModel(np.log(DATA[["c", "a", "b"]]), rng=5),
        RiskModel(DATA.set_axis(["best", "model", "copula"], axis=1)),
        pickle.loads(pickle.dumps(TAILS)),
    ):
        np.testing.assert_allclose(other.chi(R), expected, rtol=1e-9)


def test_a_lower_tail_is_the_upper_tail_of_the_negative():
    mixed = TAILS.chi(R, columns=["c", "a"], tail=["lower", "upper"])
    flipped = RiskModel(DATA.assign(c=-DATA["c"])).chi(R, columns=["a", "c"])
    np.testing.assert_allclose(mixed, flipped, rtol=1e-9)


def test_whole_weights_are_repeated_rows():
    data, weights = DATA[:600], np.random.default_rng(0).integers(1, 4, 600)
    weighted = RiskModel(prepare_sample(data, weights=weights), block=None)
    repeated = RiskModel(data.loc[data.index.repeat(weights)], block=None)
    np.testing.assert_allclose(weighted.chi(R), repeated.chi(R), rtol=1e-6)
    levels = {"a": 3, "b": 4}
    np.testing.assert_allclose(weighted.exceedance(levels), repeated.exceedance(levels), rtol=0.03)


def test_rows_that_repeat_in_time_add_nothing():
    def width(estimator):
        return np.diff(estimator.chi(0.9).to_numpy()[0, 1:])[0]

    data = DATA[:600]
    sticky = data.to_numpy().repeat(5, axis=0)
    assert RiskModel(sticky).block > 5
    assert width(RiskModel(sticky)) == pytest.approx(width(RiskModel(data)), rel=0.2)
    assert width(RiskModel(sticky, block=None)) < 0.6 * width(RiskModel(data))


def test_a_gap_in_another_column_costs_nothing():
    gappy = RiskModel(DATA.assign(c=DATA["c"].where(DATA.index % 2 == 0)))
    np.testing.assert_allclose(gappy.chi(R, columns=["a", "b"]), TAILS.chi(R, columns=["a", "b"]))
    assert covers(gappy.chi(R), TRUTH.chi(R)).all()


def test_without_complete_rows_the_mixtures_answer():
    gappy = DATA.mask(np.arange(3000)[:, None] % 3 == np.arange(3))
    with pytest.warns(DataWarning, match="only 0 of 3000 observations are complete"):
        table = RiskModel(gappy).chi([0.5, 0.9])
    np.testing.assert_allclose(table["estimate"], TRUTH.chi([0.5, 0.9]), atol=0.06)
    assert covers(table, TRUTH.chi([0.5, 0.9])).all()


def test_a_saturated_sensor_hides_the_tail_without_ending_it():
    estimator = RiskModel(DATA.assign(a=DATA["a"].clip(upper=2.5)))
    estimator.chi(0.8)
    with pytest.warns(ExtrapolationWarning, match="column 'a' are one repeated value"):
        assert covers(estimator.chi(0.99), TRUTH.chi(0.99))


def test_far_levels_warn_and_widen():
    with pytest.warns(ExtrapolationWarning, match="far beyond the data") as caught:
        table = TAILS.chi([0.99, 1 - 1e-6, 1 - 1e-16])
    assert table.attrs["warnings"] == [str(caught[0].message)]
    assert (np.diff(np.log(table["upper"] / table["lower"])) > 0).all()
    with pytest.warns(ExtrapolationWarning, match="15 in column 'a'"):
        TAILS.exceedance({"a": 15, "b": 3})


def test_a_fit_that_disagrees_is_noted():
    (note,) = gmcop.select(DATA, [1]).chi(R).attrs["notes"]
    assert "the chosen fit disagrees" in note
    gaussian = families.GaussianCopula([[1, 0.7], [0.7, 1]]).rvs(3000, rng=0)
    assert gmcop.select(gaussian, [1]).chi(R).attrs["notes"] == []


@pytest.mark.parametrize(
    "query",
    [
        {"levels": {"a": 6}},
        {"levels": {"a": 6, "b": 6}},
        {"levels": {"a": 7, "b": 2}},
        {"levels": {"a": 4, "b": 5, "c": 6}},
        {"levels": {"a": 4, "b": 5, "c": 6}, "how": "any"},
        {"levels": {"a": 4, "b": 5, "c": 6}, "how": 2},
        {"levels": {"a": 4}, "given": {"b": 5}},
        {"levels": {"a": 5}, "given": {"a": 4}},
        {"levels": {"a": 4}, "given": {"b": 4, "c": 3}},
        {"levels": {"a": 5, "b": 4}, "given": {"a": 4}, "how": "any"},
    ],
    ids=str,
)
def test_exceedances_are_near_the_truth(query):
    truth, table = JOINT.exceedance(**query), TAILS.exceedance(**query)
    assert covers(table, truth)
    assert estimate(**query, margins=EXACT)[0] == pytest.approx(truth, rel=0.15)
    assert table["upper"].iloc[0] < 2.5 * table["estimate"].iloc[0]


def test_equal_levels_give_chi():
    chi = TAILS.chi(R, columns=["a", "b"]).to_numpy()
    x = stats.expon.ppf(R)
    found = TAILS.exceedance({"a": x, "b": x}, margins=EXACT).to_numpy() / (1 - np.c_[R])
    np.testing.assert_allclose(found[:, 0], chi[:, 0], rtol=1e-9)
    np.testing.assert_allclose(found, chi, rtol=0.03)
    uniform = RiskModel(prepare_sample(1 - np.exp(-DATA), uniform=True))
    found = uniform.exceedance({"a": R}, given={"b": R})
    np.testing.assert_allclose(found["estimate"], chi[:, 0], rtol=1e-9)
    with pytest.raises(ValueError, match="between 0 and 1, not 80"):
        uniform.exceedance({"a": 80})


def test_answers_on_a_pair_agree_with_each_other():
    levels = {"a": np.linspace(0.1, 7, 15), "b": 4.0}
    both, a, b = estimate(levels), estimate({"a": levels["a"]}), estimate({"b": 4.0})
    assert (np.diff(both) < 0).all()
    assert (both <= np.minimum(a, b)).all()
    np.testing.assert_allclose(estimate(levels, how="any"), a + b - both)
    np.testing.assert_allclose(estimate({"a": levels["a"]}, given={"b": 4.0}), both / b)
    assert TAILS.exceedance({"a": 3}, given={"a": 4, "b": 4}).iloc[0].tolist() == [1, 1, 1]


def test_the_count_corrects_mixtures_that_cannot_fit():
    rng = np.random.default_rng(0)
    a = rng.random(20_000)
    b = (7 * a + 0.2 * rng.random(20_000)) % 1  # seven bands are too many for three components
    sample = prepare_sample(np.c_[a, b], uniform=True)
    found = RiskModel(sample).exceedance({0: 0.93, 1: 0.5})
    assert found["estimate"].iloc[0] == pytest.approx(((a > 0.93) & (b > 0.5)).mean(), rel=0.05)


def test_fitted_margins_widen_the_interval():
    def spread(**options):
        row = TAILS.exceedance({"a": 7, "b": 7}, **options).iloc[0]
        return row["upper"] / row["lower"]

    assert spread() > 1.5 * spread(margins=EXACT)
    own = {name: EmpiricalMargin(DATA[name]) for name in "ab"}
    assert spread(margins=own) == pytest.approx(spread(), rel=0.3)


def test_past_a_fitted_end_point_the_interval_stays_open():
    data = stats.norm.ppf(TRUTH.rvs(300, rng=3))
    level = EmpiricalMargin(data[:, 0]).end_point + 30
    with pytest.warns(ExtrapolationWarning, match="end point"):
        row = RiskModel(data).return_period({0: level, 1: 1.0}, per_year=365).iloc[0]
    assert row["lower"] < row["estimate"] < row["upper"] == np.inf
    bounded = RiskModel(data, bounds={0: (None, level)})
    assert bounded.exceedance({0: level, 1: 1.0}).iloc[0].tolist() == [0, 0, 0]


def test_return_periods_invert_probabilities():
    levels = {"b": [3, 4], "a": 5}
    periods, chances = TAILS.return_period(levels, per_year=50), TAILS.exceedance(levels)
    np.testing.assert_allclose(periods, 1 / (50 * chances[["estimate", "upper", "lower"]]))
    assert (periods.index.names, list(periods.index)) == (["a", "b"], [(5, 3), (5, 4)])


def test_a_row_does_not_depend_on_its_company_or_the_workers():
    levels = {"a": [3.0, 4.0, 5.0], "b": 4.5}
    table = TAILS.exceedance(levels)
    np.testing.assert_array_equal(TAILS.exceedance({"b": 4.5, "a": 5.0}), table[2:])
    np.testing.assert_allclose(RiskModel(DATA, n_resamples=64, n_jobs=2).exceedance(levels), table)


def test_a_column_without_a_pareto_tail_is_no_obstacle():
    estimator = RiskModel(DATA.assign(c=DATA["c"] > 1).astype(float), n_resamples=64)
    np.testing.assert_allclose(estimator.exceedance({"a": 4}), TAILS.exceedance({"a": 4}))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TAILS.chi(1.0), "strictly between 0 and 1"),
        (lambda: TAILS.chi(0.9, alpha=5), "alpha"),
        (lambda: TAILS.chi(0.9, columns=["a"]), "at least two"),
        (lambda: TAILS.eta(0.9, tail="top"), "tail"),
        (lambda: TAILS.exceedance({"z": 1}), "'z'"),
        (lambda: TAILS.exceedance({"a": 1}, how=2), "how"),
        (lambda: TAILS.exceedance({"a": 1}, given={"b": np.inf}), "probability 0"),
        (lambda: TAILS.return_period({"a": 1}, per_year=0), "per_year"),
        (lambda: RiskModel(DATA, block=2000), "block"),
        (lambda: RiskModel(DATA, n_resamples=3), "n_resamples"),
        (lambda: RiskModel(DATA, n_jobs=0), "n_jobs"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_upper_limit_allows_for_a_cause_too_rare_to_see():
    copula, rng = families.AsymmetricLogisticCopula(0.3, [0.01, 0.01]), np.random.default_rng(0)
    uppers = [RiskModel(copula.rvs(2000, rng=rng)).chi(0.999)["upper"].iloc[0] for _ in range(15)]
    assert np.median(uppers) > copula.chi(0.999)


def test_negative_dependence_does_not_rule_out_common_shocks():
    rho, df, rng = -0.55, 3, np.random.default_rng(0)
    student = stats.multivariate_t(shape=[[1, rho], [rho, 1]], df=df, seed=rng)
    limit = 2 * stats.t.sf(np.sqrt((df + 1) * (1 - rho) / (1 + rho)), df + 1)  # χ falls to this
    tables = [RiskModel(student.rvs(2000)).chi(0.999) for _ in range(20)]
    assert np.mean([covers(table, limit) for table in tables]) >= 0.8


def test_a_tail_emptied_by_negative_dependence_is_noted():
    def noted(table):
        return any("negatively dependent" in note for note in table.attrs["notes"])

    assert noted(TAILS.chi(0.99, columns=["a", "b"], tail=["upper", "lower"]))
    assert not noted(TAILS.chi(0.6, columns=["a", "b"], tail=["upper", "lower"]))
    assert not noted(TAILS.chi(0.9999, columns=["a", "b"]))
    opposed = RiskModel(DATA.assign(b=-DATA["b"]), n_resamples=64)
    assert noted(opposed.exceedance({"a": 2.5, "b": -0.08}))


def test_dependence_that_fades_is_followed():
    covariances = [[[1, 0.85], [0.85, 1]], 4 * np.eye(2)]
    copula = gmcop.GaussianMixtureCopula([0.93, 0.07], np.zeros((2, 2)), covariances)
    rng = np.random.default_rng(0)
    tables = [RiskModel(copula.rvs(3000, rng=rng)).chi(0.999) for _ in range(20)]
    assert np.mean([covers(table, copula.chi(0.999)) for table in tables]) >= 0.7


@pytest.mark.parametrize("n", [14, 28])
def test_a_few_independent_rows_seldom_look_dependent(n):
    samples = np.random.default_rng(0).random((100, n, 2))
    lowers = [RiskModel(data, block=None).chi(0.9)["lower"].iloc[0] for data in samples]
    assert np.mean(np.array(lowers) > 0.1) <= 0.04


def test_a_trend_draws_a_warning_with_every_answer():
    walks = np.random.default_rng(0).normal(size=(500, 2)).cumsum(axis=0)
    walks -= np.median(walks, axis=0)
    estimator, fit = RiskModel(walks), gmcop.GaussianMixtureCopulaModel(walks, 1).fit()
    questions = [
        lambda: estimator.chi(0.5),
        lambda: estimator.exceedance({0: 0.0, 1: 0.0}),
        lambda: fit.exceedance({0: 0.0, 1: 0.0}),
    ]
    for ask in questions:
        with pytest.warns(DataWarning, match="shifts over long stretches"):
            assert "long stretches" in ask().attrs["warnings"][-1]
