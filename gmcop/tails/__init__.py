"""Tail diagnostics, alike for a fitted copula, a reference family and the data."""

from gmcop.tails.bands import band
from gmcop.tails.coefficients import chi, eta, ray_dependence
from gmcop.tails.hill import hill_chi, hill_eta
from gmcop.tails.pairs import chi_matrix, kendall_tau, spearman_rho
from gmcop.tails.probabilities import (
    at_least_probability,
    conditional_probability,
    ray_probability,
    rectangle_probability,
)

__all__ = [
    "at_least_probability",
    "band",
    "chi",
    "chi_matrix",
    "conditional_probability",
    "eta",
    "hill_chi",
    "hill_eta",
    "kendall_tau",
    "ray_dependence",
    "ray_probability",
    "rectangle_probability",
    "spearman_rho",
]
