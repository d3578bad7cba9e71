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

_HEAT_ITERATIONS = 15
_LAP_ITERATIONS = 60
_MAX_LAPS = 8
_TOLERANCE = 1e-3
_ENOUGH_FINISHERS = 3


@dataclass
class Maximum:
    """The end of a climb, and how many starts led to it."""

    x: Floats
    value: float
    count: int = 1


def merge(maxima: list[Maximum]) -> list[Maximum]:
    """Return the distinct maxima, best first."""
    distinct: list[Maximum] = []
    for each in sorted(maxima, key=lambda each: -each.value):
        if distinct and distinct[-1].value - each.value < SAME_VALUE:
            distinct[-1].count += each.count
        else:
            distinct.append(Maximum(each.x, each.value, each.count))
    return distinct


class Race:
    """A short heat for every start, then full climbs for the leaders until enough prove sound.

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
        heat = _HEAT_ITERATIONS if len(self.x) > finalists else _LAP_ITERATIONS
        field = self._advance(np.arange(len(self.x)), heat)
        field = field[np.argsort(-self.values[field], kind="stable")]
        sound: list[Maximum] = []
        for first in range(0, len(field), finalists):
            sound += self._examine(self._finish(field[first : first + finalists]))
            if sum(each.count for each in sound) >= min(_ENOUGH_FINISHERS, finalists):
                break
        return merge(sound)

    def _advance(self, runners: Integers, iterations: int) -> Integers:
        """Climb further, and return the runners that neither failed nor collapsed."""
        self.x[runners], self.values[runners], self.outcomes[runners], _ = maximise(
            self.likelihood, self.guard.layout.coordinates, self.x[runners], iterations, _TOLERANCE
        )
        for outcome, word in ((Outcome.FAILED, "failed"), (Outcome.COLLAPSED, "spike")):
            for i in runners[self.outcomes[runners] == outcome]:
                self.tally[word] += self.counts[i]
        return runners[self.outcomes[runners] <= Outcome.UNFINISHED]

    def _finish(self, runners: Integers) -> Integers:
        mixture_at = self.guard.layout.mixture_at
        climbing = runners[self.outcomes[runners] == Outcome.UNFINISHED]
        for _ in range(_MAX_LAPS):
            if not len(climbing):
                break
            climbing = self._advance(climbing, _LAP_ITERATIONS)
            climbing = climbing[self.outcomes[climbing] == Outcome.UNFINISHED]
            climbing = climbing[
                [not self.guard.is_starved(mixture_at(x)) for x in self.x[climbing]]
            ]
        return runners[self.outcomes[runners] <= Outcome.UNFINISHED]

    def _examine(self, runners: Integers) -> list[Maximum]:
        ends = merge([Maximum(self.x[i], float(self.values[i]), self.counts[i]) for i in runners])
        sound = []
        for end in ends:
            if self.guard.objection(self.guard.layout.mixture_at(end.x)):
                self.tally["spike"] += end.count
            else:
                sound.append(end)
        return sound
