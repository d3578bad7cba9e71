"""Order the variables of a Gaussian rectangle and find its minimax tilt (Botev 2017).

With X = scale · y and y = L z for a unit lower triangular L, the rectangle bounds each z[k] given
those before it. Drawing z[k] from N(shift[k], 1) within its bounds gives an unbiased weight for
any shift. The shift that minimises the largest weight comes from a concave problem,

    maximise  −|z|²/2 + Σ h(y[k]),    h(y) = min over c of (c − y)²/2 + log P(c + Z in side k),

whose maximum is that largest log weight. Newton's method moves the centres c rather than y: y is
then the mean of c + Z on its side, so that every iterate lies inside the rectangle.
"""

from libc.float cimport DBL_EPSILON, LDBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt, sqrtl

from gmcop._kernels.orthant_normal cimport Truncated, larger, truncated


cdef struct Rectangle:
    int dim
    double* lower  # standardised; either bound may be infinite
    double* upper
    const double* correlation


cdef struct Tilt:
    int dim  # the number of bounded variables
    int* order
    double* factor  # L, (dim, dim)
    double* scale  # negative for a variable that is bounded above only
    double* lower  # finite bounds of y
    double* width
    double* shift
    double log_bound
    double rounding  # relative error of the probability that more points cannot remove
    double slope  # the largest squared norm of a row of L, without its diagonal
    bint converged


cdef struct Iterate:
    double value
    double* centre
    double* z
    double* mean  # y − centre, which is h′(y)
    double* variance  # h″(y) = 1 − 1/variance


cdef struct TiltWork:
    long double* cholesky  # (d, d)
    double* reals  # d (d + 11)


cdef inline double _side(const Rectangle* box, int column, double* width) noexcept nogil:
    """Return a variable's finite lower bound, after reflection if it has only an upper one."""
    width[0] = box.upper[column] - box.lower[column]
    return box.lower[column] if box.lower[column] > -INFINITY else -box.upper[column]


cdef inline double _sign(const Rectangle* box, int column) noexcept nogil:
    return 1 if box.lower[column] > -INFINITY else -1


cdef inline void factorise(
    const Rectangle* box, Tilt* tilt, TiltWork* work, bint reorder
) noexcept nogil:
    """Fill in the factor for `tilt.order`, or with `reorder` put the least likely side first.

    Extended precision keeps the small pivots of a nearly singular matrix.
    """
    cdef int d = tilt.dim, i, j, k, best, column
    cdef long double* rows = work.cholesky  # by column of the rectangle, so swaps cost nothing
    cdef long double* row
    cdef long double* pivot_row
    cdef long double entry, pivot
    cdef double* expected = work.reals
    cdef double lower, width, sd
    cdef Truncated side, least
    for i in range(d):
        rows[tilt.order[i] * d + d - 1] = 1  # the conditional variance, until its pivot is taken
        expected[tilt.order[i]] = 0
    for k in range(d):
        best, least.log_mass, least.mean = k, INFINITY, 0
        for i in range(k, d if reorder else k + 1):
            column = tilt.order[i]
            sd = sqrt(larger(<double> rows[column * d + d - 1], <double> LDBL_EPSILON))
            lower = _side(box, column, &width)
            side = truncated((lower - expected[column]) / sd, width / sd)
            if side.log_mass < least.log_mass:
                best, least = i, side
        column = tilt.order[best]
        tilt.order[best], tilt.order[k] = tilt.order[k], column
        pivot_row = rows + column * d
        pivot = sqrtl(pivot_row[d - 1] if pivot_row[d - 1] > LDBL_EPSILON else LDBL_EPSILON)
        for i in range(k + 1, d):
            row = rows + tilt.order[i] * d
            entry = box.correlation[column * box.dim + tilt.order[i]]
            entry *= _sign(box, column) * _sign(box, tilt.order[i])
            for j in range(k):
                entry -= row[j] * pivot_row[j]
            row[k] = entry / pivot
            row[d - 1] -= row[k] * row[k]
            expected[tilt.order[i]] += <double> row[k] * least.mean
        for j in range(k):
            tilt.factor[k * d + j] = <double> (pivot_row[j] / pivot)
        tilt.factor[k * d + k] = 1
        tilt.lower[k] = <double> (_side(box, column, &width) / pivot)
        tilt.width[k] = <double> (width / pivot)
        tilt.scale[k] = <double> pivot * _sign(box, column)


