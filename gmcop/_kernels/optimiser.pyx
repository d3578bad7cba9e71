"""Limited-memory BFGS ascent of the likelihood from many starts, without returning to Python.

The recursion starts from the coordinates' own scales or, given rows that resemble the table's, from
the damped outer product of their scores (Berndt, Hall, Hall and Hausman 1974).
"""

import numpy as np

from gmcop._kernels.dispatch import thread_count

from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject
from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite, sqrt
from libc.string cimport memcpy

from gmcop._kernels.coordinates cimport Coordinates
from gmcop._kernels.layout cimport (
    Gradient, Mixture, carve, gradient_at, mixture_at, mixture_size, score_count,
)
from gmcop._kernels.likelihood cimport Likelihood
from gmcop._kernels.linalg cimport add_scaled, dot

cpdef enum Outcome:
    CONVERGED
    UNFINISHED  # out of iterations
    COLLAPSED  # a component vanished or went singular
    FAILED  # the likelihood is not finite at the start

cdef enum:
    MEMORY = 32
    MAX_TRIALS = 20
    RENEWAL = 15  # steps for which one curvature serves
    # Cells times components between looks at Ctrl-C: some tens of milliseconds.
    WORK_BETWEEN_SIGNALS = 4000000
    # Above this work for one evaluation, threads share each evaluation instead of the starts.
    LARGE_EVALUATION = 400000

# The share of the coordinates' own scales in the curvature, which has flat directions.
cdef double DAMPING = 5e-4


cdef struct Point:
    double value
    double* x
    double* gradient


# One thread's state.
cdef struct Climber:
    PyObject* likelihood
    PyObject* coordinates
    PyObject* curvature  # a Likelihood, or NULL
    Py_ssize_t size
    int threads  # within one evaluation
    Mixture mixture
    double* sums
    double* likelihood_work
    double* coordinate_work
    Point here
    Point trial
    double* direction
    double* scales
    double* steps  # (MEMORY, size), a ring
    double* changes  # (MEMORY, size), of minus the gradient
    double[MEMORY] curvatures
    int n_pairs
    double* information  # of the scores, and then the Cholesky factor of that of the coordinates
    double* half_pulled  # (scores, size)
    double* information_work
    double* spare  # (size,)
    bint has_factor
    Py_ssize_t evaluations
    Py_ssize_t signal_period  # 0 off the calling thread
    Py_ssize_t until_signals
    int* interrupted
    double* end


cdef Climber lay_out(
    Likelihood likelihood, Coordinates coordinates, Likelihood curvature, int threads,
    double* cursor,
) noexcept nogil:
    cdef int k = coordinates.k, d = coordinates.d
    cdef Py_ssize_t size = coordinates.size
    cdef Climber climber
    climber.likelihood, climber.coordinates = <PyObject*> likelihood, <PyObject*> coordinates
    climber.size, climber.threads = size, threads
    climber.mixture = mixture_at(carve(&cursor, mixture_size(k, d)), k, d)
    climber.sums = carve(&cursor, mixture_size(k, d))
    climber.likelihood_work = carve(&cursor, likelihood.work_size(k, threads))
    climber.coordinate_work = carve(&cursor, coordinates.work_size())
    climber.here = Point(0.0, carve(&cursor, size), carve(&cursor, size))
    climber.trial = Point(0.0, carve(&cursor, size), carve(&cursor, size))
    climber.direction = carve(&cursor, size)
    climber.scales = carve(&cursor, size)
    climber.steps = carve(&cursor, MEMORY * size)
    climber.changes = carve(&cursor, MEMORY * size)
    climber.spare = carve(&cursor, size)
    climber.curvature, climber.has_factor = NULL, False
    if curvature is not None:
        climber.curvature = <PyObject*> curvature
        climber.information = carve(&cursor, max(size, score_count(k, d)) ** 2)
        climber.half_pulled = carve(&cursor, score_count(k, d) * size)
        climber.information_work = carve(&cursor, curvature.information_work_size(k))
    climber.end = cursor
    return climber


