"""Calling functions in the embedded R, one thread at a time.

R parses only the source of a `Script`. Arguments cross as values, so text never becomes code.
Only rpy2's low-level interface is used: it has no global converters, and no R object outlives
the lock.
"""

import threading
from collections.abc import Mapping
from functools import cache
from importlib import resources
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from gmcop._arguments import as_generator
from gmcop._types import Seed
from gmcop._warn import warn
from gmcop.exceptions import GmcopWarning, RError
from gmcop.rbridge._startup import package_remedy, start

_LARGEST_SEED = 2**31 - 1
_starting = threading.Lock()


class Script(NamedTuple):
    """R source that defines functions, and the package that they need."""

    source: str
    package: str | None = None

    @classmethod
    def bundled(cls, *names: str, package: str | None = None) -> "Script":
        """Return the files of these names in the folder R, as one script."""
        return cls("\n".join(map(_read, names)), package)

    def call(self, function: str, *arguments: Any, rng: Seed = 0) -> Any:
        """Run a function with R's generator seeded by `rng`, and then restored.

        Numbers come back as float arrays, text as a list of str, and lists as lists or dicts.
        """
        if self.package is not None:
            package_version(self.package)
        with _starting:
            interface = start()
        # rpy2's own lock also keeps out the user's threads that respect it.
        with interface.openrlib.rlock:
            reply = _exchange(interface, self.source, function, arguments, _seed(rng))
        for message in reply["warnings"]:
            warn(f"R warned: {message}", GmcopWarning)
        if "error" in reply:
            raise RError(f"R failed in {function}: {reply['error'][0]}")
        return reply["value"]


def r_version() -> str:
    """Return the version of R, or raise an `RError` that says what to install."""
    return Script.bundled("session").call("r_version")[0]


@cache
def package_version(package: str) -> str:
    """Load an R package and return its version, or raise an `RError` that says what to install."""
    found = Script.bundled("session").call("load_package", package)
    if "version" in found:
        return found["version"][0]
    problem = f"does not load ({found['problem'][0]})" if found["problem"] else "is not installed"
    raise RError(f"the R package {package} {problem}; {package_remedy(package)}")


def _seed(rng: Seed) -> int:
    """Keep a seed that set.seed accepts, so that R alone can repeat the draw."""
    if isinstance(rng, Integral) and 0 <= int(rng) <= _LARGEST_SEED:
        return int(rng)
    return int(as_generator(rng).integers(_LARGEST_SEED))


@cache
def _read(name: str) -> str:
    return (resources.files(__package__) / "R" / f"{name}.R").read_text(encoding="utf-8")


@cache
def _environment(interface: Any, source: str) -> Any:
    """Evaluate a script where nothing in the user's workspace can mask base R."""
    base = interface.baseenv
    environment = base["new.env"](parent=base)
    base["eval"](interface.parse(source), environment)
    return environment


def _exchange(interface: Any, source: str, function: str, arguments: tuple, seed: int) -> Any:
    guarded = _environment(interface, _read("session"))["guarded"]
    target = _environment(interface, source)[function]
    return _from_r(interface, guarded(target, _to_r(interface, arguments), _to_r(interface, seed)))


def _to_r(interface: Any, value: Any) -> Any:
    """Convert a value. All numbers become doubles, since integers have no NaN."""
    if isinstance(value, str):
        return interface.StrSexpVector([value])
    if isinstance(value, tuple):
        return interface.ListSexpVector([_to_r(interface, item) for item in value])
    if isinstance(value, Mapping):
        items = _to_r(interface, tuple(value.values()))
        items.do_slot_assign("names", interface.StrSexpVector(list(value)))
        return items
    array = np.asarray(value, dtype=np.float64)
    vector = interface.FloatSexpVector.from_memoryview(array.flatten(order="F").data)
    if array.ndim > 1:
        vector.do_slot_assign("dim", interface.IntSexpVector(array.shape))
    return vector


def _from_r(interface: Any, value: Any) -> Any:
    if value.typeof == interface.RTYPES.STRSXP:
        return [str(text) for text in value]
    attributes = list(value.list_attrs())
    if value.typeof == interface.RTYPES.VECSXP:
        items = [_from_r(interface, item) for item in value]
        named = "names" in attributes
        return dict(zip(value.do_slot("names"), items, strict=True)) if named else items
    shape = tuple(value.do_slot("dim")) if "dim" in attributes else (len(value),)
    # Without its dimensions, the vector's buffer is plainly in R's column order.
    flat = interface.baseenv["as.double"](value)
    numbers = np.array(flat.memoryview()) if len(flat) else np.empty(0)
    return np.ascontiguousarray(numbers.reshape(shape, order="F"))
