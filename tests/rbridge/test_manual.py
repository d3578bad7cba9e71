"""The examples in docs/r.md."""

import re
import sys

import pytest

import gmcop
from tests.rbridge.support import ROOT, require_r, run_rscript


def examples(language):
    text = (ROOT / "docs" / "r.md").read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, flags=re.DOTALL | re.MULTILINE)


def test_the_python_examples_run(monkeypatch, tmp_path, capsys):
    from matplotlib import pyplot

    require_r("evd")
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    for code in examples("python"):
        exec(code, {})
    assert len(pyplot.gcf().axes) == 2
    pyplot.close()
    assert "'PM10']: 2 components" in capsys.readouterr().out


def test_r_calls_gmcop_through_reticulate(tmp_path):
    require_r("reticulate")
    (code,) = examples("r")
    report = 'write.csv(returns, "returns.csv"); cat(sprintf("%.17g", c(loglik, chi)), "\\n")'
    done = run_rscript(code + report, tmp_path, RETICULATE_PYTHON=sys.executable)
    assert done.returncode == 0, done.stderr

    returns = gmcop.read_table(tmp_path / "returns.csv", columns=["DAX", "FTSE"])
    fit = gmcop.GaussianMixtureCopulaModel(returns, n_components=2).fit()
    from_r = [float(word) for word in done.stdout.splitlines()[-1].split()]
    assert from_r == pytest.approx([fit.llf, *fit.copula.chi([0.9, 0.99])], rel=1e-4)
    assert gmcop.rbridge.read_rds(tmp_path / "returns.rds").names == ("DAX", "FTSE")
