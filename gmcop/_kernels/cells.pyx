"""Cells of weighted rows: their moments, their halves and draws from them.

A cell is the run of ``rows`` between the two numbers in its line of ``bounds``. Threads take whole
cells, so their number changes no result.
"""

import numpy as np

from gmcop._kernels.dispatch import thread_count

from cython.parallel cimport prange, threadid
from libc.stdint cimport int64_t
from libc.string cimport memcpy

cdef enum:
    ROWS_WORTH_A_THREAD = 10000
    APART = 16  # doubles that keep threads' sums off each other's cache lines


cdef struct Cell:
    const double* values  # (n, d), of the whole table
    const double* weights
    Py_ssize_t d
    int64_t* rows
    Py_ssize_t n_rows


cdef inline Cell cell_of(
    const double[:, ::1] values, const double[::1] weights, int64_t* rows, const int64_t* bounds
) noexcept nogil:
    cdef Py_ssize_t n_rows = bounds[1] - bounds[0]
    return Cell(&values[0, 0], &weights[0], values.shape[1], rows + bounds[0], n_rows)


cdef double find_moments(const Cell* cell, double* centre, double* squares) noexcept nogil:
    """Write the mean and each column's sum of squares about it, and return the weight."""
    cdef Py_ssize_t d = cell.d, t, a
    cdef const double* x
    cdef double mass = 0.0, weight
    for a in range(d):
        centre[a] = squares[a] = 0.0
    for t in range(cell.n_rows):
        x, weight = cell.values + cell.rows[t] * d, cell.weights[cell.rows[t]]
        mass += weight
        for a in range(d):
            centre[a] += weight * x[a]
    for a in range(d):
        centre[a] /= mass
    for t in range(cell.n_rows):
        x, weight = cell.values + cell.rows[t] * d, cell.weights[cell.rows[t]]
        for a in range(d):
            squares[a] += weight * (x[a] - centre[a]) ** 2
    return mass


cdef Py_ssize_t partition(
    Cell cell, const double* centre, Py_ssize_t widest, double* axis, int64_t* spare
) noexcept nogil:
    """Put last the rows beyond the centre, keeping their order, and count the others."""
    cdef Py_ssize_t d = cell.d, t, a, below = 0, above = 0
    cdef const double* x
    cdef double along
    cdef int64_t row
    # One step of the power method, from the widest column towards the principal axis.
    for a in range(d):
        axis[a] = 0.0
    for t in range(cell.n_rows):
        x = cell.values + cell.rows[t] * d
        along = cell.weights[cell.rows[t]] * (x[widest] - centre[widest])
        for a in range(d):
            axis[a] += along * (x[a] - centre[a])
    for t in range(cell.n_rows):
        row, along = cell.rows[t], 0.0
        for a in range(d):
            along += axis[a] * (cell.values[row * d + a] - centre[a])
        cell.rows[below] = spare[above] = row
        above += along > 0.0
        below += not along > 0.0
    memcpy(cell.rows + below, spare, above * sizeof(int64_t))
    return below


cdef inline double chance_of(const Cell* cell, Py_ssize_t t, const double* centre) noexcept nogil:
    cdef double square = 1e-12 if centre else 1.0
    cdef Py_ssize_t a
    for a in range(cell.d if centre else 0):
        square += (cell.values[cell.rows[t] * cell.d + a] - centre[a]) ** 2
    return cell.weights[cell.rows[t]] * square


cdef int64_t row_at(Cell cell, const double* centre, double share) noexcept nogil:
    cdef double left = 0.0
    cdef Py_ssize_t t
    for t in range(cell.n_rows):
        left += chance_of(&cell, t, centre)
    left *= share
    for t in range(cell.n_rows - 1):
        left -= chance_of(&cell, t, centre)
        if left <= 0.0:
            return cell.rows[t]
    return cell.rows[cell.n_rows - 1]


cdef int threads_for(const int64_t[::1] rows):
    return thread_count() if rows.shape[0] >= ROWS_WORTH_A_THREAD else 1


def moments(
    const double[:, ::1] values, const double[::1] weights, int64_t[::1] rows,
    const int64_t[:, ::1] bounds,
):
    """Return each cell's weight (m,), its mean (m, d) and its sums of squares about that (m, d)."""
    cdef Py_ssize_t m = bounds.shape[0], d = values.shape[1], i
    cdef int threads = threads_for(rows)
    cdef double[::1] masses = np.empty(m)
    cdef double[:, ::1] centres = np.empty((m, d)), squares = np.empty((m, d))
    cdef double[:, ::1] sums = np.empty((threads, 2 * d + APART))
    cdef double* own
    cdef Cell cell
    for i in prange(m, nogil=True, schedule="dynamic", chunksize=1 + m // 64, num_threads=threads):
        cell, own = cell_of(values, weights, &rows[0], &bounds[i, 0]), &sums[threadid(), 0]
        masses[i] = find_moments(&cell, own, own + d)
        memcpy(&centres[i, 0], own, d * sizeof(double))
        memcpy(&squares[i, 0], own + d, d * sizeof(double))
    return masses.base, centres.base, squares.base


def halve(
    const double[:, ::1] values, const double[::1] weights, int64_t[::1] rows,
    const int64_t[:, ::1] bounds, const double[:, ::1] centres, const int64_t[::1] widest,
):
    """Cut each cell across its long axis by reordering ``rows``, and return where the cuts lie."""
    cdef Py_ssize_t m = bounds.shape[0], i
    cdef int threads = threads_for(rows)
    cdef int64_t[::1] middles = np.empty(m, np.int64), spare = np.empty(rows.shape[0], np.int64)
    cdef double[:, ::1] axes = np.empty((threads, values.shape[1] + APART))
    for i in prange(m, nogil=True, schedule="dynamic", chunksize=1 + m // 64, num_threads=threads):
        middles[i] = bounds[i, 0] + partition(
            cell_of(values, weights, &rows[0], &bounds[i, 0]), &centres[i, 0], widest[i],
            &axes[threadid(), 0], &spare[bounds[i, 0]],
        )
    return middles.base


def draw(
    const double[:, ::1] values, const double[::1] weights, int64_t[::1] rows,
    const int64_t[:, ::1] bounds, const double[::1] shares, const double[:, ::1] centres=None,
):
    """Return the row at some share of each cell's weight, or of its squares about ``centres``."""
    cdef Py_ssize_t m = bounds.shape[0], i
    cdef int threads = threads_for(rows)
    cdef int64_t[::1] drawn = np.empty(m, np.int64)
    cdef bint by_square = centres is not None
    for i in prange(m, nogil=True, schedule="dynamic", chunksize=1 + m // 64, num_threads=threads):
        drawn[i] = row_at(
            cell_of(values, weights, &rows[0], &bounds[i, 0]),
            &centres[i, 0] if by_square else NULL, shares[i],
        )
    return drawn.base
