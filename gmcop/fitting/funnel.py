"""Climbs on a long table: many on a sketch of it, a few on finer likenesses, fewer on itself."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmcop._kernels.likelihood import Likelihood
from gmcop._kernels.optimiser import Outcome, maximise
from gmcop._types import Floats
from gmcop.fitting.condensing import condense
from gmcop.fitting.multistart import FINALIST_RATIO, Maximum, merge
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.spikes import SpikeGuard
from gmcop.fitting.surface import Surface

_LONG = 4000  # distinct rows
# Climbs on a likeness are kept short, since in the end they fit its own points and not the rows.
_SKETCH_ITERATIONS, _COARSE_ITERATIONS, _FINE_ITERATIONS, _WHOLE_ITERATIONS = 15, 45, 80, 100
_PROMOTED, _MOST_FINISHED = 3, 3
# A surface that this many rounds leave unsettled is rugged, and its climbs get twice the effort.
_PLAIN_ROUNDS = 2
_TOLERANCE, _WHOLE_TOLERANCE = 0.01, 0.01
# Unfinished climbs to one maximum differ by more than finished ones.
_SAME_END = 0.15
# The most that a climb on the whole table usually adds to one on the fine likeness.
_MARGIN = 6.0
# Beyond this many parameters, the curvature costs more than the steps that it saves.
_MOST_CURVED = 200


class Likenesses(NamedTuple):
    """Ever closer stand-ins for a long table. The last may be the table itself."""

    sketch: Surface
    coarse: Surface
    fine: Surface

    @classmethod
    def of(cls, surface: Surface, rng: np.random.Generator) -> "Likenesses | None":
        """Return those of a table, or None if it is short enough to be searched as it is."""
        n, d = surface.u.shape
        if n <= _LONG:
            return None
        base, coarse = (min(max(min(each * d, 3000), 100 * d), n // 2) for each in (600, 1000))
        sizes = [
            min(max(base // 3, 40 * d), base // 2),
            coarse,
            max(4 * base, min(n // 16, 30_000)),
        ]
        tables = condense(surface, sizes if 2 * sizes[-1] < n else sizes[:-1], rng)
        return cls(*(table.rough for table in [*tables, surface][:3]))

    def redrawn(self, surface: Surface, rng: np.random.Generator) -> "Likenesses":
        """Return these with another sketch and coarse table, whose errors hide other maxima."""
        sketch, coarse = condense(surface, [len(self.sketch), len(self.coarse)], rng)
        return self._replace(sketch=sketch.rough, coarse=coarse.rough)

    def curvature(self, layout: Parameterisation) -> Likelihood | None:
        """Return the rows whose scores are to shape the steps on a finer table, if that pays."""
        size = layout.k * (layout.d + 1) * (layout.d + 2) // 2
        return self.coarse.points if size <= _MOST_CURVED else None

    def probe(self, layout: Parameterisation, x: Floats, whole: Surface) -> float:
        """Return the value on the `whole` table after one quick climb."""
        for table, iterations in (self.coarse, _COARSE_ITERATIONS), (whole, 0):
            (x,), (value,), *_ = maximise(
                table.likelihood, layout.coordinates, x[None], iterations, _TOLERANCE
            )
        return float(value)


@dataclass
class _End:
    """The top of a climb on the fine likeness, at its value on the whole table."""

    maximum: Maximum
    fine_value: float
    coarse_values: list[tuple[Surface, float]]
    is_sound: bool | None = None

    def came_from(self, coarse: Surface, value: float) -> bool:
        """Whether a climb that reached this value on this table has already led here."""
        return any(table is coarse and _is_near(value, own) for table, own in self.coarse_values)


class Funnel:
    """Collects the maxima to which rounds of starts lead. `guard` has the whole table."""

    _tables: Likenesses  # those of the latest round

    def __init__(self, guard: SpikeGuard, tally: Counter[str]) -> None:
        self._guard, self._tally = guard, tally
        self._ends: list[_End] = []

    def run(self, tables: Likenesses, starts: list[Maximum], completed: int = 0) -> list[Maximum]:
        """Return the ends of these and all earlier starts, best first. The first is no spike."""
        sketch, coarse, fine = self._tables = tables
        effort = 1 if completed < _PLAIN_ROUNDS else 2
        # Each table ranks the climbs on the one before, which exposes those that fit its noise.
        ranked = self._ranked(coarse, self._climb(sketch, starts, effort * _SKETCH_ITERATIONS))
        finalists = ranked[: max(2, len(starts) // FINALIST_RATIO)]
        climbs = self._climb(coarse, finalists, effort * _COARSE_ITERATIONS)
        new = []
        for top in merge([climb for climb in climbs if climb], _SAME_END):
            known = (end for end in self._ends if end.came_from(coarse, top.value))
            if end := next(known, None):
                end.maximum.count += top.count
            else:
                new.append(top)
        promoted = np.clip(len(starts) // 4, 1, effort * _PROMOTED)
        self._promote(self._ranked(fine, new)[:promoted], effort * _FINE_ITERATIONS)
        self._ends.sort(key=lambda end: -end.maximum.value)
        for end in self._ends:
            if end.is_sound is None:
                end.is_sound = self._is_sound(end.maximum)
            if end.is_sound:
                break
        return [end.maximum for end in self._ends if end.is_sound is not False]

    def finish(self) -> list[Maximum]:
        """Return the sound maxima of the whole table that the leading ends come to."""
        whole, sound = self._guard.surface, list[Maximum]()
        for end in self._ends:
            if sound and (
                end.maximum.value < sound[0].value - _MARGIN or len(sound) == _MOST_FINISHED
            ):
                break
            if end.is_sound is not False:
                (top,) = self._climb(whole, [end.maximum], _WHOLE_ITERATIONS, _WHOLE_TOLERANCE)
                if top and self._is_sound(top):
                    sound = merge([*sound, top])
        return sound

    def _promote(self, tops: list[Maximum], iterations: int) -> None:
        fine, whole = self._tables.fine, self._guard.surface
        for top, climb in zip(tops, self._climb(fine, tops, iterations), strict=True):
            if climb is None:
                continue
            end = next((e for e in self._ends if _is_near(climb.value, e.fine_value)), None)
            if end is None:
                value = climb.value if fine is whole else self._values(whole, [climb])[0]
                self._ends.append(end := _End(Maximum(climb.x, value, 0), climb.value, []))
            end.maximum.count += top.count
            end.coarse_values.append((self._tables.coarse, top.value))

    def _climb(
        self, table: Surface, starts: list[Maximum], iterations: int, tolerance: float = _TOLERANCE
    ) -> list[Maximum | None]:
        """Return the end of each climb, or None if it failed or has too few rows behind it."""
        if not starts:
            return []
        layout, x = self._guard.layout, np.array([start.x for start in starts])
        is_sketch, is_coarse = table is self._tables.sketch, table is self._tables.coarse
        curvature = None if is_sketch or is_coarse else self._tables.curvature(layout)
        climbs = maximise(table.likelihood, layout.coordinates, x, iterations, tolerance, curvature)
        ends: list[Maximum | None] = []
        for start, end, value, outcome in zip(starts, *climbs[:3], strict=True):
            is_lost = outcome > Outcome.UNFINISHED or (
                not is_sketch and self._guard.is_starved(layout.mixture_at(end))
            )
            self._tally["failed" if outcome == Outcome.FAILED else "spike"] += start.count * bool(
                is_lost
            )
            ends.append(None if is_lost else Maximum(end, float(value), start.count))
        return ends

    def _ranked(self, table: Surface, climbs: Sequence[Maximum | None]) -> list[Maximum]:
        kept = [climb for climb in climbs if climb]
        return [kept[i] for i in np.argsort(np.negative(self._values(table, kept)), kind="stable")]

    def _values(self, table: Surface, maxima: list[Maximum]) -> list[float]:
        if not maxima:
            return []
        x = np.array([each.x for each in maxima])
        return list(
            maximise(table.likelihood, self._guard.layout.coordinates, x, 0, 0.0)[1].tolist()
        )

    def _is_sound(self, maximum: Maximum) -> bool:
        if self._guard.objection(self._guard.layout.mixture_at(maximum.x)):
            self._tally["spike"] += maximum.count
            return False
        return True


def _is_near(first: float, second: float) -> bool:
    return abs(first - second) < _SAME_END
