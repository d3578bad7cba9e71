"""Short texts that change when a user's function changes, and not from one session to the next."""

import hashlib
from functools import partial
from numbers import Number
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

_DEPTH = 6


def fingerprint(value: Any) -> str:
    """Return a digest of a callable's code, bound arguments and the constants that it refers to."""
    return hashlib.sha256(_describe(value, _DEPTH).encode(errors="replace")).hexdigest()[:16]


def _describe(value: Any, depth: int) -> str:
    if value is None or isinstance(value, Number | str | bytes | range):
        return repr(value)
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, type):
        return value.__qualname__
    if isinstance(value, FunctionType) and f"{value.__module__}.".startswith("gmcop."):
        return f"gmcop.{value.__name__}"  # its code may change or move, and mean the same
    parts = [_describe(part, depth - 1) for part in _parts(value)] if depth else []
    unordered = isinstance(value, set | frozenset)
    return f"{type(value).__qualname__}({','.join(sorted(parts) if unordered else parts)})"


def _parts(value: Any) -> list[Any]:
    if isinstance(value, tuple | list | set | frozenset):
        return list(value)
    if isinstance(value, dict):
        return [part for item in value.items() for part in item]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, *value.co_consts]
    if isinstance(value, FunctionType):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *_referred_to(value)]
    # Private attributes are mostly caches, which fill as the object is used.
    public = {k: v for k, v in getattr(value, "__dict__", {}).items() if not k.startswith("_")}
    return [public] if public else []


def _referred_to(function: FunctionType) -> list[Any]:
    """Return the outside values that a function uses, without those that it might itself alter."""
    outside = [cell.cell_contents for cell in function.__closure__ or ()]
    outside += [function.__globals__.get(name) for name in function.__code__.co_names]
    return [
        value
        for value in outside
        if isinstance(value, Number | str | tuple | np.ndarray | partial)
        or (isinstance(value, FunctionType) and value.__module__ == function.__module__)
    ]
