"""Checks of the levels, settings and data that a joint distribution is given."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import as_floats, check_count
from gmcop._types import Floats
from gmcop.data._arrays import as_matrix, as_table, as_weights, split_weights
from gmcop.data.bounds import split_bounds
from gmcop.data.columns import default_names, listed, name_of, resolve_columns
from gmcop.data.containers import in_pandas
from gmcop.data.sample import Sample

Levels: TypeAlias = Mapping[Any, ArrayLike] | pd.Series | pd.DataFrame


def by_column(settings: Any, names: Sequence[str], argument: str) -> dict[str, Any]:
    """Return a mapping keyed by names or positions, or a full list, keyed by exact names."""
    if settings is None:
        return {}
    settings = in_pandas(settings)
    if isinstance(settings, Mapping | pd.Series | pd.DataFrame):
        items = list(settings.items())
        positions = resolve_columns(names, [key for key, _ in items]) if items else []
        return {names[j]: value for j, (_, value) in zip(positions, items, strict=True)}
    if isinstance(settings, list | tuple) and len(settings) == len(names):
        return dict(zip(names, settings, strict=True))
    raise TypeError(
        f"{argument} must be a dict by column name, or a list with an entry for each of "
        f"{listed(names)}"
    )


def as_levels(
    names: Sequence[str], may_be_empty: bool = False, **groups: Levels | None
) -> tuple[list[dict[int, Floats]], tuple[int, ...]]:
    """Return each group's levels by position, flat and of one length, and their joint shape."""
    parsed = []
    for argument, group in groups.items():
        levels = {}
        for name, value in by_column(group, names, argument).items():
            levels[names.index(name)] = x = as_floats(value, f"the level of {name!r}")
            if np.isnan(x).any():
                raise ValueError(f"the level of {name!r} in {argument} is NaN; give a number")
        if not levels and argument == "levels" and not may_be_empty:
            raise ValueError(f"levels is empty; give a level for some of {listed(names)}")
        # One order, so that integration error does not depend on how the query was written.
        parsed.append(dict(sorted(levels.items())))
    shapes = [(names[j], x.shape) for levels in parsed for j, x in levels.items()]
    try:
        shape = np.broadcast_shapes(*(shape for _, shape in shapes))
    except ValueError:
        found = ", ".join(f"{name!r} {shape}" for name, shape in shapes)
        raise ValueError(f"the shapes of the levels do not broadcast: {found}") from None
    return [{j: np.broadcast_to(x, shape).ravel() for j, x in g.items()} for g in parsed], shape


def observations(data: Any, names: Sequence[str], weights: Any) -> tuple[Floats, Floats]:
    """Return the columns `names` of the data (n, d) and the rows' weights, without ranking.

    A bound such as "<0.5" is taken at its limit.
    """
    if isinstance(data, Sample):
        if data.uniform:
            raise ValueError("data were declared uniform, so they have no units; pass the raw data")
        if weights is not None:
            raise ValueError("weights cannot be changed for a prepared Sample, which has its own")
        return data.values[:, _positions(data.names, names)], data.weights
    table, weights = split_weights(as_table(data), weights)
    if isinstance(table, pd.DataFrame) and list(table) != list(range(table.shape[1])):
        wanted = table.iloc[:, _positions([name_of(label) for label in table], names)]
        matrix = as_matrix(split_bounds(wanted)[0])
        values = matrix.values
    else:
        matrix = as_matrix(split_bounds(table)[0])
        values = matrix.values[:, _positions(default_names(len(matrix.names)), names)]
    if weights is None:
        return values, np.ones(len(values))
    return values, as_weights(weights, matrix, labelled=not isinstance(table, np.ndarray))


def _positions(have: Sequence[str], names: Sequence[str]) -> list[int]:
    """Match by name, or by position if the data or the copula have only default names."""
    if set(names) <= set(have) or not any(tuple(n) == default_names(len(n)) for n in (have, names)):
        return resolve_columns(have, names)
    if len(have) != len(names):
        raise ValueError(
            f"data has {len(have)} columns but the copula has {len(names)}, {listed(names)}; "
            "give them the same names, or the same columns in the same order"
        )
    return list(range(len(names)))


def how_many(how: str | int, count: int) -> int:
    """Return how many of `count` levels must be exceeded."""
    if not isinstance(how, str):
        return check_count(how, "how", maximum=count)
    if how not in ("all", "any"):
        raise ValueError(f"how must be 'all', 'any' or a number of columns, not {how!r}")
    return count if how == "all" else 1