cdef void look_for_signals(Climber* climber) noexcept nogil:
    climber.until_signals -= 1
    if climber.signal_period == 0 or climber.until_signals > 0:
        return
    climber.until_signals = climber.signal_period
    with gil:
        try:
            PyErr_CheckSignals()
        except BaseException as interruption:
            interruptions.append(interruption)
            climber.interrupted[0] = True


# Only the main thread receives signals, so one list serves every call.
cdef list interruptions = []


cdef bint evaluate(Climber* climber, Point* point) noexcept nogil:
    """False where the likelihood or its gradient is not finite."""
    cdef Gradient gradient = gradient_at(climber.sums, climber.mixture.k, climber.mixture.d)
    climber.evaluations += 1
    look_for_signals(climber)
    if not (<Coordinates> climber.coordinates).fill_mixture(
        point.x, &climber.mixture, climber.coordinate_work
    ):
        return False
    if not (<Likelihood> climber.likelihood).evaluate(
        &climber.mixture, climber.sums, climber.likelihood_work, climber.threads, NULL
    ):
        return False
    (<Coordinates> climber.coordinates).pull_back(
        &gradient, climber.coordinate_work, point.gradient
    )
    point.value = gradient.value[0] - (<Coordinates> climber.coordinates).restrain(
        point.x, point.gradient
    )
    return isfinite(point.value + dot(point.gradient, point.gradient, climber.size))


cdef bint factorise(Climber* climber, double total_weight) noexcept nogil:
    """Leave in `information` the curvature's Cholesky factor, with its diagonal inverted."""
    cdef Py_ssize_t size = climber.size, count = score_count(climber.mixture.k, climber.mixture.d)
    cdef double* matrix = climber.information
    cdef double scale = total_weight / (<Likelihood> climber.curvature).total_weight, rest
    cdef Py_ssize_t a, b
    if not (<Likelihood> climber.curvature).fill_information(
        &climber.mixture, matrix, climber.information_work
    ):
        return False
    for a in range(count):
        (<Coordinates> climber.coordinates).pull_back_scores(
            matrix + a * count, 1, climber.sums, climber.coordinate_work,
            climber.half_pulled + a * size,
        )
    for a in range(size):
        (<Coordinates> climber.coordinates).pull_back_scores(
            climber.half_pulled + a, size, climber.sums, climber.coordinate_work, matrix + a * size
        )
        for b in range(a):
            rest = scale * matrix[a * size + b] - dot(matrix + a * size, matrix + b * size, b)
            matrix[a * size + b] = rest * matrix[b * size + b]
        rest = scale * matrix[a * size + a] + DAMPING * total_weight / climber.scales[a]
        rest -= dot(matrix + a * size, matrix + a * size, a)
        if not 0.0 < rest < INFINITY:
            return False
        matrix[a * size + a] = 1.0 / sqrt(rest)
    return True


