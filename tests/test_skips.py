import pytest

from gmcop.rbridge._startup import package_remedy
from tests.rbridge.support import ROOT

TESTS = f"""
import pytest

def test_runs():
    pass

@pytest.mark.skip(reason="no Quarto")
def test_marked():
    pass

@pytest.mark.parametrize("reason", {[package_remedy(name) for name in ("copula", "GMCM")]})
def test_r(reason):
    pytest.skip(reason)
"""


@pytest.mark.parametrize("workers", [0, 1])
def test_what_skipped_runs_again_and_may_not_skip(pytester, workers):
    pytester.makeconftest((ROOT / "tests" / "skips.py").read_text(encoding="utf-8"))
    pytester.makepyfile(test_a=TESTS, test_b="import pytest; pytest.importorskip('absent')")
    common = [f"--numprocesses={workers}", "--continue-on-collection-errors"]
    first = pytester.runpytest_subprocess(*common, "--save-skipped=skipped")
    first.assert_outcomes(passed=1, skipped=4)

    pytester.makepyfile(
        test_b="def test_now_runs(): pass", test_c="import pytest; pytest.importorskip('absent')"
    )
    second = pytester.runpytest_subprocess(*common, "--only=skipped", "--no-skips")
    second.assert_outcomes(passed=1, skipped=1, failed=1, errors=2)
