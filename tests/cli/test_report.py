"""The report command."""

import html
import re
import shlex
from pathlib import Path

import pytest

from gmcop.cli import main
from tests.reporting.analysis.conftest import blank_figures  # noqa: F401
from tests.reporting.analysis.support import normal, text_of

REPORT = Path("r.html")
WRITE = ["-o", "r.html", "--engine", "builtin"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = normal(0.6, 300).round(3).set_axis(["Flow, up", "Rain"], axis=1)
    table.assign(Site=["north", "south"] * 150).to_csv("it's $here.tsv", sep="\t", index=False)


def test_the_printed_command_repeats_the_report(capsys):
    options = ["--sep", "\t", "--limits", "flow, up=1,rain=1", "--seed", "7", "--ties", "random"]
    assert main(["report", "it's $here.tsv", "-k", "1", "--title", "A  <b>", *options, *WRITE]) == 0
    assert capsys.readouterr().out.strip() == str(REPORT.resolve())
    text, first = text_of(REPORT), REPORT.read_text(encoding="utf-8")
    assert "“Flow, up” > 1 and Rain > 1" in text
    assert "'Site'" in text[text.rindex("Reading the file") :]
    listing = re.search(r'class="listing">(.*?)</div>', first, re.DOTALL)[1]
    lines = html.unescape(re.sub("<[^>]*>", "", listing)).strip().splitlines()
    assert max(map(len, lines)) <= 80
    program, *words = shlex.split("\n".join(lines).replace("\\\n", ""))
    REPORT.unlink()
    assert (program, main(words)) == ("gmcop", 0)
    assert REPORT.read_text(encoding="utf-8") == first


def test_the_kept_fit_gives_the_same_findings():
    def findings():
        return re.search(r"A chance of .*?Every risk in this report", text_of(REPORT))[0]

    assert main(["report", "it's $here.tsv", "-k", "1", "--keep-source", "kept", *WRITE]) == 0
    from_data = findings()
    assert main(["report", "kept/fit.json", *WRITE]) == 0
    assert findings() == from_data


def test_groups_are_compared_and_warnings_speak_of_flags(capsys):
    normal(0.6, 400).clip(lower=0).assign(Year=[2020, 2021] * 200).to_csv("d.csv", index=False)
    assert main(["report", "d.csv", "--by", "year", "-k", "1", "--ties=max", *WRITE]) == 0
    text, errors = text_of(REPORT), capsys.readouterr().err
    assert "Joint extremes in d.csv, by Year" in text
    assert "In group 'Year 2021': column 'a' has the value 0" in text
    assert "--ties auto" in text
    assert "warning: in group 'Year 2021'" in errors


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--limits", "snow=1", *WRITE], "no column 'snow'"),
        (["--limits", "Rain=1,Rain=2", *WRITE], "names a column twice"),
        (["--min-shape", "1", *WRITE], "--min-shape must lie between"),
        (["-o", "r.docx"], "must end in .html or .pdf"),
    ],
)
def test_an_error_is_one_line_and_leaves_no_file(words, message, capsys):
    assert main(["report", "it's $here.tsv", *words]) == 1
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not REPORT.exists()


def test_a_likely_code_for_missing_values_opens_the_findings():
    table = normal(0.6, 200).round(3)
    table.loc[::20] = -999
    table.to_csv("d.csv", index=False)
    assert main(["report", "d.csv", "-k", "1", *WRITE]) == 0
    opening = re.search(r"Findings (Doubts about the data.*?) Model\. ", text_of(REPORT))[1]
    assert "Column 'a' has -999 in 10 rows" in opening
    assert "declare it with --na=-999." in opening
