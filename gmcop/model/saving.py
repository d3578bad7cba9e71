"""Saved fits: plain JSON that holds what defines a fit, as docs/saved-fits.md sets out.

Every later release must read these files, so they depend on no order of parameters, no label and
no random stream. A change in what a field means needs a new FORMAT_VERSION. Version 2 added the
marks of ties and bounds, and the reading's warnings.
"""

import os
from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from gmcop import limits
from gmcop._types import Floats
from gmcop.fitting.forms import FactorForm, Form
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.search import SearchSummary, Status
from gmcop.fitting.structure import Structure
from gmcop.fitting.surface import Surface
from gmcop.inference.covariance import METHODS
from gmcop.inference.fit import Fit
from gmcop.reading.saved.files import Format, has_format, read_document, write_document
from gmcop.reading.saved.sample import describe_sample, restore_sample
from gmcop.reading.saved.strict_json import Node

FORMAT = "gmcop-fit"
FORMAT_VERSION = 2
_FIT = Format(FORMAT, FORMAT_VERSION, "fit")

_MATRICES = {"corr": "correlations", "pcorr": "partial_correlations", "loading": "loadings"}
_COUNTS = ("n_starts", "n_at_best", "n_spikes", "n_failed")
# Ten times the kernels' error in a row's log density, so that any CPU and release agrees.
_LLF_TOLERANCE = 1e-7
# A lattice's error in one row, with room to spare, so that a later release may use another.
_LATTICE_TOLERANCE = 0.1
_ROUNDING = 1e-12


def write_json(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Save a fit with its data."""
    write_document(path, _FIT, _describe(fit))


def read_fit(path: str | os.PathLike[str]) -> Fit:
    """Do the work of `gmcop.read_json` for a fit."""
    return read_document(path, _FIT, _restore)


def is_saved_fit(path: str | os.PathLike[str]) -> bool:
    """Whether a file is meant as a saved fit, even a damaged one, and not as a table."""
    return has_format(path, FORMAT)


def _describe(fit: Fit) -> dict[str, Any]:
    return {
        "columns": list(fit.sample.names),
        "n_components": fit.layout.k,
        "structure": asdict(fit.layout.structure),
        "cov_type": fit.cov_type,
        "search": asdict(fit.search),
        "maxima": [
            {"llf": float(llf), **_components(fit.layout, params)}
            for llf, params in zip(fit.heights, fit.maxima, strict=True)
        ],
        "data": describe_sample(fit.sample),
    }


def _components(layout: Parameterisation, params: Floats) -> dict[str, Floats]:
    """Return the parameters as whole arrays, with every value that the structure fixes."""
    mixture, entries = layout.mixture(params), layout.split(params).entries
    matrices = [_matrix(form, own) for form, own in zip(layout.forms, entries, strict=True)]
    return {
        "weights": mixture.weights,
        "means": mixture.means,
        "sds": mixture.sds,
        _MATRICES[layout.forms[0].kind]: np.array(matrices * (layout.k // len(matrices))),
    }


def _matrix(form: Form, entries: Floats) -> Floats:
    matrix = form.lower(entries)
    if isinstance(form, FactorForm):
        return matrix[:, : form.factors]
    matrix[form.columns, form.rows] = entries
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _restore(root: Node) -> Fit:
    names = tuple(name.text() for name in root["columns"].entries())
    if len(set(names)) < max(2, len(names)):
        root["columns"].refuse("two or more different names")
    sample = restore_sample(root["data"], names, root["format_version"].whole(1))
    k = limits.check_components(root["n_components"].whole(1))
    structure = _restore_structure(root["structure"])
    layout, maxima = Parameterisation(names, k, structure), root["maxima"].entries()
    if not maxima:
        root["maxima"].refuse("a list that starts with the fit")
    params = np.array([_restore_params(node, layout) for node in maxima])
    search = root["search"]
    status: Any = search["status"].text(get_args(Status))
    summary = SearchSummary(status, **{name: search[name].whole() for name in _COUNTS})
    layout.check_usable(sample.nobs)
    fit = Fit(sample, layout, params, summary, root["cov_type"].text(METHODS))
    slack = 0.0 if Surface.of(sample).is_exact else _LATTICE_TOLERANCE * np.sqrt(sample.nobs)
    for node, found in zip(maxima, fit.heights, strict=True):
        stated = float(node["llf"].floats())
        if not abs(found - stated) <= _LLF_TOLERANCE * (sample.nobs + abs(stated)) + slack:
            raise ValueError(
                f"{node.place}.llf is {stated:.10g}, but its parameters give {found:.10g} on the "
                "saved data"
            )
    return fit


def _restore_structure(node: Node) -> Structure:
    return Structure(
        exchangeable=node["exchangeable"].flag(),
        shared=node["shared"].flag(),
        graph=node["graph"].value,
        graphs=node["graphs"].value,
        factors=None if node["factors"].is_null else node["factors"].whole(1),
    )


def _restore_params(node: Node, layout: Parameterisation) -> Floats:
    k, d, name = layout.k, layout.d, _MATRICES[layout.forms[0].kind]
    shapes = {"weights": (k,), "means": (k, d), "sds": (k, d)}
    shapes[name] = (k, d, layout.structure.factors or d)
    given = {field: node[field].floats(*shape) for field, shape in shapes.items()}
    parts = [given["weights"][1:], *(given[f][1:, : layout.n_locations] for f in ("means", "sds"))]
    parts += [given[name][j, form.rows, form.columns] for j, form in enumerate(layout.forms)]
    params = np.concatenate(parts, axis=None)
    try:
        implied = _components(layout, params)
    except ValueError as error:
        raise ValueError(f"in {node.place}, {error}") from None
    rules = {
        "weights": "numbers that sum to one",
        "means": "zero in the first component, and as the structure says",
        "sds": "one in the first component, and as the structure says",
        name: "matrices of the form that the structure sets",
    }
    for field, rule in rules.items():
        if np.abs(given[field] - implied[field]).max() > _ROUNDING:
            node[field].refuse(rule)
    return params
