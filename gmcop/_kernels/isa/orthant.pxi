# The inner loops of Gaussian rectangle probabilities: tilted draws, and quadrature panels.

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint32_t, uint64_t

from gmcop._kernels.orthant_loops cimport BLOCK, MAX_POINTS, SHIFTS, Loops, Band
from gmcop._kernels.orthant_normal cimport ROOT_TWO_PI, closest
from gmcop._kernels.orthant_tilt cimport Tilt
from gmcop._kernels.simd cimport (
    LANES, vabs, vall_less, vec, vexp, vif_less, vlog, vmax, vmills, vmin, vset, vsqrt, vsum,
)


cdef extern from "orthant_tables.h":
    const double* KRONROD_NODES
    const double* KRONROD_WEIGHTS
    const double* GAUSS_WEIGHTS
    const uint32_t* LATTICE


cdef struct Interval:
    # Probabilities times exp(c²/2), where c is the point of the interval closest to zero.
    vec mass
    vec above
    vec below  # meaningful only if the interval holds zero


cdef struct Side:
    # One variable's interval in several draws, measured from the tilted mean.
    Interval interval
    vec lower
    vec sign  # −1 where the variable is reflected
    vec shift
    vec start  # the larger of the lower bound and the shift
    vec share
    vec balance  # positive where the draw lies above the tilted mean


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


cdef inline vec _upper_quantile(vec r) noexcept nogil:
    """The z ≥ 0 with P(Z > z) = exp(−r²): a least-squares rational function, error 5e-12."""
    return (
        -3.594449767412296 + r * (-39.79397125612118 + r * (-64.90460099288082 + r * (
            24.84284973258015 + r * (85.99188968877557 + r * (52.81879024289792 + r * (
                13.585572908855541 + r * (1.4338861034053434 + r * (
                    0.05377789987764999 + r * 0.000518328346108782))))))))
    ) / (
        1.0 + r * (18.1027763950919 + r * (63.685569092650724 + r * (75.7815865901141 + r * (
            39.381842633770944 + r * (9.704262170067661 + r * (1.0151636931843109 + r * (
                0.03802755289059763 + r * 0.0003665120932824944)))))))
    )


cdef inline vec _far_excess(vec lower, vec share) noexcept nogil:
    """The e with P(Z > lower + e) = share P(Z > lower), for lower ≥ 35, where tails underflow.

    The hazard h is linear there: −log share = h e + h′ e²/2.
    """
    cdef vec inverse = vmills(vmax(lower, vset(35.0))), drop = -2.0 * vlog(share) * inverse
    return drop / (1.0 + vsqrt(1.0 + drop * inverse * (1.0 - inverse * inverse)))


cdef inline void _place(const Tilt* tilt, int k, vec* z, Side* sides) noexcept nogil:
    """Find variable k's interval given those before it, reflected so that it lies mostly above."""
    cdef int count = BLOCK // LANES, i, j
    cdef double width = tilt.width[k]
    cdef vec bound, sign, zero = vset(0.0)
    for i in range(count):
        bound, sign = vset(tilt.lower[k]), vset(1.0)
        for j in range(k):
            bound = bound - tilt.factor[k * tilt.dim + j] * z[j * count + i]
        sides[i].share = z[k * count + i]
        if width < INFINITY:
            sign = vif_less(bound + 0.5 * width, vset(tilt.shift[k]), -sign, sign)
            bound = vif_less(sign, zero, -bound - width, bound)
            sides[i].share = vif_less(sign, zero, 1.0 - sides[i].share, sides[i].share)
        sides[i].sign, sides[i].shift = sign, sign * tilt.shift[k]
        sides[i].start, sides[i].lower = vmax(bound, sides[i].shift), bound - sides[i].shift
    for i in range(count):
        if width < INFINITY:
            sides[i].interval = _interval(sides[i].lower, vset(width))
        else:
            sides[i].interval = _half_line(sides[i].lower)


cdef inline void _invert(Side* sides, bint two_sided, vec* excess) noexcept nogil:
    """Find each interval's point with `share` of its mass above it, less max(lower, 0).

    The stages are separate loops, so that the processor overlaps their long chains.
    """
    cdef int count = BLOCK // LANES, i
    cdef vec zero = vset(0.0), above, below, z
    cdef Side* side
    for i in range(count):
        side = sides + i
        above = side.interval.above + side.share * side.interval.mass
        below = side.interval.below + (1.0 - side.share) * side.interval.mass
        if two_sided:
            side.share = above / (side.interval.above + side.interval.mass)
        above = vif_less(side.lower, zero, above, side.share * side.interval.below)
        below = vif_less(side.lower, zero, below, 1.0 - above)
        side.balance, excess[i] = below - above, vmax(vmin(above, below), vset(1e-300))
    for i in range(count):
        excess[i] = vlog(excess[i])
    for i in range(count):
        excess[i] = vsqrt(-excess[i])
    for i in range(count):
        z = _upper_quantile(excess[i])
        excess[i] = vif_less(sides[i].balance, zero, -z, z) - vmax(sides[i].lower, zero)
    for i in range(count):
        if not vall_less(sides[i].lower, vset(35.0)):
            z = _far_excess(sides[i].lower, sides[i].share)
            excess[i] = vif_less(sides[i].lower, vset(35.0), excess[i], z)


