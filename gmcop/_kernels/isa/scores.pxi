# Each row's own derivatives, and the sum of their outer products, which stands for the curvature.
#
# The formulae are those of joint.pxi and quantiles.pxi, left unsummed. The order of the scores is
# given at `score_count` in layout.pxd.

from libc.math cimport sqrt

from gmcop._kernels.layout cimport score_count

cdef enum:
    SIDE = 3  # of the squares in which products are summed, so that the sums stay in registers


cdef void fill_joint_scores(Rows* rows, const Mixture* mixture, int j, vec* scores) noexcept nogil:
    cdef Py_ssize_t m = rows.m, d = mixture.d, k = mixture.k, stride = rows.stride
    cdef Py_ssize_t a, b, i, row, first_pair = k * (1 + 2 * d) + j * (d * (d - 1) // 2)
    cdef const vec* v = rows.whitened + j * m * stride
    cdef const vec* posterior = rows.posterior + j * stride
    cdef const vec* weighted
    cdef vec* by_mean
    cdef vec* by_sd
    cdef vec* by_pair
    cdef double mean, scale, precision, weight = mixture.weights[j]
    add_slopes(rows, mixture, j)
    cross_product(rows.factors + j * m * m, rows.precision, m)
    for i in range(rows.n):
        scores[j * stride + i] = posterior[i] - weight * rows.weights[i]
    for a in range(m):
        row, weighted = rows.strips[a].column, rows.weighted + a * stride
        mean, scale = mixture.means[row * k + j], rows.inverse_sds[a]
        by_mean = scores + (k + row * k + j) * stride
        by_sd = by_mean + d * k * stride
        for i in range(rows.n):
            by_mean[i] = weighted[i] * scale
            by_sd[i] = by_mean[i] * (rows.y[a * stride + i] - mean) - posterior[i]
        for b in range(a):
            by_pair = scores + (first_pair + row * (row - 1) // 2 + rows.strips[b].column) * stride
            precision = rows.precision[a * m + b]
            for i in range(rows.n):
                by_pair[i] = weighted[i] * v[b * stride + i] - posterior[i] * precision


cdef void add_margin_scores(
    const Table* table, const Mixture* mixture, Workspace* work, Py_ssize_t a, vec* scores
) noexcept nogil:
    cdef Rows* rows = &work.rows
    cdef Py_ssize_t k = mixture.k, stride = rows.stride, column = rows.strips[a].column, i, j, t
    cdef const uint16_t* cells = table.cells + rows.strips[a].first
    cdef Solution solution = solution_of(work, a, k)
    cdef const vec* y = rows.y + a * stride
    cdef const vec* weights = rows.weights
    cdef vec* slopes = rows.slopes + a * stride
    cdef vec* shares = rows.posterior  # both are free by now
    cdef vec* shifts = rows.weighted
    cdef vec* by_mean
    cdef vec* by_sd
    cdef double mean, precision, weight
    cdef vec offset, share, pull
    for j in range(k):
        mean, precision = mixture.means[column * k + j], mixture.sds[column * k + j] ** -2
        for t in range(rows.n * LANES):
            (<double*> (shares + j * stride))[t] = (
                <double*> (solution.shares + cells[t] // LANES * k + j)
            )[cells[t] % LANES]
        for i in range(rows.n):
            slopes[i] += weights[i] * shares[j * stride + i] * (y[i] - mean) * precision
    for j in range(k):
        mean, precision = mixture.means[column * k + j], mixture.sds[column * k + j] ** -2
        weight = mixture.weights[j]
        by_mean = scores + (k + column * k + j) * stride
        by_sd = by_mean + mixture.d * k * stride
        for t in range(rows.n * LANES):
            (<double*> shifts)[t] = (
                <double*> (solution.shifts + cells[t] // LANES * k + j)
            )[cells[t] % LANES]
        for i in range(rows.n):
            offset, share = y[i] - mean, shares[j * stride + i]
            pull = share * (slopes[i] - weights[i] * offset * precision)
            by_mean[i] += pull
            by_sd[i] += pull * offset + weights[i] * share
            scores[j * stride + i] -= slopes[i] * shifts[i] + weights[i] * (share - weight)


cdef bint fill_scores(
    const Table* table, Py_ssize_t index, const Mixture* mixture, const double* guides,
    double* scratch, double* scores,
) noexcept nogil:
    """Write a block's scores, times the roots of the rows' weights, a padded run for each."""
    cdef const Block* block = &table.blocks[index]
    cdef Workspace work = lay_out(scratch, block.n_rows, mixture.k, block.n_columns)
    cdef Rows* rows = &work.rows
    cdef Py_ssize_t a, t
    cdef int j
    rows.strips = table.strips + block.first_strip
    for a in range(rows.m):
        find_latent_column(table, mixture, guides, &work, a, False)
    for t in range(block.n_rows):
        work.spare[t] = sqrt(table.row_weights[block.first_row + t])
    rows.weights = <const vec*> work.spare
    for j in range(mixture.k):
        if not whiten(rows, mixture, j):
            return False
    mix_components(rows, mixture.k)
    memset(rows.slopes, 0, rows.m * rows.stride * sizeof(vec))
    if rows.m < mixture.d:
        memset(scores, 0, score_count(mixture.k, mixture.d) * rows.stride * sizeof(vec))
    for j in range(mixture.k):
        fill_joint_scores(rows, mixture, j, <vec*> scores)
    for a in range(rows.m):
        add_margin_scores(table, mixture, &work, a, <vec*> scores)
    return True


cdef void add_products(
    const double* scores, Py_ssize_t size, Py_ssize_t n_rows, double* products
) noexcept nogil:
    """Add the outer products of a block's scores to the lower triangle of (size, size)."""
    cdef Py_ssize_t stride = n_rows + MAX_LANES, down, across, i, a, b, row, column
    cdef const vec* left[SIDE]
    cdef const vec* right[SIDE]
    cdef vec[SIDE][SIDE] sums
    for down in range((size + SIDE - 1) // SIDE):
        for across in range(down + 1):
            for a in range(SIDE):
                left[a] = <const vec*> (scores + min(down * SIDE + a, size - 1) * stride)
                right[a] = <const vec*> (scores + min(across * SIDE + a, size - 1) * stride)
                for b in range(SIDE):
                    sums[a][b] = vset(0.0)
            for i in range(n_rows // LANES):
                for a in range(SIDE):
                    for b in range(SIDE):
                        sums[a][b] += left[a][i] * right[b][i]
            for a in range(SIDE):
                for b in range(SIDE):
                    row, column = down * SIDE + a, across * SIDE + b
                    if column <= row < size:
                        products[row * size + column] += vsum(sums[a][b])
