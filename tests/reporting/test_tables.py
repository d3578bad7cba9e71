import csv
import io

import numpy as np
import pandas as pd
import pytest

from gmcop.reporting import markdown
from gmcop.reporting.tables import csv_bytes, pipe_table


def cells(frame, **options):
    defaults = {"index": True, "formats": None, "labels": {}, "highlight": ()}
    text, has_gaps = pipe_table(frame, **defaults | options)
    heading, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in text.split("\n")
    )
    return heading, rows, has_gaps


def read_csv(frame, index=True):
    return list(csv.reader(io.StringIO(csv_bytes(frame, index=index).decode("utf-8-sig"))))


def test_cells_of_every_type():
    frame = pd.DataFrame(
        {"n": pd.array([3, None]), "x": [0.25, np.inf], "ok": [True, False], "s": ["a", None]},
        index=pd.Index([0.99, 0.9999], name="r"),
    )
    assert cells(frame, formats={"x": 1}, labels={"s": "name"}, highlight=[0.99]) == (
        ["r", "n", "x", "ok", "name"],
        [["**0.99**", "**3**", "**0.2**", "**yes**", "**a**"], ["0.9999", "—", "∞", "no", "—"]],
        True,
    )


def test_a_matrix_numbers_its_columns_only_when_the_names_are_long():
    short, long = ["a", "b"], ["a" * 40, "b" * 40]
    assert cells(pd.DataFrame(np.eye(2), short, short))[0] == ["", "a", "b"]
    heading, rows, _ = cells(pd.DataFrame(np.eye(2), long, long))
    assert heading == ["", "&#40;1)", "&#40;2)"]
    assert rows[1][0] == "&#40;2)\u00a0" + "b" * 40


def test_several_levels_of_labels():
    index = pd.MultiIndex.from_tuples([("w", 1), ("w", 2)], names=["season", "k"])
    frame = pd.DataFrame([[1.5], [2.5]], index, pd.MultiIndex.from_tuples([("chi", "low")]))
    heading, rows, _ = cells(frame, highlight=[("w", 2)])
    assert heading == ["season", "k", "chi, low"]
    assert rows == [["w", "1", "1.500"], ["**w**", "**2**", "**2.500**"]]
    assert read_csv(frame) == [heading, ["w", "1", "1.5"], ["w", "2", "2.5"]]


@pytest.mark.parametrize(
    "option", [{"formats": {"z": 1}}, {"labels": {"z": ""}}, {"highlight": ["z"]}]
)
def test_an_option_for_a_missing_label_is_refused(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} names 'z'"):
        cells(pd.DataFrame({"a": [1]}), **option)


def test_csv_disarms_formulas_and_keeps_numbers_exact():
    frame = pd.DataFrame(
        {"=1+1": [-1 / 3, np.nan], "µg/m³": [" @fig-1", 'a,"b"\nc']}, index=["-x", "東京"]
    )
    assert read_csv(frame) == [
        ["", "'=1+1", "µg/m³"],
        ["'-x", repr(-1 / 3), "' @fig-1"],
        ["東京", "", 'a,"b"\nc'],
    ]
    assert read_csv(frame, index=False)[0] == ["'=1+1", "µg/m³"]


def test_names_inside_markdown_cells_reach_the_csv_as_written():
    frame = pd.DataFrame({"a": [markdown("{{ name }} in $k$", name="=<b>")]}, dtype=object)
    assert csv_bytes(frame, index=False).decode("utf-8-sig").splitlines() == ["a", "'=<b> in $k$"]
