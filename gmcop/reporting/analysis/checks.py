"""Counts of joint extremes in the data, against those that a copula expects.

Columns are cut only between different values, so ties do no harm. A pair's 2 × 2 table is compared
with the table that has its own margins and the model's odds ratio, since ranking fixes the margins.
The model was fitted to the same rows, which makes the tests conservative.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from gmcop._types import Booleans, Floats
from gmcop.reporting.analysis.significance import Z
from gmcop.reporting.analysis.subject import ENOUGH, Subject

_TAILS = (0.25, 0.1, 0.05, 0.01, 0.001)
_FEW_EVENTS = 5
_TINY = 1e-15


class Cut(NamedTuple):
    """One side of a column: above `value`, or at most `value`. It holds `mass` of the column."""

    column: int
    high: bool
    value: float
    mass: float


class Check(NamedTuple):
    """How often all the `cuts` hold, in the data and in the model; `z` is their normal score."""

    cuts: tuple[Cut, ...]
    observed: float
    expected: float
    z: float

    @property
    def is_upper(self) -> bool:
        """Whether every column is high."""
        return all(cut.high for cut in self.cuts)


def run_checks(subject: Subject) -> list[Check]:
    """Check the four corners of every pair, and the joint upper tails, at several depths."""
    tails = [tail for tail in _TAILS if tail * subject.nobs >= ENOUGH] or _TAILS[:1]
    cuts = {
        (j, high, tail): _cut(subject, j, high, tail)
        for j, high, tail in product(range(len(subject.names)), (True, False), [0.5, *tails])
    }
    corners = [(True, True, 0.5), *product((True, False), (True, False), tails)]
    checks: list[Check] = []
    for a, b in subject.all_pairs:
        # Under heavy ties several depths fall on one cut, whose table is checked once.
        tables: dict[tuple[float, float], tuple[Cut, Cut]] = {}
        for first, second, tail in corners:
            pair = cuts[a, first, tail], cuts[b, second, tail]
            tables.setdefault((pair[0].value, pair[1].value), pair)
        checks += _check_pair(subject, list(tables.values()))
    for columns in subject.joint_sets:
        events = {tuple(cuts[j, True, tail] for j in columns): None for tail in [0.5, *tails]}
        checks += _check_joint(subject, list(events))
    return checks


def _cut(subject: Subject, column: int, high: bool, tail: float) -> Cut:
    values, runs = subject.counted[column]
    below = runs.mass[1:-1] / runs.mass[-1]
    masses = 1 - below if high else below
    run = int(np.abs(np.log(masses / tail)).argmin())
    last, following = values[runs.order[runs.starts[run : run + 2]]]
    return Cut(column, high, _roundest(float(last), float(following)), float(masses[run]))


def _roundest(low: float, high: float) -> float:
    """Return a short number from `low` up to `high`, at which a cut divides the same rows."""
    if low == float(f"{low:.3g}"):
        return low
    middles = (float(f"{low / 2 + high / 2:.{digits}g}") for digits in range(3, 11))
    return next((middle for middle in middles if low <= middle < high), low)


def _rows(subject: Subject, columns: Sequence[int]) -> tuple[Floats, Floats]:
    """Return the columns' values (c, n), and weights that are 0 where any is missing."""
    values = np.array([subject.counted[j][0] for j in columns])
    return values, subject.sample.weights * ~np.isnan(values).any(axis=0)


def _holds(cut: Cut, values: Floats) -> Booleans:
    return values > cut.value if cut.high else values <= cut.value


def _check_pair(subject: Subject, tables: list[tuple[Cut, Cut]]) -> Iterator[Check]:
    columns = [cut.column for cut in tables[0]]
    (x, y), weights = _rows(subject, columns)
    total = weights.sum()
    levels = np.array([[1 - cut.mass if cut.high else cut.mass for cut in two] for two in tables])
    low = subject.copula.marginal(columns).cdf(levels)
    cells = np.maximum([low, *(levels.T - low), 1 - levels.sum(axis=1) + low], _TINY)
    ratios = cells[0] * cells[3] / (cells[1] * cells[2])
    for (first, second), ratio in zip(tables, ratios, strict=True):
        a, b = _holds(first, x), _holds(second, y)
        n_a, n_b, both = weights @ a, weights @ b, weights @ (a & b)
        if not (0 < n_a < total and 0 < n_b < total):
            continue
        odds = np.clip(ratio if first.high == second.high else 1 / ratio, 1e-12, 1e12)
        # Plackett's root of the quadratic for the corner cell.
        s = total + (odds - 1) * (n_a + n_b)
        root = np.sqrt(max(s**2 - 4 * odds * (odds - 1) * n_a * n_b, 0))
        expected = 2 * odds * n_a * n_b / (s + root) if s > 0 else (s - root) / (2 * (odds - 1))
        seen, due = (
            np.maximum([n, n_a - n, n_b - n, total - n_a - n_b + n], least)
            for n, least in ((both, 0.0), (expected, _TINY))
        )
        z = _signed_root(seen, due)
        if abs(z) > Z:
            influence = (np.array([1, -1, -1, 1]) / np.maximum(seen, 1))[~b + 2 * ~a]
            z /= _inflation(subject, weights, [influence] + [a, b] * int(both < _FEW_EVENTS))
        yield Check((first, second), float(both), float(expected), z)


def _check_joint(subject: Subject, events: list[tuple[Cut, ...]]) -> Iterator[Check]:
    columns = [cut.column for cut in events[0]]
    values, weights = _rows(subject, columns)
    if not (total := weights.sum()):
        return
    masses = [[cut.mass for cut in cuts] for cuts in events]
    chances = np.exp(subject.copula.marginal(columns).log_exceedance(masses))
    for cuts, chance in zip(events, chances, strict=True):
        sides = [_holds(cut, column) for cut, column in zip(cuts, values, strict=True)]
        inside = np.logical_and.reduce(sides)
        seen, due = float(weights @ inside), max(total * chance, _TINY)
        z = _signed_root(np.array([seen, total - seen]), np.array([due, total - due]))
        z /= _inflation(subject, weights, [inside, *(sides if seen < _FEW_EVENTS else [])])
        yield Check(cuts, seen, float(due), z)


def _signed_root(observed: Floats, expected: Floats) -> float:
    """Return the signed root of a table's deviance, positive if its first cell is too full."""
    deviance = 2 * (xlogy(observed, observed / expected) - observed + expected).sum()
    return float(np.sign(observed[0] - expected[0]) * np.sqrt(max(deviance, 0)))


def _inflation(subject: Subject, weights: Floats, series: Sequence[Floats | Booleans]) -> float:
    """Return the most by which runs of like rows, or sampling weights, widen the error of a sum.

    A count of few events says little of how they cluster, so its columns' own counts join it.
    """
    block = subject.block
    if block == 1 and (weights % 1 == 0).all():
        return 1.0
    ratios = [1.0]
    for values in series:
        centred = values - weights @ values / weights.sum()
        terms = weights * centred
        running = np.cumsum(np.concatenate([[0.0], terms, terms[: block - 1]]))
        if independent := terms @ centred:
            ratios.append(np.square(running[block:] - running[:-block]).sum() / block / independent)
    return float(np.sqrt(max(ratios)))
