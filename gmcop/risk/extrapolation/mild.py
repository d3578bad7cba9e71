"""Mild levels beside extreme ones: P(extreme ones) × P(mild ones | extreme ones).

The joint tail of all the columns says little about such an event, so it is not consulted. The
mixtures give the conditional probability, and the rows nearest the extreme levels correct it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from gmcop._types import Booleans, Floats
from gmcop.risk.extrapolation.estimator import Estimator, Uniforms, taking_turns
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.extrapolation.unequal import (
    ALMOST_ONE,
    DRAW_RTOL,
    ESTIMATE_RTOL,
    TINY,
    Unequal,
    counted_shift,
    resolution,
)

# A level is mild up to the first share of the greatest depth, and extreme from the second. The
# change is gradual, and it sets in only as that depth grows through the last two numbers.
_MILD, _EXTREME, _ONSET = 0.2, 0.45, (1.0, 3.0)
# The extreme levels are eased until this many rows pass them, and the mixtures are out by this
# much there on the probit scale.
_CHECKS = ((400.0, 0.5), (60.0, 0.3))
# Their further error: for a unit of depth past the last check, and as a share of their own change.
_ERROR_BY_DEPTH, _ERROR_BY_CHANGE = 0.12, 0.5


@dataclass(frozen=True)
class Conditioned:
    """All of some levels are passed. `of` gives the estimator of any few of them."""

    direct: Unequal
    of: Callable[[Event], Estimator]

    def estimate(self, q: Floats) -> Floats:
        """Return the probability at each row of tail probabilities (n, sides)."""
        logs = np.zeros(len(q))
        for extreme, weights in _splits(q):
            rows = weights > 0
            found = self.direct.estimate(q[rows]) if extreme.all() else self.split(q[rows], extreme)
            logs[rows] += weights[rows] * np.log(np.maximum(found, TINY))
        return np.clip(np.exp(logs), *self.direct.event.bounds(q))

    def split(self, q: Floats, extreme: Booleans) -> Floats:
        """Return the probability when the levels not marked `extreme` are conditioned on."""
        found = self.of(self.part(extreme)).estimate(q[:, extreme])
        return np.asarray(found * ndtr(self._given(q, extreme, found)[0]))

    def draws(self, q: Floats, uniforms: Uniforms) -> Floats:
        """Return draws of the probability, from each way of splitting the levels in its share."""
        splits = list(_splits(q[:1]))
        numbers = uniforms(("mild", self.direct.event))
        each = np.array([self._draws(q, extreme, uniforms, numbers[:, 0]) for extreme, _ in splits])
        chosen = np.cumsum([weights[0] for _, weights in splits])[:-1].searchsorted(numbers[:, 1])
        return np.asarray(each[chosen, np.arange(len(chosen))])

    def _draws(self, q: Floats, extreme: Booleans, uniforms: Uniforms, where: Floats) -> Floats:
        if extreme.all():
            return self.direct.draws(q, uniforms)
        part = self.of(self.part(extreme))
        score, error = self._given(q[:1], extreme, part.estimate(q[:1, extreme]))
        modelled = self._modelled(q, extreme, DRAW_RTOL)
        scores = score + (modelled - modelled[0])[taking_turns(q, len(where))]
        return np.asarray(part.draws(q[:, extreme], uniforms) * ndtr(scores + error * ndtri(where)))

    def _given(self, q: Floats, extreme: Booleans, chance: Floats) -> tuple[Floats, Floats]:
        """Return the probit of P(mild | extreme) and its error, from the `chance` of the latter."""
        ranks = self.direct.ranks()
        nobs = max(ranks.nobs / ranks.design_effect, 1.0)
        depth = -np.log(np.clip(chance, TINY, ALMOST_ONE))
        shift = np.zeros(len(q))
        for count, error in _CHECKS:
            easing = np.clip(np.log(max(nobs / count, 2.0)) / depth, 0.0, 1.0)
            eased = np.where(extreme, q ** easing[:, None], q)
            there = self._modelled(eased, extreme, ESTIMATE_RTOL)
            tried = ranks.share(np.where(extreme, eased, 1.0))
            counted = np.divide(ranks.share(eased), tried, out=0 * tried, where=tried > 0)
            rows = resolution(ranks, eased) * tried * nobs
            step, left = counted_shift(there + shift, error, rows, counted)
            shift += step
        here = self._modelled(q, extreme, ESTIMATE_RTOL)
        further = np.hypot(
            _ERROR_BY_DEPTH * (1 - easing) * depth, _ERROR_BY_CHANGE * (here - there)
        )
        return here + shift, np.hypot(left, further)

    def _modelled(self, q: Floats, extreme: Booleans, rtol: float) -> Floats:
        mixtures = self.direct.mixtures()
        joint = mixtures.probability(self.direct.event, q, rtol)
        given = mixtures.probability(self.part(extreme), q[:, extreme], rtol)
        share = np.divide(joint, given, out=np.full(len(q), 0.5), where=given > 0)
        return np.asarray(ndtri(np.clip(share, TINY, ALMOST_ONE)))

    def part(self, chosen: Booleans) -> Event:
        """Return the event of some of the sides."""
        return Event(tuple(np.array(self.direct.event.required)[chosen].tolist()))


def _splits(q: Floats) -> Iterator[tuple[Booleans, Floats]]:
    """Yield each set of levels that some row takes as the extreme ones, and its weight by row."""
    depths = -np.log(np.clip(q, TINY, ALMOST_ONE))
    deepest = depths.max(axis=1, keepdims=True)
    mildness = np.interp(depths / deepest, (_MILD, _EXTREME), (1.0, 0.0))
    grades = 1 - mildness * np.interp(deepest, _ONSET, (0.0, 1.0))
    steps = -np.sort(-grades, axis=1)
    weights = -np.diff(steps, axis=1, append=0.0)
    rows, places = np.nonzero(weights > 0)
    sets, which = np.unique(grades[rows] >= steps[rows, places, None], axis=0, return_inverse=True)
    for i, chosen in enumerate(sets):
        shares = weights[rows, places][which == i]
        yield chosen, np.bincount(rows[which == i], shares, len(q)).astype(float)
