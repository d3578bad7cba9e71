"""A copula joined to margins: risk in the data's own units."""

import copy
from collections.abc import Mapping, Sequence
from operator import attrgetter
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import as_floats, as_generator, check_count, check_number, check_positive
from gmcop._types import Floats, Seed
from gmcop._warn import warn
from gmcop.data.columns import ColumnKey, listed, resolve_columns
from gmcop.distributions import _extrapolation
from gmcop.distributions._events import Tails, log_exceeding
from gmcop.distributions._joint_inputs import Levels, as_levels, by_column, how_many, observations
from gmcop.distributions._return_curve import fan, solve_on_rays
from gmcop.distributions.base import Copula
from gmcop.distributions.box import Box
from gmcop.distributions.margins import EmpiricalMargin, SuppliedMargin
from gmcop.exceptions import ExtrapolationWarning


class JointDistribution:
    """A copula with a margin for each column.

    Levels are given by column name in the data's units, as in ``{"NO2": 80, "PM10": 100}``, and
    "exceeds" means strictly above. Arrays of levels broadcast against each other. A query that is
    far beyond the data raises an `ExtrapolationWarning` naming its columns.

    Parameters
    ----------
    copula : Copula
    margins : mapping by column, or list in the copula's order
        For each column an `EmpiricalMargin`, or a SciPy distribution with its parameters.
        `from_data` fits them.
    nobs : float, optional
        The number of observations behind the model, which decides what is far beyond the data.
        By default that of the shortest empirical margin, if there is one.
    warn : bool, default True
        Whether to raise `ExtrapolationWarning`.

    See Also
    --------
    RiskModel : The same questions, with intervals.

    Examples
    --------
    >>> import gmcop
    >>> from scipy.stats import norm
    >>> joint = gmcop.JointDistribution(gmcop.families.GaussianCopula(0.0), [norm(), norm()])
    >>> print(joint.exceedance({"x1": 0, "x2": 0}, how="any").round(6))
    0.75
    """

    def __init__(
        self,
        copula: Copula,
        margins: Mapping[Any, Any] | Sequence[Any],
        *,
        nobs: float | None = None,
        warn: bool = True,
    ) -> None:
        self._copula, self._warn = _check_copula(copula), warn
        given = by_column(margins, self.names, "margins")
        if absent := [name for name in self.names if name not in given]:
            raise ValueError(
                f"margins has none for {listed(absent)}; give one for each column, or fit the "
                "rest with JointDistribution.from_data"
            )
        self._margins = {name: given[name] for name in self.names}
        self._scales: list[Any] = [
            margin if isinstance(margin, EmpiricalMargin) else SuppliedMargin(margin, name)
            for name, margin in self._margins.items()
        ]
        if nobs is not None:
            check_positive(nobs, "nobs")
        counts = [margin.nobs for margin in self._scales if isinstance(margin, EmpiricalMargin)]
        self._nobs = min(counts, default=None) if nobs is None else nobs

    @classmethod
    def from_data(
        cls,
        copula: Copula,
        data: Any,
        *,
        margins: Mapping[Any, Any] | None = None,
        thresholds: Mapping[Any, float] | None = None,
        min_shape: float = -1.0,
        weights: Any = None,
        warn: bool = True,
    ) -> Self:
        """Join a copula to margins fitted to `data`.

        Parameters
        ----------
        copula : Copula
        data : DataFrame, array_like or Sample
            In its own units. Columns are matched by name, or by position if they have none.
        margins : mapping, optional
            Distributions for some columns. The others get an `EmpiricalMargin`.
        thresholds : mapping, optional
            Where the Pareto tails of some columns start, in their own units.
        min_shape : float, default -1
            As in `EmpiricalMargin`: 0 rules out finite end points.
        weights : array_like, Series or column name, optional
            How many observations each row stands for. A Sample brings its own.
        warn : bool, default True
        """
        names = _check_copula(copula).names
        values, counts = observations(data, names, weights)
        chosen = by_column(margins, names, "margins")
        starts = by_column(thresholds, names, "thresholds")
        if both := [name for name in starts if name in chosen]:
            raise ValueError(f"column {both[0]!r} has a threshold and a margin; give only one")
        for name, column in zip(names, values.T, strict=True):
            if name not in chosen:
                chosen[name] = EmpiricalMargin(
                    column,
                    threshold=starts.get(name),
                    min_shape=min_shape,
                    weights=counts,
                    name=name,
                )
        nobs = float((counts @ ~np.isnan(values)).min())
        return cls(copula, chosen, nobs=max(nobs, 1), warn=warn)

    def refit(
        self, data: Any, *, copula: Copula | None = None, weights: Any = None, warn: bool = False
    ) -> Self:
        """Return a copy whose empirical margins are fitted to resampled rows, for a bootstrap.

        Supplied distributions stay as they are, and so does the copula unless one is given.
        The copy does not warn by default, since the original does.
        """
        joint = copy.copy(self)
        joint._warn = warn
        if copula is not None:
            if _check_copula(copula).names != self.names:
                raise ValueError(f"copula must have the columns {listed(self.names)}")
            joint._copula = copula
        values, counts = observations(data, self.names, weights)
        joint._margins, joint._scales = dict(self._margins), list(self._scales)
        for j, (name, margin) in enumerate(self._margins.items()):
            if isinstance(margin, EmpiricalMargin):
                joint._margins[name] = joint._scales[j] = margin.refit(values[:, j], weights=counts)
        return joint

    @property
    def copula(self) -> Copula:
        """The dependence between the columns."""
        return self._copula

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self._copula.names

    @property
    def margins(self) -> Mapping[str, Any]:
        """Each column's distribution, by name."""
        return MappingProxyType(self._margins)

    def __repr__(self) -> str:
        return f"<JointDistribution of {listed(self.names)}>"

    def tail_table(self) -> pd.DataFrame:
        """Return the fitted Pareto tails, with a row for each empirical margin."""
        fields = ["nobs", "threshold", "n_exceedances", "shape", "scale", "maximum", "end_point"]
        rows = {
            name: attrgetter(*fields)(margin)
            for name, margin in self._margins.items()
            if isinstance(margin, EmpiricalMargin)
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=fields)

    def log_exceedance(
        self, levels: Levels, *, given: Levels | None = None, how: str | int = "all"
    ) -> Any:
        """Return the logarithm of `exceedance`, which stays finite where that underflows."""
        (event, known), shape = as_levels(self.names, levels=levels, given=given)
        m = how_many(how, len(event))
        q, condition = self._tail_probabilities(event), self._tail_probabilities(known)
        log_joint = log_exceeding(self._copula, q, m, condition)
        log_given = self._log_condition(known, condition) if known else 0.0
        self._check_reach([(event, q), (known, condition)], log_joint)
        return np.minimum(log_joint - log_given, 0).reshape(shape)[()]

    def exceedance(
        self, levels: Levels, *, given: Levels | None = None, how: str | int = "all"
    ) -> Any:
        """Return the probability that one observation exceeds the levels.

        Parameters
        ----------
        levels : mapping, Series or DataFrame
            A level, or an array of them, for each column concerned.
        given : mapping, Series or DataFrame, optional
            Levels that are known to be all exceeded. A column may be in both.
        how : "all", "any" or int, default "all"
            How many of `levels` must be exceeded: a number m means at least m.

        Returns
        -------
        float or ndarray
            In the broadcast shape of the levels.
        """
        return np.exp(self.log_exceedance(levels, given=given, how=how))

    def return_period(self, levels: Levels, *, per_year: float, how: str | int = "all") -> Any:
        """Return the mean number of years between observations that exceed the levels.

        `per_year` is the number of observations in a year. Each exceeding observation counts, so
        episodes that last for several of them are rarer than this.
        """
        log_rate = np.log(check_positive(per_year, "per_year")) + self.log_exceedance(
            levels, how=how
        )
        with np.errstate(over="ignore"):
            return np.exp(-log_rate)

    def return_level(self, column: ColumnKey, period: ArrayLike, *, per_year: float) -> Any:
        """Return the level that one column exceeds once in `period` years, on average."""
        (j,) = resolve_columns(self.names, [column])
        q = probability_of_period(period, per_year)
        x = np.asarray(self._scales[j].isf(q))
        self._check_reach([({j: x.ravel()}, {j: q.ravel()})], np.zeros(1))
        return x[()]

    def return_curve(
        self,
        period: float,
        *,
        per_year: float,
        columns: Sequence[ColumnKey] | None = None,
        n_points: int = 61,
        along: pd.DataFrame | None = None,
    ) -> pd.DataFrame:
        """Return the pairs of levels that are exceeded together once in `period` years.

        Parameters
        ----------
        period, per_year : float
            The return period in years, and the number of observations in a year.
        columns : list of two names or positions
            Needed if there are more than two columns.
        n_points : int, default 61
        along : DataFrame, optional
            An earlier curve, whose columns and rays are used again. The quantiles of such curves
            over resamples, taken cell by cell, are a pointwise band.

        Returns
        -------
        DataFrame
            The two columns' levels, on rays that fan out from the bottom of their ranges, indexed
            by the ray's angle in degrees.
        """
        pair = resolve_columns(self.names, columns if along is None else list(along.columns))
        if len(pair) != 2:
            raise ValueError(f"columns must name two of {listed(self.names)}")
        p = float(probability_of_period(check_number(period, "period"), per_year))
        limits = np.array([self._scales[j].isf(p) for j in pair])

        copula = self._copula._select(pair)

        def log_joint(points: Floats) -> Floats:
            q = [self._scales[j].sf(x) for j, x in zip(pair, points.T, strict=True)]
            return copula.log_exceedance(np.column_stack(q))

        if along is None:
            angles = np.linspace(0, 90, check_count(n_points, "n_points", minimum=2))
            origin = np.array([self._scales[j].isf(1 - min(1e-3, (1 - p) / 10)) for j in pair])
            directions, index = fan(limits - origin, angles), pd.Index(angles, name="angle")
            if log_joint(origin[None])[0] <= np.log(p):
                raise ValueError(
                    f"even the lowest levels of {listed(self.names[j] for j in pair)} are exceeded "
                    f"together less than once in {period:g} years; give a longer period"
                )
        else:
            origin = along.min().to_numpy()
            directions, index = along.to_numpy() - origin, along.index
        points = solve_on_rays(log_joint, float(np.log(p)), origin, directions, limits)
        names = [self.names[j] for j in pair]
        if self._warn and (note := _extrapolation.joint_note(names, np.log([p]), self._nobs)):
            warn(note, ExtrapolationWarning)
        return pd.DataFrame(points, index=index, columns=names)

    def rvs(self, size: int, *, given: Levels | None = None, rng: Seed = None) -> pd.DataFrame:
        """Simulate `size` independent observations, all of which exceed the levels `given`."""
        size = check_count(size, "size", minimum=0)
        (known,), shape = as_levels(self.names, given=given)
        if np.prod(shape) != 1:
            raise ValueError("given must hold one level for each column, not an array of them")
        condition = self._tail_probabilities(known)
        if known:
            self._check_reach([(known, condition)], self._log_condition(known, condition))
        generator = as_generator(rng)
        if known and size:
            ceiling = [[condition[j][0] if j in known else 1.0 for j in range(len(self.names))]]
            q = self._copula._draw_inside(Box.corner(np.array(ceiling), True), size, generator).q
        else:
            q = 1 - self._copula.rvs(size, rng=generator)
        return pd.DataFrame(
            {name: self._scales[j].isf(q[:, j]) for j, name in enumerate(self.names)}
        )

    def _tail_probabilities(self, levels: Tails) -> Tails:
        return {j: np.asarray(self._scales[j].sf(x), dtype=float) for j, x in levels.items()}

    def _log_condition(self, levels: Tails, q: Tails) -> Floats:
        log_p = log_exceeding(self._copula, q, len(q), {})
        if np.isneginf(log_p).any():
            notes = self._high_notes(levels, q) or ["its levels are never exceeded together"]
            raise ValueError(f"the condition in given has probability 0: {notes[0]}")
        return log_p

    def _high_notes(self, levels: Tails, q: Tails) -> list[str]:
        notes = (
            _extrapolation.high_level_note(self.names[j], self._scales[j], x, q[j], self._nobs)
            for j, x in levels.items()
        )
        return [note for note in notes if note]

    def _check_reach(self, parts: list[tuple[Any, Any]], log_joint: Floats) -> None:
        """Warn of each level outside the data or, if none is too high, of too rare an event."""
        if not self._warn:
            return
        notes: list[str | None] = [note for part in parts for note in self._high_notes(*part)]
        used = [(j, x) for levels, _ in parts for j, x in levels.items()]
        if not notes:
            names = list(dict.fromkeys(self.names[j] for j, _ in used))
            notes.append(_extrapolation.joint_note(names, log_joint, self._nobs))
        notes += [_extrapolation.low_level_note(self.names[j], self._scales[j], x) for j, x in used]
        for note in filter(None, notes):
            warn(note, ExtrapolationWarning)


def _check_copula(copula: object) -> Copula:
    if not isinstance(copula, Copula):
        raise TypeError(f"copula must be a copula, such as res.copula, not {type(copula).__name__}")
    return copula


def probability_of_period(period: ArrayLike, per_year: float) -> Floats:
    """Return the probability for one observation of an event with this return period."""
    count = as_floats(period, "period") * check_positive(per_year, "per_year")
    if not (np.isfinite(count) & (count > 1)).all():
        raise ValueError(
            f"period must be finite and longer than the {1 / per_year:.3g} years between "
            f"observations, not {period!s}"
        )
    return np.asarray(1 / count)
