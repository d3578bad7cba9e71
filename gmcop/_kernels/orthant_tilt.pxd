"""The minimax tilt of a factorised Gaussian rectangle (Botev 2017).

Drawing z[k] from N(shift[k], 1) within its bounds gives an unbiased weight for any shift. The
shift that minimises the largest weight comes from a concave problem in y = L z,

    maximise  −|z|²/2 + Σ h(y[k]),    h(y) = min over c of (c − y)²/2 + log P(c + Z in side k),

whose maximum is that largest log weight. Newton's method moves the shifts rather than z: each z[k]
is then the mean of its tilted draw, so that every iterate lies inside the rectangle, and a slack
variable follows the earlier ones however steep its row of L.
"""

from libc.float cimport DBL_EPSILON, LDBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from gmcop._kernels.orthant_factor cimport TiltWork
from gmcop._kernels.orthant_loops cimport Tilt
from gmcop._kernels.orthant_normal cimport Truncated, larger, smaller, truncated


cdef struct Iterate:
    double value
    double* shift
    double* z
    double* mean  # z − shift, which is h′(y)
    double* variance  # h″(y) = 1 − 1/variance


cdef inline void _evaluate(const Tilt* tilt, Iterate* at) noexcept nogil:
    """Fill in an iterate from its shifts."""
    cdef int d = tilt.dim, j, k
    cdef double bound
    cdef Truncated side
    at.value = 0
    for k in range(d):
        bound = tilt.lower[k]
        for j in range(k):
            bound -= tilt.factor[k * d + j] * at.z[j]
        side = truncated(bound - at.shift[k], tilt.width[k])
        # Far in a tail, the mean all but cancels the shift.
        if side.mean > 1:
            at.z[k] = bound + side.excess
        else:
            at.z[k] = at.shift[k] + side.mean
        at.mean[k], at.variance[k] = side.mean, side.variance
        at.value += side.tilted_mass - 0.5 * at.z[k] * at.z[k]


cdef inline void _curvature_root(
    const Tilt* tilt, const double* variance, double* root, double* row
) noexcept nogil:
    """Find the lower triangular R with RᵀR = I + Lᵀ diag(1/variance − 1) L.

    Rotations add one row of L at a time: forming the matrix would lose the identity.
    """
    cdef int d = tilt.dim, i, j, k
    cdef double size, cosine, sine, entry
    for k in range(d):
        size = sqrt(larger(1 / larger(variance[k], 1e-200) - 1, 0))
        for j in range(k + 1):
            row[j] = size * tilt.factor[k * d + j]
            root[k * d + j] = j == k
        for i in range(k if size > 0 else -1, -1, -1):
            size = sqrt(root[i * d + i] * root[i * d + i] + row[i] * row[i])
            cosine, sine = root[i * d + i] / size, row[i] / size
            root[i * d + i] = size
            for j in range(i):
                entry = root[i * d + j]
                root[i * d + j] = cosine * entry + sine * row[j]
                row[j] = cosine * row[j] - sine * entry


cdef inline double _newton_step(
    const Tilt* tilt, const Iterate* at, double* step, double* scratch
) noexcept nogil:
    """Put the Newton step of the shifts in `step`, and return the squared Newton decrement."""
    cdef int d = tilt.dim, j, k
    cdef double* move = scratch
    cdef double* root = scratch + d
    cdef double decrement = 0, total
    _curvature_root(tilt, at.variance, root, move)
    for k in range(d - 1, -1, -1):
        total = -at.shift[k]
        for j in range(k + 1, d):
            total += tilt.factor[j * d + k] * at.mean[j] - root[j * d + k] * move[j]
        move[k] = total / root[k * d + k]
        decrement += move[k] * move[k]
    for k in range(d):
        for j in range(k):
            move[k] -= root[k * d + j] * move[j]
        move[k] /= root[k * d + k]
    # The new means solve Lᵀ mean = z. Dividing the move in y by a tiny variance would be noise.
    for k in range(d - 1, -1, -1):
        step[k] = at.z[k] + move[k]
        for j in range(k + 1, d):
            step[k] -= tilt.factor[j * d + k] * step[j]
    for k in range(d):
        step[k] = -at.shift[k]
        for j in range(k + 1, d):
            step[k] += tilt.factor[j * d + k] * step[j]
    return decrement


cdef inline Iterate _iterate(double* memory, int d) noexcept nogil:
    return Iterate(0, memory, memory + d, memory + 2 * d, memory + 3 * d)


cdef inline void _record(Tilt* tilt, const Iterate* at, double* force) noexcept nogil:
    cdef int d = tilt.dim, k
    cdef double pull = 0, reach = 0
    tilt.log_bound = at.value
    for k in range(d):
        tilt.shift[k] = at.shift[k]
        force[k] = fabs(at.mean[k] / tilt.scale[k])
        pull += force[k]
        reach += fabs(at.mean[k] * tilt.lower[k])
    # Errors of the factor, of the bounds and of the sampler's quantiles, by their sensitivities.
    tilt.rounding = (
        <double> LDBL_EPSILON * pull * pull + 4 * DBL_EPSILON * reach + 1e-11 * (d + pull)
    )


cdef inline void solve_tilt(Tilt* tilt, TiltWork* work) noexcept nogil:
    """Find the shift and the bound of a factorised rectangle."""
    cdef int d = tilt.dim, k, stalls = 0, _iteration
    cdef Iterate at = _iterate(work.reals, d), trial = _iterate(work.reals + 4 * d, d)
    cdef double* step = work.reals + 8 * d
    cdef double decrement = INFINITY, previous, noise, length
    for k in range(d):
        at.shift[k] = 0
    _evaluate(tilt, &at)
    for _iteration in range(300):
        previous = decrement
        decrement = _newton_step(tilt, &at, step, step + d)
        noise, length = 1e-13 * (1 + fabs(at.value)), 1
        while length > 1e-12:
            for k in range(d):
                trial.shift[k] = at.shift[k] + length * step[k]
            _evaluate(tilt, &trial)
            if trial.value >= at.value - noise:
                at, trial = trial, at
                break
            length *= 0.5
        # A side that should let go shows a decrement near 1 however much is left to gain, so the
        # test is absolute. Once it is passed, only rounding stalls the decrement for long.
        tilt.converged = decrement < smaller(1e-6 + 1e3 * noise, 0.05)
        stalls += tilt.converged and decrement > 0.9 * previous
        if length <= 1e-12 or stalls == 12:
            break
        # The bound needs a small gradient, which steep rows hide from the decrement.
        if decrement * (1 + tilt.slope) < 1e-9:
            break
    _record(tilt, &at, work.force)
