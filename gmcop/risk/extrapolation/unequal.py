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
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.extrapolation.life_table import Ranks
from gmcop.risk.extrapolation.mixtures import Mixtures

_TINY, _ALMOST_ONE = 1e-300, 1 - 1e-7
_ESTIMATE_RTOL, _DRAW_RTOL = 1e-3, 0.05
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
    ranks: Ranks
    curve: Curve | None
    mixtures: Callable[[], Mixtures]

    def estimate(self, q: Floats, uniforms: Floats) -> tuple[float, Floats]:
        """Return the probability and draws of it.

        `q` (1 + n, sides) holds the estimated tail probabilities and then n draws of them, which
        take turns with the rows (any multiple of n, 3) of `uniforms`.
        """
        turns = np.append(0, 1 + np.arange(len(uniforms)) % (len(q) - 1))
        depths = -np.log(np.clip(q, _TINY, _ALMOST_ONE))
        depths = np.minimum(depths, _MAX_LEAD - self.event.deciding(-depths)[:, None])
        t, gaps = depths.mean(axis=1), 2 * depths.std(axis=1)
        gaps[gaps < 1e-9] = 0.0

        scores = self._contrast(q, t, gaps)[turns]
        if self.curve is not None:
            logs = [
                self.curve.log_quantile(t[:1], 0.5),
                self.curve.log_draws(t[turns[1:]], uniforms[:, 0], uniforms[:, 1]),
            ]
            scores += _score(self.event.at_one_level(), np.exp(np.concatenate(logs)), t[turns])

        nobs = max(self.ranks.nobs / self.ranks.design_effect, 30.0)
        error = np.hypot(_BIAS, _NOISE * (nobs / 1000) ** _NOISE_POWER)
        error *= gaps[0] / np.sqrt(1 + gaps[0])
        shift, trust = self._correction(q[0], float(scores[0]), float(error))
        errors = np.append(0.0, error * np.sqrt(1 - trust) * ndtri(uniforms[:, 2]))
        places = np.minimum(ndtr(scores + shift + errors) * np.exp(_RELATIVE * errors), 1.0)
        low, high = self.event.bounds(q[turns])
        found = low + (high - low) * places
        return float(found[0]), found[1:]

    def _contrast(self, q: Floats, t: Floats, gaps: Floats) -> Floats:
        """Return the mixtures' score at `q`, less that at equal levels if a curve replaces it."""
        if self.curve is not None and not gaps.any():
            return np.zeros(len(q))
        first = self._model_contrast(q[:1], t[:1], _ESTIMATE_RTOL)
        if (q == q[0]).all():
            return first.repeat(len(q))
        return np.append(first, self._model_contrast(q[1:], t[1:], _DRAW_RTOL))

    def _model_contrast(self, q: Floats, t: Floats, rtol: float) -> Floats:
        mixtures, equal = self.mixtures(), self.event.at_one_level()
        scores = _score(self.event, mixtures.probability(self.event, q, rtol), q)
        if self.curve is None:
            return scores
        possible = self.event.bounds(q)[1] > 0
        if possible.any():
            grid = np.unique(np.quantile(t[possible], np.linspace(0, 1, _DIAGONAL_POINTS)))
            levels = np.outer(np.exp(-grid), np.ones(len(self.event.sides)))
            along = _score(equal, mixtures.probability(self.event, levels, rtol), grid)
            scores -= np.interp(t, grid, along)
        return scores

    def _correction(self, q: Floats, score: float, error: float) -> tuple[float, float]:
        """Return how far the rows counted at these very levels move the score, and their weight."""
        low, high = (float(bound) for bound in self.event.bounds(q))
        place, density = float(ndtr(score)), np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
        if error == 0 or not (high > low and 1e-100 < place < _ALMOST_ONE and self.ranks.nobs):
            return 0.0, 0.0
        # Levels inside the most extreme cell are not resolved, so their count fades out.
        resolved = min(1.0, float((q / self.ranks.finest).min())) ** 2
        rows = resolved * (high - low) * self.ranks.nobs / self.ranks.design_effect
        belief = place * (1 - place) / (error * density) ** 2
        trust = rows / (rows + belief)
        counted = np.clip((self.ranks.share(q) - low) / (high - low), 0.0, 1.0)
        return float(ndtri((1 - trust) * place + trust * counted)) - score, trust


def _score(event: Event, probability: Floats, levels: Floats) -> Floats:
    """Return the probit of a probability's place, at tail probabilities (n, sides) or depths."""
    if levels.ndim == 1:
        levels = np.outer(np.exp(-levels), np.ones(len(event.sides)))
    low, high = event.bounds(levels)
    place = np.divide(probability - low, high - low, out=np.ones(len(low)), where=high > low)
    return np.asarray(ndtri(np.clip(place, np.where(low > 0, 1 - _ALMOST_ONE, _TINY), _ALMOST_ONE)))
