"""What makes a table unfit for a copula, or fit only with a warning."""

import math
from numbers import Integral
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gmcop._types import Booleans, Floats
from gmcop._warn import warn
from gmcop.data._arrays import Matrix
from gmcop.data.ranks import Runs
from gmcop.data.ties import INTEGRATING_RULES, TIE_DISTORTION, Marks, distortions, noise_ceiling
from gmcop.exceptions import DataError

MIN_ROWS = 3
# Below this many rows a pattern (a repeated value, matching ranks) may well be chance.
FEW_ROWS = 10
# Gaps draw a warning when they shift a column's mean normal score this far, and beyond doubt.
_GAP_SHIFT = 0.05
_GAP_LEVEL = 1e-5
_NORMAL = NormalDist()


def check_forgotten_weights(table: object) -> None:
    """Refuse to fit as a variable the column that `read_table` was told holds weights."""
    if isinstance(table, pd.DataFrame):
        name = table.attrs.get("weights")
        if isinstance(name, str) and name in table.columns:
            raise DataError(
                f"column {name!r} was read as weights; pass weights={name!r}, or drop the column"
            )


def check_numbered_columns(table: object) -> None:
    """Warn if a column's label is a number that would be read as another column's position."""
    labels = list(table.columns) if isinstance(table, pd.DataFrame) else []
    for position, label in enumerate(labels):
        if isinstance(label, Integral) and 0 <= int(label) < len(labels) and label != position:
            warn(
                f"the columns are labelled by numbers, but gmcop reads a number as a position from "
                f"0, so {label} would mean the column labelled {labels[int(label)]}; write "
                f"'{label}', in quotes, or give the columns names"
            )
            return


def check_column(name: str, column: Floats, runs: Runs, ties: str) -> None:
    """Refuse an empty or constant column, and warn if one rank is to stand for much of it."""
    if len(runs.order) == 0:
        raise DataError(f"column {name!r} has no observed value; leave it out")
    if len(runs.starts) == 2:
        raise DataError(
            f"column {name!r} is constant (every observed value is {column[runs.order[0]]:g}), "
            "so it has no ranks; leave it out"
        )
    if ties not in INTEGRATING_RULES and (heavy := distortions(runs) >= TIE_DISTORTION).any():
        run = (runs.sizes * heavy).argmax()
        warn(
            f"column {name!r} has the value {column[runs.order[runs.starts[run]]]:g} in "
            f"{runs.sizes[run] / runs.mass[-1]:.0%} of its observations. Under ties={ties!r} a fit "
            "is biased by it, and its intervals miss; use ties='auto', which integrates over it"
        )


def check_bounds(name: str, column: Floats, sides: Marks) -> None:
    """Refuse a column that has bounds and nothing by which to rank them."""
    if sides.any() and not (~np.isnan(column) & (sides == 0)).any():
        raise DataError(
            f"column {name!r} holds only bounds, with no measured value; leave it out, or write "
            "its classes as numbers in their order"
        )


def clear_noise(matrix: Matrix, ties: str) -> list[str]:
    """Warn of zeros stored as noise, and make them zeros if the rule integrates over ties.

    Returns the warnings on columns that were changed, which the values no longer show.
    """
    changes = []
    for name, column in zip(matrix.names, matrix.values.T, strict=True):
        if (ceiling := noise_ceiling(column)) is None:
            continue
        noise = np.abs(column) <= ceiling
        found = (
            f"column {name!r} seems to hold zeros stored as noise: "
            f"{noise.sum() / np.isfinite(column).sum():.0%} of its values are within {ceiling:.0e} "
            "of zero, far below the rest"
        )
        if ties in INTEGRATING_RULES:
            column[noise] = 0.0
            changes.append(f"{found}. They are taken as zeros; if measured, use ties='average'")
            warn(changes[-1])
        else:
            warn(f"{found}. Ranking noise hides dependence; set them to 0, and use ties='auto'")
    return changes


def check_unit_interval(matrix: Matrix) -> None:
    """Refuse data declared uniform that reach 0 or 1, where the density is undefined."""
    outside = (matrix.values <= 0) | (matrix.values >= 1)
    if outside.any():
        i, j = divmod(int(outside.argmax()), outside.shape[1])
        raise DataError(
            f"uniform=True needs values strictly between 0 and 1, but column "
            f"{matrix.names[j]!r} has {matrix.values[i, j]:g} in {matrix.row(i)}; "
            "leave out uniform=True to have the data ranked"
        )


def check_uniformity(name: str, column: Floats, runs: Runs) -> None:
    """Warn if a column declared uniform plainly is not."""
    levels = column[runs.order[runs.starts[:-1]]]
    cdf = runs.mass / runs.mass[-1]
    # Measured to the nearest point of each step, so that no tie rule counts as a departure.
    distance = max((cdf[:-1] - levels).max(), (levels - cdf[1:]).max())
    # The Dvoretzky-Kiefer-Wolfowitz bound at 1e-6, plus room for serial dependence.
    effective_rows = min(len(runs.order), runs.mass[-1] ** 2 / np.square(runs.sizes).sum())
    if distance > 0.03 + math.sqrt(math.log(2e6) / (2 * effective_rows)):
        warn(
            f"column {name!r} is declared uniform, but its distribution function is up to "
            f"{distance:.2f} away from the uniform one, which biases the fit; "
            "leave out uniform=True to have the data ranked"
        )


