"""Options by which CI makes sure that each test runs somewhere, and that none runs twice."""

import re
from pathlib import Path

import pytest

# R packages that neither Debian nor conda-forge has.
UNAVAILABLE = re.compile(r'install\.packages\("(GMCM|texmex)"\)')


def pytest_addoption(parser):
    add = parser.getgroup("skips").addoption
    add("--save-skipped", type=Path, metavar="FILE", help="list the skipped tests in FILE")
    add("--only", type=Path, metavar="FILE", help="run only the tests that FILE lists")
    add("--no-skips", action="store_true", help="fail a test that skips, except for GMCM or texmex")


def pytest_collection_modifyitems(config, items):
    if path := config.getoption("only"):
        listed = set(path.read_text(encoding="utf-8").splitlines())
        # A file that skips as it is imported is listed as a whole.
        items[:] = [item for item in items if listed & {item.nodeid, item.nodeid.split("::")[0]}]


def pytest_terminal_summary(terminalreporter, config):
    if path := config.getoption("save_skipped"):
        skipped = terminalreporter.stats.get("skipped", [])
        path.write_text("".join(f"{report.nodeid}\n" for report in skipped), encoding="utf-8")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return refuse_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return refuse_skip((yield), collector.config)


def refuse_skip(report, config):
    if config.getoption("no_skips") and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[-1]
        if not UNAVAILABLE.search(reason):
            report.outcome, report.longrepr = "failed", f"--no-skips forbids this. {reason}"
    return report
