# One Gauss–Kronrod panel of a bivariate probability. orthant_pair.pxd lays the panels out.

from libc.math cimport INFINITY, fabs

from gmcop._kernels.orthant_loops cimport Band
from gmcop._kernels.orthant_normal cimport closest
from gmcop._kernels.simd cimport LANES, vec, vexp, vmax, vmin, vset, vsum


cdef extern from "orthant_tables.h":
    const double* KRONROD_NODES
    const double* KRONROD_WEIGHTS
    const double* GAUSS_WEIGHTS


cdef double _panel(const Band* band, double start, double stop, double* error) noexcept nogil:
    """Integrate the probability of a band over t, scaled by its largest density."""
    cdef double half = 0.5 * (stop - start), peak = fabs(closest(band.lower, band.upper))
    cdef vec kronrod = vset(0.0), gauss = vset(0.0), t, lower, width, near, value
    cdef int i
    for i in range(24 // LANES):
        t = start + half + half * (<const vec*> KRONROD_NODES)[i]
        lower = band.lower + band.lower_slope * t
        if band.width == INFINITY:
            value = _half_line(lower).mass
        else:
            width = vmax(band.width + (band.upper_slope - band.lower_slope) * t, vset(0.0))
            lower = vmax(lower, -band.upper - band.upper_slope * t)
            value = _interval(lower, width).mass
        near = vmax(lower, vset(0.0))
        near = t * (band.origin + 0.5 * t) + 0.5 * (near - peak) * (near + peak)
        value = value * vexp(vmin(-near, vset(300.0)))
        kronrod = kronrod + value * (<const vec*> KRONROD_WEIGHTS)[i]
        gauss = gauss + value * (<const vec*> GAUSS_WEIGHTS)[i]
    error[0] = fabs(half * vsum(kronrod - gauss))
    return fabs(half) * vsum(kronrod)
