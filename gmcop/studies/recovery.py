"""A fitted mixture's parameters, labelled so that they can be compared with the true ones."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from gmcop._types import Floats
from gmcop.distributions._latent import Mixture
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.structure import Structure


def relabelled(copula: GaussianMixtureCopula, order: ArrayLike) -> GaussianMixtureCopula:
    """Return the same copula with its components in `order`, and the first one standardised."""
    weights, means, sds, correlations = (part[np.asarray(order)] for part in copula._mixture)
    mixture = Mixture(weights, (means - means[0]) / sds[0], sds / sds[0], correlations)
    return GaussianMixtureCopula._from_mixture(mixture, copula.names)


def parameters(copula: GaussianMixtureCopula, truth: GaussianMixtureCopula) -> pd.Series:
    """Return a copula's parameters, with its components matched to those of `truth`.

    The true components are numbered from the heaviest. Labels are those of an unconstrained fit.
    """
    truth = truth.canonical()
    cost = ((_features(truth)[:, None] - _features(copula)) ** 2).sum(axis=-1)
    matched = relabelled(copula, linear_sum_assignment(cost)[1])
    rows, columns = np.triu_indices(truth.dim, 1)
    parts = [matched.weights[1:], matched.means[1:], matched.sds[1:]]
    values = np.concatenate([*parts, matched.correlations[:, rows, columns]], axis=None)
    return pd.Series(values, Parameterisation(truth.names, truth.n_components, Structure()).labels)


def _features(copula: GaussianMixtureCopula) -> Floats:
    """Describe each component on the uniform scale, where no normalisation matters."""
    spread = [copula._mixture.levels(copula.means + z * copula.sds).u for z in (-1, 0, 1)]
    rows, columns = np.triu_indices(copula.dim, 1)
    return np.column_stack([copula.weights, *spread, copula.correlations[:, rows, columns] / 2])
