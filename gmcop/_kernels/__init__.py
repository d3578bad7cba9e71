"""Compiled kernels. They know arrays only: no names, tables or files."""

from gmcop._kernels.dispatch import thread_count

__all__ = ["thread_count"]
