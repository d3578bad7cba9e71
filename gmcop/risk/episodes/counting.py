"""Counting an event by its episodes: those in the record, and their rate beyond it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gmcop._parallel import Raised
from gmcop._types import Floats
from gmcop.data.columns import listed
from gmcop.data.sample import Sample
from gmcop.data.time_axis import duration
from gmcop.exceptions import DataError, DataWarning
from gmcop.risk.episodes.conditions import Conditions, Depths
from gmcop.risk.episodes.gap import candidate_gaps, default_gap
from gmcop.risk.episodes.length import Lengths
from gmcop.risk.episodes.record import Duration, Record, as_gap

_FEWEST_ROWS, _PEAKS_TRIED = 20, 400
_SHAPES = np.linspace(0.02, 0.98, 9)  # the first column's share of a pair's depths


class Episodes:
    """The episodes of one kind of event in a dated sample.

    Parameters
    ----------
    sample : Sample
    conditions : Conditions
    gap : duration or None
        A new episode starts when more than this has passed since the event last held.
    steady : Sample, optional
        The same rows without their seasons and trend, from which gaps and lengths are judged.
    """

    def __init__(
        self,
        sample: Sample,
        conditions: Conditions,
        gap: Duration | None,
        steady: Sample | None = None,
    ) -> None:
        if sample.time is None:
            raise ValueError(
                "the rows have no dates, so a period in years needs per_year, the number of "
                "observations in a year. Episodes need dates: "
                "give the table a DatetimeIndex, or read it with time='auto'"
            )
        if (sample.weights != 1).any():
            raise ValueError("weighted rows have no episodes; give per_year to count observations")
        observed = conditions.observed(sample.values)
        self._names = [sample.names[j] for j in conditions.columns]
        if observed.sum() < _FEWEST_ROWS:
            raise DataError(
                f"only {observed.sum()} rows are complete in {listed(self._names)}, too few to "
                "tell how long episodes last; give per_year to count observations"
            )
        self.conditions, self.record = conditions, Record(sample.time, observed)
        self._values = sample.values[observed]
        steady_values = self._values if steady is None else steady.values[observed]
        self._depths = Depths(steady_values, conditions)
        self._lengths: dict[tuple[float, ...], Lengths] = {}
        self._is_default, self._weighs_days = gap is None, steady is not None
        self.gap = (
            default_gap(self.record, steady_values, conditions) if gap is None else as_gap(gap)
        )

    def lengths(self, levels: Floats, p: Floats, alpha: float, *, rising: bool = False) -> Floats:
        """Return the mean rows in an episode, with its limits (n, 3).

        Each of n events has steady `levels` (n, conditions), and a probability on each of some
        days, `p` (n, days). See `Lengths.at` for `rising`.
        """
        depths = self._depths.of(levels)
        shapes = depths / depths.sum(axis=1, keepdims=True)
        totals = p.sum(axis=1, keepdims=True)
        shares = np.divide(p, totals, out=np.full(p.shape, 1 / p.shape[1]), where=totals > 0)
        if shapes.shape[1] == 2:  # from a few fixed shapes, so that a return curve is smooth
            nodes = np.column_stack([_SHAPES, 1 - _SHAPES])
            parts = np.array([np.interp(shapes[:, 0], _SHAPES, hat) for hat in np.eye(len(nodes))])
        else:
            nodes, which = np.unique(shapes, axis=0, return_inverse=True)
            parts = np.eye(len(nodes))[:, which.ravel()]
        logs = np.zeros((len(p), 3))
        for node, part in zip(nodes, parts, strict=True):
            if (rows := part > 0).any():
                each = self._along(tuple(node)).at(p[rows], alpha, rising=rising)
                logs[rows] -= part[rows, None] * np.log((shares[rows, :, None] / each).sum(axis=1))
        return np.exp(logs)

    def _along(self, shape: tuple[float, ...]) -> Lengths:
        if shape not in self._lengths:
            if len(self._lengths) >= len(_SHAPES):  # each is as large as a column
                self._lengths.clear()
            record, scores = self.record, self._depths.nearness(np.array(shape))
            gap = record.steps_in(self.gap)
            self._lengths[shape] = Lengths(scores, record.places, gap, record.is_regular)
        return self._lengths[shape]

    def seen(self, levels: Floats, gap: pd.Timedelta | None = None) -> int:
        """Return the number of episodes in the record."""
        holds = self.conditions.hold(self._values, levels)
        return len(self.record.starts(holds, self.gap if gap is None else gap))

    def rows_seen(self, levels: Floats) -> int:
        """Return the number of the record's rows that are in the event."""
        return int(self.conditions.hold(self._values, levels).sum())

    def listing(self, levels: Floats) -> pd.DataFrame:
        """Return a row for each episode: its dates, its length and each column's peak in it."""
        record, conditions = self.record, self.conditions
        rows = np.flatnonzero(holds := conditions.hold(self._values, levels))
        starts = record.starts(holds, self.gap)
        sizes = np.diff(starts, append=len(rows))
        firsts, lasts = rows[starts], rows[starts + sizes - 1]
        labels = ["start", "end", "length", "observations"]
        columns = [record.times[firsts], record.times[lasts]]
        columns += [columns[1] - columns[0] + record.step, sizes]
        for name, j, above in zip(self._names, conditions.columns, conditions.above, strict=True):
            peak = np.maximum if above else np.minimum
            labels.append(f"{'highest' if above else 'lowest'} {name}")
            columns.append(peak.reduceat(self._values[rows, j], starts))
        table = pd.DataFrame(dict(zip(labels, columns, strict=True)))
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="episode"))

    def peaks(self) -> pd.Series:
        """Return one column's most extreme values, indexed by the episodes that reach each."""
        sign = 1 if self.conditions.above[0] else -1
        y = sign * self._values[:, self.conditions.columns[0]]
        values = np.unique(y)[::-1]
        # Episodes that reach a rounded value are those that exceed the one before it.
        is_rounded = sign > 0 and 1 < len(values) < len(y) / 20
        step = np.median(-np.diff(values)) if is_rounded else 0.0
        values = values[np.unique(np.geomspace(1, len(values), _PEAKS_TRIED).astype(int) - 1)]
        counts = pd.Series([len(self.record.starts(y >= x, self.gap)) for x in values])
        # Well before they are most frequent, episodes begin to run together.
        kept = (counts.cummax().diff() != 0) & (counts.cummax() <= max(counts.max() / 3, 1))
        kept &= counts <= max(4 * self.record.years, _FEWEST_ROWS)
        kept[0] = True
        return pd.Series(sign * values[kept] - step, counts[kept].to_numpy())

    def by_gap(self, levels: Floats) -> pd.DataFrame:
        """Return the episodes seen with each gap, and those that scattered rows would make."""
        record = self.record
        gaps = sorted({*candidate_gaps(record), max(self.gap, record.step)})
        rows, steps = self.rows_seen(levels), np.array([record.steps_in(gap) for gap in gaps])
        scattered = rows * (1 - rows / len(self._values)) ** steps
        return pd.DataFrame(
            {"episodes": [self.seen(levels, gap) for gap in gaps], "independent": scattered},
            pd.TimedeltaIndex(gaps, name="gap"),
        )

    @property
    def warnings(self) -> Raised:
        """What every answer in episodes must warn of."""
        record = self.record
        notes = ["" if self._weighs_days else record.uneven_note()]
        if not record.season.all() and (span := record.times[-1] - record.times[0]).days < 365:
            notes.append(
                f"the record spans only {duration(span.total_seconds())}, so a period in years "
                "counts repeats of that part of the year alone; per_year counts a whole year's rows"
            )
        return [(DataWarning, note) for note in notes if note]

    def notes(self, seen: Sequence[int] = ()) -> list[str]:
        """Return what was counted, beside the numbers of episodes `seen` in the record."""
        record = self.record
        note = (
            "episodes are counted: a new one starts if the event last held more than "
            f"{duration(self.gap.total_seconds())} before"
            + (" (a gap chosen from the data)" if self._is_default else "")
        )
        if record.steps_in(self.gap) < 1 and record.is_regular:
            note += ", which is less than a step, so every observation is an episode"
        if len(seen):
            least, most = min(seen), max(seen)
            count = f"{least:,}" if least == most else f"{least:,} to {most:,}"
            years, unit = f"{record.years:.3g}", "year" if record.season.all() else "season"
            note += f"; the record has {count} in {years} {unit}{'s' * (years != '1')} observed"
        return [note, *filter(None, [record.season_note()])]


def has_episodes(sample: Sample, columns: Sequence[int]) -> bool:
    """Whether events in these columns can be counted in episodes."""
    complete = np.count_nonzero(~np.isnan(sample.values[:, columns]).any(axis=1))
    return sample.time is not None and bool(
        (sample.weights == 1).all() and complete >= _FEWEST_ROWS
    )


def combined(estimate: float, *parts: Floats) -> Floats:
    """Return an estimate and its limits, from those (3,) of factors with independent errors.

    Each side's errors add in quadrature on the log scale (Zou and Donner 2008).
    """
    if estimate == 0:
        return np.array([0.0, 0.0, parts[0][2]])
    with np.errstate(divide="ignore", over="ignore"):
        sides = np.sqrt(sum(np.log(part[1:] / part[0]) ** 2 for part in parts))
        return np.asarray(estimate * np.exp(np.append(0.0, sides * [-1, 1])))
