"""The outcome of a simulation study."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.studies.checkpoint import Key
from gmcop.studies.design import CURVES, Design, unpack
from gmcop.studies.recovery import Recovery

_FIT = ["generator", "n", "replicate", "model"]
_CELL = ["generator", "n", "model", "quantity", "r"]


class Outcomes:
    """The tables of a study. Its public face, `gmcop.studies.Study`, adds a report."""

    def __init__(self, design: Design, records: Mapping[Key, Mapping[str, Any]]) -> None:
        self._design, self._records = design, records

    def __repr__(self) -> str:
        failed = (self.fits["failure"] != "").sum()
        return f"<Study: {len(self._records)} samples, {len(self.fits)} fits, {failed} failed>"

    @cached_property
    def fits(self) -> pd.DataFrame:
        """The time, failure and warnings of each fit."""
        rows = [
            (*key, model, each["seconds"], each["failure"] or "", "\n".join(each["warnings"]))
            for key, record in self._records.items()
            for model, each in self._in_order(record).items()
        ]
        return pd.DataFrame(rows, columns=[*_FIT, "seconds", "failure", "warnings"])

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every estimate, one in each row."""
        found = {
            (*key, model): self._estimates(key[0], outcome)
            for key, record in self._records.items()
            for model, outcome in self._in_order(record).items()
        }
        # A failed fit has the rows of the model's other fits, with no estimates in them.
        examples = {(fit[0], fit[3]): rows for fit, rows in found.items() if rows}
        curves = [[name, r] for name in CURVES for r in self._design.levels]
        truths = {generator: self._truths(generator) for generator in self._design.sources}
        true_llf = {key: self._design.true_llf(key) for key in self._records}
        rows = []
        for fit, estimates in found.items():
            failure = self._records[fit[:3]][fit[3]]["failure"] or ""
            blank = (row[:2] + [np.nan] * 3 for row in examples.get((fit[0], fit[3]), curves))
            for name, r, *values in estimates or blank:
                truth = truths[fit[0]].get((name, r) if name in CURVES else name, np.nan)
                truth = true_llf[fit[:3]] if name == "llf" else truth
                rows.append((*fit, name, r, *values, truth, failure))
        columns = [*_FIT, "quantity", "r", "estimate", "lower", "upper", "truth", "failure"]
        return pd.DataFrame(rows, columns=columns)

    def summary(self) -> pd.DataFrame:
        """Return the accuracy of each quantity, by generator, n, model and r.

        Returns
        -------
        DataFrame
            Counts of the replicates that `failed` and of those where the estimate is `defined`.
            Over the latter: truth, mean, median, sd, bias, rmse, the intervals' coverage, and
            the Monte Carlo standard errors bias_se and rmse_se.
        """
        table = self.table
        error = table["estimate"] - table["truth"]
        judged = table[["lower", "upper", "truth"]].notna().all(axis=1)
        covered = table["truth"].between(table["lower"], table["upper"]).astype(float)
        cells = table.assign(
            failed=table["failure"] != "", error=error, square=error**2, hit=covered.where(judged)
        ).groupby(_CELL, sort=False, dropna=False)
        rmse = np.sqrt(cells["square"].mean())
        columns = {
            "failed": cells["failed"].sum(),
            "defined": cells["estimate"].count(),
            "truth": cells["truth"].mean(),
            "mean": cells["estimate"].mean(),
            "median": cells["estimate"].median(),
            "sd": cells["estimate"].std(),
            "bias": cells["error"].mean(),
            "bias_se": cells["error"].sem(),
            "rmse": rmse,
            "rmse_se": cells["square"].sem() / (2 * rmse),
            "coverage": cells["hit"].mean(),
        }
        return pd.DataFrame(columns).reset_index()

    def sample(
        self, replicate: int, *, n: int | None = None, generator: str | None = None
    ) -> pd.DataFrame:
        """Return a replicate's data. `n` and `generator` are needed if the study has several."""
        return self._design.sample(*self._key(generator, n, replicate))

    def copulas(
        self, replicate: int, *, n: int | None = None, generator: str | None = None
    ) -> dict[str, GaussianMixtureCopula]:
        """Return the mixtures fitted to a replicate, by model, with the arguments of `sample`."""
        record = self._in_order(self._records[self._key(generator, n, replicate)])
        return {model: unpack(each["mixture"]) for model, each in record.items() if each["mixture"]}

    def _in_order(self, record: Mapping[str, Any]) -> dict[str, Any]:
        return {model: record[model] for model in self._design.models}

    def _key(self, *wanted: Any) -> Key:
        key = []
        for position, (name, value) in enumerate(zip(_FIT, wanted, strict=False)):
            choices = list(dict.fromkeys(each[position] for each in self._records))
            if value not in choices and (value is not None or len(choices) > 1):
                allowed = f"from 0 to {choices[-1]}" if name == "replicate" else f"in {choices}"
                raise ValueError(f"{name} must be {allowed}, not {value!r}")
            key.append(choices[0] if value is None else choices[choices.index(value)])
        return tuple(key)

    def _estimates(self, generator: str, outcome: Mapping[str, Any]) -> list[list[Any]]:
        recovery, found = self._recoveries.get(generator), {}
        if recovery and outcome["mixture"]:
            found = recovery.estimates(unpack(outcome["mixture"]))
        return outcome["rows"] + [[name, np.nan, x, np.nan, np.nan] for name, x in found.items()]

    @cached_property
    def _recoveries(self) -> dict[str, Recovery]:
        return {
            label: Recovery(source.truth)
            for label, source in self._design.sources.items()
            if isinstance(source.truth, GaussianMixtureCopula)
        }

    def _truths(self, generator: str) -> dict[Any, float]:
        design, truth = self._design, self._design.sources[generator].truth
        if truth is None:
            return {}
        values: dict[Any, float] = {
            (name, r): value
            for name in CURVES
            for r, value in zip(design.levels, getattr(truth, name)(design.levels), strict=True)
        }
        if generator in self._recoveries:
            values |= self._recoveries[generator].truth
        return values | {name: float(each(truth)) for name, each in design.statistics.items()}
