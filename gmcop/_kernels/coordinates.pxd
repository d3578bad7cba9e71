cimport cython

from gmcop._kernels.layout cimport Gradient, Mixture

cdef enum Form:
    CHOLESKY
    FACTORS
    GRAPH


@cython.final
cdef class Coordinates:
    cdef readonly int k
    cdef readonly int d
    cdef readonly Py_ssize_t size
    cdef int n_locations
    cdef int n_matrices
    cdef Form form
    cdef Py_ssize_t[::1] first_entry
    cdef Py_ssize_t[::1] rows
    cdef Py_ssize_t[::1] columns

    cdef Py_ssize_t work_size(self) noexcept nogil
    cdef bint fill_matrix(self, const double* x, int j, double* work) noexcept nogil
    cdef bint fill_mixture(self, const double* x, Mixture* mixture, double* work) noexcept nogil
    cdef void pull_back_matrix(
        self, const double* by_correlation, int j, double* work, double* out
    ) noexcept nogil
    cdef void pull_back(self, Gradient* gradient, double* work, double* out) noexcept nogil
    cdef void pull_back_scores(
        self, const double* scores, Py_ssize_t stride, double* sums, double* work, double* out
    ) noexcept nogil
    cdef double restrain(self, const double* x, double* gradient) noexcept nogil
    cdef void fill_scales(self, const Mixture* mixture, double* work, double* out) noexcept nogil
    cdef bint has_collapsed(
        self, const Mixture* mixture, const double* work, double total_weight
    ) noexcept nogil
