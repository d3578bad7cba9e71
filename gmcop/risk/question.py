"""A question in the data's units: its levels as tail probabilities, and the table of its answer."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gmcop._parallel import Raised
from gmcop._types import Floats
from gmcop._warn import warn
from gmcop.data.columns import listed
from gmcop.data.sample import Sample
from gmcop.distributions._events import Tails
from gmcop.distributions._extrapolation import joint_note
from gmcop.distributions._joint_inputs import Levels, as_levels, by_column, how_many
from gmcop.distributions.base import Copula
from gmcop.distributions.joint import JointDistribution
from gmcop.exceptions import ExtrapolationWarning
from gmcop.risk.margin_draws import joint_quantiles
from gmcop.risk.margins import Margin, MarginOptions, Margins
from gmcop.risk.sides import column_of, facing, names_of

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
    """Rows of levels by side: at least `m` of `levels` are passed, given all of `given`."""

    def __init__(
        self,
        sample: Sample,
        levels: Levels | None,
        given: Levels | None,
        how: str | int,
        margins: Mapping[Any, Any] | None,
        thresholds: Mapping[Any, float] | None,
        min_shape: float,
        *,
        below: Levels | None = None,
        given_below: Levels | None = None,
    ) -> None:
        self.sample = sample
        self.levels, self.given = by_side(
            sample, levels=levels, below=below, given=given, given_below=given_below
        )
        if not self.levels:
            raise ValueError(f"levels is empty; give a level for some of {listed(sample.names)}")
        self.m = how_many(how, len(self.levels))
        self.options = MarginOptions.read(sample, margins, thresholds, min_shape)

    @property
    def index(self) -> pd.MultiIndex:
        """The levels, as labels for the rows."""
        labels = [
            prefix + name + ("" if side >= 0 else " below")
            for prefix, part in (("", self.levels), ("given ", self.given))
            for side, name in zip(part, names_of(self.sample, part), strict=True)
        ]
        return pd.MultiIndex.from_arrays(
            [*self.levels.values(), *self.given.values()], names=labels
        )


class Chances:
    """Turns levels of some sides into tail probabilities: an estimate, and then `size` draws.

    Only these sides get a margin, so a column that cannot have a Pareto tail is no obstacle.
    """

    def __init__(
        self, margins: Margins, options: MarginOptions, sides: Iterable[int], size: int, seed: int
    ) -> None:
        self._sample = sample = margins.sample
        self.margins: dict[int, Margin] = {side: margins.of(side, options) for side in sides}
        order = sorted(self.margins)
        u = facing(sample, order)
        p = joint_quantiles(u, sample.weights, margins.block, sample.ticks, size, seed)
        self._places = dict(zip(order, p.T, strict=True))
        self._others = dict(zip(order, np.random.default_rng(seed).permutation(p).T, strict=True))

    def rows(self, levels: Tails, given: Tails) -> list[tuple[Tails, Tails]]:
        """Return each row's tail probabilities, for `levels` and for `given`."""
        parts = levels, given
        estimates = [{j: self.margins[j].chance(x) for j, x in part.items()} for part in parts]
        for j, q in estimates[1].items():
            if (q == 0).any():
                notes = [note for _, note in self.margins[j].check(given[j])]
                why = notes[0] if notes else "a level is past its column's bound"
                raise ValueError(f"the condition in given has probability 0: {why}")
        return [
            self._row(
                *(
                    {j: (x[i], q[j][i]) for j, x in part.items()}
                    for part, q in zip(parts, estimates, strict=True)
                )
            )
            for i in range(len(next(iter(levels.values()))))
        ]

    def check(self, *parts: Tails) -> Raised:
        """Return the margins' warnings on these levels, or refuse one that cannot be judged."""
        return [
            note for part in parts for j, x in part.items() for note in self.margins[j].check(x)
        ]

    def reach_warnings(self, raised: Raised, joint: Floats) -> Raised:
        """Return a warning of events beyond the data, unless `raised` has one of a level."""
        if any("far beyond" in note or "probability" in note for _, note in raised):
            return []
        sample = self._sample
        columns = list(dict.fromkeys(map(column_of, self.margins)))
        nobs = max(float((sample.weights @ ~np.isnan(sample.values[:, columns])).min()), 1.0)
        note = joint_note(names_of(sample, columns), np.log(joint[joint > 0]), nobs)
        return [(ExtrapolationWarning, note)] if note else []

    def _row(
        self, levels: dict[int, tuple[float, float]], given: dict[int, tuple[float, float]]
    ) -> tuple[Tails, Tails]:
        def tails(j: int, x: float, estimate: float) -> Floats:
            p = self._places[j]
            # A level that most rows pass lies in the opposite tail, whose error it must share.
            if estimate > 0.5 and ~j in self._places:
                p = 1 - self._places[~j]
            draws = self.margins[j].chance_draws(x, p) if np.isfinite(x) else 0 * p + estimate
            return np.append(estimate, draws)

        event, known = ({j: tails(j, *at) for j, at in part.items()} for part in (levels, given))
        for j in event.keys() & known.keys():
            # The step from one level of a column to a further one has an error of its own.
            (x, q), (start, before) = levels[j], given[j]
            if q < before and np.isfinite([x, start]).all():
                event[j][1:] = known[j][1:] * self.margins[j].chance_draws(
                    x, self._others[j], start
                )
        return event, known


def by_side(sample: Sample, **groups: Levels | None) -> list[Tails]:
    """Read arguments that come in pairs, of levels to exceed and levels to fall below."""
    parts, _ = as_levels(sample.names, may_be_empty=True, **groups)
    return [
        above | {~j: x for j, x in below.items()}
        for above, below in zip(parts[::2], parts[1::2], strict=True)
    ]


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
    return delivered(table, raised, notes)


def delivered(table: pd.DataFrame, raised: Raised, notes: Iterable[str] = ()) -> pd.DataFrame:
    """Issue an answer's warnings, and record them with its notes."""
    raised = list(dict.fromkeys(raised))
    table.attrs.update(
        warnings=[message for _, message in raised], notes=list(dict.fromkeys(notes))
    )
    for category, message in raised:
        warn(message, category)
    return table
