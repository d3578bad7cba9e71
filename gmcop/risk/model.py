"""The risk model: the recommended answer to how often variables are extreme together."""

import os
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop import limits as size_limits
from gmcop._arguments import (
    as_floats,
    as_generator,
    check_choice,
    check_count,
    check_fraction,
    check_levels,
    check_number,
)
from gmcop._parallel import Raised, check_workers, collect_warnings, run_tasks
from gmcop._types import Floats, Seed
from gmcop._warn import warn
from gmcop.data.columns import ColumnKey, listed, resolve_columns
from gmcop.data.resampling import Block, Resampler
from gmcop.data.sample import prepare_sample
from gmcop.distributions._events import Tails
from gmcop.distributions._extrapolation import joint_note
from gmcop.distributions._inputs import Columns, Tail, at_least_two
from gmcop.distributions._joint_inputs import Levels
from gmcop.distributions.averaged import AveragedCopula
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import FitWarning
from gmcop.inference.fit import Fitted
from gmcop.reading.saved.files import write_document
from gmcop.reading.saved.strict_json import Node
from gmcop.risk.averaged_margin import AveragedMargin
from gmcop.risk.calibration.calibrate import Calibrated, calibrate
from gmcop.risk.design import Contour
from gmcop.risk.episodes.blocks import clustering_block
from gmcop.risk.episodes.counting import Episodes
from gmcop.risk.episodes.record import Duration
from gmcop.risk.extrapolation.dependence import Dependence
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.margins import MarginOptions, Margins, read_bounds
from gmcop.risk.periods import as_periods
from gmcop.risk.question import (
    MAX_DRAWS,
    MIN_DRAWS,
    Chances,
    Question,
    as_table,
    by_side,
    delivered,
    limits,
)
from gmcop.risk.saving import RISK, Saved
from gmcop.risk.seasons.model import At, Seasons
from gmcop.risk.sides import names_of, sides_of
from gmcop.risk.simulation import simulate
from gmcop.risk.timed.design import TimedContour, return_levels
from gmcop.risk.timed.simulation import simulate_days
from gmcop.risk.timed.timeline import Count, Timeline

_MOST_POINTS = 10_000
_MOST_FOR_ONE_COPULA = 5  # in a wider table, a design event calibrates only its own pair


