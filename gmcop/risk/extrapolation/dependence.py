"""The recommended probability of any event on the uniform scale, and the reasons to doubt it."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from scipy.interpolate import PchipInterpolator

from gmcop._parallel import Raised
from gmcop._types import Floats
from gmcop.data.columns import listed
from gmcop.data.drift import drift_note
from gmcop.data.sample import Sample
from gmcop.distributions._events import Tails
from gmcop.distributions._extrapolation import RECORDS
from gmcop.exceptions import DataWarning, ExtrapolationWarning
from gmcop.risk.extrapolation.curve import Curve
from gmcop.risk.extrapolation.event import Event, simplify
from gmcop.risk.extrapolation.life_table import DEPTHS, Ranks
from gmcop.risk.extrapolation.mixtures import Mixtures
from gmcop.risk.extrapolation.prior import general_prior, prior_around
from gmcop.risk.extrapolation.unequal import Unequal
from gmcop.risk.margin_draws import even_uniforms

Sides = tuple[bool, ...]

_MIN_COMPLETE_ROWS = 50
_DRAWS, _KEPT_RANKS = 4096, 3
# The most extreme value is a tie that hides the tail if it has this share of a column, and rows.
_HIDING_SHARE, _HIDING_ROWS = 0.01, 10
# Negative dependence is judged at this depth, and a joint tail with fewer rows than this is unseen.
_BODY_DEPTH, _SEEN_ROWS = 1.0, 3


@dataclass(frozen=True, eq=False)
class Dependence:
    """Curves and mixtures of a sample, each made when first needed and then kept."""

    sample: Sample
    block: int
    seed: int
    _curves: dict[tuple[Event, Sides], tuple[Curve, float, Floats]] = field(default_factory=dict)
    _mixtures: dict[tuple[tuple[int, ...], Sides], Mixtures] = field(default_factory=dict)
    _recent: dict[tuple[Event, Sides], Ranks] = field(default_factory=dict)

    def curve(self, event: Event, above: Sides = ()) -> Curve:
        """Return the curve of an event in its simplest form. By default all tails are upper."""
        return self._fitted(event, above)[0]

    def mixtures(self, columns: tuple[int, ...], above: Sides = ()) -> Mixtures:
        """Return the mixtures fitted to some columns."""
        key = columns, above or (True,) * len(columns)
        if key not in self._mixtures:
            self._mixtures[key] = Mixtures(self.sample, columns, np.array(key[1]), self.seed)
        return self._mixtures[key]

    def conditional(self, levels: Tails, m: int, given: Tails) -> tuple[Floats, Floats]:
        """Return `probability` for an event with its condition, and for the condition alone."""
        joint = self.probability(levels, m, given)
        if not given:
            return joint, np.ones(len(joint))
        implied = sum((j in given and q[0] >= given[j][0]) or q[0] == 1 for j, q in levels.items())
        condition = self.probability({}, 0, given, stream=1)
        return condition if implied >= m else joint, condition

    def probability(self, levels: Tails, m: int, given: Tails, stream: int = 0) -> Floats:
        """Return P(at least m of `levels`, and all of `given`): the estimate, and then draws.

        Draws of different `stream` share the margins' errors, and are otherwise independent.
        """
        size = len(next(iter((levels | given).values()))) - 1
        count = size * -(-_DRAWS // size)
        event, q = simplify(levels, m, given)
        if q is None:
            return np.ones(1 + count)
        turns = np.append(0, 1 + np.arange(count) % size)
        if len(event.columns) == 1:
            return q[turns, 0]
        if event == Event((), event.columns[:2], 1):  # by subtraction, to agree with "both"
            both = self.probability(dict(zip(event.optional, q.T, strict=True)), 2, {}, stream)
            return np.clip(q[turns].sum(axis=1) - both, *event.bounds(q[turns]))
        equal = event.at_one_level()
        unequal = Unequal(
            event,
            self._ranks(event, (True,) * len(event.sides)),
            self.curve(equal) if len(equal.sides) > 1 else None,
            partial(self.mixtures, event.columns),
        )
        generator = np.random.default_rng([self.seed, stream])
        uniforms = even_uniforms(count, 3, self.seed + 1 + stream)
        return np.append(*unequal.estimate(q, generator.permutation(uniforms)))

    def warnings(self, event: Event, q: Floats, above: Sides = ()) -> Raised:
        """Return the warnings on gaps and ties, for tail probabilities down to `q` (sides,)."""
        _, complete, finest = self._fitted(event, above)
        names = [self.sample.names[j] for j in event.sides]
        raised: Raised = []
        if self._is_sparse(complete):
            note = (
                f"only {complete:g} of {self.sample.nobs:g} observations are complete in "
                f"{listed(names)}, so their joint tail rests on the fitted mixtures and the data "
                "can hardly check it; ask about fewer columns"
            )
            return [(DataWarning, note)]
        tied = (finest >= _HIDING_SHARE) & (finest * complete >= _HIDING_ROWS * self._row_weight)
        for i in np.flatnonzero(tied & (q < finest * (1 - 1e-9))):
            note = (
                f"the most extreme {finest[i]:.0%} of column {names[i]!r} are one repeated value, "
                "so the data say nothing about levels within it, and the answer there is "
                "extrapolated from milder ones"
            )
            raised.append((ExtrapolationWarning, note))
        return raised

    def reach_warnings(self, event: Event, r: Floats, above: Sides) -> Raised:
        """Return a warning if a level is too high for even one column to come near it."""
        _, complete, _ = self._fitted(event, above)
        nobs = self.sample.nobs if self._is_sparse(complete) else complete
        if (1 - r.max(initial=0.0)) * nobs * RECORDS >= 1 - 1e-6:
            return []
        note = (
            f"r={r.max():.16g} is far beyond the data: a column passes it once in "
            f"{1 / (1 - r.max()):,.0f} observations and there are {nobs:,.0f}, so the answer "
            "assumes that the joint tail goes on as it has begun"
        )
        return [(ExtrapolationWarning, note)]

    def notes(self, event: Event, probability: float, above: Sides = ()) -> list[str]:
        """Return a remark if negative dependence leaves an event this rare without rows."""
        curve, complete, _ = self._fitted(event, above)
        if event.optional or probability * complete >= _SEEN_ROWS:
            return []
        if curve.log_quantile(np.array([_BODY_DEPTH]), 0.99)[0] >= -event.order * _BODY_DEPTH:
            return []
        return [
            f"these tails of {listed([self.sample.names[j] for j in event.sides])} are negatively "
            "dependent, so their joint tail runs out of rows early; if rare shocks move them all, "
            "as in a t copula, the estimate is far too low: plan with the whole interval"
        ]

    @cached_property
    def drift_warnings(self) -> Raised:
        """A warning of trends or seasons that outlast the blocks, if there are any."""
        note = drift_note(self.sample, self.block)
        return [(DataWarning, note)] if note else []

    @cached_property
    def _row_weight(self) -> float:
        return float(np.median(self.sample.weights))

    def _is_sparse(self, complete: float) -> bool:
        return complete < min(_MIN_COMPLETE_ROWS, self.sample.nobs / 2)

    def _ranks(self, event: Event, above: Sides) -> Ranks:
        """Return an event's ranks. They are as large as the data, so only the latest are kept."""
        if (ranks := self._recent.get((event, above))) is None:
            if len(self._recent) >= _KEPT_RANKS:
                self._recent.clear()
            ranks = Ranks(self.sample, event, np.array(above), self.block)
            self._recent[event, above] = ranks
        return ranks

    def _fitted(self, event: Event, above: Sides) -> tuple[Curve, float, Floats]:
        """Return an event's curve, the weight of its complete rows, and its finest cells."""
        key = event, above or (True,) * len(event.sides)
        if key not in self._curves:
            ranks, d = self._ranks(*key), len(event.sides)
            if self._is_sparse(ranks.nobs):
                prior = prior_around(self._model_slopes(event, above), d)
            else:
                prior = general_prior(d, event.order)
            self._curves[key] = Curve(event, ranks.life_table(), prior), ranks.nobs, ranks.finest
        return self._curves[key]

    def _model_slopes(self, event: Event, above: Sides) -> Floats:
        t = DEPTHS[1::3]
        q = np.outer(np.exp(-t), np.ones(len(event.sides)))
        p = self.mixtures(event.columns, above).probability(event, q, 0.01)
        t, logs = np.append(0.0, t[p > 0]), np.append(0.0, np.log(p[p > 0]))
        held = PchipInterpolator(t, logs)(DEPTHS[t[-1] >= DEPTHS])
        slopes = -np.diff(held) / np.diff(DEPTHS)[: len(held) - 1] - 1
        return np.pad(slopes, (0, len(DEPTHS) - len(held)), mode="edge")
