"""One component's rectangle probability, refined on demand, with its error."""

from libc.math cimport INFINITY, log, sqrt
from libc.string cimport memset

from gmcop._kernels.orthant_loops cimport SHIFTS, Loops
from gmcop._kernels.orthant_normal cimport larger, smaller
from gmcop._kernels.orthant_tilt cimport Rectangle, Tilt, TiltWork


cdef struct Term:
    Rectangle box
    Tilt tilt
    double log_weight
    double log_ceiling  # an upper bound of the weighted probability
    double log_value
    double error  # relative; the part that more points can remove
    double rounding  # relative; the rest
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
    term.log_value = term.log_weight + term.tilt.log_bound + log(mean)
    # The spread cannot show a cliff that no point has met. Such a region can hold a few points'
    # worth of mass, each of weight up to the bound; cliffs need a steep row of the factor.
    unseen = 6 * smaller(term.tilt.slope / 4, 1) / (SHIFTS * smaller(mean, 1) * term.points)
    # Stopping at the first small spread favours lucky ones, so it may fall only so fast.
    square = 4.5 * larger(term.spread, 0.4 * previous)
    term.error = sqrt(square * square + unseen * unseen)