class RiskModel:
    """Probabilities, design levels and simulations within and beyond the data, which agree.

    The rate at which joint exceedances thin out is followed through the data, and continued by
    averaging over every way of settling down that they allow, from asymptotic dependence to
    independence. The intervals therefore include doubt about the form of the tail. Gaussian
    mixtures, fitted to the columns concerned, carry the result over to unequal levels.

    Parameters
    ----------
    selection : Selection, fit, Sample or table
        Only its data set the answers. Its chosen fit, if it has one, is compared with them.
    seasonal : bool
        For dated rows: let each margin's location, scale and tail follow the time of year.
    trend : bool or Series
        Let them change over the years, or with a series that is indexed by years or dates, such
        as global temperature. With either option `chi`, `eta`, `copula` and `tail_table` describe
        what remains, and the other answers are for the year or date in their `at`.
    bounds : mapping, optional
        Physical limits of some columns, as ``{"rain": (0, None), "humidity": (0, 100)}``. Only
        past these is a probability 0.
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
    An estimate is a DataFrame with columns estimate (the median), lower and upper. Its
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
        seasonal: bool = False,
        trend: bool | pd.Series = False,
        bounds: Mapping[Any, Any] | None = None,
        block: Block = "auto",
        n_resamples: int = 256,
        rng: Seed = 0,
        n_jobs: int = 1,
        progress: bool | None = False,
    ) -> None:
        fit = selection._fit if isinstance(selection, Fitted) else None
        self._record = record = prepare_sample(selection) if fit is None else fit.sample
        self._bounds = ranges = read_bounds(record, bounds)
        self._seasons, self._sample = None, record
        self._chosen = None if fit is None else fit.copula
        if any(not isinstance(each, bool | np.bool_) or each for each in (seasonal, trend)):
            self._seasons = seasons = Seasons(record, seasonal, trend, ranges)
            self._sample, self._chosen = seasons.steady, None
            ranges = {n: m.steady_range for n, m in zip(record.names, seasons.margins, strict=True)}
        self._block = Resampler(self._sample, block=block).block
        if block == "auto" and record.time is not None:
            self._block = max(self._block, clustering_block(self._sample))
        self._margins = Margins(self._sample, self._block, ranges)
        self._size = check_count(n_resamples, "n_resamples", minimum=MIN_DRAWS, maximum=MAX_DRAWS)
        self._seed = int(as_generator(rng).integers(2**62))
        check_workers(n_jobs, None)
        self._workers: dict[str, Any] = {"n_jobs": n_jobs, "progress": progress}

    def __repr__(self) -> str:
        changes = "" if self._seasons is None else f"; varying with {self._seasons.causes}"
        blocks = f", in blocks of {self._block}" if self._block > 1 else ""
        return (
            f"<RiskModel: {self._sample.nobs:.10g} observations of "
            f"{listed(self._sample.names)}{blocks}{changes}>"
        )

    @property
    def block(self) -> int:
        """The length of the blocks that allow for serial dependence, or 1 for independent rows."""
        return self._block

    @property
    def copula(self) -> AveragedCopula:
        """An average of Gaussian mixture copulas, each fitted by likelihood and calibrated.

        It is held to this model's joint tails from r = 0.99 to 0.9999, and is built on first use.

        Warns
        -----
        FitWarning
            If it cannot meet them all, as when a pair's χ is out by more than a factor 1.25.
        """
        for miss in self._calibrated.warnings():
            warn(miss, FitWarning)
        return self._calibrated.copula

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
        levels: Levels | None = None,
        *,
        below: Levels | None = None,
        given: Levels | None = None,
        given_below: Levels | None = None,
        how: str | int = "all",
        at: At | None = None,
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Return the probability that one observation passes the levels.

        Parameters
        ----------
        levels : mapping, Series or DataFrame
            A level in the data's units, or an array of them, for each column that must exceed it.
        below : mapping, Series or DataFrame, optional
            The same for columns that must be at or below a level. A column may be in both.
        given, given_below : mapping, Series or DataFrame, optional
            Levels that are known to be all exceeded, and all not exceeded.
        how : "all", "any" or int
            How many of `levels` and `below` must hold: a number m means at least m.
        at : int or date, optional
            With `seasonal` or `trend`: a year, whose days are averaged, or one date. The default
            is the record's last year.
        margins : mapping, optional
            SciPy distributions for some columns, taken as exact. The others are empirical with
            Pareto tails, and their uncertainty is in the interval.
        thresholds : mapping, optional
            Where some columns' upper tails start. By default many thresholds are averaged.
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
        FitWarning
            If a column's fitted tail makes its own most extreme value very unlikely.
        """
        alpha = check_fraction(alpha, "alpha")
        settings = how, margins, thresholds, min_shape
        question = Question(
            self._sample, levels, given, *settings, below=below, given_below=given_below
        )
        if self._seasons is not None or at is not None:
            return self._timeline.exceedance(question, at, alpha)
        parts = question.levels, question.given
        chances = Chances(
            self._margins, question.options, parts[0] | parts[1], self._size, self._seed
        )
        checked, rows = chances.check(*parts), chances.rows(*parts)
        answer = partial(_answer, self._dependence, question.m, alpha)
        with collect_warnings() as raised:
            # The first row fits the curves and mixtures, which the workers then receive.
            answers = [*map(answer, rows[:1]), *run_tasks(answer, rows[1:], **self._workers)]
        found = np.reshape([values for values, _, _ in answers], (-1, 4))
        raised += [warning for _, each, _ in answers for warning in each]
        raised += checked + chances.reach_warnings(checked, found[:, 3])
        notes = [note for _, _, each in answers for note in each]
        return as_table(
            found[:, :3], question.index, raised + self._dependence.drift_warnings, notes
        )

    def return_period(
        self,
        levels: Levels | None = None,
        *,
        below: Levels | None = None,
        per_year: float | None = None,
        gap: Duration | None = None,
        at: At | None = None,
        life: float | None = None,
        how: str | int = "all",
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Return the mean number of years between episodes in which the levels are passed.

        Parameters
        ----------
        levels, below, how, at, margins, thresholds, min_shape, alpha
            As in `exceedance`.
        per_year : float, optional
            Count every observation in the event instead, at this many a year. Undated rows need it.
        gap : str or timedelta, optional
            A new episode starts when more than this has passed since the event last held, as
            "48h". The default comes from the data, and is in ``attrs["gap"]``.
        life : float, optional
            The years in a design life that starts in the year of `at`. The default is 1.

        Returns
        -------
        DataFrame
            The period's estimate, lower and upper. For episodes these are followed by the chance
            of at least one in `life` years, with chance_lower and chance_upper; by length_days,
            the mean time for which the event holds in one; and by the number seen in the record.

        See Also
        --------
        episodes, gmcop.plots.plot_gaps, gmcop.plots.plot_return_periods

        Examples
        --------
        >>> import gmcop
        >>> risk = gmcop.RiskModel(gmcop.datasets.fort_collins(), seasonal=True)
        >>> storms = risk.return_period({"rain": 2.0}, gap="2D")
        >>> 2 < storms["estimate"].item() < 3, storms["seen"].item()
        (True, 21)
        """
        alpha, settings = check_fraction(alpha, "alpha"), (margins, thresholds, min_shape)
        question = Question(self._record, levels, None, how, *settings, below=below)
        timeline, sides = self._timeline, tuple(question.levels)
        count = timeline.count(sides, question.m, question.options, per_year, gap, at)
        if not count.is_plain or life is not None:
            return timeline.periods(question, count, life, alpha)
        options: dict[str, Any] = {"margins": margins, "thresholds": thresholds, "alpha": alpha}
        with collect_warnings() as raised:  # `exceedance` can share the rows among workers
            table = self.exceedance(levels, below=below, how=how, min_shape=min_shape, **options)
        rows, notes = np.column_stack([*question.levels.values()]), table.attrs["notes"]
        return timeline.delivered(as_periods(table, count.per_year), count, rows, raised, notes)

    def episodes(
        self,
        levels: Levels | None = None,
        *,
        below: Levels | None = None,
        how: str | int = "all",
        gap: Duration | None = None,
    ) -> pd.DataFrame:
        """List the record's own episodes of one event. The arguments are `return_period`'s.

        Returns
        -------
        DataFrame
            The times of each episode's first and last observation in the event, as start and end;
            its length, to the end of that last; how many observations were in the event; and each
            column's highest or lowest value among those.

        Examples
        --------
        >>> import gmcop
        >>> risk = gmcop.RiskModel(gmcop.datasets.fort_collins())
        >>> risk.episodes({"rain": 4.0})["highest rain"].tolist()
        [4.43, 4.63]
        """
        episodes, row = self._episodes(levels, below, how, gap)
        table = episodes.listing(row)
        table.attrs.update(gap=str(episodes.gap), years=episodes.record.years)
        return delivered(table, [], episodes.notes([len(table)]))

    def return_level(
        self,
        column: ColumnKey,
        period: ArrayLike,
        *,
        per_year: float | None = None,
        gap: Duration | None = None,
        at: At | None = None,
        tail: str = "upper",
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Return the level that one column passes once in `period` years, with a row a period.

        With ``tail="lower"`` it is the level that the column falls to. The other arguments are
        those of `return_period`.

        Examples
        --------
        >>> import gmcop
        >>> risk = gmcop.RiskModel(gmcop.datasets.leeds("winter"))
        >>> risk.return_level("NO2", 1, per_year=120)["estimate"].round(-1).item()
        80.0
        """
        alpha, periods = check_fraction(alpha, "alpha"), as_floats(period, "period").ravel()
        (side,) = sides_of(self._sample, resolve_columns(self._sample.names, [column]), tail)
        options = MarginOptions.read(self._sample, margins, thresholds, min_shape)
        count = self._timeline.count((side,), 1, options, per_year, gap, at)
        p, (name,) = count.probability(periods), names_of(self._sample, [side])
        rows, raised = return_levels(count.frequency, p, alpha, self._range(name))
        notes = self._margins.sign_notes(side, rows, options) if self._seasons is None else []
        table = pd.DataFrame(rows, pd.Index(periods, name="period"), ["estimate", "lower", "upper"])
        return self._timeline.delivered(table, count, rows[:, :1], raised, notes)

    def return_curve(
        self,
        period: float,
        *,
        columns: Columns = None,
        per_year: float | None = None,
        gap: Duration | None = None,
        at: At | None = None,
        how: str = "all",
        tail: Tail = "upper",
        n_points: int = 41,
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        alpha: float | None = 0.05,
    ) -> pd.DataFrame:
        """Return the pairs of levels that have one return period, with a pointwise band.

        Parameters
        ----------
        period : float
            In years. `return_period` gives it back at each point.
        columns : list of two names or positions
            Needed if there are more than two columns.
        per_year, gap, at, margins, thresholds, min_shape, alpha
            As in `return_period`.
        how : {"all", "any"}
            Whether both levels must be passed (the AND curve), or either (the OR curve).
        tail : {"upper", "lower"}, or a list or dict of these by column
            In a lower tail the column must be at or below its level.
        n_points : int

        Returns
        -------
        DataFrame
            The two columns under each of estimate, lower and upper. The index runs from 0, where
            only the first column's level matters, to 90. The band's edges are where `period`
            leaves the interval of `return_period`: lower is the mild edge, and upper the extreme.
            With ``alpha=None`` the slow band is left out, and the two columns stand alone.
        """
        alpha = None if alpha is None else check_fraction(alpha, "alpha")
        angles = np.linspace(
            0, 90, check_count(n_points, "n_points", minimum=2, maximum=_MOST_POINTS)
        )
        settings = (per_year, gap, at), (margins, thresholds, min_shape)
        contour, count = self._contour(period, columns, how, tail, *settings)
        points = contour.points(angles)
        raised, notes = contour.remarks(points)
        names, index = names_of(self._sample, contour.sides), pd.Index(angles, name="angle")
        if alpha is None:
            table = pd.DataFrame(points, index, names)
        else:
            labels = pd.MultiIndex.from_product([("estimate", "lower", "upper"), names])
            table = pd.DataFrame(np.hstack([points, *contour.band(points, alpha)]), index, labels)
        table.attrs.update(how=how, tails=contour.tails)
        return self._timeline.delivered(table, count, points, raised, notes)

    def design_event(
        self,
        period: float,
        *,
        columns: Columns = None,
        per_year: float | None = None,
        gap: Duration | None = None,
        at: At | None = None,
        how: str = "all",
        tail: Tail = "upper",
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Return the most likely point on a `return_curve`, with a row for each of its columns.

        The joint density is that of `copula` with the margins; in a table of over five columns, of
        the same construction on the pair alone. The limits are the curve's band at
        that point.

        References
        ----------
        Salvadori, G., De Michele, C. and Durante, F. (2011). Hydrology and Earth System Sciences
        15, 3293-3305.
        """
        alpha = check_fraction(alpha, "alpha")
        settings = (per_year, gap, at), (margins, thresholds, min_shape)
        contour, count = self._contour(period, columns, how, tail, *settings)
        names = names_of(self._sample, contour.sides)
        copula, misses = self._pair_copula(contour.sides)
        point = contour.likeliest(copula)
        raised, notes = contour.remarks(point)
        rows = np.vstack([point, np.sort(np.vstack(contour.band(point, alpha)), axis=0)]).T
        table = pd.DataFrame(rows, pd.Index(names, name="column"), ["estimate", "lower", "upper"])
        raised += misses
        return self._timeline.delivered(table, count, point, raised, notes)

    def design_sample(
        self,
        period: float,
        size: int = 20,
        *,
        columns: Columns = None,
        per_year: float | None = None,
        gap: Duration | None = None,
        at: At | None = None,
        how: str = "all",
        tail: Tail = "upper",
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
    ) -> pd.DataFrame:
        """Return `size` design events along a `return_curve`, with weights that sum to one.

        They span the stretch on which 99% of the observations that lie on the curve would fall.
        The last column, weight, is the share of those that fall nearest to each.
        """
        size = check_count(size, "size", maximum=_MOST_POINTS)
        settings = (per_year, gap, at), (margins, thresholds, min_shape)
        contour, count = self._contour(period, columns, how, tail, *settings)
        names = names_of(self._sample, contour.sides)
        copula, misses = self._pair_copula(contour.sides)
        points, weights = contour.sample(copula, size)
        raised, notes = contour.remarks(points)
        label = next(label for label in ("weight", "weight_", "weight__") if label not in names)
        table = pd.DataFrame(np.column_stack([points, weights]), columns=[*names, label])
        raised += misses
        return self._timeline.delivered(table, count, points, raised, notes)

    def rvs(
        self,
        size: int,
        *,
        given: Levels | None = None,
        given_below: Levels | None = None,
        fixed: Levels | None = None,
        at: At | None = None,
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Simulate independent observations in the data's units, from `copula` and the margins.

        Parameters
        ----------
        size : int
        given, given_below : mapping, optional
            Levels that every row exceeds, and does not exceed. Rare ones cost no more.
        fixed : mapping, optional
            Exact values of some columns.
        at, margins, thresholds, min_shape
            As in `exceedance`.
        rng : int or numpy.random.Generator, optional

        Notes
        -----
        A column without negative values is simulated without them, unless `bounds` allows them.
        """
        sample, size = self._sample, check_count(size, "size", minimum=0)
        size_limits.check_shape(size, sample.dim, what=f"a table of {size:,} rows")
        options = MarginOptions.read(sample, margins, thresholds, min_shape)
        known, values = by_side(sample, given=given, given_below=given_below, fixed=fixed, _=None)
        days = self._timeline.days(at, tuple(range(sample.dim)), options)
        source = self._margins.keeping_signs(known | values)  # steady columns have their bounds
        sides = {side: source.of(side, options) for side in range(-sample.dim, sample.dim)}
        draw = lambda: self._calibrated.copula, sides, known, values, size, as_generator(rng)
        if self._seasons is None or days is None:
            (rows, raised), notes = simulate(sample, *draw), []
        else:
            rows, raised = simulate_days(self._seasons, days, *draw)
            raised, notes = raised + days.warnings, [self._seasons.note(days)]
        return delivered(rows, raised + self._misses() + self._timeline.drift_warnings, notes)

    def tail_table(
        self,
        column: ColumnKey,
        *,
        tail: str = "upper",
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Return the Pareto tails that are averaged for a column, with a row for each threshold.

        The columns are n_exceedances, weight, and the shape with its lower and upper limits.
        """
        name, margin = self._fitted_margin(column, tail, thresholds=thresholds, min_shape=min_shape)
        table = margin.near.stability(check_fraction(alpha, "alpha"))
        table.index = pd.Index(margin.sign * table.pop("threshold"))
        table.attrs["column"] = name
        return delivered(table, margin.record_warnings())

    def to_json(self, path: str | os.PathLike[str]) -> None:
        """Save the data and the options for `gmcop.read_json`, with `copula` if it is built."""
        options: dict[str, Any] = {"bounds": self._bounds, "block": self._block}
        options["n_resamples"] = self._size
        options["seasonal"] = self._seasons is not None and self._seasons.seasonal
        options["trend"] = self._seasons is not None and self._seasons.trend
        saved = Saved(self._record, options, self._seed, vars(self).get("_calibrated"))
        write_document(path, RISK, saved.describe())

    @classmethod
    def _restore(cls, root: Node) -> Self:
        sample, options, seed, calibrated = Saved.restore(root)
        risk = cls(sample, **options)
        risk._seed = seed
        if calibrated is not None:
            risk._calibrated = calibrated
        return risk

    def _fitted_margin(
        self, column: ColumnKey, tail: str, **settings: Any
    ) -> tuple[str, AveragedMargin]:
        (side,) = sides_of(self._sample, resolve_columns(self._sample.names, [column]), tail)
        margin = self._margins.of(side, MarginOptions.read(self._sample, **settings))
        if not isinstance(margin, AveragedMargin):
            raise ValueError("the data were declared uniform, so no tail is fitted")
        margin.require_tail()
        return margin.name, margin

    def _contour(
        self,
        period: float,
        columns: Columns,
        how: str,
        tail: Tail,
        timing: tuple[float | None, Duration | None, At | None],
        settings: tuple[Any, ...],
    ) -> tuple[Contour, Count]:
        sample = self._sample
        if len(pair := resolve_columns(sample.names, columns)) != 2:
            raise ValueError(f"columns must name two of {listed(sample.names)}")
        first, second = sides_of(sample, pair, tail)
        m = 2 if check_choice(how, "how", ("all", "any")) == "all" else 1
        options = MarginOptions.read(sample, *settings)
        count = self._timeline.count((first, second), m, options, *timing)
        p = float(count.probability(check_number(period, "period")))
        if not count.is_plain:
            return TimedContour.of(count.frequency, p), count
        return Contour(self._dependence, count.frequency.chances, (first, second), m, p), count

    def _episodes(
        self, levels: Levels | None, below: Levels | None, how: str | int, gap: Duration | None
    ) -> tuple[Episodes, Floats]:
        """Return the episodes of one event, and its levels."""
        question = Question(self._record, levels, None, how, None, None, -1.0, below=below)
        rows = np.column_stack([*question.levels.values()])
        if len(rows) != 1:
            raise ValueError("levels must hold one level for each column, not an array of them")
        return self._timeline.episodes(tuple(question.levels), question.m, gap), rows[0]

    def _range(self, name: str) -> tuple[float, float]:
        """Return the least and greatest value that a column can take."""
        if self._seasons is None:
            return self._bounds.get(name, (-np.inf, np.inf))
        return self._seasons.margins[self._record.names.index(name)].range

    @cached_property
    def _timeline(self) -> Timeline:
        parts = self._margins, self._dependence, self._size, self._seed
        return Timeline(self._record, self._seasons, *parts, self._workers["progress"])

    def _misses(self) -> Raised:
        return [(FitWarning, note) for note in self._calibrated.warnings()]

    def _pair_copula(self, sides: tuple[int, int]) -> tuple[AveragedCopula, Raised]:
        """Return the copula of two sides' columns, with its warning on their corner."""
        whole, names = self._dependence, names_of(self._sample, sides)
        if self._sample.dim <= _MOST_FOR_ONE_COPULA:
            calibrated = self._calibrated
        else:
            if (key := tuple(names)) not in self._pair_copulas:
                alone = Dependence(whole.sample.select(names), whole.block, whole.seed)
                self._pair_copulas[key] = calibrate(alone)
            calibrated = self._pair_copulas[key]
            sides = (0 if sides[0] >= 0 else ~0), (1 if sides[1] >= 0 else ~1)
        raised: Raised = [(FitWarning, note) for note in calibrated.warnings(sides)]
        return calibrated.copula.marginal(names), raised

    @cached_property
    def _pair_copulas(self) -> dict[tuple[str, ...], Calibrated]:
        return {}

    @cached_property
    def _calibrated(self) -> Calibrated:
        return calibrate(self._dependence)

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
        event = Event(tuple(sorted(sides_of(self._sample, positions, tail))))
        logs = self._dependence.diagonal(event, -np.log1p(-levels), alpha)

        least = np.full(len(names), 1 - levels.max(initial=0.0))
        rarest = np.exp(logs[:, 0].min(initial=0.0))
        raised = self._dependence.warnings(event, least)
        raised += self._dependence.shock_warnings(event, rarest)
        raised += self._dependence.reach_warnings(event, levels) + self._timeline.drift_warnings
        notes = [joint_note(names, logs[:, 0], self._sample.nobs)]
        notes += self._dependence.notes(event, rarest)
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
    raised, notes = dependence.remarks(levels, m, given, joint[0])
    return np.append(limits(joint, condition, alpha), joint[0]), raised, notes
