# Small dense matrices, row-major. At these sizes a call into LAPACK costs more than the work.

from libc.math cimport sqrt


cdef inline double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    # Four sums in a fixed order: reproducible, and free of one long chain of additions.
    cdef double[4] part = [0.0, 0.0, 0.0, 0.0]
    cdef Py_ssize_t block, i
    for block in range(n // 4):
        for i in range(4):
            part[i] += x[4 * block + i] * y[4 * block + i]
    for i in range(n - n % 4, n):
        part[0] += x[i] * y[i]
    return (part[0] + part[2]) + (part[1] + part[3])


cdef inline void add_scaled(double* y, double scale, const double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        y[i] += scale * x[i]


cdef inline bint invert_cholesky(double* matrix, int n) noexcept nogil:
    """Replace A = L L' by the inverse of L, with zeros above the diagonal. False unless A > 0."""
    cdef int a, b, c
    cdef double total
    for a in range(n):
        for b in range(a):
            total = matrix[a * n + b] - dot(matrix + a * n, matrix + b * n, b)
            matrix[a * n + b] = total * matrix[b * n + b]
            matrix[b * n + a] = 0.0
        total = matrix[a * n + a] - dot(matrix + a * n, matrix + a * n, a)
        if not total > 0.0:
            return False
        matrix[a * n + a] = 1.0 / sqrt(total)
    for a in range(n):
        for b in range(a):
            total = 0.0
            for c in range(b, a):
                total += matrix[a * n + c] * matrix[c * n + b]
            matrix[a * n + b] = -total * matrix[a * n + a]
    return True


cdef inline bint cholesky(double* matrix, double* inverses, int n) noexcept nogil:
    """Replace the lower triangle of A = L L' by L, and give 1 / diag L. False unless A > 0."""
    cdef int a, b, c
    cdef double total
    for a in range(n):
        for b in range(a + 1):
            total = matrix[a * n + b]
            for c in range(b):
                total -= matrix[a * n + c] * matrix[b * n + c]
            if b < a:
                matrix[a * n + b] = total * inverses[b]
        if not total > 0.0:
            return False
        matrix[a * n + a] = sqrt(total)
        inverses[a] = 1.0 / matrix[a * n + a]
    return True


cdef inline void pull_back_cholesky(
    const double* lower, const double* inverses, double* slopes, int n
) noexcept nogil:
    """Turn derivatives in L into those in the lower triangle of A, by `cholesky` in reverse."""
    cdef int a, b, c
    cdef double slope
    for a in range(n - 1, -1, -1):
        slope = slopes[a * n + a] * inverses[a]
        slopes[a * n + a] = 0.5 * slope
        add_scaled(slopes + a * n, -slope, lower + a * n, a)
        for b in range(a - 1, -1, -1):
            slope = slopes[a * n + b] * inverses[b]
            slopes[a * n + b] = slope
            slopes[b * n + b] -= slope * lower[a * n + b]
            for c in range(b):
                slopes[a * n + c] -= slope * lower[b * n + c]
                slopes[b * n + c] -= slope * lower[a * n + c]


cdef inline void cross_product(const double* lower, double* out, int n) noexcept nogil:
    """out = L'L for a lower triangular L."""
    cdef int a, c
    for a in range(n * n):
        out[a] = 0.0
    for c in range(n):
        for a in range(c + 1):
            add_scaled(out + a * n, lower[c * n + a], lower + c * n, c + 1)
