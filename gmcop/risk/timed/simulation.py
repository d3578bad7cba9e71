"""Rows drawn for the days of a year: each from the steady model, and then put back in its day."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gmcop._parallel import Raised
from gmcop._types import Floats
from gmcop.distributions._events import Tails
from gmcop.distributions.averaged import AveragedCopula
from gmcop.distributions.box import Box, Edge
from gmcop.risk.margins import Margin
from gmcop.risk.seasons.model import Days, Seasons
from gmcop.risk.sides import column_of
from gmcop.risk.simulation import check_conditions, simulate

_NEAR = 0.02  # a fixed value's density is its mean over this many standard deviations each way


def simulate_days(
    seasons: Seasons,
    days: Days,
    copula: Callable[[], AveragedCopula],
    margins: dict[int, Margin],
    given: Tails,
    fixed: Tails,
    size: int,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, Raised]:
    """Do as `simulate`. A day is drawn with the chance that it has of meeting the conditions."""
    sample, varying = seasons.steady, seasons.margins
    check_conditions(sample, given, fixed)
    heaps = {~j: x for j, x in fixed.items() if varying[j].is_heap(x[0])}
    points = {j: x - varying[j].half_step for j, x in fixed.items() if ~j not in heaps}
    levels, values = (
        {j: varying[column_of(j)].level(x, days.design) for j, x in part.items()}
        for part in (given | heaps, points)
    )
    shares = np.ones(len(days.design))
    if levels or values:
        least, most = np.multiply.outer([-np.inf, np.inf], np.ones((len(shares), sample.dim)))
        for side, z in levels.items():
            (least if side >= 0 else most)[:, column_of(side)] = z[:, 0]
        for j, x in points.items():
            reach = max(_NEAR * np.nanstd(sample.values[:, j]), varying[j].half_step)
            least[:, j], most[:, j] = varying[j].level(x + reach * np.array([-1, 1]), days.design).T
        logs = copula()._log_probability(Box(_edges(margins, least), _edges(margins, most)))
        if logs.max() == -np.inf:
            raise ValueError("the condition in given has probability 0 on every day")
        shares = np.exp(logs - logs.max())

    drawn = rng.choice(len(shares), size, p=shares / shares.sum())
    rows = np.empty((size, sample.dim))
    raised: Raised = []
    for day in np.unique(drawn):
        here = drawn == day
        conditions = ({j: z[day] for j, z in part.items()} for part in (levels, values))
        steady, own = simulate(sample, copula, margins, *conditions, here.sum(), rng)  # type: ignore[call-arg, arg-type]
        for j, z in enumerate(steady.to_numpy().T):
            rows[here, j] = varying[j].rounded(varying[j].restored(z, days.design[[day]]))
        raised = own if day == shares.argmax() else raised
    for side, x in given.items():  # rounding must not undo a condition
        j, column = column_of(side), rows[:, column_of(side)]
        broken = (column > x) != (side >= 0)
        step = 2 * varying[j].half_step * (1 if side >= 0 else -1)
        edge = np.nextafter(x, np.inf) if side >= 0 else x
        rows[broken, j] = varying[j].rounded(column[broken] + step) if step else edge
    for j, margin in enumerate(varying):
        rows[:, j] = fixed[j] if j in fixed else np.clip(rows[:, j], *margin.range)
    return pd.DataFrame(rows, columns=list(sample.names)), raised


def _edges(margins: dict[int, Margin], x: Floats) -> Edge:
    """Return P(X ≤ x) and P(X > x), for each day and column."""
    below, above = (
        np.column_stack([margins[~j if is_below else j].chance(z) for j, z in enumerate(x.T)])
        for is_below in (True, False)
    )
    return Edge(below, above)
