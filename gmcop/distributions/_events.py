"""Exceedances of some columns of a copula, given by position as tail probabilities."""

import numpy as np

from gmcop._types import Floats
from gmcop.distributions._at_least import disjoint_boxes
from gmcop.distributions.base import Copula
from gmcop.distributions.box import Box, Edge

Tails = dict[int, Floats]

_BOXES_AT_ONCE = 50_000
_DRAWS_AT_ONCE = 200_000
_MAX_DRAWS = 50_000_000


def log_at_least(copula: Copula, event: Tails, m: int, condition: Tails) -> Floats:
    """Return log P(at least m columns of `event` exceed, and all those of `condition` do).

    The event splits into disjoint boxes and the condition trims each, so nothing is subtracted.
    """
    columns = list(event | condition)
    copula = copula._select(columns)
    q = np.column_stack(list(event.values()))
    ceiling = np.column_stack([condition.get(j, np.ones(len(q))) for j in columns])
    if m == len(event):
        ceiling[:, :m] = np.minimum(ceiling[:, :m], q)
        return copula._log_probability(Box.corner(ceiling, True))
    free = ((0, 0), (0, len(columns) - len(event)))
    terms = len(disjoint_boxes(Box.corner(np.ones((1, len(event))), True), m).width)
    result, step = np.empty(len(q)), _BOXES_AT_ONCE // terms
    for start in range(0, len(q), step):
        rows = slice(start, start + step)
        boxes = disjoint_boxes(Box.corner(q[rows], True), m)
        upper = np.pad(boxes.upper.q, free)
        lower = np.pad(boxes.lower.q, free, constant_values=1)
        lower = np.maximum(np.minimum(lower, ceiling[rows].repeat(terms, axis=0)), upper)
        logs = copula._log_probability(Box(Edge.from_top(lower), Edge.from_top(upper)))
        result[rows] = np.logaddexp.reduce(logs.reshape(-1, terms), axis=1)
    return np.minimum(result, 0)


def draw_tail_probabilities(
    copula: Copula, size: int, condition: Tails, rng: np.random.Generator
) -> Floats:
    """Draw 1 − U (size, d), given that the columns of `condition` exceed their levels."""
    ceiling = np.array([[condition[j][0] if j in condition else 1.0 for j in range(copula.dim)]])
    if not condition or size == 0:
        return 1 - copula.rvs(size, rng=rng)
    if hasattr(copula, "_draw_inside"):
        return copula._draw_inside(Box.corner(ceiling, True), size, rng).q
    p = float(np.exp(copula.log_exceedance(ceiling[0])))
    if size > p * _MAX_DRAWS:
        raise ValueError(
            f"{type(copula).__name__} simulates exceedances by rejection, and the condition in "
            f"given is too rare for {size:,} of them (probability {p:.2g}); ask for fewer, lower "
            "the levels, or use a GaussianMixtureCopula, which has no such limit"
        )
    kept, lacking = [], size
    while lacking > 0:
        q = 1 - copula.rvs(min(int(1.2 * lacking / p) + 10, _DRAWS_AT_ONCE), rng=rng)
        kept.append(q[((q < ceiling) | (ceiling == 1)).all(axis=1)])
        lacking -= len(kept[-1])
    return np.concatenate(kept)[:size]
