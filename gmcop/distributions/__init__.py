"""Copulas: the Gaussian mixture, the empirical copula and the reference families."""

from gmcop.distributions.base import Copula

__all__ = ["Copula"]
