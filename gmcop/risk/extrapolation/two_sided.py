"""Events that bound a column from both sides, as sums of events that do not."""

from collections.abc import Iterator

import numpy as np

from gmcop._types import Floats
from gmcop.distributions._events import Tails

# A sign, and "at least m of the levels and all of the given ones".
Term = tuple[int, Tails, int, Tails]


def one_sided_terms(levels: Tails, m: int, given: Tails, column: int) -> Iterator[Term]:
    """Yield signed events, with at most one level of `column`, that add up to the event.

    The column's levels cut it into stretches. The event is what it is at the median, plus the
    change at each cut on the way outward, so that small probabilities keep their precision.
    """
    own = column, ~column
    others, known = ({j: q for j, q in part.items() if j not in own} for part in (levels, given))
    # A cut is the rarer side of a level, whether passing it meets the level, and if it is given.
    cuts: list[tuple[int, Floats, bool, bool]] = [
        (j, part[j], True, part is given)
        if part[j][0] <= 0.5
        else (~j, 1 - part[j], False, part is given)
        for part in (levels, given)
        for j in own
        if j in part
    ]

    def needed(passed: list[int]) -> int | None:
        met = np.array([(i in passed) == cut[2] for i, cut in enumerate(cuts)])
        required = np.array([cut[3] for cut in cuts])
        lacking = max(m - int(met[~required].sum()), 0)
        return lacking if met[required].all() and lacking <= len(others) else None

    if (middle := needed([])) is not None:
        yield 1, others, middle, known
    for side in own:
        outward = sorted(
            (i for i, cut in enumerate(cuts) if cut[0] == side), key=lambda i: -cuts[i][1][0]
        )
        for step, i in enumerate(outward):
            inner, outer = needed(outward[:step]), needed(outward[: step + 1])
            for sign, count in ((1, outer), (-1, inner)):
                if count is not None and inner != outer:
                    yield sign, others, count, known | {side: cuts[i][1]}
