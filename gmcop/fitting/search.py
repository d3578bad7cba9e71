"""The search for the best sound maximum, which grows one component at a time."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from gmcop._arguments import as_generator, check_count
from gmcop._kernels.likelihood import Likelihood
from gmcop._kernels.optimiser import Outcome, maximise
from gmcop._types import Floats, Integers, Seed
from gmcop.distributions._latent import Mixture
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import FitError
from gmcop.fitting.funnel import Funnel, Likenesses
from gmcop.fitting.latent import concatenate
from gmcop.fitting.multistart import FINALIST_RATIO, SAME_VALUE, Maximum, Multistart, merge
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.spikes import SpikeGuard
from gmcop.fitting.starts import random_starts, shuffled, split_starts
from gmcop.fitting.structure import Structure
from gmcop.fitting.surface import Surface


class _Effort(NamedTuple):
    """Rounds of starts are added until enough starts have come near the best value."""

    starts: int
    rounds: int
    confirmations: int


# For two components, and for more, where maxima abound.
_EFFORTS = _Effort(32, 3, 3), _Effort(64, 3, 6)
_LONG_EFFORTS = _Effort(24, 4, 3), _Effort(36, 4, 5)
_VERSIONS = 3  # of a long table's likenesses, which the rounds take in turn
_FEWEST_STARTS, _MAX_STARTS = 6, 100_000
# On a wide table the effort shrinks, once the rows explored times the squared columns exceed this.
_AFFORDABLE = 1_500_000
_NEAR_TIE, _REAL_GAIN = 0.2, 0.5
_FINAL_TOLERANCE = 1e-8
# A lattice's own error in the log-likelihood is far above this.
_LATTICE_TOLERANCE = 1e-4
_FINAL_ITERATIONS = 500
# A long table starts close to its top, and a crawl along a level ridge is dear there.
_LONG_FINAL_ITERATIONS, _LONG_FINAL_ATTEMPTS = 25, 30
_FINAL_ATTEMPTS = 5
# Ties rarer than this share of a column cannot be what draws most starts into spikes.
_ATTRACTING_SHARE = 0.01

Status = Literal["converged", "unfinished", "untied", "redundant"]


@dataclass(frozen=True)
class SearchSummary:
    """How the search for a fit went.

    Attributes
    ----------
    status : str
        "converged"; "unfinished" if the likelihood was still rising at the last iteration;
        "untied" if ties drew the climbs into spikes, so that the estimate was made with ties
        broken and surplus repeats left out; "redundant" if no sound maximum beat the fit with
        one component fewer, which is then returned with a component split in two.
    n_starts : int
        Starts tried. Those that trail after a short climb are not followed to their end.
    n_at_best : int
        Starts that reached the value returned.
    n_spikes, n_failed : int
        Starts that ended in a spike, or at which the likelihood could not be evaluated.
    """

    status: Status
    n_starts: int
    n_at_best: int
    n_spikes: int = 0
    n_failed: int = 0

    def __str__(self) -> str:
        return (
            f"{self.status}; {self.n_at_best} of {self.n_starts} starts reached the best value, "
            f"{self.n_spikes} ended in a spike and {self.n_failed} failed"
        )


@dataclass(frozen=True)
class Found:
    """The outcome of a search: its distinct sound maxima, of which the first is the fit."""

    layout: Parameterisation
    maxima: list[Maximum]
    summary: SearchSummary

    @property
    def best(self) -> Maximum:
        """The highest of the maxima."""
        return self.maxima[0]

    @cached_property
    def params(self) -> Floats:
        """The parameters of the fit."""
        return self.layout.to_params(self.best.x)

    @property
    def all_params(self) -> Floats:
        """The parameters (m, p) of every maximum."""
        return np.array([self.layout.to_params(each.x) for each in self.maxima])

    @cached_property
    def copula(self) -> GaussianMixtureCopula:
        """The fitted copula."""
        return self.layout.copula(self.params)


class Search:
    """Fits on one surface. Each k has its own random stream, and so the same result on any path."""

    def __init__(self, surface: Surface, *, rng: Seed = 0, n_starts: int | None = None) -> None:
        self.surface, self.n_starts = surface, check_starts(n_starts)
        self._entropy = int(as_generator(rng).integers(2**63))
        self._found: dict[tuple[int, Structure], Found] = {}
        self._redrawn: dict[int, Likenesses] = {}

    @property
    def is_long(self) -> bool:
        """Whether starts are explored on likenesses of the table."""
        return self._likenesses is not None

    def fit(self, layout: Parameterisation, to_beat: float = -np.inf) -> Found:
        """Return the best sound maximum, which is no worse than that with a component fewer.

        On a long table, no more rounds are spent on a likelihood that stays below `to_beat`.
        """
        key = layout.k, layout.structure
        if key not in self._found:
            self._found[key] = (
                self._gaussian(layout)
                if layout.k == 1
                else self._grow(layout, self.fit(layout.smaller()), to_beat)
            )
        return self._found[key]

    def probe(self, layout: Parameterisation, mixture: Mixture) -> float:
        """Return roughly the value that a model reaches from near a mixture, on a long table."""
        assert self._likenesses is not None
        return self._likenesses.probe(layout, layout.near(mixture), self.surface.rough)

    def climb(self, layout: Parameterisation, starts: Floats) -> Found:
        """Return the best sound maximum reached from `starts`, rows of coordinates, and no others.

        Raises FitError if every one fails or ends in a spike.
        """
        if layout.k == 1:
            return self._gaussian(layout, starts)
        guard = SpikeGuard(self.surface.rough, layout, self.fit(layout.nested()[0]).copula._mixture)
        tally = Counter(starts=len(starts))
        carried = [Maximum(x, -np.inf) for x in starts]
        maxima = Multistart(guard.surface.likelihood, guard, carried, tally).run(len(starts))
        if not maxima:
            fate = "led to a spike" if tally["spike"] else "gave no finite likelihood"
            raise FitError(f"the starting values {fate}; give others, or let the search choose")
        return self._polish(guard, maxima, tally)

    def _gaussian(self, layout: Parameterisation, starts: Floats | None = None) -> Found:
        d = layout.d
        if starts is None:
            near = Mixture(
                np.ones(1), np.zeros((1, d)), np.ones((1, d)), self.surface.correlation[None]
            )
            starts = layout.near(near)[None]
            if layout.structure.factors is not None:  # these have several maxima even for k = 1
                others = random_starts(self.surface.correlation, 1, 7, self._stream(1))
                starts = np.concatenate([starts, layout.near(others)])
        if not self.surface.is_exact:
            starts = _ascend(self.surface.rough, layout, starts)[0]
        ends, values, outcomes = _ascend(self.surface, layout, starts)
        best = int(values.argmax())
        if outcomes[best] > Outcome.UNFINISHED:
            raise FitError(
                "the ranks of one column follow exactly from those of others, so even a Gaussian "
                "copula is singular; leave out a derived column, or add rows"
            )
        count = int((values > values[best] - SAME_VALUE).sum())
        status: Status = "converged" if outcomes[best] == Outcome.CONVERGED else "unfinished"
        summary = SearchSummary(status, len(starts), count)
        return Found(layout, [Maximum(ends[best], float(values[best]), count)], summary)

    def _grow(self, layout: Parameterisation, parent: Found, to_beat: float) -> Found:
        rng, tally = self._stream(layout.k), Counter[str]()
        guard = SpikeGuard(self.surface.rough, layout, parent.copula._mixture)
        effort = self._effort(layout)
        maxima = self._explore(guard, parent, effort, to_beat, rng, tally)
        # On a long table only the finalists are followed far enough to be seen as spikes.
        followed = tally["starts"] / (FINALIST_RATIO if self.is_long else 1)
        if tally["spike"] > followed / 2 and self.surface.tied_share > _ATTRACTING_SHARE:
            untied = self._fit_untied(guard, effort.starts, rng, tally)
            maxima = merge(
                maxima + Multistart(guard.surface.likelihood, guard, untied, tally).run(3)
            )
            to_beat = max([guard.parent_value, *(each.value for each in maxima)])
            if untied and untied[0].value > to_beat:
                untied = self._valued(layout, untied)
                return Found(layout, untied, _summary("untied", untied, tally))
        if maxima := [each for each in maxima if each.value > guard.parent_value]:
            found = self._polish(guard, maxima, tally)
            if self.surface.is_exact or found.best.value > parent.best.value:
                return found
        nested = [Maximum(layout.embed(parent.layout, parent.best.x), parent.best.value, 0)]
        return Found(layout, nested, _summary("redundant", nested, tally))

    def _effort(self, layout: Parameterisation) -> _Effort:
        if self.n_starts is not None:
            return _Effort(self.n_starts, 1, 1)
        tables = self._likenesses
        starts, rounds, enough = (_EFFORTS if tables is None else _LONG_EFFORTS)[layout.k > 2]
        share = _AFFORDABLE / (len(self.surface if tables is None else tables.coarse) * layout.d**2)
        if share < 1.0:
            starts = max(_FEWEST_STARTS, round(share * starts))
            rounds, enough = (max(1, round(share * full)) for full in (rounds, enough))
        return _Effort(starts, rounds, enough)

    def _explore(
        self,
        guard: SpikeGuard,
        parent: Found,
        effort: _Effort,
        to_beat: float,
        rng: np.random.Generator,
        tally: Counter[str],
    ) -> list[Maximum]:
        """Climb from rounds of starts until the best value is confirmed."""
        k = guard.layout.k
        parents = [parent.layout.mixture_at(each.x) for each in parent.maxima[:2]]
        maxima: list[Maximum] = []
        funnel = Funnel(guard, tally) if self.is_long else None
        for completed in range(effort.rounds):
            starts = self._starts(guard, parents, effort.starts, rng, tally)
            before = maxima[0].value if maxima else -np.inf
            if funnel is None:
                climbs = Multistart(guard.surface.likelihood, guard, starts, tally)
                maxima = merge(maxima + climbs.run(max(2, effort.starts // FINALIST_RATIO)))
            else:
                maxima = funnel.run(self._version(completed), starts, completed)
                if maxima and maxima[0].value < to_beat:
                    break
            leaders = [each for each in maxima if each.value > maxima[0].value - _NEAR_TIE]
            is_confirmed = sum(each.count for each in leaders) >= effort.confirmations
            # Many starts can agree on a maximum that moving one of its components would beat.
            if funnel is not None and k > 3 and maxima and maxima[0].value > before + _REAL_GAIN:
                is_confirmed = False
            if is_confirmed or (completed and not maxima):
                break
            if maxima and k > 2:  # next, move one component of the leader elsewhere
                leader = guard.layout.mixture_at(maxima[0].x)
                parents = [leader.components(np.delete(np.arange(k), j)) for j in range(k)]
        return maxima if funnel is None else funnel.finish()

    def _starts(
        self,
        guard: SpikeGuard,
        parents: list[Mixture],
        count: int,
        rng: np.random.Generator,
        tally: Counter[str],
    ) -> list[Maximum]:
        """Return `count` starts: a third at random, and the rest by splitting the parents."""
        surface, layout = guard.surface, guard.layout
        if self._likenesses is not None:
            surface = self._likenesses.sketch
        stacks = [random_starts(surface.correlation, layout.k, count // 3, rng)]
        shares = np.bincount(np.arange(count - count // 3) % len(parents))
        for mixture, share in zip(parents, shares, strict=False):
            latent = mixture.at_rows(surface.likelihood).latent
            stacks.append(split_starts(mixture, latent, surface.weights, share, rng))
        stack = concatenate(stacks)
        tally["starts"] += count
        starts = layout.near(shuffled(stack, rng) if layout.fixed_order else stack)
        return [Maximum(x, -np.inf) for x in starts]

    def _polish(self, guard: SpikeGuard, maxima: list[Maximum], tally: Counter[str]) -> Found:
        layout = guard.layout
        maxima = self._valued(layout, maxima)
        best = maxima[0]
        x, value = best.x, best.value
        attempts, iterations, curvature = _FINAL_ATTEMPTS, _FINAL_ITERATIONS, None
        if self._likenesses is not None:
            attempts, iterations = _LONG_FINAL_ATTEMPTS, _LONG_FINAL_ITERATIONS
            curvature = self._likenesses.curvature(layout)
        for _ in range(attempts):  # between separated components the surface is jagged
            before = value
            (x,), (value,), (outcome,) = _ascend(
                self.surface, layout, x[None], iterations, curvature
            )
            if is_level := outcome != Outcome.UNFINISHED or value - before < SAME_VALUE:
                break
        if outcome > Outcome.UNFINISHED or guard.objection(layout.mixture_at(x)):
            if len(maxima) == 1:
                return Found(layout, maxima, _summary("unfinished", maxima, tally))
            tally["spike"] += best.count  # it had only paused on its way up a spike
            return self._polish(guard, maxima[1:], tally)
        maxima = [Maximum(x, float(value), best.count), *maxima[1:]]
        return Found(
            layout, maxima, _summary("converged" if is_level else "unfinished", maxima, tally)
        )

    def _valued(self, layout: Parameterisation, maxima: list[Maximum]) -> list[Maximum]:
        """Return maxima of the rough surface at their values on the true one, best first."""
        if self.surface.is_exact:
            return maxima
        likelihood = self.surface.likelihood
        values = [layout.mixture_at(each.x).log_likelihood(likelihood) for each in maxima]
        return merge([Maximum(m.x, v, m.count) for m, v in zip(maxima, values, strict=True)])

    def _fit_untied(
        self, guard: SpikeGuard, count: int, rng: np.random.Generator, tally: Counter[str]
    ) -> list[Maximum]:
        """Return maxima found with ties broken and repeats left out, at their plain values."""
        starts = self._starts(guard, [guard.parent], count, rng, tally)
        untied = guard.surface.without(guard.surplus)
        if tables := Likenesses.of(untied, rng):
            return Funnel(guard, tally).run(tables, starts)[:1]
        maxima = Multistart(untied.likelihood, guard, starts, tally).run(
            max(2, count // FINALIST_RATIO)
        )
        for each in maxima:
            mixture = guard.layout.mixture_at(each.x)
            each.value = mixture.log_likelihood(guard.surface.likelihood)
        return merge(maxima)

    def _stream(self, k: int) -> np.random.Generator:
        return np.random.default_rng([self._entropy, k])

    def _version(self, completed: int) -> Likenesses:
        """Return the likenesses for the round after these."""
        assert self._likenesses is not None
        if not (turn := completed % _VERSIONS):
            return self._likenesses
        if turn not in self._redrawn:
            rng = np.random.default_rng([self._entropy, 0, turn])
            self._redrawn[turn] = self._likenesses.redrawn(self.surface, rng)
        return self._redrawn[turn]

    @cached_property
    def _likenesses(self) -> Likenesses | None:
        return Likenesses.of(self.surface, self._stream(0))


def check_starts(n_starts: int | None, minimum: int = 1) -> int | None:
    """Return a usable number of starts, or None for the default."""
    if n_starts is None:
        return None
    return check_count(n_starts, "n_starts", minimum=minimum, maximum=_MAX_STARTS)


def _ascend(
    surface: Surface,
    layout: Parameterisation,
    starts: Floats,
    iterations: int = _FINAL_ITERATIONS,
    curvature: Likelihood | None = None,
) -> tuple[Floats, Floats, Integers]:
    """Climb to the top from each start, and return the ends, their values and the outcomes."""
    tolerance = _FINAL_TOLERANCE if surface.is_exact else _LATTICE_TOLERANCE
    return maximise(
        surface.likelihood, layout.coordinates, starts, iterations, tolerance, curvature
    )[:3]


def _summary(status: Status, maxima: list[Maximum], tally: Counter[str]) -> SearchSummary:
    return SearchSummary(status, tally["starts"], maxima[0].count, tally["spike"], tally["failed"])
