"""Gaussian mixture copulas for dependence in the body and the joint tails."""

__version__ = "0.1.0"
