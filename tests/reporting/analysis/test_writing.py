"""What every report must hold: its warnings, its failures, and the way to repeat it."""

import html
import re
import warnings

import numpy as np
import pytest

import gmcop
from gmcop.reporting.analysis import rays, writing
from tests.reporting.analysis.support import normal, subject_of, text_of

DATA = normal(0.6, 200)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(source=DATA, **options):
    return gmcop.report(source, "r.html", engine="builtin", **options)


def test_the_printed_call_repeats_the_report():
    weights = np.random.default_rng(0).integers(1, 3, len(DATA))
    path = write(
        n_components=iter([1]),
        structures=gmcop.Structure(graph=[("a", "b")]),
        weights=weights,
        limits={"a": np.float32(1), "b": [0.5, 1]},
        title='It\'s  "<b>" \\ {{< x >}}',
        rng=np.random.default_rng(5),
    )
    first = path.read_text(encoding="utf-8")
    listing = re.search(r'class="listing">(.*?)</div>', first, re.DOTALL)[1]
    path.unlink()
    exec(html.unescape(re.sub("<[^>]*>", "", listing)).strip(), {"data": DATA, "weights": weights})
    assert path.read_text(encoding="utf-8") == first


def test_each_warning_is_raised_once_and_printed():
    with pytest.warns(gmcop.GmcopWarning) as raised:
        path = write(DATA.clip(lower=0), n_components=1, ties="average", limits={"a": 50, "b": 1})
    messages = [str(each.message) for each in raised]
    assert {each.category for each in raised} == {gmcop.DataWarning, gmcop.ExtrapolationWarning}
    assert len(set(messages)) == len(messages)
    text = text_of(path)
    assert all(message[1:] in text for message in messages)
    assert "a > 50 and b > 1 Not settled by the data" in text.replace("\u00a0", " ")


def test_a_fit_made_earlier_brings_its_warnings():
    with pytest.warns(gmcop.DataWarning):
        selection = gmcop.select(DATA.clip(lower=0), 1, ties="average")
    with pytest.warns(gmcop.DataWarning):
        text = text_of(write(selection))
    assert "Column 'a' has the value 0" in text
    assert "gmcop.report(selection, " in text


def test_a_part_that_fails_says_why_and_the_rest_stands(monkeypatch):
    def fail(*args):
        raise np.linalg.LinAlgError("the <matrix> is singular")

    monkeypatch.setattr(rays, "panel_grid", fail)
    table = DATA.copy()
    table.attrs = {"units": "metres", "notes": 3}
    text = text_of(write(table, n_components=1))
    assert "sections say why: the ray and conditional probabilities" in text
    assert "the <matrix> is singular" in text
    assert "Fit to the data." in text


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"limit": {"a": 1}}, TypeError, "'limit'"),
        ({"limits": {"c": 1}}, ValueError, "no column 'c'"),
        ({"limits": {"a": np.nan}}, ValueError, "limit of 'a'"),
        ({"limits": {"a": [1, 2], "b": [1, 2, 3]}}, ValueError, "limit of 'a'"),
        ({"limits": 80}, TypeError, "limits must"),
        ({"per_year": 0}, ValueError, "per_year"),
        ({"block": 150}, ValueError, "block is 150"),
        ({"by": "site"}, ValueError, "no column 'site'"),
    ],
)
def test_mistakes_are_refused_before_any_fitting(options, error, message, monkeypatch):
    monkeypatch.setattr("gmcop.reporting.analysis.subject.select", pytest.fail)
    with pytest.raises(error, match=message):
        write(**options)


def test_a_fit_takes_no_options_of_the_model():
    with pytest.raises(ValueError, match="ties does not apply to a fit"):
        write(gmcop.GaussianMixtureCopulaModel(DATA, 1).fit(), ties="random")


def test_a_warning_that_another_quotes_is_listed_once():
    assert writing._distinct(["A is so.", "B too. A is so.", "C.", "C."]) == [
        "B too. A is so.",
        "C.",
    ]


def test_trends_are_the_first_thing_said_and_short_memory_is_not():
    steps = normal(0.0, 500) + 0.3
    with warnings.catch_warnings(action="ignore", category=gmcop.GmcopWarning):
        walks = text_of(write(steps.cumsum(), n_components=1))
    assert "Findings Doubts about the data. The level of 'a', 'b' shifts" in walks
    assert "allow for this only in part" in walks
    assert not subject_of(steps.rolling(5).mean().dropna()).drift


def test_gaps_that_follow_the_values_open_the_findings():
    table = DATA.assign(b=DATA.b.where(DATA.a < 0.3))
    with pytest.warns(gmcop.GmcopWarning):
        text = text_of(write(table, n_components=1))
    assert "Doubts about the data. Column 'b' tends to be missing when 'a' is high" in text


def test_a_saved_risk_model_is_refused():
    gmcop.RiskModel(DATA).to_json("risk.json")
    with pytest.raises(ValueError, match="is a saved risk model"):
        write("risk.json")
