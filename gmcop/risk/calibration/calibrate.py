"""Maximise the members' likelihoods, less a penalty on their average's errors in the tail."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from gmcop._kernels.likelihood import Likelihood
from gmcop._parallel import ONE_BLAS_THREAD, collect_warnings
from gmcop._types import Floats
from gmcop.data.sample import Sample
from gmcop.distributions._latent import Mixture
from gmcop.distributions.averaged import AveragedCopula
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.fitting.condensing import condense
from gmcop.fitting.surface import Surface
from gmcop.risk.calibration.members import Member, fit_members
from gmcop.risk.calibration.probabilities import Evaluation, GroupProbabilities, PairProbabilities
from gmcop.risk.calibration.targets import (
    LEVELS,
    UPPER_ERROR,
    PairTargets,
    group_targets,
    pair_targets,
)
from gmcop.risk.extrapolation.dependence import Dependence
from gmcop.risk.sides import column_of

# Each round has a multiple of the errors allowed, and a number of iterations.
_ROUNDS = ((5.0, 25), (2.0, 30), (1.0, 45))
# In further rounds, the pairs' upper tails that are out by this much count for four times more.
_FURTHER_ROUNDS, _CLOSE = 4, np.log(1.15)
_PROMISED, _OTHERS_PROMISED = 1.25, 2.0
_FREEDOM = 8.0
_POINTS_PER_COLUMN, _FEWEST_POINTS = 800, 2500
_MOST_ROWS, _FLOOR, _LONGEST_STEP = 10_000, 1e-16, 60.0


class Miss(NamedTuple):
    """A missed target: its sides, their tail probabilities, and the log of the copula's ratio."""

    sides: tuple[int, ...]
    q: tuple[float, ...]
    gap: float


class Calibrated(NamedTuple):
    """The copula, and the targets that it misses."""

    copula: AveragedCopula
    misses: list[Miss]

    def warnings(self, sides: tuple[int, ...] | None = None) -> list[str]:
        """Return a sentence on the misses, or on those in just these sides, if there are any."""
        misses = [each for each in self.misses if sides is None or set(sides) == set(each.sides)]
        if not misses:
            return []
        worst = max(misses, key=lambda each: abs(each.gap))
        parts = [
            f"{self.copula.names[column_of(side)]!r} "
            + (f"above r = {1 - q:g}" if side >= 0 else f"below r = {q:g}")
            for side, q in zip(worst.sides, worst.q, strict=True)
        ]
        event = " and ".join(parts) if len(parts) == 2 else f"{parts[0]} with {len(parts) - 1} more"
        return [
            "the copula cannot meet all the recommended tail probabilities at once: it misses "
            f"{len(misses)}, and at worst is {np.exp(abs(worst.gap)):.3g} times too "
            f"{'high' if worst.gap > 0 else 'low'} for {event}; take probabilities from "
            "exceedance, or simulate from a model of fewer columns"
        ]


class _Targets(NamedTuple):
    probabilities: Callable[[Mixture], Evaluation]
    logs: Floats
    errors: Floats


@ONE_BLAS_THREAD
def calibrate(dependence: Dependence) -> Calibrated:
    """Return the average of mixtures that agrees with the recommended joint tails."""
    sample, rng = dependence.sample, np.random.default_rng(dependence.seed)
    surface = Surface.of(sample)
    rows = _rows(surface, rng)
    members = fit_members(sample, dependence.seed, rows.likelihood.total_weight)
    with collect_warnings():  # on the accuracy of targets, which is far better than is needed
        pairs = pair_targets(dependence, surface.correlation)
        groups = group_targets(dependence, surface.correlation)
    of_pairs, errors = PairProbabilities(pairs, sample.dim), pairs.errors.copy()
    steps = np.zeros(sum(len(member.anchors) for member in members))
    for n, (slack, iterations) in enumerate(_ROUNDS + _ROUNDS[-1:] * _FURTHER_ROUNDS):
        targets = [_Targets(of_pairs, pairs.logs, slack * errors)]
        if groups:
            with collect_warnings():
                of_groups = GroupProbabilities(groups, _average(members, steps, sample), rng)
            logs, allowed = np.array([(each.log, each.error) for each in groups]).T
            targets.append(_Targets(of_groups, logs, slack * allowed))
        steps = minimize(
            _loss,
            steps,
            (members, rows.likelihood, targets),
            "L-BFGS-B",
            jac=True,
            options={"maxiter": iterations, "maxcor": 30, "ftol": 1e-7},
        ).x
        copula = _average(members, steps, sample)
        found = copula.weights @ [of_pairs(member._mixture)[0] for member in copula.members]
        gaps = np.log(found + _FLOOR) - pairs.logs
        if n >= len(_ROUNDS) - 1:
            if not (loose := (pairs.errors == UPPER_ERROR) & (np.abs(gaps) > _CLOSE)).any():
                break
            errors[loose] /= 2
    misses = _pair_misses(pairs, gaps)
    with collect_warnings():
        for group in groups:
            part = copula.with_rtol(0.02).marginal(group.columns)
            if abs(gap := part.log_exceedance(group.q) - group.log) > np.log(_OTHERS_PROMISED):
                misses.append(Miss(group.columns, tuple(group.q.tolist()), gap))
    return Calibrated(copula, misses)


