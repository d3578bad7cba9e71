"""An event's probability at equal levels, from the body of the data to far beyond them."""

from functools import cached_property

import numpy as np
from scipy.special import exprel, ndtr, ndtri, softmax

from gmcop._types import Floats, Integers
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.extrapolation.life_table import DEPTHS, LifeTable
from gmcop.risk.extrapolation.prior import MIDDLES, Prior

_WIDTHS = np.diff(DEPTHS)
_INTEGRAL = np.tril(np.ones((len(DEPTHS), len(_WIDTHS))), -1) * _WIDTHS
# The noise is judged from at least this many rows, and then enlarged, since it is only judged.
_PILOT_ROWS, _NOISE_ALLOWANCE = 20.0, 1.2
_MAX_PILOT_CHI = 0.97
_NEGLIGIBLE = 1e-9


class Curve:
    """The posterior of log P + t, which for "all columns" is log χ: a mixture of normals.

    The rows' rate of exit in each interval measures 1 + s(t) there. Every hypothesis of the prior
    is conditioned on those rates, and weighted by how well it predicted them.
    """

    def __init__(self, event: Event, life_table: LifeTable, prior: Prior) -> None:
        self._event, n = event, len(life_table.exits)
        chances, means, covariances = prior
        sums = _INTEGRAL @ covariances
        centres, variances = -means @ _INTEGRAL.T, (sums * _INTEGRAL).sum(axis=-1)
        if n:
            factors = np.linalg.cholesky(covariances[:, :n, :n] + self._noise(life_table))
            surprises = life_table.exits / life_table.exposure - 1 - means[:, :n]
            whitened = np.linalg.solve(
                factors, np.concatenate([surprises[..., None], sums[..., :n].mT], axis=-1)
            )
            scores, gains = whitened[..., 0], whitened[..., 1:]
            volumes = np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
            chances = softmax(np.log(chances) - (scores**2).sum(axis=1) / 2 - volumes)
            centres -= np.einsum("hn,hnt->ht", scores, gains)
            variances -= (gains**2).sum(axis=1)
        kept = np.flatnonzero(chances > _NEGLIGIBLE)
        kept = kept[centres[kept, len(DEPTHS) // 2].argsort()]  # in order, which steadies draws
        self._chances = chances[kept] / chances[kept].sum()
        self._moments = np.array([centres[kept], np.sqrt(np.maximum(variances[kept], 1e-24))])

    def log_medians(self, t: Floats) -> Floats:
        """Return the median at many depths cheaply, by straight lines between `DEPTHS`."""
        i = np.clip(DEPTHS.searchsorted(t) - 1, 0, len(_WIDTHS) - 1)
        left, right = self._medians[i], self._medians[i + 1]
        return self._bounded(left + (right - left) * (t - DEPTHS[i]) / _WIDTHS[i] + t, t)

    @cached_property
    def _medians(self) -> Floats:
        return np.minimum.accumulate(self.log_quantile(DEPTHS, 0.5))

    def log_quantile(self, t: Floats, p: float) -> Floats:
        """Return the `p` quantile of the log probability at each depth."""
        centres, sds = self._at(np.arange(len(self._chances))[:, None], t)
        ends = centres + sds * ndtri(p)
        low, high = ends.min(axis=0), ends.max(axis=0)
        for _ in range(50):
            middle = (low + high) / 2
            below = self._chances @ ndtr((middle - centres) / sds) < p
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return self._bounded(high, t)

    def log_draws(self, t: Floats, which: Floats, where: Floats) -> Floats:
        """Turn two uniform numbers into a log probability at depth `t`, for each of many draws."""
        hypotheses = self._chances.cumsum()[:-1].searchsorted(which)
        centres, sds = self._at(hypotheses, t)
        return self._bounded(centres + sds * ndtri(where), t)

    def _at(self, hypotheses: Integers, t: Floats) -> Floats:
        """Return means and standard deviations at any depths. The last interval has no end."""
        i = np.clip(DEPTHS.searchsorted(t) - 1, 0, len(_WIDTHS) - 1)
        left, right = (np.array([m[hypotheses, end] for m in self._moments]) for end in (i, i + 1))
        return np.asarray(left + (right - left) * (t - DEPTHS[i]) / _WIDTHS[i])

    def _bounded(self, values: Floats, t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.clip(values - t, *np.log(self._bounds(t)))

    def _bounds(self, t: Floats) -> tuple[Floats, Floats]:
        return self._event.bounds(np.multiply.outer(np.exp(-t), np.ones(len(self._event.sides))))

    def _noise(self, life_table: LifeTable) -> Floats:
        """Return the covariance of the rates of exit.

        With known margins the error in the log count would be a random walk, with the variance
        of Poisson counts. Ranks fix each margin's count, so under dependence it reverts to its
        mean: its variance is smaller by (1 − χ)(1 − χ/2), but that of its steps only by 1 − χ/2.
        """
        exits, exposure, nobs = life_table
        n = len(exits)
        widths, rates = _WIDTHS[:n], _earlier_rates(exits, exposure)
        counts = exposure / widths
        most = nobs * self._bounds(MIDDLES[:n])[1]
        # Where rows are few, χ falls on at its mean pace so far, unless they clearly fall short of
        # that. Holding it level would understate the noise of a small sample.
        last = max(int((counts >= _PILOT_ROWS / 2).sum()) - 1, 0)
        chi = np.minimum(counts / (most + 2), _MAX_PILOT_CHI)
        onward = chi[last] ** (MIDDLES[last:n] / MIDDLES[last])
        chi[last:] = onward * np.minimum((counts[last:] + 2) / (onward * most[last:] + 2), 1)
        reversion = rates * widths * chi / (2 * (1 - chi))
        steps = (1 - chi / 2) * rates * widths**2 / exposure * exprel(-2 * reversion)
        totals = reversion.cumsum()
        memory = np.tril(np.exp(np.minimum(totals - totals[:, None], 0)))
        effects = np.diff(memory, axis=0, prepend=0) / widths[:, None]
        # A constant slope within each interval is itself an approximation.
        rounding = np.diag((min(0.01, 0.7 / np.sqrt(nobs)) * rates) ** 2)
        return np.asarray(_NOISE_ALLOWANCE * (effects * steps) @ effects.T + rounding)


def _earlier_rates(exits: Floats, exposure: Floats) -> Floats:
    """Return the rate of exit just before each interval.

    An interval's own exits must not set its weight, or those with few would count for too much.
    """
    gone, spent = np.append(0.0, exits.cumsum()), np.append(0.0, exposure.cumsum())
    end = np.maximum(np.arange(len(exits)), 1)
    start = np.clip(gone.searchsorted(gone[end] - _PILOT_ROWS, side="right") - 1, 0, end - 1)
    return np.maximum((gone[end] - gone[start]) / (spent[end] - spent[start]), 0.5)
