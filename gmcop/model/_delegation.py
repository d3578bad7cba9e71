"""Methods that hand their arguments on, and show the signature and help of what answers them."""

from collections.abc import Callable
from functools import partial, wraps
from inspect import signature
from types import MethodType
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")
Owner = TypeVar("Owner")


def delegate(
    method: Callable[Concatenate[Owner, P], R], owner: Callable[[Any], Owner]
) -> Callable[Concatenate[Any, P], R]:
    """Return a method that calls `method` of ``owner(self)``."""

    @wraps(method)
    def delegated(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> R:
        return method(owner(self), *args, **kwargs)

    return delegated


class PlotMethod(Generic[P, R]):
    """A plot function as a method. It is found on first use, so a fit does not load matplotlib."""

    def __init__(self, find: Callable[[], Callable[Concatenate[Any, P], R]]) -> None:
        self._find = find

    def __get__(self, instance: object, owner: type | None = None) -> Callable[P, R]:
        function: Any = self._find()
        if instance is not None:
            return MethodType(function, instance)
        first, *rest = signature(function).parameters.values()
        unbound: Any = wraps(function)(partial(function))
        unbound.__signature__ = signature(function).replace(
            parameters=[first.replace(name="self", default=first.empty), *rest]
        )
        return unbound
