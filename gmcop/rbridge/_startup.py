"""Starting the embedded R, or saying what to install."""

import os
import re
import subprocess
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from gmcop.exceptions import RError

_IN_DEBIAN = ("evd", "ggm", "mvtnorm", "reticulate")
_OLD_RPY2 = "pip install 'rpy2==3.5.17'"
_INSTALL_R = (
    "install R (on Debian or Ubuntu: apt install r-base-dev), and put it on PATH or set R_HOME"
)


def package_remedy(package: str) -> str:
    """Say how to install an R package."""
    debian = f", or apt install r-cran-{package}" if package in _IN_DEBIAN else ""
    return f'run install.packages("{package}") in R{debian}'


def start() -> Any:
    """Return rpy2's low-level interface, with R running. The caller serialises calls."""
    outcome = _start_once()
    if isinstance(outcome, str):
        raise RError(outcome)
    return outcome


@cache
def _start_once() -> Any:
    """Return the interface or the reason for failure: a half-imported rpy2 cannot be retried."""
    # R ends the whole process if it starts in a folder that is not its home.
    home = os.environ.get("R_HOME")
    if home and not (Path(home) / "library" / "base").is_dir():
        return f"R_HOME is {home!r}, where there is no R; unset it, or set it to `R RHOME`'s answer"
    if not home and os.name != "nt" and _r_version() is None:
        return diagnose(None, _rpy2_version(), "")
    try:
        with warnings.catch_warnings(), _library_path_kept():
            # rpy2 warns of starting off the main thread, and of variables that R sets.
            warnings.simplefilter("ignore")
            return _embed()
    except Exception as error:  # a mismatch shows as ImportError, OSError or cffi's own error
        return diagnose(_r_version(), _rpy2_version(), str(error))


@contextmanager
def _library_path_kept() -> Iterator[None]:
    """Undo rpy2's change to the path, which can make worker processes load another libpython."""
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        if before is None:
            os.environ.pop("LD_LIBRARY_PATH", None)
        else:
            os.environ["LD_LIBRARY_PATH"] = before


def _embed() -> Any:
    from rpy2 import rinterface
    from rpy2.rinterface_lib import embedded

    if embedded.isinitialized():
        return rinterface
    if embedded.is_r_externally_initialized():  # as under reticulate
        rinterface.initr()
        return rinterface
    # A workspace that happens to lie in the current folder must not be loaded.
    options: Any = (*embedded.get_initoptions(), "--no-restore")  # rpy2 types it as a 1-tuple
    embedded.set_initoptions(options)
    # Before rpy2 3.6, only initr_simple removes R's temporary folder at exit.
    getattr(rinterface, "initr_simple", rinterface.initr)()
    return rinterface


def diagnose(r: tuple[int, ...] | None, rpy2: tuple[int, ...] | None, error: str) -> str:
    """Explain a failure to start, from the versions of R and rpy2 that are installed."""
    if r is None:
        return f"R was not found; {_INSTALL_R}" + ("" if rpy2 else ", then pip install 'gmcop[r]'")
    is_old = r < (4, 5)
    if rpy2 is None:
        remedy = f"{_OLD_RPY2}, which suits R {_dotted(r)}" if is_old else "pip install 'gmcop[r]'"
        return f"rpy2 is not installed; {remedy}"
    pair = f"rpy2 {_dotted(rpy2)} cannot start R {_dotted(r)} ({' '.join(error.split())})"
    if is_old and rpy2 >= (3, 6):
        return f"{pair}; {_OLD_RPY2}, or upgrade R to 4.5 or later"
    suitable = "rpy2==3.5.17" if is_old else "rpy2>=3.6"
    return f"{pair}; build it for this R: pip install --force-reinstall --no-cache-dir '{suitable}'"


def _r_version() -> tuple[int, ...] | None:
    home = os.environ.get("R_HOME")
    command = [str(Path(home) / "bin" / "R") if home else "R", "--version"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return None
    text = done.stdout + done.stderr
    # A development build of R gives a date in place of a version.
    return _numbers(text) or ((4, 5) if done.returncode == 0 else None)


def _rpy2_version() -> tuple[int, ...] | None:
    try:
        return _numbers(metadata.version("rpy2"))
    except metadata.PackageNotFoundError:
        return None


def _numbers(text: str) -> tuple[int, ...] | None:
    found = re.search(r"\d+\.\d+\.\d+", text)
    return tuple(map(int, found[0].split("."))) if found else None


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
