"""Totals, remarks and side notes among the data are left out or pointed out."""

import numpy as np
import pandas as pd
import pytest

from gmcop.exceptions import DataWarning

VALUES = np.random.default_rng(0).gamma(3, 10, (40, 2)).round(1)
DATES = pd.date_range("2020-01-01", periods=40).strftime("%Y-%m-%d")
DAYS = [[day, *row] for day, row in zip(DATES, VALUES, strict=True)]


def text(rows, header="Date,a,b"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize("label", ["Subtotal", "January total", "Jan 2020 Total", "Mean (Jan)"])
def test_a_summary_in_place_of_a_date_is_left_out(read, label):
    with pytest.warns(DataWarning, match="line 33 .* as a summary"):
        table = read(text([*DAYS[:31], [label, 900, 800], *DAYS[31:]]))
    np.testing.assert_array_equal(table, VALUES)


def test_a_word_that_every_date_has_is_no_summary(read):
    rows = [[f"{day} 09:00 Greenwich Mean Time", a, b] for day, a, b in DAYS]
    np.testing.assert_array_equal(read(text(rows)), VALUES)


def test_unlabelled_subtotals_are_named_so_that_they_can_be_skipped(read):
    parts = [[*part, part.sum(axis=0).round(1)] for part in np.split(VALUES, [15])]
    content = text([*parts[0], *parts[1], VALUES.sum(axis=0).round(1)], "a,b")
    with pytest.warns(DataWarning, match="--skip 17,43,44"):
        read(content)
    np.testing.assert_array_equal(read(content, skip=[17, 43, 44]), VALUES)


def test_small_counts_are_not_taken_for_subtotals(read):
    for counts in np.random.default_rng(0).poisson(0.7, (50, 30, 2)):
        assert not read(text(counts, "a,b")).attrs["warnings"]


@pytest.mark.parametrize("label", ["95th percentile", ""])
def test_a_last_row_without_a_date_draws_a_warning(read, label):
    with pytest.warns(DataWarning, match=r"no date in 1 line .*--skip 42"):
        assert len(read(text([*DAYS, [label, 60, 50]]))) == 41


def test_dates_that_are_missing_here_and_there_draw_none(read):
    rows = [["" if i % 13 == 0 else day, a, b] for i, (day, a, b) in enumerate(DAYS)]
    np.testing.assert_array_equal(read(text(rows)), VALUES)


def test_figures_beside_the_table_are_no_variable(read):
    rows = [[*row, "", 30.2 + i if i < 3 else ""] for i, row in enumerate(DAYS)]
    table = read(text(rows, "Date,a,b,,"))
    np.testing.assert_array_equal(table, VALUES)
    assert "beside the table" in table.attrs["left_out"]["unnamed column 5"]
