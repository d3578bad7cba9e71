"""Writing a Quarto project to a folder, without overwriting anyone's work."""

import errno
import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import unquote

from gmcop._files import atomic_path
from gmcop.reporting.templating import template_folder

SOURCE = "report.qmd"
SETTINGS = "_quarto.yml"
STYLE = "_style"
# Digests of the files as gmcop wrote them, which tell its own from edited and foreign ones.
# While a project is being replaced, a name has its old and new digests, parted by a space.
_MANIFEST = ".gmcop-source.json"
_IMAGE = re.compile(r"!\[[^\n]*?\]\((?:<([^>\n]+)>|([^)\s]+))")


def style_files() -> dict[str, bytes]:
    """Return the settings, page templates, style sheets and filters of every project."""
    folder = template_folder() / "style"
    files = {f"{STYLE}/{path.name}": path.read_bytes() for path in folder.iterdir()}
    files[SETTINGS] = files.pop(f"{STYLE}/{SETTINGS}")
    return files


def linked_images(source: str, folder: Path) -> dict[str, bytes]:
    """Return the images in or below a template's folder that its text shows."""
    names = (unquote(bracketed or bare) for bracketed, bare in _IMAGE.findall(source))
    return {
        Path(name).as_posix(): (folder / name).read_bytes()
        for name in names
        if is_inside(name) and (folder / name).is_file()
    }


def is_inside(name: str) -> bool:
    """Tell whether a relative path stays within the folder that it starts from."""
    path = Path(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def write_project(files: Mapping[str, bytes], folder: Path) -> None:
    """Write the files into a private folder."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def check_replaceable(folder: Path, names: Iterable[str] = (SOURCE, SETTINGS)) -> None:
    """Refuse a folder in which a project would replace a file that is the user's."""
    written = _read_manifest(folder)
    for name in [*names, *written]:
        path = folder / name
        if path.exists() and not (
            path.is_file() and _digest(path.read_bytes()) in written.get(name, "").split()
        ):
            reason = "was edited" if name in written else "is not gmcop's"
            raise FileExistsError(
                errno.EEXIST,
                f"keep_source would replace a file that {reason}; move it or choose another folder",
                str(path),
            )


def keep_project(files: Mapping[str, bytes], folder: Path) -> None:
    """Leave the project in the user's folder, in place of an unedited earlier one.

    Wherever this is cut short, the folder holds only files that the next run knows as its own.
    """
    check_replaceable(folder, files)
    old, new = _read_manifest(folder), {name: _digest(content) for name, content in files.items()}
    either = {name: f"{old.get(name, '')} {new.get(name, '')}".strip() for name in old | new}
    _replace_together({**files, _MANIFEST: json.dumps(either).encode()}, folder)
    for name in old.keys() - new.keys():
        (folder / name).unlink(missing_ok=True)
    _replace_together({_MANIFEST: json.dumps(new, indent=1).encode()}, folder)


def _replace_together(files: Mapping[str, bytes], folder: Path) -> None:
    """Write every file before any replaces an old one; the last then goes in first."""
    with ExitStack() as pending:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            pending.enter_context(atomic_path(folder / name)).write_bytes(content)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_manifest(folder: Path) -> dict[str, str]:
    try:
        entries = dict(json.loads((folder / _MANIFEST).read_bytes()))
        return {name: str(digests) for name, digests in entries.items() if is_inside(name)}
    except (FileNotFoundError, TypeError, ValueError):
        # With no usable record, every file counts as the user's.
        return {}
