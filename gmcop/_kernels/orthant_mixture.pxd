"""Sum the components' rectangle probabilities, spending points where the error is."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs

from gmcop._kernels.normal cimport log_add
from gmcop._kernels.orthant_factor cimport Rectangle, factorise
from gmcop._kernels.orthant_loops cimport MAX_POINTS
from gmcop._kernels.orthant_normal cimport smaller
from gmcop._kernels.orthant_order cimport MAX_SEARCHED, choose_order, improve_order
from gmcop._kernels.orthant_pair cimport Estimate, Quadrature, pair_probability
from gmcop._kernels.orthant_term cimport Term, Worker, extend, restart
from gmcop._kernels.orthant_tilt cimport solve_tilt


cdef enum:
    MAX_WORK = 50_000_000  # points times variables at which a term stops: some seconds


cdef inline void _exactly(Term* term, Worker* worker, double rtol) noexcept nogil:
    """Evaluate a rectangle that bounds at most two variables."""
    cdef const Rectangle* box = &term.box
    cdef Estimate pair
    cdef int i, j
    if term.tilt.dim < 2 or term.log_ceiling == -INFINITY:
        term.log_value = term.log_ceiling
        term.rounding = 4 * DBL_EPSILON * smaller(100 + fabs(term.log_value), 1e300)
        return
    i, j = term.tilt.order[0], term.tilt.order[1]
    pair = pair_probability(
        Quadrature(worker.loops, smaller(1e-10, 0.1 * rtol)),
        box.lower[i], box.upper[i], box.lower[j], box.upper[j], box.correlation[i * box.dim + j],
    )
    term.log_value = smaller(term.log_weight + pair.log_value, term.log_ceiling)
    term.rounding = pair.error


cdef inline void _begin(Term* term, Worker* worker) noexcept nogil:
    restart(term)
    extend(term, 64, worker)
    extend(term, 128, worker)


cdef inline void _open(Term* term, Worker* worker, double total, double rtol) noexcept nogil:
    """Make a first estimate, unless the term is provably negligible beside `total`."""
    if term.tilt.dim < 3 or term.log_ceiling == -INFINITY:
        if not exp(term.log_ceiling - total) < 1e-17:
            _exactly(term, worker, rtol)
        return
    if exp(term.log_ceiling - total) < 1e-3 * rtol:
        return
    choose_order(&term.box, &term.tilt, &worker.work)
    if not term.tilt.converged and term.tilt.dim <= MAX_SEARCHED:
        term.searched = True
        improve_order(&term.box, &term.tilt, &worker.work)
    if term.tilt.converged:
        term.log_ceiling = smaller(term.log_ceiling, term.log_weight + term.tilt.log_bound)
    if not exp(term.log_ceiling - total) < 1e-3 * rtol:
        _begin(term, worker)


cdef inline void _improve(Term* term, Worker* worker, double excess) noexcept nogil:
    """Double the points, or first look for a better order if many more are likely to be needed."""
    cdef double before = term.tilt.log_bound
    cdef int d = term.tilt.dim
    if not term.searched and d <= MAX_SEARCHED and term.points * excess > 40 * d * d:
        term.searched = True
        improve_order(&term.box, &term.tilt, &worker.work)
        if term.tilt.log_bound != before:
            _begin(term, worker)
            return
    extend(term, 2 * term.points, worker)


cdef inline Estimate _total(const Term* terms, int k, double* fixed) noexcept nogil:
    """Return the sum and its removable error, and put the rest of the error in `fixed`."""
    cdef Estimate total = Estimate(-INFINITY, 0)
    cdef double share
    cdef int j
    fixed[0] = 0
    for j in range(k):
        total.log_value = log_add(total.log_value, terms[j].log_value)
    for j in range(k if total.log_value > -INFINITY else 0):
        share = exp(terms[j].log_value - total.log_value)
        if share > 0:
            total.error += share * terms[j].error
            fixed[0] += share * (terms[j].rounding + terms[j].blur)
        elif terms[j].log_value == -INFINITY:
            fixed[0] += exp(terms[j].log_ceiling - total.log_value)
    return total


cdef inline Term* _neediest(Term* terms, int k, double total, double enough) noexcept nogil:
    """Return the term where a point removes most error, or NULL if none is worth more."""
    cdef Term* best = NULL
    cdef double gain = 0, error
    cdef int j
    for j in range(k):
        if 0 < terms[j].points < MAX_POINTS and terms[j].points * terms[j].tilt.dim < MAX_WORK:
            error = exp(terms[j].log_value - total) * terms[j].error
            if error > enough and error / terms[j].points > gain:
                best, gain = terms + j, error / terms[j].points
    return best


cdef inline Estimate adaptive_sum(Worker* worker, int k, double rtol) noexcept nogil:
    """Return the sum of the surveyed terms, refined until its error is within `rtol`."""
    cdef Term* terms = worker.terms
    cdef Term* term
    cdef Estimate total = Estimate(-INFINITY, 0)
    cdef double fixed, target
    cdef int j, _rank
    for _rank in range(k):
        term = NULL
        for j in range(k):
            if not terms[j].visited and (term == NULL or terms[j].log_ceiling > term.log_ceiling):
                term = terms + j
        term.visited = True
        _open(term, worker, total.log_value, rtol)
        total.log_value = log_add(total.log_value, term.log_value)
    while True:
        total = _total(terms, k, &fixed)
        target = rtol - fixed if fixed < 0.9 * rtol else fixed
        term = _neediest(terms, k, total.log_value, 0.25 * target / k)
        if total.error <= target or term == NULL or worker.stopped(worker.job, &worker.effort):
            return Estimate(smaller(total.log_value, 0), total.error + fixed)
        _improve(term, worker, total.error / target)


cdef inline Estimate planned_sum(
    Worker* worker, int k, double rtol, const int* plan
) noexcept nogil:
    """Return the sum with the points and orders of `plan`, (k, 1 + d), and no adaptation."""
    cdef Term* term
    cdef Estimate total
    cdef double fixed
    cdef int i, j
    for j in range(k):
        term = worker.terms + j
        if term.tilt.dim < 3 or term.log_ceiling == -INFINITY:
            _exactly(term, worker, rtol)
        elif plan[0]:
            for i in range(term.tilt.dim):
                term.tilt.order[i] = plan[1 + i]
            factorise(&term.box, &term.tilt, &worker.work, False)
            solve_tilt(&term.tilt, &worker.work)
            extend(term, plan[0], worker)
        plan += 1 + term.box.dim
    total = _total(worker.terms, k, &fixed)
    return Estimate(smaller(total.log_value, 0), total.error + fixed)
