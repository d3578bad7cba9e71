"""What a reader needs to get the same report again: the command or call, and the versions."""

import hashlib
import os
import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from gmcop import __version__
from gmcop.data.sample import Sample
from gmcop.data.ties import is_bound
from gmcop.fitting.structure import Structure

_PACKAGES = {
    "numpy": "NumPy",
    "scipy": "SciPy",
    "pandas": "pandas",
    "statsmodels": "statsmodels",
    "matplotlib": "Matplotlib",
}


class Recipe(NamedTuple):
    """The code that repeats a report, and a sentence on what it needs."""

    code: str
    needs: str


def python_recipe(source: Any, kind: str, output: Any, keywords: Mapping[str, Any]) -> Recipe:
    """Return the call. A path stands as it is, and any other source as the variable `kind`."""
    written = {name: _literal(value) for name, value in keywords.items()}
    first = _literal(source) if isinstance(source, str | os.PathLike) else None
    variables = [kind] * (first is None) + [name for name in written if written[name] is None]
    arguments = [first or kind, repr(os.fspath(output))]
    arguments += [f"{name}={text or name}" for name, text in written.items()]
    given = f", given the same {' and '.join(variables)}" if variables else ""
    code = f"import gmcop\ngmcop.report({', '.join(arguments)})"
    return Recipe(code, f"This call repeats the report{given}.")


def versions() -> list[str]:
    """Return gmcop's version, and those of what its numbers and figures rest on."""
    packages = (f"{name} {version(package)}" for package, name in _PACKAGES.items())
    return [f"gmcop {__version__}", f"Python {platform.python_version()}", *packages]


def checksum(samples: Iterable[Sample]) -> str:
    """Return a short digest of the values, bounds and weights that were analysed."""
    digest = hashlib.sha256()
    for sample in samples:
        for array in (sample.values, sample.weights):
            # Missing values differ in their bits from one reader to another.
            digest.update(np.where(np.isnan(array), np.inf, array).astype("<f8").tobytes())
        if sample.marks is not None:
            digest.update(sample.marks[is_bound(sample.marks)].tobytes())
    return digest.hexdigest()[:12]


def _literal(value: Any) -> str | None:
    """Return code that gives the value, or None for such things as an array of weights."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Structure):
        given = (f"{name}={own!r}" for name, own in vars(value).items() if own or own == ())
        return f"gmcop.Structure({', '.join(given)})"
    if isinstance(value, Mapping):
        items = (f"{_literal(key)}: {_literal(own)}" for key, own in value.items())
        return f"{{{', '.join(items)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(str, map(_literal, value)))}]"
    return repr(value) if value is None or isinstance(value, str | int | float) else None
