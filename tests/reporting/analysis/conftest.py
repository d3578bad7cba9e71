import pytest

from gmcop.reporting import document
from tests.reporting.analysis.support import BLANK


@pytest.fixture(autouse=True)
def blank_figures(monkeypatch, coarse_grids):
    """Skip the slow drawing, which test_api.py does in full."""
    monkeypatch.setattr(document, "svg_bytes", lambda figure: BLANK)
