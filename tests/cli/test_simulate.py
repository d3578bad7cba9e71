import io
from pathlib import Path

import pandas as pd
import pytest

from gmcop.cli import simulate
from tests.cli.commands import LEEDS, run

pytestmark = pytest.mark.usefixtures("leeds_files")


def test_rows_look_like_the_data_and_follow_the_seed(monkeypatch):
    done = run("simulate saved.json -n 5000 --estimator model")
    rows = pd.read_csv(io.StringIO(done.out))
    assert rows.shape == (5000, 3)
    assert rows.median().to_numpy() == pytest.approx(LEEDS.median(), rel=0.05)
    assert rows.corr("spearman").to_numpy() == pytest.approx(LEEDS.corr("spearman"), abs=0.06)
    assert "k=2" in done.err
    monkeypatch.setattr(simulate, "_BLOCK_CELLS", 1000)
    assert run("simulate data.csv -k 2 -n 5000 -o -").out == done.out
    assert run("simulate saved.json -n 5000 --estimator model --seed 1").out != done.out


def test_a_file_holds_the_librarys_conditional_draws_exactly(leeds_fit):
    options = "-n 50 --given no2=80 --min-shape 0 --estimator model"
    assert run(f"simulate saved.json {options} -o out.csv").out == ""
    rows = pd.read_csv("out.csv", dtype=object).map(float)
    assert rows.equals(leeds_fit.joint(min_shape=0).rvs(50, given={"NO2": 80}, rng=0))
    assert rows["NO2"].min() > 80
    assert Path("out.csv").read_bytes().startswith(b"NO2,")


def test_names_stay_text_and_negative_numbers_stay_numbers():
    (LEEDS - 999).set_axis(["=1+1", "µg/m³, 雨", "@x"], axis=1).to_csv("odd.csv", index=False)
    assert run("simulate odd.csv -k 1 -n 2 --given==1+1=-950 -o out.csv").status == 0
    header, first, _ = Path("out.csv").read_text("utf-8").splitlines()
    assert header == "\ufeff'=1+1,\"µg/m³, 雨\",'@x"
    assert -950 < float(first.split(",")[0]) < 0


def test_an_interruption_leaves_the_earlier_file(monkeypatch):
    def interrupt(*args, **options):
        raise KeyboardInterrupt

    Path("out.csv").write_text("earlier work")
    monkeypatch.setattr(pd.DataFrame, "to_csv", interrupt)
    assert run("simulate saved.json --estimator model -o out.csv").status == 130
    assert Path("out.csv").read_text() == "earlier work"
    assert len(list(Path().iterdir())) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-n 0", "whole number from 1"),
        ("-n 99999999999", "more rows than the limit"),
        ("-o data.csv", "would replace the input"),
        ("-o out.xlsx", "writes CSV"),
        ("-o absent/out.csv", "does not exist"),
        ("--given rain=3", "in --given, there is no column 'rain'"),
        ("--given NO=1/2", "one level"),
    ],
)
def test_refusals_come_before_the_work(arguments, message, no_fitting):
    assert message in run(f"simulate data.csv {arguments}").error()
