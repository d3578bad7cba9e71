# Two intervals, for many rows that share a correlation.
#
# By Plackett's identity a corner's probability is that under independence plus the integral of its
# density over the correlation. In t = atanh(correlation) the integrand is smooth on a unit scale,
#   exp(-(x² + y²)/4 - (x - y)² exp(2t)/8 - (x + y)² exp(-2t)/8) / (2 pi cosh t),
# so panels of a fixed width serve however close the correlation is to 1. The error is absolute: a
# lane where it could matter is integrated again by orthant_pair.pxd, which keeps relative accuracy.

from libc.math cimport INFINITY, asinh, exp, fabs, fmax, fmin, sqrt

from gmcop._kernels.orthant_pair cimport Quadrature, pair_probability
from gmcop._kernels.simd cimport vabs, vec, vexp, vif_less, vlane, vlog, vmin, vset

cdef extern from "orthant_tables.h":
    const double* LEGENDRE_NODES
    const double* LEGENDRE_WEIGHTS

cdef enum:
    PANEL_NODES = 8
    MAX_PANELS = 40


cdef struct Pair:
    double correlation
    double residual  # sqrt(1 - correlation²)
    double[2] inverse_sds
    int n_nodes
    double* nodes  # (n_nodes, 3): exp(2t)/8, exp(-2t)/8 and the weight


cdef void prepare_pair(Pair* pair, const Rectangle* box) noexcept nogil:
    cdef double shared = box.factor[box.stride], own = box.factor[box.stride + 1]
    cdef double end = asinh(shared / own), growth, half
    cdef int panels = <int> fmin(1.0 + fabs(end) / 0.55, MAX_PANELS), i
    pair.inverse_sds[0] = box.inverses[0]
    pair.inverse_sds[1] = 1.0 / sqrt(shared * shared + own * own)
    pair.correlation, pair.residual = shared * pair.inverse_sds[1], own * pair.inverse_sds[1]
    pair.n_nodes, half = panels * PANEL_NODES, 0.5 * end / panels
    for i in range(pair.n_nodes):
        growth = exp(half * (2 * (i // PANEL_NODES) + 1 + LEGENDRE_NODES[i % PANEL_NODES]))
        pair.nodes[3 * i] = 0.125 * growth * growth
        pair.nodes[3 * i + 1] = 0.125 / (growth * growth)
        pair.nodes[3 * i + 2] = (
            0.3183098861837907 * half * LEGENDRE_WEIGHTS[i % PANEL_NODES] / (growth + 1.0 / growth)
        )


cdef inline vec corner_excess(const Pair* pair, vec x, vec y) noexcept nogil:
    cdef vec base = -0.25 * (x * x + y * y), apart = (x - y) * (x - y), along = (x + y) * (x + y)
    cdef vec total = vset(0.0)
    cdef const double* node
    cdef int i
    for i in range(pair.n_nodes):
        node = pair.nodes + 3 * i
        total += node[2] * vexp(base - apart * node[0] - along * node[1])
    return total


cdef inline vec integrate_pair(const Pair* pair, Rectangle* box) noexcept nogil:
    """Standardise the ends in place and fill in the log mass, which is far too low where it is
    lost in its error. Return that error over the mass."""
    cdef vec mass = vset(1.0), distance = vset(0.0), size, corner, error
    cdef Slice part
    cdef int a
    for a in range(2):
        box.lower[a] = bounded(box.lower[a] * pair.inverse_sds[a])
        box.upper[a] = bounded(box.upper[a] * pair.inverse_sds[a])
        part = slice_of(box.lower[a], box.upper[a], box.one_sided)
        mass *= part.mass
        distance += part.near * part.near
    mass *= vexp(-0.5 * distance)
    error, size = 1e-11 * mass, vset(1.0)
    for a in range(1 if box.one_sided else 4):
        corner = corner_excess(
            pair, box.lower[0] if a & 1 else box.upper[0], box.lower[1] if a & 2 else box.upper[1]
        )
        mass += -corner if a == 1 or a == 2 else corner
        size += 4.0 * vabs(corner)
    error += 2e-16 * size
    mass = vif_less(mass, 10.0 * error, vset(1e-300), mass)
    box.log_mass[0] = vlog(mass)
    return error / mass


cdef void integrate_pair_again(const Pair* pair, Rectangle* box, int lane) noexcept nogil:
    cdef double[4] ends
    cdef int a
    for a in range(2):
        ends[2 * a], ends[2 * a + 1] = vlane(box.lower[a], lane), vlane(box.upper[a], lane)
        if ends[2 * a] <= -1e9:
            ends[2 * a] = -INFINITY
        elif ends[2 * a + 1] >= 1e9:
            ends[2 * a + 1] = INFINITY
    (<double*> box.log_mass)[lane] = fmax(-1e18, pair_probability(
        Quadrature(&_orthant_loops, 1e-9), ends[0], ends[1], ends[2], ends[3],
        fmax(fmin(pair.correlation, 1.0 - 2e-16), 2e-16 - 1.0),
    ).log_value)


cdef inline void differentiate_pair(const Pair* pair, Rectangle* box) noexcept nogil:
    """An end moves the mass by its density times the other interval's conditional mass."""
    cdef double inverse = 1.0 / pair.residual
    cdef vec by_correlation = vset(0.0), end, height, centre
    cdef vec[2] by_sd
    cdef Slice part
    cdef int a, is_lower
    for a in range(2):
        box.by_lower[a], by_sd[a] = vset(0.0), vset(0.0)
        for is_lower in range(1 if box.one_sided else 2):
            end = box.lower[a] if is_lower else box.upper[a]
            centre = pair.correlation * end
            part = slice_of(
                bounded((box.lower[1 - a] - centre) * inverse),
                bounded((box.upper[1 - a] - centre) * inverse), box.one_sided,
            )
            height = -0.5 * (end * end + part.near * part.near) - box.log_mass[0]
            height = vexp(vmin(height, vset(200.0))) * (0.3989422804014327 * (1 - 2 * is_lower))
            if a == 0:
                by_correlation += height * (part.at_upper - part.at_lower) * inverse
            height *= part.mass * pair.inverse_sds[a]
            (box.by_lower if is_lower else box.by_upper)[a] = height
            by_sd[a] -= height * end
    by_correlation *= pair.residual * pair.inverse_sds[1]
    box.by_factor[0] = by_sd[0]
    box.by_factor[box.stride] = by_sd[1] * pair.correlation + by_correlation * pair.residual
    box.by_factor[box.stride + 1] = by_sd[1] * pair.residual - by_correlation * pair.correlation
