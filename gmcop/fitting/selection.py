"""Fitting several models to one table, and choosing among them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gmcop._types import Seed
from gmcop.data.sample import Sample, prepare_sample
from gmcop.fitting.model import GaussianMixtureCopulaModel
from gmcop.fitting.results import GaussianMixtureCopulaResultsWrapper, check_cov_type
from gmcop.fitting.search import Search
from gmcop.fitting.surface import Surface


@dataclass(frozen=True, eq=False)
class Selection:
    """The fits that `select` compared. Row i of `table` describes ``fits[i]``."""

    sample: Sample
    fits: tuple[GaussianMixtureCopulaResultsWrapper, ...]
    table: pd.DataFrame
    best: GaussianMixtureCopulaResultsWrapper


def select(
    data: Any, n_components: Iterable[int] = (1, 2, 3, 4), *, rng: Seed = 0, **options: Any
) -> Selection:
    """Fit each number of components, and choose by BIC."""
    sample = prepare_sample(data, **options)
    search = Search(Surface.of(sample), rng=rng)
    models = [GaussianMixtureCopulaModel(sample, k) for k in n_components]
    fits = [m._results(search.fit(m._layout), check_cov_type(None, sample)) for m in models]
    columns = ["n_components", "structure", "n_params", "llf", "aic", "bic"]
    rows = [(f.model.n_components, "full", f.df_model, f.llf, f.aic, f.bic) for f in fits]
    table = pd.DataFrame(rows, columns=columns)
    return Selection(sample, tuple(fits), table, fits[table["bic"].argmin()])