cdef void _draw(const Tilt* tilt, double* block, double* log_ratio, bint complete) noexcept nogil:
    """Turn uniforms (dim, BLOCK) into draws of z, and give their log weights less the bound.

    A variable's weight is its mass times exp(shift²/2 − z shift). With z = start + excess and the
    mass scaled, that is exp(−start²/2 − excess shift): a huge shift cancels in the algebra, not in
    floating point. The last variable has no shift, so it is drawn only if `complete`.
    """
    cdef int d = tilt.dim, count = BLOCK // LANES, i, k
    cdef vec* exponent = <vec*> log_ratio
    cdef vec* z
    cdef double products[BLOCK]
    cdef vec* product = <vec*> &products[0]
    cdef Side sides[BLOCK]  # as many as the scalar build needs
    for i in range(count):
        exponent[i], product[i] = vset(-tilt.log_bound), vset(1.0)
    for k in range(d):
        z = <vec*> block + k * count
        _place(tilt, k, <vec*> block, sides)
        if complete or k < d - 1:
            _invert(sides, tilt.width[k] < INFINITY, z)
        for i in range(count):
            exponent[i] -= 0.5 * sides[i].start * sides[i].start + z[i] * sides[i].shift
            product[i] *= sides[i].interval.mass
            z[i] = sides[i].sign * (sides[i].start + z[i])
        if k % 8 == 7 or k == d - 1 or tilt.width[k] < 1e-10:
            for i in range(count):
                exponent[i] += vlog(vmax(product[i], vset(1e-307)))
                product[i] = vset(1.0)


cdef inline uint64_t _scramble(uint64_t x) noexcept nogil:
    """A fixed stream of random bits (the SplitMix64 generator)."""
    x = (x + 1) * 0x9e3779b97f4a7c15ULL
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL
    return x ^ (x >> 31)


cdef inline uint32_t _reversed(uint32_t x) noexcept nogil:
    """Reverse 22 bits, so that the first 2^m points of the sequence form a lattice."""
    x = ((x >> 1) & 0x55555555U) | ((x & 0x55555555U) << 1)
    x = ((x >> 2) & 0x33333333U) | ((x & 0x33333333U) << 2)
    x = ((x >> 4) & 0x0f0f0f0fU) | ((x & 0x0f0f0f0fU) << 4)
    x = ((x >> 8) & 0x00ff00ffU) | ((x & 0x00ff00ffU) << 8)
    return ((x >> 16) | (x << 16)) >> 10


cdef void _add_points(
    const Tilt* tilt, int start, int stop, double* block, double* sums
) noexcept nogil:
    """Add the weights of these lattice points to each shift's sum. `block` is (dim, 2 BLOCK)."""
    cdef int d = tilt.dim, count = SHIFTS // LANES, per_block = BLOCK // SHIFTS, batch, point, i, k
    cdef double* shifts = block + d * BLOCK
    cdef double log_ratio[BLOCK]
    cdef double totals[SHIFTS]
    cdef double place
    cdef uint32_t index, generator
    cdef vec u
    for i in range(d * SHIFTS):
        shifts[i] = (_scramble(i) >> 11) / 9007199254740992.0
    for i in range(SHIFTS):
        totals[i] = 0.0
    for batch in range(start // per_block, stop // per_block):
        for point in range(per_block):
            index = _reversed(batch * per_block + point)
            for k in range(d):
                generator = LATTICE[k] if k < 64 else <uint32_t> _scramble(~k) | 1
                place = (index * generator % <uint32_t> MAX_POINTS) / <double> MAX_POINTS
                for i in range(count):
                    # The tent map wraps the shifted point and makes the integrand periodic.
                    u = vabs(vabs(2.0 * (place + (<vec*> shifts)[k * count + i]) - 2.0) - 1.0)
                    (<vec*> &block[k * BLOCK + point * SHIFTS])[i] = 1e-16 + u * (1.0 - 3e-16)
        _draw(tilt, block, log_ratio, False)
        for i in range(BLOCK // LANES):
            u = vexp(vmin((<vec*> &log_ratio[0])[i], vset(300.0)))
            (<vec*> &totals[0])[i % count] = (<vec*> &totals[0])[i % count] + u
    for i in range(SHIFTS):
        sums[i] += totals[i]


cdef double _panel(const Band* band, double start, double stop, double* error) noexcept nogil:
    """Integrate the probability of a band over t, scaled by its largest density."""
    cdef double half = 0.5 * (stop - start), peak = fabs(closest(band.lower, band.upper))
    cdef vec kronrod = vset(0.0), gauss = vset(0.0), t, lower, width, near, value
    cdef int i
    for i in range(24 // LANES):
        t = start + half + half * (<const vec*> KRONROD_NODES)[i]
        lower = band.lower + band.lower_slope * t
        if band.width == INFINITY:
            value = _half_line(lower).mass
        else:
            width = vmax(band.width + (band.upper_slope - band.lower_slope) * t, vset(0.0))
            lower = vmax(lower, -band.upper - band.upper_slope * t)
            value = _interval(lower, width).mass
        near = vmax(lower, vset(0.0))
        near = t * (band.origin + 0.5 * t) + 0.5 * (near - peak) * (near + peak)
        value = value * vexp(vmin(-near, vset(300.0)))
        kronrod = kronrod + value * (<const vec*> KRONROD_WEIGHTS)[i]
        gauss = gauss + value * (<const vec*> GAUSS_WEIGHTS)[i]
    error[0] = fabs(half * vsum(kronrod - gauss))
    return fabs(half) * vsum(kronrod)


cdef Loops _orthant_loops = Loops(_draw, _add_points, _panel)
ORTHANT_LOOPS = PyCapsule_New(&_orthant_loops, "gmcop.orthant_loops", NULL)
