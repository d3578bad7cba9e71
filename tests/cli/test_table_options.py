import argparse
import io

import numpy as np
import pandas as pd
import pytest

from gmcop.cli.table_options import add_table_options, load_table
from gmcop.datasets import leeds


def parse(*words):
    parser = argparse.ArgumentParser()
    add_table_options(parser, by=True)
    return parser.parse_args(words)


def test_example_equals_the_data_set():
    frame = load_table(parse("--example", "leeds-summer", "--columns", "pm10, no"))
    expected = leeds("summer")[["PM10", "NO"]]
    pd.testing.assert_frame_equal(frame, expected.set_axis(expected.index + 2))  # lines in the file
    assert frame.attrs["source"] == "leeds-summer"
    assert frame.attrs["units"] == {"PM10": "µg/m³", "NO": "ppb"}


def test_options_reach_the_reader(tmp_path):
    path = tmp_path / "gauges.csv"
    text = "Site;a,1;b;W\nx;1.200;<1;2\nbroken;;;;;7\ny;-999;ND;1\nx;3;4,5;1\n"
    path.write_text(text, encoding="cp1250")
    layout = "--sep ; --decimal , --encoding cp1250 --header 1 --skip 3 --censored half"
    columns = '--columns "A,1",b --by site --weights w --na -999 --na ND'
    args = parse(str(path), *layout.split(), *columns.split())
    frame = load_table(args)
    assert (args.weights, args.by) == ("W", "Site")
    assert frame.pop("Site").tolist() == ["x", "y", "x"]
    np.testing.assert_array_equal(frame, [[1200, 0.5, 2], [np.nan, np.nan, 1], [3, 4.5, 1]])


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("a,b\n1,2\n".encode("utf-16"))))
    assert load_table(parse("-")).to_dict("list") == {"a": [1], "b": [2]}


@pytest.mark.parametrize(
    ("word", "name", "value"),
    [
        ("--na=-999,ND", "na", ["-999", "ND"]),
        ("--na=-999,9", "na", ["-999,9"]),
        ("--skip=1-3,40", "skip", [1, 2, 3, 40]),
        ("--header=none", "header", False),
    ],
)
def test_values_are_parsed(word, name, value):
    assert getattr(parse("file", word), name) == value


@pytest.mark.parametrize(
    "word",
    ["--skip=3-1", "--skip=x", "--header=0", "--columns=,", "--columns=", "--example=leeds-winter"],
)
def test_bad_value_names_its_flag(word, capsys):
    with pytest.raises(SystemExit):
        parse("file", word)
    assert f"argument {word.partition('=')[0]}" in capsys.readouterr().err
