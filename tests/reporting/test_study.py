import html
import re

import pandas as pd
import pytest

import gmcop
from gmcop.families import GaussianCopula, LogisticCopula
from gmcop.studies import run_study
from tests.reporting.test_api import ENGINES

LABEL = "<b> $x$ a|b @fig-1 #let {{< meta title >}} µg"


def broken(data):
    raise gmcop.FitError("no *luck*")


@pytest.mark.parametrize("engine", ENGINES)
def test_findings_follow_the_numbers_and_names_stay_text(tmp_path, engine):
    models = {"right": lambda data: GaussianCopula(0.5), "=1+1": lambda data: GaussianCopula(0.9)}
    with pytest.warns(gmcop.FitWarning, match="6 of 18 fits failed"):
        study = run_study(
            {LABEL: GaussianCopula(0.5)}, [30, 40], models | {"broken": broken}, 3, r=0.9
        )
    page = study.report(tmp_path / "s.html", engine=engine, keep_source=tmp_path / "source")
    text = " ".join(html.unescape(re.sub("<[^>]*>", "", page.read_text(encoding="utf-8"))).split())
    assert LABEL in text
    assert "The most accurate model was right, with an RMSE of 0 " in text
    assert "broken gave an estimate in none of the 3 samples" in text
    assert "6 of 18 fits failed" in text
    assert "FitError: no *luck*" in text
    chi = pd.read_csv(tmp_path / "source/tables/chi-1.csv").set_index(["n", "model"])
    error = GaussianCopula(0.9).chi(0.9) - GaussianCopula(0.5).chi(0.9)
    assert chi.loc[(40, "'=1+1"), "rmse"] == pytest.approx(error)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_study_with_no_truth_and_no_estimate_still_gives_a_pdf(tmp_path, engine):
    with pytest.warns(gmcop.FitWarning):
        study = run_study(lambda n, rng: LogisticCopula(0.5).rvs(n, rng=rng), 30, broken, 1)
    assert study.report(tmp_path / "s.pdf", engine=engine).read_bytes().startswith(b"%PDF")
