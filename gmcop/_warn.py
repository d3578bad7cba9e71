"""Warnings that point at the user's own line of code."""

import inspect
import warnings

from gmcop.exceptions import DataWarning


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Issue a warning from the first caller outside gmcop."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "gmcop":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
