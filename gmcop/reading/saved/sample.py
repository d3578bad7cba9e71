"""A sample within a saved file."""

from typing import Any

import numpy as np

from gmcop import limits
from gmcop._types import Floats
from gmcop.data.ranks import TIE_RULES, rank_columns
from gmcop.data.sample import Sample
from gmcop.data.ties import ABOVE, BELOW, EXACT, INTEGRATING_RULES, TIED, Marks, rank_bounds
from gmcop.reading.saved.labels import decode_index, encode_index
from gmcop.reading.saved.strict_json import Node

_ROUNDING = 1e-12
_MARKS = {EXACT: ".", TIED: "=", BELOW: "<", ABOVE: ">"}


def describe_sample(sample: Sample) -> dict[str, Any]:
    """Return the fields that hold a sample."""
    weights = sample.weights if sample.weighted else None
    # NumPy does not promise the same random stream for ever, so a seed would not be enough.
    follows = sample.ties != "random" and np.array_equal(
        sample.u,
        _ranked(sample.values, weights, sample.ties, sample.uniform, sample.marks),
        equal_nan=True,
    )
    return {
        "n_rows": len(sample),
        "n_dropped": int(sample.n_dropped),
        "uniform": sample.uniform,
        "ties": sample.ties,
        "tie_seed": str(sample.seed),  # many parsers would round a number this large
        "row_labels": encode_index(sample.index),
        "weights": weights,
        "values": sample.values.T,
        "pseudo_observations": None if follows else sample.u.T,
        "marks": None if sample.marks is None else [_marks_text(own) for own in sample.marks.T],
        "warnings": list(sample.warnings),
    }


def restore_sample(node: Node, names: tuple[str, ...], version: int) -> Sample:
    """Undo `describe_sample`, as it was in that `version` of a saved fit."""
    # Not through prepare_sample: a check added there later must not lock old files out.
    n, ties, uniform = node["n_rows"].whole(1), node["ties"].text(TIE_RULES), node["uniform"].flag()
    limits.check_shape(n, len(names), what="its table")
    values = _table(node["values"], n, len(names))
    weights = None if node["weights"].is_null else node["weights"].floats(n)
    if weights is not None and not ((weights > 0).all() and np.isfinite(sum(weights.tolist()))):
        node["weights"].refuse("positive, with a finite sum")
    if uniform and ((values <= 0) | (values >= 1)).any():
        node["values"].refuse("strictly between 0 and 1, as the data are declared uniform")
    marks, warnings = None, []
    if version > 1:
        marks = None if node["marks"].is_null else _restore_marks(node["marks"], values, ties)
        warnings = [each.text() for each in node["warnings"].entries()]
    if node["pseudo_observations"].is_null and ties != "random":
        u = _ranked(values, weights, ties, uniform, marks)
    else:
        u = _pseudo_observations(node["pseudo_observations"], values)
    seed = node["tie_seed"].text()
    if not seed.isdecimal():
        node["tie_seed"].refuse("a string of digits")
    try:
        index = decode_index(node["row_labels"], n)
    except (ValueError, TypeError, LookupError, ArithmeticError, OSError) as error:
        raise ValueError(f"its row labels cannot be read ({error})") from None
    return Sample(
        values=values,
        u=u,
        weights=np.ones(n) if weights is None else weights,
        weighted=weights is not None,
        names=names,
        index=index,
        ties=ties,
        uniform=uniform,
        n_dropped=node["n_dropped"].whole(),
        seed=int(seed),
        marks=marks,
        warnings=tuple(warnings),
    )


def _ranked(
    values: Floats, weights: Floats | None, ties: str, uniform: bool, marks: Marks | None
) -> Floats:
    if uniform:
        return values
    u = rank_columns(values, weights, ties, 0)
    rank_bounds(u, values, marks, np.ones(len(u)) if weights is None else weights)
    return u


def _marks_text(marks: Marks) -> str:
    return "".join(map(_MARKS.__getitem__, marks.tolist()))


def _restore_marks(node: Node, values: Floats, ties: str) -> Marks:
    if ties not in INTEGRATING_RULES:
        node.refuse(f"null, as the tie rule is {ties!r}")
    codes, marks = {sign: mark for mark, sign in _MARKS.items()}, np.empty(values.shape, np.int8)
    for j, column in enumerate(node.entries(values.shape[1])):
        if len(text := column.text()) != len(values) or not set(text) <= set(codes):
            column.refuse(f"one of the signs {''.join(codes)} for each row")
        marks[:, j] = [codes[sign] for sign in text]
    if marks[np.isnan(values)].any():
        node.refuse("a full stop wherever a value is missing")
    return marks


def _table(node: Node, n: int, d: int) -> Floats:
    return np.column_stack([column.floats(n, missing=True) for column in node.entries(d)])


def _pseudo_observations(node: Node, values: Floats) -> Floats:
    u = _table(node, *values.shape)
    if ((u <= 0) | (u >= 1) | (np.isnan(u) != np.isnan(values))).any():
        node.refuse("strictly between 0 and 1, and null just where a value is")
    for levels, column in zip(u.T, values.T, strict=True):
        if (np.diff(levels[np.lexsort((levels, column))]) < -_ROUNDING).any():
            node.refuse("in the same order as the values")
    return u
