"""What the orthant driver asks of the vectorised loops in isa/orthant.pxi."""

from gmcop._kernels.orthant_tilt cimport Tilt


cdef enum:
    SHIFTS = 16  # independently shifted copies of the lattice, whose spread gives the error
    BLOCK = 64  # draws made side by side
    MAX_POINTS = 4194304  # the size of the lattice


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
