"""Simulation studies that survive interruption and run on any number of workers."""

from gmcop.studies.results import Study
from gmcop.studies.run import run_study

__all__ = ["Study", "run_study"]
