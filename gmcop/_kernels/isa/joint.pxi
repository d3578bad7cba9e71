# The latent mixture's joint density over one block, and its derivatives.
#
# For a component with correlation R = L L', let z = (y - mean) / sd, e = L^-1 z and v = R^-1 z.
# With r its posterior probability in a row of weight w, N = sum(w r) and S = sum(w r v v'):
#   d/dy = -w r v / sd,  d/dmean = sum(w r v) / sd,  d/dlog sd = diag(S R) - N,
#   d/dR = (S - N R^-1) / 2,  d/dlogit = N - p sum(w).

from libc.math cimport log

from gmcop._kernels.layout cimport Gradient, Mixture, Strip
from gmcop._kernels.linalg cimport cross_product, invert_cholesky
from gmcop._kernels.simd cimport vec, vexp, vlog, vmax, vset, vsum

cdef enum:
    # Vectors of rows handled together, so that the processor has independent sums to work on.
    TILE = 4


# A block's working arrays. Each column or component takes `stride` vectors, of which `n` are used.
cdef struct Rows:
    Py_ssize_t n
    Py_ssize_t stride
    int m  # observed columns
    const Strip* strips
    const vec* weights
    vec* y  # (m,)
    vec* slopes  # (m,) derivatives in y
    vec* weighted  # (m,) w r v
    vec* whitened  # (k, m) e, later v
    vec* posterior  # (k,) log of p f, later w r
    vec* log_density
    double* factors  # (k, m, m) L^-1
    double* precision  # (m, m)
    double* inverse_sds  # (m,)


