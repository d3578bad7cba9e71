"""The whole report, with its figures, under each engine."""

import shutil
import subprocess

import pandas as pd
import pytest

import gmcop
from tests.reporting.analysis.support import text_of
from tests.reporting.test_demonstration import Page, needs_quarto, squeezed

NAMES = ["<b>$x$", "a|b @fig-1", "#let {{< meta title >}}", "=1+1", "µg/m³ Ω"]
pytestmark = pytest.mark.usefixtures("coarse_grids")
ENGINES = ["builtin", pytest.param("quarto", marks=needs_quarto)]


@pytest.fixture(scope="module")
def selection():
    return gmcop.select(gmcop.datasets.leeds("winter").set_axis(NAMES, axis=1), [1, 2])


@pytest.mark.parametrize("engine", ENGINES)
def test_the_html_report_is_whole(selection, engine, tmp_path):
    kept = tmp_path / "kept"
    path = gmcop.report(selection, tmp_path / "r.html", engine=engine, keep_source=kept)
    page, text = Page(path), text_of(path)
    assert "a mixture of 2 Gaussian components" in text
    assert "Not computed" not in text
    assert all(name in text for name in NAMES)
    assert not any(tag == "b" for tag, _ in page.elements)
    images = [attrs for tag, attrs in page.elements if tag == "img"]
    assert len(images) == 16
    assert all(len(image["alt"]) > 30 for image in images)
    assert all(link.startswith(("data:", "#")) for link in page.values("src", "href"))

    assert gmcop.read_json(kept / "fit.json").llf == pytest.approx(selection.best.llf)
    assert "'=1+1" in set(pd.read_csv(kept / "tables/data.csv")["Variable"])
    table = pd.read_csv(kept / "tables/pairs.csv", index_col=0)[["estimate", "lower", "upper"]]
    recommended = selection.chi(0.95, columns=[0, 1]).iloc[0]
    assert table.loc[f"{NAMES[0]} and {NAMES[1]}"].tolist() == pytest.approx(recommended.tolist())


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
@pytest.mark.parametrize("engine", ENGINES)
def test_the_pdf_comparison_keeps_names_and_labels(engine, tmp_path):
    seasons = {"_$w$": "winter", "#s<b>": "summer"}
    parts = (gmcop.datasets.leeds(s)[["NO", "PM10"]].assign(g=g) for g, s in seasons.items())
    table = pd.concat(parts).set_axis([*NAMES[:2], "@g"], axis=1)
    path = gmcop.report(table, tmp_path / "r.pdf", by="@g", n_components=1, engine=engine)
    words = subprocess.run(["pdftotext", path, "-"], capture_output=True, encoding="utf-8").stdout
    assert all(squeezed(name) in squeezed(words) for name in [*NAMES[:2], *seasons, "by @g"])
    assert "Not computed" not in words
