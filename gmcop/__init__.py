"""Gaussian mixture copulas for dependence in the body and the joint tails.

Names load on first use, so that importing gmcop is quick and starts neither matplotlib nor R.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_SUBMODULES = (
    "datasets",
    "exceptions",
    "families",
    "limits",
    "plots",
    "rbridge",
    "studies",
    "tails",
)
_SOURCES = {
    "data": ("pseudo_obs", "read_table"),
    "distributions.base": ("Copula",),
    "distributions.empirical": ("EmpiricalCopula",),
    "distributions.joint": ("JointDistribution",),
    "distributions.margins": ("EmpiricalMargin",),
    "distributions.mixture": ("GaussianMixtureCopula",),
    "exceptions": (
        "AccuracyWarning",
        "DataError",
        "DataWarning",
        "ExtrapolationWarning",
        "FitError",
        "FitWarning",
        "GmcopError",
        "GmcopWarning",
        "RenderError",
        "RError",
    ),
    "fitting.model": ("GaussianMixtureCopulaModel",),
    "fitting.results": ("GaussianMixtureCopulaResults",),
    "fitting.structure": ("Structure",),
    "fitting.selection": ("select", "Selection"),
    "fitting.saving": ("read_json",),
    "reporting.api": ("report",),
}
_HOMES = {name: module for module, names in _SOURCES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"gmcop.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'gmcop' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"gmcop.{_HOMES[name]}"), name)
    return value
