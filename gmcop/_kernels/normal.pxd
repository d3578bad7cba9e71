# The standard normal distribution in log space, one value at a time.

from libc.math cimport INFINITY, exp, log, log1p

from gmcop._kernels.simd cimport vlane, vmills, vset


cdef inline double normal_logpdf(double z) noexcept nogil:
    return -0.5 * z * z - 0.9189385332046728


cdef inline double mills_ratio(double z) noexcept nogil:
    """P(Z > z) / pdf(z) for z >= 0."""
    return 1.0 / z if z > 1e20 else vlane(vmills(vset(z)), 0)


cdef inline double normal_logsf(double z) noexcept nogil:
    if z < 0.0:
        return log1p(-exp(normal_logpdf(z)) * mills_ratio(-z))
    return normal_logpdf(z) + log(mills_ratio(z))


cdef inline double log_add(double a, double b) noexcept nogil:
    """log(exp(a) + exp(b))."""
    if a < b:
        a, b = b, a
    return a if b == -INFINITY else a + log1p(exp(b - a))
