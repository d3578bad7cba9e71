# One component's term for a vector of rows with intervals, and its derivatives.
#
# With the points first, R = L L' and z = (y - mean) / sd, the points give e = L^-1 z. The term is
# their density times the probability that the rest of L e falls in the intervals.

from libc.math cimport log
from libc.stdint cimport int32_t
from libc.string cimport memset

from gmcop._kernels.layout cimport Gradient, Group, Mixture
from gmcop._kernels.linalg cimport cholesky, pull_back_cholesky
from gmcop._kernels.simd cimport vec, vset, vsum


# The latent ends (m,) of a vector of rows in a group's order, and the derivatives in them. A point
# has only an upper end.
cdef struct Ends:
    vec* lower
    vec* upper
    vec* by_lower
    vec* by_upper


cdef struct Term:
    Rectangle box
    Pair pair
    double constant
    double* factor  # (m, m) L
    double* inverses  # (m,) of its diagonal
    double* means  # (m,)
    double* inverse_sds  # (m,)
    vec* whitened  # (m,) e
    vec log_density  # of the points, times the component's weight
    vec log_mass
    vec doubt  # the relative error of a pair's mass
    vec posterior
    # Sums over the group:
    vec count
    vec* by_mean  # (m,) in units of the sd
    vec* by_log_sd  # (m,)
    vec* by_factor  # (m, m)


cdef bint start_term(
    Term* term, const Group* group, const int32_t* columns, const Mixture* mixture, int j
) noexcept nogil:
    """False if the component's correlation is not positive definite."""
    cdef int c = group.n_points, m = c + group.n_intervals, d = mixture.d, a, b
    cdef const double* correlation = mixture.correlations + j * d * d
    cdef double scale = 1.0
    for a in range(m):
        term.means[a] = mixture.means[columns[a] * mixture.k + j]
        term.inverse_sds[a] = 1.0 / mixture.sds[columns[a] * mixture.k + j]
        term.by_mean[a], term.by_log_sd[a] = vset(0.0), vset(0.0)
        for b in range(a + 1):
            term.factor[a * m + b] = correlation[columns[a] * d + columns[b]]
            term.by_factor[a * m + b] = vset(0.0)
    if not cholesky(term.factor, term.inverses, m):
        return False
    term.count, term.constant = vset(0.0), mixture.log_weights[j] - 0.9189385332046728 * c
    for a in range(c):
        scale *= term.inverses[a] * term.inverse_sds[a]
        if a % 4 == 3 or a == c - 1:
            term.constant, scale = term.constant + log(scale), 1.0
    term.box.size, term.box.stride, term.box.one_sided = m - c, m, group.one_sided
    term.box.factor, term.box.inverses = term.factor + c * m + c, term.inverses + c
    if m - c == 2:
        prepare_pair(&term.pair, &term.box)
    elif m - c > 2:  # lanes without a row are never written, and must be finite
        term.log_mass = vset(0.0)
        memset(term.box.by_lower, 0, m * sizeof(vec))
        memset(term.box.by_upper, 0, m * sizeof(vec))
        memset(term.box.by_factor, 0, (m - c) * m * sizeof(vec))
    return True


cdef inline void condition_on_points(Term* term, const Ends* ends, int c, int m) noexcept nogil:
    cdef vec centre, z, distance = vset(0.0)
    cdef int a, b
    for a in range(m):
        centre = vset(0.0)
        for b in range(min(a, c)):
            centre += term.factor[a * m + b] * term.whitened[b]
        z = (ends.upper[a] - term.means[a]) * term.inverse_sds[a] - centre
        if a < c:
            term.whitened[a] = z * term.inverses[a]
            distance += term.whitened[a] * term.whitened[a]
        else:
            term.box.upper[a - c] = z
            term.box.lower[a - c] = (ends.lower[a] - term.means[a]) * term.inverse_sds[a] - centre
    term.log_density = term.constant - 0.5 * distance


cdef inline void add_term_slopes(
    Term* term, Ends* ends, vec weight, vec* by_whitened, int c, int m
) noexcept nogil:
    """Add the derivatives of the term's log, times `weight`, to its sums and to the ends'."""
    cdef const Rectangle* box = &term.box
    cdef vec by_lower, by_upper, by_centre
    cdef double scale
    cdef int a, b
    term.count += weight
    for a in range(c):
        by_whitened[a] = -weight * term.whitened[a]
    for a in range(m - 1, -1, -1):
        scale = term.inverse_sds[a]
        if a < c:
            by_upper = by_whitened[a] * term.inverses[a]
            by_centre = -by_upper
            term.by_factor[a * m + a] += by_centre * term.whitened[a] - weight * term.inverses[a]
            term.by_log_sd[a] -= weight
        else:
            by_lower, by_upper = weight * box.by_lower[a - c], weight * box.by_upper[a - c]
            by_centre = -(by_lower + by_upper)
            ends.by_lower[a] += by_lower * scale
            term.by_log_sd[a] -= by_lower * scale * (ends.lower[a] - term.means[a])
            for b in range(c, a + 1):
                term.by_factor[a * m + b] += weight * box.by_factor[(a - c) * m + b - c]
        ends.by_upper[a] += by_upper * scale
        term.by_log_sd[a] -= by_upper * scale * (ends.upper[a] - term.means[a])
        term.by_mean[a] += by_centre
        for b in range(min(a, c)):
            term.by_factor[a * m + b] += by_centre * term.whitened[b]
            by_whitened[b] += by_centre * term.factor[a * m + b]


cdef void finish_term(
    const Term* term, const int32_t* columns, int m, const Mixture* mixture, int j,
    double total_weight, double* slopes, Gradient* gradient,
) noexcept nogil:
    cdef int a, b, k = mixture.k, d = mixture.d
    cdef double* by_correlation = gradient.correlations + j * d * d
    gradient.logits[j] += vsum(term.count) - mixture.weights[j] * total_weight
    for a in range(m):
        gradient.means[columns[a] * k + j] += vsum(term.by_mean[a]) * term.inverse_sds[a]
        gradient.log_sds[columns[a] * k + j] += vsum(term.by_log_sd[a])
        for b in range(a + 1):
            slopes[a * m + b] = vsum(term.by_factor[a * m + b])
    pull_back_cholesky(term.factor, term.inverses, slopes, m)
    for a in range(m):
        for b in range(a):
            by_correlation[columns[a] * d + columns[b]] += 0.5 * slopes[a * m + b]
            by_correlation[columns[b] * d + columns[a]] += 0.5 * slopes[a * m + b]
