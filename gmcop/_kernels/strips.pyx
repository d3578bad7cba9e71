"""Reduce each column of each block to its distinct sorted values."""

import numpy as np

from gmcop._kernels.dispatch import thread_count

from cython.parallel cimport prange
from libc.math cimport fmax, fmin
from libc.stdint cimport int64_t, uint16_t
from libc.string cimport memset

from gmcop._kernels.layout cimport MAX_LANES, PIECES, Block, Strip

cdef enum:
    MAX_ROWS = 1024
    BUCKETS_PER_ROW = 2
    SHORT_STRIP = 64  # too few levels to a piece for interpolation to pay

BLOCK_ROWS = MAX_ROWS


cdef void sort_rows(const double* values, int n, uint16_t* order) noexcept nogil:
    """Ranks are spread evenly enough for a bucket sort. Were they not, n is small."""
    cdef int[BUCKETS_PER_ROW * MAX_ROWS + 2] starts
    cdef int[MAX_ROWS] buckets
    cdef int n_buckets = BUCKETS_PER_ROW * n, i, place
    cdef double lowest = values[0], highest = values[0], scale
    cdef uint16_t row
    for i in range(n):
        lowest, highest = fmin(lowest, values[i]), fmax(highest, values[i])
    scale = n_buckets / fmax(highest - lowest, 1e-300)
    memset(starts, 0, (n_buckets + 2) * sizeof(int))
    for i in range(n):
        buckets[i] = <int> ((values[i] - lowest) * scale)
        starts[buckets[i] + 1] += 1
    for i in range(n_buckets):
        starts[i + 1] += starts[i]
    for i in range(n):
        order[starts[buckets[i]]] = i
        starts[buckets[i]] += 1
    for i in range(1, n):
        row, place = order[i], i
        while place > 0 and values[order[place - 1]] > values[row]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = row


cdef int fill_strip(
    const double* column, Py_ssize_t stride, const int64_t* origins, const double* weights,
    int n_rows, double* tails, double* level_weights, uint16_t* cells,
) noexcept nogil:
    """Return the number of levels, padded to whole vectors with weightless copies of the last."""
    cdef double[MAX_ROWS] values
    cdef uint16_t[MAX_ROWS] order
    cdef int n = 0, level = -1, i
    cdef double value = 0.0
    while n < n_rows and origins[n] >= 0:
        values[n] = column[origins[n] * stride]
        n += 1
    sort_rows(values, n, order)
    for i in range(n):
        if values[order[i]] > value:
            level, value = level + 1, values[order[i]]
            tails[level] = value - 1.0 if value > 0.5 else value
        level_weights[level] += weights[order[i]]
        cells[order[i]] = level
    for i in range(level + 1, n_rows):
        tails[i] = tails[level]
    return (level // MAX_LANES + 1) * MAX_LANES


def fill_strips(
    const double[:, ::1] u, const int64_t[:, ::1] blocks, int64_t[:, ::1] strips,
    const int64_t[::1] origins, const double[::1] row_weights, Py_ssize_t n_cells,
):
    """Return the tails, level weights and cells of a ``Table``, and count each strip's levels."""
    cdef double[::1] tails = np.zeros(n_cells + MAX_LANES)  # a vector may overrun the last strip
    cdef double[::1] level_weights = np.zeros(n_cells + MAX_LANES)
    cdef uint16_t[::1] cells = np.zeros(n_cells, dtype=np.uint16)
    cdef const Block* block
    cdef Strip* strip
    cdef Py_ssize_t i, a
    cdef int threads = thread_count() if n_cells > 16 * MAX_ROWS else 1
    for i in prange(blocks.shape[0], nogil=True, schedule="dynamic", num_threads=threads):
        block = <const Block*> &blocks[i, 0]
        for a in range(block.n_columns):
            strip = <Strip*> &strips[block.first_strip + a, 0]
            strip.n_levels = fill_strip(
                &u[0, strip.column], u.shape[1], &origins[block.first_row],
                &row_weights[block.first_row], block.n_rows, &tails[strip.first],
                &level_weights[strip.first], &cells[strip.first],
            )
    return tails.base, level_weights.base, cells.base


def count_levels(const double[::1] tails, const int64_t[:, ::1] strips, const double[::1] edges):
    """Return the number of each strip's levels up to each edge, or zeros for a short strip."""
    cdef uint16_t[:, ::1] counts = np.zeros((strips.shape[0], PIECES + 1), dtype=np.uint16)
    cdef const Strip* strip
    cdef const double* own
    cdef Py_ssize_t i, edge, level
    cdef int threads = thread_count() if tails.shape[0] > 16 * MAX_ROWS else 1
    for i in prange(strips.shape[0], nogil=True, num_threads=threads):
        strip = <const Strip*> &strips[i, 0]
        own, level = &tails[strip.first], 0
        for edge in range(PIECES + 1 if strip.n_levels > SHORT_STRIP else 0):
            while level < strip.n_levels and own[level] + (own[level] < 0.0) <= edges[edge]:
                level = level + 1
            counts[i, edge] = level
    return counts.base