cdef void solve_lower(const double* factor, double* x, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(size):
        x[a] = (x[a] - dot(factor + a * size, x, a)) * factor[a * size + a]


cdef void apply_curvature(Climber* climber) noexcept nogil:
    """Divide the direction by the curvature, rescaled to agree with the last step."""
    cdef Py_ssize_t size = climber.size, slot = (climber.n_pairs - 1) % MEMORY, a
    cdef const double* factor = climber.information
    cdef double* direction = climber.direction
    cdef double length = 1.0
    if climber.n_pairs > 0:
        memcpy(climber.spare, climber.changes + slot * size, size * sizeof(double))
        solve_lower(factor, climber.spare, size)
        length = climber.curvatures[slot] / dot(climber.spare, climber.spare, size)
    solve_lower(factor, direction, size)
    for a in range(size - 1, -1, -1):
        direction[a] *= factor[a * size + a]
        add_scaled(direction, -direction[a], factor + a * size, a)
        direction[a] *= length


cdef void apply_scales(Climber* climber, double total_weight) noexcept nogil:
    cdef Py_ssize_t size = climber.size, slot = (climber.n_pairs - 1) % MEMORY, i
    cdef double length = 1.0 / total_weight, total = 0.0
    if climber.n_pairs > 0:
        for i in range(size):
            total += climber.scales[i] * climber.changes[slot * size + i] ** 2
        length = climber.curvatures[slot] / total
    for i in range(size):
        climber.direction[i] *= length * climber.scales[i]


cdef void find_direction(Climber* climber, double total_weight) noexcept nogil:
    """The two-loop recursion (Nocedal 1980)."""
    cdef Py_ssize_t size = climber.size, age, slot
    cdef Py_ssize_t depth = min(climber.n_pairs, <int> MEMORY)
    cdef double* direction = climber.direction
    cdef double[MEMORY] parts
    cdef double total
    memcpy(direction, climber.here.gradient, size * sizeof(double))
    for age in range(depth):
        slot = (climber.n_pairs - 1 - age) % MEMORY
        parts[age] = dot(climber.steps + slot * size, direction, size) / climber.curvatures[slot]
        add_scaled(direction, -parts[age], climber.changes + slot * size, size)
    if climber.has_factor:
        apply_curvature(climber)
    else:
        apply_scales(climber, total_weight)
    for age in range(depth - 1, -1, -1):
        slot = (climber.n_pairs - 1 - age) % MEMORY
        total = dot(climber.changes + slot * size, direction, size) / climber.curvatures[slot]
        add_scaled(direction, parts[age] - total, climber.steps + slot * size, size)


cdef bint search_line(Climber* climber, double slope) noexcept nogil:
    """Leave in `trial` a point that rises enough and, if one is near, where the slope has eased."""
    cdef Point* here = &climber.here
    cdef Point* trial = &climber.trial
    cdef double longest = INFINITY, step, shortfall
    cdef bint may_extend = True
    cdef Py_ssize_t i
    cdef int _attempt
    # A long leap lands on a plateau where one component has all the weight.
    for i in range(climber.size):
        longest = fmin(longest, 1.5 * sqrt(climber.scales[i]) / fabs(climber.direction[i]))
    step = fmin(1.0, longest)
    for _attempt in range(MAX_TRIALS):
        if climber.interrupted[0]:
            break
        memcpy(trial.x, here.x, climber.size * sizeof(double))
        add_scaled(trial.x, step, climber.direction, climber.size)
        if not evaluate(climber, trial):
            step, may_extend = 0.3 * step, False
        elif trial.value < here.value + 1e-4 * step * slope:
            shortfall = step * slope - (trial.value - here.value)
            step, may_extend = step * fmax(0.1, fmin(0.5, 0.5 * step * slope / shortfall)), False
        elif may_extend and step < longest and (
            dot(trial.gradient, climber.direction, climber.size) > 0.9 * slope
        ):
            step = fmin(4.0 * step, longest)
        else:
            return True
    return False


cdef void move_to_trial(Climber* climber) noexcept nogil:
    cdef Py_ssize_t size = climber.size, slot = climber.n_pairs % MEMORY, i
    cdef double curvature = 0.0
    climber.here, climber.trial = climber.trial, climber.here
    cdef Point* new = &climber.here
    cdef Point* old = &climber.trial
    for i in range(size):
        curvature += (new.x[i] - old.x[i]) * (old.gradient[i] - new.gradient[i])
    if curvature > 0.0:
        for i in range(size):
            climber.steps[slot * size + i] = new.x[i] - old.x[i]
            climber.changes[slot * size + i] = old.gradient[i] - new.gradient[i]
        climber.curvatures[slot] = curvature
        climber.n_pairs += 1


cdef Outcome climb(Climber* climber, int max_iterations, double tolerance) noexcept nogil:
    """Ascend from `here` until three steps in a row promise and gain less than `tolerance`."""
    cdef double total_weight = (<Likelihood> climber.likelihood).total_weight, slope, gain
    cdef int iteration, quiet = 0
    climber.n_pairs = 0
    if not evaluate(climber, &climber.here):
        climber.here.value = -INFINITY
        return FAILED
    tolerance = fmax(tolerance, 1e-11 * total_weight)  # the likelihood's own accuracy
    for iteration in range(max_iterations):
        # The mixture and the coordinates' work area are those of the last point evaluated.
        (<Coordinates> climber.coordinates).fill_scales(
            &climber.mixture, climber.coordinate_work, climber.scales
        )
        if climber.curvature != NULL and iteration % RENEWAL == 0:
            climber.has_factor = factorise(climber, total_weight)
        find_direction(climber, total_weight)
        slope = dot(climber.here.gradient, climber.direction, climber.size)
        if 0.0 <= slope < 1e-3 * tolerance:
            return CONVERGED
        if slope > 0.0 and search_line(climber, slope):
            gain = climber.trial.value - climber.here.value
            move_to_trial(climber)
            if (<Coordinates> climber.coordinates).has_collapsed(
                &climber.mixture, climber.coordinate_work, total_weight
            ):
                return COLLAPSED
            quiet = quiet + 1 if fmax(gain, slope) < tolerance else 0
            if quiet == 3:
                return CONVERGED
        elif climber.interrupted[0]:
            break
        elif climber.n_pairs == 0 or slope < tolerance:
            return CONVERGED  # not even the gradient leads higher
        else:
            climber.n_pairs = 0
            evaluate(climber, &climber.here)
    return UNFINISHED


def maximise(
    Likelihood likelihood not None, Coordinates coordinates not None, starts, int max_iterations,
    double tolerance, Likelihood curvature=None,
):
    """Climb from each row of ``starts``. Returns the ends, values, outcomes and evaluations.

    The scores of ``curvature``, a small table like that of ``likelihood``, shape the steps.
    """
    ends = np.array(starts, dtype=np.float64, order="C")
    if ends.ndim != 2 or ends.shape[1] != coordinates.size or likelihood.dim != coordinates.d:
        raise ValueError("the starts, the coordinates and the likelihood do not match")
    if curvature is not None and curvature.dim != coordinates.d:
        raise ValueError("the curvature's table has other columns than the likelihood's")
    cdef double[:, ::1] x = ends
    cdef Py_ssize_t n = x.shape[0], i, cost = max(1, likelihood.n_cells * coordinates.k)
    cdef int threads = thread_count()
    cdef bint share_starts = n > 1 and (cost < LARGE_EVALUATION or likelihood.n_segments() < 4)
    cdef int outer = threads if share_starts else 1, inner = 1 if share_starts else threads
    cdef Climber climber = lay_out(likelihood, coordinates, curvature, inner, NULL)
    cdef double[:, ::1] work = np.empty((outer, <size_t> climber.end // sizeof(double) + 16))
    cdef double[::1] values = np.empty(n)
    cdef Py_ssize_t[:, ::1] report = np.empty((2, n), dtype=np.intp)
    cdef Py_ssize_t period = max(1, WORK_BETWEEN_SIGNALS // cost)
    cdef int[1] interrupted = [False]
    cdef Py_ssize_t[1] countdown = [period]
    for i in prange(n, nogil=True, schedule="dynamic", num_threads=outer):
        report[0, i] = run_start(
            lay_out(likelihood, coordinates, curvature, inner, &work[threadid(), 0]), &x[i, 0],
            max_iterations, tolerance, period if threadid() == 0 else 0, countdown, interrupted,
            &values[i], &report[1, i],
        )
    if interrupted[0]:
        raise interruptions.pop()
    return ends, values.base, report.base[0], report.base[1]


cdef Outcome run_start(
    Climber climber, double* x, int max_iterations, double tolerance, Py_ssize_t signal_period,
    Py_ssize_t* countdown, int* interrupted, double* value, Py_ssize_t* evaluations,
) noexcept nogil:
    if interrupted[0]:
        return UNFINISHED
    climber.evaluations, climber.interrupted = 0, interrupted
    climber.signal_period = signal_period
    climber.until_signals = countdown[0] if signal_period else 0
    memcpy(climber.here.x, x, climber.size * sizeof(double))
    cdef Outcome outcome = climb(&climber, max_iterations, tolerance)
    memcpy(x, climber.here.x, climber.size * sizeof(double))
    value[0], evaluations[0] = climber.here.value, climber.evaluations
    if signal_period:
        countdown[0] = climber.until_signals
    return outcome
