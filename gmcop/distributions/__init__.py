"""Copulas, and the margins that put them on the data's own scale."""

from gmcop.distributions.averaged import AveragedCopula
from gmcop.distributions.base import Copula
from gmcop.distributions.empirical import EmpiricalCopula
from gmcop.distributions.joint import JointDistribution
from gmcop.distributions.margins import EmpiricalMargin
from gmcop.distributions.mixture import GaussianMixtureCopula

__all__ = [
    "AveragedCopula",
    "Copula",
    "EmpiricalCopula",
    "EmpiricalMargin",
    "GaussianMixtureCopula",
    "JointDistribution",
]
