"""Groups of columns that are independent or nearly so, and an answer built from their own tails.

Columns stay together if they are clearly correlated, or if they are far from their middles or far
into their tails at the same times. What correlation is left joins the groups as a Gaussian copula.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import log_ndtr, ndtri, ndtri_exp
from scipy.stats import rankdata

from gmcop._kernels.orthant import log_rectangle
from gmcop._types import Floats, Integers
from gmcop.data.sample import Sample
from gmcop.risk.extrapolation.curve import Curve
from gmcop.risk.extrapolation.estimator import Estimator, Uniforms, taking_turns
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.extrapolation.unequal import ALMOST_ONE, TINY
from gmcop.risk.serial import design_effects
from gmcop.risk.sides import facing

MIN_COLUMNS, _MIN_ROWS = 4, 300.0
_FALSE_LINK = 0.005  # the chance that a round of tests joins independent groups
_WEAK_LINK = 0.2  # the largest correlation that a Gaussian link is trusted with
_TAIL_START = 1.28  # the normal score of the top tenth
_LINK_ERROR = 0.3  # the share of a link's effect that is in doubt, as it may not be Gaussian
# A shock too rare to detect may join the groups after all: the chance is this over the rows.
_UNSEEN_SHOCK_ROWS = 100.0


class Split(NamedTuple):
    """Each side's group, the correlations that link the groups, and the rows behind them."""

    labels: Integers
    links: Floats
    nobs: float


def find_split(sample: Sample, sides: tuple[int, ...], block: int) -> Split | None:
    """Return the groups of some sides, or None if they belong together or the rows cannot tell."""
    u = facing(sample, sides)
    seen, weights = ~np.isnan(u), sample.weights / sample.weights.sum()
    scores = np.where(seen, ndtri(u), 0.0)
    effect = design_effects(scores, sample.weights, block, sample.ticks)[0].mean()
    # A product of two series has about half the memory of each.
    effect = effect if block == 1 else (1 + effect) / 2
    nobs = sample.nobs / effect
    if nobs * ((seen.T * weights) @ seen).min() < _MIN_ROWS:
        return None
    features = [scores, np.abs(scores), np.maximum(scores - _TAIL_START, 0.0)]
    # Gaps that coincide must not look like shared calm.
    features = [np.where(seen, f - (weights @ f) / (weights @ seen), 0.0) for f in features]
    labels = np.arange(len(sides))
    while labels.max() > 0:
        members = labels[:, None] == np.arange(labels.max() + 1)
        count, merged = _joined([each @ members for each in features], weights, nobs)
        if count == members.shape[1]:
            exits = np.column_stack([scores[:, each].min(axis=1) for each in members.T])
            return Split(labels, _links(exits, weights, nobs), nobs)
        labels = merged[labels]
    return None


def has_uncorrelated_parts(sample: Sample, sides: tuple[int, ...]) -> bool:
    """Say if correlation alone would divide some sides into groups."""
    weights = sample.weights / sample.weights.sum()
    scores = _standardised(np.nan_to_num(ndtri(facing(sample, sides))), weights)
    linked = np.abs((scores.T * weights) @ scores) > _WEAK_LINK
    return bool(connected_components(linked, directed=False)[0] > 1)


