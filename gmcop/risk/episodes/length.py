"""The mean number of rows in an episode, followed through the record and continued beyond it.

Its reciprocal is the event's extremal index at a finite level. Two things lengthen an episode: the
event persists, and unrelated episodes meet by chance. The second is divided out, which leaves a
length L that is 1 for independent rows at every level. With x = −log P(event), log(L − 1) is taken
as a straight line in log x plus a random walk. A slope of 0 is a max-autoregression, and one of
−1 to −2 a Gaussian process. The constants were chosen on the development processes of
benchmarks/episodes.py.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from gmcop._types import Booleans, Floats, Integers

# The prior of the line's fall: the chances, means and standard deviations of three normal laws.
_PRIOR = np.array([[0.4, 0.45, 0.15], [0.0, 0.8, 2.0], [0.12, 0.5, 0.8]])
_WANDER = 0.2  # the random walk's standard deviation over one unit of log x
# The line is fitted to events rarer than this, with this share of rows free to start an episode.
_COMMONEST, _LEAST_QUIET = 0.05, 0.5
_COUNT_STEP, _FEWEST_EPISODES = 1.6, 4
_SLOPES = np.sinh(np.linspace(-1.2, 2.8, 29)) / 2
_OFFSETS = np.sinh(np.linspace(-4.4, 4.4, 89)) / 8  # of log(L − 1) from a first guess
_FAR = np.geomspace(1.0, 250.0, 60)  # values of x at which the continuation is held


class Counts(NamedTuple):
    """What the record shows of nested events, from common to rare."""

    share: Floats  # of the rows that are in the event
    quiet: Floats  # the share of the rows that follow a whole gap without it
    episodes: Floats
    lengths: Floats


class Lengths:
    """The mean length of episodes, for events of one shape and any probability.

    Parameters
    ----------
    scores : ndarray of shape (n,)
        Each event is that of the rows whose score passes some number.
    places : ndarray of shape (n,)
        The rows' places on the clock.
    gap : float
        In the units of `places`.
    regular : bool
        Whether an absent step is an unobserved one.
    """

    def __init__(self, scores: Floats, places: Floats, gap: float, regular: bool) -> None:
        self._scores, self._places, self._gap = scores, places, gap
        self._tables: dict[float, tuple[Floats, Floats]] = {}
        firsts = places.searchsorted(places - gap)
        usable = _has_known_past(places, firsts, gap) if regular else np.ones(len(places), bool)
        own, earlier = scores[usable], _earlier_maximum(scores, firsts)[usable]
        n = self._n = len(own)
        ranked = np.sort(own)
        wanted = n / _COUNT_STEP ** np.arange(0.5, np.log(n) / np.log(_COUNT_STEP))
        wanted = np.append(n * np.array([0.99, 0.95, 0.88]), wanted)
        limits = np.unique(ranked[np.maximum(n - 1 - wanted.astype(int), 0)])
        inside = n - ranked.searchsorted(limits, side="right")
        quiet = np.sort(earlier).searchsorted(limits, side="right")
        episodes = quiet - np.sort(np.maximum(own, earlier)).searchsorted(limits, side="right")
        kept = inside > 0
        self._limits, inside, episodes = limits[kept], inside[kept], np.maximum(episodes[kept], 1)
        self.counts = Counts(
            inside / n, np.maximum(quiet[kept], 1) / n, episodes, inside / episodes
        )

    def at(self, p: Floats, alpha: float, *, rising: bool = False) -> Floats:
        """Return the mean length and its limits (*p.shape, 3), for events of probability `p`.

        An event that nearly always holds has few episodes. With `rising` their length stops
        growing where they are most frequent, so that a rate belongs to one probability.
        """
        if not self._gap or not len(self.counts.share):
            return np.ones((*p.shape, 3))
        if alpha not in self._tables:
            self._tables[alpha] = self._table(alpha)
        x, logs = self._tables[alpha]
        with np.errstate(divide="ignore"):
            wanted = np.maximum(-np.log(p), x[(x + logs[:, 0]).argmin()] if rising else 0.0)
        return np.exp(np.stack([np.interp(wanted, x, column) for column in logs.T], axis=-1))

    def _table(self, alpha: float) -> tuple[Floats, Floats]:
        """Return values of x, and the log of the length with its limits at each."""
        share, quiet, episodes, lengths = self.counts
        levels = np.array([0.5, alpha / 2, 1 - alpha / 2])
        # Stopping by an event's own count would keep those whose episodes happen to be short.
        expected = np.append(episodes[0], episodes[:-1] * share[1:] / share[:-1])
        fitted = (share <= _COMMONEST) & (quiet >= _LEAST_QUIET) & (expected >= _FEWEST_EPISODES)
        if fitted.sum() < 2:  # a short record, or one of a few long episodes
            most = int(np.argmax(episodes))
            fitted = (np.arange(len(share)) >= most) & (expected >= _FEWEST_EPISODES)
            fitted[most] = True
        x, first = -np.log(share), int(fitted.argmax())
        errors = np.sqrt((1 - 1 / lengths) / episodes)[:first, None] * ndtri(levels)
        far = np.append(x[first], _FAR[x[first] < _FAR])
        chance = np.interp(far, np.append(x, x[-1] + 3), np.append(-np.log(quiet), 0.0))
        logs = np.vstack(
            [
                np.log(lengths[:first, None]) + errors,
                self._continued(fitted, far, levels) + chance[:, None],
            ]
        )
        return np.append(x[:first], far), np.maximum(logs, 0.0)

    def _continued(self, fitted: Booleans, x: Floats, levels: Floats) -> Floats:
        """Return quantiles (len(x), 3) of the posterior of log L."""
        share, quiet, episodes, lengths = (each[fitted] for each in self.counts)
        y = np.log(lengths * quiet)
        origin = np.log(-np.log(share[0]))
        z, ahead = np.log(-np.log(share)) - origin, np.log(x) - origin
        # An event's own noise must not set its weight, so each is judged from those before it.
        pilot = np.maximum(np.append(y[0], (y[:-1] + np.append(y[0], y[:-2])[: len(y) - 1]) / 2), 0)
        persisting = -np.expm1(-pilot)
        spread = self._dispersion(fitted) * persisting + (1 - quiet) + 0.5 / episodes
        episodes = episodes * lengths * quiet * np.exp(-pilot)
        sds = np.sqrt(spread / episodes)
        y += persisting / (2 * episodes)  # the last episode to enter is only just in the event
        overlap = np.exp(-np.abs(np.subtract.outer(*[np.log(share)] * 2)) / 2)
        walk = _WANDER**2 * np.minimum.outer(z, z)
        covariance = overlap * np.outer(sds, sds) + walk * np.outer(persisting, persisting)
        precision = np.linalg.inv(covariance)

        start = np.log(max(np.expm1(y[0]), sds[0])) + _OFFSETS
        heights, slopes = (each.ravel() for each in np.meshgrid(start, _SLOPES))
        misfits = y - np.logaddexp(0, heights[:, None] - np.outer(slopes, z))
        logs = -((misfits @ precision) * misfits).sum(axis=1) / 2
        density = np.exp(-(((_SLOPES[:, None] - _PRIOR[1]) / _PRIOR[2]) ** 2) / 2) / _PRIOR[2]
        prior = np.outer(density @ _PRIOR[0] * np.gradient(_SLOPES), np.gradient(_OFFSETS))
        chances = softmax(logs + np.log(prior.ravel()))
        kept = chances > 1e-5

        links = _WANDER**2 * np.minimum.outer(z, ahead) * persisting[:, None]
        gains = precision @ links
        centres = heights[kept, None] - np.outer(slopes[kept], ahead) + misfits[kept] @ gains
        widths = np.sqrt(np.maximum(_WANDER**2 * ahead - (links * gains).sum(axis=0), 1e-4))
        found = _mixture_quantiles(chances[kept] / chances[kept].sum(), centres, widths, levels)
        return np.asarray(np.logaddexp(0, found))

    def _dispersion(self, fitted: Booleans) -> float:
        """Return the variance of the episodes' sizes, as a multiple of a geometric law's."""
        ratios, counts = [1.0], [10.0]
        for limit in self._limits[fitted][::2]:
            places = self._places[self._scores > limit]
            starts = np.flatnonzero(np.diff(places, prepend=-np.inf) > self._gap)
            sizes = np.diff(starts, append=len(places))
            if (mean := sizes.mean()) > 1:
                ratios.append(sizes.var() / (mean * (mean - 1)))
                counts.append(min(len(sizes) * (1 - 1 / mean), 50))
        return float(np.average(ratios, weights=counts))


def _has_known_past(places: Floats, firsts: Integers, gap: float) -> Booleans:
    """Mark the rows of which it can be told whether they start an episode.

    A row after a hole would pass for a start, and episodes would seem short.
    """
    known = (np.diff(places, prepend=-np.inf) == 1) & (np.arange(len(places)) - firsts >= gap / 2)
    return np.asarray(known if known.mean() >= 0.1 else np.ones(len(places), dtype=bool))


def _earlier_maximum(scores: Floats, firsts: Integers) -> Floats:
    """Return the highest score from each row's `firsts` up to the row before it."""
    rows = np.arange(len(scores))
    result, widths = np.full(len(scores), -np.inf), rows - firsts
    table, span = scores, 1  # the maxima of `span` rows in a row; two such cover any window
    while span <= widths.max():
        here = np.flatnonzero((widths >= span) & (widths < 2 * span))
        result[here] = np.maximum(table[firsts[here]], table[here - span])
        table, span = np.maximum(table[:-span], table[span:]), 2 * span
    return result


def _mixture_quantiles(chances: Floats, centres: Floats, sds: Floats, levels: Floats) -> Floats:
    """Return quantiles (k, levels) of k mixtures of normals, whose `centres` are (cells, k)."""
    mean = chances @ centres
    spread = np.sqrt(chances @ (centres - mean) ** 2 + sds**2)
    grid = mean + spread * np.linspace(-5, 5, 31)[:, None]
    below = ndtri(np.clip(chances @ ndtr((grid[:, None] - centres) / sds), 1e-12, 1 - 1e-12))
    return np.array([np.interp(ndtri(levels), b, g) for b, g in zip(below.T, grid.T, strict=True)])
