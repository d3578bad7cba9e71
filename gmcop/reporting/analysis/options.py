"""What the user asked of a report, beyond its data and destination."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gmcop._arguments import as_floats, check_number, check_positive
from gmcop.data.columns import resolve_columns
from gmcop.data.containers import in_pandas
from gmcop.data.resampling import Block
from gmcop.risk.episodes.record import as_gap

Limits = dict[Any, float]


@dataclass(frozen=True)
class Options:
    """The settings of an analysis.

    Attributes
    ----------
    ranking, choosing : dict
        Keywords of `prepare_sample`, and the other keywords of `select`.
    varying, timing : dict
        The `seasonal` and `trend` of `RiskModel`, and the `at`, `gap` and `life` of its answers.
    reword : callable
        Puts a warning's advice in the terms of the interface that the user called.
    is_interactive : bool
        Whether the output can run scripts.
    """

    limits: Sequence[Limits] = ()
    per_year: float | None = None
    min_shape: float = -1.0
    block: Block = "auto"
    seed: int = 0
    progress: bool | None = False
    ranking: Mapping[str, Any] = field(default_factory=dict)
    choosing: Mapping[str, Any] = field(default_factory=dict)
    reword: Callable[[str], str] = str
    varying: Mapping[str, Any] = field(default_factory=dict)
    timing: Mapping[str, Any] = field(default_factory=dict)
    is_interactive: bool = False

    def __post_init__(self) -> None:
        if self.per_year is not None and check_number(self.per_year, "per_year") <= 0:
            raise ValueError(f"per_year must be positive, not {self.per_year}")
        if "gap" in self.timing:
            as_gap(self.timing["gap"])
        if "life" in self.timing:
            check_positive(self.timing["life"], "life")
        if self.per_year is not None and (counting := {"gap", "life"} & self.timing.keys()):
            raise ValueError(
                f"per_year counts observations and {min(counting)} counts episodes; give only one"
            )
        if "at" in self.timing and not self.varying:
            raise ValueError("at needs seasonal=True or trend=True, since all times are alike")
        if not -1 <= check_number(self.min_shape, "min_shape") <= 0:
            raise ValueError(f"min_shape must lie between -1 and 0, not {self.min_shape}")


def as_limits(limits: Any) -> list[Limits]:
    """Return the user's events as a list, each a limit for some columns."""
    if limits is None:
        return []
    if isinstance(limits := in_pandas(limits), pd.DataFrame):
        limits = [row.dropna() for _, row in limits.iterrows()]
    single = isinstance(limits, Mapping | pd.Series | str) or not isinstance(limits, Iterable)
    events = [limits] if single else list(limits)
    for event in events:
        if not isinstance(event, Mapping | pd.Series) or not len(event):
            raise TypeError(
                "limits must give a level for some columns, as {'NO2': 80, 'PM10': 100}, or be a "
                f"list of these; it holds {event!r}"
            )
    return [each for event in events for each in _spread(event)]


def _spread(event: Any) -> list[Limits]:
    """Return an event for each of the levels that its columns list, or the one event."""
    levels = {key: as_floats(x, f"the limit of {key!r}").ravel() for key, x in event.items()}
    size = max(map(len, levels.values()))
    for key, values in levels.items():
        if not np.isfinite(values).all() or len(values) not in {1, max(size, 1)}:
            raise ValueError(
                f"the limit of {key!r} must be a finite number, or a list as long as the others"
            )
    return [{key: float(x[i % len(x)]) for key, x in levels.items()} for i in range(size)]


def by_position(limits: Sequence[Limits], names: Sequence[str]) -> list[dict[int, float]]:
    """Return the events with their columns as positions, or say which name is unknown."""
    return [
        dict(zip(resolve_columns(names, list(event)), event.values(), strict=True))
        for event in limits
    ]
