import json

import pandas as pd
import pytest

import gmcop
from gmcop.cli import main


@pytest.fixture(scope="module")
def weather(tmp_path_factory):
    path = tmp_path_factory.mktemp("weather") / "weather.csv"
    gmcop.datasets.fort_collins().loc["1994":, ["tmax", "tmin"]].to_csv(path)
    return str(path)


def answer(capsys, *words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_prob_counts_episodes_without_being_asked(capsys):
    assert main(["prob", "--example", "fort-collins", "--exceed", "rain=2", "--gap", "2D"]) == 0
    out, err = capsys.readouterr()
    assert "22 of 18262 observations; 21 episodes in 50 years" in out
    assert "Chance in a year" in out
    assert "more than 2 days before" in err


def test_prob_and_level_give_the_librarys_answers(weather, tmp_path, capsys):
    series = pd.Series([0.1, 0.3, 0.2, 0.5, 0.7, 0.6, 0.9], range(1994, 2001), name="warming")
    series.rename_axis("year").to_csv(tmp_path / "warming.csv")
    flags = ["--seasonal", "--trend-series", str(tmp_path / "warming.csv"), "--at", "1997"]
    risk = gmcop.RiskModel(gmcop.read_table(weather, time="auto"), seasonal=True, trend=series)
    (found,) = answer(capsys, "prob", weather, "--exceed", "tmax=95", "--life", "2", *flags)[
        "results"
    ]
    expected = risk.return_period({"tmax": 95}, at=1997, life=2).iloc[0].to_dict()
    assert found["return_period"] == pytest.approx(expected)
    (found,) = answer(capsys, "level", weather, "--of", "tmax", "--period", "5", *flags)["results"]
    assert found["estimate"] == pytest.approx(risk.return_level("tmax", 5, at=1997).iloc[0, 0])


def test_simulate_saves_its_options(weather, tmp_path, capsys):
    saved, output = str(tmp_path / "risk.json"), str(tmp_path / "rows.csv")
    words = ["--seasonal", "--at", "1999-07-20", "-o", output, "--save", saved]
    assert main(["simulate", weather, *words]) == 0
    rows = pd.read_csv(output)
    assert rows["tmax"].mean() == pytest.approx(86, abs=3)
    assert (rows % 1 == 0).all(axis=None)
    assert (
        "vary with the season" in answer(capsys, "prob", saved, "--exceed", "tmax=95")["notes"][0]
    )
    assert main(["prob", saved, "--exceed", "tmax=95", "--trend"]) != 0
    assert "--trend does not apply to a saved risk model" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--at", "2000"], "--at needs --seasonal or --trend"),
        (["--gap", "3"], "--gap must be a duration"),
        (["--gap", "3D", "--given", "tmin=50"], "leave out --given or --gap"),
        (["--seasonal", "-k", "1"], "--seasonal needs the recommended estimate"),
    ],
)
def test_refusals_name_flags(weather, capsys, words, message):
    assert main(["prob", weather, "--exceed", "tmax=95", *words]) != 0
    assert message in capsys.readouterr().err
