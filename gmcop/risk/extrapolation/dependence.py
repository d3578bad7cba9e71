"""The recommended probability of any event on the uniform scale, and the reasons to doubt it."""

import zlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import combinations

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
from gmcop.risk.extrapolation.coherence import MOST_NESTED, Nested, PairTable
from gmcop.risk.extrapolation.curve import Curve
from gmcop.risk.extrapolation.estimator import Estimator, OneSide, taking_turns
from gmcop.risk.extrapolation.event import Event, simplify
from gmcop.risk.extrapolation.groups import (
    MIN_COLUMNS,
    Grouped,
    Split,
    find_split,
    has_uncorrelated_parts,
)
from gmcop.risk.extrapolation.life_table import DEPTHS, Ranks
from gmcop.risk.extrapolation.mild import Conditioned
from gmcop.risk.extrapolation.mixtures import Mixtures
from gmcop.risk.extrapolation.prior import general_prior, prior_around
from gmcop.risk.extrapolation.triple import TripleTable
from gmcop.risk.extrapolation.two_sided import one_sided_terms
from gmcop.risk.extrapolation.unequal import Unequal
from gmcop.risk.margin_draws import even_uniforms
from gmcop.risk.sides import column_of, names_of

_MIN_COMPLETE_ROWS = 50
_DRAWS, _KEPT_RANKS = 4096, 6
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
    _curves: dict[Event, tuple[Curve, float, Floats]] = field(default_factory=dict)
    _mixtures: dict[tuple[int, ...], Mixtures] = field(default_factory=dict)
    _splits: dict[Event, Split | None] = field(default_factory=dict)
    _tables: dict[Event, Estimator] = field(default_factory=dict)
    _recent: dict[Event, Ranks] = field(default_factory=dict)
    _numbers: dict[int, Floats] = field(default_factory=dict)

    def curve(self, event: Event) -> Curve:
        """Return the curve of an event in its simplest form."""
        return self._fitted(event)[0]

    def finest(self, event: Event) -> Floats:
        """Return the share of the rows that each side's most extreme value takes."""
        return self._fitted(event)[2]

    def mixtures(self, sides: tuple[int, ...]) -> Mixtures:
        """Return the mixtures fitted to the columns of some sides."""
        columns = tuple(sorted(map(column_of, sides)))
        if columns not in self._mixtures:
            self._mixtures[columns] = Mixtures(self.sample, columns, self.seed)
        return self._mixtures[columns]

    def estimator(self, event: Event) -> Estimator:
        """Return what gives the probability of an event in its simplest form, at any levels."""
        if len(event.sides) == 1:
            return OneSide()
        if (grouped := self._grouped(event)) is not None:
            return grouped
        equal = event.at_one_level()
        direct = Unequal(
            event,
            partial(self._ranks, event),
            self.curve(equal) if len(equal.sides) > 1 else None,
            partial(self.mixtures, event.columns),
        )
        raw = direct if event.optional else Conditioned(direct, self.estimator)
        if event.is_pair:
            return self._tables.setdefault(event, PairTable(event, raw))
        median = partial(self._median, event)
        if len(event.sides) == len(event.columns) == 3:
            return self._tables.setdefault(event, TripleTable(event, raw, median, self.estimator))
        is_few = len(event.sides) <= MOST_NESTED
        return Nested(raw, median) if is_few and isinstance(raw, Conditioned) else raw

    def diagonal(self, event: Event, t: Floats, alpha: float) -> Floats:
        """Return log P(all sides pass depth t) with its limits, (n, 3)."""
        q, ends = np.outer(np.exp(-t), np.ones(len(event.sides))), (alpha / 2, 1 - alpha / 2)
        if (grouped := self._grouped(event)) is None:
            curve = self.curve(event)
            centre, (low, high) = self._median(event, t), (curve.log_quantile(t, p) for p in ends)
        else:
            uniforms = partial(self._uniforms, _DRAWS, 0)
            found = [np.quantile(grouped.draws(np.array([row, row]), uniforms), ends) for row in q]
            with np.errstate(divide="ignore"):
                centre, (low, high) = (
                    np.log(grouped.estimate(q)),
                    np.log(np.reshape(found, (-1, 2)).T),
                )
        return np.column_stack([centre, np.minimum(low, centre), np.maximum(high, centre)])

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
        if twice := [j for j in levels | given if j >= 0 and ~j in levels | given]:
            total = np.zeros(1 + count)
            for sign, *term in one_sided_terms(levels, m, given, twice[0]):
                total += sign * (self.probability(*term, stream) if term[0] or term[2] else 1.0)  # type: ignore[arg-type, call-arg]
            return np.clip(total, 0.0, 1.0)
        event, q = simplify(levels, m, given)
        if q is None:
            return np.ones(1 + count)
        turns = np.append(0, taking_turns(q, count))
        if len(event.columns) == 1:
            return q[turns, 0]
        if event == Event((), event.columns[:2], 1):  # by subtraction, to agree with "both"
            both = self.probability(dict(zip(event.optional, q.T, strict=True)), 2, {}, stream)
            return np.clip(q[turns].sum(axis=1) - both, *event.bounds(q[turns]))
        estimator = self.estimator(event)
        draws = estimator.draws(q, partial(self._uniforms, count, stream))
        return np.append(estimator.estimate(q[:1]), draws)

    def remarks(
        self, levels: Tails, m: int, given: Tails, joint: float
    ) -> tuple[Raised, list[str]]:
        """Return the warnings and notes on an event whose estimated probability is `joint`."""
        event, q = simplify(levels, m, given)
        if q is None or len(equal := event.at_one_level().sides) < 2:
            return [], []
        if len(set(map(column_of, equal))) < len(equal):
            return [], []
        event, least = event.at_one_level(), q[0, [event.sides.index(j) for j in equal]]
        raised = self.warnings(event, least) + self.shock_warnings(event, joint)
        return raised, self.notes(event, joint)

    def warnings(self, event: Event, q: Floats) -> Raised:
        """Return the warnings on gaps and ties, for tail probabilities down to `q` (sides,)."""
        _, complete, finest = self._fitted(event)
        names = names_of(self.sample, event.sides)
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

    def reach_warnings(self, event: Event, r: Floats) -> Raised:
        """Return a warning if a level is too high for even one column to come near it."""
        _, complete, _ = self._fitted(event)
        nobs = self.sample.nobs if self._is_sparse(complete) else complete
        if (1 - r.max(initial=0.0)) * nobs * RECORDS >= 1 - 1e-6:
            return []
        note = (
            f"r={r.max():.16g} is far beyond the data: a column passes it once in "
            f"{1 / (1 - r.max()):,.0f} observations and there are {nobs:,.0f}, so the answer "
            "assumes that the joint tail goes on as it has begun"
        )
        return [(ExtrapolationWarning, note)]

    def shock_warnings(self, event: Event, probability: float) -> Raised:
        """Return a warning if uncorrelated groups are kept together and leave the event no rows."""
        if (
            event.order < MIN_COLUMNS
            or self._grouped(event) is not None
            or not self._is_unseen(event, probability)
            or self._is_opposed(event)
            or not has_uncorrelated_parts(self.sample, event.sides)
        ):
            return []
        note = (
            "these columns form groups that are hardly correlated but may share shocks, and "
            "their joint tail runs out of rows before such shocks would show; the estimate "
            "and even its upper limit can be far too low, so ask about each group as well"
        )
        return [(ExtrapolationWarning, note)]

    def notes(self, event: Event, probability: float) -> list[str]:
        """Return a remark on groups, or if negative dependence leaves the event without rows."""
        if (grouped := self._grouped(event)) is not None:
            groups = (listed(names_of(self.sample, each.sides), most=4) for each in grouped.groups)
            return [
                f"the columns fall into {len(grouped.groups)} groups that look independent or "
                f"nearly so, and the answer is built from their own tails: {'; '.join(groups)}"
            ]
        if not (self._is_unseen(event, probability) and self._is_opposed(event)):
            return []
        return [
            f"these tails of {listed(names_of(self.sample, event.sides))} are negatively "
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

    def _is_unseen(self, event: Event, probability: float) -> bool:
        return not event.optional and probability * self._fitted(event)[1] < _SEEN_ROWS

    def _is_opposed(self, event: Event) -> bool:
        """Whether the sides are plainly less often high together than independent ones."""
        highest = self._fitted(event)[0].log_quantile(np.array([_BODY_DEPTH]), 0.99)[0]
        return bool(highest < -event.order * _BODY_DEPTH)

    def _is_sparse(self, complete: float) -> bool:
        return complete < min(_MIN_COMPLETE_ROWS, self.sample.nobs / 2)

    def _median(self, event: Event, t: Floats) -> Floats:
        """Return the curve's median. A few columns pass together no more often than fewer do."""
        is_nested = not event.optional and len(event.sides) <= MOST_NESTED
        sizes = range(2, len(event.sides)) if is_nested else ()
        parts = [Event(sides) for size in sizes for sides in combinations(event.sides, size)]
        return np.min([self.curve(each).log_quantile(t, 0.5) for each in (event, *parts)], axis=0)

    def _uniforms(self, count: int, stream: int, key: Hashable) -> Floats:
        """Return evenly spread numbers (count, 3), in an order of the key's own."""
        if count not in self._numbers:
            self._numbers[count] = even_uniforms(count, 3, self.seed + 1)
        generator = np.random.default_rng([self.seed, stream, zlib.crc32(repr(key).encode())])
        return self._numbers[count][generator.permutation(count)]

    def _grouped(self, event: Event) -> Grouped | None:
        if event.optional or len(event.sides) < MIN_COLUMNS:
            return None
        if event not in self._splits:
            self._splits[event] = find_split(self.sample, event.sides, self.block)
        if (split := self._splits[event]) is None:
            return None
        return Grouped(event, split, self.estimator, partial(self.curve, event))

    def _ranks(self, event: Event) -> Ranks:
        """Return an event's ranks. They are as large as the data, so only the latest are kept."""
        if (ranks := self._recent.get(event)) is None:
            if len(self._recent) >= _KEPT_RANKS:
                self._recent.clear()
            ranks = self._recent[event] = Ranks(self.sample, event, self.block)
        return ranks

    def _fitted(self, event: Event) -> tuple[Curve, float, Floats]:
        """Return an event's curve, the weight of its complete rows, and its finest cells."""
        if event not in self._curves:
            ranks, d = self._ranks(event), len(event.sides)
            if self._is_sparse(ranks.nobs):
                prior = prior_around(self._model_slopes(event), d)
            else:
                prior = general_prior(d, event.order)
            self._curves[event] = Curve(event, ranks.life_table(), prior), ranks.nobs, ranks.finest
        return self._curves[event]

    def _model_slopes(self, event: Event) -> Floats:
        t = DEPTHS[1::3]
        q = np.outer(np.exp(-t), np.ones(len(event.sides)))
        p = self.mixtures(event.columns).probability(event, q, 0.01)
        t, logs = np.append(0.0, t[p > 0]), np.append(0.0, np.log(p[p > 0]))
        held = PchipInterpolator(t, logs)(DEPTHS[t[-1] >= DEPTHS])
        slopes = -np.diff(held) / np.diff(DEPTHS)[: len(held) - 1] - 1
        return np.pad(slopes, (0, len(DEPTHS) - len(held)), mode="edge")
