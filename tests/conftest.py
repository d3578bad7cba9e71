import signal

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["pytester", "tests.skips"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def ctrl_c():
    """Make Ctrl-C work even in a background job, which starts with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def coarse_grids(monkeypatch):
    """Spare a report most of its intervals, which test_first_page.py computes in full."""
    monkeypatch.setattr("gmcop.reporting.analysis.return_curves._BAND_POINTS", 2)
    monkeypatch.setattr("gmcop.reporting.analysis.return_curves._NODES", 2)
