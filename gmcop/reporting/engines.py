"""The two ways from a project folder to a finished file: Quarto, and pandoc with Typst."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from gmcop.exceptions import RenderError
from gmcop.reporting.source import SOURCE, STYLE

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# Both programs only warn of these, and leave a hole in the report.
_HOLE = re.compile(r"^.*(?:Unable to resolve crossref|Could not fetch resource).*$", re.MULTILINE)
_VERSION = re.compile(r"^(\d+)\.(\d+)\.\d+\s*$", re.MULTILINE)
_PAGE_BREAK = re.compile(r"\{\{<\s*pagebreak\s*>\}\}")
_NEEDS_QUARTO = re.compile(r"\{\{<.*?>\}\}|```+ *\{[A-Za-z][^}\n]*\}")


def find_quarto() -> str | None:
    """Return Quarto's path, from this Python environment or else from PATH."""
    return shutil.which("quarto", path=sysconfig.get_path("scripts")) or shutil.which("quarto")


def quarto_version(path: str) -> tuple[int, int] | None:
    """Return Quarto's major and minor version, or None if it does not say."""
    try:
        found = _VERSION.search(_run("Quarto", [path, "--version"], None))
    except RenderError:
        # The render will show what is wrong with it.
        return None
    return (int(found[1]), int(found[2])) if found else None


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
        typst.compile(str(source), output=str(result), root=str(source.parent))
    except typst.TypstError as error:
        raise RenderError(f"Typst failed: {error.message}\n{error.diagnostic}".strip()) from None
    return result


def _run(
    name: str, command: list[str], folder: Path | None, env: dict[str, str] | None = None
) -> str:
    try:
        finished = subprocess.run(
            command,
            cwd=folder,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            check=False,
        )
    except OSError as error:
        raise RenderError(f"{name} could not be started: {error}") from error
    log = _COLOUR.sub("", finished.stdout.decode(errors="replace")).strip()
    if finished.returncode != 0:
        raise RenderError(f"{name} failed with exit status {finished.returncode}:\n{log}")
    if holes := _HOLE.findall(log):
        raise RenderError(f"{name} left part of the report out:\n" + "\n".join(holes))
    return log
