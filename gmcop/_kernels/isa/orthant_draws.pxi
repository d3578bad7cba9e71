# Tilted draws from a factorised rectangle, a block at a time, and their weights.

from libc.math cimport INFINITY

from gmcop._kernels.orthant_loops cimport BLOCK, Tilt
from gmcop._kernels.simd cimport (
    LANES, vall_less, vec, vif_less, vlog, vmax, vmills, vmin, vset, vsqrt,
)


cdef struct Side:
    # One variable's interval in several draws, measured from the tilted mean.
    Interval interval
    vec lower
    vec sign  # −1 where the variable is reflected
    vec shift
    vec start  # the larger of the lower bound and the shift
    vec share
    vec balance  # positive where the draw lies above the tilted mean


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
