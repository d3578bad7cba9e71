"""The risk model: the recommended answer to how often variables are extreme together."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import as_generator, check_count, check_fraction, check_levels, check_positive
from gmcop._parallel import Raised, check_workers, collect_warnings, run_tasks
from gmcop._types import Floats, Seed
from gmcop.data.columns import listed
from gmcop.data.resampling import Block, Resampler
from gmcop.data.sample import prepare_sample
from gmcop.distributions._events import Tails
from gmcop.distributions._extrapolation import joint_note
from gmcop.distributions._inputs import Columns, Tail, at_least_two, upper_sides
from gmcop.distributions._joint_inputs import Levels
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.inference.fit import Fitted
from gmcop.risk.extrapolation.dependence import Dependence
from gmcop.risk.extrapolation.event import Event, simplify
from gmcop.risk.question import (
    MAX_DRAWS,
    MIN_DRAWS,
    Question,
    as_periods,
    as_table,
    limits,
)


class RiskModel:
    """Estimates of joint tails within and beyond the data, with intervals.

    The rate at which joint exceedances thin out is followed through the data, and continued by
    averaging over every way of settling down that they allow, from asymptotic dependence to
    independence. The intervals therefore include doubt about the form of the tail. Gaussian
    mixtures, fitted to the columns concerned, carry the result over to unequal levels.

    Parameters
    ----------
    selection : Selection, fit, Sample or table
        Only its data set the answers. Its chosen fit, if it has one, is compared with them.
    block : int, "auto" or None
        For rows in time order, how many in a row may depend on each other. None takes the rows as
        independent, and "auto" judges from their autocorrelation.
    n_resamples : int
        Draws of the margins behind each interval in the data's units.
    rng : int or numpy.random.Generator
        Fixes those draws and the mixtures' starts, so that every call gives the same numbers.
    n_jobs : int
        Processes that share the rows of an array of levels in the data's units.
    progress : bool or None
        Show a progress bar over those rows; None shows one only for long work in a terminal.

    See Also
    --------
    select, JointDistribution

    Notes
    -----
    Every method returns a DataFrame with columns estimate (the median), lower and upper. Its
    ``attrs["warnings"]`` repeats any warnings, and ``attrs["notes"]`` holds milder remarks, such
    as where the chosen fit disagrees.

    References
    ----------
    Ledford, A. W. and Tawn, J. A. (1996). Biometrika 83, 169-187.

    Examples
    --------
    >>> import gmcop
    >>> risk = gmcop.RiskModel(gmcop.datasets.leeds("winter"))
    >>> risk.chi(0.99, columns=["NO", "NO2"]).round(1).iloc[0].tolist()
    [0.5, 0.2, 0.7]
    """

    def __init__(
        self,
        selection: Any,
        *,
        block: Block = "auto",
        n_resamples: int = 256,
        rng: Seed = 0,
        n_jobs: int = 1,
        progress: bool | None = False,
    ) -> None:
        fit = selection._fit if isinstance(selection, Fitted) else None
        self._sample = prepare_sample(selection) if fit is None else fit.sample
        self._chosen = None if fit is None else fit.copula
        self._block = Resampler(self._sample, block=block).block
        self._size = check_count(n_resamples, "n_resamples", minimum=MIN_DRAWS, maximum=MAX_DRAWS)
        self._seed = int(as_generator(rng).integers(2**62))
        check_workers(n_jobs, None)
        self._workers: dict[str, Any] = {"n_jobs": n_jobs, "progress": progress}

    def __repr__(self) -> str:
        blocks = f", in blocks of {self._block}" if self._block > 1 else ""
        return (
            f"<RiskModel: {self._sample.nobs:.10g} observations of "
            f"{listed(self._sample.names)}{blocks}>"
        )

    @property
    def block(self) -> int:
        """The length of the blocks that allow for serial dependence, or 1 for independent rows."""
        return self._block

    def chi(
        self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return χ(r) = P(all U > r) / (1 − r), with a row for each level.

        Parameters
        ----------
        r : float or array_like
            Levels strictly between 0 and 1.
        columns : list of str or int, optional
            Two or more columns; all by default.
        tail : {"upper", "lower"}, or a list or dict of these by column
            In a lower tail, U > r becomes U ≤ 1 − r.
        alpha : float
            The chance that the interval at one level misses.

        Warns
        -----
        ExtrapolationWarning
            If ten times as many rows would still not be expected to reach a level.
        """
        levels, logs, raised, notes = self._diagonal(r, columns, tail, alpha)
        values = np.minimum(np.exp(logs - np.log1p(-levels)[:, None]), 1.0)
        return as_table(values, pd.Index(levels, name="r"), raised, notes)

    def eta(
        self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return η(r) = log(1 − r) / log P(all U > r), with the arguments and estimate of `chi`."""
        levels, logs, raised, notes = self._diagonal(r, columns, tail, alpha)
        margin = np.log1p(-levels)[:, None]
        return as_table(
            margin / np.minimum(logs, margin), pd.Index(levels, name="r"), raised, notes
        )

    def exceedance(
        self,
        levels: Levels,
        *,
        given: Levels | None = None,
        how: str | int = "all",
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Return the probability that one observation exceeds the levels.

        Parameters
        ----------
        levels : mapping, Series or DataFrame
            A level in the data's units, or an array of them, for each column concerned.
        given : mapping, Series or DataFrame, optional
            Levels that are known to be all exceeded.
        how : "all", "any" or int
            How many of `levels` must be exceeded: a number m means at least m.
        margins : mapping, optional
            SciPy distributions for some columns, taken as exact. The others are empirical with a
            Pareto tail, and their uncertainty is in the interval.
        thresholds : mapping, optional
            Where the Pareto tails of some columns start.
        min_shape : float
            The least Pareto shape allowed: 0 rules out a finite end point.
        alpha : float
            The chance that the interval misses.

        Returns
        -------
        DataFrame
            A row for each set of levels, which are its index.

        Warns
        -----
        ExtrapolationWarning
            If ten times as many rows would still not be expected to reach a level or the event.
        """
        alpha = check_fraction(alpha, "alpha")
        question = Question(self._sample, levels, given, how, margins, thresholds, min_shape)
        rows = question.draw(self._block, self._size, self._seed)
        answer = partial(_answer, self._dependence, question.m, alpha)
        with collect_warnings() as raised:
            # The first row fits the curves and mixtures, which the workers then receive.
            answers = [*map(answer, rows[:1]), *run_tasks(answer, rows[1:], **self._workers)]
        found = np.reshape([values for values, _, _ in answers], (-1, 4))
        raised += [warning for _, each, _ in answers for warning in each]
        raised += question.reach_warnings(found[:, 3]) + self._dependence.drift_warnings
        notes = dict.fromkeys(note for _, _, each in answers for note in each)
        return as_table(found[:, :3], question.index, raised, notes)

    def return_period(
        self,
        levels: Levels,
        *,
        per_year: float,
        how: str | int = "all",
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Return the mean number of years between observations that exceed the levels.

        `per_year` is the number of observations in a year, and the other arguments are those of
        `exceedance`. Each exceeding observation counts, so episodes that last for several are
        rarer than this. The period is infinite where the probability is zero.
        """
        per_year = check_positive(per_year, "per_year")
        options: dict[str, Any] = {"margins": margins, "thresholds": thresholds, "alpha": alpha}
        return as_periods(
            self.exceedance(levels, how=how, min_shape=min_shape, **options), per_year
        )

    @cached_property
    def _dependence(self) -> Dependence:
        return Dependence(self._sample, self._block, self._seed)

    def _diagonal(
        self, r: ArrayLike, columns: Columns, tail: Tail, alpha: float
    ) -> tuple[Floats, Floats, Raised, list[str]]:
        """Return the levels, log P(all U > r) with its limits (n, 3), warnings and notes."""
        levels, alpha = np.atleast_1d(check_levels(r)), check_fraction(alpha, "alpha")
        positions = at_least_two(self._sample.names, columns)
        names = [self._sample.names[j] for j in positions]
        sides = upper_sides(tail, names)
        event, above = Event(tuple(sorted(positions))), tuple(sides[np.argsort(positions)].tolist())
        curve, t = self._dependence.curve(event, above), -np.log1p(-levels)
        logs = np.column_stack([curve.log_quantile(t, p) for p in (0.5, alpha / 2, 1 - alpha / 2)])

        least = np.full(len(names), 1 - levels.max(initial=0.0))
        raised = self._dependence.warnings(event, least, above)
        raised += self._dependence.reach_warnings(event, levels, above)
        raised += self._dependence.drift_warnings
        notes = [joint_note(names, logs[:, 0], self._sample.nobs)]
        notes += self._dependence.notes(event, np.exp(logs[:, 0].min(initial=0.0)), above)
        if self._chosen is not None:
            notes.append(self._disagreement(self._chosen, names, levels, tail, logs))
        return levels, logs, raised, [note for note in notes if note]

    @staticmethod
    def _disagreement(
        copula: GaussianMixtureCopula, names: list[str], levels: Floats, tail: Tail, logs: Floats
    ) -> str | None:
        """Describe the level at which the chosen fit's χ lies furthest outside the interval."""
        with collect_warnings():  # a rough value is enough
            fitted = copula.with_rtol(0.01).chi(levels, columns=names, tail=tail)
        lower, upper = np.exp(logs[:, 1:].T) / (1 - levels)
        outside = np.maximum(lower - fitted, fitted - upper) / np.maximum(upper - lower, 1e-300)
        if not (outside > 0.1).any():
            return None
        i = outside.argmax()
        return (
            f"the chosen fit disagrees with the data's own tail in {listed(names)}: its "
            f"χ({levels[i]:.6g}) is {fitted[i]:.3g}, outside {lower[i]:.3g} to {upper[i]:.3g}; "
            "this estimate is usually the better, but either may have missed a change in the tail"
        )


TailEstimator = RiskModel  # its released name


def _answer(
    dependence: Dependence, m: int, alpha: float, row: tuple[Tails, Tails]
) -> tuple[Floats, Raised, list[str]]:
    """Return one row's estimate, limits and unconditional probability, warnings and notes."""
    levels, given = row
    joint, condition = dependence.conditional(levels, m, given)
    event, q = simplify(levels, m, given)
    raised: Raised = []
    notes: list[str] = []
    if q is not None and len((equal := event.at_one_level()).sides) > 1:
        raised = dependence.warnings(equal, q[0, [event.sides.index(j) for j in equal.sides]])
        notes = dependence.notes(equal, joint[0])
    return np.append(limits(joint, condition, alpha), joint[0]), raised, notes
