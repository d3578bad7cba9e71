# Cython is told that a vec is a double, so it writes + - * / straight into the C code, where they
# act on every lane. Comparisons do not carry over: use vif_less and vall_less. A double that is
# assigned to a vec, or divided by one, needs vset.

cdef extern from "simd.h" nogil:
    enum: LANES "GMCOP_LANES"
    ctypedef double vec

    vec vset(double x)
    double vlane(vec x, int lane)
    double vsum(vec x)
    vec vif_less(vec a, vec b, vec yes, vec no)
    bint vall_less(vec a, vec b)
    vec vabs(vec x)
    vec vmax(vec a, vec b)
    vec vmin(vec a, vec b)
    vec vsqrt(vec x)
    vec vexp(vec x)
    vec vlog(vec x)
    vec vmills(vec z)
