"""Climbing from many starts at once, spending most on the leaders."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from gmcop._kernels.likelihood import Likelihood
from gmcop._kernels.optimiser import Outcome, maximise
from gmcop._types import Floats, Integers
from gmcop.fitting.spikes import SpikeGuard

# Log-likelihoods this close count as the same maximum.
SAME_VALUE = 0.03
# One start in this many is followed beyond a short climb.
FINALIST_RATIO = 3

_SHORT_ITERATIONS = 15
_LONG_ITERATIONS = 60
_MAX_LONG_RUNS = 8
_TOLERANCE = 1e-3
_ENOUGH_SOUND = 3


@dataclass
class Maximum:
    """The end of a climb, and how many starts led to it."""

    x: Floats
    value: float
    count: int = 1


def merge(maxima: list[Maximum], within: float = SAME_VALUE) -> list[Maximum]:
    """Return the distinct maxima, best first."""
    distinct: list[Maximum] = []
    for each in sorted(maxima, key=lambda each: -each.value):
        if distinct and distinct[-1].value - each.value < within:
            distinct[-1].count += each.count
        else:
            distinct.append(Maximum(each.x, each.value, each.count))
    return distinct


class Multistart:
    """Short climbs from every start, then full ones for the leaders until enough prove sound.

    This is the strategy of short runs of Biernacki, Celeux and Govaert (2003).

    `tally` counts the starts that end as a "spike" and those that have "failed".
    """

    def __init__(
        self, likelihood: Likelihood, guard: SpikeGuard, starts: list[Maximum], tally: Counter[str]
    ) -> None:
        self.likelihood, self.guard, self.tally = likelihood, guard, tally
        self.x = np.array([start.x for start in starts])
        self.counts = [start.count for start in starts]
        self.values = np.empty(len(starts))
        self.outcomes = np.empty(len(starts), dtype=np.intp)

    def run(self, finalists: int) -> list[Maximum]:
        """Return the sound maxima that were reached, best first."""
        if not self.counts:
            return []
        iterations = _SHORT_ITERATIONS if len(self.x) > finalists else _LONG_ITERATIONS
        ranked = self._advance(np.arange(len(self.x)), iterations)
        ranked = ranked[np.argsort(-self.values[ranked], kind="stable")]
        sound: list[Maximum] = []
        for first in range(0, len(ranked), finalists):
            sound += self._examine(self._finish(ranked[first : first + finalists]))
            if sum(each.count for each in sound) >= min(_ENOUGH_SOUND, finalists):
                break
        return merge(sound)

    def _advance(self, climbs: Integers, iterations: int) -> Integers:
        """Climb further, and return the climbs that neither failed nor collapsed."""
        self.x[climbs], self.values[climbs], self.outcomes[climbs], _ = maximise(
            self.likelihood, self.guard.layout.coordinates, self.x[climbs], iterations, _TOLERANCE
        )
        for outcome, word in ((Outcome.FAILED, "failed"), (Outcome.COLLAPSED, "spike")):
            for i in climbs[self.outcomes[climbs] == outcome]:
                self.tally[word] += self.counts[i]
        return climbs[self.outcomes[climbs] <= Outcome.UNFINISHED]

    def _finish(self, climbs: Integers) -> Integers:
        mixture_at = self.guard.layout.mixture_at
        climbing = climbs[self.outcomes[climbs] == Outcome.UNFINISHED]
        for _ in range(_MAX_LONG_RUNS):
            if not len(climbing):
                break
            climbing = self._advance(climbing, _LONG_ITERATIONS)
            climbing = climbing[self.outcomes[climbing] == Outcome.UNFINISHED]
            climbing = climbing[
                [not self.guard.is_starved(mixture_at(x)) for x in self.x[climbing]]
            ]
        return climbs[self.outcomes[climbs] <= Outcome.UNFINISHED]

    def _examine(self, climbs: Integers) -> list[Maximum]:
        ends = merge([Maximum(self.x[i], float(self.values[i]), self.counts[i]) for i in climbs])
        sound = []
        for end in ends:
            if self.guard.objection(self.guard.layout.mixture_at(end.x)):
                self.tally["spike"] += end.count
            else:
                sound.append(end)
        return sound
