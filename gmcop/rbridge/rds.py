"""Fits as .rds files in the layout of GMCM's theta. Neither direction needs R."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import rdata

from gmcop._files import atomic_path
from gmcop._types import Floats
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import DataError
from gmcop.reading import rfiles
from gmcop.reading.rformat import Kind, RObject, parse
from gmcop.reading.source import open_source
from gmcop.tails.sources import copula_of

_PARTS = ("pie", "mu", "sigma")
_LAYOUT = "save GMCM's theta, a list with pie, mu and sigma, with saveRDS(theta, file)"


@dataclass(frozen=True)
class _Annotated:
    """A value with R attributes."""

    value: Any
    attributes: dict[str, Any]


def to_rds(fit: Any, path: str | os.PathLike[str]) -> None:
    """Write a fit or a `GaussianMixtureCopula` for R's ``readRDS``.

    The file holds GMCM's ``theta``: a list of ``m``, ``d``, ``pie``, ``mu`` and ``sigma``, whose
    vectors and matrices carry the column names. For a fit, ``attr(theta, "fit")`` is a list of
    ``loglik``, ``aic``, ``bic``, ``nobs``, ``params`` and ``bse``.

    Parameters
    ----------
    fit : fit or GaussianMixtureCopula
    path : path
        An existing file is replaced only once the new one is complete.
    """
    copula = copula_of(fit)
    if not isinstance(copula, GaussianMixtureCopula):
        raise TypeError(
            f"fit must be a fit or a GaussianMixtureCopula, not {type(fit).__name__}; of a "
            "selection, give its .best"
        )
    attributes = {"class": "theta"} | ({} if fit is copula else {"fit": _statistics(fit)})
    theta = _Annotated(_theta(copula), attributes)
    with atomic_path(path) as scratch:
        rdata.write_rds(scratch, theta, constructor_dict={_Annotated: _annotate})


def read_rds(path: str | os.PathLike[str]) -> GaussianMixtureCopula:
    """Read a copula from an R file in the layout of GMCM's ``theta``. Nothing in it is run.

    Parameters
    ----------
    path : path
        A file from `to_rds`, or from R's ``saveRDS`` or ``save``. It holds one ``theta``, alone or
        within a list. Column names come from the means or the covariance matrices.

    Raises
    ------
    DataError
        If the file is damaged, or its parameters are not those of a mixture.
    """
    source, kind = open_source(path)
    if kind != "r":
        raise DataError(f"{os.fspath(path)!r} is not an R file; {_LAYOUT}")
    with source.unpacked().open() as file:
        theta = _find_theta(parse(file.read()))
    weights = _numbers(theta["pie"], "pie")
    means, covariances = (_components(theta[part], part) for part in _PARTS[1:])
    for part, counted in (("m", len(weights)), ("d", means.shape[1])):
        if part in theta and _numbers(theta[part], part).tolist() != [counted]:
            raise DataError(f"theta${part} does not match the parameters, which imply {counted}")
    names = _column_names(theta)
    try:
        return GaussianMixtureCopula(weights, means, covariances, names=names)
    except ValueError as error:
        raise DataError(
            f"theta's pie, mu and sigma are not a mixture's weights, means and covariances: {error}"
        ) from None


def _theta(copula: GaussianMixtureCopula) -> dict[str, Any]:
    numbers = range(1, copula.n_components + 1)
    names = _text(copula.names)
    return {
        "m": copula.n_components,
        "d": copula.dim,
        "pie": _named(copula.weights, [f"pie{j}" for j in numbers]),
        "mu": {f"comp{j}": _named(copula.means[j - 1], copula.names) for j in numbers},
        "sigma": {
            f"comp{j}": _Annotated(copula.covariances[j - 1], {"dimnames": [names, names]})
            for j in numbers
        },
    }


def _statistics(fit: Any) -> dict[str, Any]:
    totals = {"loglik": fit.llf, "aic": fit.aic, "bic": fit.bic, "nobs": fit.nobs}
    return {name: float(value) for name, value in totals.items()} | {
        "params": _named(fit.params, fit.params.index),
        "bse": _named(fit.bse, fit.params.index),
    }


def _named(values: Any, names: Sequence[str]) -> _Annotated:
    return _Annotated(np.array(values, dtype=float), {"names": _text(names)})


def _text(names: Sequence[str]) -> Any:
    for name in names:
        if "\0" in name:
            raise ValueError(f"R cannot hold the null character in {name!r}; rename the column")
    return np.array(list(names), dtype=object)


def _annotate(data: _Annotated, converter: Any) -> Any:
    """Convert a value as rdata would, and set all of its attributes."""
    value, attributes = data.value, data.attributes
    if isinstance(value, dict):
        value, attributes = list(value.values()), {"names": _text(list(value)), **attributes}
    elif value.ndim > 1:
        value, attributes = value.ravel(order="F"), {"dim": np.array(value.shape), **attributes}
    node = converter.convert_to_r_object(value)
    node.attributes = converter.convert_to_r_attributes(attributes)
    node.info.attributes, node.info.object = True, "class" in attributes
    return node


def _find_theta(root: RObject) -> dict[str, RObject]:
    found, waiting = [], [root]
    while waiting:
        node = waiting.pop()
        if node.kind not in (Kind.PAIRLIST, Kind.LIST):
            continue
        items = rfiles._items(node)
        if set(_PARTS) <= dict(items).keys():
            found.append(dict(items))
        else:
            waiting += [item for _, item in items]
    if len(found) != 1:
        raise DataError(f"the file holds {len(found) or 'no'} sets of parameters; {_LAYOUT}")
    return found[0]


def _numbers(node: RObject, part: str) -> Floats:
    if node.kind not in (Kind.DOUBLE, Kind.INTEGER):
        raise DataError(f"theta${part} must hold numbers; {_LAYOUT}")
    values = rfiles._numbers(rfiles._values(node), is_int64=False)
    return values.reshape(rfiles._shape(node) or -1, order="F")


def _components(node: RObject, part: str) -> Floats:
    """Stack a list of means or of matrices, with the component first."""
    if node.kind != Kind.LIST or not node.items:
        raise DataError(
            f"theta${part} must be a list with an entry for each component; GMCM::as.theta makes it"
        )
    arrays = [_numbers(item, part) for _, item in rfiles._items(node)]
    if part == "mu":
        arrays = [array.ravel() for array in arrays]
    if len({array.shape for array in arrays}) > 1:
        raise DataError(f"the entries of theta${part} differ in size")
    return np.array(arrays)


def _column_names(theta: dict[str, RObject]) -> tuple[str, ...] | None:
    labels = [mean.attributes.get("names") for _, mean in rfiles._items(theta["mu"])]
    for _, matrix in rfiles._items(theta["sigma"]):
        if (dimnames := matrix.attributes.get("dimnames")) is not None:
            labels += dimnames.items
    named = {tuple(rfiles._strings(label)) for label in labels} - {()}
    if len(named) > 1:
        first, second = sorted(named)[:2]
        raise DataError(
            f"theta names its columns both {list(first)} and {list(second)}; give mu and sigma "
            "the same names in the same order"
        )
    return named.pop() if named else None
