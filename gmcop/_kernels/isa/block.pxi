# The copula log-likelihood of one block with its gradient: log f(y) - sum(log f_i(y_i)).

from libc.stdint cimport int64_t, uint16_t
from libc.string cimport memset

from gmcop._kernels.layout cimport (
    ALL_NODES, MAX_LANES, PIECES, Block, Gradient, Mixture, RowOutput, Strip, Table, carve,
    guide_size,
)
from gmcop._kernels.margins cimport Margin
from gmcop._kernels.simd cimport LANES, vec


cdef struct Workspace:
    Rows rows
    Solution levels  # of the first column; solution_of finds the others
    double* spare  # one value a level, as are the next two
    double* packed_weights
    double* packed
    double* inverse_sds  # (k,)
    double* end


cdef Workspace lay_out(double* cursor, Py_ssize_t n_rows, int k, int m) noexcept nogil:
    # The padding lets a vector overrun a column, and keeps columns off the same cache sets.
    cdef Py_ssize_t stride = n_rows + MAX_LANES
    cdef Workspace work
    work.rows.n, work.rows.stride, work.rows.m = n_rows // LANES, stride // LANES, m
    work.rows.y = <vec*> carve(&cursor, m * stride)
    work.rows.slopes = <vec*> carve(&cursor, m * stride)
    work.rows.weighted = <vec*> carve(&cursor, m * stride)
    work.rows.whitened = <vec*> carve(&cursor, k * m * stride)
    work.rows.posterior = <vec*> carve(&cursor, k * stride)
    work.rows.log_density = <vec*> carve(&cursor, stride)
    work.rows.factors = carve(&cursor, k * m * m)
    work.rows.precision = carve(&cursor, m * m)
    work.rows.inverse_sds = carve(&cursor, m)
    work.levels.y = <vec*> carve(&cursor, m * stride)
    work.levels.log_density = <vec*> carve(&cursor, m * stride)
    work.levels.shares = <vec*> carve(&cursor, k * m * stride)
    work.levels.shifts = <vec*> carve(&cursor, k * m * stride)
    work.spare = carve(&cursor, stride)
    work.packed_weights = carve(&cursor, stride)
    work.packed = carve(&cursor, stride)
    work.inverse_sds = carve(&cursor, k)
    work.end = cursor
    return work


cdef Py_ssize_t scratch_size(const Table* table, int k, int d) noexcept nogil:
    cdef Workspace work = lay_out(NULL, table.max_rows, k, d)
    return <size_t> work.end // sizeof(double) + MAX_LANES + max(guide_size(k), ALL_NODES)


cdef inline Solution solution_of(const Workspace* work, Py_ssize_t a, int k) noexcept nogil:
    cdef Py_ssize_t offset = a * work.rows.stride
    return Solution(
        work.levels.y + offset, work.levels.log_density + offset,
        work.levels.shares + k * offset, work.levels.shifts + k * offset,
    )


