"""The two ways from a project folder to a finished file: Quarto, and pandoc with Typst."""

import errno
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from gmcop._files import NO_ROOM
from gmcop._signals import unwinding_before_termination
from gmcop.exceptions import RenderError
from gmcop.reporting.source import SOURCE, STYLE

# Earlier ones carry a Typst that cannot read the style sheets.
OLDEST_QUARTO_FOR_PDF = (1, 7)

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# Both programs only warn of these, and leave a hole in the report.
_HOLE = re.compile(r"^.*(?:Unable to resolve crossref|Could not fetch resource).*$", re.MULTILINE)
_VERSION = re.compile(r"^(\d+)\.(\d+)\.\d+\s*$", re.MULTILINE)
_ANSWER_SECONDS = 60
_PAGE_BREAK = re.compile(r"\{\{<\s*pagebreak\s*>\}\}")
_NEEDS_QUARTO = re.compile(r"\{\{<.*?>\}\}|```+ *\{[A-Za-z][^}\n]*\}")


def find_quarto() -> str | None:
    """Return Quarto's path, from this Python environment or else from PATH."""
    return shutil.which("quarto", path=sysconfig.get_path("scripts")) or shutil.which("quarto")


def probe_quarto(path: str, file_format: str) -> tuple[int, int]:
    """Return Quarto's major and minor version, or raise a RenderError if it cannot run."""
    log = _run("it", [path, "--version"], None, timeout=_ANSWER_SECONDS)
    if not (found := _VERSION.search(log)):
        raise RenderError(f"it printed no version:\n{log}" if log else "it printed no version")
    version = int(found[1]), int(found[2])
    # The launcher prints the version from a file, without starting any of Quarto's programs.
    needs_typst = file_format == "pdf" and version >= OLDEST_QUARTO_FOR_PDF
    for tool in ("pandoc", "typst") if needs_typst else ("pandoc",):
        _run(f"its {tool}", [path, tool, "--version"], None, timeout=_ANSWER_SECONDS)
    return version


def render_quarto(folder: Path, file_format: str) -> Path:
    """Render the project with Quarto and return the file that it made."""
    writer = "typst" if file_format == "pdf" else "html"
    result = (folder / SOURCE).with_suffix(f".{file_format}")
    command = [find_quarto() or "quarto", "render", SOURCE, "--to", writer]
    try:
        log = _run("Quarto", command, folder, {"QUARTO_PYTHON": sys.executable, **os.environ})
        if not result.is_file():
            raise RenderError(f"Quarto did not write {result.name}:\n{log}")
    except RenderError as error:
        raise RenderError(f"{error}\nThe engine 'builtin' renders without Quarto.") from None
    return result


def render_builtin(folder: Path, file_format: str) -> Path:
    """Render the project with pandoc, and Typst for PDF, and return the file that they made."""
    source = (folder / SOURCE).read_text(encoding="utf-8")
    source = _PAGE_BREAK.sub("\n::: {.page-break}\n:::\n", source)
    if found := _NEEDS_QUARTO.search(source):
        raise RenderError(f"the template uses {found[0]}, which needs Quarto; install it")
    (folder / "report.md").write_text(source, encoding="utf-8")

    suffix = "typ" if file_format == "pdf" else "html"
    command = [
        _find_pandoc(),
        "report.md",
        f"--output=report.{suffix}",
        f"--template={STYLE}/page.{suffix}",
        f"--lua-filter={STYLE}/layout.lua",
        f"--lua-filter={STYLE}/crossref.lua",
        "--wrap=none",
        "--toc",
    ]
    if file_format == "html":
        command += ["--embed-resources", "--mathml", f"--css={STYLE}/report.css"]
    _run("pandoc", command, folder)
    result = folder / f"report.{suffix}"
    return _compile_typst(result) if file_format == "pdf" else result


def _find_pandoc() -> str:
    # pypandoc's own search starts every pandoc that it can find, and logs those that it cannot.
    spec = find_spec("pypandoc")
    bundled = (
        spec and spec.origin and shutil.which("pandoc", path=Path(spec.origin).parent / "files")
    )
    if not bundled:
        raise RenderError("pandoc is missing; install it with: pip install pypandoc-binary")
    return bundled


def _compile_typst(source: Path) -> Path:
    import typst

    result = source.with_suffix(".pdf")
    try:
        # Typst would report a failed write without its error number.
        result.write_bytes(typst.compile(str(source), root=str(source.parent)))
    except typst.TypstError as error:
        raise RenderError(f"Typst failed: {error.message}\n{error.diagnostic}".strip()) from None
    return result


def _run(
    name: str,
    command: list[str],
    folder: Path | None,
    env: dict[str, str] | None = None,
    timeout: float | None = None,
) -> str:
    # A killed Quarto leaves its temporary files, so it is given a folder that can be removed.
    with unwinding_before_termination(), tempfile.TemporaryDirectory(prefix="gmcop-") as scratch:
        try:
            status, output = _finish(
                command, folder, {**(env or os.environ), "TMPDIR": scratch}, timeout
            )
        except OSError as error:
            raise RenderError(f"{name} could not be started: {error}") from error
        except subprocess.TimeoutExpired:
            raise RenderError(f"{name} did not answer within {timeout} seconds") from None
    log = _COLOUR.sub("", output.decode(errors="replace")).strip()
    if status != 0:
        if folder is not None:
            _check_room(status, log)
        raise RenderError(f"{name} failed with exit status {status}:\n{log}")
    if holes := _HOLE.findall(log):
        raise RenderError(f"{name} left part of the report out:\n" + "\n".join(holes))
    return log


def _finish(
    command: list[str], folder: Path | None, env: dict[str, str], timeout: float | None
) -> tuple[int, bytes]:
    """Return a program's status and output. An interruption ends all that it has started."""
    with subprocess.Popen(
        command,
        cwd=folder,
        env=env,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
    ) as process:
        try:
            output, _ = process.communicate(timeout=timeout)
        except BaseException:
            if os.name == "posix":
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
            raise
    return process.returncode, output


def _check_room(status: int, log: str) -> None:
    """Raise the system's own error for a program that failed for lack of space."""
    if os.name == "posix" and status in (-signal.SIGXFSZ, 128 + signal.SIGXFSZ):
        raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
    for number in NO_ROOM:
        if os.strerror(number) in log:
            raise OSError(number, os.strerror(number))
