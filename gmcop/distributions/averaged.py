"""A weighted average of Gaussian mixture copulas."""

import os
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from gmcop._arguments import as_floats, as_generator, check_count
from gmcop._types import Booleans, Floats, Seed
from gmcop.distributions._exceedance_sampling import draw_inside
from gmcop.distributions._inputs import Tail, upper_sides
from gmcop.distributions._latent import Mixture
from gmcop.distributions._rectangles import latent_bounds
from gmcop.distributions.base import Copula
from gmcop.distributions.box import Box, Edge
from gmcop.distributions.conditional import Levels, read_levels
from gmcop.distributions.mixture import GaussianMixtureCopula, _read_only
from gmcop.reading.saved.files import Format, write_document
from gmcop.reading.saved.strict_json import Node

COPULA = Format("gmcop-copula", 1, "copula")
_TAU_CELLS, _SHARE_RTOL = 200, 0.01


class AveragedCopula(Copula):
    """A copula that is each of several Gaussian mixture copulas with some probability.

    `RiskModel.copula` is one. It is immutable, and takes points as its members do.

    Parameters
    ----------
    members : sequence of GaussianMixtureCopula
        With the same columns.
    weights : array_like
        Positive, and summing to one.

    Examples
    --------
    >>> import gmcop
    >>> members = [gmcop.GaussianMixtureCopula([1], [[0, 0]], [[[1, r], [r, 1]]]) for r in (0, 0.5)]
    >>> print(round(gmcop.AveragedCopula(members, [0.4, 0.6]).sf([0.5, 0.5]), 6))
    0.3
    """

    def __init__(self, members: Sequence[GaussianMixtureCopula], weights: ArrayLike) -> None:
        self._members, shares = tuple(members), as_floats(weights, "weights")
        if not self._members or not all(isinstance(m, GaussianMixtureCopula) for m in members):
            raise TypeError("members must be one or more GaussianMixtureCopula")
        if len({member.names for member in self._members}) > 1:
            raise ValueError("members must have the same columns, in the same order")
        is_valid = (shares > 0).all() and abs(shares.sum() - 1) < 1e-8
        if shares.shape != (len(self._members),) or not is_valid:
            raise ValueError("weights must be one for each member, positive, and sum to one")
        self._weights = _read_only(shares)

    def __repr__(self) -> str:
        sizes = [member.n_components for member in self._members]
        return f"<AveragedCopula of {list(self.names)}: mixtures of {sizes} components>"

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self._members[0].names

    @property
    def members(self) -> tuple[GaussianMixtureCopula, ...]:
        """The copulas that are averaged."""
        return self._members

    @property
    def weights(self) -> Floats:
        """The members' probabilities."""
        return self._weights

    def with_rtol(self, rtol: float | None) -> Self:
        """Return the same copula with another tolerance for all of its probabilities."""
        return type(self)([member.with_rtol(rtol) for member in self._members], self._weights)

    def logpdf(self, u: ArrayLike) -> Any:
        """Return the log density."""
        return self._log_mean([member.logpdf(u) for member in self._members])

    def pdf(self, u: ArrayLike) -> Any:
        """Return the density."""
        return np.exp(self.logpdf(u))

    def rvs(self, size: int, *, rng: Seed = None) -> Floats:
        """Draw `size` independent points, as an array (size, d)."""
        size, generator = check_count(size, "size", minimum=0), as_generator(rng)
        return self._draw_inside(Box.corner(np.ones((1, self.dim)), True), size, generator).u

    def rvs_exceeding(
        self, size: int, levels: Levels, *, tail: Tail = "upper", rng: Seed = None
    ) -> Floats:
        """Draw points given that some columns pass `levels`, as `GaussianMixtureCopula` does."""
        columns, values = read_levels(levels, self.names, "levels")
        above = upper_sides(tail, self.names)
        u = np.where(above, 0.0, 1.0)[None]
        u[0, columns] = values
        size = check_count(size, "size", minimum=0)
        return self._draw_inside(Box.beyond(Edge.at(u), above), size, as_generator(rng)).u

    def to_json(self, path: str | os.PathLike[str]) -> None:
        """Save the copula, for `gmcop.read_json`."""
        write_document(path, COPULA, {"columns": list(self.names), "members": self._describe()})

    def _describe(self) -> list[dict[str, Any]]:
        return [
            {"weight": float(weight), **member._mixture._asdict()}
            for weight, member in zip(self._weights, self._members, strict=True)
        ]

    @classmethod
    def _restore(cls, members: Node, names: tuple[str, ...]) -> Self:
        """Undo `_describe`, to the last digit."""
        copulas, d = [], len(names)
        for node in members.entries():
            k = len(node["weights"].entries())
            shapes = zip(Mixture._fields, ((k,), (k, d), (k, d), (k, d, d)), strict=True)
            mixture = Mixture._make(node[field].floats(*shape) for field, shape in shapes)
            checked = GaussianMixtureCopula(*mixture[:2], mixture.covariances, names=names)
            if not np.allclose(checked.sds, mixture.sds, rtol=1e-12, atol=0):
                node.refuse("positive sds, with correlations whose diagonal is one")
            copulas.append(GaussianMixtureCopula._from_mixture(mixture, names))
        return cls(copulas, [node["weight"].floats() for node in members.entries()])

    def _draw_inside(self, box: Box, size: int, rng: np.random.Generator) -> Edge:
        return self._draw_given(box, np.zeros(self.dim, dtype=bool), size, rng)

    def _draw_given(self, box: Box, fixed: Booleans, size: int, rng: np.random.Generator) -> Edge:
        """Draw points inside a box of one row, with the `fixed` columns at its lower edge."""
        known, free = np.flatnonzero(fixed).tolist(), np.flatnonzero(~fixed).tolist()
        point, rest = box.lower.take(np.s_[:, known]), box.take(np.s_[:, free])
        logs, plans = np.log(self._weights), []
        for m, member in enumerate(self._members):
            own = mixture = member._centred.take(free)
            if known:
                given = member._centred.take(known)
                y = given.quantiles(point)[0]
                mixture = member._centred.take(known + free).given_first(y)
                mixture = mixture.components(mixture.weights > 0)
                logs[m] += given.copula_logpdf(np.minimum(point.u, np.nextafter(1, 0)))[0]
            lower, upper = latent_bounds(own, rest)
            logs[m] += mixture.log_rectangle(lower, upper, _SHARE_RTOL).log_value[0]
            plans.append((own, mixture, lower[0], upper[0]))
        labels = rng.choice(len(plans), size, p=softmax(logs))
        u, q = (np.repeat(edge, size, axis=0) for edge in box.lower)
        for m, (own, mixture, *bounds) in enumerate(plans):
            if len(rows := np.flatnonzero(labels == m)):
                drawn = own.levels(draw_inside(mixture, bounds[0], bounds[1], len(rows), rng))
                # The draws are inside the box; this undoes only rounding on the way back.
                u[rows[:, None], free] = np.clip(
                    drawn.u, np.nextafter(rest.lower.u, 1), rest.upper.u
                )
                q[rows[:, None], free] = np.clip(drawn.q, rest.upper.q, rest.lower.q)
        return Edge(u, q)

    def _log_mean(self, logs: list[Any]) -> Any:
        found = logsumexp(np.array(logs).T + np.log(self._weights), axis=-1)
        return found if np.ndim(found) else float(found)

    def _marginal(self, indices: list[int]) -> Self:
        return type(self)([member._marginal(indices) for member in self._members], self._weights)

    def _log_box(self, box: Box) -> Floats:
        return np.asarray(self._log_mean([member._log_box(box) for member in self._members]))

    def _chi_limit(self, above: Booleans) -> float:
        return 0.0

    def _decay_rate(self, w: Floats, above: Booleans) -> float:
        return min(member._decay_rate(w, above) for member in self._members)

    def _pair_rho(self) -> float:
        return float(self._weights @ [member._pair_rho() for member in self._members])

    def _pair_tau(self) -> float:
        """Return the members' mean τ, plus what averaging adds, which a grid gives closely."""
        edges = np.linspace(0, 1, _TAU_CELLS + 1)
        grid = np.stack(np.meshgrid(edges, edges), axis=-1).reshape(-1, 2)
        cdfs = np.array([member.cdf(grid).reshape(len(edges), -1) for member in self._members])
        apart = cdfs - np.tensordot(self._weights, cdfs, 1)
        masses = np.diff(np.diff(apart, axis=1), axis=2)
        middles = apart[:, 1:] + apart[:, :-1]
        added = -(masses * (middles[..., 1:] + middles[..., :-1])).sum(axis=(1, 2))
        return float(self._weights @ ([member._pair_tau() for member in self._members] + added))
