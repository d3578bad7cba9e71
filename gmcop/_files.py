"""Writing files so that a failure leaves the previous content in place, and names the file."""

import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gmcop._signals import unwinding_before_termination

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def failures_named(name: str | os.PathLike[str], scratch: Path | None = None) -> Iterator[None]:
    """Put `name` in a system error that names no file, or only the `scratch` that stands for it."""
    try:
        yield
    except OSError as error:
        if not _concerns(error, scratch):
            raise
        remedy = "; make room, or write it elsewhere" if error.errno in NO_ROOM else ""
        raise OSError(error.errno, f"{error.strerror}{remedy}", os.fspath(name)) from error


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path whose content replaces ``path`` if the block succeeds."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            errno.ENOENT, "the folder does not exist; create it first", str(target.parent)
        )
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "this is a folder; give a file name", str(target))
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "this is a device or a pipe; give a file name", str(target))
    # A rename is atomic only within one file system, so the scratch file sits beside the target.
    scratch = target.with_name(f".gmcop-{uuid.uuid4().hex}{target.suffix}")
    with unwinding_before_termination(), failures_named(path, scratch):
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


@contextmanager
def private_folder(output: Path) -> Iterator[Path]:
    """Yield a temporary folder for work towards `output`, which a failure to write there names."""
    folder = None
    try:
        with unwinding_before_termination(), tempfile.TemporaryDirectory(prefix="gmcop-") as name:
            yield (folder := Path(name))
    except OSError as error:
        if folder is not None and not (error.errno in NO_ROOM and _concerns(error, folder)):
            raise
        reason = os.strerror(error.errno) if error.errno in NO_ROOM else error.strerror
        place = "the temporary folder" + (f" {folder.parent}" if folder else "")
        raise OSError(
            error.errno,
            f"could not be prepared in {place} ({reason}); make room there, or set "
            "TMPDIR to another folder",
            str(output),
        ) from error


def _concerns(error: OSError, scratch: Path | None) -> bool:
    """Tell whether a system error names no file, or one at or below `scratch`."""
    # A failed copy names its source first, whichever side failed.
    named = error.filename2 or error.filename
    if not isinstance(named, str | os.PathLike):
        return error.errno is not None
    return scratch is not None and Path(named).is_relative_to(scratch)
