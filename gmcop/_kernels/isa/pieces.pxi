# A long column's quantiles, interpolated between solved nodes (see pieces.py).
#
# The quantile function and the log density are polynomials on each piece. Their derivatives in the
# parameters are interpolated alike, so the levels pass their weights and slopes to the nodes, and
# the nodes stand for them in the gradient. A piece whose last Chebyshev coefficients are not
# negligible is rough: its levels, like those beyond the pieces, are solved one by one.

from libc.math cimport fabs, fmin
from libc.stdint cimport uint16_t
from libc.string cimport memcpy

from gmcop._kernels.layout cimport (
    ALL_NODES, MAX_LANES, NODES, PIECES, Gradient, Mixture, Pieces, Table, guide_size,
    interpolant_size,
)
from gmcop._kernels.linalg cimport add_scaled, dot
from gmcop._kernels.margins cimport Margin
from gmcop._kernels.simd cimport LANES, vec, vif_less, vset, vsum


cdef struct Interpolant:
    double* coefficients  # (PIECES, NODES) of the quantile, in powers of the place in the piece
    double* is_smooth  # (PIECES,)
    Solution nodes


cdef inline Interpolant interpolant_of(
    const double* guides, const Mixture* mixture, Py_ssize_t column
) noexcept nogil:
    cdef int k = mixture.k
    cdef double* start = <double*> guides + mixture.d * guide_size(k) + column * interpolant_size(k)
    return Interpolant(
        start, start + (3 + 2 * k) * ALL_NODES,
        Solution(
            <vec*> (start + ALL_NODES), <vec*> (start + 2 * ALL_NODES),
            <vec*> (start + 3 * ALL_NODES), <vec*> (start + (3 + k) * ALL_NODES),
        ),
    )


cdef inline double roughness(const Pieces* pieces, const double* values) noexcept nogil:
    """The size of the last two Chebyshev coefficients, some tens of times the error."""
    return fabs(dot(pieces.checks, values, NODES)) + fabs(dot(pieces.checks + NODES, values, NODES))


