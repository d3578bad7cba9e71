import pytest

from gmcop.reporting import document
from gmcop.reporting.analysis import return_curves
from tests.reporting.analysis.support import BLANK


@pytest.fixture(autouse=True)
def blank_figures(monkeypatch):
    """Skip the slow drawing and grids, which test_api.py and test_first_page.py do in full."""
    monkeypatch.setattr(document, "svg_bytes", lambda figure: BLANK)
    monkeypatch.setattr(return_curves, "_BAND_POINTS", 2)
    monkeypatch.setattr(return_curves, "_NODES", 2)
