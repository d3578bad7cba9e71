"""Which cells the likelihood integrates over, and the ranks for which each of them stands."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmcop._types import Booleans, Floats, Integers
from gmcop.data.ranks import Runs, rank_unit

# What a cell is: one rank, a tie's interval of ranks, or all ranks below or above a limit.
EXACT, TIED, BELOW, ABOVE = 0, 2, -1, 1
Marks = NDArray[np.int8]
INTEGRATING_RULES = ("auto", "interval")

# A tie is heavy when one rank for it distorts the column's normal scores by this mean square. The
# scores have variance 1, so correlations then move by about half as much.
TIE_DISTORTION = 0.01
# A tie of fewer rows may be chance, and one with a smaller share adds next to nothing.
_FEW_ROWS, _NEGLIGIBLE_SHARE = 10, 0.005
# Noise lies below two decades that hold next to nothing, and is this small beside the rest.
_EMPTY_DECADES, _NOISE_RATIO = 2, 1e-4
# The least share of a column that is called noise, and the fewest different values on either side.
_NOISE_SHARE, _NOISE_VALUES = 0.05, 20
_STRAY_SHARE = 0.01
_MAX_ITERATIONS = 20_000
_NORMAL = NormalDist()


class Ends(NamedTuple):
    """The ends (n, d) of each cell on the unit scale: equal for one rank, and NaN if missing."""

    lower: Floats
    upper: Floats


class Steps(NamedTuple):
    """A column's distribution function, with a step for each distinct value or bound, in order."""

    place: Integers  # each row's step, or -1 if it is missing
    masses: Floats  # the weight that lies at each step, which most bounds pass on to others
    unit: float  # as in `rank_unit`

    @property
    def edges(self) -> Floats:
        """The levels before each step and after the last: halfway between neighbouring ranks."""
        before = np.append(0.0, self.masses.cumsum())
        edges = (before + self.unit / 2) / (before[-1] + self.unit)
        return np.select([before == 0, before == before[-1]], [0.0, 1.0], edges)

    @property
    def ranks(self) -> Floats:
        """The average rank of each step."""
        after = self.masses.cumsum()
        return (after - (self.masses - self.unit) / 2) / (after[-1] + self.unit)


def distortions(runs: Runs) -> Floats:
    """Return the `tie_distortion` of each run of equal values, or zero for a small one."""
    total, sizes = runs.mass[-1], runs.sizes
    found = np.zeros(len(sizes))
    for r in np.flatnonzero(sizes >= max(_FEW_ROWS, _NEGLIGIBLE_SHARE * total)):
        found[r] = tie_distortion(runs.mass[r] / total, runs.mass[r + 1] / total)
    return found


def tie_distortion(low: float, high: float) -> float:
    """Mean squared change in normal scores when the levels low..high all take their midpoint."""

    def moments(level: float) -> tuple[float, float]:
        z = _NORMAL.inv_cdf(min(max(level, 1e-15), 1 - 1e-15))
        return -_NORMAL.pdf(z), level - z * _NORMAL.pdf(z)

    (first_low, second_low), (first_high, second_high) = moments(low), moments(high)
    middle = _NORMAL.inv_cdf((low + high) / 2)
    return (
        second_high - second_low - 2 * middle * (first_high - first_low) + middle**2 * (high - low)
    )


def tied_rows(runs: Runs, weights: Floats | None, ties: str, sides: Marks | None) -> Integers:
    """Return the rows of one column whose ties a rule integrates over, its bounds aside."""
    if ties not in INTEGRATING_RULES:
        return np.empty(0, dtype=np.intp)
    harm = distortions(runs)
    if sides is not None:
        harm[sides[runs.order[runs.starts[:-1]]] != 0] = 0.0
    chosen = harm >= TIE_DISTORTION
    # In a coarsely rounded column no one tie need be heavy, but together they are.
    is_coarse = harm.sum() >= TIE_DISTORTION and harm[~chosen].sum() >= TIE_DISTORTION / 2
    if ties == "interval" or is_coarse:
        are_repeats = weights is not None and not (weights % 1).any()
        chosen |= (runs.sizes if are_repeats else runs.lengths) > 1
    if not chosen.any():
        return np.empty(0, dtype=np.intp)
    return runs.order[chosen.repeat(runs.lengths)]


