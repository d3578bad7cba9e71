"""The cross-checks, in a module for each R package."""

from gmcop.rbridge.checks import copula, evd, ggm, gmcm, mvtnorm

CHECKS = {
    "mvtnorm": mvtnorm.CHECKS,
    "evd": evd.CHECKS,
    "copula": copula.CHECKS,
    "ggm": ggm.CHECKS,
    "GMCM": gmcm.CHECKS,
}
