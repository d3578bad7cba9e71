"""Write a Gaussian rectangle as a chain of intervals, one for each bounded variable.

With X = scale · y and y = L z for a unit lower triangular L and independent standard normals z,
the rectangle bounds each z[k] given those before it.
"""

from libc.float cimport LDBL_EPSILON
from libc.math cimport INFINITY, sqrt, sqrtl

from gmcop._kernels.orthant_loops cimport Tilt
from gmcop._kernels.orthant_normal cimport Truncated, larger, truncated


cdef struct Rectangle:
    int dim
    double* lower  # standardised; either bound may be infinite
    double* upper
    const double* correlation


cdef struct TiltWork:
    long double* cholesky  # (d, d)
    double* reals  # d (d + 10)
    double* force  # how hard each side of the last solved tilt pushes: its Lagrange multiplier
    int* former_order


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
    cdef double lower, width, sd, norm
    cdef Truncated side, least
    tilt.slope = 0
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
        norm = 0
        for j in range(k):
            tilt.factor[k * d + j] = <double> (pivot_row[j] / pivot)
            norm += tilt.factor[k * d + j] * tilt.factor[k * d + j]
        tilt.factor[k * d + k], tilt.slope = 1, larger(tilt.slope, norm)
        tilt.lower[k] = <double> (_side(box, column, &width) / pivot)
        tilt.width[k] = <double> (width / pivot)
        tilt.scale[k] = <double> pivot * _sign(box, column)
