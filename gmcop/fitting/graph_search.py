"""A stepwise search over the components' graphs, by BIC.

A quadratic approximation of the likelihood only proposes changes. Each one that is kept has lowered
the BIC of an exact refit, so a poor approximation costs time and cannot make the fit worse.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, compress

import numpy as np

from gmcop._types import Booleans, Floats, Seed
from gmcop.distributions._latent import Mixture
from gmcop.exceptions import FitError
from gmcop.fitting.multistart import SAME_VALUE, Maximum
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.row_scores import surface_scores
from gmcop.fitting.search import Found, Search
from gmcop.fitting.structure import Structure
from gmcop.fitting.surface import Surface

# An edge is refitted unless its Wald or score statistic clears BIC's threshold by this factor.
_SCREEN = 2.0
_BLOCK_VALUES = 2_000_000


@dataclass(frozen=True)
class Step:
    """A fit on the way. `edges` marks the pairs of each distinct matrix in turn."""

    edges: Booleans
    found: Found
    bic: float

    @property
    def mixture(self) -> Mixture:
        """The fit, with its components in the order of the graphs."""
        layout = self.found.layout
        return layout.mixture(layout.to_params(self.found.best.x, np.arange(layout.k)))


class GraphSearch:
    """Searches the graphs of the models that have the other constraints of `layout`."""

    def __init__(self, surface: Surface, layout: Parameterisation, rng: Seed) -> None:
        self._surface, self._search = surface, Search(surface, rng=rng)
        self._given, self._pairs = layout, list(combinations(layout.names, 2))
        self._complete = self._layout(np.ones(len(layout.forms) * len(self._pairs), dtype=bool))
        self._penalty = float(np.log(surface.weights.sum()))
        self._tried: set[bytes] = set()

    def walk(self, edges: Booleans, mixture: Mixture) -> Iterator[Step]:
        """Yield the fit near `mixture` with these edges, then each fit that lowers BIC.

        The last has been checked by a search from fresh starts, and carries its summary.
        """
        layout = self._layout(edges)
        step = self._step(edges, self._search.climb(layout, layout.near(mixture)[None]))
        while True:
            yield step
            while better := self._improve(step):
                yield (step := better)
            fresh = self._search.fit(step.found.layout)
            if fresh.summary.status in ("untied", "redundant"):
                return
            if fresh.best.value < step.found.best.value + SAME_VALUE:
                yield replace(step, found=_confirmed(step.found, fresh))
                return
            step = self._step(step.edges, fresh)
            self._tried.clear()

    def _improve(self, step: Step) -> Step | None:
        """Return a fit of lower BIC, changing many edges at once if that works, or else one."""
        quadratic = self._quadratic(step)
        changes = quadratic.stepwise(self._penalty)
        trials = [
            changes[: len(changes) >> halvings] for halvings in range(len(changes).bit_length())
        ]
        trials += [[edge] for edge in quadratic.close_calls(self._penalty)]
        for trial in trials:
            edges = step.edges ^ (np.bincount(trial, minlength=len(step.edges)) % 2 == 1)
            if edges.tobytes() in self._tried:
                continue
            better = self._refit(edges, step.mixture, quadratic.maximum(edges))
            if better is not None and better.bic < step.bic:
                return better
        return None

    def _refit(self, edges: Booleans, mixture: Mixture, predicted: Floats) -> Step | None:
        """Climb from the better of the last fit and the predicted one; None if that is a spike."""
        self._tried.add(edges.tobytes())
        layout, likelihood = self._layout(edges), self._surface.likelihood
        starts = [layout.near(mixture)]
        with suppress(ValueError):  # the prediction may lie outside the parameter space
            starts.append(layout.to_coordinates(predicted))
        start = max(starts, key=lambda x: layout.mixture_at(x).log_likelihood(likelihood))
        try:
            return self._step(edges, self._search.climb(layout, start[None]))
        except FitError:
            return None

    def _step(self, edges: Booleans, found: Found) -> Step:
        self._tried.add(edges.tobytes())
        return Step(edges, found, self._penalty * found.layout.size - 2.0 * found.best.value)

    def _layout(self, edges: Booleans) -> Parameterisation:
        given = self._given
        graphs = [list(compress(self._pairs, row)) for row in edges.reshape(len(given.forms), -1)]
        if given.structure.shared:
            structure = Structure(shared=True, graph=graphs[0])
        else:
            structure = Structure(graphs=graphs)
        structure = replace(structure, exchangeable=given.structure.exchangeable)
        return Parameterisation(given.names, given.k, structure)

    def _quadratic(self, step: Step) -> "Quadratic":
        """Expand the likelihood of the complete graphs about a fit."""
        layout, surface = self._complete, self._surface
        free = np.concatenate([np.ones(layout.size - len(step.edges), dtype=bool), step.edges])
        params = np.zeros(layout.size)
        params[free] = step.found.layout.to_params(step.found.best.x, np.arange(layout.k))
        # The scores' outer product takes one pass, and is positive where a Hessian need not be.
        # The identity steadies the directions in which the likelihood is flat.
        gradient, information = np.zeros(layout.size), np.eye(layout.size)
        block = 1 + _BLOCK_VALUES // layout.size
        for first in range(0, len(surface), block):
            rows = np.arange(first, min(first + block, len(surface)))
            scores = surface_scores(surface, layout, params, rows)
            weights = surface.weights[rows]
            gradient += weights @ scores
            scores *= np.sqrt(weights)[:, None]
            information += scores.T @ scores
        return Quadratic(information, gradient + information @ params, step.edges)


class Quadratic:
    """The function bᵀθ − θᵀJθ / 2 of the parameters, whose last entries are the edges.

    Choosing edges for it is stepwise regression, so the sweep operator does it.
    """

    def __init__(self, information: Floats, b: Floats, edges: Booleans) -> None:
        self._information, self._b, self._edges = information, b, edges
        self._others = len(b) - len(edges)
        free = np.append(self._free(edges), False)
        bordered = np.block([[information, b[:, None]], [b, 0.0]])
        inverse = np.linalg.inv(bordered[np.ix_(free, free)])
        slopes = inverse @ bordered[free]
        swept = bordered - bordered[:, free] @ slopes
        swept[free], swept[:, free], swept[np.ix_(free, free)] = slopes, slopes.T, -inverse
        self._swept = swept[self._others :, self._others :]

    def maximum(self, edges: Booleans) -> Floats:
        """Return the free parameters at the maximum with these edges."""
        free = self._free(edges)
        return np.asarray(
            np.linalg.solve(self._information[np.ix_(free, free)], self._b[free]), float
        )

    def stepwise(self, penalty: float) -> list[int]:
        """Return the edges to add or remove, each time the best, until none lowers BIC."""
        swept, present, changes = self._swept.copy(), self._edges.copy(), []
        for _ in range(2 * len(present)):
            gains = np.where(present, -1.0, 1.0) * (_statistics(swept) - penalty)
            edge = int(gains.argmax())
            if not gains[edge] > 0.0:
                break
            column, pivot = swept[edge].copy(), swept[edge, edge]
            swept -= np.outer(column, column / pivot)
            swept[edge] = swept[:, edge] = column / abs(pivot)
            swept[edge, edge] = -1.0 / pivot
            present[edge] ^= True
            changes.append(edge)
        return changes

    def close_calls(self, penalty: float) -> list[int]:
        """Return the single changes that might lower BIC, the likeliest first."""
        ratios = np.maximum(_statistics(self._swept) / penalty, 1e-300)
        odds = np.where(self._edges, 1.0 / ratios, ratios)
        return [int(edge) for edge in np.argsort(-odds, kind="stable") if odds[edge] > 1 / _SCREEN]

    def _free(self, edges: Booleans) -> Booleans:
        return np.concatenate([np.ones(self._others, dtype=bool), edges])


def _statistics(swept: Floats) -> Floats:
    """Return the Wald statistic of each edge that is present, and the others' score statistics."""
    return swept[-1, :-1] ** 2 / np.maximum(np.abs(swept.diagonal()[:-1]), 1e-300)


def _confirmed(found: Found, fresh: Found) -> Found:
    """Return a fit with the rival maxima and the counts of a fresh search that did not beat it."""
    best = found.best
    rivals = [each for each in fresh.maxima if each.value < best.value - SAME_VALUE]
    count = 1 + (fresh.best.count if len(rivals) < len(fresh.maxima) else 0)
    summary = replace(
        fresh.summary,
        status=found.summary.status,
        n_starts=fresh.summary.n_starts + 1,
        n_at_best=count,
    )
    return Found(found.layout, [Maximum(best.x, best.value, count), *rivals], summary)
