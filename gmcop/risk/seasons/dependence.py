"""Whether columns made steady are extreme together more often in one season than in another."""

import calendar
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.special import fdtrc

from gmcop._types import Floats, Integers
from gmcop.data.sample import Sample
from gmcop.risk.episodes.conditions import Conditions
from gmcop.risk.seasons.terms import Terms

_TAIL_SHARE, _RAREST = 0.15, 0.03
_SIGNIFICANCE = 0.01
_FEWEST_JOINT = 30


def seasonal_dependence(
    steady: Sample, terms: Terms, conditions: Conditions, driest: Sequence[float]
) -> str:
    """Describe the pair whose joint exceedances most clearly follow the year, if any does.

    They are regressed on the first harmonic, and Hotelling's test is applied to the years' sums,
    with Bonferroni's correction. `driest` is each column's least chance of being above zero.
    """
    sides = list(zip(conditions.columns, conditions.above, strict=True))
    pairs = [(a, b) for a, b in combinations(sides, 2) if a[0] != b[0]]
    least, note = _SIGNIFICANCE / max(len(pairs), 1), ""
    for pair in pairs:
        columns, above = map(list, zip(*pair, strict=True))
        # The order of zeros is random, so a tail must not reach into them.
        q = min(_TAIL_SHARE, *(driest[j] if up else 1.0 * (driest[j] == 1) for j, up in pair))
        rows = ~np.isnan(steady.u[:, columns]).any(axis=1)
        u = steady.u[rows][:, columns]
        beyond = np.where(above, 1 - u, u) < q
        joint = beyond.all(axis=1)
        if q < _RAREST or joint.sum() < _FEWEST_JOINT:
            continue
        waves = terms.rows[rows, 1:3]
        # This takes out what the joint count owes to the margins' own counts.
        y = joint - joint.sum() / beyond.sum() * beyond.sum(axis=1)
        p, swing = _harmonic_test(y, waves, terms.blocks[rows])
        if p < least:
            chi, least = np.clip((joint.mean() + swing) / q, 0, 1), p
            months = (np.arctan2(waves[:, 1], waves[:, 0]) / (2 * np.pi) % 1 * 12).astype(int) % 12
            low, high = (calendar.month_name[1 + months[i]] for i in (chi.argmin(), chi.argmax()))
            first, second = (steady.names[j] for j in columns)
            note = (
                f"the dependence of {first!r} and {second!r} differs by season (p = {p:.1g}): "
                f"χ({1 - q:.2g}) runs from {chi.min():.2f} in {low} to {chi.max():.2f} in {high}. "
                "One dependence is fitted to the whole year; if the event belongs to one season, "
                "analyse those months alone"
            )
    return note


def _harmonic_test(y: Floats, waves: Floats, blocks: Integers) -> tuple[float, Floats]:
    """Return the p-value of two regressors, and their fitted part of `y`."""
    waves, y = waves - waves.mean(axis=0), y - y.mean()
    swing = waves @ np.linalg.lstsq(waves, y)[0]
    sums = np.array([np.bincount(blocks, wave * (y - swing)) for wave in waves.T])
    count, total = len(np.unique(blocks)), waves.T @ y
    if count < 4:
        return 1.0, swing
    statistic = total @ np.linalg.pinv(sums @ sums.T) @ total * (count - 2) / (2 * count)
    return float(fdtrc(2, count - 2, statistic)), swing
