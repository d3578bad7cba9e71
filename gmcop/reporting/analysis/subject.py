"""One table with its model, and the levels and columns on which every section dwells."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from gmcop import tails
from gmcop._types import Floats
from gmcop.data._checks import gap_note
from gmcop.data.drift import drift_note
from gmcop.data.ranks import Runs, find_runs
from gmcop.data.resampling import Resampler
from gmcop.data.sample import Sample, prepare_sample
from gmcop.data.ties import comparable
from gmcop.distributions.empirical import EmpiricalCopula
from gmcop.exceptions import DataError, FitError
from gmcop.inference.fit import Fitted
from gmcop.model.model import GaussianMixtureCopulaModel
from gmcop.model.selection import Selection, select
from gmcop.plots._names import fit_names
from gmcop.reporting.analysis.counting import Counting, check_timing
from gmcop.reporting.analysis.events import default_events
from gmcop.reporting.analysis.options import Options, by_position
from gmcop.reporting.analysis.wording import plain_number, quoted, sentence
from gmcop.reporting.markup import listed
from gmcop.reporting.numbers import fixed
from gmcop.risk.model import RiskModel

Pair = tuple[int, int]

# With fewer observations beyond a level, what is said of it rests on a model more than on data.
ENOUGH = 10
MOST_JOINT_COLUMNS = 20
# Past this many columns a report dwells on groups, and lists only the strongest pairs.
WIDE = 12
_MOST_PAIRS_IF_WIDE = 15
# Each level, and the observations that must lie beyond it for the findings to be stated there.
_LEVELS = {0.8: 0, 0.9: 15, 0.95: 20, 0.99: 100}
_HEAVY_TIE = 0.05
_LONGEST_NAMES = 70


class Subject:
    """The data, model and estimators that a report describes.

    Parameters
    ----------
    source : table, fit or Selection
        For a table, a model is chosen.
    options : Options
    attrs : mapping
        What `read_table` noted of the file.

    Attributes
    ----------
    fit
        The chosen or given fit. Its errors allow for serial dependence if `block` is over 1.
    selection : Selection or None
    names, said : tuple of str
        The columns' names, and the same as they stand in a sentence.
    estimator
        Gives the recommended chi and eta.
    risk
        Gives every answer in the data's units. It is `estimator`, unless it has seasons or a trend.
    level : float
        Where the findings are stated. Groups set it to a level that suits them all.
    """

    def __init__(self, source: Any, options: Options, attrs: Mapping[str, Any]) -> None:
        self.options, self.attrs = options, attrs
        if isinstance(source, Fitted):
            self.sample: Sample = source._fit.sample
            _repeat_warnings(self.sample)
        else:
            self.sample = prepare_sample(source, **options.ranking, rng=options.seed)
        self.names, self.nobs = self.sample.names, self.sample.nobs
        self.said = tuple(map(quoted, self.names))
        self.limits = by_position(options.limits, self.names)
        self.block = Resampler(self.sample, block=options.block).block
        # Made before the search, so that options which the data cannot take are refused at once.
        settings: dict[str, Any] = {**options.varying, "block": options.block, "rng": options.seed}
        varying = RiskModel(self.sample, **settings) if options.varying else None
        check_timing(self.sample, options)
        if not isinstance(source, Fitted):
            source = select(
                self.sample, **options.choosing, rng=options.seed, progress=options.progress
            )
        self.selection = source if isinstance(source, Selection) else None
        self.given_fit = self.fit = source if self.selection is None else self.selection.best
        if self.block > 1:
            self.fit = self.fit.with_cov_type("hac")
        self.copula = self.fit.copula
        self.estimator = RiskModel(source, block=options.block, rng=options.seed)
        self.risk = varying or self.estimator
        self.counting = Counting(self.risk, self.sample, options)
        self._estimates: dict[tuple[str, float, Pair], pd.DataFrame] = {}
        self._tails: dict[int, pd.DataFrame] = {}
        self.empirical = EmpiricalCopula(self.sample)
        weights = self.sample.weights if self.sample.weighted else None
        self.runs: list[Runs] = [find_runs(column, weights) for column in self.sample.values.T]
        self.level = self._choose_level()

    @property
    def far_level(self) -> float:
        """The first of 0.99, 0.999, ... that at most two observations are expected to pass."""
        return 1 - 10.0 ** -int(np.clip(np.ceil(np.log10(self.nobs / 2)), 2, 6))

    @property
    def noun(self) -> str:
        """What the data are counted in."""
        return "observation" if self.sample.weighted else "row"

    @property
    def contents(self) -> str:
        """The columns' names if they take little room, and otherwise their number."""
        names = listed(self.said)
        return names if len(names) <= _LONGEST_NAMES else f"{len(self.names)} variables"

    @cached_property
    def drift(self) -> str:
        """A caution if the level shifts for longer than a block, and no option allows for it."""
        return "" if self.options.varying else drift_note(self.sample, self.block)

    @property
    def gaps(self) -> str:
        """A caution if a column tends to be missing when another is high or low, or nothing."""
        note = gap_note(self.names, self.sample.u)
        return sentence(note) if note else ""

    @cached_property
    def gaussian(self) -> Any:
        """The fit of a single Gaussian copula as a yardstick, or None if rows are too few."""
        for fit in self.selection.fits if self.selection else [self.given_fit]:
            if fit.model.n_components == 1 and fit.model.structure.label == "full":
                return fit
        try:
            return GaussianMixtureCopulaModel(self.sample, 1).fit(rng=self.options.seed)
        except (DataError, FitError):
            return None

    @cached_property
    def all_pairs(self) -> list[Pair]:
        """Every pair of columns, in the table's order."""
        return list(combinations(range(len(self.names)), 2))

    @property
    def most_pairs(self) -> int:
        """How many pairs the tables list."""
        return _MOST_PAIRS_IF_WIDE if len(self.names) > WIDE else len(self.all_pairs)

    @cached_property
    def fitted_chi(self) -> Floats:
        """The chosen fit's χ at `level`, (d, d)."""
        return tails.chi_matrix(self.copula, self.level).to_numpy()

    @cached_property
    def spearman(self) -> Floats:
        """The data's rank correlations, (d, d)."""
        return tails.spearman_rho(self.empirical).to_numpy()

    @cached_property
    def pair_chi(self) -> pd.DataFrame:
        """The recommended χ at `level` by pair, strongest first; of very many, the strongest."""
        pairs = sorted(self.all_pairs, key=lambda pair: -self.fitted_chi[pair])
        table = self.estimates("chi", self.level, pairs[: self.most_pairs])
        # A pair that ties blur comes after those that can be trusted.
        table = table.sort_values("estimate", ascending=False, kind="stable")
        return table.iloc[
            np.argsort([self.is_blurred(pair) for pair in table.index], kind="stable")
        ]

    @property
    def pairs(self) -> list[Pair]:
        """The pairs that `pair_chi` holds, in its order."""
        return list(self.pair_chi.index)

    @cached_property
    def core(self) -> tuple[int, ...]:
        """The strongest pair and, if some are often high with both, the strongest third column."""
        pair, chi = self.pairs[0], self.pair_chi
        linked = {frozenset(each) for each in chi.index[chi["lower"] > 1 - self.level]}
        others = [j for j in range(len(self.names)) if {frozenset((i, j)) for i in pair} <= linked]
        if not others:
            return pair
        third = max(others, key=lambda j: self.fitted_chi[j, list(pair)].min())
        return tuple(sorted((*pair, third)))

    @property
    def joint_sets(self) -> list[tuple[int, ...]]:
        """The sets of three or more columns whose joint tail is shown: the core, and all."""
        every = tuple(range(len(self.names)))
        sets = [self.core, every] if len(every) <= MOST_JOINT_COLUMNS else [self.core]
        return [columns for columns in dict.fromkeys(sets) if len(columns) > 2]

    @cached_property
    def tailed_pairs(self) -> list[Pair]:
        """The pairs in which both columns have a fitted tail, strongest first."""
        usable = [pair for pair in self.pairs if not any(map(self.refusal, pair))]
        return usable or self.pairs[:1]

    @cached_property
    def events(self) -> list[dict[int, float]]:
        """The user's events or else some at round levels, of which the first is the headline."""
        return self.limits or default_events(self)

    @cached_property
    def lead(self) -> Pair:
        """The two columns whose curves open the report: the first event's, if it has two."""
        columns = list(self.events[0])
        if len(columns) == 1:
            others = [j for j in range(len(self.names)) if j != columns[0]]
            usable = [j for j in others if not self.refusal(j)] or others
            return columns[0], max(usable, key=lambda j: self.fitted_chi[columns[0], j])
        return max(combinations(columns, 2), key=lambda pair: self.fitted_chi[pair])

    def featured(self, most: int) -> list[int]:
        """Return the columns that deserve a figure: the events', then the strongest pairs'."""
        ranked = [*self.lead, *(j for each in (*self.events, *self.pairs) for j in each)]
        return list(dict.fromkeys(ranked))[:most]

    def tail(self, column: int) -> pd.DataFrame:
        """Return the Pareto tails that are averaged for a column."""
        if column not in self._tails:
            self._tails[column] = self.risk.tail_table(column, min_shape=self.options.min_shape)
        return self._tails[column]

    def require_tails(self, columns: Iterable[int]) -> None:
        """Refuse columns that can have no fitted tail."""
        if why := next(filter(None, map(self.refusal, columns)), ""):
            raise DataError(why)

    def refusal(self, column: int) -> str:
        """Say why a column can have no fitted tail, or nothing."""
        try:
            if not self.sample.uniform:
                self.tail(column)
        except DataError as error:
            return str(error).partition(";")[0]
        return ""

    @cached_property
    def clustered(self) -> list[int]:
        """The columns in an order that puts together those that are high together."""
        distances = squareform(1 - self.fitted_chi, checks=False)
        tree = hierarchy.linkage(distances, "average", optimal_ordering=True)
        return list(map(int, hierarchy.leaves_list(tree)))

    def estimates(self, name: str, r: float, pairs: Sequence[Pair]) -> pd.DataFrame:
        """Return the recommended "chi" or "eta" at one level, with a row for each pair."""
        for pair in pairs:
            if (name, r, pair) not in self._estimates:
                self._estimates[name, r, pair] = getattr(self.estimator, name)(r, columns=pair)
        rows = [self._estimates[name, r, pair] for pair in pairs]
        return pd.concat(rows).set_axis(pd.MultiIndex.from_tuples(pairs))

    def band(
        self, diagnostic: Any, columns: Sequence[int], *args: Any, **more: Any
    ) -> pd.DataFrame:
        """Return an empirical diagnostic of some columns, with its bootstrap band."""
        # A long table's bands are narrow, and fewer resamples place them well enough.
        size = int(np.clip(2_000_000 // len(self.sample), 100, 500))
        resampling = {"n_resamples": size, "block": self.block, "rng": self.options.seed}
        return tails.band(diagnostic, self.empirical.marginal(columns), *args, **resampling, **more)

    def observed(self, limits: Mapping[int, float], *, ranks: bool = False) -> tuple[float, float]:
        """Count the observations above all the limits, and those that have all these columns."""
        values = (self.sample.u if ranks else self.sample.values)[:, list(limits)]
        above = (values > np.array(list(limits.values()))).all(axis=1)
        weights = self.sample.weights
        return float(weights @ above), float(weights @ ~np.isnan(values).any(axis=1))

    @cached_property
    def counted(self) -> list[tuple[Floats, Runs]]:
        """Each column's values and runs, in a form that can be cut anywhere despite bounds."""
        values = comparable(self.sample.values, self.sample.marks)
        if values is self.sample.values:
            return list(zip(values.T, self.runs, strict=True))
        return [(column, find_runs(column, self.sample.weights)) for column in values.T]

    def heavy_ties(self, column: int) -> Floats:
        """Return the levels (m, 2) between which one value fills a large part of a column."""
        runs = self.runs[column]
        heavy = np.flatnonzero(runs.sizes >= max(_HEAVY_TIE * runs.mass[-1], ENOUGH))
        return np.column_stack([runs.mass[heavy], runs.mass[heavy + 1]]) / runs.mass[-1]

    def tied_at(self, level: float, columns: Sequence[int] | None = None) -> list[int]:
        """Return the columns in which a heavy tie straddles the level and blurs it."""
        slack = 0.2 * min(level, 1 - level)
        return [
            j
            for j in columns or range(len(self.names))
            if any(low + slack < level < high - slack for low, high in self.heavy_ties(j))
        ]

    def is_blurred(self, columns: Sequence[int], level: float | None = None) -> bool:
        """Tell whether a heavy tie straddles a level, by default the findings', in any column."""
        return bool(self.tied_at(level or self.level, columns))

    def label(self, columns: Sequence[int]) -> str:
        """Name some columns in a sentence."""
        if len(columns) == len(self.names) > 3:
            return f"all {len(columns)} variables"
        return listed(self.said[j] for j in columns)

    def title(self, columns: Sequence[int]) -> str:
        """Name some columns in a heading or a cell."""
        label = self.label(columns)
        return label.capitalize() if len(columns) == len(self.names) > 3 else label

    def unit(self, column: int) -> str:
        """Return a column's unit, or nothing."""
        return str(self.attrs.get("units", {}).get(self.names[column], ""))

    def axis_label(self, column: int) -> str:
        """Name a column with its unit, for a figure."""
        name, unit = fit_names([self.names[column]], 40)[0], self.unit(column)
        return f"{name} ({unit})" if unit else name

    def amount(self, column: int, value: float) -> str:
        """Write an estimated level of a column to the digits that its spread deserves."""
        return fixed(self.round_level(column, value), max(self._decimals(column), 0))

    def reach(self, column: int, row: Any) -> str:
        """Write an estimated level with its interval."""
        ends = (self.amount(column, end) for end in (row.estimate, row.lower, row.upper))
        return "{} ({} to {})".format(*ends)

    def round_level(self, column: int, value: float) -> float:
        """Round an estimated level likewise."""
        return round(float(value), self._decimals(column))

    def _decimals(self, column: int) -> int:
        values = self.sample.values[self.runs[column].order, column]
        spread = values[-1] - values[len(values) // 2] or values[-1] - values[0]
        return 1 - int(np.floor(np.log10(spread / 4)))

    def condition(self, column: int, sign: str, value: float) -> str:
        """Write a bound on one column, as "NO2 > 80 ppb"."""
        amount = f"{plain_number(value)}\u00a0{self.unit(column)}".rstrip()
        return f"{self.said[column]} {sign}\u00a0{amount}"

    def _choose_level(self) -> float:
        """Return the highest level with data to spare, or a higher one that clears heavy ties."""
        fewest = min(runs.mass[-1] for runs in self.runs)
        usual = max(r for r, needed in _LEVELS.items() if round(fewest * (1 - r), 6) >= needed)
        higher = [r for r in _LEVELS if r > usual and fewest * (1 - r) >= ENOUGH]
        return min([usual, *higher], key=lambda r: len(self.tied_at(r)))


def _repeat_warnings(sample: Sample) -> None:
    """Raise again what ranking had to say of the data, which was before this report began."""
    weights = sample.weights if sample.weighted else None
    frame = sample.to_frame(bounds=True)
    prepare_sample(frame, ties=sample.ties, uniform=sample.uniform, weights=weights)
