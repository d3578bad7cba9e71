# The standard normal's mass on an interval, scaled so that it cannot underflow.

from gmcop._kernels.orthant_normal cimport ROOT_TWO_PI
from gmcop._kernels.simd cimport vabs, vall_less, vec, vexp, vif_less, vmax, vmills, vset


cdef struct Interval:
    # Probabilities times exp(c²/2), where c is the point of the interval closest to zero.
    vec mass
    vec above
    vec below  # meaningful only if the interval holds zero


cdef inline vec _tail_ratio(vec x) noexcept nogil:
    return vmills(x) * (1.0 / ROOT_TWO_PI)


cdef inline Interval _half_line(vec lower) noexcept nogil:
    cdef Interval side
    cdef vec ratio = _tail_ratio(vabs(lower))
    side.above = vset(0.0)
    side.below = ratio * vexp(-0.5 * lower * lower)
    side.mass = vif_less(lower, vset(0.0), 1.0 - side.below, ratio)
    return side


cdef inline Interval _interval(vec lower, vec width) noexcept nogil:
    """The vector form of `scaled_mass`, for an interval whose middle is not negative."""
    cdef Interval side = _half_line(lower)
    cdef vec near = vmax(lower, vset(0.0)), half = 0.5 * width
    cdef vec middle = lower + half, start = lower - near, square = middle * middle, series
    side.above = _tail_ratio(lower + width) * vexp(-0.5 * (start + width) * (lower + width + near))
    side.mass = side.mass - side.above
    if not vall_less(vset(0.02), width * (1.0 + middle)):
        series = half * half * (square * (square - 6.0) + 3.0) * 0.05 + square - 1.0
        series = series * half * half * (1.0 / 6.0) + 1.0
        series = series * vexp(-0.5 * (start + half) * (middle + near))
        side.mass = vif_less(
            vset(0.02), width * (1.0 + middle), side.mass, series * width * (1.0 / ROOT_TWO_PI)
        )
    return side
