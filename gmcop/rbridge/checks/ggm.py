"""One-component fits under a graph, against ggm.

ggm leaves the variances free, and a copula fixes them at one. But ggm's estimate keeps the sample
variances, so the two estimators coincide when the normal scores have a mean square of exactly one.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from gmcop import datasets
from gmcop._types import Floats
from gmcop.data import pseudo_obs
from gmcop.fitting.structure import Graph, Structure
from gmcop.model.model import GaussianMixtureCopulaModel
from gmcop.rbridge._session import Script
from gmcop.rbridge.checks.base import Check, Tolerance, Values

_R = Script.bundled("ggm_checks", package="ggm")
_DECOMPOSABLE = ((0, 1), (0, 2), (1, 2), (2, 3), (3, 4))
_CYCLE = ((0, 1), (1, 2), (2, 3), (3, 4), (0, 4))


def _scores() -> Floats:
    z = special.ndtri(pseudo_obs(datasets.leeds("winter").to_numpy()))
    return z / np.sqrt(np.mean(z**2, axis=0))


def _fit(graph: Graph | None) -> Any:
    structure = Structure(graph=graph)
    u = special.ndtr(_scores())
    return GaussianMixtureCopulaModel(u, n_components=1, structure=structure, uniform=True).fit()


def _fit_in_r(graph: Graph) -> dict[str, Floats]:
    adjacency = np.zeros((5, 5))
    adjacency[tuple(np.transpose(graph))] = 1
    return _R.call("graph_fit", _scores(), adjacency + adjacency.T)


def _correlations(graph: Graph) -> Values:
    return _fit(graph).copula.correlations[0], _fit_in_r(graph)["covariance"]


def _deviances() -> Values:
    graphs, full = (_DECOMPOSABLE, _CYCLE), _fit(None).llf
    ours = [2 * (full - _fit(graph).llf) for graph in graphs]
    return ours, [_fit_in_r(graph)["deviance"] for graph in graphs]


_ESTIMATES = Tolerance(
    1e-5,
    "absolute",
    "The Leeds winter normal scores are scaled to a mean square of one, which makes the two "
    "estimators the same. The tolerance is about a thousandth of the smallest standard error.",
)
_DEVIANCE = Tolerance(
    2e-5,
    "absolute",
    "A deviance is twice a difference of maxima, each of which is located to 1e-5.",
)

CHECKS = (
    Check("k=1 fit, decomposable graph", partial(_correlations, _DECOMPOSABLE), _ESTIMATES),
    Check("k=1 fit, five-cycle", partial(_correlations, _CYCLE), _ESTIMATES),
    Check("k=1 deviance of each graph", _deviances, _DEVIANCE),
)
