"""The answers of a risk model that need the dates."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import check_positive
from gmcop._parallel import Raised, collect_warnings, progress_bar
from gmcop._types import Floats
from gmcop.data.drift import DATED_REMEDY
from gmcop.data.sample import Sample
from gmcop.distributions.joint import probability_of_period
from gmcop.risk.episodes.conditions import Conditions
from gmcop.risk.episodes.counting import Episodes
from gmcop.risk.episodes.record import Duration, as_gap
from gmcop.risk.extrapolation.dependence import Dependence
from gmcop.risk.margins import MarginOptions, Margins
from gmcop.risk.periods import Clock
from gmcop.risk.question import Chances, Question, as_table, delivered
from gmcop.risk.seasons.model import At, Days, Seasons
from gmcop.risk.sides import column_of
from gmcop.risk.timed.frequency import Answer, Frequency

_KEPT_EPISODES = 4
_LIFE_NODES = 5  # years of a design life between which the log rate is interpolated
_CLUSTERED = 1.2  # observations in an episode


class Count(NamedTuple):
    """What a period in years counts: a `frequency` for each of `per_year` observations."""

    frequency: Frequency
    per_year: float
    warnings: Raised

    @property
    def is_plain(self) -> bool:
        """Whether every observation counts, and all times are alike."""
        return self.frequency.episodes is None and self.frequency.seasons is None

    def probability(self, periods: ArrayLike) -> Floats:
        """Return the frequencies of events with these periods."""
        return probability_of_period(periods, self.per_year)


@dataclass(frozen=True, eq=False)
class Timeline:
    """A `record` with its `seasons`, if any, and the parts of the model of its steady sample."""

    record: Sample
    seasons: Seasons | None
    margins: Margins
    dependence: Dependence
    size: int
    seed: int
    progress: bool | None
    _episodes: dict[tuple[Conditions, pd.Timedelta | None], Episodes] = field(default_factory=dict)

    def episodes(self, sides: tuple[int, ...], m: int, gap: Duration | None) -> Episodes:
        """Return the episodes of a kind of event."""
        key = Conditions.of(sides, m), None if gap is None else as_gap(gap)
        if key not in self._episodes:
            if len(self._episodes) >= _KEPT_EPISODES:
                self._episodes.clear()
            steady = None if self.seasons is None else self.seasons.steady
            self._episodes[key] = Episodes(self.record, *key, steady)
        return self._episodes[key]

    def days(self, at: At | None, sides: tuple[int, ...], options: MarginOptions) -> Days | None:
        """Return the days that an answer is for, or None if all are alike."""
        if self.seasons is None:
            if at is not None:
                raise ValueError("at needs seasonal=True or trend=True, since all times are alike")
            return None
        if options.supplied or options.thresholds:
            raise ValueError(
                "margins and thresholds are fixed in time, so they do not go with seasonal or "
                "trend; leave out one or the other"
            )
        return self.seasons.days(at, tuple(map(column_of, sides)))

    def frequency(
        self,
        sides: tuple[int, ...],
        m: int,
        options: MarginOptions,
        at: At | None,
        given: tuple[int, ...] = (),
        episodes: Episodes | None = None,
    ) -> Frequency:
        """Return the frequency of a kind of event."""
        days = self.days(at, sides + given, options)
        chances = Chances(self.margins, options, sides + given, self.size, self.seed)
        return Frequency(self.dependence, chances, sides, m, given, episodes, self.seasons, days)

    def count(
        self,
        sides: tuple[int, ...],
        m: int,
        options: MarginOptions,
        per_year: float | None,
        gap: Duration | None,
        at: At | None,
    ) -> Count:
        """Return how to count a kind of event: by observations if `per_year` is given."""
        if per_year is None:
            episodes = self.episodes(sides, m, gap)
            frequency = self.frequency(sides, m, options, at, episodes=episodes)
            return Count(frequency, episodes.record.per_year, episodes.warnings)
        if gap is not None:
            raise ValueError("per_year counts observations and gap counts episodes; give only one")
        clock = Clock(self.record, per_year)
        return Count(self.frequency(sides, m, options, at), clock.per_year, clock.warnings)

    def exceedance(self, question: Question, at: At | None, alpha: float) -> pd.DataFrame:
        """Return the probabilities for one observation."""
        sides, given = tuple(question.levels), tuple(question.given)
        frequency = self.frequency(sides, question.m, question.options, at, given)
        levels = np.column_stack([*question.levels.values(), *question.given.values()])
        answers, raised, notes = self._answers(frequency, levels, alpha)
        rows = np.array([each.values for each in answers])
        return as_table(rows, question.index, raised + self.warnings(frequency), notes)

    def periods(
        self, question: Question, count: Count, life: float | None, alpha: float
    ) -> pd.DataFrame:
        """Return periods in years, with the chance in a `life` for episodes or if one is given."""
        frequency, levels = count.frequency, np.column_stack([*question.levels.values()])
        years = 1.0 if life is None else check_positive(life, "life")
        answers, raised, notes = self._answers(frequency, levels, alpha)
        rates = count.per_year * np.reshape([each.values for each in answers], (-1, 3))
        with np.errstate(divide="ignore", over="ignore"):
            periods = 1 / rates[:, [0, 2, 1]]
        table = pd.DataFrame(periods, question.index, ["estimate", "lower", "upper"])
        if (episodes := frequency.episodes) is not None or life is not None:
            expected, more = self._expected(count, levels, rates, years, alpha)
            table[["chance", "chance_lower", "chance_upper"]] = -np.expm1(-expected)
            table.attrs["life"], raised = years, raised + more
        if episodes is not None:
            step = episodes.record.step / pd.Timedelta(days=1)
            table["length_days"] = [step * each.length for each in answers]
            table["seen"] = [episodes.seen(row) for row in levels]
        return self.delivered(table, count, levels, raised, notes)

    def delivered(
        self, table: pd.DataFrame, count: Count, levels: Floats, raised: Raised, notes: list[str]
    ) -> pd.DataFrame:
        """Issue an answer in years, saying what it counted and what the record has at `levels`."""
        frequency = count.frequency
        if (episodes := frequency.episodes) is not None:
            notes = episodes.notes([episodes.seen(row) for row in levels]) + notes
            # Text, since pandas writes attrs as JSON.
            table.attrs.update(gap=str(episodes.gap), years=episodes.record.years)
        else:
            notes = self._cluster_notes(frequency, levels) + notes
        if self.seasons is not None and frequency.days is not None:
            notes = [*notes, self.seasons.note(frequency.days)]
        drift = self.dependence.drift_warnings
        raised = [each for each in raised if each not in drift] + self.warnings(frequency)
        return delivered(table, raised + count.warnings, notes)

    def warnings(self, frequency: Frequency) -> Raised:
        """Return the warnings on time that any answer with this frequency must carry."""
        if self.seasons is None or frequency.days is None:
            return self.drift_warnings
        conditions = Conditions.of(frequency.sides + frequency.given, frequency.m)
        own = self.seasons.dependence_warnings(conditions)
        return frequency.days.warnings + own + self.drift_warnings

    @property
    def drift_warnings(self) -> Raised:
        """The warning of drift, without advice that has been taken."""
        raised = self.dependence.drift_warnings
        if self.seasons is None or not (self.seasons.seasonal and self.seasons.terms.has_trend):
            return raised
        left = "This is what remains once the seasons and the trend are taken out."
        return [(kind, note.replace(DATED_REMEDY, left)) for kind, note in raised]

    def _answers(
        self, frequency: Frequency, levels: Floats, alpha: float
    ) -> tuple[list[Answer], Raised, list[str]]:
        answers = []
        with (
            collect_warnings() as raised,
            progress_bar(len(levels), "Levels", self.progress) as bar,
        ):
            for row in levels:
                answers.append(frequency.answer(row, alpha))
                bar.update()
        # Of many levels far beyond the data, the rarest speaks for all.
        rarest = min(answers, key=lambda each: each.values[0], default=None)
        for each in answers:
            raised += [w for w in each.raised if each is rarest or "far beyond" not in w[1]]
        notes = [note for each in answers for note in each.notes]
        if self.seasons is not None and frequency.days is not None:
            notes.append(self.seasons.note(frequency.days))
        return answers, raised, notes

    def _expected(
        self, count: Count, levels: Floats, rates: Floats, life: float, alpha: float
    ) -> tuple[Floats, Raised]:
        """Return the episodes expected in a life (n, 3), over which a trend goes on."""
        if self.seasons is None or not self.seasons.terms.has_trend or life <= 1:
            return rates * life, []
        years = np.arange(int(np.ceil(life)))
        nodes = np.unique(np.linspace(0, years[-1], _LIFE_NODES).round().astype(int))
        later = [count.frequency.later(int(node)) for node in nodes[1:]]
        found = [[each.answer(row, alpha).values for row in levels] for each in later]
        known = np.concatenate(
            [rates[None], count.per_year * np.reshape(found, (-1, *rates.shape))]
        )
        hats = np.array([np.interp(years, nodes, hat) for hat in np.eye(len(nodes))])
        yearly = np.exp(np.einsum("ky,knl->ynl", hats, np.log(np.maximum(known, 1e-300))))
        expected = np.tensordot(np.minimum(life - years, 1), yearly, 1) * known.any(axis=0)
        return expected, [] if (last := later[-1].days) is None else last.warnings

    def _cluster_notes(self, frequency: Frequency, levels: Floats) -> list[str]:
        """Return what a count of observations has seen, and whether they come in clusters."""
        conditions, sample = Conditions.of(frequency.sides, frequency.m), self.record
        rows = conditions.observed(sample.values)
        seen = [sample.weights[rows] @ conditions.hold(sample.values[rows], x) for x in levels]
        if not seen:
            return []
        span = f"{min(seen):,.10g}" + (f" to {max(seen):,.10g}" if max(seen) > min(seen) else "")
        note = (
            f"observations are counted; the record has {span} in {sample.weights[rows].sum():,.10g}"
        )
        try:
            episodes = self.episodes(frequency.sides, frequency.m, None)
        except ValueError:
            clustered = (
                "neighbouring rows are dependent, so exceedances may cluster, and episodes are "
                "then rarer than this; give the rows dates to count those"
            )
            return [note, *[clustered] * (self.dependence.block > 1 and sample.time is None)]
        z = frequency.steady(levels[[int(np.argmax(seen))]]).mean(axis=1)
        length = episodes.lengths(z, np.array([[max(*seen, 1) / rows.sum()]]), 0.05)[0, 0]
        clustered = (
            f"exceedances cluster, about {length:.2g} to an episode, so episodes are that many "
            "times rarer; leave out per_year to count them"
        )
        return [note, *[clustered] * bool(length > _CLUSTERED)]
