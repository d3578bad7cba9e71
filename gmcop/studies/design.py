"""The plan of a study, and the work of one replicate."""

import time
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gmcop import tails
from gmcop._parallel import collect_warnings
from gmcop.data.sample import prepare_sample
from gmcop.distributions._latent import Mixture
from gmcop.distributions.base import Copula
from gmcop.distributions.empirical import EmpiricalCopula
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.fitting.surface import Surface
from gmcop.studies.checkpoint import Key
from gmcop.studies.fingerprint import fingerprint
from gmcop.studies.models import Model, fit, signature
from gmcop.studies.sources import Source
from gmcop.tails.sources import Estimator, HasCopula, is_choice

CURVES = ("chi", "eta")
CRITERIA = ("llf", "aic", "bic")


@dataclass(frozen=True)
class Design:
    """Everything that decides a replicate's result, apart from its size and number."""

    sources: Mapping[str, Source]
    models: Mapping[str, Model]
    levels: tuple[float, ...]
    seed: int
    uniform: bool = False
    intervals: bool = False
    statistics: Mapping[str, Callable[[Copula], float]] = field(default_factory=dict)

    def keys(self, sizes: Iterable[int], replicates: int) -> list[Key]:
        """Return (generator, n, replicate) for every sample."""
        return [(g, n, i) for g in self.sources for n in sizes for i in range(replicates)]

    def identity(self) -> dict[str, Any]:
        """Return what a checkpoint must share with this design. Sizes and counts may differ."""
        return {
            "generator": {label: each.signature() for label, each in self.sources.items()},
            "models": {label: signature(each) for label, each in self.models.items()},
            "r": self.levels,
            "seed": self.seed,
            "uniform": self.uniform,
            "intervals": self.intervals,
            "statistics": {name: fingerprint(each) for name, each in self.statistics.items()},
        }

    def sample(self, generator: str, n: int, replicate: int) -> pd.DataFrame:
        """Return a replicate's data, which do not depend on what else the study holds."""
        stream = (zlib.crc32(generator.encode(errors="replace")), n, replicate)
        return self.sources[generator].draw(n, np.random.SeedSequence(self.seed, spawn_key=stream))

    def run(self, key: Key) -> dict[str, Any]:
        """Fit every model to one sample, and return the outcomes by label as plain JSON values."""
        data = self.sample(*key)
        return {label: self._outcome(model, data) for label, model in self.models.items()}

    def true_llf(self, key: Key) -> float:
        """Return a true mixture's log-likelihood on the levels that the fits saw, else NaN."""
        truth = self.sources[key[0]].truth
        if not isinstance(truth, GaussianMixtureCopula):
            return np.nan
        with collect_warnings():  # the fits have recorded them
            sample = prepare_sample(self.sample(*key), uniform=self.uniform)
        if sample.marks is None:
            return float(truth.logpdf(sample.u).sum())
        return truth._mixture.log_likelihood(Surface.of(sample).likelihood)

    def _outcome(self, model: Model, data: pd.DataFrame) -> dict[str, Any]:
        outcome: dict[str, Any] = {"failure": None, "seconds": np.nan, "rows": [], "mixture": None}
        with collect_warnings() as raised:
            try:
                start = time.thread_time()
                fitted = fit(model, data, uniform=self.uniform)
                outcome["seconds"] = time.thread_time() - start
                copula = fitted.copula if isinstance(fitted, HasCopula) else fitted
                outcome["rows"] = self._measure(fitted, copula)
                if isinstance(copula, GaussianMixtureCopula):
                    outcome["mixture"] = pack(copula)
            except MemoryError:
                raise  # a fault of the machine, which a resumed study should try again
            except Exception as error:
                outcome["failure"] = f"{type(error).__name__}: {error}"
        return outcome | {"warnings": [f"{kind.__name__}: {text}" for kind, text in raised]}

    def _measure(self, fitted: Any, copula: Any) -> list[list[Any]]:
        """Return rows of quantity, r, estimate, lower and upper."""
        if not isinstance(copula, Estimator):
            raise TypeError(
                f"a model must return a fit, a selection or a copula, not {type(fitted).__name__}"
            )
        # A user's own model may report any of these.
        scalars = {name: getattr(fitted, name) for name in CRITERIA if hasattr(fitted, name)}
        chosen: Any = fitted.best.copula if is_choice(fitted) else copula
        scalars |= {name: statistic(chosen) for name, statistic in self.statistics.items()}
        rows = [
            [name, r, *map(float, values)]
            for name in CURVES
            for r, values in zip(self.levels, self._curve(fitted, copula, name), strict=True)
        ]
        return rows + [[name, np.nan, float(x), np.nan, np.nan] for name, x in scalars.items()]

    def _curve(self, fitted: Any, copula: Any, name: str) -> np.ndarray:
        levels = list(self.levels)
        if self.intervals and isinstance(copula, EmpiricalCopula):
            curve = tails.band(getattr(tails, name), copula, levels)
        else:
            curve = getattr(fitted if self.intervals else copula, name)(levels)
        table = curve if isinstance(curve, pd.DataFrame) else pd.DataFrame({"estimate": curve})
        return table.reindex(columns=["estimate", "lower", "upper"]).to_numpy(float)


def pack(copula: GaussianMixtureCopula) -> dict[str, Any]:
    """Return a copula as plain JSON values."""
    return {"names": copula.names, "arrays": [part.tolist() for part in copula._mixture]}


def unpack(packed: Mapping[str, Any]) -> GaussianMixtureCopula:
    """Undo `pack` exactly."""
    mixture = Mixture._make(map(np.array, packed["arrays"]))
    return GaussianMixtureCopula._from_mixture(mixture, tuple(packed["names"]))
