# The memory layouts that the likelihood's parts share. blocks.py and batches.py build the tables.

from libc.stdint cimport int32_t, int64_t, uint16_t

cdef enum:
    # The widest vector, and the rows that the joint density handles at once in that width.
    MAX_LANES = 8
    ROW_MULTIPLE = 32
    # Knots for each component in a guide to a margin's quantile function.
    KNOTS = 24
    # A long column's quantile function is interpolated between this many nodes on each piece.
    NODES = 12
    PIECES = 52
    ALL_NODES = NODES * PIECES


# One column of one block. Its distinct values, in increasing order, are its levels.
cdef struct Strip:
    int64_t column
    int64_t n_levels
    int64_t first  # of its cells, and of its levels


# Rows that are observed in the same columns, few enough to stay in cache.
cdef struct Block:
    int64_t n_rows
    int64_t n_columns
    int64_t first_strip
    int64_t first_row


# pieces.py fills this in. A level's place in its piece is (tail - centre) * scale, in [-1, 1].
cdef struct Pieces:
    double[ALL_NODES] tails
    double[PIECES] centres
    double[PIECES] scales
    double[NODES * NODES] basis  # (nodes, powers) of Lagrange's polynomials
    double[2 * NODES] checks  # what the nodes give to the last two Chebyshev coefficients


cdef struct Table:
    const Block* blocks
    const Strip* strips
    const double* tails  # of each level: u if u <= 1/2, else -(1 - u)
    const double* level_weights
    const uint16_t* cells  # the level of each cell
    const int64_t* origins  # each row's place in the caller's table, or -1 for padding
    const double* row_weights
    Py_ssize_t max_rows
    double reach  # in standard deviations, beyond the most extreme level
    const Pieces* pieces  # NULL where the columns are too short to gain from them
    const uint16_t* edges  # (strips, PIECES + 1) the levels up to each edge of a piece
    const double* node_weights  # (d, ALL_NODES), which stand for those of the levels


# Rows of a batch whose columns come in one order: the points, and then the intervals.
cdef struct Group:
    int64_t n_rows
    int64_t first_row
    int64_t n_points
    int64_t n_intervals
    int64_t one_sided  # no interval has a lower end


# Rows with intervals that share a strip of levels for each column. Level 0 is -inf and 1 is +inf.
cdef struct Batch:
    int64_t n_groups
    int64_t first_group
    int64_t n_levels
    int64_t first_level


cdef struct IntervalTable:
    const Batch* batches
    const Strip* strips  # (batches, d), with `first` counted from the batch's first level
    const Group* groups
    const int32_t* columns  # (groups, d)
    const double* tails
    const double* level_weights  # of the points alone
    const int32_t* cells  # (rows, d, 2) the levels of both ends, which are equal for a point
    const int64_t* origins
    const double* row_weights
    const double* log_volumes  # the sum of the logs of a row's widths
    const int64_t* lattice_sizes
    const int64_t* streams  # what shifts each row's lattice
    Py_ssize_t max_levels


cdef struct Mixture:
    int k
    int d
    double* weights  # (k,)
    double* log_weights  # (k,)
    double* means  # (d, k)
    double* sds  # (d, k)
    double* correlations  # (k, d, d)


# The log-likelihood and its derivatives, as views of one run of doubles that starts at `value`.
cdef struct Gradient:
    double* value
    double* logits  # (k,), with weights = softmax(logits)
    double* means  # (d, k)
    double* log_sds  # (d, k)
    double* correlations  # (k, d, d), symmetric, with each entry varied on its own
    double* moments  # (d, ALL_NODES) of the slopes in y, in a table that has pieces


# Optional results for each row, in the caller's order.
cdef struct RowOutput:
    double* log_density  # (rows,)
    double* latent  # (rows, d), where a value is a point
    double* posterior  # (rows, k), of rows with intervals; may be NULL


# The entry points of one vectorised build.
cdef struct Routines:
    Py_ssize_t (*scratch_size)(const Table*, int, int) noexcept nogil
    void (*build_guides)(const Table*, const Mixture*, double*, double*) noexcept nogil
    void (*build_interpolant)(
        const Table*, const Mixture*, Py_ssize_t, double*, double*
    ) noexcept nogil
    void (*add_weight_moments)(const Table*, Py_ssize_t, double*) noexcept nogil
    void (*add_interpolated_gradient)(
        const Table*, const Mixture*, Py_ssize_t, const double*, Gradient*
    ) noexcept nogil
    bint (*add_block)(
        const Table*, Py_ssize_t, const Mixture*, const double*, double*, Gradient*, RowOutput*
    ) noexcept nogil
    Py_ssize_t (*batch_scratch_size)(const IntervalTable*, int, int) noexcept nogil
    bint (*add_batch)(
        const IntervalTable*, Py_ssize_t, const Mixture*, const double*, double*, Gradient*,
        RowOutput*,
    ) noexcept nogil
    bint (*fill_scores)(
        const Table*, Py_ssize_t, const Mixture*, const double*, double*, double*
    ) noexcept nogil
    void (*add_products)(const double*, Py_ssize_t, Py_ssize_t, double*) noexcept nogil


cdef inline Py_ssize_t mixture_size(Py_ssize_t k, Py_ssize_t d) noexcept nogil:
    """Doubles needed by a Mixture, and enough for a Gradient without its moments."""
    return k * (2 + 2 * d + d * d)


cdef inline Py_ssize_t score_count(Py_ssize_t k, Py_ssize_t d) noexcept nogil:
    """A row's scores: in logits (k,), means and log sds (d, k), and each lower triangle by rows."""
    return k * (1 + 2 * d + d * (d - 1) // 2)


cdef inline Mixture mixture_at(double* start, int k, int d) noexcept nogil:
    return Mixture(k, d, start, start + k, start + 2 * k, start + k * (2 + d),
                   start + k * (2 + 2 * d))


cdef inline Gradient gradient_at(double* start, int k, int d) noexcept nogil:
    return Gradient(start, start + k, start + 2 * k, start + k * (2 + d), start + k * (2 + 2 * d),
                    start + mixture_size(k, d))


cdef inline Py_ssize_t guide_size(Py_ssize_t k) noexcept nogil:
    """Doubles in one column's guide: six padded arrays."""
    return 6 * (k * KNOTS + MAX_LANES)


cdef inline Py_ssize_t interpolant_size(Py_ssize_t k) noexcept nogil:
    """Doubles in one column's interpolant. The interpolants follow the guides in memory."""
    return (4 + 2 * k) * ALL_NODES


cdef inline double* carve(double** cursor, Py_ssize_t size) noexcept nogil:
    """The next `size` doubles of a scratch area, keeping what follows on a cache line."""
    cdef double* start = <double*> ((<size_t> cursor[0] + 63) & ~(<size_t> 63))
    cursor[0] = start + size
    return start