@dataclass(frozen=True)
class Grouped:
    """All of the levels of an event whose sides are split. `whole` is its curve if they are not."""

    event: Event
    split: Split
    of: Callable[[Event], Estimator]
    whole: Callable[[], Curve]

    @property
    def groups(self) -> list[Event]:
        """The event of each group."""
        sides, labels = np.array(self.event.required), self.split.labels
        return [Event(tuple(sides[labels == g].tolist())) for g in range(labels.max() + 1)]

    def estimate(self, q: Floats) -> Floats:
        """Return the probability at each row of tail probabilities (n, sides)."""
        logs = self._group_logs(q)
        return np.clip(np.exp(logs.sum(axis=1) + self._log_link(logs)), *self.event.bounds(q))

    def draws(self, q: Floats, uniforms: Uniforms) -> Floats:
        """Return draws of the probability, which allow for links that the data do not show."""
        logs, numbers = self._group_logs(q[:1]), uniforms(("groups", self.event))
        link, z = self._log_link(logs)[0], -ndtri_exp(logs[0])
        # A correlation's effect on the log is the product of the two groups' mean normal scores.
        squares = np.exp(-(z**2) - 2 * log_ndtr(-z)) / (2 * np.pi)
        variance = (squares.sum() ** 2 - squares @ squares) / 2 / self.split.nobs
        errors = np.sqrt(variance + (_LINK_ERROR * link) ** 2) * ndtri(numbers[:, 0])
        draws = np.exp(link + errors)
        for g, group in enumerate(self.groups):
            draws *= self.of(group).draws(q[:, self.split.labels == g], uniforms)
        q = q[taking_turns(q, len(draws))]
        joined = numbers[:, 1] < _UNSEEN_SHOCK_ROWS / self.split.nobs
        t = -np.log(np.clip(q[joined], TINY, ALMOST_ONE)).mean(axis=1)
        draws[joined] = np.exp(self.whole().log_draws(t, *numbers[joined][:, [0, 2]].T))
        return np.clip(draws, *self.event.bounds(q))

    def _group_logs(self, q: Floats) -> Floats:
        labels = self.split.labels
        each = [self.of(group).estimate(q[:, labels == g]) for g, group in enumerate(self.groups)]
        return np.log(np.clip(np.column_stack(each), TINY, ALMOST_ONE))

    def _log_link(self, logs: Floats) -> Floats:
        """Return the log of the factor by which the links multiply the groups' product."""
        links = self.split.links
        if not np.triu(links, 1).any():
            return np.zeros(len(logs))
        found = log_rectangle(-ndtri_exp(logs), np.full(logs.shape, np.inf), links)
        return np.asarray(found.log_value - logs.sum(axis=1))


def _joined(features: list[Floats], weights: Floats, nobs: float) -> tuple[int, Integers]:
    """Return the number of groups, and their labels, once those that fail a test are joined."""
    level, *others = (_standardised(each, weights) for each in features)
    pairs = np.triu_indices(level.shape[1], 1)
    critical = -ndtri(_FALSE_LINK / (3 * len(pairs[0])))
    linked = np.abs((level.T * weights) @ level) > max(_WEAK_LINK, critical / np.sqrt(nobs))
    pooled = 0.0
    for feature in others:
        # A weak Gaussian link leaves almost nothing in what the level does not explain.
        rest = _standardised(feature - level * (weights @ (feature * level)), weights)
        skews = np.maximum(np.abs(weights @ rest**3), 0.01)
        skew = np.outer(skews, skews) / np.sqrt(nobs)
        z = (rest.T * weights) @ rest * np.sqrt(nobs)
        z = 6 / skew * (np.cbrt(1 + skew * z / 2) - 1) + skew / 6  # after Wilson and Hilferty
        linked |= z > critical
        pooled = max(pooled, z[pairs].sum() / np.sqrt(len(pairs[0])))
    count, labels = connected_components(linked, directed=False)
    # A faint shock that all share shows only in the sum of the tests.
    if count == len(labels) and pooled > -ndtri(_FALSE_LINK / 2):
        return 1, 0 * labels
    return count, labels


def _links(exits: Floats, weights: Floats, nobs: float) -> Floats:
    """Return the groups' correlations, without what chance would explain."""
    scores = _standardised(ndtri(rankdata(exits, axis=0) / (len(exits) + 1)), weights)
    pairs = np.triu_indices(exits.shape[1], 1)
    found = ((scores.T * weights) @ scores)[pairs]
    links = np.zeros((exits.shape[1],) * 2)
    common = np.full(len(found), found.mean())
    for part, freedom in ((common, 1), (found - common, len(found) - 1)):
        by_chance = (freedom + 2 * np.sqrt(2 * freedom)) / nobs
        if part @ part > by_chance:
            links[pairs] += part * (1 - freedom / nobs / (part @ part))
    return np.asarray(links + links.T + np.eye(len(links)))


def _standardised(values: Floats, weights: Floats) -> Floats:
    centred = values - weights @ values
    sds = np.sqrt(weights @ centred**2)
    # What is left of a column with two values is only rounding.
    return np.divide(centred, sds, out=np.zeros_like(centred), where=sds > 1e-8)