def check_overlap(names: tuple[str, ...], observed: Booleans) -> None:
    """Refuse two columns that are hardly ever observed in the same row."""
    together = np.zeros((len(names), len(names)))
    for start in range(0, len(observed), 8192):
        block = observed[start : start + 8192].astype(np.float32)
        together += block.T @ block
    scarcest = int(together.diagonal().argmin())
    if together[scarcest, scarcest] < MIN_ROWS:
        raise DataError(
            f"column {names[scarcest]!r} has only {together[scarcest, scarcest]:.0f} observed "
            "values; leave it out"
        )
    np.fill_diagonal(together, np.inf)
    i, j = divmod(int(together.argmin()), len(names))
    count = int(together[i, j])
    pair = f"columns {names[i]!r} and {names[j]!r}"
    if count < MIN_ROWS:
        how_often = f"observed together in only {count} of the rows"
        raise DataError(
            f"{pair} are {how_often if count else 'never observed together'}, so their "
            "dependence cannot be estimated; leave one of them out"
        )
    if count < FEW_ROWS <= len(observed):
        warn(
            f"{pair} are observed together in only {count} rows, so their fitted dependence "
            "means little; consider leaving one of them out"
        )


def gap_note(names: tuple[str, ...], u: Floats) -> str:
    """Return a caution if a column tends to be missing when another is high or low, or nothing.

    Its observed values are then no fair sample of its margin, and their ranks are biased.
    """
    from scipy.special import ndtri

    u = u[:: 1 + u.size // 2_000_000]
    observed, scores = (~np.isnan(u)).astype(float), np.nan_to_num(ndtri(u))
    # Entry (i, j) concerns column i, in the rows where column j is observed too.
    both, counts = observed.T @ observed, np.maximum(observed.sum(axis=0), 1.0)[:, None]
    scores -= observed * (scores.sum(axis=0) / counts.T)
    shifts = scores.T @ observed / np.maximum(both, 1.0)
    # The scores' variance is at most 1, and the rows are drawn without replacement.
    errors = np.sqrt(1.0 / np.maximum(both, 1.0) - 1.0 / counts)
    least = np.maximum(_GAP_SHIFT, -_NORMAL.inv_cdf(_GAP_LEVEL / len(names) ** 2) * errors)
    i, j = divmod(int((np.abs(shifts) / least).argmax()), len(names))
    if abs(shifts[i, j]) > least[i, j]:
        return (
            f"column {names[j]!r} tends to be missing when {names[i]!r} is "
            f"{'high' if shifts[i, j] < 0 else 'low'}. Ranks assume that gaps are unrelated to the "
            "values, so its margin and its dependence may be biased, which no interval shows; "
            "fit a period in which both were recorded, or leave the column out"
        )
    return ""


def check_distinct_ranks(names: tuple[str, ...], values: Floats) -> None:
    """Refuse two columns whose ranks are identical or reversed where both are observed."""
    for i, j in _monotone_candidates(values):
        both = ~(np.isnan(values[:, i]) | np.isnan(values[:, j]))
        x, y = values[both, i], values[both, j]
        if len(x) < FEW_ROWS <= len(values):
            continue
        order = x.argsort()
        x_steps, y_steps = _steps(x[order]), _steps(y[order])
        if not x_steps.any():
            continue
        if np.array_equal(x, y):
            relation = "are duplicates"
        elif np.array_equal(x_steps, y_steps):
            relation = "have identical ranks"
        elif np.array_equal(x_steps, -y_steps):
            relation = "have exactly reversed ranks"
        else:
            continue
        remedy = f"{len(x)} rows are too few" if len(x) < FEW_ROWS else "leave one of them out"
        raise DataError(
            f"columns {names[i]!r} and {names[j]!r} {relation}, so their copula has no density; "
            + remedy
        )


def _steps(values: Floats) -> NDArray[np.float32]:
    """Return the sign of the change from each row to the next, and 0 beside a missing value."""
    return (values[1:] > values[:-1]).astype(np.float32) - (values[1:] < values[:-1])


def _monotone_candidates(values: Floats) -> list[tuple[int, int]]:
    """Find the pairs of columns that always move together, or always apart, row by row.

    The first small block of rows rules out nearly every pair, so few need the exact check.
    """
    d = values.shape[1]
    alive = ~np.tri(d, dtype=bool)
    start, size = 0, 64
    while start < len(values) - 1 and alive.any():
        block = values[start : start + size + 1]
        steps, missing = _steps(block), np.isnan(block)
        observed = (~(missing[1:] | missing[:-1])).astype(np.float32)
        moves = np.abs(steps).T @ observed
        # Equality in 2 |s.t| <= s.s + t.t, summed over shared rows, means that s = t or s = -t.
        alive &= 2 * np.abs(steps.T @ steps) == moves + moves.T
        start, size = start + size, min(4 * size, 8192)
    return [(int(i), int(j)) for i, j in zip(*alive.nonzero(), strict=True)]