cdef void blank_piece(Solution* nodes, Py_ssize_t piece, int k) noexcept nogil:
    """A node between distant components has infinite derivatives, which no zero weight cancels."""
    cdef Py_ssize_t node, j
    for node in range(piece * NODES, (piece + 1) * NODES):
        (<double*> nodes.y)[node] = (<double*> nodes.log_density)[node] = 0.0
        for j in range(k):
            (<double*> (nodes.shares + node // LANES * k + j))[node % LANES] = 0.0
            (<double*> (nodes.shifts + node // LANES * k + j))[node % LANES] = 0.0


cdef void build_interpolant(
    const Table* table, const Mixture* mixture, Py_ssize_t column, double* guides, double* scratch
) noexcept nogil:
    cdef const Pieces* pieces = table.pieces
    cdef const vec* tails = <const vec*> pieces.tails
    cdef Margin margin = margin_of(mixture, column)
    cdef Interpolant own = interpolant_of(guides, mixture, column)
    cdef double narrowest = margin.sds[0]
    cdef const double* y
    cdef double[NODES] terms
    cdef Py_ssize_t piece, node
    guess_quantiles(
        guides + column * guide_size(margin.k), margin.k, tails, ALL_NODES, scratch,
        <double*> own.nodes.y,
    )
    solve_quantiles(&margin, tails, ALL_NODES, &own.nodes, scratch)
    for node in range(margin.k):
        narrowest = fmin(narrowest, margin.sds[node])
    for piece in range(PIECES):
        y = <double*> own.nodes.y + piece * NODES
        own.is_smooth[piece] = roughness(pieces, y) < 2e-10 * narrowest and roughness(
            pieces, <double*> own.nodes.log_density + piece * NODES
        ) < 1e-9
        if not own.is_smooth[piece]:
            blank_piece(&own.nodes, piece, margin.k)
        for node in range(NODES):
            terms[node] = 0.0
        for node in range(1, NODES):  # differences lose less to rounding
            add_scaled(terms, y[node] - y[0], pieces.basis + node * NODES, NODES)
        terms[0] += y[0]
        memcpy(own.coefficients + piece * NODES, terms, sizeof(terms))


cdef Py_ssize_t rough_spans(
    const uint16_t* edges, const double* is_smooth, Py_ssize_t n_levels, int* spans
) noexcept nogil:
    """List the first and the end of each run of levels that must be solved, and count the runs."""
    cdef Py_ssize_t piece, count = 0
    spans[0] = 0
    for piece in range(PIECES):
        if is_smooth[piece]:
            if edges[piece] > spans[2 * count]:
                spans[2 * count + 1] = edges[piece]
                count += 1
            spans[2 * count] = edges[piece + 1]
    spans[2 * count + 1] = n_levels
    return count + (spans[2 * count] < n_levels)


cdef Py_ssize_t pack_spans(
    const int* spans, Py_ssize_t count, const double* values, double* packed, bint repeat
) noexcept nogil:
    """Copy the spans together, padded to whole vectors with the last value or with zeros."""
    cdef Py_ssize_t span, n = 0, length
    for span in range(count):
        length = spans[2 * span + 1] - spans[2 * span]
        memcpy(packed + n, values + spans[2 * span], length * sizeof(double))
        n += length
    while n % LANES:
        packed[n] = packed[n - 1] if repeat else 0.0
        n += 1
    return n


cdef void unpack_spans(
    const int* spans, Py_ssize_t count, const double* packed, double* values
) noexcept nogil:
    cdef Py_ssize_t span, length
    for span in range(count):
        length = spans[2 * span + 1] - spans[2 * span]
        memcpy(values + spans[2 * span], packed, length * sizeof(double))
        packed += length


cdef void interpolate(
    const Pieces* pieces, const Interpolant* own, const uint16_t* edges, const double* tails,
    double* y,
) noexcept nogil:
    """Write y at the levels of the smooth pieces. What a vector overruns is written again."""
    cdef Py_ssize_t piece, i, power
    cdef const double* c
    cdef vec place, square, even, odd
    for piece in range(PIECES):
        if not own.is_smooth[piece]:
            continue
        c, i = own.coefficients + piece * NODES, edges[piece]
        while i < edges[piece + 1]:
            place = ((<const vec*> (tails + i))[0] - pieces.centres[piece]) * pieces.scales[piece]
            square, even, odd = place * place, vset(c[NODES - 2]), vset(c[NODES - 1])
            for power in range(NODES // 2 - 2, -1, -1):
                even, odd = even * square + c[2 * power], odd * square + c[2 * power + 1]
            (<vec*> (y + i))[0] = even + place * odd
            i += LANES


cdef void add_moments(
    const Pieces* pieces, const uint16_t* edges, const double* tails, const double* values,
    double* moments,
) noexcept nogil:
    """Add each piece's sums of values times powers of the place. Reads past the last level."""
    cdef double[MAX_LANES] lanes = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]
    cdef vec[NODES] sums
    cdef vec zero = vset(0.0), left, place, square, term
    cdef Py_ssize_t piece, i, power
    for piece in range(PIECES):
        i = edges[piece]
        if i == edges[piece + 1]:
            continue
        for power in range(NODES):
            sums[power] = zero
        while i < edges[piece + 1]:
            left = vset(edges[piece + 1] - i)
            place = ((<const vec*> (tails + i))[0] - pieces.centres[piece]) * pieces.scales[piece]
            term = vif_less((<vec*> lanes)[0], left, (<const vec*> (values + i))[0], zero)
            square = place * place
            for power in range(NODES // 2):
                sums[2 * power] += term
                sums[2 * power + 1] += term * place
                term *= square
            i += LANES
        for power in range(NODES):
            moments[piece * NODES + power] += vsum(sums[power])


cdef void add_weight_moments(
    const Table* table, Py_ssize_t n_strips, double* moments
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n_strips):
        add_moments(
            table.pieces, table.edges + i * (PIECES + 1), table.tails + table.strips[i].first,
            table.level_weights + table.strips[i].first,
            moments + table.strips[i].column * ALL_NODES,
        )


cdef void add_interpolated_gradient(
    const Table* table, const Mixture* mixture, Py_ssize_t column, const double* guides,
    Gradient* gradient,
) noexcept nogil:
    """Add the share of the levels in a column's smooth pieces, as that of the nodes."""
    cdef Margin margin = margin_of(mixture, column)
    cdef Interpolant own = interpolant_of(guides, mixture, column)
    cdef const double* slope_moments = gradient.moments + column * ALL_NODES
    cdef const double* node_weights = table.node_weights + column * ALL_NODES
    cdef double[ALL_NODES] weights
    cdef double[ALL_NODES] slopes
    cdef Py_ssize_t piece, node, at
    for piece in range(PIECES):
        for node in range(NODES):
            at = piece * NODES + node
            weights[at] = node_weights[at] * own.is_smooth[piece]
            slopes[at] = own.is_smooth[piece] * dot(
                table.pieces.basis + node * NODES, slope_moments + piece * NODES, NODES
            )
    add_margin_gradient(
        &margin, column, &own.nodes, <vec*> weights, <vec*> slopes, ALL_NODES, gradient
    )
