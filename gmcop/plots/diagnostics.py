"""The tail diagnostics of models, against those of the data and the truth."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from gmcop import tails
from gmcop._arguments import as_floats, check_levels
from gmcop._types import Floats
from gmcop.distributions._inputs import Columns, Tail
from gmcop.plots._curves import Curve, Sources, draw_curves, value_range
from gmcop.plots._names import fit_names
from gmcop.plots._style import GREY, Target, get_axes
from gmcop.plots._text import add_legend, set_labels

_LEVELS = np.append(np.arange(2, 100, 2) / 100, [0.99, 0.995])
_ZOOM_FROM = 0.9
_ZOOM_LEVELS = 1 - np.logspace(-1, -4, 37)
_SHARES = np.arange(1, 40) / 40


def plot_chi(
    models: Any = None,
    *,
    data: Any = None,
    empirical: Any = None,
    truth: Any = None,
    r: ArrayLike | None = None,
    zoom: bool = False,
    intervals: bool | None = None,
    columns: Columns = None,
    tail: Tail = "upper",
    block: int | str | None = None,
    legend: bool = True,
    ax: Target = None,
) -> Axes:
    """Draw χ(r) of one or more models against the empirical curve and its band.

    A *curve* is a DataFrame indexed by its abscissa, with a column estimate and perhaps lower and
    upper; or a Series. Undefined values are left as gaps.

    Parameters
    ----------
    models : copula, fit or curve, a list of these, a mapping from labels to these, or a selection
        The colour follows the number of components: the copula's own, or a label such as 2 or
        "k = 2, exchangeable". A selection gives one fit for each k, and its recommended estimate.
    data : DataFrame, array_like, Sample, EmpiricalCopula or False, optional
        Observations, whose curve is drawn with a 95% bootstrap band. By default they are those of
        the first fit, and False leaves them out.
    empirical : curve, optional
        A ready-made curve from `gmcop.tails.band`, instead of `data`.
    truth : copula or curve, optional
    r : array_like, optional
        The levels at which copulas and data are evaluated.
    zoom : bool, default False
        Put 1 − r on a logarithmic scale, and show r from 0.9 or from the least of `r`.
    intervals : bool, optional
        Whether to shade each fit's own interval. By default only a lone fit or a recommended
        estimate has one. False draws the fitted copulas alone, which is quickest.
    columns, tail
        As in `gmcop.tails.chi`.
    block : int or "auto", optional
        For `data` in time order, the length of the bootstrap's blocks.
    legend : bool, default True
    ax : Axes or Figure, optional

    Returns
    -------
    Axes
    """
    sources = Sources(models, data, empirical, truth, columns, tail)
    return _plot_by_level(tails.chi, "χ(r)", sources, r, zoom, intervals, block, legend, ax)


def plot_eta(
    models: Any = None,
    *,
    data: Any = None,
    empirical: Any = None,
    truth: Any = None,
    r: ArrayLike | None = None,
    zoom: bool = False,
    intervals: bool | None = None,
    columns: Columns = None,
    tail: Tail = "upper",
    block: int | str | None = None,
    legend: bool = True,
    ax: Target = None,
) -> Axes:
    """Draw η(r), with the arguments of `plot_chi`."""
    sources = Sources(models, data, empirical, truth, columns, tail)
    return _plot_by_level(tails.eta, "η(r)", sources, r, zoom, intervals, block, legend, ax)


def plot_ray_dependence(
    models: Any = None,
    *,
    r: float = 0.95,
    data: Any = None,
    empirical: Any = None,
    truth: Any = None,
    w: ArrayLike | None = None,
    columns: Columns = None,
    tail: Tail = "upper",
    block: int | str | None = None,
    legend: bool = True,
    ax: Target = None,
) -> Axes:
    """Draw λ(w, r) by ray, above its least possible value, max(w).

    Parameters
    ----------
    r : float, default 0.95
        The level of the most extreme column.
    w : array_like of shape (m,) or (m, d), optional
        The first column's shares, with the other columns dividing the rest equally; or whole
        rays, which are drawn by number.
    models, data, empirical, truth, columns, tail, block, legend, ax
        As in `plot_chi`.
    """
    sources = Sources(models, data, empirical, truth, columns, tail)
    x, rays = _rays(w, len(sources.names) or 2)
    curves = sources.curves(tails.ray_dependence, x, rays, block, r=r)
    # Ready-made curves do not say how many columns they have, which the bound depends on.
    floor = rays.max(axis=1) if sources.names else np.array([])
    low, high = value_range(curves)
    ax = get_axes(ax)
    entries = draw_curves(ax, curves, floor.min(initial=low) - 0.03, max(high, 1) + 0.03)
    if len(floor):
        bound = ax.plot(x, floor, ":", color=GREY, lw=0.9, label="Complete dependence")[0]
        entries.append((bound, "Complete dependence"))
    _ray_axis(ax, curves, sources.names)
    return _finish(ax, entries, f"λ(w, {r:g})", sources, legend)


def plot_ray_probability(
    models: Any = None,
    *,
    threshold: float = 2.3,
    region: str = "max",
    data: Any = None,
    empirical: Any = None,
    truth: Any = None,
    w: ArrayLike | None = None,
    columns: Columns = None,
    tail: Tail = "upper",
    block: int | str | None = None,
    legend: bool = True,
    ax: Target = None,
) -> Axes:
    """Draw P(A_w | max X > threshold) by ray, on exponential margins.

    Parameters
    ----------
    threshold, region
        As in `gmcop.tails.ray_probability`. The default is a margin's 0.9 quantile.
    models, data, empirical, truth, w, columns, tail, block, legend, ax
        As in `plot_ray_dependence`.
    """
    sources = Sources(models, data, empirical, truth, columns, tail)
    x, rays = _rays(w, len(sources.names) or 2)
    options: dict[str, Any] = {"threshold": threshold, "region": region}
    curves = sources.curves(tails.ray_probability, x, rays, block, **options)
    ax = get_axes(ax)
    entries = draw_curves(ax, curves, 0, _top(curves))
    _ray_axis(ax, curves, sources.names)
    return _finish(ax, entries, f"P(A(w) | max X > {threshold:.3g})", sources, legend)


def plot_conditional(
    models: Any = None,
    *,
    given: Any,
    u: float = 0.9,
    data: Any = None,
    empirical: Any = None,
    truth: Any = None,
    v: ArrayLike | None = None,
    columns: Columns = None,
    tail: Tail = "upper",
    block: int | str | None = None,
    legend: bool = True,
    ax: Target = None,
) -> Axes:
    """Draw P(the other columns all exceed v | `given` exceeds u) against v.

    Parameters
    ----------
    given, u, v
        As in `gmcop.tails.conditional_probability`.
    models, data, empirical, truth, columns, tail, block, legend, ax
        As in `plot_chi`.
    """
    if given is None:
        raise ValueError("given must name the column that is known to be extreme")
    sources = Sources(models, data, empirical, truth, columns, tail, given)
    levels = _LEVELS if v is None else _sorted_levels(v, "v")
    options: dict[str, Any] = {"u": u, "given": sources.given}
    curves = sources.curves(tails.conditional_probability, levels, levels, block, **options)
    known = [sources.names[j] for j in sources.given] or list(np.atleast_1d(given))
    others = [name for name in sources.names if name not in known]
    ax = get_axes(ax)
    entries = draw_curves(ax, curves, 0, _top(curves))
    ax.set_xlim(0, 1)
    set_labels(ax, "Level v")
    label = f"P({_in_brief(others, 'all others')} > v | {_in_brief(known, 'all given')} > {u:g})"
    label = label.replace(" | ", "\n| ") if len(label) > 40 else label
    return _finish(ax, entries, label, sources, legend)


def _in_brief(names: list[str], otherwise: str) -> str:
    text = ", ".join(fit_names(names, 28))
    return text if 0 < len(text) <= 28 else otherwise


def _plot_by_level(
    diagnostic: Callable[..., Any],
    label: str,
    sources: Sources,
    r: ArrayLike | None,
    zoom: bool,
    intervals: bool | None,
    block: Any,
    legend: bool,
    target: Target,
) -> Axes:
    levels = (_ZOOM_LEVELS if zoom else _LEVELS) if r is None else _sorted_levels(r, "r")
    curves = sources.curves(diagnostic, levels, levels, block, intervals)
    every = check_levels(np.concatenate([c.table.index for c in curves]), "a curve's index, r,")
    start = _ZOOM_FROM if r is None else levels[0]
    if zoom:
        if every.max() <= start:
            raise ValueError(f"zoom needs levels above r = {start:g}, and there are none")
        curves = [c._replace(table=c.table[c.table.index >= start - 1e-12]) for c in curves]
    ax = get_axes(target)
    entries = draw_curves(ax, curves, 0, _top(curves) if zoom else max(1, _top(curves) / 1.05))
    if zoom:
        _zoom_axis(ax, start, every.max())
    else:
        ax.set_xlim((0, 1) if every.min() < 0.2 else (every.min(), 1))
    set_labels(ax, "Level r" + (" (1 − r on a log scale)" if zoom else ""))
    return _finish(ax, entries, label, sources, legend)


def _sorted_levels(levels: ArrayLike, name: str) -> Floats:
    values = np.unique(check_levels(levels, name))
    if not len(values):
        raise ValueError(f"{name} is empty; give at least one level")
    return values


def _top(curves: list[Curve]) -> float:
    return 1.05 * value_range(curves)[1] or 1.0


def _nines(r: Any) -> Any:
    return -np.log10(np.maximum(1 - np.asarray(r, dtype=float), 1e-17))


def _from_nines(nines: Any) -> Any:
    return 1 - 10.0 ** -np.asarray(nines)


def _zoom_axis(ax: Axes, start: float, stop: float) -> None:
    ax.set_xscale("function", functions=(_nines, _from_nines))
    first, last = _nines(start), _nines(stop)
    ticks = np.arange(1.0, 17)
    if first < 0.4 and last - first >= 1.99:
        ticks = np.append(_nines(0.5), ticks)
    elif last - first < 1.99:
        ticks = np.sort(np.concatenate([ticks, ticks - np.log10(5), ticks - np.log10(2)]))
    ticks = ticks[(ticks > first - 1e-3) & (ticks < last + 1e-3)]
    ticks = ticks[:: -(-len(ticks) // 6)] if len(ticks) > 1 else np.array([first, last])
    labels = [
        f"{_from_nines(t):.6g}" if t < 5.1 else f"1 − {10**-t:.0e}".replace("e-0", "e-")
        for t in ticks
    ]
    ax.set_xticks(_from_nines(ticks), labels)
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlim(start, stop)


def _rays(w: ArrayLike | None, dim: int) -> tuple[Floats, Floats]:
    """Return the abscissae (m,) and their rays (m, d)."""
    given = np.atleast_1d(as_floats(_SHARES if w is None else w, "w"))
    if given.ndim > 1:
        return np.arange(1.0, len(given) + 1), given
    shares = np.unique(given if w is not None else np.append(given, 1 / dim))
    return shares, np.column_stack([shares] + [(1 - shares) / (dim - 1)] * (dim - 1))


def _ray_axis(ax: Axes, curves: list[Curve], names: tuple[str, ...]) -> None:
    if max(curve.table.index.max() for curve in curves) > 1:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        set_labels(ax, "Ray number")
        return
    ax.set_xlim(0, 1)
    share = f", the share of {fit_names(names, 60)[0]}" if names else ""
    set_labels(ax, f"Ray w{share}" + (" (others equal)" if len(names) > 2 else ""))


def _finish(
    ax: Axes, entries: list[tuple[Any, str]], label: str, sources: Sources, legend: bool
) -> Axes:
    set_labels(ax, y=label + sources.tail_note)
    if legend:
        add_legend(ax, entries)
    return ax
