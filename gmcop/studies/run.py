"""Checking a study's arguments, and running it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gmcop._arguments import check_count
from gmcop.distributions.base import Copula
from gmcop.fitting.parameters import Parameterisation
from gmcop.limits import MAX_ROWS
from gmcop.studies.checkpoint import Key, StrPath, resume
from gmcop.studies.design import CRITERIA, CURVES, Design
from gmcop.studies.models import MixtureModel

_MAX_SAMPLES = 1_000_000


def run_design(
    design: Design,
    sizes: int | Sequence[int],
    replicates: int,
    checkpoint: StrPath | None,
    n_jobs: int,
    scheduler: str | None,
    progress: bool | None,
) -> dict[Key, Any]:
    """Check a design, and return the outcomes of its replicates."""
    _check_design(design)
    listed = sizes if np.ndim(sizes) else [sizes]
    counts = [check_count(n, "sizes", minimum=3, maximum=MAX_ROWS) for n in listed]  # type: ignore[union-attr]
    if not counts or len(set(counts)) < len(counts):
        raise ValueError(f"sizes must hold one or more different numbers, not {counts}")
    most = max(_MAX_SAMPLES // (len(counts) * len(design.sources)), 1)
    return resume(
        design.run,
        design.keys(counts, check_count(replicates, "replicates", maximum=most)),
        identity=design.identity,
        checkpoint=checkpoint,
        n_jobs=n_jobs,
        scheduler=scheduler,
        progress=progress,
        label="Replicates",
    )


def check_statistics(statistics: Any) -> dict[str, Callable[[Copula], float]]:
    """Return the further quantities of a study, by name."""
    if statistics is None:
        return {}
    if not isinstance(statistics, Mapping) or not all(
        isinstance(name, str) and callable(each) for name, each in statistics.items()
    ):
        raise TypeError("statistics must be a dict from names to functions of a copula")
    if taken := statistics.keys() & {*CURVES, *CRITERIA}:
        raise ValueError(f"statistics may not use the name {min(taken)!r}, which every study has")
    return dict(statistics)


def _check_design(design: Design) -> None:
    """Raise now what would otherwise fail in every replicate, or after the last."""
    if not design.levels:
        raise ValueError("r is empty; give at least one level")
    for label, source in design.sources.items():
        for model in design.models.values():
            if isinstance(model, MixtureModel):
                Parameterisation(list(source.probe()), model.n_components, model.structure)
        for name, statistic in design.statistics.items() if source.truth else ():
            try:
                float(statistic(source.truth))  # type: ignore[arg-type]
            except Exception as error:
                raise ValueError(
                    f"the statistic {name!r} must give one number for the true copula of "
                    f"{label!r}, but raised {error!r}"
                ) from error
