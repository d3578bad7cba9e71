import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmcop
from gmcop.cli.level_options import parse_levels
from gmcop.cli.prob import _number
from tests.cli.commands import LEEDS, run

pytestmark = pytest.mark.usefixtures("leeds_files")

QUICK = "--resamples 40 --json"
HIGH = (LEEDS > [50, 180, 60]).sum(axis=1)


@pytest.mark.parametrize(("how", "needed"), [("", 3), ("--any", 1), ("--at-least 2", 2)])
def test_common_events_agree_with_counting(how, needed):
    command = f"prob saved.json --exceed no2=50,NO=180 --exceed PM10=60 {how} --estimator model"
    (found,) = run(f"{command} {QUICK}").json()["results"]
    assert found["observed"] == {"count": (needed <= HIGH).sum(), "of": 532}
    assert found["estimate"] == pytest.approx((needed <= HIGH).mean(), abs=0.025)
    assert found["lower"] < found["estimate"] < found["upper"]


def test_a_table_and_its_saved_fit_give_the_recommended_estimate(leeds_fit):
    tails = gmcop.RiskModel(leeds_fit, n_resamples=40, rng=2, block=5)
    expected = tails.exceedance({"NO2": [60, 70]}, given={"NO": 300}, alpha=0.2, min_shape=0)
    for source in ("data.csv", "saved.json"):
        command = f"prob {source} --exceed NO2=60/70 --given NO=300 --seed 2 --block 5 --alpha 0.2"
        results = run(f"{command} --min-shape 0 {QUICK}").json()["results"]
        assert [[row[key] for key in expected] for row in results] == expected.to_numpy().tolist()
    assert results[1]["event"] == "NO2 > 70, given NO > 300"
    assert results[1]["observed"]["of"] == (LEEDS["NO"] > 300).sum()


def test_return_periods_invert_the_interval():
    command = "prob data.csv -k 1 --exceed NO2=70,PM10=90 --per-year 120 --threshold NO2=55"
    found = run(f"{command} {QUICK}").json()
    (result,) = found["results"]
    assert found["estimator"] == "model"
    assert result["return_period"]["lower"] == pytest.approx(1 / (120 * result["upper"]))
    text = run(f"{command} --resamples 40").out
    assert f"Return period, years  {1 / (120 * result['estimate']):.3g} (95% interval" in text
    assert "k=1" in text


def test_a_far_query_says_so_and_its_json_stays_strict():
    done = run(f"prob data.csv -k 1 --exceed NO=1e6 --per-year 120 {QUICK}")
    found = done.json()
    assert found["results"][0]["return_period"]["upper"] is None
    assert "1e+06 in column 'NO'" in done.err
    assert any("'NO'" in warning for warning in found["warnings"])
    assert "min_shape" not in done.err


def test_counts_respect_weights_and_missing_values():
    data = LEEDS.assign(NO=LEEDS["NO"].mask(LEEDS.index < 50), w=1 + np.arange(532) % 2)
    data.to_csv("gaps.csv", index=False)
    found = run(f"prob gaps.csv -k 1 --weights w --exceed NO=200 {QUICK}").json()
    expected = {"count": data["w"][data["NO"] > 200].sum(), "of": data["w"][50:].sum()}
    assert found["results"][0]["observed"] == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required: --exceed"),
        ("--exceed NO2", "expected COLUMN=LEVEL"),
        ("--exceed NO2=80,5", "with a decimal point"),
        ("--exceed NO2=nan", "expected COLUMN=LEVEL"),
        ("--exceed NO2=1e999", "finite"),
        ("--exceed PM1=80", "in --exceed, there is no column 'PM1' (did you mean 'PM10'?)"),
        ("--exceed NO=1,no=2", "names column 'NO' twice"),
        ("--exceed NO=1/2,NO2=1/2/3", "the same number"),
        ("--exceed NO=1 --at-least 2", "--at-least 2 is more than the 1"),
        ("--exceed NO=1 --given NO2=5 --per-year 9", "no return period"),
        ("--exceed NO=1 --per-year 0", "positive"),
        ("--exceed NO=1 --alpha 0.95", "such as 0.05"),
        ("--exceed NO=1 --threshold NO=1/2", "one level"),
        ("--exceed NO=1 -k 2 --estimator recommended", "-k chooses a model"),
    ],
)
def test_refusals_come_before_the_work(arguments, message, no_fitting):
    assert message in run(f"prob data.csv {arguments}").error()


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["a", "=1+1", "a,b", "µg/m³", "PM2.5", "x > y", "1"]),
            st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=3),
        ),
        min_size=1,
    )
)
def test_levels_are_read_whatever_the_names(levels):
    text = ",".join(f"{name}={'/'.join(map(repr, values))}" for name, values in levels)
    assert parse_levels(text) == levels


def test_rounding_makes_nothing_certain():
    shown = [_number(value) for value in (0.9999987, 1.0, 0.0, 1234.0, 1.2e-9, np.inf)]
    assert shown == ["0.99999870", "1", "0", "1,230", "1.2e-09", "infinity"]


def test_a_trend_draws_a_warning(tmp_path):
    walks = np.random.default_rng(0).normal(size=(500, 2)).cumsum(axis=0)
    np.savetxt(path := tmp_path / "d.csv", walks - np.median(walks, axis=0), delimiter=",")
    command = "prob -k 1 --resamples 20 --exceed x1=0,x2=0"
    assert "shifts over long stretches" in run(command, path).err
