"""The extreme-value reference families and the empirical χ̄, against evd."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from gmcop import datasets, tails
from gmcop.distributions import Copula, EmpiricalCopula
from gmcop.families import AsymmetricLogisticCopula, InvertedLogisticCopula, LogisticCopula
from gmcop.rbridge._session import Script
from gmcop.rbridge.checks.base import Check, Tolerance, Values
from gmcop.rbridge.families import RCopula

_Family: TypeAlias = Callable[[int], tuple[Copula, RCopula]]

_R = Script.bundled("evd_checks", package="evd")
_LEVELS = [0.1, 0.5, 0.9, 0.99, 0.999, 0.9999, 1 - 1e-8]
_DRAWS = 200_000


def _logistic(dim: int) -> tuple[Copula, RCopula]:
    return LogisticCopula(0.6, dim), RCopula("logistic", 0.6, dim)


def _inverted(dim: int) -> tuple[Copula, RCopula]:
    return InvertedLogisticCopula(0.6, dim), RCopula("inverted_logistic", 0.6, dim)


def _asymmetric(dim: int) -> tuple[Copula, RCopula]:
    shares = np.linspace(0.2, 0.8, dim)
    theirs = RCopula("asymmetric_logistic", 0.3, asymmetry=shares)
    return AsymmetricLogisticCopula(0.3, shares), theirs


def _curves(diagnostic: Callable[..., Any], family: _Family, dim: int) -> Values:
    ours, theirs = family(dim)
    return diagnostic(ours, _LEVELS), diagnostic(theirs, _LEVELS)


def _asymmetric_survivor() -> Values:
    # Off the diagonal, where swapping the columns' shares would show.
    ours, theirs = _asymmetric(3)
    u = np.random.default_rng(0).beta(3, 0.5, (20, 3))
    return ours.sf(u), theirs.sf(u)


def _samplers() -> Values:
    u = np.array([[0.2, 0.2, 0.2], [0.5, 0.5, 0.5], [0.9, 0.5, 0.1], [0.9, 0.9, 0.9]])
    pairs = [family(3) for family in (_logistic, _inverted, _asymmetric)]
    samples = [ours.rvs(_DRAWS, rng=0) for ours, _ in pairs]
    shares = [(sample[:, None] > u).all(axis=2).mean(axis=0) for sample in samples]
    return shares, [theirs.sf(u) for _, theirs in pairs]


def _chi_bar() -> Values:
    # evd divides by log(1 − r) and gmcop by the log of the observed share above r. Without ties
    # these are equal when n r is a whole number.
    data = LogisticCopula(0.6).rvs(1000, rng=0)
    theirs = _R.call("chi_bar", data, [0.05, 0.95], 19)
    return 2 * tails.eta(data, theirs["r"]) - 1, theirs["value"]


def _tied_chi_bar() -> Values:
    data = datasets.leeds("winter")[["NO2", "PM10"]]
    theirs = _R.call("chi_bar", data.to_numpy(), [0.05, 0.95], 19)
    r = theirs["r"]
    joint = EmpiricalCopula(data).logsf(np.column_stack([r, r]))
    return 2 * np.log1p(-r) / joint - 1, theirs["value"]


_CLOSED_FORM = Tolerance(
    1e-10,
    "relative",
    "Both are closed forms. In R the survivor function is an alternating sum of up to 32 values "
    "of evd's cdf, which loses up to five of the 16 digits.",
)
_SAMPLING = Tolerance(
    0.005,
    "absolute",
    f"The share of {_DRAWS:,} seeded draws in a corner is set against evd's probability. The "
    "tolerance is 4.5 times the largest possible standard error.",
)
_COUNTS = Tolerance(
    1e-12,
    "absolute",
    "Both count the same rows, and χ̄ = 2η − 1, so only rounding remains. With ties, evd's nominal "
    "margin 1 − r stands in for the observed share that gmcop's η uses.",
)

CHECKS = (
    Check("Logistic χ(r), d=2", partial(_curves, tails.chi, _logistic, 2), _CLOSED_FORM),
    Check("Logistic χ(r), d=5", partial(_curves, tails.chi, _logistic, 5), _CLOSED_FORM),
    Check(
        "Asymmetric logistic χ(r), d=2", partial(_curves, tails.chi, _asymmetric, 2), _CLOSED_FORM
    ),
    Check("Asymmetric logistic sf, d=3", _asymmetric_survivor, _CLOSED_FORM),
    Check("Inverted logistic η(r), d=2", partial(_curves, tails.eta, _inverted, 2), _CLOSED_FORM),
    Check("Inverted logistic η(r), d=5", partial(_curves, tails.eta, _inverted, 5), _CLOSED_FORM),
    Check("Logistic samplers, d=3", _samplers, _SAMPLING),
    Check("Empirical χ̄(r)", _chi_bar, _COUNTS),
    Check("Empirical χ̄(r), with ties", _tied_chi_bar, _COUNTS),
)
