"""Search for the order of the variables with the least bound, and so the most even weights."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from gmcop._kernels.orthant_factor cimport Rectangle, TiltWork, factorise
from gmcop._kernels.orthant_loops cimport Tilt
from gmcop._kernels.orthant_normal cimport larger
from gmcop._kernels.orthant_tilt cimport solve_tilt


cdef enum:
    MAX_SEARCHED = 40  # the search costs d⁴ log d


cdef inline void _move(int* order, int source, int target) noexcept nogil:
    cdef int step = 1 if target > source else -1
    while source != target:
        order[source], order[source + step] = order[source + step], order[source]
        source += step


cdef inline double _try_order(const Rectangle* box, Tilt* tilt, TiltWork* work) noexcept nogil:
    """Solve the tilt for its present order, and return the bound if there is one."""
    factorise(box, tilt, work, False)
    solve_tilt(tilt, work)
    return tilt.log_bound if tilt.converged else INFINITY


cdef inline bint _sort_by_force(Tilt* tilt, double* force) noexcept nogil:
    """Put the sides that push hardest first, and say whether any moved."""
    cdef bint moved = False
    cdef int i, j
    for i in range(1, tilt.dim):
        for j in range(i, 0, -1):
            if not force[j] > force[j - 1]:
                break
            force[j], force[j - 1] = force[j - 1], force[j]
            _move(tilt.order, j, j - 1)
            moved = True
    return moved


cdef inline void choose_order(const Rectangle* box, Tilt* tilt, TiltWork* work) noexcept nogil:
    """Find a good order cheaply, and leave the tilt solved.

    The least likely side goes first. With strong correlations that can put a slack side before the
    tight ones that pin its variable down, and then nearly every draw is wasted. The tilt reveals
    which sides are tight.
    """
    cdef size_t size = tilt.dim * sizeof(int)
    cdef double least
    cdef int _attempt
    factorise(box, tilt, work, True)
    solve_tilt(tilt, work)
    for _attempt in range(3 if tilt.slope > 4 or not tilt.converged else 0):
        least = tilt.log_bound if tilt.converged else INFINITY
        memcpy(work.former_order, tilt.order, size)
        if not _sort_by_force(tilt, work.force):
            return
        if _try_order(box, tilt, work) > least - 0.005:
            memcpy(tilt.order, work.former_order, size)
            _try_order(box, tilt, work)
            return


cdef inline void improve_order(const Rectangle* box, Tilt* tilt, TiltWork* work) noexcept nogil:
    """Move single variables forward while that lowers the bound, and leave the tilt solved."""
    cdef int source, target, best, _sweep
    cdef double least = tilt.log_bound if tilt.converged else INFINITY, before, bound
    for _sweep in range(4):
        before = least
        for source in range(1, tilt.dim):
            best, target = source, source
            while target > 0:
                # Every nearby place, then ever longer jumps towards the front.
                target = <int> larger(target - 1 - (source - target) // 2, 0)
                _move(tilt.order, source, target)
                bound = _try_order(box, tilt, work)
                if bound < least - 0.005:
                    best, least = target, bound
                _move(tilt.order, target, source)
            _move(tilt.order, source, best)
        if not least < before - 0.05:
            break
    _try_order(box, tilt, work)
