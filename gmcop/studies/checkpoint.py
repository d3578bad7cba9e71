"""Running tasks so that those already finished are not run again.

A checkpoint is a text file of JSON lines. The first says which study it belongs to, and which gmcop
wrote it. Each later one holds a task's key, its result and a checksum, and is on the disk before
the next result is taken.
"""

import json
import math
import os
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from gmcop import __version__
from gmcop._files import atomic_path, failures_named
from gmcop._parallel import check_workers, progress_bar, stream_tasks
from gmcop._warn import warn
from gmcop.exceptions import DataError

Key: TypeAlias = tuple[Any, ...]
StrPath: TypeAlias = str | os.PathLike[str]

_FORMAT, _VERSION = "gmcop-checkpoint", 1
_LONGEST_HEADER = 2**24
_REMEDY = "name another checkpoint, or delete this one to start again"
# Results of another gmcop that are computed again, for each generator and size.
_SPOT_CHECKS = 3
# Another processor's rounding moves a well-determined fit by less than this.
_RTOL, _ATOL = 1e-4, 1e-8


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
    written under another identity is refused. So is one from another version of gmcop, unless a
    few of its results, computed again, come out the same.
    """
    check_workers(n_jobs, scheduler)
    path = None if checkpoint is None else Path(checkpoint).expanduser()

    def repeats(done: Mapping[Key, Any]) -> bool:
        chosen = _spot_checks(done)
        fresh = stream_tasks(function, chosen, n_jobs=n_jobs, scheduler=scheduler)
        with closing(fresh), progress_bar(len(chosen), "Checking the checkpoint", progress) as bar:
            for position, result in fresh:
                if not _agree(done[chosen[position]], json.loads(json.dumps(result))):
                    return False
                bar.update()
        return True

    done = {} if path is None else _recover(path, identity(), repeats)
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


def finished(path: Path) -> dict[Key, Any]:
    """Return the intact results of any study's checkpoint, and leave the file as it is."""
    with path.open("rb") as file:
        _read_header(path, file.readline(_LONGEST_HEADER))
        return dict(filter(None, map(_decode, file)))


def _encode(key: Sequence[Any], result: Any) -> bytes:
    checksum = zlib.crc32(json.dumps([key, result]).encode())
    return json.dumps({"key": key, "result": result, "crc32": checksum}).encode() + b"\n"


@contextmanager
def _appending(path: Path | None) -> Iterator[Callable[[bytes], None]]:
    if path is None:
        yield lambda line: None
        return

    def append(line: bytes) -> None:
        with failures_named(path), path.open("ab") as file:
            file.write(line)
            file.flush()
            os.fsync(file.fileno())

    path.open("ab").close()  # a checkpoint that cannot be written fails before the work
    yield append


def _recover(
    path: Path, identity: Mapping[str, Any], repeats: Callable[[Mapping[Key, Any]], bool]
) -> dict[Key, Any]:
    """Return the intact results, and leave the file ready for more."""
    fields = {"format": _FORMAT, "version": _VERSION, "gmcop": __version__, "study": identity}
    header, writer = json.dumps(fields).encode(), __version__
    lines: list[bytes] = []
    if path.is_file():
        with path.open("rb") as file:
            first = file.readline(_LONGEST_HEADER)
            # An empty file, or the start of this very header, holds nothing to lose.
            if not header.startswith(first):
                writer, theirs = _read_header(path, first)
                if lines := file.readlines():
                    _check_same(path, theirs, json.loads(header)["study"], writer)
    elif path.exists() and not path.is_dir():
        raise DataError(f"the checkpoint {str(path)!r} must be an ordinary file")
    entries = [_decode(line) for line in lines]
    done = dict(entry for entry in entries if entry is not None)
    if writer != __version__ and done and not repeats(done):
        raise DataError(
            f"the checkpoint {str(path)!r} was written by gmcop {writer}, and with {__version__} "
            f"this study's replicates come out differently; {_remedy(path)}"
        )
    # An interruption can tear only the last line, which is no cause for a warning.
    if damaged := entries[:-1].count(None):
        warn(f"{damaged} damaged lines of the checkpoint {str(path)!r} will be computed again")
    if writer != __version__ or not lines or None in entries or not lines[-1].endswith(b"\n"):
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


def _read_header(path: Path, line: bytes) -> tuple[str, dict[str, Any]]:
    """Return the version of gmcop that wrote a checkpoint, and the identity of its study."""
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
    return header.get("gmcop", "0.1.0"), theirs


def _check_same(path: Path, theirs: dict[str, Any], identity: dict[str, Any], writer: str) -> None:
    if writer != __version__:
        theirs, identity = _portable(theirs), _portable(identity)
    if changed := [
        part for part in {**identity, **theirs} if theirs.get(part) != identity.get(part)
    ]:
        raise DataError(
            f"the checkpoint {str(path)!r} belongs to a different study (it differs in: "
            f"{', '.join(changed)}); {_remedy(path)}"
        )


def _remedy(path: Path) -> str:
    return f"gmcop.studies.read_checkpoint({str(path)!r}) returns its finished rows; {_REMEDY}"


def _portable(identity: dict[str, Any]) -> dict[str, Any]:
    """Drop what each version of gmcop describes in its own way. The spot checks cover it."""
    kept = {part: value for part, value in identity.items() if part != "gmcop version"}
    for part in kept.keys() & {"models", "statistics"}:
        kept[part] = sorted(kept[part])
    if "studies" in kept:
        kept["studies"] = {label: _portable(each) for label, each in kept["studies"].items()}
    return kept


def _spot_checks(done: Mapping[Key, Any]) -> list[Key]:
    cells: dict[Key, list[Key]] = {}
    for key in sorted(done):
        cells.setdefault(key[:-1], []).append(key)
    return [key for keys in cells.values() for key in keys[:_SPOT_CHECKS]]


def _agree(old: Any, new: Any) -> bool:
    """Tell whether two results are the same, apart from timings, wording and rounding."""
    if isinstance(old, dict) and isinstance(new, dict):
        if isinstance(old.get("warnings"), list):  # one fit's outcome
            old, new = (
                each | {"seconds": 0, "warnings": 0, "failure": bool(each.get("failure"))}
                for each in (old, new)
            )
        return old.keys() == new.keys() and all(_agree(old[part], new[part]) for part in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_agree, old, new))
    if isinstance(old, float) and isinstance(new, float):
        both_nan = math.isnan(old) and math.isnan(new)
        return both_nan or math.isclose(old, new, rel_tol=_RTOL, abs_tol=_ATOL)
    return bool(old == new)
