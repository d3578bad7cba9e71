import pytest

import gmcop
from tests.cli.commands import LEEDS


@pytest.fixture(scope="module")
def leeds_fit():
    return gmcop.GaussianMixtureCopulaModel(LEEDS, 2).fit()


@pytest.fixture
def leeds_files(leeds_fit, tmp_path, monkeypatch):
    """Work in a folder that holds data.csv and its fit, saved.json."""
    monkeypatch.chdir(tmp_path)
    LEEDS.to_csv("data.csv", index=False)
    leeds_fit.to_json("saved.json")


@pytest.fixture
def no_fitting(monkeypatch):
    def refuse(*args, **options):
        pytest.fail("the work began")

    monkeypatch.setattr(gmcop, "select", refuse)
    monkeypatch.setattr(gmcop, "RiskModel", refuse)
