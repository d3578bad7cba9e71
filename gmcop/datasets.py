"""Example data sets."""

from gmcop.data.examples import fort_collins, leeds

__all__ = ["fort_collins", "leeds"]
