"""The answer, its doubts and the evidence behind it, on samples with a known truth."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gmcop
from gmcop.reporting.analysis import answer, back_test, clusters, record, seasons
from gmcop.reporting.analysis.sections import Rank
from tests.reporting.analysis.support import normal, run, subject_of, text_of

DAYS = pd.date_range("1991-01-01", "2010-12-31")
STEADY = normal(0.6, len(DAYS)).set_axis(DAYS)
RISING = STEADY.add(np.linspace(0, 1.2, len(DAYS)), axis=0)


def briefs(step, subject):
    with warnings.catch_warnings(action="ignore", category=gmcop.GmcopWarning):
        return {rank: finding.text for rank, finding in run(step, subject).briefs}


def words(step, subject):
    with warnings.catch_warnings(action="ignore", category=gmcop.GmcopWarning):
        return " ".join(text for _, text in run(step, subject).items).replace("\u00a0", " ")


@pytest.mark.parametrize(
    ("data", "options", "said"),
    [
        (STEADY.reset_index(drop=True), {}, ["A chance of 1 in", "of 7305 rows"]),
        (STEADY.reset_index(drop=True), {"per_year": 10}, ["once in", "Each row counts, at 10"]),
        (STEADY, {}, ["times a year", "episodes in 20 years", "Episodes are counted"]),
        (STEADY, {"timing": {"life": 0.1}}, ["one or more in 0.1 years is"]),
        (STEADY[DAYS.month < 4], {}, ["per winter"]),
    ],
)
def test_the_answer_counts_what_the_data_allow(data, options, said):
    text = words(answer.state_answers, subject_of(data, limits=[{"a": 2, "b": 2}], **options))
    assert [each for each in said if each not in text] == []


def test_an_event_far_beyond_the_record_gets_no_confident_period():
    subject = subject_of(STEADY, limits=[{"a": 9, "b": 9}])
    assert "Not settled by the data" in words(answer.state_answers, subject)
    assert "never seen" in briefs(answer.state_answers, subject)[Rank.THIN]


def test_an_estimate_far_from_the_records_count_is_a_doubt():
    subject = subject_of(STEADY)
    for period, ranks in ((2.0, []), (0.5, [Rank.ANSWER]), (20.0, [Rank.ANSWER])):
        section = run(lambda *_: None, subject)
        answer._compare_with_record(section, subject, {0: 2.5, 1: 2.5}, period, 10)
        assert [rank for rank, _ in section.briefs] == ranks


def test_the_back_test_fails_when_the_record_changes():
    assert briefs(back_test.describe_back_test, subject_of(STEADY)).keys() == {Rank.BACK_TEST}
    failed = briefs(back_test.describe_back_test, subject_of(RISING))[Rank.BACK_TEST_FAILED]
    assert failed.startswith("From 1991 to 2000 alone")


def test_a_known_rate_gives_poissons_range():
    trial = back_test.judge_count({}, np.full(3, 12.0), 20, 1.0)
    assert [trial.lowest, trial.highest] == stats.poisson(12).ppf([0.025, 0.975]).tolist()
    assert trial.chance == pytest.approx(2 * stats.poisson(12).sf(19))
    doubtful = back_test.judge_count({}, np.array([12.0, 24, 6]), 20, 1.0)
    assert doubtful.lowest < trial.lowest < trial.highest < doubtful.highest


def test_seasons_and_trends_are_named_only_where_there_are_any():
    assert not run(seasons.describe_seasons, subject_of(STEADY)).items
    assert (
        "have become commoner" in briefs(seasons.describe_seasons, subject_of(RISING))[Rank.TREND]
    )
    wave = np.cos(2 * np.pi * (DAYS.day_of_year - 196) / 365)
    found = briefs(seasons.describe_seasons, subject_of(STEADY.assign(a=STEADY.a + 2 * wave)))
    assert found == {Rank.SEASON: "High values are commonest for a in July."}


def test_the_largest_episode_is_listed_first(tmp_path):
    data = STEADY.copy()
    data.loc["2003-05-06":"2003-05-08"] = [[5, 3], [4, 6], [3, 3]]
    section = run(record.describe_record, subject_of(data, limits=[{"a": 2, "b": 2}]))
    table = section._draft.document._files["tables/episodes.csv"].decode().splitlines()
    assert table[1] == "2003-05-06,3 days,5.0,6.0"


def test_the_gravest_doubt_leads_the_findings(tmp_path):
    with warnings.catch_warnings(action="ignore", category=gmcop.GmcopWarning):
        path = gmcop.report(RISING, tmp_path / "r.html", n_components=1, engine="builtin")
    opening = path.read_text(encoding="utf-8").partition("<main>")[2].partition("end-of-opening")[0]
    assert 2 < opening.count("<li>") <= 5
    assert re.search(r"Findings A trend. .* The back-test fails.", text_of(path))


def test_many_columns_are_shown_as_groups():
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(1000, 3))[:, np.arange(15) % 3]
    values = np.column_stack([shared + rng.normal(size=(1000, 15)), rng.normal(size=1000)])
    subject = subject_of(pd.DataFrame(values).add_prefix("s"))
    assert "3 groups, of 5, 5 and 5, and 1 stands alone" in words(clusters.describe_groups, subject)
    order = [j % 3 for j in subject.clustered if j < 15]
    assert np.count_nonzero(np.diff(order)) == 2
    assert len(subject.pairs) == 15
