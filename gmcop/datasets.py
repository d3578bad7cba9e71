"""Example data sets."""

from gmcop.data.examples import leeds

__all__ = ["leeds"]