cdef inline double vector_dot(const vec* x, const vec* y, Py_ssize_t n) noexcept nogil:
    cdef vec[TILE] total
    cdef Py_ssize_t tile, t
    for t in range(TILE):
        total[t] = vset(0.0)
    for tile in range(n // TILE):
        for t in range(TILE):
            total[t] += x[tile * TILE + t] * y[tile * TILE + t]
    return vsum((total[0] + total[1]) + (total[2] + total[3]))


cdef inline double vector_total(const vec* x, Py_ssize_t n) noexcept nogil:
    cdef vec total = vset(0.0)
    cdef Py_ssize_t i
    for i in range(n // TILE):
        total += (x[i * TILE] + x[i * TILE + 1]) + (x[i * TILE + 2] + x[i * TILE + 3])
    return vsum(total)


cdef bint whiten(Rows* rows, const Mixture* mixture, int j) noexcept nogil:
    """Fill in e and log(p f) for component j. False if its correlation is not positive definite."""
    cdef Py_ssize_t m = rows.m, d = mixture.d, stride = rows.stride, a, b, t, tile, first, entry
    cdef double* factor = rows.factors + j * m * m
    cdef const double* correlation = mixture.correlations + j * d * d
    cdef vec* whitened = rows.whitened + j * m * stride
    cdef vec* z = rows.weighted
    cdef const vec* y = rows.y
    cdef vec[TILE] total
    cdef vec[TILE] distance
    cdef double mean, scale, constant = mixture.log_weights[j] - 0.9189385332046728 * m
    for a in range(m):
        for b in range(a + 1):
            factor[a * m + b] = correlation[rows.strips[a].column * d + rows.strips[b].column]
    if not invert_cholesky(factor, m):
        return False
    for a in range(m):
        rows.inverse_sds[a] = 1.0 / mixture.sds[rows.strips[a].column * mixture.k + j]
        constant += log(factor[a * m + a] * rows.inverse_sds[a])
    for tile in range(rows.n // TILE):
        first = tile * TILE
        for t in range(TILE):
            distance[t] = vset(0.0)
        for a in range(m):
            entry = rows.strips[a].column * mixture.k + j
            mean, scale = mixture.means[entry], rows.inverse_sds[a]
            for t in range(TILE):
                z[a * TILE + t] = (y[a * stride + first + t] - mean) * scale
                total[t] = vset(0.0)
            for b in range(a + 1):
                for t in range(TILE):
                    total[t] += factor[a * m + b] * z[b * TILE + t]
            for t in range(TILE):
                whitened[a * stride + first + t] = total[t]
                distance[t] += total[t] * total[t]
        for t in range(TILE):
            rows.posterior[j * stride + first + t] = constant - 0.5 * distance[t]
    return True


cdef void mix_components(Rows* rows, int k) noexcept nogil:
    """Sum the components in log space, and turn their terms into weighted posteriors."""
    cdef Py_ssize_t i, j, stride = rows.stride
    cdef vec* posterior = rows.posterior
    cdef vec* totals = rows.weighted  # free at this point
    cdef vec largest, total
    for i in range(rows.n):
        largest = posterior[i]
        for j in range(1, k):
            largest = vmax(largest, posterior[j * stride + i])
        total = vset(0.0)
        for j in range(k):
            posterior[j * stride + i] = vexp(posterior[j * stride + i] - largest)
            total += posterior[j * stride + i]
        rows.log_density[i], totals[i] = largest, total
    for i in range(rows.n):  # apart, so that the processor overlaps successive vectors
        rows.log_density[i] += vlog(totals[i])
        total = rows.weights[i] / totals[i]
        for j in range(k):
            posterior[j * stride + i] *= total


cdef void add_slopes(Rows* rows, const Mixture* mixture, int j) noexcept nogil:
    """Turn component j's e into v, fill in w r v, and add to the derivatives in y."""
    cdef Py_ssize_t m = rows.m, stride = rows.stride, a, b, t, tile, first
    cdef const double* factor = rows.factors + j * m * m
    cdef const vec* posterior = rows.posterior + j * stride
    cdef vec* v = rows.whitened + j * m * stride
    cdef vec* weighted = rows.weighted
    cdef vec* slopes = rows.slopes
    cdef vec[TILE] total
    cdef double scale
    for a in range(m):
        rows.inverse_sds[a] = 1.0 / mixture.sds[rows.strips[a].column * mixture.k + j]
    for tile in range(rows.n // TILE):
        first = tile * TILE
        for a in range(m):
            scale = rows.inverse_sds[a]
            for t in range(TILE):
                total[t] = vset(0.0)
            for b in range(a, m):
                for t in range(TILE):
                    total[t] += factor[b * m + a] * v[b * stride + first + t]
            for t in range(TILE):
                v[a * stride + first + t] = total[t]
                total[t] *= posterior[first + t]
                weighted[a * stride + first + t] = total[t]
                slopes[a * stride + first + t] -= total[t] * scale


cdef void add_component_gradient(
    Rows* rows, const Mixture* mixture, int j, double total_weight, Gradient* gradient
) noexcept nogil:
    cdef Py_ssize_t m = rows.m, d = mixture.d, k = mixture.k, stride = rows.stride, a, b, row, col
    cdef const double* correlation = mixture.correlations + j * d * d
    cdef double* by_correlation = gradient.correlations + j * d * d
    cdef const vec* v = rows.whitened + j * m * stride
    cdef double scatter, count = vector_total(rows.posterior + j * stride, rows.n)
    add_slopes(rows, mixture, j)
    cross_product(rows.factors + j * m * m, rows.precision, m)
    gradient.logits[j] += count - mixture.weights[j] * total_weight
    for a in range(m):
        row = rows.strips[a].column
        gradient.means[row * k + j] += (
            vector_total(rows.weighted + a * stride, rows.n) * rows.inverse_sds[a]
        )
        gradient.log_sds[row * k + j] -= count
        for b in range(a + 1):
            col = rows.strips[b].column
            scatter = vector_dot(rows.weighted + a * stride, v + b * stride, rows.n)
            gradient.log_sds[row * k + j] += scatter * correlation[row * d + col]
            if b < a:
                gradient.log_sds[col * k + j] += scatter * correlation[row * d + col]
                by_correlation[row * d + col] += 0.5 * (scatter - count * rows.precision[a * m + b])
                by_correlation[col * d + row] = by_correlation[row * d + col]
