"""Simulation studies that survive interruption and run on any number of workers."""

from gmcop._forwarding import forward
from gmcop.studies.reading import read_checkpoint

__all__ = ["Study", "read_checkpoint", "run_study"]
# A study can write its own report, so these two live with the reports.
__getattr__ = forward(__name__, "gmcop.reporting.studies", "Study", "run_study")