cdef const double* solve_levels(
    const Mixture* mixture, const double* guides, Workspace* work, Py_ssize_t a,
    const double* tails, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t column = work.rows.strips[a].column
    cdef Margin margin = margin_of(mixture, column)
    cdef Solution solution = solution_of(work, a, mixture.k)
    guess_quantiles(
        guides + column * guide_size(mixture.k), mixture.k, <const vec*> tails, n, work.spare,
        <double*> solution.y,
    )
    solve_quantiles(&margin, <const vec*> tails, n, &solution, work.inverse_sds)
    return <double*> solution.y


cdef const double* interpolate_levels(
    const Table* table, const Mixture* mixture, const double* guides, Workspace* work, Py_ssize_t a
) noexcept nogil:
    """Return y at every level. The column's Solution holds the rough levels alone, packed."""
    cdef const Strip* strip = &work.rows.strips[a]
    cdef const uint16_t* edges = table.edges + (strip - table.strips) * (PIECES + 1)
    cdef const double* tails = table.tails + strip.first
    cdef Interpolant own = interpolant_of(guides, mixture, strip.column)
    cdef int[2 * PIECES + 2] spans
    cdef Py_ssize_t count = rough_spans(edges, own.is_smooth, strip.n_levels, spans)
    cdef Py_ssize_t n = pack_spans(spans, count, tails, work.packed, True)
    cdef const double* solved = NULL
    if n > 0:
        solved = solve_levels(mixture, guides, work, a, work.packed, n)
    interpolate(table.pieces, &own, edges, tails, work.spare)
    unpack_spans(spans, count, solved, work.spare)
    return work.spare


cdef void find_latent_column(
    const Table* table, const Mixture* mixture, const double* guides, Workspace* work, Py_ssize_t a,
    bint interpolating,
) noexcept nogil:
    cdef const Strip* strip = &work.rows.strips[a]
    cdef const uint16_t* cells = table.cells + strip.first
    cdef double* column = <double*> (work.rows.y + a * work.rows.stride)
    cdef const double* levels
    cdef Py_ssize_t t
    if interpolating:
        levels = interpolate_levels(table, mixture, guides, work, a)
    else:
        levels = solve_levels(mixture, guides, work, a, table.tails + strip.first, strip.n_levels)
    for t in range(work.rows.n * LANES):
        column[t] = levels[cells[t]]


cdef Py_ssize_t pass_slopes_to_nodes(
    const Table* table, const Mixture* mixture, const double* guides, Workspace* work,
    const Strip* strip, Gradient* gradient,
) noexcept nogil:
    """Add the moments of the slopes in `spare`. Pack the rough levels, and return their number."""
    cdef const uint16_t* edges = table.edges + (strip - table.strips) * (PIECES + 1)
    cdef Interpolant own = interpolant_of(guides, mixture, strip.column)
    cdef int[2 * PIECES + 2] spans
    cdef Py_ssize_t count = rough_spans(edges, own.is_smooth, strip.n_levels, spans)
    add_moments(
        table.pieces, edges, table.tails + strip.first, work.spare,
        gradient.moments + strip.column * ALL_NODES,
    )
    pack_spans(spans, count, table.level_weights + strip.first, work.packed_weights, False)
    return pack_spans(spans, count, work.spare, work.packed, False)


cdef void add_column_gradient(
    const Table* table, const Mixture* mixture, const double* guides, Workspace* work, Py_ssize_t a,
    Gradient* gradient,
) noexcept nogil:
    cdef const Strip* strip = &work.rows.strips[a]
    cdef const uint16_t* cells = table.cells + strip.first
    cdef const double* slopes = <double*> (work.rows.slopes + a * work.rows.stride)
    cdef double* level_slopes = work.spare
    cdef Margin margin = margin_of(mixture, strip.column)
    cdef Solution solution = solution_of(work, a, mixture.k)
    cdef const double* weights = table.level_weights + strip.first
    cdef Py_ssize_t t, n = strip.n_levels
    memset(level_slopes, 0, n * sizeof(double))
    for t in range(work.rows.n * LANES):
        level_slopes[cells[t]] += slopes[t]
    if table.pieces != NULL:
        n = pass_slopes_to_nodes(table, mixture, guides, work, strip, gradient)
        weights, level_slopes = work.packed_weights, work.packed
    add_margin_gradient(
        &margin, strip.column, &solution, <const vec*> weights, <vec*> level_slopes, n, gradient
    )


cdef void write_rows(
    const Table* table, const Block* block, const Mixture* mixture, const Workspace* work,
    RowOutput* output,
) noexcept nogil:
    cdef const int64_t* origins = table.origins + block.first_row
    cdef double* log_density = <double*> work.rows.log_density
    cdef const Strip* strip
    cdef Solution solution
    cdef Py_ssize_t a, t, level, n = block.n_rows
    while origins[n - 1] < 0:
        n -= 1
    for a in range(block.n_columns):
        strip = &work.rows.strips[a]
        solution = solution_of(work, a, mixture.k)
        for t in range(n):
            level = table.cells[strip.first + t]
            log_density[t] -= (<double*> solution.log_density)[level]
            output.latent[origins[t] * mixture.d + strip.column] = (<double*> solution.y)[level]
    for t in range(n):
        output.log_density[origins[t]] = log_density[t]


cdef bint add_block(
    const Table* table, Py_ssize_t index, const Mixture* mixture, const double* guides,
    double* scratch, Gradient* gradient, RowOutput* output,
) noexcept nogil:
    """Add a block to `gradient`, or write its rows to `output` if that is given."""
    cdef const Block* block = &table.blocks[index]
    cdef Workspace work = lay_out(scratch, block.n_rows, mixture.k, block.n_columns)
    cdef Rows* rows = &work.rows
    cdef Py_ssize_t a
    cdef int j
    cdef double total_weight
    rows.strips = table.strips + block.first_strip
    rows.weights = <const vec*> (table.row_weights + block.first_row)
    for a in range(rows.m):
        find_latent_column(table, mixture, guides, &work, a, table.pieces != NULL and not output)
    for j in range(mixture.k):
        if not whiten(rows, mixture, j):
            return False
    mix_components(rows, mixture.k)
    if output != NULL:
        write_rows(table, block, mixture, &work, output)
        return True
    gradient.value[0] += vector_dot(rows.weights, rows.log_density, rows.n)
    total_weight = vector_total(rows.weights, rows.n)
    memset(rows.slopes, 0, rows.m * rows.stride * sizeof(vec))
    for j in range(mixture.k):
        add_component_gradient(rows, mixture, j, total_weight, gradient)
    for a in range(rows.m):
        add_column_gradient(table, mixture, guides, &work, a, gradient)
    return True