def _rows(surface: Surface, rng: np.random.Generator) -> Surface:
    """Return the table, condensed if it is long, and light enough for the targets to bend it."""
    total, size = surface.weights.sum(), _POINTS_PER_COLUMN * surface.u.shape[1]
    scale = _MOST_ROWS / total if len(surface) > 2 * _MOST_ROWS else 1.0
    if len(surface) <= 2 * (size := min(max(size, _FEWEST_POINTS), _MOST_ROWS)):
        return surface
    (points,) = condense(surface, [size], rng)
    return points.reweighted(np.arange(len(points)), scale * points.weights).rough


def _loss(
    steps: Floats, members: list[Member], rows: Likelihood, targets: list[_Targets]
) -> tuple[float, Floats]:
    """Return minus the penalised likelihood, and its gradient."""
    own, weights = _cut(members, steps), np.array([member.weight for member in members])
    anchors = np.concatenate([member.anchors for member in members])
    loss, slope = anchors @ steps**2 / 2, anchors * steps
    if np.abs(steps).max() > _LONGEST_STEP * np.sqrt(1 + rows.total_weight / 1000):
        return 1e9 + loss, slope  # a trial step so wild that its mixture may not be valid
    mixtures = [member.mixture(each) for member, each in zip(members, own, strict=True)]
    gradients = []
    for weight, mixture in zip(weights, mixtures, strict=True):
        value, *parts = rows.value_and_gradient(*mixture)
        loss -= weight * value
        gradients.append([[-weight * np.asarray(part) for part in parts]])
    for probabilities, logs, errors in targets:
        found = [probabilities(mixture) for mixture in mixtures]
        average = weights @ [each for each, _ in found] + _FLOOR
        gaps = (np.log(average) - logs) / errors
        # Student's loss, so that a target out of reach is given up and does not ruin the fit.
        loss += _FREEDOM / 2 * np.log1p(gaps**2 / _FREEDOM).sum()
        gaps /= 1 + gaps**2 / _FREEDOM
        for weight, terms, (_, gradient) in zip(weights, gradients, found, strict=True):
            terms.append(list(gradient(weight * gaps / errors / average)))
    slopes = [
        member.chain(each, tuple(map(sum, zip(*terms, strict=True))))  # type: ignore[arg-type]
        for member, each, terms in zip(members, own, gradients, strict=True)
    ]
    total = slope + np.concatenate(slopes)
    return (loss, total) if np.isfinite(loss + total.sum()) else (1e9, slope)


def _cut(members: list[Member], steps: Floats) -> list[Floats]:
    return np.split(steps, np.cumsum([len(member.anchors) for member in members[:-1]]))


def _average(members: list[Member], steps: Floats, sample: Sample) -> AveragedCopula:
    copulas = [
        GaussianMixtureCopula._from_mixture(member.mixture(each), sample.names).canonical()
        for member, each in zip(members, _cut(members, steps), strict=True)
    ]
    return AveragedCopula(copulas, [member.weight for member in members])


def _pair_misses(pairs: PairTargets, gaps: Floats) -> list[Miss]:
    promised = np.where(pairs.errors == UPPER_ERROR, _PROMISED, _OTHERS_PROMISED)
    return [
        Miss(tuple(pairs.sides[i].tolist()), tuple(LEVELS[pairs.places[i]].tolist()), gaps[i])
        for i in np.flatnonzero(np.abs(gaps) > np.log(promised))
    ]
