"""From an event's curve at equal levels to its probability at any levels.

A probability is measured by its place between the least and the greatest that the margins allow,
on the probit scale. The mixtures say how that place differs between the levels asked about and
equal levels of the same mean depth; the curve says what it is at those equal levels.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from gmcop._types import Floats
from gmcop.risk.extrapolation.curve import Curve
from gmcop.risk.extrapolation.estimator import Uniforms, taking_turns
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.extrapolation.life_table import Ranks
from gmcop.risk.extrapolation.mixtures import Mixtures

TINY, ALMOST_ONE = 1e-300, 1 - 1e-7
ESTIMATE_RTOL, DRAW_RTOL = 1e-3, 0.05
_DIAGONAL_POINTS = 12
# A level this much deeper than the one that decides the event no longer matters to it.
_MAX_LEAD = 7.0
# The mixtures' error on the probit scale, for a unit gap between depths: a part that no amount
# of data removes, and a part for 1,000 rows, which falls with this power of their number.
_BIAS, _NOISE, _NOISE_POWER = 0.11, 0.26, -0.4
# Near the upper bound the probit scale hides errors, so this share of them is also relative.
_RELATIVE = 0.06


@dataclass(frozen=True)
class Unequal:
    """Estimates of one event. `curve` is None if at equal levels it concerns a single column."""

    event: Event
    ranks: Callable[[], Ranks]
    curve: Curve | None
    mixtures: Callable[[], Mixtures]

    def estimate(self, q: Floats) -> Floats:
        """Return the probability at each row of tail probabilities (n, sides)."""
        t, gaps = self._depths(q)
        scores = self._contrast(q, t, gaps, ESTIMATE_RTOL, len(q)) + self._centres(t, gaps)
        low, high = self.event.bounds(q)
        return low + (high - low) * ndtr(scores + self._correction(q, scores, gaps)[0])

    def draws(self, q: Floats, uniforms: Uniforms) -> Floats:
        """Return draws of the probability. `q` holds the estimated levels, and then their draws."""
        numbers = uniforms(self.event)
        turns = taking_turns(q, len(numbers))
        t, gaps = self._depths(q)
        contrast = self._contrast(q[:1], t[:1], gaps[:1], ESTIMATE_RTOL, 1)
        shift, error = self._correction(q[:1], contrast + self._centres(t[:1], gaps[:1]), gaps[:1])
        if not (q == q[0]).all():
            contrast = self._contrast(q, t, gaps, DRAW_RTOL, _DIAGONAL_POINTS)[turns]
        errors = error * ndtri(numbers[:, 2])
        scores = contrast + shift + errors
        if self.curve is not None:
            logs = self.curve.log_draws(t[turns], numbers[:, 0], numbers[:, 1])
            scores += _score(self.event.at_one_level(), np.exp(logs), t[turns])
        low, high = (bound[turns] for bound in self.event.bounds(q))
        return low + (high - low) * np.minimum(ndtr(scores) * np.exp(_RELATIVE * errors), 1.0)

    def _depths(self, q: Floats) -> tuple[Floats, Floats]:
        """Return each row's mean depth, and the gap between its depths."""
        depths = -np.log(np.clip(q, TINY, ALMOST_ONE))
        depths = np.minimum(depths, _MAX_LEAD - self.event.deciding(-depths)[:, None])
        gaps = 2 * depths.std(axis=1)
        return depths.mean(axis=1), np.where(gaps < 1e-9, 0.0, gaps)

    def _centres(self, t: Floats, gaps: Floats) -> Floats:
        if self.curve is None:
            return np.zeros(len(t))
        logs = self.curve.log_medians(t) if gaps.any() else self.curve.log_quantile(t, 0.5)
        return _score(self.event.at_one_level(), np.exp(logs), t)

    def _contrast(self, q: Floats, t: Floats, gaps: Floats, rtol: float, points: int) -> Floats:
        """Return the mixtures' score at `q`, less that at equal levels if a curve replaces it."""
        if self.curve is not None and not gaps.any():
            return np.zeros(len(q))
        mixtures, equal = self.mixtures(), self.event.at_one_level()
        scores = _score(self.event, mixtures.probability(self.event, q, rtol), q)
        if self.curve is None:
            return scores
        possible = self.event.bounds(q)[1] > 0
        if possible.any():
            grid = np.unique(t[possible])
            if len(grid) > points:
                grid = np.unique(np.quantile(t[possible], np.linspace(0, 1, points)))
            levels = np.outer(np.exp(-grid), np.ones(len(self.event.sides)))
            along = _score(equal, mixtures.probability(self.event, levels, rtol), grid)
            scores -= np.interp(t, grid, along)
        return np.where(gaps > 0, scores, 0.0)

    def _correction(self, q: Floats, scores: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        """Return how far the rows counted at these very levels move each score, and its error."""
        ranks = self.ranks()
        nobs = ranks.nobs / ranks.design_effect
        error = np.hypot(_BIAS, _NOISE * (max(nobs, 30.0) / 1000) ** _NOISE_POWER)
        errors = error * gaps / np.sqrt(1 + gaps)
        if not gaps.any():
            return np.zeros(len(q)), errors
        low, high = self.event.bounds(q)
        counted = np.divide(ranks.share(q) - low, high - low, out=0 * low, where=high > low)
        rows = resolution(ranks, q) * (high - low) * nobs
        return counted_shift(scores, errors, rows, counted)


def resolution(ranks: Ranks, q: Floats) -> Floats:
    """Return the worth of a count: levels inside the most extreme cell are not resolved."""
    return np.asarray(np.minimum((q / ranks.finest).min(axis=1), 1.0) ** 2)


def counted_shift(
    scores: Floats, errors: Floats | float, rows: Floats, counted: Floats
) -> tuple[Floats, Floats]:
    """Return how far the share `counted` among `rows` moves a probit, and the error left."""
    places, usable = ndtr(scores), (scores > -21) & (ndtr(scores) < ALMOST_ONE)
    spreads = np.where(usable, errors * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi), 0.0)
    evidence = rows * spreads**2
    trust = evidence / np.where(evidence > 0, evidence + places * (1 - places), 1.0)
    moved = ndtri((1 - trust) * places + trust * np.clip(counted, 0.0, 1.0))
    return np.where(trust > 0, moved - scores, 0.0), errors * np.sqrt(1 - trust)


def _score(event: Event, probability: Floats, levels: Floats) -> Floats:
    """Return the probit of a probability's place, at tail probabilities (n, sides) or depths."""
    if levels.ndim == 1:
        levels = np.outer(np.exp(-levels), np.ones(len(event.sides)))
    low, high = event.bounds(levels)
    place = np.divide(probability - low, high - low, out=np.ones(len(low)), where=high > low)
    return np.asarray(ndtri(np.clip(place, np.where(low > 0, 1 - ALMOST_ONE, TINY), ALMOST_ONE)))
