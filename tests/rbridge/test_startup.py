import os
import sys

import pytest

from gmcop.rbridge import _startup
from tests.rbridge import support
from tests.rbridge.support import run_python

attempt = _startup._start_once.__wrapped__


@pytest.mark.parametrize(
    ("r", "rpy2", "expected"),
    [
        (None, None, ["R was not found", "apt install r-base-dev", "gmcop[r]"]),
        (None, (3, 6, 1), ["R was not found", "R_HOME"]),
        ((4, 2, 2), None, ["rpy2 is not installed", "rpy2==3.5.17"]),
        ((4, 5, 0), None, ["rpy2 is not installed", "gmcop[r]"]),
        ((4, 2, 2), (3, 6, 9), ["rpy2 3.6.9", "R 4.2.2", "the cause", "rpy2==3.5.17", "R to 4.5"]),
        ((4, 2, 2), (3, 5, 17), ["the cause", "--force-reinstall", "rpy2==3.5.17"]),
        ((4, 6, 0), (3, 5, 17), ["the cause", "--force-reinstall", "rpy2>=3.6"]),
    ],
)
def test_each_failure_has_its_remedy(r, rpy2, expected):
    message = _startup.diagnose(r, rpy2, "the\ncause")
    assert [part for part in expected if part not in message] == []


def test_an_rpy2_that_cannot_load_is_explained(monkeypatch):
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setitem(sys.modules, "rpy2", None)
    monkeypatch.setattr(_startup, "_r_version", lambda: (4, 2, 2))
    monkeypatch.setattr(_startup, "_rpy2_version", lambda: (3, 6, 9))
    assert "pip install 'rpy2==3.5.17'" in attempt()


def test_a_wrong_r_home_is_refused_before_r_can_end_the_process(monkeypatch, tmp_path):
    monkeypatch.setenv("R_HOME", str(tmp_path))
    assert "where there is no R" in attempt()


def test_debians_package_is_offered_only_where_there_is_one():
    assert "apt install r-cran-evd" in _startup.package_remedy("evd")
    assert "apt" not in _startup.package_remedy("copula")


@pytest.mark.skipif(os.name == "nt", reason="Windows also finds R through its registry")
def test_without_r_files_work_and_the_rest_says_what_to_install(tmp_path):
    done = run_python(
        """
import sys, gmcop
from gmcop import rbridge
truth = rbridge.RCopula("logistic", 0.5)
rbridge.to_rds(gmcop.families.paper_case("I"), "theta.rds")
print(rbridge.read_rds("theta.rds").n_components, {"rpy2", "matplotlib"} & set(sys.modules))
truth.rvs(1)
""",
        cwd=tmp_path,
        PATH=tmp_path,
        R_HOME=None,
    )
    assert done.stdout == "2 set()\n"
    assert "RError: R was not found; install R" in done.stderr


@pytest.mark.parametrize("path", [None, "/no/such/folder"])
def test_starting_r_leaves_the_library_path_for_later_workers(path):
    support.require_r()
    code = (
        "import os; from gmcop.rbridge._session import r_version\n"
        "r_version(); print(os.environ.get('LD_LIBRARY_PATH'))"
    )
    path = os.environ.get("LD_LIBRARY_PATH", path)  # this Python may need its own
    assert run_python(code, LD_LIBRARY_PATH=path).stdout == f"{path}\n"
