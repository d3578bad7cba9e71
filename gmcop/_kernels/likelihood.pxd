from gmcop._kernels.layout cimport IntervalTable, Mixture, Routines, RowOutput, Table


cimport cython


@cython.final
cdef class Likelihood:
    cdef Table table
    cdef IntervalTable tied
    cdef const Routines* routines
    cdef object arrays
    cdef object tied_arrays
    cdef object middles
    cdef object piece_arrays
    cdef Py_ssize_t n_blocks
    cdef Py_ssize_t n_batches
    cdef readonly int dim
    cdef Py_ssize_t n_rows
    cdef readonly Py_ssize_t n_cells
    cdef readonly double total_weight

    cdef Py_ssize_t n_segments(self) noexcept nogil
    cdef Py_ssize_t scratch_size(self, int k) noexcept nogil
    cdef Py_ssize_t sums_size(self, int k) noexcept nogil
    cdef Py_ssize_t work_size(self, int k, int threads) noexcept nogil
    cdef bint add_segment(
        self, Py_ssize_t segment, const Mixture* mixture, const double* guides, double* scratch,
        double* sums, RowOutput* output,
    ) noexcept nogil
    cdef bint evaluate(
        self, const Mixture* mixture, double* sums, double* work, int threads, RowOutput* output
    ) noexcept nogil
    cdef Py_ssize_t information_work_size(self, int k) noexcept nogil
    cdef bint fill_information(
        self, const Mixture* mixture, double* information, double* work
    ) noexcept nogil
    cdef object hold_pieces(self)
    cdef object hold(self, batches)
    cdef object pack(self, weights, means, sds, correlations)
    cdef object run(self, weights, means, sds, correlations, RowOutput* output)
