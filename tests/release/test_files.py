"""What the release saved still opens. `saving.py` shows how each file was made."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import gmcop
from gmcop.cli import main
from gmcop.reporting import Document, check_target
from tests.release import saving
from tests.reporting.analysis.support import text_of
from tests.reporting.test_demonstration import needs_quarto

pytestmark = pytest.mark.usefixtures("coarse_grids")
FILES = Path(__file__).parent / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text())


def check_answers(fit, name):
    found = saving.answers(fit)
    for part, expected in EXPECTED[name].items():
        assert found[part] == pytest.approx(expected, rel=1e-4 if part == "bse" else 1e-8)


@pytest.mark.filterwarnings("ignore:In a flat direction:gmcop.FitWarning")
@pytest.mark.parametrize("name", ["weighted", "uniform"])
def test_a_saved_fit_gives_the_same_answers(name):
    check_answers(gmcop.read_json(FILES / f"{name}.json"), name)


@pytest.mark.parametrize("name", ["weighted", "uniform"])
def test_an_export_to_r_gives_the_same_copula(name):
    copula = gmcop.rbridge.read_rds(FILES / f"{name}.rds")
    assert copula.names[:2] == ("rain", "tide")
    assert copula.chi(0.9, columns=[0, 1]) == pytest.approx(EXPECTED[name]["chi"], rel=1e-8)


@pytest.fixture
def project(tmp_path):
    with tarfile.open(FILES / "project.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # new in Python 3.11.4
        archive.extractall(tmp_path / "project")
    return tmp_path / "project"


def test_a_kept_project_gives_its_fit_and_can_be_replaced_unless_edited(project, tmp_path):
    fit = gmcop.read_json(project / "fit.json")
    check_answers(fit, "project")
    source, options = project / "report.qmd", {"engine": "builtin", "keep_source": project}
    kept = source.read_bytes()
    source.write_bytes(kept + b"An afterthought.")
    with pytest.raises(FileExistsError, match="was edited"):
        gmcop.report(fit, tmp_path / "r.html", **options)
    source.write_bytes(kept)
    gmcop.report(fit, tmp_path / "r.html", title="Second edition", **options)
    assert "Second edition" in source.read_text(encoding="utf-8")


def test_a_kept_project_renders_without_quarto(project, tmp_path):
    target = check_target(tmp_path / "r.pdf", engine="builtin", template=project / "report.qmd")
    pages = pytest.importorskip("pypdf").PdfReader(Document("report.qmd").render(target)).pages
    assert "150 rows of rain and tide" in pages[0].extract_text()


@needs_quarto
def test_a_kept_project_renders_with_quarto(project):
    quarto = shutil.which("quarto", path=sysconfig.get_path("scripts")) or "quarto"
    subprocess.run([quarto, "render"], cwd=project, check=True, capture_output=True)
    assert "150 rows of rain and tide" in text_of(project / "report.html")
    assert (project / "report.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("template", "phrases"),
    [
        ("analysis.qmd", ["Does the model fit?", "a single Gaussian copula", "The seed is 0"]),
        ("custom.qmd", ["harbour board", "12.5%, or 0.125", "0.312 (0.250 to 0.371): see Table"]),
    ],
)
def test_a_template_is_still_filled_in(project, tmp_path, template, phrases):
    options = {"template": FILES / template, "engine": "builtin"}
    text = text_of(gmcop.report(project / "fit.json", tmp_path / "r.html", **options))
    assert [phrase for phrase in [*phrases, "rain and tide"] if phrase not in text] == []
    assert "Not computed" not in text


def copied(name, folder):
    return shutil.copyfile(FILES / name, folder / name)


def records(path):
    return path.read_text().splitlines()[1:]


def same_rows(found, expected):
    columns = ["generator", "n", "replicate", "model", "quantity", "r", "estimate"]
    found, expected = (
        table[columns].sort_values(columns[:-1], ignore_index=True) for table in (found, expected)
    )
    pd.testing.assert_frame_equal(found, expected, rtol=1e-8)


def test_a_checkpoint_resumes(tmp_path):
    path = copied("study.checkpoint", tmp_path)
    table = saving.study(3, checkpoint=path).table
    same_rows(table.query("replicate < 2"), pd.read_csv(FILES / "study.csv"))
    assert records(path)[:4] == records(FILES / "study.checkpoint")  # even their timings
    assert len(records(path)) == 6


def other_half(data):
    return saving.first_half(data[::-1])


@pytest.mark.parametrize(
    ("last", "reason"),
    [("first_half", "written by gmcop 0.1.0.*come out differently"), ("other", "different study")],
)
def test_a_checkpoint_that_cannot_resume_gives_up_its_rows(tmp_path, last, reason):
    path = copied("study.checkpoint", tmp_path)
    models = {"k=1": 1, "k=2, exchangeable": (2, "exchangeable"), "empirical": "empirical"}
    with pytest.raises(gmcop.DataError, match=reason) as raised:
        saving.study(checkpoint=path, models=models | {last: other_half})
    rows = eval(re.search(r"gmcop\.\S+\('.*'\)", str(raised.value))[0])
    table = pd.read_csv(FILES / "study.csv")
    same_rows(rows, table.query("quantity in ['chi', 'eta', 'llf', 'aic', 'bic', 'ray']"))
    row = rows.query("model == 'k=2, exchangeable' and quantity == 'chi'").iloc[0]
    assert row["copula"].chi(0.9) == pytest.approx(row["estimate"])
    assert path.read_bytes() == (FILES / "study.checkpoint").read_bytes()


def test_the_papers_checkpoint_resumes_and_gives_up_its_rows(tmp_path, monkeypatch):
    path = copied("paper.checkpoint", tmp_path)
    rows = gmcop.studies.read_checkpoint(path).query("quantity == 'llf'")
    assert set(rows["generator"]) == {key[0] for key in saving.PAPER_KEYS}
    assert rows["estimate"].iloc[-1] == json.loads(records(path)[0])["result"]["llf"]

    # The other record has three components for 200 rows, whose best maximum the processor's
    # rounding decides, so it is rightly refused on some machines.
    header, settled, _ = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(header + settled)

    def interrupt_after_one_more(descriptor):
        if len(records(path)) > 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt_after_one_more)
    assert main(["paper", "--small", "-o", f"{tmp_path}/p.html", "--checkpoint", str(path)]) == 130
    assert records(path)[:-1] == records(FILES / "paper.checkpoint")[:1]
