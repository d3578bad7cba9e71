"""Risk in the data's own units from one fit, with intervals that include the margins."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gmcop._arguments import as_generator, check_count, check_fraction
from gmcop._parallel import Raised, collect_warnings
from gmcop._types import Floats, Seed
from gmcop.data.resampling import Block, Resampler
from gmcop.distributions._events import Tails, log_at_least
from gmcop.distributions._joint_inputs import Levels
from gmcop.distributions.joint import JointDistribution
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import FitWarning
from gmcop.fitting.extrapolation.dependence import Dependence
from gmcop.fitting.extrapolation.question import (
    MAX_DRAWS,
    MIN_DRAWS,
    Question,
    as_periods,
    as_table,
    check_per_year,
    join,
    limits,
)

_MARGINS_PER_REFIT = 4
_DRAW_RTOL = 0.03
# A fit disagrees with the data outside their interval at this level, and by more than this factor.
_CHECK_ALPHA, _CHECK_FACTOR = 0.02, 1.05


def joint(
    fit: Any,
    *,
    margins: Mapping[Any, Any] | None = None,
    thresholds: Mapping[Any, float] | None = None,
    min_shape: float = -1.0,
) -> JointDistribution:
    """Return the fitted copula joined to margins, for simulation and return curves.

    The options are those of `TailEstimator.exceedance`. Data that were declared uniform keep
    uniform margins unless others are given.
    """
    return join(fit.copula, fit.model.sample, margins, thresholds, min_shape)


def exceedance(
    fit: Any,
    levels: Levels,
    *,
    given: Levels | None = None,
    how: str | int = "all",
    margins: Mapping[Any, Any] | None = None,
    thresholds: Mapping[Any, float] | None = None,
    min_shape: float = -1.0,
    alpha: float = 0.05,
    block: Block = "auto",
    n_resamples: int = 100,
    rng: Seed = 0,
) -> pd.DataFrame:
    """Return the probability that one observation exceeds the levels, if this model is true.

    The estimate is that of `joint`. The interval holds the uncertainty of the margins and of the
    copula's parameters, but no doubt about the model: for that use `TailEstimator`.

    Parameters
    ----------
    fit : GaussianMixtureCopulaResults
    levels, given, how, margins, thresholds, min_shape, alpha
        As in `TailEstimator.exceedance`.
    block : int, "auto" or None
        For rows in time order, the length of the bootstrap's blocks.
    n_resamples : int
        Bootstrap refits of the copula. The latest set is kept with the fit.
    rng : int or numpy.random.Generator

    Returns
    -------
    DataFrame
        Columns estimate, lower and upper, with a row for each set of levels.

    Warns
    -----
    ExtrapolationWarning
        If ten times as many rows would still not be expected to reach a level or the event.
    FitWarning
        If the fit disagrees with the data's own tail.
    """
    sample, alpha = fit.model.sample, check_fraction(alpha, "alpha")
    size = check_count(n_resamples, "n_resamples", minimum=MIN_DRAWS, maximum=MAX_DRAWS)
    block, seed = Resampler(sample, block=block).block, as_generator(rng).integers(2**62)
    question = Question(sample, levels, given, how, margins, thresholds, min_shape)
    refits = _Refits.of(fit, block, size, int(seed))
    rows = question.draw(block, _MARGINS_PER_REFIT * len(refits.copulas), int(seed))
    with collect_warnings() as raised:
        found = [refits.conditional(event, question.m, known) for event, known in rows]
        values = np.reshape([limits(*draws, alpha) for draws in found], (-1, 3))
        raised += refits.disagreement(question, rows, values[:, 0])
    raised += question.reach_warnings(np.array([draws[0] for draws, _ in found]))
    return as_table(
        values, question.index, refits.raised + raised + refits.dependence.drift_warnings
    )


def return_period(fit: Any, levels: Levels, *, per_year: float, **options: Any) -> pd.DataFrame:
    """Return the mean years between observations that exceed the levels, if this model is true.

    `per_year` is the number of observations in a year. The options are those of `exceedance`,
    except `given`.
    """
    per_year = check_per_year(per_year)
    if "given" in options:
        raise TypeError("a conditional probability has no return period; use exceedance for given")
    return as_periods(exceedance(fit, levels, **options), per_year)


class _Refits:
    """A fit's copula, its bootstrap copies, and the data's own tail to check it against."""

    def __init__(self, fit: Any, block: int, size: int, seed: int) -> None:
        self.settings, self.copula = (block, size, seed), fit.copula
        with collect_warnings() as self.raised:
            bootstrap = fit.bootstrap(
                size, block=block if block > 1 else None, n_starts=0, rng=seed, progress=None
            )
        self.copulas = [copula.with_rtol(_DRAW_RTOL) for copula in bootstrap.copulas]
        self.dependence = Dependence(fit.model.sample, block, seed)

    @classmethod
    def of(cls, fit: Any, *settings: int) -> "_Refits":
        kept = fit._cache.get("risk")
        if kept is None or kept.settings != settings:
            kept = fit._cache["risk"] = cls(fit, *settings)
        return kept

    def conditional(self, levels: Tails, m: int, given: Tails) -> tuple[Floats, Floats]:
        """Return the estimate and draws of the event with its condition, and of the condition."""
        event = self._probability(levels, m, given)
        return event, self._probability(given, len(given), {}) if given else np.ones(len(event))

    def _probability(self, levels: Tails, m: int, given: Tails) -> Floats:
        def at(copula: GaussianMixtureCopula, rows: slice) -> Floats:
            event, known = ({j: q[rows] for j, q in part.items()} for part in (levels, given))
            return log_at_least(copula, event, m, known)

        logs = [at(self.copula, slice(1))]
        for i, copula in enumerate(self.copulas):
            logs.append(
                at(copula, slice(1 + i * _MARGINS_PER_REFIT, 1 + (i + 1) * _MARGINS_PER_REFIT))
            )
        return np.exp(np.concatenate(logs))

    def disagreement(
        self, question: Question, rows: list[tuple[Tails, Tails]], estimates: Floats
    ) -> Raised:
        """Warn of the first row whose estimate the data contradict, with the margins held fixed."""
        for row, estimate, label in zip(rows, estimates, question.index, strict=True):
            levels, given = ({j: q[[0, 0]] for j, q in part.items()} for part in row)
            draws = self.dependence.conditional(levels, question.m, given)
            other, lower, upper = limits(*draws, _CHECK_ALPHA)
            if not lower / _CHECK_FACTOR <= estimate <= upper * _CHECK_FACTOR:
                where = zip(question.index.names, label, strict=True)
                note = (
                    "this fit disagrees with the data's own tail: at "
                    f"{', '.join(f'{name} > {level:g}' for name, level in where)} it gives "
                    f"{estimate:.3g}, but they suggest {other:.3g} ({lower:.3g} to {upper:.3g} "
                    "with the margins fixed); use the recommended estimate, TailEstimator"
                )
                return [(FitWarning, note)]
        return []
