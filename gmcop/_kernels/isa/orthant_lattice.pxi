# Sums of the draws' weights over shifted copies of a lattice. Nothing here is random.

from libc.stdint cimport uint32_t, uint64_t

from gmcop._kernels.orthant_loops cimport BLOCK, MAX_POINTS, SHIFTS, Tilt
from gmcop._kernels.simd cimport LANES, vabs, vec, vexp, vmin, vset


cdef extern from "orthant_tables.h":
    const uint32_t* LATTICE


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
