"""The one door to every kind of saved file."""

import os
from typing import Any

from gmcop.distributions.averaged import COPULA, AveragedCopula
from gmcop.model import model
from gmcop.model.saving import is_saved_fit
from gmcop.reading.saved.files import has_format, read_document
from gmcop.reading.saved.strict_json import Node
from gmcop.risk.model import RiskModel
from gmcop.risk.saving import RISK, column_names


def read_json(path: str | os.PathLike[str]) -> Any:
    """Restore a fit, a risk model or an averaged copula that ``to_json`` wrote, without refitting.

    Nothing in the file is run as code. A fit's parameters must give its log-likelihood on its data.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    GaussianMixtureCopulaResults, RiskModel or AveragedCopula
        The first two with their data, so that errors, resamples and risks are all available.

    Raises
    ------
    DataError
        If the file was not saved by gmcop, is cut short, contradicts itself, is too large, or has a
        newer format than this release knows.

    See Also
    --------
    GaussianMixtureCopulaResults.to_json, RiskModel.to_json

    Examples
    --------
    >>> import gmcop
    >>> res = gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds(), 1).fit()
    >>> res.to_json("fit.json")
    >>> gmcop.read_json("fit.json").llf == res.llf
    True
    """
    if is_saved_risk(path):
        return read_document(path, RISK, RiskModel._restore)
    if _holds(path, COPULA.name):
        return read_document(path, COPULA, _restore_copula)
    return model.read_json(path)


def is_saved_risk(path: str | os.PathLike[str]) -> bool:
    """Whether a file is meant as a saved risk model."""
    return _holds(path, RISK.name)


def _holds(path: str | os.PathLike[str], name: str) -> bool:
    return has_format(path, name) and not is_saved_fit(path)


def _restore_copula(root: Node) -> AveragedCopula:
    return AveragedCopula._restore(root["members"], column_names(root))
