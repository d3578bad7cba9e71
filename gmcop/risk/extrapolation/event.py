"""Joint exceedance events, apart from their levels."""

from dataclasses import dataclass

import numpy as np

from gmcop._types import Floats
from gmcop.distributions._events import log_exceeding
from gmcop.distributions.base import Copula


@dataclass(frozen=True)
class Event:
    """Every `required` column exceeds its level, and so do at least `m` of the `optional` ones.

    Columns are those of `gmcop.risk.sides`, so ~j is column j upside down. Arrays of levels have
    the required columns first, and a column may be in both groups with a different level in each.
    """

    required: tuple[int, ...]
    optional: tuple[int, ...] = ()
    m: int = 0

    @property
    def sides(self) -> tuple[int, ...]:
        """The column of each level."""
        return self.required + self.optional

    @property
    def columns(self) -> tuple[int, ...]:
        """The distinct columns, in order."""
        return tuple(sorted(set(self.sides)))

    @property
    def order(self) -> int:
        """The fewest levels that are exceeded in the event."""
        return len(self.required) + self.m

    @property
    def is_pair(self) -> bool:
        """Whether it is that both of two columns exceed their levels."""
        return len(self.required) == 2 and not self.optional

    def at_one_level(self) -> "Event":
        """Return the simplest form of the event when all of its levels are equal."""
        optional = tuple(j for j in self.optional if j not in self.required)
        m = self.m - (len(self.optional) - len(optional))
        return Event(self.required, optional, m) if m > 0 else Event(self.required)

    def deciding(self, values: Floats) -> Floats:
        """Return the value at which the event ends, from that (..., sides) at which each side does.

        Of tail probabilities, this is the event's probability under complete dependence.
        """
        split = len(self.required)
        least = values[..., :split].min(axis=-1, initial=np.inf)
        if self.m:
            least = np.minimum(least, np.sort(values[..., split:], axis=-1)[..., -self.m])
        return np.asarray(least)

    def bounds(self, q: Floats) -> tuple[Floats, Floats]:
        """Return the least and greatest probability that tail probabilities (..., sides) allow."""
        required, optional = np.split(q, [len(self.required)], axis=-1)
        if self.m:
            high = _most(optional, self.m)
            low = 1 - _most(1 - optional, len(self.optional) - self.m + 1)
            low = optional.max(axis=-1) if self.m == 1 else low
        else:
            low = high = np.ones(q.shape[:-1])
        high = np.minimum(high, required.min(axis=-1, initial=1.0))
        low = high if len(self.sides) == 1 else low - (1 - required).sum(axis=-1)
        return np.clip(low, 0.0, high), high

    def probability(self, copula: Copula, q: Floats) -> Floats:
        """Return the probability under a copula of `columns`, at tail probabilities (n, sides)."""
        levels = [(self.columns.index(j), each) for j, each in zip(self.sides, q.T, strict=True)]
        required, optional = dict(levels[: len(self.required)]), dict(levels[len(self.required) :])
        if self.m:
            return np.exp(log_exceeding(copula, optional, self.m, required))
        return np.exp(log_exceeding(copula, required, len(required), {}))


def simplify(
    levels: dict[int, Floats], m: int, given: dict[int, Floats]
) -> tuple[Event, Floats | None]:
    """Return the event "at least m of `levels`, and all of `given`", and its levels (n, sides).

    Levels are tail probabilities, of which the first is the estimate and the rest are draws.
    Those that cannot matter are left out, and if that is all of them the levels are None.
    """
    optional = {j: q for j, q in levels.items() if q[0] < 1}
    required = {j: q for j, q in given.items() if q[0] < 1}
    m = max(m - (len(levels) - len(optional)), 0)
    if len(possible := {j: q for j, q in optional.items() if q.any()}) >= m:
        optional = possible
    if m == len(optional):
        required |= {j: np.minimum(q, required.get(j, 1.0)) for j, q in optional.items()}
    if m in (0, len(optional)):
        optional, m = {}, 0
    event = Event(tuple(sorted(required)), tuple(sorted(optional)), m)
    q = [required[j] for j in event.required] + [optional[j] for j in event.optional]
    return event, np.column_stack(q) if q else None


def _most(q: Floats, m: int) -> Floats:
    """Return Rüger's bound on at least m events: grant the k likeliest, then use Markov's."""
    totals = np.sort(q, axis=-1).cumsum(axis=-1)[..., -m:]
    return np.minimum((totals / np.arange(1, m + 1)).min(axis=-1), 1.0)
