"""Testing every cell of a column at once."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gmcop._types import Booleans


def matches(text: pa.Array, pattern: str) -> Booleans:
    """Mark the cells that match a regular expression in full."""
    return pc.match_substring_regex(text, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def among(text: pa.Array, words: Iterable[str]) -> Booleans:
    """Mark the cells that equal one of the words."""
    return pc.is_in(text, pa.array(list(words), text.type)).to_numpy(zero_copy_only=False)


class Shapes:
    """A column of text with each digit written as 1, except a 0 that begins a run of digits.

    A million numbers or dates have a handful of shapes, so a pattern that does not care about the
    other digits is matched only a handful of times.
    """

    def __init__(self, text: pa.Array) -> None:
        _, offsets, content = text.buffers()
        codes = np.frombuffer(content or b"", np.uint8)
        digit = codes - np.uint8(ord("0")) < 10
        levelled = digit & (codes != ord("0"))
        levelled[1:] |= digit[1:] & digit[:-1]
        starts = np.frombuffer(offsets, np.int64)[text.offset :][: len(text)]
        starts = starts[starts < len(codes)]
        levelled[starts[codes[starts] == ord("0")]] = False
        codes = codes - levelled * (codes - np.uint8(ord("1")))
        buffers = [None, offsets, pa.py_buffer(codes)]
        coded = pa.Array.from_buffers(pa.large_string(), len(text), buffers, offset=text.offset)
        coded = coded.dictionary_encode()
        self._distinct, self._which = coded.dictionary, coded.indices.to_numpy()

    def match(self, pattern: str) -> Booleans:
        """Mark the cells that match a regular expression in full."""
        found = matches(self._distinct, pattern)
        if found.all() or not found.any():
            return np.full(len(self._which), found.any())
        return found.take(self._which)
