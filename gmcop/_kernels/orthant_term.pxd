"""One component's rectangle probability, refined on demand, with its error."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, log, nextafter, sqrt
from libc.string cimport memset

from gmcop._kernels.orthant_factor cimport Rectangle, TiltWork
from gmcop._kernels.orthant_loops cimport SHIFTS, Loops, Tilt
from gmcop._kernels.orthant_normal cimport closest, larger, log_interval, smaller


cdef struct Term:
    Rectangle box
    Tilt tilt
    double log_weight
    double log_ceiling  # an upper bound of the weighted probability
    double log_value
    double error  # relative; the part that more points can remove
    double rounding  # relative; the rest
    double blur  # relative; what the rounding of the bounds adds
    double spread
    double sums[SHIFTS]
    int points  # for each shift
    bint visited
    bint searched


cdef struct Worker:
    const Loops* loops
    TiltWork work
    double* block
    Term* terms
    long long effort  # coordinates drawn since signals were last checked
    bint (*stopped)(void* job, long long* effort) noexcept nogil
    void* job


cdef inline void restart(Term* term) noexcept nogil:
    memset(term.sums, 0, sizeof(term.sums))
    term.points, term.spread = 0, 0


cdef inline double _blur(double lower, double upper, double offset) noexcept nogil:
    """Return how far a side's probability moves, relatively, when its ends are rounded.

    An end z was z + offset before it was centred. The density there over the side's mass is about
    (1 + |c| + 1/width) exp((c² − z²)/2) at most, where c is the side's point closest to zero.
    """
    cdef double near = fabs(closest(lower, upper)), total = 0, z
    cdef int end
    for end in range(2):
        z = upper if end else lower
        if fabs(z) < INFINITY:
            total += (1 + fabs(z + offset)) * exp(0.5 * (near - z) * (near + z))
    return 2 * DBL_EPSILON * total * (1 + near + 1 / (upper - lower))


cdef inline void survey(
    Term* term, const double* lower, const double* upper, const double* means, const double* sds
) noexcept nogil:
    """Standardise a rectangle, list its bounded variables, and find the least likely side."""
    cdef double low, high, least = 0
    cdef int i
    term.tilt.dim = 0
    term.error = term.rounding = term.blur = 0
    for i in range(term.box.dim):
        low, high = (lower[i] - means[i]) / sds[i], (upper[i] - means[i]) / sds[i]
        if low == high and lower[i] < upper[i]:
            high = nextafter(low, INFINITY)
        term.box.lower[i], term.box.upper[i] = low, high
        if low > -INFINITY or high < INFINITY:
            term.tilt.order[term.tilt.dim] = i
            term.tilt.dim += 1
            least = smaller(least, log_interval(low, high))
            term.blur += _blur(low, high, means[i] / sds[i]) if low < high else 0
    term.log_ceiling, term.log_value = term.log_weight + least, -INFINITY
    term.visited = term.searched = False
    restart(term)


cdef inline void extend(Term* term, int points, Worker* worker) noexcept nogil:
    """Bring the lattice up to `points`, a power of two, and estimate the value and its error."""
    cdef int stop, i
    cdef double mean = 0, square = 0, previous = term.spread, unseen
    while term.points < points:
        stop = <int> smaller(term.points + 4096, points)
        worker.loops.add_points(&term.tilt, term.points, stop, worker.block, term.sums)
        worker.effort += (stop - term.points) * SHIFTS * term.tilt.dim
        term.points = stop
        if worker.stopped(worker.job, &worker.effort):
            break
    for i in range(SHIFTS):
        mean += term.sums[i] / SHIFTS
    term.rounding = term.tilt.rounding
    if not mean > 0:
        term.log_value, term.error = term.log_weight + term.tilt.log_bound, INFINITY
        return
    for i in range(SHIFTS):
        square += (term.sums[i] / mean - 1) * (term.sums[i] / mean - 1)
    term.spread = sqrt(square / (SHIFTS * (SHIFTS - 1)))
    mean /= term.points
    term.log_value = smaller(term.log_weight + term.tilt.log_bound + log(mean), term.log_ceiling)
    if not term.tilt.converged or mean > 1.01:
        # Without a bound on the weights, no sample of them vouches for their mean.
        term.rounding = INFINITY
    # The spread cannot show a cliff that no point has met. Such a region can hold a few points'
    # worth of mass, each of weight up to the bound; cliffs need a steep row of the factor.
    unseen = 6 * smaller(term.tilt.slope / 4, 1) / (SHIFTS * smaller(mean, 1) * term.points)
    # Stopping at the first small spread favours lucky ones, so it may fall only so fast.
    square = 4.5 * larger(term.spread, 0.4 * previous)
    term.error = sqrt(square * square + unseen * unseen)
