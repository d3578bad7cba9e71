"""The comparison of groups."""

import re

import numpy as np
import pandas as pd
import pytest

import gmcop
from gmcop.reporting.analysis import contrasts
from gmcop.reporting.analysis.groups import fit_groups
from gmcop.reporting.analysis.options import Options
from tests.reporting.analysis.support import normal, said, text_of

GAUSSIAN = Options(choosing={"n_components": 1})


def stacked(**tables):
    return pd.concat([table.assign(site=name) for name, table in tables.items()], ignore_index=True)


def test_a_real_difference_is_found_with_its_direction():
    groups = fit_groups(
        stacked(hill=normal(0.0, 600), vale=normal(0.9, 600, 1)), "site", GAUSSIAN, {}
    )
    text = said(contrasts.compare_pairs, groups)["Differences"]
    assert text.startswith("The groups differ")
    assert "of cases in vale, against" in text
    assert "beyond chance in hill" in said(contrasts.compare_pairs, groups)["Extreme together"]


def test_groups_that_differ_only_in_scale_differ_only_in_the_datas_units():
    table = stacked(hill=normal(0.6, 500), vale=normal(0.6, 500, 1) + 1)
    groups = fit_groups(table, "site", GAUSSIAN, {})
    assert "not shown to differ" in said(contrasts.compare_pairs, groups)["Differences"]
    assert "too wide to be sampling" in said(contrasts.compare_risks, groups)["In the data's units"]


def test_weights_follow_their_rows_and_the_level_suits_the_smallest_group():
    table = stacked(hill=normal(0.5, 100), vale=normal(0.5, 400, 1)).sample(frac=1, random_state=0)
    weights = np.where(table.site == "hill", 2.0, 1.0)
    options = Options(ranking={"weights": weights}, choosing=GAUSSIAN.choosing)
    subjects = fit_groups(table, "SITE", options, {}).subjects
    assert {label: own.nobs for label, own in subjects.items()} == {"hill": 200, "vale": 400}
    assert {own.level for own in subjects.values()} == {0.9}


def test_the_report_accounts_for_every_row_and_keeps_labels_as_text(tmp_path):
    parts = {"<b>$x$": normal(0.5, 200), "@fig-1 #let": normal(0.5, 200, 1), "tiny": normal(0.5, 2)}
    table = stacked(**parts)
    table.loc[:4, "site"] = None
    with pytest.warns(gmcop.DataWarning):
        path = gmcop.report(
            table,
            tmp_path / "r.html",
            by="site",
            n_components=1,
            engine="builtin",
            keep_source=tmp_path / "kept",
        )
    text = text_of(path)
    for expected in (
        "Group: <b>$x$",
        "Group: @fig-1 #let",
        "Group 'tiny' is left out",
        "5 rows with no group",
    ):
        assert expected in text
    assert [gmcop.read_json(tmp_path / f"kept/fit-{n}.json").nobs for n in (1, 2)] == [195, 200]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([1] * 200, "has 1 group"),
        (range(200), "200 groups"),
        ([0] * 198 + [1] * 2, "fewer than two"),
    ],
)
def test_unusable_labels_are_refused(labels, message):
    with pytest.raises(gmcop.DataError, match=message):
        fit_groups(normal(0.5, 200).assign(site=labels), "site", GAUSSIAN, {})


def test_a_warning_from_the_comparison_names_its_group():
    table = stacked(hill=normal(0.5, 300).clip(upper=1), vale=normal(0.5, 300, 1))
    groups = fit_groups(table, "site", GAUSSIAN, {})
    for step in (contrasts.compare_pairs, contrasts.compare_curves):
        with pytest.warns(gmcop.GmcopWarning, match="^in group 'hill': "):
            said(step, groups)


def test_a_group_that_cannot_reach_the_limits_is_given_its_upper_limit():
    low = normal(0.6, 300).rank() / 301
    options = Options(limits=[{"a": 0.9, "b": 1.03}], choosing=GAUSSIAN.choosing)
    groups = fit_groups(stacked(hill=low, vale=normal(0.6, 300, 1)), "site", options, {})
    with pytest.warns(gmcop.GmcopWarning, match="end point"):
        text = said(contrasts.compare_risks, groups)["Your limits"]
    assert re.search(r"anything up to [^,]* in hill", text)


def test_upper_limits_are_not_said_to_have_a_gap():
    table = normal(0.6, 300).rank() / 301
    options = Options(limits=[{"a": 0.9, "b": 1.03}], choosing=GAUSSIAN.choosing)
    groups = fit_groups(stacked(hill=table, vale=table), "site", options, {})
    with pytest.warns(gmcop.GmcopWarning, match="end point"):
        text = said(contrasts.compare_risks, groups)["Your limits"]
    assert text.count("anything up to") == 2
    assert "gap" not in text
    assert "do not settle in which group" in text
