"""Running tasks so that those already finished are not run again.

A checkpoint is a text file of JSON lines. The first says which study it belongs to. Each later one
holds a task's key, its result and a checksum, and is on the disk before the next result is taken.
"""

import json
import os
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from gmcop._files import atomic_path
from gmcop._parallel import check_workers, progress_bar, stream_tasks
from gmcop._warn import warn
from gmcop.exceptions import DataError

Key: TypeAlias = tuple[Any, ...]
StrPath: TypeAlias = str | os.PathLike[str]

_FORMAT, _VERSION = "gmcop-checkpoint", 1
_LONGEST_HEADER = 2**24
_REMEDY = "name another checkpoint, or delete this one to start again"


def resume(
    function: Callable[[Key], Any],
    keys: Sequence[Key],
    *,
    identity: Callable[[], Mapping[str, Any]],
    checkpoint: StrPath | None,
    n_jobs: int,
    scheduler: str | None,
    progress: bool | None,
    label: str,
) -> dict[Key, Any]:
    """Return each key's result, in the order of `keys`, from the checkpoint or from `function`.

    Keys, results and what `identity` returns must be plain JSON values. A checkpoint that was
    written under another identity is refused.
    """
    check_workers(n_jobs, scheduler)
    path = None if checkpoint is None else Path(checkpoint).expanduser()
    done = {} if path is None else _recover(path, identity())
    pending = [key for key in keys if key not in done]
    stream = stream_tasks(function, pending, n_jobs=n_jobs, scheduler=scheduler)
    with (
        _appending(path) as append,
        closing(stream),
        progress_bar(len(pending), label, progress) as bar,
    ):
        for position, result in stream:
            line = _encode(pending[position], result)
            append(line)
            # Reading the line back makes a fresh result the same as a resumed one.
            done[pending[position]] = json.loads(line)["result"]
            bar.update()
    return {key: done[key] for key in keys}


def _encode(key: Sequence[Any], result: Any) -> bytes:
    checksum = zlib.crc32(json.dumps([key, result]).encode())
    return json.dumps({"key": key, "result": result, "crc32": checksum}).encode() + b"\n"


@contextmanager
def _appending(path: Path | None) -> Iterator[Callable[[bytes], None]]:
    if path is None:
        yield lambda line: None
        return
    with path.open("ab") as file:

        def append(line: bytes) -> None:
            file.write(line)
            file.flush()
            os.fsync(file.fileno())

        yield append


def _recover(path: Path, identity: Mapping[str, Any]) -> dict[Key, Any]:
    """Return the intact results, and leave the file ready for more."""
    header = json.dumps({"format": _FORMAT, "version": _VERSION, "study": identity}).encode()
    lines: list[bytes] = []
    if path.is_file():
        with path.open("rb") as file:
            first = file.readline(_LONGEST_HEADER)
            # An empty file, or the start of this very header, holds nothing to lose.
            if not header.startswith(first):
                theirs = _read_header(path, first)
                if lines := file.readlines():
                    _check_same(path, theirs, json.loads(header)["study"])
    elif path.exists() and not path.is_dir():
        raise DataError(f"the checkpoint {str(path)!r} must be an ordinary file")
    entries = [_decode(line) for line in lines]
    done = dict(entry for entry in entries if entry is not None)
    # An interruption can tear only the last line, which is no cause for a warning.
    if damaged := entries[:-1].count(None):
        warn(f"{damaged} damaged lines of the checkpoint {str(path)!r} will be computed again")
    if not lines or None in entries or not lines[-1].endswith(b"\n"):
        with atomic_path(path) as scratch:
            scratch.write_bytes(b"".join([header, b"\n", *map(_encode, done, done.values())]))
    return done


def _decode(line: bytes) -> tuple[Key, Any] | None:
    try:
        entry = json.loads(line)
        intact = _encode(entry["key"], entry["result"]).strip() == line.strip()
    except (ValueError, KeyError, TypeError):
        return None
    return (tuple(entry["key"]), entry["result"]) if intact else None


def _read_header(path: Path, line: bytes) -> dict[str, Any]:
    try:
        header = json.loads(line)
        name, version, theirs = header["format"], header["version"], dict(header["study"])
    except (ValueError, KeyError, TypeError):
        name = None
    if name != _FORMAT:
        raise DataError(f"{str(path)!r} exists and is not a gmcop checkpoint; name another file")
    if version != _VERSION:
        raise DataError(
            f"the checkpoint {str(path)!r} has format {version}, and this gmcop reads format "
            f"{_VERSION}; upgrade gmcop, {_REMEDY}"
        )
    return theirs


def _check_same(path: Path, theirs: Mapping[str, Any], identity: Mapping[str, Any]) -> None:
    if changed := [
        part for part in {**identity, **theirs} if theirs.get(part) != identity.get(part)
    ]:
        raise DataError(
            f"the checkpoint {str(path)!r} belongs to a different study (it differs in: "
            f"{', '.join(changed)}); {_REMEDY}"
        )
