"""Bringing the copulas and the data of one plot to the same columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gmcop.data import Sample
from gmcop.data._arrays import split_times
from gmcop.data.columns import default_names, listed, name_of, resolve_columns
from gmcop.data.containers import in_pandas
from gmcop.distributions.base import Copula
from gmcop.distributions.empirical import EmpiricalCopula
from gmcop.inference.fit import Fitted
from gmcop.tails.sources import copula_of, is_choice


def is_table(source: Any) -> bool:
    """Say if this is a pandas object, whose columns would pass for attributes."""
    return isinstance(source, pd.Series | pd.DataFrame)


def with_data(models: Any, data: Any) -> tuple[Any, Any]:
    """Return a plot's models and its data, which by default are those of the first fit.

    Data may also stand in the place of the models, and False leaves them out.
    """
    models, data = in_pandas(models), _with_dates_as_labels(in_pandas(data))
    if data is not None:
        return models, None if data is False else data
    observed = isinstance(models, pd.DataFrame) and "estimate" not in models
    if observed or isinstance(models, np.ndarray | Sample | EmpiricalCopula):
        return None, _with_dates_as_labels(models)
    several = list(models.values()) if isinstance(models, Mapping) else models
    for model in several if isinstance(several, list | tuple) else [models]:
        if isinstance(fit := model.best if is_choice(model) else model, Fitted):
            return models, fit._fit.sample
    return models, None


def _with_dates_as_labels(data: Any) -> Any:
    table, times = split_times(data)
    return data if times is None else table.set_axis(times)


def model_of(model: Any, argument: str) -> Copula:
    """Return a copula itself, or the copula of a fit or of a selection's best fit."""
    if (copula := copula_of(model.best if is_choice(model) else model)) is None:
        hint = "use its attribute best" if isinstance(model, Fitted) else "observations go in data="
        raise TypeError(f"{argument} must be a copula or a fit, not {type(model).__name__}; {hint}")
    return copula


def column_names(copulas: Sequence[Copula], data: Any) -> tuple[str, ...]:
    """Return the names that a plot goes by: those of its first named copula, or of the data."""
    for copula in copulas:
        if not _unnamed(copula.names):
            return copula.names
    if data is None:
        return copulas[0].names
    names = _names(data)
    return copulas[0].names if copulas and set(copulas[0].names) <= set(names) else names


def positions_in(source: Any, names: Sequence[str], chosen: Sequence[int]) -> list[int]:
    """Find the columns `chosen` among `names`: by name, or by position in an unnamed source.

    An unnamed source may have all the columns, or only those chosen.
    """
    own, wanted = _names(source), [names[j] for j in chosen]
    if set(wanted) <= set(own) or not _unnamed(own):
        return resolve_columns(own, wanted)
    if len(own) == len(chosen) < len(names):
        return list(range(len(own)))
    if len(own) != len(names):
        raise ValueError(
            f"{len(own)} unnamed columns cannot be matched with {listed(names)}; give the data "
            "and the copulas the same columns"
        )
    return list(chosen)


def restrict(source: Any, names: Sequence[str], chosen: Sequence[int]) -> Any:
    """Return the copula of the columns `chosen` among `names`, from a copula or from data."""
    positions = positions_in(source, names, chosen)
    if isinstance(source, Copula):
        return source.marginal(positions)
    if isinstance(source, pd.DataFrame):
        return EmpiricalCopula(source.iloc[:, positions])
    return EmpiricalCopula(source).marginal(positions)


def _names(source: Any) -> tuple[str, ...]:
    if isinstance(source, Copula | Sample):
        return source.names
    if isinstance(source, pd.DataFrame) and list(source) != list(range(source.shape[1])):
        return tuple(map(name_of, source.columns))
    if isinstance(source, pd.DataFrame | np.ndarray) and source.ndim == 2:
        return default_names(source.shape[1])
    return EmpiricalCopula(source).names


def _unnamed(names: Sequence[str]) -> bool:
    return tuple(names) == default_names(len(names))
