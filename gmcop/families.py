"""Reference copulas with exact samplers and exact tails, to test a fit against a known truth."""

from gmcop.distributions.families.cases import paper_case
from gmcop.distributions.families.frank import FrankCopula
from gmcop.distributions.families.gaussian import GaussianCopula
from gmcop.distributions.families.logistic import (
    AsymmetricLogisticCopula,
    InvertedLogisticCopula,
    LogisticCopula,
)
from gmcop.distributions.families.weighted import WeightedCopula

__all__ = [
    "AsymmetricLogisticCopula",
    "FrankCopula",
    "GaussianCopula",
    "InvertedLogisticCopula",
    "LogisticCopula",
    "WeightedCopula",
    "paper_case",
]
