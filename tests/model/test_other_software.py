"""What users of statsmodels, and of JSON, try with a fit."""

import json

import numpy as np
import pytest
from scipy import stats
from statsmodels.distributions.copula.api import CopulaDistribution, GaussianCopula

import gmcop
from gmcop.cli import main
from gmcop.model.saving import is_saved_fit

MARGINS = [stats.gamma(2), stats.norm(1, 3)]
POINTS = np.array([[0.5, -1.0], [2.0, 1.0], [6.0, 7.0]])


@pytest.fixture(scope="module")
def res():
    return gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds()[["NO", "NO2"]], 1).fit()


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
def test_added_text_follows_the_notes(res, form):
    summary = res.summary()
    before = getattr(summary, form)()
    summary.add_extra_txt(["Gauge moved in 1996", "Checked twice"])
    summary.add_extra_txt("Third line")
    after = getattr(summary, form)()
    assert after.startswith(before)
    assert after.index("Gauge moved in 1996") < after.index("Checked twice") < after.index("Third")


def test_added_text_stays_text(res):
    summary = res.summary()
    summary.extra_txt = "<b>5%</b>"
    assert "&lt;b&gt;5%" in summary.as_html()
    assert r"5\%" in summary.as_latex()


@pytest.mark.parametrize("option", ["method", "maxiter"])
def test_a_choice_of_optimiser_is_refused_with_the_reason(res, option):
    with pytest.raises(TypeError, match=f"optimiser of its own.*Leave {option} out.*n_starts"):
        res.model.fit(**{option: 1})


def test_copula_distribution_agrees_with_its_own_gaussian_copula(res):
    ours = CopulaDistribution(res.copula, MARGINS)
    theirs = CopulaDistribution(GaussianCopula(res.copula.correlations[0]), MARGINS)
    assert ours.logpdf(POINTS) == pytest.approx(theirs.logpdf(POINTS), abs=1e-7)
    assert ours.pdf(POINTS[1]) == pytest.approx(theirs.pdf(POINTS[1]), rel=1e-7)
    assert ours.cdf(POINTS) == pytest.approx(theirs.cdf(POINTS), abs=1e-4)
    with pytest.raises(ValueError, match="leave cop_args out"):
        ours.cdf(POINTS, cop_args=(0.5,))


@pytest.mark.parametrize("family", [False, True])
def test_copula_distribution_draws_from_the_copula(res, family):
    copula = gmcop.families.FrankCopula(3.0) if family else res.copula
    u = copula.rvs(50, rng=1)
    drawn = CopulaDistribution(copula, MARGINS).rvs(50, None, None, 1)
    assert drawn[:, 0] == pytest.approx(MARGINS[0].ppf(u[:, 0]), rel=1e-6)
    assert np.array_equal(copula.rvs(nobs=50, args=(), random_state=1), u)  # statsmodels 0.14


@pytest.mark.parametrize("text", ['[{"a": 1, "b": 2}]', '{"a": [1, 2]}', "{}", "[1, 2, 3]"])
@pytest.mark.parametrize("options", [[], ["--columns", "a,b"]])
def test_other_json_is_not_called_a_saved_fit(tmp_path, capsys, text, options):
    (path := tmp_path / "gauge.json").write_text(text)
    assert main(["fit", str(path), *options]) != 0
    message = " ".join(capsys.readouterr().err.split())
    assert "is a JSON document; save the table as CSV" in message
    assert "saved" not in message


def test_a_saved_fit_is_known_with_sorted_keys_or_cut_short(res, tmp_path):
    res.to_json(path := tmp_path / "fit.json")
    with pytest.raises(gmcop.DataError, match=r"saved fit, not a table.*read_json"):
        gmcop.read_table(path)
    text = path.read_text()
    for variant in (json.dumps(json.loads(text), sort_keys=True), text[:9], ""):
        path.write_text(variant)
        assert is_saved_fit(path)
