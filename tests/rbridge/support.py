"""Skipping tests that need R, and running R or Python in a fresh process."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gmcop.exceptions import RError
from gmcop.rbridge._session import Script, package_version, r_version

ROOT = Path(__file__).parents[2]


def require_r(*packages):
    """Skip without R, rpy2 or a package."""
    # GMCM's absence is excused, so it must not hide another's.
    for package in (None, *sorted(packages, key="GMCM".__eq__)):
        try:
            r_version() if package is None else package_version(package)
        except RError as error:
            pytest.skip(str(error))


def run(command, *, cwd=ROOT, **variables):
    """Run a command; a variable that is None is unset."""
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    merged = os.environ | {"PYTHONPATH": path, "PYTHONUTF8": "1"} | variables
    env = {name: str(value) for name, value in merged.items() if value is not None}
    return subprocess.run(
        command, cwd=cwd, env=env, capture_output=True, encoding="utf-8", timeout=300
    )


def run_python(code, **options):
    return run([sys.executable, "-c", code], **options)


def run_rscript(code, folder, **variables):
    script = folder / "script.R"
    script.write_text(code, encoding="utf-8")
    rscript = shutil.which("Rscript") or Path(os.environ["R_HOME"], "bin", "Rscript")
    return run([rscript, script], cwd=folder, **variables)


def in_r(body, *arguments, rng=0):
    """Call an R function, given as source."""
    return Script(f"f <- {body}").call("f", *arguments, rng=rng)
