"""The first page of a dated record's report, on paper and in a browser, against `RiskModel`."""

import io
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from pypdf import PdfReader
from scipy import signal

import gmcop
from gmcop.cli import main
from tests.reporting.test_api import ENGINES

DAYS = pd.date_range("2001-01-01", "2012-12-31", name="date")
_NOISE = np.random.default_rng(3).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], len(DAYS))
_SCORES = signal.lfilter([0.8], [1, -0.6], _NOISE, axis=0)
RECORD = pd.DataFrame(np.exp([3, 0] + [0.5, 0.3] * _SCORES).round(3), DAYS, ["flow", "<tide>"])
LIMITS = {"flow": 70, "<tide>": 2.1}


@pytest.fixture(scope="module")
def risk():
    return gmcop.RiskModel(RECORD)


@pytest.fixture(scope="module", params=ENGINES)
def page_path(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("html") / "r.html"
    return gmcop.report(RECORD, path, limits=LIMITS, n_components=1, engine=request.param)


@pytest.mark.parametrize("engine", ENGINES)
def test_page_one_answers_from_a_raw_file(engine, risk, tmp_path):
    (source := tmp_path / "gauge.csv").write_text("Alder gauge\n" + RECORD[::-1].to_csv())
    output = tmp_path / "r.pdf"
    assert main(["report", str(source), "-o", str(output), "-k", "1", "--engine", engine]) == 0
    first, *rest = (" ".join(page.extract_text().split()) for page in PdfReader(output).pages)
    assert "gauge.csv" in first
    assert "1 January 2001 to 31 December 2012: 12 years observed" in first
    levels = re.search(r"flow > ([\d.]+) and <tide> > ([\d.]+)", first).groups()
    answer = risk.return_period(dict(zip(RECORD, map(float, levels), strict=True))).iloc[0]
    stated = re.search(r"once in ([\d.]+) years \(95% interval ([\d.]+) to ([\d.]+)", first)
    assert list(map(float, stated.groups())) == pytest.approx(list(answer[:3]), rel=0.05)
    assert f"has {answer['seen']:.0f} such episodes in 12 years" in first
    assert (first.count("Figure"), "Contents" in first) == (1, False)
    assert 1 <= first.count("•") <= 5
    assert rest[0].startswith("Contents")
    body = " ".join(rest).partition("Every risk in this report")[2]
    order = ["largest|All the episodes", "Pareto", "Precision matri", "back-test", "Standard error"]
    places = [re.search(words, body).start() for words in order]
    assert places == sorted(places)
    assert "Not computed" not in body


def shown(page):
    levels = [float(box.input_value()) for box in page.locator(".explorer input").all()]
    return levels, json.loads(page.locator(".explorer output").get_attribute("data-periods"))


def test_the_reader_gets_the_models_periods(page_path, browser, risk):
    page = browser.new_page(offline=True)
    problems = []
    page.on("pageerror", problems.append)
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))
    page.goto(page_path.as_uri())

    def check():
        levels, periods = shown(page)
        with warnings.catch_warnings(action="ignore", category=gmcop.ExtrapolationWarning):
            exact = risk.return_period(dict(zip(RECORD, levels, strict=True))).iloc[0, :3].tolist()
        assert ("far beyond" in page.locator(".explorer output").inner_text()) == (exact[0] > 120)
        assert periods[0] == pytest.approx(exact[0], rel=0.1)
        is_open = "longer than this page" in page.locator(".explorer output").inner_text()
        assert is_open == (periods[2] is None) == (exact[2] > 1200)
        assert periods[1] == pytest.approx(exact[1], rel=0.25)
        assert is_open or periods[2] == pytest.approx(exact[2], rel=0.25)
        return levels

    assert check() == list(LIMITS.values())
    page.locator(".probe").focus()
    for key in ("Shift+ArrowRight", "ArrowUp", "ArrowUp"):
        page.keyboard.press(key)
    assert check() == [80, 2.12]
    for typed in (["45", "2.6"], ["100", "1.5"], ["110", "2.9"]):
        for box, text in zip(page.locator(".explorer input").all(), typed, strict=True):
            box.fill(text)
        check()
    assert "About once in" in page.locator(".explorer output").inner_text()
    page.locator(".explorer input").first.fill("9000")
    assert "covers flow only from" in page.locator(".explorer output").inner_text()
    assert not problems


def test_the_pointer_finds_the_levels_that_are_drawn_beneath_it(page_path, browser, risk):
    page = browser.new_page()
    page.goto(page_path.as_uri())
    picture = page.locator(".stage img")
    pixels = imread(io.BytesIO(picture.screenshot()))[..., :3]
    # The design event is the only orange in the axes, which the legend stands beside.
    is_orange = np.abs(pixels - [0.835, 0.369, 0]).max(axis=2) < 0.05
    rows, columns = np.nonzero(is_orange[:, : int(0.78 * pixels.shape[1])])
    picture.click(position={"x": columns.mean(), "y": rows.mean()}, force=True)
    design = risk.design_event(100)["estimate"].tolist()
    levels, periods = shown(page)
    assert levels == pytest.approx(design, rel=0.02)
    assert periods[0] == pytest.approx(100, rel=0.25)


def test_without_scripts_the_figure_stands_alone(page_path, browser):
    page = browser.new_page(java_script_enabled=False)
    page.goto(page_path.as_uri())
    assert page.locator("#fig-return-curves img").is_visible()
    assert not page.locator(".explorer").is_visible()
    assert "About once in" in page.locator(".answer").inner_text()
