"""Answering the calls that statsmodels' CopulaDistribution makes of a copula."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any


def accept_statsmodels_calls(cls: type) -> None:
    """Let the class's own `rvs`, `cdf` and `logpdf` take statsmodels' arguments as well.

    It calls ``rvs(nobs=, args=, rng=)``, with `random_state` for `rng` before version 0.15, and
    ``cdf(u, args)``. A method that has further arguments of its own is left as it is.
    """
    for name, adapt in (("rvs", _drawing), ("cdf", _evaluating), ("logpdf", _evaluating)):
        method = vars(cls).get(name)
        if callable(method) and len(signature(method).parameters.keys() - {"rng"}) == 2:
            setattr(cls, name, wraps(method)(adapt(method)))


def _drawing(method: Callable[..., Any]) -> Callable[..., Any]:
    def rvs(self: Any, *given: Any, **named: Any) -> Any:
        if "nobs" in named and "args" in named:
            _check_empty(named.pop("args"))
            given = (*given, named.pop("nobs"))
            if "random_state" in named:
                named["rng"] = named.pop("random_state")
        return method(self, *given, **named)

    return rvs


def _evaluating(method: Callable[..., Any]) -> Callable[..., Any]:
    def evaluate(self: Any, *given: Any, **named: Any) -> Any:
        if len(given) == 2 and isinstance(given[1], tuple):
            _check_empty(given[1])
            given = given[:1]
        return method(self, *given, **named)

    return evaluate


def _check_empty(args: Any) -> None:
    if len(args):
        raise ValueError(
            "a gmcop copula holds its own parameters, so leave cop_args out; for other "
            "parameters make another copula, as with model.copula(params)"
        )
