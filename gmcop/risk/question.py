"""A question in the data's units: its levels as tail probabilities, and the table of its answer."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gmcop._parallel import Raised, collect_warnings
from gmcop._types import Floats
from gmcop._warn import warn
from gmcop.data.sample import Sample
from gmcop.distributions._events import Tails
from gmcop.distributions._joint_inputs import Levels, as_levels, by_column, how_many
from gmcop.distributions._latent import Mixture
from gmcop.distributions.base import Copula
from gmcop.distributions.joint import JointDistribution
from gmcop.distributions.margins import EmpiricalMargin
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.risk.margin_draws import UncertainMargin, joint_quantiles

MIN_DRAWS, MAX_DRAWS = 20, 100_000


def join(
    copula: Copula,
    sample: Sample,
    margins: Mapping[Any, Any] | None,
    thresholds: Mapping[Any, float] | None,
    min_shape: float,
) -> JointDistribution:
    """Join a copula of some of the sample's columns to their margins."""
    chosen, starts = (
        {
            name: each
            for name, each in by_column(settings, sample.names, argument).items()
            if name in copula.names
        }
        for settings, argument in ((margins, "margins"), (thresholds, "thresholds"))
    )
    if not sample.uniform:
        return JointDistribution.from_data(
            copula, sample, margins=chosen, thresholds=starts, min_shape=min_shape
        )
    from scipy.stats import uniform

    if starts:
        raise ValueError("the data were declared uniform, so no tail is fitted; drop thresholds")
    chosen = dict.fromkeys(copula.names, uniform()) | chosen
    return JointDistribution(copula, chosen, nobs=sample.nobs)


