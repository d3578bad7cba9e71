"""Textbook distribution functions in mpmath, and rectangles from them by inclusion–exclusion."""

from itertools import product

import mpmath as mp

DIGITS = 250


def asymmetric_logistic(alpha, shares):
    def cdf(u):
        x = [-mp.log(level) for level in u]
        pairs = list(zip(map(mp.mpf, shares), x, strict=True))
        shared = mp.fsum((t * y) ** (1 / mp.mpf(alpha)) for t, y in pairs) ** alpha
        return mp.exp(-mp.fsum((1 - t) * y for t, y in pairs) - shared)

    return cdf


def logistic(alpha, dim):
    return asymmetric_logistic(alpha, [1] * dim)


def inverted(cdf):
    return lambda u: rectangle(cdf, [1 - level for level in u], [mp.mpf(1)] * len(u))


def frank(theta):
    def cdf(u):
        ratio = mp.fprod(mp.expm1(-theta * level) for level in u) / mp.expm1(-theta) ** (len(u) - 1)
        return -mp.log1p(ratio) / theta

    return cdf


def rectangle(cdf, lower, upper):
    total = mp.mpf(0)
    for low in product([False, True], repeat=len(lower)):
        vertex = [a if flag else b for flag, a, b in zip(low, lower, upper, strict=True)]
        if all(vertex):
            total += (-1) ** sum(low) * cdf(vertex)
    return total


def log_rectangle(cdf, lower, upper):
    with mp.workdps(DIGITS):
        return float(mp.log(rectangle(cdf, list(map(mp.mpf, lower)), list(map(mp.mpf, upper)))))


def log_corner(cdf, q, sides):
    with mp.workdps(DIGITS):
        pairs = list(zip(map(mp.mpf, q), sides, strict=True))
        lower = [1 - p if side == "upper" else 0 for p, side in pairs]
        return log_rectangle(cdf, lower, [1 if side == "upper" else p for p, side in pairs])
