"""How often one kind of event comes, for each observation, at any levels."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gmcop._parallel import Raised
from gmcop._types import Floats
from gmcop.distributions._events import Tails
from gmcop.exceptions import DataWarning
from gmcop.risk.episodes.counting import Episodes, combined
from gmcop.risk.extrapolation.dependence import Dependence
from gmcop.risk.extrapolation.event import Event, simplify
from gmcop.risk.question import Chances, limits
from gmcop.risk.seasons.model import Days, Seasons
from gmcop.risk.sides import column_of

_MOSTLY = 0.5
_ALPHA = 0.05  # for lengths whose limits are not wanted


class Answer(NamedTuple):
    """One event's frequency. `values` and `doubt` hold an estimate and its limits."""

    values: Floats
    doubt: Floats  # the factor owed to the episodes' length, the seasons and the trend
    length: float  # the mean rows in an episode
    shares: Floats  # of the event's rows, on each day
    raised: Raised
    notes: list[str]


@dataclass(frozen=True)
class Frequency:
    """The chance that an observation is in an event or, with `episodes`, that it starts one.

    The event is that `m` of `sides` are passed, given that all of `given` are. Levels come as
    (n, sides + given), in the data's units. With `seasons` the chance is a mean over `days`, and
    `dependence` and `chances` are those of the steady sample.
    """

    dependence: Dependence
    chances: Chances
    sides: tuple[int, ...]
    m: int
    given: tuple[int, ...]
    episodes: Episodes | None
    seasons: Seasons | None
    days: Days | None

    @property
    def columns(self) -> tuple[int, ...]:
        """The column of each level."""
        return tuple(map(column_of, self.sides + self.given))

    def later(self, years: int) -> "Frequency":
        """Return the frequency some years on."""
        if self.seasons is None or self.days is None:
            return self
        return replace(self, days=self.seasons.later(self.days, years))

    def steady(self, levels: Floats) -> Floats:
        """Return the levels on the steady scale, (n, days, sides + given)."""
        if self.seasons is None or self.days is None:
            return levels[:, None]
        return self.seasons.levels(self.columns, levels, self.days)

    def estimate(self, levels: Floats, *, rising: bool = False) -> Floats:
        """Return the estimates (n,) of events without `given`. See `Lengths.at` for `rising`."""
        z = self.steady(levels)
        p = self._joint(z.reshape(-1, z.shape[-1])).reshape(z.shape[:2])
        return np.asarray(p.mean(axis=1) / self._lengths(_typical(z, p), p, _ALPHA, rising)[:, 0])

    def answer(self, levels: Floats, alpha: float, *, rising: bool = False) -> Answer:
        """Return one event's frequency with its limits, which are judged on a typical day."""
        z = self.steady(levels[None])[0]
        p, condition = self._joint(z), self._condition(z).mean()
        typical = _typical(z[None], p[None])
        parts = self._parts(typical)
        checked, ((event, known),) = self.chances.check(*parts), self.chances.rows(*parts)
        own = limits(*self.dependence.conditional(event, self.m, known), alpha)
        raised, notes = self.dependence.remarks(event, self.m, known, float(p.mean()))
        raised += self.labelled(checked) + self.chances.reach_warnings(checked, p.mean()[None])

        if self.episodes is not None and p.mean() > _MOSTLY:
            note = (
                "the event holds most of the time, so its episodes are few because they are long, "
                "and not because it is rare; check the direction of the levels"
            )
            raised.append((DataWarning, note))
        length = self._lengths(typical, p[None], alpha, rising)[0]
        shares, factors = _shares(p[None])[0], [1 / length[[0, 2, 1]]]
        if self.seasons is not None and self.days is not None:
            options = self.columns, levels, self.days, shares, alpha
            factors.append(self.seasons.doubt(self._conditional, *options))
        values = combined(p.mean() / condition / length[0], own, *factors)
        doubt = combined(1.0, *factors)
        return Answer(np.minimum(values, 1.0), doubt, float(length[0]), shares, raised, notes)

    def labelled(self, raised: Raised) -> Raised:
        """Say of a margin's warnings that their numbers are on the steady scale."""
        if self.seasons is None:
            return raised
        return [(kind, f"with its changes in time taken out, {note}") for kind, note in raised]

    def _lengths(self, typical: Floats, p: Floats, alpha: float, rising: bool) -> Floats:
        if self.episodes is None:
            return np.ones((len(p), 3))
        return self.episodes.lengths(typical, p, alpha, rising=rising)

    def _parts(self, z: Floats) -> tuple[Tails, Tails]:
        first, second = np.split(z.T, [len(self.sides)])
        return dict(zip(self.sides, first, strict=True)), dict(zip(self.given, second, strict=True))

    def _tails(self, z: Floats) -> list[Tails]:
        margins = self.chances.margins
        return [{j: margins[j].chance(x) for j, x in part.items()} for part in self._parts(z)]

    def _joint(self, z: Floats) -> Floats:
        event, known = self._tails(z)
        return _estimates(self.dependence, event, self.m, known)

    def _condition(self, z: Floats) -> Floats:
        return _estimates(self.dependence, {}, 0, self._tails(z)[1]) if self.given else np.ones(1)

    def _conditional(self, z: Floats) -> Floats:
        return np.asarray(self._joint(z) / np.maximum(self._condition(z), 1e-300))


def _estimates(dependence: Dependence, levels: Tails, m: int, given: Tails) -> Floats:
    """Return the estimates of `Dependence.probability` for many rows, without its draws."""
    sides, table = levels | given, np.column_stack([*levels.values(), *given.values()])
    found = np.ones(len(table))

    def part(tails: Tails, rows: Floats | list[int]) -> Tails:
        return {j: q[rows] for j, q in tails.items()}  # type: ignore[index]

    if any(~j in sides for j in sides):  # the terms of a two-sided event differ from row to row
        for i in range(len(found)):
            found[i] = dependence.probability(part(levels, [i, i]), m, part(given, [i, i]))[0]
        return found
    patterns = (table >= 1) @ 2.0 ** np.arange(table.shape[1])  # a sure level drops out
    for pattern in np.unique(patterns):
        rows = patterns == pattern
        event, q = simplify(part(levels, rows), m, part(given, rows))
        if q is None:
            continue
        if len(event.columns) == 1:
            found[rows] = q[:, 0]
        elif event == Event((), event.columns[:2], 1):
            both = dependence.estimator(Event(event.optional)).estimate(q)
            found[rows] = np.clip(q.sum(axis=1) - both, *event.bounds(q))
        else:
            found[rows] = dependence.estimator(event).estimate(q)
    return found


def _shares(p: Floats) -> Floats:
    totals = p.sum(axis=1, keepdims=True)
    return np.divide(p, totals, out=np.full(p.shape, 1 / p.shape[1]), where=totals > 0)


def _typical(z: Floats, p: Floats) -> Floats:
    """Return each event's mean steady levels (n, k) over the days on which it comes."""
    shares = _shares(p)[..., None]
    return np.asarray((np.where(shares > 0, z, 0.0) * shares).sum(axis=1))
