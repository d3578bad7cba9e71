"""Gauss–Legendre panels on the logit scale, where both ends of (0, 1) are resolved alike."""

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from gmcop._types import Booleans, Floats
from gmcop.distributions.box import Edge

_ORDER = 10
_GRADING = 2.0 ** -np.arange(1, 6)
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
# Row i integrates the polynomial through a panel's nodes from the panel's start to node i.
_PARTIAL_SHARES = (
    legendre.legvander(_NODES, _ORDER)
    @ legendre.legint(np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1)), lbnd=-1)
) / _WEIGHTS


def from_logit(z: Floats) -> Edge:
    """Return the levels whose logits are z."""
    return Edge(special.expit(z), special.expit(-z))


def to_logit(edge: Edge) -> Floats:
    """Return log(u / (1 − u)), which is infinite at 0 and 1."""
    with np.errstate(divide="ignore"):
        return np.log(edge.u) - np.log(edge.q)


def panel_rule(start: float, stop: float, width: float) -> tuple[Floats, Floats]:
    """Return logits between start and stop, and their weights for an integral over u."""
    count = max(1, int(np.ceil((stop - start) / width)))
    return _rule(start, np.linspace(0, stop - start, count + 1))


def graded_rule(start: float, stop: float, width: float, steep: Booleans) -> tuple[Floats, Floats]:
    """Return a `panel_rule` whose panels shrink toward the ends marked by `steep` (2,).

    A rectangle that misses the density's ridge has all its mass in a thin layer at one edge.
    """
    count = max(2, int(np.ceil((stop - start) / width)))
    extra = np.array([_GRADING, count - _GRADING])[steep]
    return _rule(start, np.union1d(np.arange(count + 1), extra) * (stop - start) / count)


def _rule(start: float, offsets: Floats) -> tuple[Floats, Floats]:
    half = np.diff(offsets)[:, None] / 2
    z = (start + offsets[:-1, None] + half * (1 + _NODES)).ravel()
    return z, (half * _WEIGHTS).ravel() * special.expit(z) * special.expit(-z)


def running_integral(terms: Floats) -> Floats:
    """Integrate up to each node of a `panel_rule`, from its weighted terms on the last axis."""
    panels = terms.reshape(*terms.shape[:-1], -1, _ORDER)
    result = panels @ _PARTIAL_SHARES.T
    result[..., 1:, :] += panels.sum(axis=-1, keepdims=True).cumsum(axis=-2)[..., :-1, :]
    return result.reshape(terms.shape)
