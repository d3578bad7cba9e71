"""Where the commands' results go."""

import json
import math
import os
import shlex
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_LINE_LENGTH = 78


def check_output(
    path: str, flag: str, suffixes: tuple[str, ...], sources: str | list[str] | None
) -> None:
    """Refuse, before any long work, a file that cannot be written or should not be replaced."""
    from gmcop.reporting.target import _check_writable

    target = Path(path).expanduser()
    if path.endswith(("/", os.sep)) or (target.exists() and not target.is_file()):
        raise ValueError(f"{flag} needs the name of a file, which {path!r} is not")
    for source in [sources] if isinstance(sources, str) else sources or ():
        origin = Path(source).expanduser()
        if target.exists() and origin.exists() and target.samefile(origin):
            raise ValueError(f"{flag} would replace the input, {source!r}; choose another name")
    if target.suffix.lower() not in suffixes:
        kind = suffixes[0]
        raise ValueError(f"{flag} writes {kind[1:].upper()}, so end the name in {kind}: {path!r}")
    _check_writable(target.resolve().parent)


def command_line(words: Iterable[str]) -> str:
    """Return the gmcop command with these arguments, for a report to print."""
    # A report shows a tab as a space, and --sep knows the tab by name.
    words = [{"\t": "tab", "--sep=\t": "--sep=tab"}.get(word, word) for word in words]
    if os.name == "nt":
        return subprocess.list2cmdline(["gmcop", *words])
    # A copy from a PDF keeps the page's line ends, so a long command brings its own.
    lines = ["gmcop"]
    for word in map(shlex.quote, words):
        if len(lines[-1]) + len(word) < _LINE_LENGTH:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return " \\\n".join(lines)


def print_json(document: dict[str, Any]) -> None:
    """Print strict JSON, with null for a number that is infinite or undefined."""
    print(json.dumps(_plain(document), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    import numpy as np  # here, so that --help does not wait for them
    import pandas as pd

    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
