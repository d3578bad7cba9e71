"""The second derivatives of the log-likelihood.

They are differences of the analytic score, at one or two passes over the data for each parameter.
Most parameters of a wide table are correlations, and those do not move the latent points. With
complete rows and no intervals, their block is therefore that of an ordinary Gaussian mixture,
and takes one pass.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from gmcop._types import Floats
from gmcop.fitting.forms import Form
from gmcop.fitting.latent import posterior_probabilities
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.surface import Surface

_RELATIVE_STEP = 1e-4
# A table of more values takes forward differences, with steps this much smaller.
_MANY_VALUES, _FORWARD_SHARE = 100_000, 0.003
_CHUNK_VALUES = 500_000


def total_score(surface: Surface, layout: Parameterisation, params: Floats) -> Floats:
    """Return the gradient (p,) of the log-likelihood."""
    return layout.chain(params, *layout.mixture(params).gradient(surface.likelihood))


def hessian(surface: Surface, layout: Parameterisation, params: Floats) -> Floats:
    """Return the second derivatives (p, p) of the log-likelihood."""
    layout.mixture(params)  # names the cause if the parameters are out of range
    steps = _RELATIVE_STEP * layout.room(params)
    is_plain = surface.intervals is None and not np.isnan(surface.u).any()
    m = layout.size - layout.n_entries if is_plain else layout.size
    slopes = np.empty((layout.size, layout.size))
    gradient = partial(total_score, surface, layout)
    if surface.u.size > _MANY_VALUES:
        slopes[:m] = _forward_differences(gradient, params, _FORWARD_SHARE * steps[:m])
    else:
        slopes[:m] = _differences(gradient, params, steps[:m])
    if m < layout.size:
        slopes[m:, :m] = slopes[:m, m:].T
        slopes[m:, m:] = _correlation_block(surface, layout, params)
    return (slopes + slopes.T) / 2.0


def _differences(gradient: Callable[[Floats], Floats], x: Floats, steps: Floats) -> Floats:
    """Return the derivatives of `gradient` in the first coordinates of x, a row for each step."""
    slopes = np.empty((len(steps), len(x)))
    for i, step in enumerate(steps):
        above, below = x.copy(), x.copy()
        above[i] += step
        below[i] -= step
        slopes[i] = (gradient(above) - gradient(below)) / (above[i] - below[i])
    return slopes


def _forward_differences(gradient: Callable[[Floats], Floats], x: Floats, steps: Floats) -> Floats:
    slopes, centre = np.empty((len(steps), len(x))), gradient(x)
    for i, step in enumerate(steps):
        above = x.copy()
        above[i] += step
        slopes[i] = (gradient(above) - centre) / (above[i] - x[i])
    return slopes


def _correlation_block(surface: Surface, layout: Parameterisation, params: Floats) -> Floats:
    """Return the block by Louis's (1982) identity, for complete rows.

    It is the Hessian with each row's shares of the components held fixed, plus the variance of
    each row's score over the components.
    """
    mixture, k, d = layout.mixture(params), layout.k, layout.d
    latent, precisions = (
        mixture.at_rows(surface.likelihood).latent,
        np.linalg.inv(mixture.correlations),
    )
    entries = layout.split(params).entries
    ends = np.cumsum([0, *(form.size for form in layout.forms)])
    owners = [0 if layout.structure.shared else j for j in range(k)]
    parts = [(layout.forms[i], entries[i], slice(ends[i], ends[i + 1])) for i in owners]

    block, counts, scatters = np.zeros((ends[-1], ends[-1])), np.zeros(k), np.zeros((k, d, d))
    chunk = 1 + _CHUNK_VALUES // d**2
    for first in range(0, len(latent), chunk):
        rows = slice(first, first + chunk)
        y, weights = latent[rows], surface.weights[rows].astype(float)
        shares, mean = posterior_probabilities(mixture, y).T, np.zeros((ends[-1], len(y)))
        for j, (form, own, place) in enumerate(parts):
            z, mass = ((y - mixture.means[j]) / mixture.sds[j]).T, shares[j] * weights
            counts[j] += mass.sum()
            scatters[j] += (z * mass) @ z.T
            if k > 1:
                scores = form.chain(own, _correlation_scores(precisions[j] @ z, precisions[j])).T
                mean[place] += shares[j] * scores
                block[place, place] += _gram(scores, mass)
        if k > 1:
            block -= _gram(mean, weights)
    for (form, own, place), count, scatter in zip(parts, counts, scatters, strict=True):
        gradient = partial(_gaussian_score, form, count, scatter)
        block[place, place] += _differences(gradient, own, _RELATIVE_STEP * form.room(own))
    return block


def _correlation_scores(v: Floats, precisions: Floats) -> Floats:
    """Return a Gaussian's scores (n, ..., d, d) in its correlations, from v = R⁻¹z (..., d, n)."""
    scores = 0.5 * v[..., :, None, :] * v[..., None, :, :]
    scores -= 0.5 * precisions[..., None]
    np.einsum("...iin->...in", scores)[...] = 0.0
    return np.moveaxis(scores, -1, 0)


def _gram(values: Floats, weights: Floats) -> Floats:
    scaled = values * np.sqrt(weights)
    return scaled @ scaled.T


def _gaussian_score(form: Form, count: float, scatter: Floats, entries: Floats) -> Floats:
    """Return the score of `count` standardised Gaussian rows with this sum of outer products."""
    precision = np.linalg.inv(form.correlation(entries))
    by_correlation = 0.5 * (precision @ scatter @ precision - count * precision)
    np.fill_diagonal(by_correlation, 0.0)
    return form.chain(entries, by_correlation)
