"""Memory, threads and signals for the orthant kernel. `orthant.py` checks the arguments."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.pycapsule cimport PyCapsule_GetPointer
from cython.parallel cimport prange, threadid
from libc.math cimport NAN, isnan, log

from gmcop._kernels.orthant_loops cimport BLOCK, Loops, Tilt
from gmcop._kernels.orthant_mixture cimport adaptive_sum, planned_sum
from gmcop._kernels.orthant_order cimport MAX_SEARCHED, choose_order, improve_order
from gmcop._kernels.orthant_pair cimport Estimate
from gmcop._kernels.orthant_term cimport Term, Worker, survey

BLOCK_SIZE = BLOCK


cdef class Workspace:
    """The scratch memory of some threads, for mixtures with these weights and correlations."""

    cdef Worker* workers
    cdef void** blocks
    cdef int block_count, k, d
    cdef const double[:, :, ::1] correlations
    cdef object failure
    cdef bint failed

    def __cinit__(self, loops, const double[::1] weights, correlations, int threads):
        cdef int thread, j, k = len(weights), d = correlations.shape[1]
        cdef Worker* worker
        self.k, self.d, self.correlations = k, d, correlations
        self.blocks = <void**> PyMem_Calloc(1 + threads * (6 + 2 * k), sizeof(void*))
        if self.blocks == NULL:
            raise MemoryError
        self.workers = <Worker*> self.allocate(threads, sizeof(Worker))
        for thread in range(threads):
            worker = self.workers + thread
            worker.loops = <const Loops*> PyCapsule_GetPointer(loops, "gmcop.orthant_loops")
            worker.stopped, worker.job = _stopped, <void*> self
            worker.work.cholesky = <long double*> self.allocate(d * d, sizeof(long double))
            worker.work.reals = <double*> self.allocate(d * (d + 10), sizeof(double))
            worker.work.force = <double*> self.allocate(d, sizeof(double))
            worker.work.former_order = <int*> self.allocate(d, sizeof(int))
            worker.block = <double*> self.allocate(2 * d * BLOCK, sizeof(double))
            worker.terms = <Term*> self.allocate(k, sizeof(Term))
            for j in range(k):
                self.furnish(worker.terms + j)
                worker.terms[j].log_weight = log(weights[j])
                worker.terms[j].box.correlation = &self.correlations[j, 0, 0]

    def __dealloc__(self):
        for block in range(self.block_count):
            PyMem_Free(self.blocks[block])
        PyMem_Free(self.blocks)

    cdef void* allocate(self, size_t count, size_t size) except NULL:
        # The spare cache line keeps neighbouring threads' writes apart.
        cdef void* block = PyMem_Calloc(count * size + 64, 1)
        if block == NULL:
            raise MemoryError
        self.blocks[self.block_count] = block
        self.block_count += 1
        return block

    cdef int furnish(self, Term* term) except -1:
        cdef int d = self.d
        cdef double* reals = <double*> self.allocate(d * (d + 6), sizeof(double))
        term.tilt.order = <int*> self.allocate(d, sizeof(int))
        term.box.dim, term.box.lower, term.box.upper = d, reals, reals + d
        term.tilt.scale, term.tilt.lower = reals + 2 * d, reals + 3 * d
        term.tilt.width, term.tilt.shift = reals + 4 * d, reals + 5 * d
        term.tilt.factor = reals + 6 * d
        return 0

    cdef void check_signals(self) noexcept:
        try:
            PyErr_CheckSignals()
        except BaseException as failure:
            self.failure, self.failed = failure, True


cdef bint _stopped(void* job, long long* effort) noexcept nogil:
    """Say whether to abandon the job. Every few milliseconds the calling thread runs signals."""
    if effort[0] > 4_000_000 and effort == &(<Workspace> job).workers[0].effort:
        effort[0] = 0
        with gil:
            (<Workspace> job).check_signals()
    return (<Workspace> job).failed


cdef Estimate _row(
    Worker* worker, int k, int d, const double* lower, const double* upper, const double* means,
    const double* sds, double rtol, int* plan, bint replay
) noexcept nogil:
    cdef Estimate total
    cdef int i, j
    for i in range(d):
        if isnan(lower[i]) or isnan(upper[i]):
            return Estimate(NAN, NAN)
    for j in range(k):
        survey(worker.terms + j, lower, upper, means + j * d, sds + j * d)
    worker.effort += 200 * k * d
    if replay:
        return planned_sum(worker, k, rtol, plan)
    total = adaptive_sum(worker, k, rtol)
    for j in range(k if plan != NULL else 0):
        plan[j * (d + 1)] = worker.terms[j].points
        for i in range(worker.terms[j].tilt.dim):
            plan[j * (d + 1) + 1 + i] = worker.terms[j].tilt.order[i]
    return total


def mixture_rows(
    loops, const double[:, ::1] lower, const double[:, ::1] upper, weights,
    const double[:, ::1] means, const double[:, ::1] sds, correlations, const double[::1] rtol,
    int[:, :, ::1] plan, bint replay, int threads
):
    """Return log probabilities and errors, (2, n). `plan` is None, filled in or replayed."""
    cdef Workspace space = Workspace(loops, weights, correlations, threads)
    result = np.empty((2, lower.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t row
    cdef Worker* worker
    cdef Estimate total
    cdef bint planned = plan is not None
    cdef int chunk = 64 if space.d < 3 else 1  # no-cython-lint
    for row in prange(
        lower.shape[0], nogil=True, num_threads=threads, schedule="dynamic", chunksize=chunk
    ):
        worker = space.workers + threadid()
        if not _stopped(worker.job, &worker.effort):
            total = _row(
                worker, space.k, space.d, &lower[row, 0], &upper[row, 0], &means[0, 0], &sds[0, 0],
                rtol[row], &plan[row, 0, 0] if planned else NULL, replay,
            )
            out[0, row] = total.log_value
            out[1, row] = total.error
    if space.failed:
        raise space.failure
    return result


cdef class Proposal:
    """Tilted draws from a standard Gaussian rectangle in which every variable is bounded."""

    cdef Workspace space
    cdef readonly double log_bound
    cdef readonly bint converged

    def __cinit__(self, loops, const double[::1] lower, const double[::1] upper, correlation):
        self.space = Workspace(loops, np.ones(1), np.expand_dims(correlation, 0), 1)
        cdef Worker* worker = self.space.workers
        cdef Term* term = worker.terms
        cdef const double[::1] means = np.zeros(len(lower)), sds = np.ones(len(lower))
        with nogil:
            survey(term, &lower[0], &upper[0], &means[0], &sds[0])
            choose_order(&term.box, &term.tilt, &worker.work)
            if term.tilt.dim <= MAX_SEARCHED:
                improve_order(&term.box, &term.tilt, &worker.work)
        self.log_bound, self.converged = term.tilt.log_bound, term.tilt.converged

    def draw(self, double[:, :, ::1] uniforms):
        """Consume uniforms (m, d, BLOCK_SIZE); return draws and log weights less the bound."""
        cdef const Tilt* tilt = &self.space.workers.terms.tilt
        cdef Py_ssize_t m = uniforms.shape[0], block, row
        cdef int d = tilt.dim, i, j, k
        cdef double y
        draws, log_ratio = np.empty((m * BLOCK, d)), np.empty(m * BLOCK)
        cdef double[:, ::1] x = draws
        cdef double[::1] ratio = log_ratio
        with nogil:
            for block in range(m):
                row = block * BLOCK
                self.space.workers.loops.draw(tilt, &uniforms[block, 0, 0], &ratio[row], True)
                for i in range(BLOCK):
                    for k in range(d):
                        y = 0
                        for j in range(k + 1):
                            y += tilt.factor[k * d + j] * uniforms[block, j, i]
                        x[row + i, tilt.order[k]] = tilt.scale[k] * y
        return draws, log_ratio
