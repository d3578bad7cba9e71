"""The findings say what is true of samples whose truth is known, and no more."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import gmcop
from gmcop.families import LogisticCopula
from gmcop.reporting.analysis import curves, data, graphs, model, pairs, risk
from tests.reporting.analysis.support import normal, run, said, subject_of


def test_the_linked_pair_is_named_with_its_own_count():
    table = normal([[1, 0, 0], [0, 1, 0.8], [0, 0.8, 1]], 600)
    high = table.rank() / 601 > 0.95
    text = said(pairs.describe_pairs, subject_of(table))["Extreme together"]
    assert text.startswith("1 of the 3 pairs is shown to be high together")
    assert "When b is in its top 5%, so is c" in text
    assert f"in {(high.b & high.c).sum()} of {high.b.sum()} rows" in text


def test_the_stated_share_is_the_selections_recommended_one():
    table = normal(0.6, 500)
    stated = re.findall(
        r"(\d+)%", said(pairs.describe_pairs, subject_of(table))["Extreme together"]
    )
    expected = (100 * gmcop.select(table, 1).chi(0.95).iloc[0]).round()
    assert [int(stated[i]) for i in (1, 3, 4)] == expected.tolist()


def test_unrelated_columns_give_no_claim():
    subject = subject_of(normal(np.eye(6), 300))
    assert said(pairs.describe_pairs, subject)["Extreme together"].startswith("No pair")
    assert not said(curves.describe_far_tail, subject)
    assert "No pair is shown to be linked" in said(graphs.describe_graphs, subject)["Direct links"]


def test_negative_dependence_is_told_as_opposite_extremes():
    subject = subject_of(normal(-0.8, 600))
    found = said(pairs.describe_pairs, subject)
    assert "high together less often" in found["Extreme together"]
    assert "in its bottom 5%" in found["Opposite extremes"]
    # The default events stay within the data, and so raise no warning.
    assert "it happened in" in said(risk.describe_risk, subject)["In the data's units"]


def test_a_stronger_lower_tail_is_a_finding_only_when_it_is_stronger():
    u = LogisticCopula(0.5).rvs(1500, rng=1)
    assert "Low together" in said(pairs.describe_pairs, subject_of(-u, 2))
    assert "Low together" not in said(pairs.describe_pairs, subject_of(u, 2))


def test_the_far_tail_is_called_extrapolation_and_the_model_is_doubted():
    subject = subject_of(LogisticCopula(0.5).rvs(4000, rng=2))
    text = said(curves.describe_far_tail, subject)["Beyond the data"]
    assert "extrapolates" in text
    assert "The fitted model gives only" in text
    assert "falls to zero" in text
    assert "weaken" not in text


def test_body_and_tail_graphs_are_told_apart():
    body, tail = np.eye(3), np.array([[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]])
    truth = gmcop.GaussianMixtureCopula([0.7, 0.3], [[0, 0, 0], [2, 2, 2]], [body, tail])
    subject = subject_of(truth.rvs(2000, rng=0), [1, 2])
    text = said(graphs.describe_graphs, subject)["Body and tail"]
    assert text.startswith("Component 2")
    assert "1 differs between the body and the tail by more than chance: x1 and x2" in text
    assert "strong evidence" in said(model.describe_choice, subject)["Model"]


def test_a_needless_mixture_is_not_praised():
    subject = subject_of(normal(0.5, 400), 2)
    text = said(model.describe_choice, subject)["Model"]
    assert "the only candidate" in text
    assert "a single Gaussian copula is better" in text


@pytest.mark.parametrize(("n", "level"), [(60, 0.8), (200, 0.9), (400, 0.95), (10_000, 0.99)])
def test_the_level_leaves_data_beyond_it(n, level):
    assert subject_of(normal(0.3, n)).level == level


def test_dry_days_move_the_level_and_hide_the_lower_tail():
    table = normal(0.7, 1500).clip(lower=1.95)
    subject = subject_of(table)
    assert subject.level == 0.99
    assert curves.curve_levels(subject, (0, 1), 0.999).min() > 0.97
    assert "One value fills 9" in " ".join(data.limitations(subject))
    assert "Ties among the lowest" in run(pairs.describe_pairs, subject).items[-1][1]


def test_serial_dependence_widens_the_errors_unless_overruled():
    table = normal(0.5, 620).rolling(20).mean().dropna()
    blocked, plain = subject_of(table), subject_of(table, block=1)
    assert blocked.block > 10
    assert blocked.fit.bse.iloc[0] > 2 * plain.fit.bse.iloc[0]
    assert "come in runs" in data.limitations(blocked)[0]
    assert not data.limitations(plain)


def test_sorted_rows_are_pointed_out():
    subject = subject_of(normal(0.5, 400).sort_values("a"))
    assert "in order of a" in data.limitations(subject)[0]
    assert not subject.drift


def test_a_lone_candidate_is_explained():
    subject = subject_of(normal(np.eye(4) + 1, 8), None)
    assert "the only candidate" in said(model.describe_choice, subject)["Model"]
    assert "too few" in run(model.describe_choice, subject).items[0][1]


def test_weights_count_as_repeated_rows():
    table = normal(0.6, 300)
    weights = np.random.default_rng(0).integers(1, 4, len(table))
    weighted = subject_of(table, ranking={"weights": weights}, block=1)
    repeated = subject_of(table.loc[table.index.repeat(weights)], block=1)
    assert weighted.level == repeated.level
    assert pairs.both_high(weighted, (0, 1)) == pairs.both_high(repeated, (0, 1))


def test_limits_are_counted_over_the_rows_that_hold_them():
    table = normal(0.6, 500)
    table.loc[:99, "b"] = np.nan
    subject = subject_of(table, limits=[{"A": 1.0, "b": 1.5}], per_year=10)
    text = said(risk.describe_risk, subject)["Your limits"]
    assert f"in {((table.a > 1) & (table.b > 1.5)).sum()} of 400 rows" in text
    assert re.search(r"a > 1 and b > 1.5 is about 1 in \d+ .*once in [\d.]+ years", text)


def test_an_event_that_cannot_be_estimated_does_not_cost_the_others():
    table = normal(0.6, 400).assign(score=np.random.default_rng(0).integers(1, 4, 400))
    subject = subject_of(table, limits=[{"a": 1, "score": 2}, {"a": 1, "b": 1}])
    section = run(risk.describe_risk, subject)
    (failure,) = (text for kind, text in section.items if kind == "failure")
    assert "column 'score'" in failure
    assert ("table", "risks") in section.items


def test_many_columns_say_what_is_not_shown():
    subject = subject_of(pd.DataFrame(np.random.default_rng(0).normal(size=(300, 21))))
    subject.__dict__["core"] = (0, 1)
    assert "are not shown" in run(curves.describe_joint_tail, subject).items[0][1]
    items = run(graphs.describe_graphs, subject).items
    assert [name for kind, name in items if kind == "figure"] == ["graphs", "precisions"]


def test_small_unrelated_samples_seldom_give_a_claim():
    verdicts = [pairs.judge_pairs(subject_of(normal(0.0, 15, seed))).iloc[0] for seed in range(40)]
    assert verdicts.count(pairs.MORE) <= 3


def test_a_level_inside_a_tie_gets_no_count():
    with pytest.warns(gmcop.GmcopWarning):
        found = said(pairs.describe_pairs, subject_of(normal(0.7, 600).clip(upper=0.8)))
    assert "tied values make this rough" in found["Extreme together"]


def test_a_model_is_described_where_a_gaussian_copula_has_too_many_parameters():
    fit = gmcop.GaussianMixtureCopulaModel(
        normal(np.eye(8) + 1, 26), 1, structure="factors=1"
    ).fit()
    assert "with 1 factor" in said(model.describe_choice, subject_of(fit))["Model"]


def test_an_estimate_that_the_count_belies_is_doubted():
    subject = subject_of(normal(0.0, 600))
    assert "cast doubt" not in said(pairs.describe_pairs, subject)["Extreme together"]
    subject.pair_chi.loc[(0, 1)] = [0.5, 0.3, 0.7]
    assert "cast doubt" in said(pairs.describe_pairs, subject)["Extreme together"]


def test_limits_that_the_findings_omit_are_counted():
    subject = subject_of(normal(0.6, 300), limits=[{"a": x, "b": x} for x in np.arange(5) / 4])
    assert said(risk.describe_risk, subject)["Your limits"].endswith("gives 2 more events.")


def test_a_limit_past_a_fitted_end_point_is_not_called_all_but_impossible():
    table, limits = normal(0.6, 300).rank() / 301, [{"a": 0.9, "b": 1.03}]
    with pytest.warns(gmcop.GmcopWarning, match="end point"):
        text = said(risk.describe_risk, subject_of(table, limits=limits))["Your limits"]
    assert "do not settle" in text
    assert "million" not in text
    endless = subject_of(table, min_shape=0)
    assert risk.risk_row(endless, {0: 0.9, 1: 1.03})["estimate"] > 1e-3
    assert (endless.tail(1)["lower"] >= 0).all()


def test_a_pair_is_not_called_the_highest_if_a_blurred_one_is_higher():
    table = normal(np.eye(3), 300)
    subject = subject_of(table.assign(c=table.c.clip(upper=0.8)))
    with pytest.warns(gmcop.GmcopWarning):
        subject.pair_chi.loc[(0, 2)] = [0.5, 0.01, 0.9]
    with warnings.catch_warnings(action="ignore", category=gmcop.ExtrapolationWarning):
        text = said(pairs.describe_pairs, subject)["Extreme together"]
    assert "The highest estimate that ties do not blur is for a and b" in text
