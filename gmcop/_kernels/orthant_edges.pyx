"""Move the edges of rectangles from the unit cube to the scale of a mixture, in one call."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN

from gmcop._kernels.margins cimport Margin, margin_quantile


cdef inline double _quantile(const Margin* margin, double u, double q) noexcept nogil:
    cdef double tail = q if q < u else u, side = -1 if q < u else 1
    if tail > 0:
        return margin_quantile(margin, tail, side)
    return -side * INFINITY if tail == 0 else NAN


def quantiles(const double[:, :] u, const double[:, :] q, weights, means, sds):
    """Return each column's quantiles at the levels u = 1 − q, (n, d), through the nearer tail."""
    cdef const double[::1] w = np.ascontiguousarray(weights), log_w = np.log(weights)
    cdef const double[:, ::1] m = means.T.copy(), s = sds.T.copy()
    cdef Py_ssize_t n = u.shape[0], d = u.shape[1], k = w.shape[0], row, i
    if not (
        q.shape[0] == n and q.shape[1] == m.shape[0] == s.shape[0] == d
        and m.shape[1] == s.shape[1] == k > 0
    ):
        raise ValueError("u and q must have shape (n, d), and means and sds (k, d)")
    result = np.empty((n, d))
    cdef double[:, ::1] y = result
    cdef Margin margin
    with nogil:
        for i in range(d):
            margin = Margin(<int> k, &w[0], &log_w[0], &m[i, 0], &s[i, 0])
            for row in range(n):
                y[row, i] = _quantile(&margin, u[row, i], q[row, i])
                if (i * n + row) % 8192 == 8191:
                    with gil:
                        PyErr_CheckSignals()
    return result
