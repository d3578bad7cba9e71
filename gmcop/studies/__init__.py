"""Simulation studies that survive interruption and run on any number of workers."""

from gmcop._forwarding import forward

# A study can write its own report, so these two live with the reports.
__all__ = ["Study", "run_study"]
__getattr__ = forward(__name__, "gmcop.reporting.studies", *__all__)
