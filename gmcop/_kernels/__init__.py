"""Compiled kernels. They know arrays only: no names, tables or files."""

from gmcop._kernels.dispatch import thread_count
from gmcop._kernels.likelihood import log_density

__all__ = ["log_density", "thread_count"]
