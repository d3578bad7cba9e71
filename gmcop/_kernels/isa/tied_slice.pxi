# The probability of a row's intervals given its points: what is shared, and one interval.

from gmcop._kernels.simd cimport vabs, vec, vexp, vif_less, vlog, vmax, vmills, vmin, vset


# P(lower < L Z < upper) for standard normal Z, in each lane, with the derivatives of its log.
cdef struct Rectangle:
    int size
    int stride  # of the factor and its derivative
    bint one_sided
    const double* factor  # L
    const double* inverses  # of its diagonal
    vec* lower
    vec* upper
    vec* by_lower
    vec* by_upper
    vec* by_factor
    vec* log_mass


# A standard normal on an interval. All but the last two are scaled by exp(near²/2).
cdef struct Slice:
    vec mass
    vec at_lower  # densities
    vec at_upper
    vec near_tail  # beyond the end that is nearer zero, on its own side of zero
    vec far_tail
    vec near  # the distance from zero to the interval
    vec side  # the sign of its middle


cdef inline vec bounded(vec z) noexcept nogil:
    """An infinite end is a large one, whose density is zero and whose square is finite."""
    return vmin(vmax(z, vset(-1e9)), vset(1e9))


cdef inline Slice slice_of(vec lower, vec upper, bint one_sided) noexcept nogil:
    cdef Slice part
    cdef vec zero = vset(0.0), start = -upper, end, at_start, at_end
    if not one_sided:
        start, end = vmax(lower, -upper), vmax(upper, -lower)
    part.near = vmax(start, zero)
    at_start = vexp(-0.5 * (start - part.near) * start) * 0.3989422804014327
    part.near_tail = at_start * vmills(vabs(start))
    if one_sided:
        part.side, part.far_tail, part.at_lower, part.at_upper = vset(-1.0), zero, zero, at_start
    else:
        at_end = vexp(-0.5 * (end - part.near) * (end + part.near)) * 0.3989422804014327
        part.far_tail = at_end * vmills(end)
        part.side = vif_less(lower, -upper, vset(-1.0), vset(1.0))
        part.at_lower = vif_less(lower, -upper, at_end, at_start)
        part.at_upper = vif_less(lower, -upper, at_start, at_end)
    part.mass = vif_less(start, zero, 1.0 - part.near_tail, part.near_tail) - part.far_tail
    part.mass = vmax(part.mass, vset(1e-30))
    return part


cdef inline void integrate_single(Rectangle* box) noexcept nogil:
    cdef double inverse = box.inverses[0]
    cdef vec lower = bounded(box.lower[0] * inverse), upper = bounded(box.upper[0] * inverse)
    cdef Slice part = slice_of(lower, upper, box.one_sided)
    cdef vec scale = vset(inverse) / part.mass
    box.log_mass[0] = vlog(part.mass) - 0.5 * part.near * part.near
    box.by_lower[0], box.by_upper[0] = -part.at_lower * scale, part.at_upper * scale
    box.by_factor[0] = -(box.by_lower[0] * lower + box.by_upper[0] * upper)
