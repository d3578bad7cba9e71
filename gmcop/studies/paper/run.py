"""Running all of the paper's fits as one resumable set of tasks."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gmcop import families
from gmcop._arguments import check_count
from gmcop.distributions.base import Copula
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.structure import Structure
from gmcop.studies.checkpoint import Key, StrPath, resume
from gmcop.studies.design import Design, unpack
from gmcop.studies.models import as_models
from gmcop.studies.paper import leeds
from gmcop.studies.paper.simulations import CASE_REPLICATES, CASE_ROWS, CASES, SCENARIOS
from gmcop.studies.results import Outcomes
from gmcop.studies.sources import as_sources

LEVELS = (0.9, 0.99, 0.999)
SEEDS = 20
_LEEDS = {analysis.label: analysis for analysis in leeds.ANALYSES}
_SMALL_ROWS, _SMALL_COUNT = 200, 2


class LeedsFit(NamedTuple):
    """What `leeds.fit_analysis` found, with the components in the paper's order."""

    copula: GaussianMixtureCopula
    llf: float
    aic: float
    n_params: int
    shuffled: float
    consecutive: float
    untied: float
    warnings: list[str]


@dataclass(frozen=True)
class Reproduction:
    """Our results, by the label of the case, scenario or analysis."""

    studies: dict[str, Outcomes]
    leeds: dict[str, dict[int, LeedsFit]]
    seed: int
    seeds: int
    folds: int
    small: bool


def reproduce(
    *,
    small: bool = False,
    seeds: int | None = None,
    seed: int = 0,
    checkpoint: StrPath | None = None,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: bool | None = False,
) -> Reproduction:
    """Make every fit of the paper.

    Parameters
    ----------
    small : bool
        Use two short samples for each study. The results then say nothing about the paper's.
    seeds : int, optional
        Samples for each study that the paper runs once.
    seed, checkpoint, n_jobs, scheduler, progress
        As in `run_study`.
    """
    default_seeds, folds = (_SMALL_COUNT, _SMALL_COUNT) if small else (SEEDS, leeds.FOLDS)
    seeds = check_count(
        default_seeds if seeds is None else seeds, "seeds", minimum=2, maximum=10_000
    )
    seed = check_count(seed, "seed", minimum=0)
    designs: dict[str, Design] = {}
    keys: list[Key] = [(label, k) for label in _LEEDS for k in (1, 2)]

    def plan(label: str, truth: Copula, models: dict[Any, Any], n: int, count: int) -> None:
        sources = as_sources({label: truth}, None)
        designs[label] = Design(sources, as_models(models), LEVELS, seed, uniform=True)
        keys.extend(designs[label].keys([_SMALL_ROWS if small else n], count))

    for case in CASES:
        truth = families.paper_case(case.numeral, exchangeable=case.exchangeable)
        model = (truth.n_components, "exchangeable" if case.exchangeable else None)
        replicates = _SMALL_COUNT if small else CASE_REPLICATES
        plan(case.label, truth, {truth.n_components: model}, CASE_ROWS, replicates)
    for each in SCENARIOS:
        plan(each.label, each.truth, {k: k for k in each.components}, each.n, seeds)

    records = resume(
        partial(_run, designs, folds),
        keys,
        identity=lambda: {
            "seed": seed,
            "small": small,
            "studies": {label: design.identity() for label, design in designs.items()},
        },
        checkpoint=checkpoint,
        n_jobs=n_jobs,
        scheduler=scheduler,
        progress=progress,
        label="Fits",
    )
    studies = {
        label: Outcomes(design, {key: found for key, found in records.items() if key[0] == label})
        for label, design in designs.items()
    }
    fits = {label: {k: _leeds_fit(**records[label, k]) for k in (1, 2)} for label in _LEEDS}
    return Reproduction(studies, fits, seed, seeds, folds, small)


def _run(designs: dict[str, Design], folds: int, key: Key) -> dict[str, Any]:
    if key[0] in _LEEDS:
        return leeds.fit_analysis(_LEEDS[key[0]], key[1], folds=folds)
    return designs[key[0]].run(key)


def _leeds_fit(mixture: dict[str, Any], **figures: Any) -> LeedsFit:
    copula = unpack(mixture)
    layout = Parameterisation(copula.names, copula.n_components, Structure())
    params = layout.to_params(layout.near(copula._mixture), np.argsort(copula.means[:, 0]))
    return LeedsFit(layout.copula(params), **figures)
