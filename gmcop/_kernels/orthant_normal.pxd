"""The standard normal restricted to an interval, accurate however far out the interval lies."""

from libc.math cimport INFINITY, erfc, exp, fabs, log

from gmcop._kernels.normal cimport mills_ratio


cdef extern from *:
    """
    #define ORTHANT_ROOT_TWO_PI 2.5066282746310002
    #define ORTHANT_ROOT_HALF 0.7071067811865476
    """
    const double ROOT_TWO_PI "ORTHANT_ROOT_TWO_PI"
    const double ROOT_HALF "ORTHANT_ROOT_HALF"


cdef struct Truncated:
    double log_mass
    double mean
    double excess  # mean − lower, without cancellation
    double variance
    double tilted_mass  # log_mass + mean²/2, without cancellation


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double _fraction(double x) noexcept nogil:
    """Return 2/(x + 3/(x + ...)), the tail of Laplace's continued fraction, for x ≥ 10."""
    cdef double value = 0
    cdef int term
    for term in range(13 if x < 30 else 7, 1, -1):
        value = term / (x + value)
    return value


cdef inline double scaled_tail(double x) noexcept nogil:
    """Return P(Z > x) exp(max(x, 0)²/2)."""
    if x <= 0:
        return 0.5 * erfc(x * ROOT_HALF)
    return mills_ratio(x) / ROOT_TWO_PI


cdef inline double scaled_mass(double lower, double upper, double width) noexcept nogil:
    """Return P(lower < Z < upper) exp(c²/2), where c is the interval's point closest to zero."""
    cdef double near, middle, square, half
    if upper < -lower:
        lower, upper = -upper, -lower
    if upper == INFINITY:
        return scaled_tail(lower)
    near, half = larger(lower, 0), 0.5 * width
    middle = lower + half
    if width * (1 + middle) < 0.02:
        # The Hermite series about the middle, where a difference of tails would cancel.
        square = middle * middle
        return width / ROOT_TWO_PI * exp(-0.5 * (lower - near + half) * (middle + near)) * (
            1 + half * half * ((square - 1) / 6 + half * half * (square * (square - 6) + 3) / 120)
        )
    return scaled_tail(lower) - scaled_tail(upper) * exp(
        -0.5 * (width if lower > 0 else upper) * (upper + near)
    )


cdef inline double closest(double lower, double upper) noexcept nogil:
    return smaller(larger(lower, 0), upper)


cdef inline double log_interval(double lower, double upper) noexcept nogil:
    """Return log P(lower < Z < upper)."""
    cdef double near = closest(lower, upper)
    if not lower < upper:
        return -INFINITY
    return log(scaled_mass(lower, upper, upper - lower)) - 0.5 * near * near


cdef inline Truncated _above(double lower) noexcept nogil:
    cdef Truncated z
    cdef double fraction, tail
    if lower < 10:
        tail = 0.5 * erfc(lower * ROOT_HALF)
        z.log_mass = log(tail)
        z.mean = exp(-0.5 * lower * lower) / (ROOT_TWO_PI * tail)
        z.excess = z.mean - lower
        z.variance = 1 - z.mean * z.excess
        z.tilted_mass = z.log_mass + 0.5 * z.mean * z.mean
        return z
    fraction = _fraction(lower)
    z.excess = 1 / (lower + fraction)
    z.mean = lower + z.excess
    z.variance = z.excess * (fraction - z.excess)
    tail = -log(ROOT_TWO_PI * z.mean)
    z.log_mass = tail - 0.5 * lower * lower
    z.tilted_mass = tail + z.excess * (lower + 0.5 * z.excess)
    return z


cdef inline Truncated truncated(double lower, double width) noexcept nogil:
    """Return the moments of Z given lower < Z < lower + width. Only `width` may be infinite."""
    cdef Truncated z, inner, outer
    cdef double ratio, kept, gap, near, mass
    cdef bint reflect = 2 * lower + width < 0
    if width == INFINITY:
        return _above(lower)
    if reflect:
        lower = -lower - width
    near, mass = larger(lower, 0), scaled_mass(lower, lower + width, width)
    if width * (1 + fabs(lower)) < 0.02:
        z.variance = width * width / 12
        z.excess = 0.5 * width - (lower + 0.5 * width) * z.variance
    else:
        # The tail above `lower` is a mixture of the interval and the tail above it.
        inner, outer = _above(lower), _above(lower + width)
        kept = mass / scaled_tail(lower)
        ratio, gap = 1 - kept, width + outer.excess - inner.excess
        z.excess = inner.excess - ratio * gap / kept
        z.variance = (inner.variance - ratio * (outer.variance + gap * gap / kept)) / kept
    z.mean = lower + z.excess
    z.log_mass = log(mass) - 0.5 * near * near
    z.tilted_mass = log(mass) + 0.5 * (lower - near + z.excess) * (z.mean + near)
    if reflect:
        z.mean, z.excess = -z.mean, width - z.excess
    return z
