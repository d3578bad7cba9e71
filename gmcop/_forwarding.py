"""Released names whose code lives in a later layer than the package that offers them."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def forward(package: str, home: str, *names: str) -> Callable[[str], Any]:
    """Return a module ``__getattr__`` that finds `names` in `home`, when a user asks for one."""

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return vars(import_module(home))[name]

    return find
