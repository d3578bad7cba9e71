"""The public face of a simulation study, which can write its own report."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmcop._arguments import as_generator, check_count, check_levels
from gmcop._types import Seed
from gmcop._warn import warn
from gmcop.distributions.base import Copula
from gmcop.exceptions import FitWarning
from gmcop.reporting.target import StrPath, check_target
from gmcop.studies.design import Design
from gmcop.studies.models import as_models
from gmcop.studies.results import Outcomes
from gmcop.studies.run import check_statistics, run_design
from gmcop.studies.sources import as_sources


class Study(Outcomes):
    """The results of `run_study`.

    Attributes
    ----------
    table : DataFrame
        A row for each generator, n, replicate, model, quantity and r, with its estimate, lower
        and upper limits, truth and failure. It is the same for any workers.
    fits : DataFrame
        A row for each generator, n, replicate and model, with its seconds of CPU time, failure
        and warnings. The last two are empty texts if all went well.
    """

    def report(
        self,
        output: StrPath,
        *,
        title: str | None = None,
        engine: str = "auto",
        keep_source: StrPath | None = None,
        template: StrPath | None = None,
    ) -> Path:
        """Write an HTML or PDF report, with the options of `gmcop.reporting.check_target`."""
        from gmcop.reporting.study import write_study  # which loads matplotlib

        target = check_target(
            output, title=title, engine=engine, keep_source=keep_source, template=template
        )
        return write_study(self, target)


def run_study(
    generator: Any,
    sizes: int | Sequence[int],
    models: Any = (1, 2),
    replicates: int = 100,
    *,
    r: ArrayLike = (0.9, 0.99, 0.999),
    statistics: Mapping[str, Callable[[Copula], float]] | None = None,
    truth: Copula | Mapping[str, Copula] | None = None,
    intervals: bool = False,
    uniform: bool = False,
    rng: Seed = 0,
    checkpoint: StrPath | None = None,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: bool | None = False,
) -> Study:
    """Draw samples, fit every model to each, and compare the estimates with the truth.

    Parameters
    ----------
    generator : copula, fit or callable; a list of these, or a mapping from labels to these
        A callable takes ``(n, rng)`` and returns n rows, drawing only from that numpy Generator.
    sizes : int or list of int
        The numbers of rows.
    models : model, list of models, or mapping from labels to models
        A model is a number of components; a pair of that and a structure, such as
        ``(2, "exchangeable")``; ``"empirical"``; or a function that takes a DataFrame and returns
        a fit, a selection or a copula.
    replicates : int
        Samples for each generator and size. All models see the same samples.
    r : array_like
        The levels at which χ(r) and η(r) are recorded.
    statistics : mapping, optional
        Further quantities by name, each a function from a copula to a number.
    truth : copula, or mapping from labels to copulas, optional
        The copula that a callable generator draws from. Without it there is no bias or RMSE.
    intervals : bool
        Also record 95% intervals for χ and η, and so their coverage.
    uniform : bool
        Fit the samples as they are, as if the margins were known. By default they are ranked.
    rng : int or numpy.random.Generator
        A sample depends only on this, its generator with its label, its size and its number.
    checkpoint : path, optional
        A file that receives each finished replicate. The same call resumes from it, and may add
        sizes or replicates.
    n_jobs : int
        Worker processes; -1 is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to use in place of `n_jobs`.
    progress : bool or None
        Show a progress bar. None shows it only in a terminal.

    Returns
    -------
    Study
        Its `table` is tidy, and `summary()` gives bias and RMSE.

    Raises
    ------
    DataError
        If the checkpoint belongs to a different study. It is left as it was.

    Warns
    -----
    FitWarning
        If fits failed or raised warnings. `Study.fits` holds each message.

    Examples
    --------
    >>> from gmcop.families import LogisticCopula
    >>> run_study(LogisticCopula(0.6), 200, [1, "empirical"], 3, r=0.9)
    <Study: 3 samples, 6 fits, 0 failed>
    """
    given = check_count(rng, "rng", minimum=0) if isinstance(rng, Integral) else None
    design = Design(
        sources=as_sources(generator, truth),
        models=as_models(models),
        levels=tuple(np.unique(check_levels(r)).tolist()),
        seed=int(as_generator(rng).integers(2**63)) if given is None else given,
        uniform=bool(uniform),
        intervals=bool(intervals),
        statistics=check_statistics(statistics),
    )
    records = run_design(design, sizes, replicates, checkpoint, n_jobs, scheduler, progress)
    study = Study(design, records)
    for column, verb in (("failure", "failed"), ("warnings", "raised warnings")):
        if texts := [text for text in study.fits[column] if text]:
            warn(
                f"{len(texts)} of {len(study.fits)} fits {verb}, and the study records each. "
                f"The first: {texts[0].splitlines()[0]}",
                FitWarning,
            )
    return study
