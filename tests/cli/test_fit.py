from pathlib import Path

import numpy as np
import pytest

import gmcop
from gmcop.cli.messages import in_flags
from gmcop.reading.options import option
from tests.cli.commands import LEEDS, run

pytestmark = pytest.mark.usefixtures("leeds_files")


def test_json_holds_the_published_maximum_and_nothing_else_is_on_stdout(leeds_fit):
    done = run("fit --example leeds-winter --columns no2,NO,pm10 -k 2 --json")
    found = done.json()
    assert (found["columns"], found["nobs"], found["n_components"]) == (list(LEEDS), 532, 2)
    assert found["llf"] == pytest.approx(399.50, abs=0.01)
    assert [row["se"] for row in found["params"]] == pytest.approx(leeds_fit.bse.tolist())
    assert np.array(found["correlations"]) == pytest.approx(leeds_fit.copula.correlations)
    assert "note: Left out 'O3', 'SO2'" in done.err


@pytest.mark.parametrize(("given", "counts"), [("1-2", [1, 2]), ("3,1", [1, 3]), ("1", [1])])
def test_k_takes_ranges_and_lists(given, counts):
    table = run("fit data.csv --json --starts 6 -k", given).json()["selection"]["table"]
    assert [row["n_components"] for row in table] == counts


def test_the_text_shows_the_choice_and_then_the_fit():
    out = run("fit data.csv -k 1-2 --structure full,Exchangeable --criterion aic").out
    assert out.index("exchangeable") < out.index("lowest AIC") < out.index("corr_1[NO2,NO]")
    assert "cov_type" not in out


def test_every_option_reaches_the_library():
    data = LEEDS.mask(LEEDS == 40).assign(w=1 + np.arange(532) % 3)
    data.to_csv("gaps.csv", index=False)
    done = run(
        "fit gaps.csv -k 1,2 --weights W --ties random --missing drop --seed 3 --starts 6 "
        "--criterion cv --folds 2 --contiguous --cov-type hac --save out.json"
    )
    options = {"weights": "w", "ties": "random", "missing": "drop", "rng": 3, "n_starts": 6}
    expected = gmcop.select(data, [1, 2], criterion="cv", folds=2, contiguous=True, **options)
    saved = gmcop.read_json("out.json")
    assert (saved.llf, saved.cov_type) == (expected.best.llf, "hac")
    assert expected.summary() in done.out
    assert f"{data.isna().any(axis=1).sum()} of 532 rows are left out" in done.err


def test_a_saved_fit_is_printed_again_or_given_graphs(leeds_fit):
    Path("saved.json").rename("saved")
    assert run("fit saved --json").json()["llf"] == leeds_fit.llf
    found = run("fit saved --graphs --json").json()
    assert found["structure"] == "graphs"
    assert found["bic"] < leeds_fit.bic
    assert sum(map(len, found["graphs"]["edges"])) == found["n_params"] - 7


def test_a_warning_goes_to_stderr_and_into_the_json_in_flags():
    LEEDS.clip(lower=45).to_csv("tied.csv", index=False)
    done = run("fit tied.csv -k 1 --ties average --json")
    warning = done.json()["warnings"][0]
    assert "use --ties auto" in warning
    assert done.err.count(f"gmcop: warning: {warning}") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("data.csv -k 3-1", "as 2, 1-4 or 1,3"),
        ("data.csv -k 1-9999999999", "from 1 to 50"),
        ("data.csv --seed=-1", "--seed: expected a whole number"),
        ("data.csv --structure auto,full", "auto stands alone"),
        ("data.csv --uniform", "--uniform needs values strictly between"),
        ("data.csv --save absent/fit.json", "absent: the folder does not exist"),
        ("data.csv --save data.csv", "would replace the input"),
        ("data.csv --save other.csv", "end the name in .json"),
        ("data.csv --save .", "needs the name of a file"),
        ("saved.json -k 3", "-k does not apply to a saved fit"),
        ("saved.json --columns NO,NO2", "--columns does not apply"),
        ("absent.json", "absent.json: No such file"),
    ],
)
def test_refusals_come_before_the_work(arguments, message, no_fitting):
    assert message in run(f"fit {arguments}").error()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--structure nested", "--structure must be 'full'"),
        ("--folds 1", "--folds must be at least 2"),
        ("--starts 999999", "--starts must be at most"),
        ("--skip 12-533 -k 2", "-k 2"),
    ],
)
def test_the_librarys_errors_name_flags(arguments, message):
    assert message in run(f"fit data.csv {arguments}").error()


def test_names_are_not_mistaken_for_keywords():
    message = "column 'n_starts' and the fit's 'ties=1' need missing='drop' or min_shape=-0.5."
    expected = "column 'n_starts' and the fit's 'ties=1' need --missing drop or --min-shape -0.5."
    assert in_flags(message) == expected


def test_a_row_is_named_by_its_line_in_the_file(tmp_path):
    rows = LEEDS.to_csv(index=False).splitlines()
    rows[9] = "40,NA,50"
    (path := tmp_path / "d.csv").write_text("\n".join(["A title", "", *rows]))
    assert "row 12" in run("fit --missing raise", path).error()


@pytest.mark.parametrize(
    ("name", "value", "typed"),
    [
        ("sep", ";", "--sep ';'"),
        ("sep", None, "--sep"),
        ("na", -999, "--na=-999"),
        ("na", "(2.5)", "--na '(2.5)'"),
        ("header", False, "--header none"),
        ("skip", [3, 9], "--skip 3,9"),
        ("weights", None, "--weights"),
    ],
)
def test_the_readers_advice_is_given_only_as_flags(name, value, typed):
    assert (
        in_flags(f"in 'a=1 (--b)', set {option(name, value)}.") == f"in 'a=1 (--b)', set {typed}."
    )
