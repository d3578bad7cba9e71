"""Bringing the copulas and the data of one plot to the same columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gmcop.data import Sample
from gmcop.data.columns import default_names, listed, resolve_columns
from gmcop.distributions.base import Copula
from gmcop.distributions.empirical import EmpiricalCopula


def model_of(model: Any, argument: str) -> Copula:
    """Return a copula itself, or the copula of a fit."""
    copula = model if isinstance(model, Copula) else getattr(model, "copula", None)
    if not isinstance(copula, Copula):
        raise TypeError(
            f"{argument} must be a copula or a fit, not {type(model).__name__}; observations go "
            "in data="
        )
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


def restrict(source: Any, names: Sequence[str], chosen: Sequence[int]) -> Any:
    """Return the copula of the columns `chosen` among `names`, from a copula or from data.

    Columns are matched by name. A source without names is matched by position.
    """
    own, wanted = _names(source), [names[j] for j in chosen]
    if set(wanted) <= set(own) or not _unnamed(own):
        positions = resolve_columns(own, wanted)
    elif len(own) == len(names):
        positions = list(chosen)
    else:
        raise ValueError(
            f"{len(own)} unnamed columns cannot be matched with {listed(names)}; give the data "
            "and the copulas the same columns"
        )
    if isinstance(source, Copula):
        return source.marginal(positions)
    if isinstance(source, pd.DataFrame):
        return EmpiricalCopula(source.iloc[:, positions])
    return EmpiricalCopula(source).marginal(positions)


def _names(source: Any) -> tuple[str, ...]:
    if isinstance(source, Copula | Sample):
        return source.names
    if isinstance(source, pd.DataFrame) and list(source) != list(range(source.shape[1])):
        return tuple(str(label) for label in source.columns)
    if isinstance(source, pd.DataFrame | np.ndarray) and source.ndim == 2:
        return default_names(source.shape[1])
    return EmpiricalCopula(source).names


def _unnamed(names: Sequence[str]) -> bool:
    return tuple(names) == default_names(len(names))
