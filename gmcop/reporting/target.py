"""Where and how a report is to be written, checked before any work is spent on it."""

import errno
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from gmcop._files import NO_ROOM
from gmcop._warn import warn
from gmcop.exceptions import GmcopWarning, RenderError
from gmcop.reporting.engines import OLDEST_QUARTO_FOR_PDF, find_quarto, probe_quarto
from gmcop.reporting.source import check_replaceable
from gmcop.reporting.templating import load_template

ENGINES = ("auto", "quarto", "builtin")
_FORMATS = {".html": "html", ".htm": "html", ".pdf": "pdf"}

StrPath = str | os.PathLike[str]


@dataclass(frozen=True)
class Target:
    """The checked destination of a report, as :func:`check_target` returns it."""

    output: Path
    format: str
    engine: str
    keep_source: Path | None
    template: Path | None
    title: str | None


def check_target(
    output: StrPath,
    *,
    title: str | None = None,
    engine: str = "auto",
    keep_source: StrPath | None = None,
    template: StrPath | None = None,
) -> Target:
    """Check a report's options. This is quick and leaves nothing behind, so call it first.

    Parameters
    ----------
    output : path
        The file to write, ending in ``.html`` or ``.pdf``.
    title : str, optional
        A title to use instead of the report's own.
    engine : {"auto", "quarto", "builtin"}
        "auto" is Quarto where that is installed and runs, and otherwise pandoc and Typst.
    keep_source : path, optional
        A folder in which to leave the editable Quarto project.
    template : path, optional
        A template to use instead of the report's own.

    Returns
    -------
    Target
        The options with absolute paths, and with "auto" settled.

    Raises
    ------
    ValueError
        For an unknown engine or file ending, or an empty title.
    OSError
        If a path cannot be used.
    RenderError
        If Quarto is asked for and absent, broken or too old, or the template is malformed.
    """
    file_format = _FORMATS.get(Path(output).suffix.lower())
    if file_format is None:
        raise ValueError(f"output must end in .html or .pdf, not {os.fspath(output)!r}")
    if title is not None and not title.strip():
        raise ValueError("title must not be empty; leave it out to keep the report's own")
    path = _absolute(output)
    folder = None if keep_source is None else _absolute(keep_source)
    if folder is not None:
        if folder.is_relative_to(path):
            raise ValueError("keep_source must be a folder apart from the output file")
        _check_writable(next(p for p in (folder, *folder.parents) if p.exists()))
        check_replaceable(folder)
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "this is a folder; give a file name", str(path))
    if folder is None or not folder.is_relative_to(path.parent):
        _check_writable(path.parent)
    own = None if template is None else _absolute(template)
    if own is not None:
        if not own.is_file():
            raise FileNotFoundError(errno.ENOENT, "there is no such template file", str(own))
        load_template(own)
    return Target(path, file_format, _choose_engine(engine, file_format), folder, own, title)


def _absolute(path: StrPath) -> Path:
    return Path(path).expanduser().resolve()


def _choose_engine(engine: str, file_format: str) -> str:
    if engine not in ENGINES:
        raise ValueError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
    quarto = None if engine == "builtin" else find_quarto()
    if quarto is None:
        if engine == "quarto":
            raise RenderError(
                "Quarto is not installed; install gmcop[quarto], put quarto on PATH, "
                "or use the engine 'builtin'"
            )
        return "builtin"
    try:
        version = probe_quarto(quarto, file_format)
    except (RenderError, OSError) as error:
        problem = f"the Quarto at {quarto} cannot run ({' '.join(str(error).split()).rstrip(':')})"
        remedy = "activate the environment that it belongs to, reinstall it"
    else:
        if file_format != "pdf" or version >= OLDEST_QUARTO_FOR_PDF:
            return "quarto"
        problem = "a PDF needs Quarto {}.{} or later, and {} is {}.{}".format(
            *OLDEST_QUARTO_FOR_PDF, quarto, *version
        )
        remedy = "update it"
    if engine == "quarto":
        raise RenderError(f"{problem}; {remedy}, or use the engine 'builtin'")
    warn(
        f"{problem}, so the built-in engine is used; {remedy}, or choose the engine 'builtin'",
        GmcopWarning,
    )
    return "builtin"


def _check_writable(folder: Path) -> None:
    if not folder.exists():
        raise FileNotFoundError(
            errno.ENOENT, "the folder does not exist; create it first", str(folder)
        )
    if not folder.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "this is a file, not a folder", str(folder))
    try:
        # Permission bits do not tell of read-only mounts or access lists; a trial does.
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        if error.errno in NO_ROOM:
            reason = f"{error.strerror}; make room, or choose another folder"
            raise OSError(error.errno, reason, str(folder)) from error
        raise PermissionError(
            error.errno, "the folder cannot be written to; choose another", str(folder)
        ) from error
