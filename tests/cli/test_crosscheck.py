import html
import os
import re
import sys

import pytest

from gmcop.cli import main
from gmcop.exceptions import RError
from gmcop.rbridge import verification
from gmcop.rbridge.checks import CHECKS
from gmcop.rbridge.checks.base import Check, Tolerance
from tests.rbridge.support import require_r, run

TOLERANCE = Tolerance(0.01, "absolute", "The grounds.")


def text_of(page):
    body = re.sub(r"<style.*?</style>|<[^>]+>", "", page.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(body).split())


def report(path, *arguments):
    return main(["crosscheck", *arguments, "--engine", "builtin", "-o", str(path)])


@pytest.fixture
def faulty(monkeypatch):
    """Made-up checks against an R that has only evd."""

    def version(name):
        if name != "evd":
            raise RError(f"install <b>{name}</b>")
        return "2.3"

    def broken():
        raise RError("@fig-1 $x$ a|b")

    monkeypatch.setattr(verification, "r_version", lambda: "4.2.2")
    monkeypatch.setattr(verification, "package_version", version)
    computations = {"Good": lambda: (1, 1), "Off": lambda: (1.5, 1), "Broken": broken}
    monkeypatch.setitem(CHECKS, "evd", [Check(*item, TOLERANCE) for item in computations.items()])


def test_real_checks_print_a_table_and_write_a_report(tmp_path, capsys):
    require_r("evd", "ggm")
    page = tmp_path / "check.html"
    assert report(page, "--packages", "evd, ggm") == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split() == ["check", "gmcop", "R", "difference", "tolerance", "verdict"]
    checks = [*CHECKS["evd"], *CHECKS["ggm"]]
    assert sum(line.endswith("  pass") for line in lines) == len(checks)
    text = text_of(page)
    assert f"agrees with R in all {len(checks)} checks." in text
    assert all(check.name in text for check in checks)


@pytest.mark.usefixtures("faulty")
def test_failures_set_the_status_and_lead_the_report(tmp_path, capsys):
    page = tmp_path / "check.html"
    assert report(page, "--packages", "evd,ggm") == 1
    assert re.search(r"Off +1.5 +1 +5.0e-01 +1e-02 abs +FAIL", capsys.readouterr().out)
    text = text_of(page)
    assert "2 of 6 checks failed" in text
    assert "agrees" not in text
    for verbatim in ("@fig-1 $x$ a|b", "install <b>ggm</b>", "The grounds."):
        assert verbatim in text


@pytest.mark.usefixtures("faulty")
def test_a_report_of_nothing_says_so(tmp_path):
    from pypdf import PdfReader

    assert report(tmp_path / "check.pdf", "--packages", "ggm") == 1
    assert "No check could run" in PdfReader(tmp_path / "check.pdf").pages[0].extract_text()


@pytest.mark.parametrize("arguments", [["-o", "check.txt"], ["--packages", "evdd"]])
def test_bad_arguments_stop_it_before_any_check(arguments, capsys):
    assert main(["crosscheck", *arguments]) != 0
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)


@pytest.mark.skipif(os.name == "nt", reason="Windows also finds R through its registry")
def test_without_r_every_check_is_listed_with_one_remedy(tmp_path):
    code = "from gmcop.cli import main; raise SystemExit(main(['crosscheck']))"
    done = run([sys.executable, "-c", code], PATH=tmp_path, R_HOME=None)
    assert (done.returncode, done.stderr) == (1, "")
    assert done.stdout.count("  not run\n") == sum(map(len, CHECKS.values()))
    assert done.stdout.count("R was not found; install R") == 1
