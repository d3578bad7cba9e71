# The log-likelihood of one batch of rows with intervals, with its gradient.
#
# A row's value is the copula's density averaged over its intervals: the sum of the components'
# terms, over the margins' densities at its points and over its intervals' widths.

from libc.stdint cimport int32_t
from libc.string cimport memset

from gmcop._kernels.layout cimport (
    MAX_LANES, Batch, Gradient, Group, IntervalTable, Mixture, RowOutput, Strip, carve, guide_size,
)
from gmcop._kernels.margins cimport Margin
from gmcop._kernels.simd cimport LANES, vall_less, vec, vexp, vlane, vlog, vmax, vset, vsum


cdef struct BatchSpace:
    Solution levels
    double* slopes  # in each level's y
    double* spare  # one value a level
    double* matrix  # (d, d), and k at least
    vec* by_whitened  # (d,)
    Ends ends
    Chain chain
    Term* terms  # (k,)
    double* end


cdef inline vec* carve_vectors(double** cursor, Py_ssize_t count) noexcept nogil:
    return <vec*> carve(cursor, count * LANES)


cdef BatchSpace lay_out_batch(double* cursor, Py_ssize_t n_levels, int k, int d) noexcept nogil:
    """With no `cursor`, only measure."""
    cdef bint is_real = cursor != NULL
    cdef BatchSpace work
    cdef Term unused
    cdef Term* term
    cdef int j
    n_levels += MAX_LANES  # a vector may overrun the last strip
    work.levels.y = <vec*> carve(&cursor, n_levels)
    work.levels.log_density = <vec*> carve(&cursor, n_levels)
    work.levels.shares = <vec*> carve(&cursor, k * n_levels)
    work.levels.shifts = <vec*> carve(&cursor, k * n_levels)
    work.slopes, work.spare = carve(&cursor, n_levels), carve(&cursor, n_levels)
    work.matrix, work.by_whitened = carve(&cursor, d * d + k), carve_vectors(&cursor, d)
    work.ends.lower, work.ends.by_lower = carve_vectors(&cursor, d), carve_vectors(&cursor, d)
    work.ends.upper, work.ends.by_upper = carve_vectors(&cursor, d), carve_vectors(&cursor, d)
    work.chain.steps = <Step*> carve(&cursor, d * sizeof(Step) // sizeof(double) + 1)
    work.chain.by_factor = carve_vectors(&cursor, d * d)
    work.terms = <Term*> carve(&cursor, k * sizeof(Term) // sizeof(double) + 1)
    for j in range(k):
        term = work.terms + j if is_real else &unused
        term.factor, term.inverses = carve(&cursor, d * d), carve(&cursor, d)
        term.means, term.inverse_sds = carve(&cursor, d), carve(&cursor, d)
        term.whitened, term.by_factor = carve_vectors(&cursor, d), carve_vectors(&cursor, d * d)
        term.by_mean, term.by_log_sd = carve_vectors(&cursor, d), carve_vectors(&cursor, d)
        term.box.lower, term.box.by_lower = carve_vectors(&cursor, d), carve_vectors(&cursor, d)
        term.box.upper, term.box.by_upper = carve_vectors(&cursor, d), carve_vectors(&cursor, d)
        term.box.by_factor, term.box.log_mass = carve_vectors(&cursor, d * d), &term.log_mass
        term.pair.nodes = carve(&cursor, 3 * PANEL_NODES * MAX_PANELS)
    work.end = cursor
    return work


cdef Py_ssize_t batch_scratch_size(const IntervalTable* table, int k, int d) noexcept nogil:
    return <size_t> lay_out_batch(NULL, table.max_levels, k, d).end // sizeof(double) + MAX_LANES


cdef inline Solution strip_solution(
    const BatchSpace* work, const Strip* strip, int k
) noexcept nogil:
    cdef Py_ssize_t offset = strip.first // LANES
    return Solution(
        work.levels.y + offset, work.levels.log_density + offset,
        work.levels.shares + k * offset, work.levels.shifts + k * offset,
    )


cdef inline void integrate_pairs(Term* terms, int k, int n_rows) noexcept nogil:
    """Make each row's sum over the components accurate to 1e-8 of itself."""
    cdef vec largest = vset(-1e300), excess
    cdef int j, lane
    for j in range(k):
        terms[j].doubt = integrate_pair(&terms[j].pair, &terms[j].box)
        largest = vmax(largest, terms[j].log_density + terms[j].log_mass)
    for j in range(k):
        if not vall_less(terms[j].doubt, vset(1e-8)):
            excess = vlog(1e8 * terms[j].doubt) + terms[j].log_density + terms[j].log_mass - largest
            for lane in range(n_rows):
                if vlane(excess, lane) > 0.0:
                    integrate_pair_again(&terms[j].pair, &terms[j].box, lane)


cdef inline vec sum_terms(
    const IntervalTable* table, const Group* group, Py_ssize_t first, int n_rows, BatchSpace* work,
    int k, bint differentiate,
) noexcept nogil:
    """Return the log of the sum of the components' terms, and leave their shares of it."""
    cdef Term* terms = work.terms
    cdef int c = group.n_points, q = group.n_intervals, j, lane
    cdef vec largest = vset(-1e300), total = vset(0.0), inverse
    for j in range(k):
        condition_on_points(terms + j, &work.ends, c, c + q)
    if q == 1:
        for j in range(k):
            integrate_single(&terms[j].box)
    elif q == 2:
        integrate_pairs(terms, k, n_rows)
        for j in range(k if differentiate else 0):
            differentiate_pair(&terms[j].pair, &terms[j].box)
    else:
        for lane in range(n_rows):
            lay_lattice(
                work.chain.steps, q - 1, table.lattice_sizes[first + lane],
                table.streams[first + lane],
            )
            for j in range(k):
                integrate_chain(
                    &terms[j].box, lane, table.lattice_sizes[first + lane], &work.chain,
                    differentiate,
                )
    for j in range(k):
        terms[j].posterior = terms[j].log_density + terms[j].log_mass
        largest = vmax(largest, terms[j].posterior)
    for j in range(k):
        terms[j].posterior = vexp(terms[j].posterior - largest)
        total += terms[j].posterior
    inverse = vset(1.0) / total
    for j in range(k):
        terms[j].posterior *= inverse
    return largest + vlog(total)


cdef void write_tied_row(
    const IntervalTable* table, Py_ssize_t row, int lane, double value, const int32_t* columns,
    int n_points, const BatchSpace* work, const Mixture* mixture, RowOutput* output,
) noexcept nogil:
    cdef Py_ssize_t origin = table.origins[row], level
    cdef int a
    for a in range(n_points):
        level = table.cells[2 * (row * mixture.d + columns[a])]
        value -= (<double*> work.levels.log_density)[level]
        output.latent[origin * mixture.d + columns[a]] = (<double*> work.levels.y)[level]
    output.log_density[origin] = value - table.log_volumes[row]
    for a in range(mixture.k if output.posterior != NULL else 0):
        output.posterior[origin * mixture.k + a] = vlane(work.terms[a].posterior, lane)


cdef bint add_group(
    const IntervalTable* table, Py_ssize_t index, const Mixture* mixture, BatchSpace* work,
    Gradient* gradient, RowOutput* output,
) noexcept nogil:
    cdef const Group* group = table.groups + index
    cdef int k = mixture.k, d = mixture.d, c = group.n_points, m = c + group.n_intervals
    cdef const int32_t* columns = table.columns + index * d
    cdef const int32_t* cell
    cdef const double* y = <double*> work.levels.y
    cdef Ends* ends = &work.ends
    cdef Py_ssize_t first = group.first_row, stop = first + group.n_rows, row
    cdef vec weights = vset(0.0), volumes = weights, total_weight = weights, total = weights, values
    cdef int a, j, lane, n_rows
    for j in range(k):
        if not start_term(work.terms + j, group, columns, mixture, j):
            return False
    while first < stop:
        n_rows = <int> min(stop - first, <Py_ssize_t> LANES)
        for lane in range(LANES):  # spare lanes repeat the last row, with no weight
            row = first + min(lane, n_rows - 1)
            (<double*> &weights)[lane] = table.row_weights[row] if lane < n_rows else 0.0
            (<double*> &volumes)[lane] = table.log_volumes[row]
            for a in range(m):
                cell = table.cells + 2 * (row * d + columns[a])
                (<double*> &ends.lower[a])[lane] = y[cell[0]]
                (<double*> &ends.upper[a])[lane] = y[cell[1]]
        values = sum_terms(table, group, first, n_rows, work, k, output == NULL)
        if output != NULL:
            for lane in range(n_rows):
                write_tied_row(
                    table, first + lane, lane, vlane(values, lane), columns, c, work, mixture,
                    output,
                )
        else:
            total += weights * (values - volumes)
            total_weight += weights
            for a in range(m):
                ends.by_lower[a], ends.by_upper[a] = vset(0.0), vset(0.0)
            for j in range(k):
                add_term_slopes(
                    work.terms + j, ends, weights * work.terms[j].posterior, work.by_whitened, c, m
                )
            for lane in range(n_rows):
                for a in range(m):
                    cell = table.cells + 2 * ((first + lane) * d + columns[a])
                    work.slopes[cell[1]] += (<double*> &ends.by_upper[a])[lane]
                    if a >= c and not group.one_sided:
                        work.slopes[cell[0]] += (<double*> &ends.by_lower[a])[lane]
        first += n_rows
    if output == NULL:
        gradient.value[0] += vsum(total)
        for j in range(k):
            finish_term(
                work.terms + j, columns, m, mixture, j, vsum(total_weight), work.matrix, gradient
            )
    return True


cdef bint add_batch(
    const IntervalTable* table, Py_ssize_t index, const Mixture* mixture, const double* guides,
    double* scratch, Gradient* gradient, RowOutput* output,
) noexcept nogil:
    """Add a batch to `gradient`, or write its rows to `output` if that is given."""
    cdef const Batch* batch = table.batches + index
    cdef const Strip* strips = table.strips + index * mixture.d
    cdef BatchSpace work = lay_out_batch(scratch, batch.n_levels, mixture.k, mixture.d)
    cdef const vec* tails
    cdef Margin margin
    cdef Solution solution
    cdef Py_ssize_t a, group
    (<double*> work.levels.y)[0], (<double*> work.levels.y)[1] = -1e100, 1e100
    for a in range(mixture.d):
        if strips[a].n_levels:
            margin, solution = margin_of(mixture, a), strip_solution(&work, strips + a, mixture.k)
            tails = <const vec*> (table.tails + batch.first_level + strips[a].first)
            guess_quantiles(
                guides + a * guide_size(mixture.k), mixture.k, tails, strips[a].n_levels,
                work.spare, <double*> solution.y,
            )
            solve_quantiles(&margin, tails, strips[a].n_levels, &solution, work.matrix)
    memset(work.slopes, 0, batch.n_levels * sizeof(double))
    for group in range(batch.first_group, batch.first_group + batch.n_groups):
        if not add_group(table, group, mixture, &work, gradient, output):
            return False
    for a in range(mixture.d if output == NULL else 0):
        margin, solution = margin_of(mixture, a), strip_solution(&work, strips + a, mixture.k)
        add_margin_gradient(
            &margin, a, &solution,
            <const vec*> (table.level_weights + batch.first_level + strips[a].first),
            <vec*> (work.slopes + strips[a].first), strips[a].n_levels, gradient,
        )
    return True
