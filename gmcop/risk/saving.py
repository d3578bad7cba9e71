"""Saved risk models: the data, the options, and the copula if it had been built."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gmcop._types import Floats
from gmcop.data.sample import Sample
from gmcop.distributions.averaged import AveragedCopula
from gmcop.reading.saved.files import Format
from gmcop.reading.saved.sample import describe_sample, restore_sample
from gmcop.reading.saved.strict_json import Node
from gmcop.risk.calibration.calibrate import Calibrated, Miss
from gmcop.risk.seasons.terms import Covariate

RISK = Format("gmcop-risk", 1, "risk model")
_SAMPLE_VERSION = 2


class Saved(NamedTuple):
    """What defines a `RiskModel`. `options` are its keywords, and `seed` is what `rng` gave."""

    sample: Sample
    options: dict[str, Any]
    seed: int
    calibrated: Calibrated | None

    def describe(self) -> dict[str, Any]:
        """Return the fields of the file."""
        bounds = [self.options["bounds"].get(name) for name in self.sample.names]
        ends = [pair and [end if np.isfinite(end) else None for end in pair] for pair in bounds]
        copula = self.calibrated and {
            "members": self.calibrated.copula._describe(),
            "misses": [
                {"sides": list(sides), "q": list(q), "gap": float(gap)}
                for sides, q, gap in self.calibrated.misses
            ],
        }
        return {
            "columns": list(self.sample.names),
            "options": self.options
            | {"bounds": ends, "trend": _describe_trend(self.options["trend"])},
            "seed": str(self.seed),  # many parsers would round a number this large
            "copula": copula,
            "data": describe_sample(self.sample),
        }

    @classmethod
    def restore(cls, root: Node) -> "Saved":
        """Undo `describe`."""
        names, node = column_names(root), root["options"]
        options: dict[str, Any] = {key: node[key].whole(1) for key in ("block", "n_resamples")}
        options["bounds"] = {
            name: [None if end.is_null else float(end.floats()) for end in pair.entries(2)]
            for name, pair in zip(names, node["bounds"].entries(len(names)), strict=True)
            if not pair.is_null
        }
        options |= {"seasonal": node["seasonal"].flag(), "trend": _restore_trend(node["trend"])}
        if not (seed := root["seed"].text()).isdecimal():
            root["seed"].refuse("a string of digits")
        calibrated = None
        if not (copula := root["copula"]).is_null:
            misses = [_miss(each, len(names)) for each in copula["misses"].entries()]
            calibrated = Calibrated(AveragedCopula._restore(copula["members"], names), misses)
        return cls(
            restore_sample(root["data"], names, _SAMPLE_VERSION), options, int(seed), calibrated
        )


def column_names(root: Node) -> tuple[str, ...]:
    """Return a file's columns."""
    names = tuple(name.text() for name in root["columns"].entries())
    if len(set(names)) < max(2, len(names)):
        root["columns"].refuse("two or more different names")
    return names


def _describe_trend(trend: bool | pd.Series) -> bool | dict[str, Floats]:
    if isinstance(trend, bool):
        return trend
    series = Covariate(trend)
    return {"years": series.years, "values": series.values}


def _restore_trend(node: Node) -> bool | pd.Series:
    if not isinstance(node.value, dict):
        return node.flag()
    count = len(node["years"].entries())
    return pd.Series(node["values"].floats(count), node["years"].floats(count))


def _miss(node: Node, d: int) -> Miss:
    sides = tuple(side.whole(-d) for side in node["sides"].entries())
    if max(sides) >= d:
        node["sides"].refuse("positions of columns")
    return Miss(sides, tuple(node["q"].floats(len(sides)).tolist()), float(node["gap"].floats()))
