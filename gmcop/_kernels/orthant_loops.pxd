"""What the orthant driver asks of the vectorised loops in isa/orthant.pxi."""

cdef enum:
    SHIFTS = 16  # independently shifted copies of the lattice, whose spread gives the error
    BLOCK = 64  # draws made side by side
    MAX_POINTS = 4194304  # the size of the lattice


cdef struct Tilt:
    int dim  # the number of bounded variables
    int* order
    double* factor  # L, (dim, dim)
    double* scale  # negative for a variable that is bounded above only
    double* lower  # finite bounds of y
    double* width
    double* shift
    double log_bound
    double rounding  # relative error of the probability that more points cannot remove
    double slope  # the largest squared norm of a row of L, without its diagonal
    bint converged


cdef struct Band:
    # The region lower + lower_slope t < W < upper + upper_slope t, where Z = origin + t.
    double origin
    double lower
    double upper
    double width
    double lower_slope
    double upper_slope


cdef struct Loops:
    void (*draw)(const Tilt* tilt, double* block, double* log_ratio, bint complete) noexcept nogil
    void (*add_points)(
        const Tilt* tilt, int start, int stop, double* block, double* sums
    ) noexcept nogil
    double (*panel)(const Band* band, double start, double stop, double* error) noexcept nogil
