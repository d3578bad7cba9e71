"""Code and commands written for the release still run, and mean the same."""

import copy
import json
from pathlib import Path

import pytest

import gmcop
from tests.release.surface import breaks, surface

RELEASED = json.loads((Path(__file__).parent / "surface.json").read_text(encoding="utf-8"))
# The repr of each default that has changed on purpose, as {"gmcop.select(ties)": "'auto'"} or
# {"$ gmcop fit --ties": "'auto'"}. Each needs a line in CHANGELOG.md.
NEW_DEFAULTS = {
    f"gmcop.{name}(ties)": "'auto'"
    for name in (
        "EmpiricalCopula",
        "GaussianMixtureCopulaModel",
        "select",
        "select_graphs",
        "lr_test",
        "report",
        "rbridge.compare",
    )
} | {f"gmcop.{name}(progress)": "None" for name in ("select", "rbridge.compare")}


def test_the_released_names_arguments_and_flags_are_kept():
    assert breaks(RELEASED, surface(), NEW_DEFAULTS) == []


def test_breaking_the_package_is_noticed(monkeypatch):
    def leeds(*, season="winter"):
        pass

    def chi(self, levels, *, alpha=0.1, extra):
        pass

    monkeypatch.delattr(gmcop.Copula, "kendall_tau")
    monkeypatch.setattr(gmcop.tails, "__all__", ["band", "chi", "eta"])
    monkeypatch.setattr(gmcop.datasets, "leeds", leeds)
    monkeypatch.setattr(gmcop.Bootstrap, "chi", chi)
    monkeypatch.setattr(gmcop.Selection, "summary", "text")
    assert set(breaks(RELEASED, surface(), NEW_DEFAULTS)) >= {
        "gmcop.Copula.kendall_tau is gone",
        "gmcop.tails.hill_eta is gone",
        "gmcop.datasets.leeds(season) has moved",
        "gmcop.Bootstrap.chi(r) is gone",
        "gmcop.Bootstrap.chi(alpha) defaults to 0.1, not 0.05",
        "gmcop.Bootstrap.chi(extra) is new and required",
        "gmcop.Selection.summary is not callable",
    }


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("$ gmcop report --engine", {"choices": ["auto", "builtin"]}, "lost quarto"),
        ("$ gmcop report --engine", {"takes": 0}, "takes another number of values"),
        ("$ gmcop report --engine", {"default": "'builtin'"}, "defaults to 'builtin', not None"),
        ("$ gmcop report --title", {"choices": ["a"]}, "is now limited to ['a']"),
        ("$ gmcop report --new", {"required": True}, "is now required"),
        ("gmcop.DataError", {"is": RELEASED["gmcop.GmcopError"]["is"]}, "lost ValueError"),
        ("results.flags", {"arguments": {}}, "has become a method"),
    ],
)
def test_other_breaks_are_noticed(name, change, message):
    changed = RELEASED | {name: RELEASED.get(name, {}) | change}
    assert f"{name} {message}" in breaks(RELEASED, changed, {})


def test_additions_and_listed_defaults_break_nothing():
    changed = copy.deepcopy(RELEASED) | {"gmcop.new": {}, "$ gmcop new --a": {"required": True}}
    changed["gmcop.select"]["arguments"] |= {
        "new": ["keyword only", "None"],
        "ties": ["keyword only", "'other'"],
    }
    changed["results.return_period"]["arguments"]["per_year"][1] = "None"
    assert len(breaks(RELEASED, changed, {})) == 1
    assert breaks(RELEASED, changed, {"gmcop.select(ties)": "'other'"}) == []
