"""Copulas: the Gaussian mixture, the empirical copula and the reference families."""

from gmcop.distributions.base import Copula
from gmcop.distributions.empirical import EmpiricalCopula

__all__ = ["Copula", "EmpiricalCopula"]
