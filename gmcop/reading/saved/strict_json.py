"""Writing and reading JSON that any parser accepts, with errors that say where a file is wrong."""

import json
import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from gmcop._types import Floats
from gmcop.data.columns import listed


def pieces(value: Any, indent: str = "") -> Iterator[str]:
    """Yield the ASCII text of a value: a line for each innermost list, and null for NaN."""
    inner = indent + "  "
    if isinstance(value, np.ndarray) and value.ndim > 1:
        value = list(value)
    elif isinstance(value, np.ndarray):
        value = [None if math.isnan(number) else number for number in value.tolist()]
    if isinstance(value, dict) and value:
        for place, (key, entry) in enumerate(value.items()):
            yield f"{',' if place else '{'}\n{inner}{json.dumps(key)}: "
            yield from pieces(entry, inner)
        yield f"\n{indent}}}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | list | np.ndarray):
        for place, entry in enumerate(value):
            yield f"{',' if place else '['}\n{inner}"
            yield from pieces(entry, inner)
        yield f"\n{indent}]"
    else:
        yield json.dumps(value, allow_nan=False)


def parse(text: str) -> "Node":
    """Parse JSON, refusing the NaN and the repeated keys that Python's parser lets through."""

    def refuse(constant: str) -> NoReturn:
        raise ValueError(f"it holds {constant}, which is not JSON")

    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise ValueError(f"the key {key!r} appears twice in one object")
        return found

    return Node(json.loads(text, parse_constant=refuse, object_pairs_hook=members))


@dataclass(frozen=True)
class Node:
    """A parsed value and its place. Each accessor raises a ValueError that names the place."""

    value: Any
    place: str = ""

    def __getitem__(self, key: str) -> "Node":
        place = f"{self.place}.{key}" if self.place else key
        if key not in self._of(dict, "an object"):
            raise ValueError(f"{place} is missing")
        return Node(self.value[key], place)

    @property
    def is_null(self) -> bool:
        """Whether the value is null."""
        return self.value is None

    def refuse(self, wanted: str) -> NoReturn:
        """Say what should have been here."""
        raise ValueError(f"{self.place} must be {wanted}")

    def plain(self, kind: type, length: int | None = None) -> list[Any]:
        """Return a list whose entries are of one kind, or null."""
        if not set(map(type, self._list(length))) <= {kind, type(None)}:
            self.refuse(f"a list of {kind.__name__} values")
        return list(self.value)

    def entries(self, length: int | None = None) -> list["Node"]:
        """Return the entries of a list."""
        return [Node(each, f"{self.place}[{i}]") for i, each in enumerate(self._list(length))]

    def flag(self) -> bool:
        """Return true or false."""
        return bool(self._of(bool, "true or false"))

    def text(self, choices: Collection[str] | None = None) -> str:
        """Return a string, which must be one of `choices` if these are given."""
        if choices is not None and not (isinstance(self.value, str) and self.value in choices):
            self.refuse(f"one of {listed(choices, most=20)}")
        return str(self._of(str, "a string"))

    def whole(self, minimum: float = 0) -> int:
        """Return a whole number, even if another program has written it as 2.0."""
        value = self.value
        if not (type(value) is int or (type(value) is float and value.is_integer())):
            self.refuse("a whole number")
        if value < minimum:
            self.refuse(f"at least {minimum}")
        return int(value)

    def floats(self, *shape: int, missing: bool = False) -> Floats:
        """Return an array of finite numbers, with NaN for null if `missing` is allowed."""
        if len(shape) > 1:
            return np.array([each.floats(*shape[1:]) for each in self.entries(shape[0])])
        cells = self._list(*shape) if shape else [self.value]
        allowed = {int, float, type(None)} if missing else {int, float}
        try:
            array = np.array(cells, dtype=float) if set(map(type, cells)) <= allowed else math.inf
        except OverflowError:
            array = math.inf
        if np.isinf(array).any():
            several = "finite numbers or null" if missing else "finite numbers"
            self.refuse(several if shape else "a finite number")
        return np.reshape(array, shape)

    def _list(self, length: int | None) -> list[Any]:
        entries: list[Any] = self._of(list, "a list")
        if length not in (None, len(entries)):
            self.refuse(f"a list of {length} entries, not {len(entries)}")
        return entries

    def _of(self, kind: type, wanted: str) -> Any:
        if not isinstance(self.value, kind):
            self.refuse(wanted)
        return self.value
