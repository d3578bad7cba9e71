"""`gmcop.report`: from a table, a fit or a selection to a report that can be sent as it is."""

import os
from collections.abc import Iterable
from inspect import signature
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmcop._arguments import as_generator
from gmcop._types import Seed
from gmcop.data.resampling import Block
from gmcop.inference.fit import Fitted
from gmcop.model.model import read_json
from gmcop.model.restoring import is_saved_risk
from gmcop.model.saving import is_saved_fit
from gmcop.model.selection import Selection, select
from gmcop.reading.table import read_numbered
from gmcop.reporting.analysis.options import Options, as_limits
from gmcop.reporting.analysis.repeat import python_recipe
from gmcop.reporting.analysis.writing import recorded_warnings, write_report
from gmcop.reporting.target import StrPath, check_target
from gmcop.risk.episodes.record import Duration
from gmcop.risk.seasons.model import At

_RANKING = ("ties", "uniform", "weights", "missing")


def report(
    source: Any,
    output: StrPath,
    *,
    by: str | int | None = None,
    limits: Any = None,
    per_year: float | None = None,
    seasonal: bool = False,
    trend: bool | pd.Series = False,
    at: At | None = None,
    gap: Duration | None = None,
    life: float | None = None,
    min_shape: float = -1.0,
    block: Block = "auto",
    title: str | None = None,
    engine: str = "auto",
    keep_source: StrPath | None = None,
    template: StrPath | None = None,
    rng: Seed = 0,
    progress: bool | None = None,
    **options: Any,
) -> Path:
    """Write a report on which variables are extreme together, how strongly and how surely.

    Parameters
    ----------
    source : DataFrame, array_like, fit, Selection or path
        For a table, `select` chooses the model. A path is that of a saved fit, or of a table that
        is read as the commands read it, with its dates.
    output : path
        The file to write, ending in ``.html`` or ``.pdf``.
    by : str or int, optional
        A column that labels 2 to 12 groups. Each is fitted on its own, and they are compared.
    limits : mapping or list of mappings, optional
        Levels in the data's units whose joint exceedance matters, as ``{"NO2": 80, "PM10": 100}``.
        A list gives several events. By default the report takes some high quantiles.
    per_year : float, optional
        The number of observations in a year, for return periods that count them. Without it, dated
        rows get return periods that count episodes.
    seasonal, trend, at, gap, life
        For dated rows, as in `RiskModel` and its `return_period`. They apply to the limits.
    min_shape : float
        The least shape of the variables' Pareto tails; 0 rules out a finite end point.
    block : int, "auto" or None
        The length of the runs of rows within which intervals allow for dependence. "auto" finds it
        from the data, and 1 or None takes rows as independent.
    title : str, optional
        A title to use instead of the report's own.
    engine : {"auto", "quarto", "builtin"}
        "auto" is Quarto where that is installed and runs, and otherwise pandoc and Typst.
    keep_source : path, optional
        A folder in which to leave the editable Quarto project, with the saved fit.
    template : path, optional
        A template to use instead of the report's own.
    rng : int or numpy.random.Generator
        Seeds the search and the resampling. The report states the seed.
    progress : bool or None
        Show progress bars; None shows them only for long work in a terminal.
    **options
        For a table, the keywords of `select`, such as `n_components` and `weights`.

    Returns
    -------
    pathlib.Path
        The report. It lists the warnings that this call raises.

    Examples
    --------
    >>> import gmcop
    >>> data = gmcop.datasets.leeds("winter")[["NO2", "PM10"]]
    >>> gmcop.report(data, "report.html", limits={"NO2": 60, "PM10": 80}, engine="builtin").name
    'report.html'
    """
    if unknown := sorted(options.keys() - (signature(select).parameters.keys() - {"data"})):
        raise TypeError(f"report() got an unexpected keyword argument {unknown[0]!r}")
    options = {name: _settled(name, value) for name, value in options.items()}
    generator = as_generator(rng)
    seed = int(rng) if isinstance(rng, Integral) else int(generator.integers(2**32))
    ranking = {name: value for name, value in options.items() if name in _RANKING}
    choosing = {name: value for name, value in options.items() if name not in _RANKING}
    varying = {name: x for name, x in (("seasonal", seasonal), ("trend", trend)) if x is not False}
    timing = {name: x for name, x in (("at", at), ("gap", gap), ("life", life)) if x is not None}
    settings = Options(
        as_limits(limits),
        per_year,
        min_shape,
        block,
        seed,
        progress,
        ranking,
        choosing,
        varying=varying,
        timing=timing,
    )
    layout = {"title": title, "keep_source": keep_source, "template": template}
    given = {"by": by, "limits": settings.limits or None, "per_year": per_year, **options, **layout}
    keywords = {name: value for name, value in given.items() if value is not None}
    keywords |= {name: x for name, x in (("block", block), ("engine", engine)) if x != "auto"}
    keywords |= varying | timing
    keywords |= {"min_shape": min_shape} if min_shape != -1 else {}
    kind = (
        "selection"
        if isinstance(source, Selection)
        else "fit"
        if isinstance(source, Fitted)
        else "data"
    )
    recipe = python_recipe(source, kind, output, keywords | {"rng": seed})
    with recorded_warnings() as raised:
        target = check_target(
            output, title=title, engine=engine, keep_source=keep_source, template=template
        )
        if isinstance(source, str | os.PathLike):
            source = _read(source, by, options.get("weights"))
            by = by if isinstance(source, Fitted) else source.attrs["by"]
        if isinstance(source, Fitted) and (refused := [*options, *["by"] * (by is not None)]):
            raise ValueError(
                f"{refused[0]} does not apply to a fit or a selection, whose data and model are "
                "settled; leave it out, or pass the data"
            )
        return write_report(source, target, settings, by=by, recipe=recipe, raised=raised)


def _read(path: StrPath, by: str | int | None, weights: Any) -> Any:
    if is_saved_risk(path):
        raise ValueError(
            f"{os.fspath(path)!r} is a saved risk model, which holds no fit; give the data, or a "
            "saved fit"
        )
    if is_saved_fit(path):
        return read_json(path)
    column = weights if isinstance(weights, str) else None
    # Weights given as an array follow the rows of the file, which must then keep their order.
    return read_numbered(path, by=by, weights=column, dates_if_clear=weights is column)


def _settled(name: str, value: Any) -> Any:
    """Return a value that every group can use, and that the recipe can write or name."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return value
    if name == "weights":
        return np.asarray(value) if isinstance(value, list) else value
    return list(value)
