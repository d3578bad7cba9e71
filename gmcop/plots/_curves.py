"""Curves of one diagnostic from models, data and the truth: computing them, and drawing them."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gmcop._types import Floats
from gmcop.data.columns import resolve_columns
from gmcop.distributions._inputs import Columns, Tail, upper_sides
from gmcop.plots._inputs import (
    column_names,
    is_table,
    model_of,
    positions_in,
    restrict,
    with_data,
)
from gmcop.plots._series import Series, style_series
from gmcop.plots._style import DASHES, GREY, OTHER_COLORS, add_grid
from gmcop.tails import band
from gmcop.tails.coefficients import coefficient
from gmcop.tails.sources import Estimator, is_choice

_TRUE_DASHES = (0, (3, 1.6))


class Curve(NamedTuple):
    """A table of estimates, perhaps with a band, and its look."""

    series: Series
    table: pd.DataFrame
    width: float
    zorder: float


class Sources:
    """Everything that one plot compares, with its copulas cut down to the same columns."""

    def __init__(
        self,
        models: Any,
        data: Any,
        empirical: Any,
        truth: Any,
        columns: Columns,
        tail: Tail,
        given: Any = None,
    ) -> None:
        if empirical is None:
            models, data = with_data(models, data)
        elif data is not None and data is not False:
            raise ValueError("give data or its ready-made curve, empirical, but not both")
        elif not is_table(empirical):
            raise TypeError("empirical must be a curve from tails.band; observations go in data=")
        else:
            data = None
        self._data, self._empirical = data, empirical
        self._selection = models if is_choice(models) else None
        self._models = style_series(_by_components(models) if is_choice(models) else models)
        self._truth = [] if truth is None else [Series("True", truth, "black", _TRUE_DASHES)]
        if not self._models + self._truth and data is None and empirical is None:
            raise ValueError("there is nothing to draw; give models, data, or both")
        copulas = [
            model_of(series.source, argument)
            for argument, group in (("models", self._models), ("truth", self._truth))
            for series in group
            if not is_table(series.source)
        ]
        self._tail: Any = tail
        self.names: tuple[str, ...] = ()
        self.given: list[int] = []
        if copulas or data is not None:
            self._all_names = column_names(copulas, data)
            chosen = resolve_columns(self._all_names, columns)
            known = [] if given is None else resolve_columns(self._all_names, given)
            self._chosen = chosen + [j for j in known if j not in chosen]
            self.names = tuple(self._all_names[j] for j in self._chosen)
            self.given = [self._chosen.index(j) for j in known]
            if len(self.names) < 2:
                raise ValueError(f"columns must name at least two of {list(self._all_names)}")
            self._tail = np.where(upper_sides(tail, self.names), "upper", "lower").tolist()

    @property
    def tail_note(self) -> str:
        """What an axis label must add about the tails."""
        named = isinstance(self._tail, Mapping)
        sides = {*self._tail.values(), "upper"} if named else set(np.atleast_1d(self._tail))
        return ", mixed tails" if len(sides) > 1 else (", lower tail" if sides == {"lower"} else "")

    def curves(
        self,
        diagnostic: Callable[..., Any],
        x: Floats,
        at: Any,
        block: Any,
        intervals: bool | None = False,
        **options: Any,
    ) -> list[Curve]:
        """Evaluate `diagnostic` at the points `at`, whose abscissae are `x`.

        With `intervals`, it is χ or η, and fits and selections give their own.
        """

        def table(source: Any, argument: str, banded: bool) -> pd.DataFrame:
            if is_table(source):
                return _as_curve(source, argument)
            copula = model_of(source, argument)
            if banded and source is not copula and isinstance(source, Estimator):
                columns = positions_in(copula, self._all_names, self._chosen)
                found = coefficient(source, diagnostic)(at, columns=columns, tail=self._tail)
                return _as_curve(found, argument)
            copula = restrict(copula, self._all_names, self._chosen)
            return pd.DataFrame({"estimate": diagnostic(copula, at, tail=self._tail, **options)}, x)

        curves, observed = [], self._empirical
        if self._data is not None:
            copula = restrict(self._data, self._all_names, self._chosen)
            observed = band(diagnostic, copula, at, block=block, tail=self._tail, **options)
            observed = observed.set_axis(x)
        if observed is not None:
            level = observed.attrs.get("level") if "lower" in observed else None
            label = "Empirical" + (f", {100 * level:g}% band" if level else "")
            curves.append(
                Curve(Series(label, None, GREY, "-"), _as_curve(observed, "empirical"), 1, 2)
            )
        alone = len(self._models) == 1 and self._selection is None
        banded = alone if intervals is None else intervals
        curves += [Curve(s, table(s.source, "models", banded), 1.5, 3) for s in self._models]
        if intervals is not False and isinstance(self._selection, Estimator):
            series = Series("Recommended", None, OTHER_COLORS[0], DASHES[3])
            curves.append(Curve(series, table(self._selection, "models", True), 1.8, 3.5))
        return curves + [Curve(s, table(s.source, "truth", False), 1.2, 4) for s in self._truth]


def _by_components(selection: Any) -> dict[str, Any]:
    """Return one fit for each k: the chosen one, and otherwise that with the least BIC."""
    ranked = sorted((fit for fit in selection.fits if fit is not None), key=lambda fit: -fit.bic)
    by_k = {fit.copula.n_components: fit for fit in [*ranked, selection.best]}
    chosen = selection.best.copula.n_components
    return {f"k = {k}" + (" (chosen)" if k == chosen else ""): by_k[k] for k in sorted(by_k)}


def _as_curve(curve: pd.Series | pd.DataFrame, argument: str) -> pd.DataFrame:
    table = curve.to_frame("estimate") if isinstance(curve, pd.Series) else curve
    edges = [edge for edge in ("lower", "upper") if edge in table]
    if "estimate" not in table or len(edges) == 1:
        raise ValueError(
            f"a table in {argument} needs a column estimate, and both or neither of lower and "
            f"upper; it has {list(table.columns)}. Observations go in data="
        )
    if isinstance(table.index, pd.MultiIndex):  # whole rays, which are drawn by number
        table = table.set_axis(np.arange(1, len(table) + 1))
    return table[["estimate", *edges]].astype(float).sort_index()


def value_range(curves: list[Curve]) -> tuple[float, float]:
    """Return the least and greatest finite values of the curves and their bands."""
    values = np.concatenate([curve.table.to_numpy().ravel() for curve in curves])
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)


def draw_curves(ax: Axes, curves: list[Curve], low: float, high: float) -> list[tuple[Any, str]]:
    """Draw the curves between the heights `low` and `high`, and return their legend entries."""
    ax.set_ylim(low, high)
    add_grid(ax)
    entries: list[tuple[Any, str]] = []
    for series, table, width, zorder in curves:
        x, y = table.index.to_numpy(float), table["estimate"].to_numpy()
        defined = np.isfinite(y)
        alone = defined & ~np.append(defined[1:], False) & ~np.append(False, defined[:-1])
        style: dict[str, Any] = {"color": series.color, "zorder": zorder}
        handles: list[Any] = ax.plot(
            x, np.where(defined, y, np.nan), ls=series.dashes, lw=width, label=series.label, **style
        )
        # A value between two gaps has no line to show it.
        if alone.any():
            ax.plot(x[alone], y[alone], "o", ms=2.5, **style)
        if "lower" in table:
            # An unbounded band runs off the axes; fill_between would leave a gap instead.
            edges = np.clip(table[["lower", "upper"]].to_numpy(), 2 * low - high, 2 * high - low).T
            shade: dict[str, Any] = {
                "color": series.color,
                "alpha": 0.2 if series.color == GREY else 0.15,
            }
            handles.insert(
                0, ax.fill_between(x, edges[0], edges[1], where=defined, lw=0, zorder=1, **shade)
            )
            if alone.any():
                ax.vlines(x[alone], *edges[:, alone], lw=2.5, zorder=1, **shade)
        label = series.label if defined.any() else series.label.split(",")[0] + ": undefined here"
        entries.append((tuple(handles), label))
    return entries
