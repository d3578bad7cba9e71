"""Probabilities of extreme regions: rectangles, "at least m of d", rays and conditional events."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmcop._arguments import (
    as_floats,
    check_choice,
    check_count,
    check_fraction,
    check_levels,
    check_number,
)
from gmcop.data.columns import name_of, resolve_columns
from gmcop.distributions._inputs import (
    Columns,
    Tail,
    as_points,
    as_rays,
    as_rectangles,
    is_by_column,
    is_labelled,
)
from gmcop.distributions.base import ratio
from gmcop.distributions.box import Box, Edge
from gmcop.tails.coefficients import exponential_edge, ray_labels
from gmcop.tails.sources import as_copula

Bounds = ArrayLike | Mapping[str, ArrayLike]

# exp(−x) is a normal float up to here.
_LARGEST_EXPONENTIAL = 708.0


def rectangle_probability(
    copula: Any, lower: Bounds = 0.0, upper: Bounds = 1.0, *, columns: Columns = None
) -> Any:
    """Return P(lower < U ≤ upper).

    Parameters
    ----------
    copula, columns
        As in `chi`.
    lower, upper : float, array_like of shape (d,) or (n, d), DataFrame or dict
        Levels in [0, 1]. A number applies to every column. A dict gives a number or a list for
        some columns by name, and leaves the others unbounded.

    Returns
    -------
    float or ndarray
        One value for each rectangle.

    Examples
    --------
    >>> import gmcop
    >>> round(gmcop.tails.rectangle_probability(gmcop.families.GaussianCopula(0.0), 0.2, 0.7), 6)
    0.25
    """
    copula = as_copula(copula, columns)._select(columns)
    lower = _filled(lower, copula.names, "lower", 0.0)
    low, high, single = as_rectangles(
        lower, _filled(upper, copula.names, "upper", 1.0), copula.names
    )
    # Leaving out the free columns lets rows count that are missing there.
    unknown = np.isnan(low + high)
    used = np.flatnonzero(((low > 0) | (high < 1) | unknown).any(axis=0)).tolist() or [0]
    box = Box(Edge.at(low[:, used]), Edge.at(high[:, used]))
    joint, _ = copula._select(used)._log_event(box, np.full(len(low), len(used)))
    values = np.where(unknown.any(axis=1), np.nan, np.exp(joint))
    return copula._deliver(values, "rectangle", np.arange(len(low)), single)


def at_least_probability(
    copula: Any, r: ArrayLike, m: int, *, columns: Columns = None, tail: Tail = "upper"
) -> Any:
    """Return the probability that at least `m` of the d columns exceed the level r.

    Parameters
    ----------
    copula, columns, tail
        As in `chi`.
    r : float, array_like of shape (n,) or (n, d), DataFrame or dict
        Common levels or, in two dimensions or by name, a level for each column.
    m : int
        From 1 to d. A model sums C(d, m) probabilities a level, and refuses more than 5,000.

    Returns
    -------
    float or ndarray
        One value for each level or row.

    Examples
    --------
    >>> import gmcop
    >>> round(gmcop.tails.at_least_probability(gmcop.families.GaussianCopula(0.0), 0.9, 1), 6)
    0.19
    """
    copula, above = as_copula(copula, columns)._corner(columns, tail)
    m = check_count(m, "m", maximum=copula.dim)
    if is_by_column(r, copula.names) or as_floats(r, "r").ndim == 2:
        points, single = as_points(r, copula.names, "r")
        levels = check_levels(points.ravel()).reshape(points.shape)
    else:
        levels = check_levels(r)
        points, single = np.repeat(levels.reshape(-1, 1), copula.dim, axis=1), levels.ndim == 0
    joint, _ = copula._log_event(Box.extreme(Edge.at(points), above), np.full(len(points), m))
    return copula._deliver(np.exp(joint), "r", levels, single)


def conditional_probability(
    copula: Any,
    v: ArrayLike,
    u: float,
    *,
    given: str | int | Sequence[str | int],
    columns: Columns = None,
    tail: Tail = "upper",
) -> Any:
    """Return P(the other columns all exceed v | the `given` columns all exceed u).

    Parameters
    ----------
    copula, tail
        As in `chi`. A list for `tail` follows `columns`, with any other `given` columns last.
    v : float or array_like
        Levels of the other columns.
    u : float
        The level of the given columns.
    given : str, int or a list of these
        The column or columns known to be extreme.
    columns : list of str or int, optional
        The other columns; all by default. It may include those given.

    Returns
    -------
    float or ndarray
        In the shape of `v`.

    Examples
    --------
    >>> import gmcop
    >>> copula = gmcop.families.GaussianCopula(0.0)
    >>> round(gmcop.tails.conditional_probability(copula, 0.8, 0.99, given="x1"), 6)
    0.2
    """
    copula = as_copula(copula, columns, given)
    known = resolve_columns(copula.names, given)
    chosen = resolve_columns(copula.names, columns)
    chosen += [column for column in known if column not in chosen]
    if len(chosen) == len(known):
        raise ValueError("given holds every column; leave at least one to be predicted")
    copula, above = copula._corner(chosen, tail)
    levels = check_levels(v, "v")
    # The last row, with v = 0, is the condition itself.
    points = np.where(np.isin(chosen, known), check_fraction(u, "u"), np.append(levels, 0)[:, None])
    box = Box.extreme(Edge.at(points), above)
    joint, _ = copula._log_event(box, np.full(len(points), copula.dim))
    values = ratio(joint[..., :-1], joint[..., -1:])
    return copula._deliver(values, "v", levels, levels.ndim == 0)


def ray_probability(
    copula: Any,
    w: ArrayLike,
    threshold: float,
    *,
    region: str = "max",
    columns: Columns = None,
    tail: Tail = "upper",
) -> Any:
    """Return P(X in A_w | max X > threshold), where X = −log(1 − U) has exponential margins.

    Parameters
    ----------
    copula, columns, tail
        As in `chi`.
    w : array_like
        Directions, as in `ray_dependence`.
    threshold : float
        On the exponential scale: −log(1 − r) for the level r, so 2.3 for 0.9.
    region : {"max", "min"}
        A_w is all Xᵢ > threshold · wᵢ / max(w), as André and Tawn's supplement derives it.
        "min" divides by min(w) instead, as their printed formula does, and needs w > 0.

    Returns
    -------
    float or ndarray
        One value for each direction.

    See Also
    --------
    ray_dependence

    References
    ----------
    André, L. M. and Tawn, J. A. Gaussian mixture copulas for flexible dependence modelling in the
    body and tails of joint distributions.
    """
    copula, above = as_copula(copula, columns)._corner(columns, tail)
    rays, single = as_rays(w, copula.names)
    if check_number(threshold, "threshold") <= 0:
        raise ValueError(f"threshold is on the exponential scale, so above 0, not {threshold}")
    by_largest = check_choice(region, "region", ("max", "min")) == "max"
    scale = (np.max if by_largest else np.min)(rays, axis=1, keepdims=True)
    if (scale == 0).any():
        raise ValueError("with region='min' every entry of w must be above 0")
    x = threshold * np.vstack([rays / scale, np.ones(copula.dim)])
    if x.max() > _LARGEST_EXPONENTIAL:
        raise ValueError(
            f"the region starts at {x.max():.0f} on the exponential scale and the limit is "
            f"{_LARGEST_EXPONENTIAL:.0f}; lower threshold, or keep w further from 0"
        )
    at_least = np.append(np.full(len(rays), copula.dim), 1)
    joint, _ = copula._log_event(Box.extreme(exponential_edge(x), above), at_least)
    values = ratio(joint[..., :-1], joint[..., -1:])
    return copula._deliver(values, "w", ray_labels(rays), single)


def _filled(bounds: Bounds, names: Sequence[str], argument: str, free: float) -> Any:
    """Return bounds given by name as an array, in which the other columns are `free`."""
    if is_labelled(bounds):
        bounds = {name_of(label): value for label, value in bounds.items()}
    if isinstance(bounds, Mapping):
        by_column = [np.array(free)] * len(names)
        positions = resolve_columns(names, list(bounds)) if bounds else []
        for column, values in zip(positions, bounds.values(), strict=True):
            by_column[column] = as_floats(values, argument)
        if len({values.shape for values in by_column} - {()}) > 1:
            raise ValueError(f"the lists in {argument} must all have the same length")
        bounds = np.stack(np.broadcast_arrays(*by_column), axis=-1)
    return bounds
