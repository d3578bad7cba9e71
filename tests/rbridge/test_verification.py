from functools import cache

import numpy as np
import pytest

import gmcop
from gmcop.exceptions import RError
from gmcop.rbridge import checks, crosscheck, verification
from gmcop.rbridge.checks import CHECKS
from gmcop.rbridge.checks.base import Check, Tolerance
from tests.rbridge.support import require_r

EVERY = [pytest.param(name, check, id=check.name) for name in CHECKS for check in CHECKS[name]]


@cache
def values_of(check):
    return tuple(np.array(values, dtype=float).ravel() for values in check.compute())


def verdict(monkeypatch, package, check):
    monkeypatch.setitem(CHECKS, package, [check])
    return crosscheck(packages=[package]).table["verdict"].item()


@pytest.mark.parametrize(("package", "check"), EVERY)
def test_each_check_passes_and_fails_when_one_value_is_moved(monkeypatch, package, check):
    require_r(package)
    ours, theirs = values_of(check)
    limit, scale, _ = check.tolerance
    moved = ours.copy()
    moved[-1] += 2.5 * limit * (abs(theirs[-1]) if scale == "relative" else 1)
    assert verdict(monkeypatch, package, check._replace(compute=lambda: (ours, theirs))) == "pass"
    assert verdict(monkeypatch, package, check._replace(compute=lambda: (moved, theirs))) == "FAIL"


def test_a_fault_in_gmcop_is_caught(monkeypatch):
    require_r("evd")
    exponent = gmcop.families.AsymmetricLogisticCopula._exponent
    monkeypatch.setattr(
        gmcop.families.AsymmetricLogisticCopula, "_exponent", lambda *a: exponent(*a) * (1 + 1e-8)
    )
    result = crosscheck(packages="evd")
    assert not result.passed
    assert result.table.loc["Inverted logistic η(r), d=2", "verdict"] == "FAIL"
    assert result.table.loc["Empirical χ̄(r)", "verdict"] == "pass"


def test_standard_errors_without_the_rank_term_would_fail():
    require_r("copula")
    (check,) = (check for check in CHECKS["copula"] if "fitCopula" in check.name)
    model = gmcop.GaussianMixtureCopulaModel(checks.copula.gaussian_sample(), n_components=1)
    naive = model.fit(cov_type="hessian").bse
    assert (abs(naive / values_of(check)[1] - 1) > check.tolerance.limit).all()


def test_names_are_distinct():
    assert len({case.id for case in EVERY}) == len(EVERY)


@pytest.fixture
def only_evd(monkeypatch):
    def version(name):
        if name != "evd":
            raise RError(f"install {name}")
        return "2.3"

    monkeypatch.setattr(verification, "r_version", lambda: "4.2.2")
    monkeypatch.setattr(verification, "package_version", version)


def made_up(compute, name="Made up"):
    return Check(name, compute, Tolerance(0.1, "relative", "A reason."))


@pytest.mark.usefixtures("only_evd")
class TestVerdicts:
    @pytest.mark.parametrize(
        "values", [(np.nan, 1), (1, np.nan), (np.inf, np.inf), (1, 0), ([], []), ([1, 1], [1])]
    )
    def test_values_that_cannot_be_compared_fail(self, monkeypatch, values):
        assert verdict(monkeypatch, "evd", made_up(lambda: values)) == "FAIL"

    def test_the_worst_pair_is_shown_and_missing_packages_are_listed(self, monkeypatch):
        monkeypatch.setitem(CHECKS, "evd", [made_up(lambda: ([1.05, 102], [1, 100]))])
        result = crosscheck()
        row = result.table.loc["Made up"]
        assert list(row[["gmcop", "R", "difference", "compared"]]) == pytest.approx(
            [1.05, 1, 0.05, 2]
        )
        assert result.passed
        assert str(result).count("Not run: install ggm") == 1
        assert set(result.table.query("package != 'evd'")["verdict"]) == {"not run"}
        assert result.versions == {"gmcop": gmcop.__version__, "R": "4.2.2", "evd": "2.3"}

    def test_an_error_fails_its_check_alone(self, monkeypatch):
        pair = [made_up(lambda: 1 / 0, "Broken"), made_up(lambda: (1, 1))]
        monkeypatch.setitem(CHECKS, "evd", pair)
        result = crosscheck(packages=["EVD"])
        assert list(result.table["verdict"]) == ["FAIL", "pass"]
        assert "Broken: ZeroDivisionError" in str(result)
        assert not result

    def test_running_nothing_is_not_a_pass(self):
        assert not crosscheck(packages=["ggm"]).passed

    @pytest.mark.parametrize(("packages", "message"), [([], "empty"), (["mvnorm"], "'mvtnorm'\\?")])
    def test_unknown_packages_are_refused(self, packages, message):
        with pytest.raises(ValueError, match=message):
            crosscheck(packages=packages)
