"""The commands that answer from the risk model alone."""

import io
from pathlib import Path

import pandas as pd
import pytest

import gmcop
from tests.cli.commands import LEEDS, run

RISK = gmcop.RiskModel(LEEDS[["NO2", "PM10"]], n_resamples=32)


@pytest.fixture(autouse=True)
def saved_risk(leeds_files):
    assert RISK.copula.dim == 2
    RISK.to_json("risk.json")


def test_levels_are_the_librarys():
    words = "--period 1,5 --per-year 120 --lower no2 --json --plot l.png --diagnostics"
    results = run(f"level risk.json {words}").json()["results"]
    wanted = RISK.return_level("NO2", 5, per_year=120, tail="lower").iloc[0].to_dict()
    assert results[1] == {"column": "NO2", "tail": "lower", "period": 5, **wanted}
    assert Path("l.png").read_bytes().startswith(b"\x89PNG")
    assert "PM10 exceeds" in run("level data.csv --of PM10 --period 2 --per-year 120").out


def test_a_curve_gives_its_period_back_through_prob():
    done = run("curve risk.json --period 2 --per-year 120 --any --points 3 --json --plot c.svg")
    x, y = done.json()["results"][0]["estimate"][1]
    back = run(f"prob risk.json --exceed NO2={x},PM10={y} --any --per-year 120 --json").json()
    assert back["results"][0]["return_period"]["estimate"] == pytest.approx(2, rel=1e-4)
    assert Path("c.svg").stat().st_size


def test_a_design_event_comes_with_its_sample():
    done = run("design risk.json --period 2 --per-year 120 --sample 4 --json --plot d.pdf")
    (result,) = done.json()["results"]
    assert result["event"] == RISK.design_event(2, per_year=120).to_dict("index")
    assert sum(row["weight"] for row in result["sample"]) == pytest.approx(1)
    assert Path("d.pdf").read_bytes().startswith(b"%PDF")


def test_prob_counts_events_below_levels():
    (result,) = run("prob risk.json --below NO2=30 --given-below PM10=25 --json").json()["results"]
    low = LEEDS[LEEDS["PM10"] <= 25]
    assert result["event"] == "NO2 <= 30, given PM10 <= 25"
    assert result["observed"] == {"count": (low["NO2"] <= 30).sum(), "of": len(low)}
    assert result["estimate"] == pytest.approx((low["NO2"] <= 30).mean(), abs=0.04)


def test_simulate_uses_the_risk_model_and_saves_it():
    done = run(
        "simulate data.csv --columns NO2,PM10 -n 50 --fixed NO2=70 --max PM10=180 --save r.json"
    )
    rows = pd.read_csv(io.StringIO(done.out))
    assert "recommended risk model" in done.err
    assert (rows["NO2"] == 70).all()
    assert 60 < rows["PM10"].median() < rows["PM10"].max() <= 180
    assert run("simulate r.json -n 50 --fixed NO2=70").out == done.out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("curve data.csv --period 5 --per-year 120", "--of must name two"),
        ("level data.csv --period 5", "needs --per-year"),
        ("level data.csv --period 5 --of NO --lower NO2", "not among"),
        ("level data.csv --period 5 -k 2", "unrecognized"),
        ("design risk.json --period 5 --plot out.txt", "--plot writes PNG"),
        ("level risk.json --period 5 --min NO2=0", "--min does not apply to a saved risk model"),
        ("prob data.csv --below NO2=20 -k 2", "--below needs the recommended estimate"),
    ],
)
def test_refusals(command, message):
    assert message in run(command).error()


@pytest.mark.parametrize("command", ["report risk.json -o r.html", "fit risk.json"])
def test_commands_that_need_a_fit_refuse_a_risk_model(command):
    assert "is a saved risk model, which holds no fit" in run(command).error()


def test_limits_are_called_by_their_flags():
    error = run("level data.csv --of NO2 --period 2 --per-year 120 --max NO2=50").error()
    assert error.endswith("widen --min and --max")
    assert "bounds" not in error