cdef inline void _evaluate(const Tilt* tilt, Iterate* at, bint untilted) noexcept nogil:
    """Fill in an iterate from its centres, or with `untilted` choose those of a zero shift."""
    cdef int d = tilt.dim, j, k
    cdef double carried, y
    cdef Truncated side
    at.value = 0
    for k in range(d):
        carried = 0
        for j in range(k):
            carried += tilt.factor[k * d + j] * at.z[j]
        if untilted:
            at.centre[k] = carried
        side = truncated(tilt.lower[k] - at.centre[k], tilt.width[k])
        y = tilt.lower[k] + side.excess if side.mean > 1 else at.centre[k] + side.mean
        at.z[k], at.mean[k], at.variance[k] = y - carried, side.mean, side.variance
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
    """Put the Newton step of the centres in `step`, and return the squared Newton decrement."""
    cdef int d = tilt.dim, j, k
    cdef double* move = scratch
    cdef double* root = scratch + d
    cdef double decrement = 0, total
    _curvature_root(tilt, at.variance, root, move)
    for k in range(d - 1, -1, -1):
        total = at.mean[k] - at.z[k]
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
        step[k] = at.mean[k] - step[k]
        for j in range(k + 1):
            step[k] += tilt.factor[k * d + j] * move[j]
    return decrement


cdef inline Iterate _iterate(double* memory, int d) noexcept nogil:
    return Iterate(0, memory, memory + d, memory + 2 * d, memory + 3 * d)


cdef inline void _record(Tilt* tilt, const Iterate* at) noexcept nogil:
    cdef int d = tilt.dim, j, k
    cdef double norm, pull = 0, reach = 0
    tilt.log_bound, tilt.slope = at.value, 0
    for k in range(d):
        tilt.shift[k] = at.z[k] - at.mean[k] if k < d - 1 else 0
        pull += fabs(at.mean[k] / tilt.scale[k])
        reach += fabs(at.mean[k] * tilt.lower[k])
        norm = 0
        for j in range(k):
            norm += tilt.factor[k * d + j] * tilt.factor[k * d + j]
        tilt.slope = larger(tilt.slope, norm)
    # Errors of the factor, of the bounds and of the sampler's quantiles, by their sensitivities.
    tilt.rounding = (
        <double> LDBL_EPSILON * pull * pull + 4 * DBL_EPSILON * reach + 1e-11 * (d + pull)
    )


cdef inline void solve_tilt(Tilt* tilt, TiltWork* work) noexcept nogil:
    """Find the shift and the bound of a factorised rectangle."""
    cdef int d = tilt.dim, k, _iteration
    cdef Iterate at = _iterate(work.reals, d), trial = _iterate(work.reals + 4 * d, d)
    cdef double* step = work.reals + 8 * d
    cdef double decrement, noise, length
    _evaluate(tilt, &at, True)
    tilt.converged = False
    for _iteration in range(300):
        decrement = _newton_step(tilt, &at, step, step + d)
        noise, length = 1e-13 * (1 + fabs(at.value)), 1
        while length > 1e-12:
            for k in range(d):
                trial.centre[k] = at.centre[k] + length * step[k]
            _evaluate(tilt, &trial, False)
            if trial.value >= at.value - noise:
                at, trial = trial, at
                break
            length *= 0.5
        if decrement < 1e-9 + 10 * noise or length <= 1e-12:
            tilt.converged = decrement < 1e-6 + 1e3 * noise
            break
    _record(tilt, &at)


cdef inline void _move(int* order, int source, int target) noexcept nogil:
    cdef int step = 1 if target > source else -1
    while source != target:
        order[source], order[source + step] = order[source + step], order[source]
        source += step


cdef inline void improve_order(const Rectangle* box, Tilt* tilt, TiltWork* work) noexcept nogil:
    """Move variables forward while that lowers the bound, and leave the tilt solved.

    The greedy order can put a slack side before the tight ones that pin its variable down, and
    then nearly every draw is wasted.
    """
    cdef int source, target, best, _sweep
    cdef double least = tilt.log_bound if tilt.converged else INFINITY, before
    for _sweep in range(4):
        before = least
        for source in range(1, tilt.dim):
            best, target = source, source
            while target > 0:
                # Every nearby place, then ever longer jumps towards the front.
                target = <int> larger(target - 1 - (source - target) // 2, 0)
                _move(tilt.order, source, target)
                factorise(box, tilt, work, False)
                solve_tilt(tilt, work)
                if tilt.converged and tilt.log_bound < least - 0.005:
                    best, least = target, tilt.log_bound
                _move(tilt.order, target, source)
            _move(tilt.order, source, best)
        if not least < before - 0.05:
            break
    factorise(box, tilt, work, False)
    solve_tilt(tilt, work)
