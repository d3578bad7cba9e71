"""The probability of a bivariate Gaussian rectangle, by quadrature of positive terms.

Write Y = ρ X + s Z with s² = 1 − ρ², and integrate over X if |ρ| is small and over Z if it is
large. Either way the bounds of the other variable move with slope at most 1, so the integrand is
smooth on the scale of a standard normal, however close |ρ| is to 1.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, log, sqrt

from gmcop._kernels.normal cimport log_add
from gmcop._kernels.orthant_loops cimport Loops, Band
from gmcop._kernels.orthant_normal cimport ROOT_TWO_PI, closest, larger, log_interval, smaller


cdef struct Estimate:
    double log_value
    double error  # relative


cdef struct Quadrature:
    const Loops* loops
    double tolerance  # relative, for each panel


cdef inline Estimate _plus(Estimate a, Estimate b) noexcept nogil:
    cdef double total = log_add(a.log_value, b.log_value)
    if total == -INFINITY:
        return a
    return Estimate(total, a.error * exp(a.log_value - total) + b.error * exp(b.log_value - total))


cdef inline double _distance(const Band* band, double t) noexcept nogil:
    """Return the squared distance from the origin to the band's section at t."""
    cdef double near = closest(
        band.lower + band.lower_slope * t, band.upper + band.upper_slope * t
    )
    return (band.origin + t) * (band.origin + t) + near * near


cdef inline double _densest(const Band* band, double start, double stop) noexcept nogil:
    """Return the t where the band comes closest to the origin: inside it, or along an edge."""
    cdef double best = smaller(larger(-band.origin, start), stop), t, bound, slope
    cdef int edge
    for edge in range(2):
        bound = band.upper if edge else band.lower
        slope = band.upper_slope if edge else band.lower_slope
        if fabs(bound) < INFINITY:
            t = smaller(larger(-(band.origin + bound * slope) / (1 + slope * slope), start), stop)
            if _distance(band, t) < _distance(band, best):
                best = t
    return best


cdef inline void _refine(
    Quadrature rule, const Band* band, double start, double stop, int depth, double* sums
) noexcept nogil:
    """Add the integral and its error to sums[0] and sums[1], halving panels as needed."""
    cdef double error, value = rule.loops.panel(band, start, stop, &error)
    if depth and error > rule.tolerance * (sums[0] + value):
        _refine(rule, band, start, 0.5 * (start + stop), depth - 1, sums)
        _refine(rule, band, 0.5 * (start + stop), stop, depth - 1, sums)
    else:
        sums[0] += value
        sums[1] += error


cdef inline Estimate _integrate(
    Quadrature rule, Band band, double start, double stop
) noexcept nogil:
    """Return the probability of the band for t between `start` and `stop`.

    A width of zero marks a wedge, which opens from its tip at one of those ends.
    """
    cdef double opening = band.upper_slope - band.lower_slope
    cdef double peak, near, decay, distance, rounding, reach, done, end
    cdef double sums[2]
    cdef double cuts[3]
    cdef int direction, i
    if not start < stop:
        return Estimate(-INFINITY, 0)
    if band.lower == -INFINITY:
        band = Band(band.origin, -band.upper, INFINITY, INFINITY, -band.upper_slope, 0)
    peak = _densest(&band, start, stop)
    band.origin += peak
    band.lower += band.lower_slope * peak
    band.upper += band.upper_slope * peak
    if band.width == 0:
        band.width = opening * (peak - (start if opening > 0 else stop))
    near, distance = closest(band.lower, band.upper), _distance(&band, 0)
    decay = fabs(band.origin + near * (band.lower_slope if near > 0 else band.upper_slope))
    rounding = 4 * DBL_EPSILON * (100 + distance)
    # The density falls at least as fast as exp(−decay t − t²/2): cut where it is down by e^4.5
    # and e^36. Beside a far corner the section's probability saturates sooner than either.
    cuts[1] = 9 / (decay + sqrt(decay * decay + 9))
    cuts[2] = 72 / (decay + sqrt(decay * decay + 72))
    cuts[0] = 30 / fabs(near * opening) if band.width < INFINITY and near * opening else 0
    rule.tolerance = larger(rule.tolerance, 4 * DBL_EPSILON * (10 + near * near))
    sums[0] = sums[1] = 0
    for direction in range(-1, 2, 2):
        done, reach = 0, stop - peak if direction > 0 else peak - start
        for i in range(0 if cuts[0] < cuts[1] else 1, 3):
            end = smaller(cuts[i], reach)
            if end > done:
                _refine(rule, &band, direction * done, direction * end, 10, sums)
                done = end
    if not sums[0] > 0:
        return Estimate(-INFINITY, 0)
    return Estimate(log(sums[0] / ROOT_TWO_PI) - 0.5 * distance, sums[1] / sums[0] + rounding)


cdef inline double _crossing(double y, double x, double rho, double s) noexcept nogil:
    """Return the Z at the corner (x, y), without rounding ρ x when y is close to it."""
    return ((y - x) + (1 - rho) * x) / s if fabs(x) < INFINITY and fabs(y) < INFINITY else (
        y if fabs(y) == INFINITY else -x
    )


cdef inline Estimate _strong(
    Quadrature rule, double x0, double x1, double y0, double y1, double rho, double s
) noexcept nogil:
    """Integrate over Z, for a large positive ρ: the rectangle is two wedges and a band."""
    cdef double slope = -s / rho, middle
    cdef double first = _crossing(y0, x1, rho, s), last = _crossing(y1, x0, rho, s)
    # Above `low` the lower bound of X is x0; below `high` its upper bound is x1.
    cdef double low = _crossing(y0, x0, rho, s), high = _crossing(y1, x1, rho, s)
    cdef double left = smaller(low, high), right = larger(low, high)
    cdef Estimate total
    if low <= high:
        middle = log_interval(low, high) + log_interval(x0, x1)
        total = Estimate(middle, 4 * DBL_EPSILON * (100 - middle) if middle > -INFINITY else 0)
    else:
        total = _integrate(
            rule, Band(0, y0 / rho, y1 / rho, (y1 - y0) / rho, slope, slope), high, low
        )
    total = _plus(total, _integrate(
        rule, Band(0, y0 / rho, x1, 0 if first > -INFINITY else INFINITY, slope, 0), first, left
    ))
    return _plus(total, _integrate(
        rule, Band(0, x0, y1 / rho, 0 if last < INFINITY else INFINITY, 0, slope), right, last
    ))


cdef inline Estimate pair_probability(
    Quadrature rule, double x0, double x1, double y0, double y1, double rho
) noexcept nogil:
    """Return P(x0 < X < x1, y0 < Y < y1). Each side has at least one finite bound."""
    cdef double s = sqrt((1 - rho) * (1 + rho)), x, low, high
    if rho < 0:
        y0, y1, rho = -y1, -y0, -rho
    if x1 - x0 > y1 - y0:
        # The narrower side's width then enters exactly, and not as a difference of crossings.
        x0, x1, y0, y1 = y0, y1, x0, x1
    if rho <= s or (x1 - x0) * rho < s:
        x = closest(x0, x1)
        low, high = _crossing(y0, x, rho, s), _crossing(y1, x, rho, s)
        return _integrate(
            rule, Band(x, low, high, (y1 - y0) / s, -rho / s, -rho / s), x0 - x, x1 - x
        )
    return _strong(rule, x0, x1, y0, y1, rho, s)
