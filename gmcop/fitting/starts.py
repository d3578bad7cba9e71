"""Starting points for k components, grown from the fit with k - 1.

Each start divides one component's rows between itself and a newcomer, and takes the moments of the
two parts. The rules of division differ in what the newcomer captures.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from gmcop._types import Floats
from gmcop.distributions._latent import Mixture
from gmcop.fitting.latent import concatenate, posterior_probabilities, split_covariances

# A rule scores each row (starts, n) from standardised rows z and whitened rows e, both (n, d).
Rule = Callable[[Floats, Floats, Floats, int, np.random.Generator], Floats]


def _project(rows: Floats, count: int, rng: np.random.Generator, *, sparse: bool = False) -> Floats:
    directions = rng.normal(size=(count, rows.shape[1]))
    return np.einsum("sa,na->sn", directions**3 if sparse else directions, rows)


def _one_side(z: Floats, e: Floats, mass: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Favour the rows at one end of a direction, usually that of one or two columns: a tail."""
    return _project(z, count, rng, sparse=True)


def _off_axis(z: Floats, e: Floats, mass: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Favour the rows on one side of the component's main axes: an asymmetry."""
    return _project(e, count, rng)


def _diagonal(z: Floats, e: Floats, mass: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Favour the rows where two directions agree: a different correlation."""
    return _project(e, count, rng) * _project(e, count, rng)


def _outlying(z: Floats, e: Floats, mass: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Favour the rows far from, or close to, a point near the centre: heavier tails."""
    squares = np.einsum("na,na->n", e, e)
    return rng.choice([-1.0, 1.0], (count, 1)) * np.sqrt(squares) + 0.3 * _project(e, count, rng)


def _cluster(z: Floats, e: Floats, mass: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Favour the neighbours of one row."""
    centres = z[rng.choice(len(z), count, p=mass / mass.sum())]
    return 2.0 * np.einsum("sa,na->sn", centres, z) - np.einsum("na,na->n", z, z)


RULES: tuple[Rule, ...] = (_one_side, _off_axis, _diagonal, _outlying, _cluster)


def split_starts(
    parent: Mixture, latent: Floats, weights: Floats, count: int, rng: np.random.Generator
) -> Mixture:
    """Return a stack of about ``count`` mixtures, each with one component more than ``parent``."""
    k = len(parent.weights)
    masses = posterior_probabilities(parent, latent).T * weights
    counts = np.bincount(np.arange(count) % k)
    stacks = [
        _split_component(parent, j, latent, masses[j] + 1e-12, own_count, rng)
        for j, own_count in enumerate(counts)
    ]
    return concatenate(stacks)


def _split_component(
    parent: Mixture, j: int, latent: Floats, mass: Floats, count: int, rng: np.random.Generator
) -> Mixture:
    k = len(parent.weights)
    z = np.nan_to_num((latent - parent.means[j]) / parent.sds[j])
    e = np.einsum("ab,nb->na", np.linalg.inv(np.linalg.cholesky(parent.correlations[j])), z)
    counts = np.bincount(np.arange(count) % len(RULES))
    scores = np.concatenate(
        [rule(z, e, mass, n, rng) for rule, n in zip(RULES, counts, strict=False)]
    )
    mass = mass / mass.sum()
    scores -= np.einsum("sn,n->s", scores, mass)[:, None]
    scores /= np.sqrt(np.einsum("sn,sn,n->s", scores, scores, mass))[:, None] + 1e-300
    # The newcomer takes from a half to a twentieth of the rows, across a soft boundary.
    cuts = rng.uniform(0.0, 1.8, (count, 1))
    moved = expit(3.0 * (scores - cuts)) * mass + 1e-12 * mass
    terms = np.concatenate([np.ones((len(z), 1)), z], axis=1)
    products = np.einsum("na,nb->abn", terms, terms, order="C")
    new = np.einsum("sn,abn->sab", moved, products)
    moments = np.stack([np.einsum("n,abn->ab", mass, products) - new, new], axis=1)
    shares = moments[..., 0, 0]
    means = moments[..., 0, 1:] / shares[..., None]
    scatter = moments[..., 1:, 1:] / shares[..., None, None]
    scatter -= means[..., :, None] * means[..., None, :]
    sds, correlations = split_covariances(0.95 * scatter + 0.05 * parent.correlations[j])
    grown = parent.components([*range(k), j])
    stack = Mixture(*(np.repeat(part[None], count, axis=0) for part in grown))
    stack.weights[:, :k] = parent.weights
    stack.weights[:, [j, k]] = parent.weights[j] * shares
    stack.means[:, [j, k]] = parent.means[j] + parent.sds[j] * means
    stack.sds[:, [j, k]] = parent.sds[j] * sds
    stack.correlations[:, [j, k]] = correlations
    return stack


def random_starts(correlation: Floats, k: int, count: int, rng: np.random.Generator) -> Mixture:
    """Return a stack of mixtures scattered around one correlation matrix, unrelated to any fit."""
    d = len(correlation)
    root = np.linalg.cholesky(correlation)
    spread = rng.uniform(0.3, 1.5, (count, 1, 1))
    means = spread * (rng.normal(size=(count, k, d)) @ root.T)
    sds = np.exp(0.3 * (rng.normal(size=(count, k, 1)) + rng.normal(size=(count, k, d))))
    draws = rng.normal(size=(count, k, 2 * d + 2, d)) @ root.T
    correlations = split_covariances(draws.mT @ draws / (2 * d + 2) + 0.3 * np.eye(d))[1]
    return Mixture(rng.dirichlet(np.full(k, 3.0), count), means, sds, correlations)


def shuffled(stack: Mixture, rng: np.random.Generator) -> Mixture:
    """Return the same mixtures, each with its components in a random order."""
    order = rng.random(stack.weights.shape).argsort(axis=1)
    return Mixture(*(part[np.arange(len(order))[:, None], order] for part in stack))
