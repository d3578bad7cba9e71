"""Rows drawn from a copula and margins, given levels that are passed or values that are known."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gmcop._parallel import Raised
from gmcop._types import Floats
from gmcop.data.sample import Sample
from gmcop.distributions._events import Tails
from gmcop.distributions.averaged import AveragedCopula
from gmcop.distributions.box import Box, Edge
from gmcop.risk.margins import Margin
from gmcop.risk.sides import column_of

_ATOM = 1e-6  # a value with this share of its tail's probability is no single point of the copula


def simulate(
    sample: Sample,
    copula: Callable[[], AveragedCopula],
    margins: dict[int, Margin],
    given: Tails,
    fixed: Tails,
    size: int,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, Raised]:
    """Return the rows and their warnings. `given` holds a level by side, and `fixed` by column."""
    names, d = sample.names, sample.dim
    check_conditions(sample, given, fixed)
    least, most = np.full(d, -np.inf), np.full(d, np.inf)
    raised = [note for side, x in given.items() for note in margins[side].check(x)]
    for side, x in given.items():
        (least if side >= 0 else most)[column_of(side)] = x[0]
    for j, x in fixed.items():
        least[j], most[j] = np.nextafter(x[0], -np.inf), x[0]
        raised += margins[j].check(least[[j]]) + margins[~j].check(x)
    box = Box(_edge(margins, least), _edge(margins, most))
    rarity = np.minimum(box.lower.q, box.upper.u)[0]
    is_point = np.isin(np.arange(d), list(fixed)) & (box.width[0] < _ATOM * rarity)
    if (empty := (box.width[0] <= 0) & ~is_point).any():
        why = raised[0][1] if raised else f"column {names[empty.argmax()]!r} never meets it"
        raise ValueError(f"the condition in given has probability 0: {why}")
    u, q = copula()._draw_given(box, is_point, size, rng)
    values = np.empty((size, d))
    for j in range(d):
        high = q[:, j] < u[:, j]
        values[high, j], values[~high, j] = (
            margins[j].level(q[high, j]),
            margins[~j].level(u[~high, j]),
        )
    # The draws meet the conditions; this undoes only rounding on the way to the data's units.
    values = np.clip(values, np.nextafter(least, np.inf), most)
    return pd.DataFrame(values, columns=list(names)), raised


def check_conditions(sample: Sample, given: Tails, fixed: Tails) -> None:
    """Refuse conditions that no simulation can take."""
    if any(len(x) != 1 for x in (given | fixed).values()):
        raise ValueError("a condition must hold one level for each column, not an array of them")
    if both := fixed.keys() & set(map(column_of, given)):
        raise ValueError(
            f"column {sample.names[both.pop()]!r} has a value and a level; give only one"
        )
    if len(fixed) == sample.dim:
        raise ValueError("fixed gives every column a value; leave at least one free")


def _edge(margins: dict[int, Margin], x: Floats) -> Edge:
    """Return P(X ≤ x) and P(X > x) for each column, (1, d)."""
    u = [margins[~j].chance(x[[j]]) for j in range(len(x))]
    return Edge(np.array(u).T, np.array([margins[j].chance(x[[j]]) for j in range(len(x))]).T)
