"""One feature of a margin as a function of time, with each term kept as far as the data ask.

A term that is not needed only adds noise, which a tail probability magnifies. So each has a
spike-and-slab prior, and its posterior mean is used. Errors come from sums of scores over about a
year, and so allow for serial dependence and for years that are unusual as a whole.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import softmax

from gmcop._types import Booleans, Floats
from gmcop.exceptions import FitError
from gmcop.risk.seasons.terms import Terms

Family = Literal["normal", "gamma", "binomial"]

# The slab: variances of a real term, as multiples of that of its estimate.
_SLAB = np.array([3.0, 10.0, 30.0, 300.0, 1e4])
# Indicators are moved this far towards their mean, lest a month without any have infinite odds.
_SOFTENING = 0.01


class Effect(NamedTuple):
    """A linear predictor, less its mean over the record.

    `coefficients` (k, 1 + blocks) holds the estimate, and then versions whose squared differences
    from it add up to its variance. Those of all effects move together as their errors do.
    """

    coefficients: Floats
    centre: Floats
    seasonal_columns: slice
    seasonal_range: Floats  # (2, 1 + blocks), over the rows fitted
    level: float  # the mean of the predictor

    def at(self, design: Floats, versions: slice) -> Floats:
        """Return the effect (rows, versions)."""
        centred, beta, own = design - self.centre, self.coefficients, self.seasonal_columns
        # Harmonics can swing wildly in a part of the year that has no rows.
        seasonal = centred[:, own] @ beta[own, versions]
        wild = seasonal - np.clip(seasonal, *self.seasonal_range[:, versions])
        return np.asarray(centred @ beta[:, versions] - wild)


def regress(
    terms: Terms, rows: Booleans, y: Floats, family: Family, beliefs: Mapping[str, float]
) -> Effect:
    """Regress `y`, which belongs to some `rows`, on the terms.

    `beliefs` gives the prior chance that a term of each kind is real. Other kinds are left out.
    """
    used = [term for term in terms.terms if term.kind in beliefs]
    columns = np.r_[(0, *(term.columns for term in used))]
    design = terms.rows[rows][:, columns]
    beta, weights, residuals = _fit(design, y, family)

    # On an orthonormal basis the terms can be shrunk one by one.
    basis, triangle = np.linalg.qr(design * weights[:, None])
    scores = basis * (weights * residuals)[:, None]
    sums = np.array([np.bincount(terms.blocks[rows], s, terms.n_blocks) for s in scores.T])
    spreads, blocks = (sums**2).sum(axis=1), len(np.unique(terms.blocks[rows]))
    means, sds = triangle @ beta, np.zeros(len(beta))
    for term in used:
        own = np.isin(columns, np.r_[term.columns])
        # A trend's error is as slow as the mean's, which is the better known.
        spread = spreads[own].mean() if own.sum() == 2 else spreads[0]
        variance = max(spread * blocks / max(blocks - 3, 1), 1e-200)
        means[own], sds[own] = _shrunk(means[own], variance, beliefs[term.kind])
    steps = sums * (sds / np.sqrt(np.maximum(spreads, 1e-200)))[:, None]
    coefficients = np.zeros((terms.rows.shape[1], 1 + terms.n_blocks))
    coefficients[columns] = solve_triangular(triangle, means[:, None] + np.c_[0 * means, steps])

    centre, own_columns = terms.rows[rows].mean(axis=0), terms.seasonal_columns
    seasonal = (terms.rows[rows] - centre)[:, own_columns] @ coefficients[own_columns]
    level = float(centre @ coefficients[:, 0])
    ends = np.array([seasonal.min(axis=0), seasonal.max(axis=0)])
    return Effect(coefficients, centre, own_columns, ends, level)


def _fit(design: Floats, y: Floats, family: Family) -> tuple[Floats, Floats, Floats]:
    """Return the coefficients, the roots of the working weights, and the working residuals."""
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    basis, triangle = np.linalg.qr(design)  # a part of the year makes harmonics nearly collinear
    basis, triangle, ones = basis * len(y) ** 0.5, triangle / len(y) ** 0.5, np.ones(len(y))
    if family == "normal":
        fitted = basis.T @ y / len(y)
        return solve_triangular(triangle, fitted), ones, y - basis @ fitted
    if family == "gamma":
        law, start = families.Gamma(families.links.Log()), np.log(y)
        start += np.log(np.mean(y / np.exp(basis @ (basis.T @ start) / len(y))))
    else:
        y = y + _SOFTENING * (y.mean() - y)
        law, start = families.Binomial(), ones * np.log(y.mean() / (1 - y.mean()))
    model, fitted = GLM(y, basis, law, hasconst=True), basis.T @ start / len(y)
    for _ in range(100):  # Newton's method: GLM.fit's scoring can swing for ever on heavy tails
        step = np.linalg.solve(-model.hessian(fitted, scale=1.0), model.score(fitted, scale=1.0))
        size = np.abs(basis @ step).max()
        fitted += step / max(size / 2, 1.0)
        if size < 1e-4:
            break
    else:
        raise FitError(
            "the seasons or trend of a column cannot be fitted, since a few values outweigh the "
            "rest; check its extremes, or leave seasonal and trend out"
        )
    mean = law.fitted(basis @ fitted)
    weights, residuals = np.sqrt(law.weights(mean)), (y - mean) * law.link.deriv(mean)
    return solve_triangular(triangle, fitted), weights, residuals


def _shrunk(estimates: Floats, variance: float, belief: float) -> tuple[Floats, Floats]:
    """Return the posterior means and standard deviations of one term's coefficients."""
    ratios = np.append(0.0, _SLAB)
    kept = ratios / (1 + ratios)
    logs = np.log(np.append(1 - belief, np.full(len(_SLAB), belief / len(_SLAB))))
    logs += (kept * (estimates @ estimates) / variance - len(estimates) * np.log1p(ratios)) / 2
    chances = softmax(logs)
    share = chances @ kept
    return share * estimates, np.sqrt(
        share * variance + chances @ (kept - share) ** 2 * estimates**2
    )
