"""Working with R: simulation from its packages, fits in both directions, and a cross-check.

Importing this does not start R. `to_rds` and `read_rds` never need it.
"""

from gmcop.rbridge.comparison import Comparison, compare
from gmcop.rbridge.families import RCopula
from gmcop.rbridge.rds import read_rds, to_rds
from gmcop.rbridge.verification import CrossCheck, crosscheck

__all__ = ["Comparison", "CrossCheck", "RCopula", "compare", "crosscheck", "read_rds", "to_rds"]
