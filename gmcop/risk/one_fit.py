"""Risk in the data's own units from one fit, with intervals that include the margins."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from gmcop._arguments import as_generator, check_count, check_fraction
from gmcop._parallel import Raised, collect_warnings
from gmcop._types import Floats, Seed
from gmcop.data.resampling import Block, Resampler
from gmcop.distributions._events import Tails, log_exceeding
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import FitWarning
from gmcop.inference.bootstrap import run_bootstrap
from gmcop.inference.fit import Fit
from gmcop.risk.extrapolation.dependence import Dependence
from gmcop.risk.margins import Margins
from gmcop.risk.question import MAX_DRAWS, MIN_DRAWS, Chances, Question, as_table, limits

_MARGINS_PER_REFIT = 4
_DRAW_RTOL = 0.03
# A fit disagrees with the data outside their interval at this level, and by more than this factor.
_CHECK_ALPHA, _CHECK_FACTOR = 0.02, 1.05
_LATEST: "WeakKeyDictionary[Fit, _Refits]" = WeakKeyDictionary()


def exceedance(
    fit: Fit, question: Question, alpha: float, block: Block, n_resamples: int, rng: Seed
) -> pd.DataFrame:
    """Do the work of `GaussianMixtureCopulaResults.exceedance`."""
    sample, alpha = fit.sample, check_fraction(alpha, "alpha")
    size = check_count(n_resamples, "n_resamples", minimum=MIN_DRAWS, maximum=MAX_DRAWS)
    block, seed = Resampler(sample, block=block).block, as_generator(rng).integers(2**62)
    refits = _Refits.of(fit, block, size, int(seed))
    margins, parts = Margins(sample, block, averaged=False), (question.levels, question.given)
    count = _MARGINS_PER_REFIT * len(refits.copulas)
    chances = Chances(margins, question.options, parts[0] | parts[1], count, int(seed))
    checked, rows = chances.check(*parts), chances.rows(*parts)
    with collect_warnings() as raised:
        found = [refits.conditional(event, question.m, known) for event, known in rows]
        values = np.reshape([limits(*draws, alpha) for draws in found], (-1, 3))
        raised += refits.disagreement(question, rows, values[:, 0])
    raised += checked + chances.reach_warnings(checked, np.array([each[0] for each, _ in found]))
    return as_table(
        values, question.index, refits.raised + raised + refits.dependence.drift_warnings
    )


class _Refits:
    """A fit's copula, its bootstrap copies, and the data's own tail to check it against."""

    def __init__(self, fit: Fit, block: int, size: int, seed: int) -> None:
        self.settings, self.copula = (block, size, seed), fit.copula
        with collect_warnings() as self.raised:
            workers = {"n_jobs": 1, "scheduler": None, "progress": None}
            bootstrap = run_bootstrap(
                fit, size, None, block if block > 1 else None, 0, seed, workers
            )
        self.copulas = [copula.with_rtol(_DRAW_RTOL) for copula in bootstrap.copulas]
        self.dependence = Dependence(fit.sample, block, seed)

    @classmethod
    def of(cls, fit: Fit, *settings: int) -> "_Refits":
        kept = _LATEST.get(fit)
        if kept is None or kept.settings != settings:
            kept = _LATEST[fit] = cls(fit, *settings)
        return kept

    def conditional(self, levels: Tails, m: int, given: Tails) -> tuple[Floats, Floats]:
        """Return the estimate and draws of the event with its condition, and of the condition."""
        event = self._probability(levels, m, given)
        return event, self._probability(given, len(given), {}) if given else np.ones(len(event))

    def _probability(self, levels: Tails, m: int, given: Tails) -> Floats:
        def at(copula: GaussianMixtureCopula, rows: slice) -> Floats:
            event, known = ({j: q[rows] for j, q in part.items()} for part in (levels, given))
            return log_exceeding(copula, event, m, known)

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
                    "with the margins fixed); use the recommended estimate, RiskModel"
                )
                return [(FitWarning, note)]
        return []