def noise_ceiling(column: Floats) -> float | None:
    """Return the size up to which a column's values are zeros stored as noise, if it has such."""
    sizes = np.abs(column[:: 1 + len(column) // 20_000])
    enough = max(_NOISE_VALUES, _NOISE_SHARE * np.count_nonzero(sizes >= 0))
    sizes = sizes[sizes > 0]
    if np.count_nonzero(sizes < _NOISE_RATIO * sizes.max(initial=0.0)) < enough:
        return None
    logs = np.sort(np.log10(sizes))
    starts = np.arange(logs[0], logs[-1], 0.1)
    below, above = logs.searchsorted(starts), len(logs) - logs.searchsorted(starts + _EMPTY_DECADES)
    between, fewer = len(logs) - below - above, np.minimum(below, above)
    is_valley = (
        (below >= enough) & (above >= max(_NOISE_VALUES, enough / 5)) & (between <= 0.03 * fewer)
    )
    is_valley &= logs[below // 2] < logs[-(above // 2) - 1] + np.log10(_NOISE_RATIO)
    if not is_valley.any():
        return None
    emptiest = np.flatnonzero(is_valley & (between == between[is_valley].min()))[0]
    # A code for a trace is no noise, and one for a missing value makes no noise of the rest.
    if min(len(np.unique(side)) for side in np.split(logs, [below[emptiest]])) < _NOISE_VALUES:
        return None
    return float(10 ** (starts[emptiest] + 0.3))


def is_bound(marks: Marks) -> Booleans:
    """Mark the cells that are known only to lie beyond a limit."""
    return np.asarray(np.abs(marks) == 1)


def comparable(values: Floats, marks: Marks | None) -> Floats:
    """Return the values for counting: tied at a limit wherever bounds leave their order open.

    A few bounds with far wider limits, as of diluted samples, count as missing instead.
    """
    if marks is None:
        return values
    result = values.copy()
    for column, own, kinds in zip(result.T, values.T, marks.T, strict=True):
        for side in (BELOW, ABOVE):
            limits = np.sort(side * own[kinds == side])
            if len(limits):
                limit = limits[min(int(_STRAY_SHARE * len(own)), len(limits) - 1)]
                column[(kinds == side) & (side * own < limit)] = np.nan
                column[side * column > limit] = side * limit
        if not np.fmax.reduce(column) > np.fmin.reduce(column):  # the limits cover every value
            column[:] = own
    return result


def find_steps(column: Floats, marks: Marks, weights: Floats) -> Steps:
    """Estimate one column's distribution from its values and bounds."""
    seen = np.flatnonzero(~np.isnan(column))
    sides = np.where(is_bound(marks[seen]), marks[seen], 0)
    keys = 3 * np.unique(column[seen], return_inverse=True)[1] + sides + 1
    keys, inverse = np.unique(keys, return_inverse=True)
    place = np.full(len(column), -1)
    place[seen] = inverse
    counts = np.bincount(inverse, weights[seen]).astype(float)
    masses = _self_consistent(counts, keys % 3 - 1) if sides.any() else counts
    return Steps(place, masses, rank_unit(weights[seen]))


def cell_ends(values: Floats, u: Floats, marks: Marks, weights: Floats, uniform: bool) -> Ends:
    """Return the interval of each marked cell, and `u` for the others."""
    lower, upper = u.copy(), u.copy()
    for j in np.flatnonzero(marks.any(axis=0)):
        rows = np.flatnonzero(marks[:, j])
        steps, own = find_steps(values[:, j], marks[:, j], weights), marks[rows, j]
        low, high = steps.edges[steps.place[rows]], steps.edges[steps.place[rows] + 1]
        if uniform:
            low, high = (np.where(is_bound(own), values[rows, j], end) for end in (low, high))
        lower[rows, j] = np.where(own == BELOW, 0.0, low)
        upper[rows, j] = np.where(own == ABOVE, 1.0, high)
    return Ends(lower, upper)


def rank_bounds(u: Floats, values: Floats, marks: Marks | None, weights: Floats) -> None:
    """Rank again, in place, the columns that hold bounds. Each takes the middle of its ranks."""
    if marks is None:
        return
    for j in np.flatnonzero(is_bound(marks).any(axis=0)):
        steps = find_steps(values[:, j], marks[:, j], weights)
        ranks, rows = steps.ranks, np.flatnonzero(steps.place >= 0)
        place, own = steps.place[rows], marks[rows, j]
        after, scale = steps.masses.cumsum(), steps.masses.sum() + steps.unit
        u[rows, j] = np.select(
            [own == BELOW, own == ABOVE],
            [
                (after[place] + steps.unit) / (2 * scale),
                (after[place] - steps.masses[place] + scale) / (2 * scale),
            ],
            ranks[place],
        )


def _self_consistent(counts: Floats, sides: Integers) -> Floats:
    """Return Turnbull's (1976) estimate, which is Kaplan and Meier's if bounds are on one side.

    Each bound shares its weight among the steps that it allows, in proportion to theirs. A bound
    keeps some itself only where no measured value can take it.
    """
    exact, below, above = (counts * (sides == side) for side in (0, BELOW, ABOVE))
    holds = (sides == 0) | ((sides == ABOVE) & (np.append(sides[1:], BELOW) == BELOW))
    holds[0] |= sides[0] == BELOW
    masses = counts * holds
    for _ in range(_MAX_ITERATIONS):
        lower, upper = masses.cumsum(), masses[::-1].cumsum()[::-1]
        pull = (below / np.maximum(lower, 1e-300))[::-1].cumsum()[::-1]
        pull += (above / np.maximum(upper, 1e-300)).cumsum()
        masses, before = exact + masses * pull, masses
        if np.abs(masses - before).sum() < 1e-13 * masses.sum():
            break
    return masses