class Question:
    """Rows of levels: at least `m` of `levels` are exceeded, given that all of `given` are.

    Only the columns concerned get a margin, so one that cannot have a Pareto tail is no obstacle.
    """

    def __init__(
        self,
        sample: Sample,
        levels: Levels,
        given: Levels | None,
        how: str | int,
        margins: Mapping[Any, Any] | None,
        thresholds: Mapping[Any, float] | None,
        min_shape: float,
    ) -> None:
        self._sample = sample
        (self.levels, self.given), _ = as_levels(sample.names, levels=levels, given=given)
        self.m = how_many(how, len(self.levels))
        self.columns = sorted(self.levels | self.given)
        self._supplied = by_column(margins, sample.names, "margins")
        names, d = tuple(sample.names[j] for j in self.columns), len(self.columns)
        independent = GaussianMixtureCopula._from_mixture(
            Mixture(np.ones(1), np.zeros((1, d)), np.ones((1, d)), np.eye(d)[None]), names
        )
        self._joint = join(independent, sample, margins, thresholds, min_shape)
        self._check_units()
        self._parts = [
            (part, self._joint._tail_probabilities(part))
            for part in (
                {self.columns.index(j): x for j, x in group.items()}
                for group in (self.levels, self.given)
            )
        ]
        if any((q == 0).any() for q in self._parts[1][1].values()):
            self._joint._log_condition(*self._parts[1])  # raises the error that explains why

    def __len__(self) -> int:
        return len(next(iter(self.levels.values())))

    def draw(self, block: int, size: int, seed: int) -> list[tuple[Tails, Tails]]:
        """Return each row's tail probabilities, for `levels` and for `given`.

        Each column has its estimate and then `size` draws. A supplied SciPy margin is exact.
        """
        sample = self._sample
        p, *effects = joint_quantiles(
            sample.u[:, self.columns], sample.weights, block, sample.ticks, size, seed
        )
        margins = [
            self._uncertain(j, (effects[0][i], effects[1][i])) for i, j in enumerate(self.columns)
        ]

        (levels, estimates), (given, conditions) = self._parts
        shuffled = np.random.default_rng(seed).permutation(p)

        def tails(i: int, x: float, estimate: float) -> Floats:
            q = np.full(1 + size, estimate)
            if (margin := margins[i]) is not None and np.isfinite(x):
                q[1:] = margin.quantiles(x, p[:, i])
            return q

        rows = []
        for row in range(len(self)):
            known = {i: tails(i, x[row], conditions[i][row]) for i, x in given.items()}
            event = {i: tails(i, x[row], estimates[i][row]) for i, x in levels.items()}
            for i in event.keys() & known.keys():
                # The step from one level of a column to a higher one has an error of its own.
                if (margin := margins[i]) is not None and given[i][row] < levels[i][row] < np.inf:
                    steps = margin.quantiles(levels[i][row], shuffled[:, i], given[i][row])
                    event[i][1:] = known[i][1:] * steps
            rows.append((self._by_position(event), self._by_position(known)))
        return rows

    def reach_warnings(self, joint: Floats) -> Raised:
        """Return warnings of levels, or of events with probabilities `joint`, beyond the data."""
        with collect_warnings() as raised, np.errstate(divide="ignore"):
            self._joint._check_reach(self._parts, np.log(joint))
        return raised

    @property
    def index(self) -> pd.MultiIndex:
        """The levels, as labels for the rows."""
        names = self._sample.names
        labels = [names[j] for j in self.levels] + [f"given {names[j]}" for j in self.given]
        return pd.MultiIndex.from_arrays(
            [*self.levels.values(), *self.given.values()], names=labels
        )

    def _by_position(self, tails: Tails) -> Tails:
        return {self.columns[i]: q for i, q in tails.items()}

    def _check_units(self) -> None:
        for j, x in [*self.levels.items(), *self.given.items()]:
            name, outside = self._sample.names[j], (x < 0) | (x > 1)
            if self._sample.uniform and name not in self._supplied and outside.any():
                raise ValueError(
                    f"the data were declared uniform, so the level of {name!r} must lie between 0 "
                    f"and 1, not {x[outside][0]:g}; for other units give its margin in margins"
                )

    def _uncertain(self, j: int, effects: tuple[float, float]) -> UncertainMargin | None:
        sample = self._sample
        margin = self._joint.margins[sample.names[j]]
        if not isinstance(margin, EmpiricalMargin):
            return None
        if sample.names[j] in self._supplied:
            # It may come from other data, so its own quantiles stand in for them.
            count = int(np.clip(margin.n_exceedances, 10, 2000))
            rate = margin.n_exceedances / margin.nobs
            values = margin.isf(rate * (np.arange(count) + 0.5) / count)
            weights = np.full(count, margin.n_exceedances / count)
        else:
            rows = sample.values[:, j] > margin.threshold
            values, weights = sample.values[rows, j], sample.weights[rows]
        return UncertainMargin(margin, values - margin.threshold, weights, effects)


def limits(joint: Floats, condition: Floats, alpha: float) -> Floats:
    """Return a conditional probability and its interval, from estimates followed by draws."""
    if condition[0] == 0:
        raise ValueError("the condition in given has probability 0; lower its levels")
    possible = condition > 0
    draws = np.minimum(joint[possible] / condition[possible], 1.0)
    lower, upper = np.quantile(draws, [alpha / 2, 1 - alpha / 2], method="weibull")
    return np.array([draws[0], min(lower, draws[0]), max(upper, draws[0])])


def as_table(
    rows: Floats, index: pd.Index, raised: Raised, notes: Iterable[str] = ()
) -> pd.DataFrame:
    """Return estimates and limits (n, 3) as a table, and issue the warnings that go with it."""
    table = pd.DataFrame(np.reshape(rows, (-1, 3)), index, ["estimate", "lower", "upper"])
    raised = list(dict.fromkeys(raised))
    table.attrs.update(warnings=[message for _, message in raised], notes=list(notes))
    for category, message in raised:
        warn(message, category)
    return table


def as_periods(table: pd.DataFrame, per_year: float) -> pd.DataFrame:
    """Turn a table of probabilities into one of return periods in years."""
    periods = table.copy()
    with np.errstate(divide="ignore", over="ignore"):
        periods[:] = 1 / (per_year * table[["estimate", "upper", "lower"]].to_numpy())
    return periods
