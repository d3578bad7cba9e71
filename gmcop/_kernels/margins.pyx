"""Univariate normal mixtures in log space: density, tails and quantiles.

``side`` is +1 for the lower tail and -1 for the upper, which is the lower tail of -Y.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, fmax, fmin, isnan, log, log1p, sqrt

from gmcop._kernels.normal cimport log_add, mills_ratio, normal_logpdf, normal_logsf

cdef enum Function:
    LOG_DENSITY
    LOG_TAIL
    QUANTILE


cdef double margin_logpdf(const Margin* margin, double y) noexcept nogil:
    cdef double z, total = -INFINITY
    cdef int j
    for j in range(margin.k):
        z = (y - margin.means[j]) / margin.sds[j]
        total = log_add(total, margin.log_weights[j] - log(margin.sds[j]) + normal_logpdf(z))
    return total


cdef double log_tail_sum(const Margin* margin, double y, double side) noexcept nogil:
    cdef double z, total = -INFINITY
    cdef int j
    for j in range(margin.k):
        z = side * (y - margin.means[j]) / margin.sds[j]
        total = log_add(total, margin.log_weights[j] + normal_logsf(-z))
    return total


cdef double margin_log_tail(const Margin* margin, double y, double side) noexcept nogil:
    cdef double value = log_tail_sum(margin, y, side)
    # The log of a probability near one keeps its digits only through the other tail.
    return value if value < -0.5 else log1p(-exp(log_tail_sum(margin, y, -side)))


cdef double imbalance(
    const Margin* margin, double x, double tail, double side, double* slope
) noexcept nogil:
    """log(excess / deficit), where excess - deficit = P(side Y <= x) - tail, and its slope in x.

    A component that x has passed counts as its weight less its small tail. The weights then cancel
    against `tail` first, so the tails that place a root inside a gap are not rounded away.
    """
    cdef double excess = -INFINITY, deficit = -INFINITY, rising = -INFINITY, falling = -INFINITY
    cdef double passed = 0.0, z, term
    cdef int j
    for j in range(margin.k):
        z = (x - side * margin.means[j]) / margin.sds[j]
        term = margin.log_weights[j] + normal_logpdf(z)
        if z > 0.0:
            passed += margin.weights[j]
            deficit = log_add(deficit, term + log(mills_ratio(z)))
            falling = log_add(falling, term - log(margin.sds[j]))
        else:
            excess = log_add(excess, term + log(mills_ratio(-z)))
            rising = log_add(rising, term - log(margin.sds[j]))
    if passed > tail:
        excess = log_add(excess, log(passed - tail))
    elif passed < tail:
        deficit = log_add(deficit, log(tail - passed))
    slope[0] = exp(rising - excess) + exp(falling - deficit)
    return excess - deficit


cdef double margin_quantile(const Margin* margin, double tail, double side) noexcept nogil:
    """The y with probability `tail` in (0, 1/2] on its `side`: Newton steps inside a bracket."""
    cdef double low = INFINITY, high = -INFINITY, narrowest = INFINITY
    cdef double reach = sqrt(-2.0 * log(tail))  # P(Z > reach) < tail, by Chernoff's bound
    cdef double x, value, slope, step, last_step = INFINITY
    cdef int j, _iteration
    for j in range(margin.k):
        low = fmin(low, side * margin.means[j] - reach * margin.sds[j])
        high = fmax(high, side * margin.means[j] + margin.sds[j])
        narrowest = fmin(narrowest, margin.sds[j])
    x = low
    # Bisection alone would exhaust the doubles within this many steps.
    for _iteration in range(2200):
        value = imbalance(margin, x, tail, side, &slope)
        if value > 0.0:
            high = x
        else:
            low = x
        step = -value / slope
        if fabs(step) <= 4.0 * DBL_EPSILON * (fabs(x) + narrowest):
            return side * (x + step)
        if not (low < x + step < high and fabs(step) < 0.5 * fabs(last_step)):
            step = 0.5 * (low + high) - x
            if not low < x + step < high:
                break
        x += step
        last_step = step
    return side * x


cdef double apply(Function function, const Margin* margin, double x, double side) noexcept nogil:
    if isnan(x):
        return x
    if function == LOG_DENSITY:
        return margin_logpdf(margin, x)
    if function == LOG_TAIL:
        return margin_log_tail(margin, x, side)
    if x > 0.5:
        x, side = 1.0 - x, -side
    return -side * INFINITY if x == 0.0 else margin_quantile(margin, x, side)


cdef object apply_to_array(Function function, values, weights, means, sds, double side):
    cdef const double[:, ::1] rows = np.array([weights, weights, means, sds], dtype=np.float64)
    with np.errstate(divide="ignore"):
        np.log(rows.base[0], out=rows.base[1])
    if rows.shape[1] == 0:
        raise ValueError("a mixture needs at least one component")
    cdef Margin margin = Margin(rows.shape[1], &rows[0, 0], &rows[1, 0], &rows[2, 0], &rows[3, 0])
    result = np.array(values, dtype=np.float64, order="C")
    cdef double[::1] flat = result.reshape(-1)
    cdef Py_ssize_t t
    with nogil:
        for t in range(flat.shape[0]):
            flat[t] = apply(function, &margin, flat[t], side)
            if t % 65536 == 65535:
                with gil:
                    PyErr_CheckSignals()
    return result


def logpdf(y, weights, means, sds):
    """Log density at each y."""
    return apply_to_array(LOG_DENSITY, y, weights, means, sds, 1.0)


def logcdf(y, weights, means, sds):
    """Log P(Y <= y) at each y."""
    return apply_to_array(LOG_TAIL, y, weights, means, sds, 1.0)


def logsf(y, weights, means, sds):
    """Log P(Y > y) at each y."""
    return apply_to_array(LOG_TAIL, y, weights, means, sds, -1.0)


def quantile(p, weights, means, sds, upper=False):
    """The y with P(Y <= y) = p, or with P(Y > y) = p if ``upper``."""
    p = np.asarray(p, dtype=np.float64)
    if ((p < 0.0) | (p > 1.0)).any():
        raise ValueError("p must lie between 0 and 1")
    return apply_to_array(QUANTILE, p, weights, means, sds, -1.0 if upper else 1.0)
