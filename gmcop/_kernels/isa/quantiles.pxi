# Quantiles of one margin at a strip's levels, and that margin's share of the gradient.
#
# A cubic guide gives a first guess and Halley steps refine it. The residual is summed from
# component tails as in margins.pyx, but without logs; a lane that underflows or fails its
# residual test is solved again by the scalar, log-space code.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, log

from gmcop._kernels.layout cimport (
    KNOTS, MAX_LANES, Gradient, Mixture, Table, guide_size,
)
from gmcop._kernels.margins cimport Margin, margin_logpdf, margin_quantile
from gmcop._kernels.normal cimport normal_logpdf, normal_logsf
from gmcop._kernels.simd cimport (
    LANES, vabs, vall_less, vec, vexp, vif_less, vlane, vlog, vmax, vmills, vmin, vset, vsum,
)

cdef enum:
    MAX_HALLEY_STEPS = 12
    RUN = 16  # vectors that take their first step together


# What the gradient needs at each level. The last two hold k values for each vector of levels.
cdef struct Solution:
    vec* y
    vec* log_density
    vec* shares  # p_j f_j / f
    vec* shifts  # p_j (F_j - F) / f, which is -dy/dlogit_j


cdef struct Residual:
    vec value  # F(y) - u
    vec size  # the sum of the tails in it, which sets its rounding error
    vec density
    vec slope  # of the density


cdef inline Margin margin_of(const Mixture* mixture, Py_ssize_t column) noexcept nogil:
    cdef int k = mixture.k
    return Margin(
        k, mixture.weights, mixture.log_weights, mixture.means + column * k,
        mixture.sds + column * k,
    )


cdef inline Residual residual_at(
    const Margin* margin, const double* inverse_sds, vec y, vec tail, vec* densities, vec* masses
) noexcept nogil:
    """Also writes p_j f_j and p_j (F_j - u) for each component."""
    cdef vec zero = vset(0.0), side = vif_less(tail, zero, vset(-1.0), vset(1.0))
    cdef vec passed = zero, signed_tails = zero, z, height, small, whole
    cdef Residual result = Residual(zero, zero, zero, zero)
    cdef int j
    for j in range(margin.k):
        z = (y - margin.means[j]) * inverse_sds[j]
        height = vexp(-0.5 * z * z) * (0.3989422804014327 * margin.weights[j])
        small = height * vmills(vabs(z))
        result.size += small
        whole = vif_less(zero, side * z, vset(margin.weights[j]), zero)
        small = vif_less(zero, side * z, -small, small)
        passed += whole
        signed_tails += small
        densities[j] = height * inverse_sds[j]
        masses[j] = side * (whole + small) - margin.weights[j] * tail
        result.density += densities[j]
        result.slope -= densities[j] * z * inverse_sds[j]
    result.value = side * ((passed - vabs(tail)) + signed_tails)
    return result


cdef inline vec halley_step(Residual at) noexcept nogil:
    cdef vec inverse = vset(1.0) / at.density, newton = at.value * inverse
    return -newton / vmax(1.0 - 0.5 * newton * at.slope * inverse, vset(0.5))


cdef inline vec relative_miss(Residual at, vec y) noexcept nogil:
    """Negative where y is accepted; never so after an underflow or a NaN."""
    cdef vec allowed = 1e-11 * at.size + 2.0 * DBL_EPSILON * vabs(y) * at.density
    return vabs(at.value) + 1e-280 - allowed


cdef inline vec carry_along(
    const Margin* margin, const double* inverse_sds, vec y, vec step, Residual at, vec* densities,
    vec* masses,
) noexcept nogil:
    """Move residual_at's results from y to y + step by Taylor series, and return the miss there.

    With t = step / sd, a density gains the factor exp(-z t - t^2 / 2). What the series leave out is
    below ((|z| + 1) |t|)^4 of it, and a lane where that matters is not accepted.
    """
    cdef vec zero = vset(0.0), left_out = zero, longest = zero, z, t, s, gained, reach
    cdef int j
    at.density = zero
    for j in range(margin.k):
        z, t = (y - margin.means[j]) * inverse_sds[j], step * inverse_sds[j]
        reach = (vabs(z) + 1.0) * vabs(t)
        longest = vmax(longest, reach)
        left_out += densities[j] * (reach * reach) * (reach * reach)
        gained = densities[j] * step * (1.0 + t * (t * (z * z - 1.0) * (1.0 / 6.0) - 0.5 * z))
        masses[j] += gained
        at.value += gained
        s = -t * (z + 0.5 * t)
        densities[j] *= 1.0 + s * (1.0 + s * (0.5 + s * (1.0 / 6.0)))
        at.density += densities[j]
    return vmax(relative_miss(at, y), vmax(left_out - 1e-12 * at.density, longest - 1.0))


cdef void build_guides(
    const Table* table, const Mixture* mixture, double* guides, double* scratch
) noexcept nogil:
    cdef int column
    cdef Margin margin
    for column in range(mixture.d):
        margin = margin_of(mixture, column)
        build_guide(&margin, table.reach, guides + column * guide_size(mixture.k), scratch)


cdef void build_guide(
    const Margin* margin, double reach, double* guide, double* scratch
) noexcept nogil:
    """Tabulate y against logit F(y) as monotone cubics, with knots spread over each component."""
    cdef int n = margin.k * KNOTS, stride = n + MAX_LANES, i, j, lowest
    cdef double spacing = 2.0 * reach / (KNOTS - 1)
    cdef double* logits = guide
    cdef double* knots = guide + stride
    cdef double* slopes = scratch
    cdef double* upcoming = scratch + stride
    cdef vec y, z, height, small, below, above, density, width, rise, start, end
    for j in range(margin.k):
        upcoming[j] = margin.means[j] - reach * margin.sds[j]
    for i in range(n):
        lowest = 0
        for j in range(1, margin.k):
            if upcoming[j] < upcoming[lowest]:
                lowest = j
        knots[i] = upcoming[lowest]
        upcoming[lowest] += spacing * margin.sds[lowest]
        if upcoming[lowest] > margin.means[lowest] + (reach + 0.5 * spacing) * margin.sds[lowest]:
            upcoming[lowest] = INFINITY
    for i in range(n // LANES):
        y = (<vec*> knots)[i]
        below = vset(1e-150)
        above = below
        density = below
        for j in range(margin.k):
            z = (y - margin.means[j]) * (1.0 / margin.sds[j])
            height = vexp(-0.5 * z * z) * (0.3989422804014327 * margin.weights[j])
            small = height * vmills(vabs(z))
            below += vif_less(z, vset(0.0), small, margin.weights[j] - small)
            above += vif_less(z, vset(0.0), margin.weights[j] - small, small)
            density += height * (1.0 / margin.sds[j])
        (<vec*> logits)[i] = vlog(below / above)
        (<vec*> slopes)[i] = below * above / density
    logits[n], knots[n], slopes[n] = INFINITY, knots[n - 1], 0.0
    for i in range(n // LANES):
        width = (<vec*> (logits + 1))[i] - (<vec*> logits)[i]
        rise = (<vec*> (knots + 1))[i] - (<vec*> knots)[i]
        # Hermite's cubic is monotone if neither end is steeper than three times the chord.
        start = vmin(3.0 * rise, (<vec*> slopes)[i] * width)
        end = vmin(3.0 * rise, (<vec*> (slopes + 1))[i] * width)
        (<vec*> (guide + 2 * stride))[i] = vset(1.0) / width
        (<vec*> (guide + 3 * stride))[i] = start
        (<vec*> (guide + 4 * stride))[i] = 3.0 * rise - 2.0 * start - end
        (<vec*> (guide + 5 * stride))[i] = start + end - 2.0 * rise


cdef void guess_quantiles(
    const double* guide, int k, const vec* tails, Py_ssize_t n, double* logits, double* y
) noexcept nogil:
    """Walk the sorted levels and the guide's intervals together."""
    cdef Py_ssize_t stride = k * KNOTS + MAX_LANES, piece = 0, i, lane, inside
    cdef vec t
    for i in range(n // LANES):
        t = vlog(vabs(tails[i]) / (1.0 - vabs(tails[i])))
        (<vec*> logits)[i] = vif_less(tails[i], vset(0.0), -t, t)
    for i in range(LANES):
        logits[n + i] = logits[n - 1]
    i = 0
    while i < n:
        while piece < k * KNOTS - 1 and not logits[i] < guide[piece + 1]:
            piece += 1
        t = vmax(((<vec*> (logits + i))[0] - guide[piece]) * guide[2 * stride + piece], vset(0.0))
        (<vec*> (y + i))[0] = guide[stride + piece] + t * (
            guide[3 * stride + piece]
            + t * (guide[4 * stride + piece] + t * guide[5 * stride + piece])
        )
        # Lanes beyond this interval are written again in the next turn.
        if logits[i + LANES - 1] < guide[piece + 1]:
            i += LANES
        else:
            inside = 1
            for lane in range(1, LANES):
                inside += logits[i + lane] < guide[piece + 1]
            i += inside


cdef void solve_lane(
    const Margin* margin, double tail, Solution* solution, Py_ssize_t i, int lane
) noexcept nogil:
    cdef double side = -1.0 if tail < 0.0 else 1.0, z, mass
    cdef double y = margin_quantile(margin, fabs(tail), side)
    cdef double log_density = margin_logpdf(margin, y)
    cdef int j
    (<double*> &solution.y[i])[lane] = y
    (<double*> &solution.log_density[i])[lane] = log_density
    for j in range(margin.k):
        z = (y - margin.means[j]) / margin.sds[j]
        mass = margin.weights[j] * (side * exp(normal_logsf(-side * z)) - tail)
        (<double*> &solution.shifts[i * margin.k + j])[lane] = mass * exp(-log_density)
        (<double*> &solution.shares[i * margin.k + j])[lane] = exp(
            margin.log_weights[j] + normal_logpdf(z) - log(margin.sds[j]) - log_density
        )


cdef inline void take_first_steps(
    const Margin* margin, const double* inverse_sds, Py_ssize_t n, const vec* tails, vec* y,
    vec* shares, vec* shifts, vec* misses,
) noexcept nogil:
    """One step is nearly always enough. In short loops, the processor overlaps its vectors."""
    cdef Residual[RUN] at
    cdef vec[RUN] steps
    cdef Py_ssize_t i, k = margin.k
    for i in range(n):
        at[i] = residual_at(margin, inverse_sds, y[i], tails[i], shares + i * k, shifts + i * k)
    for i in range(n):
        steps[i] = halley_step(at[i])
    for i in range(n):
        misses[i] = carry_along(
            margin, inverse_sds, y[i], steps[i], at[i], shares + i * k, shifts + i * k
        )
        y[i] += steps[i]


cdef void solve_quantiles(
    const Margin* margin, const vec* tails, Py_ssize_t n, Solution* solution, double* inverse_sds
) noexcept nogil:
    """Refine the guesses in solution.y, and fill in the rest of the solution."""
    cdef Py_ssize_t i, run
    cdef int j, lane, steps, k = margin.k
    cdef vec* y = solution.y
    cdef vec* shares = solution.shares
    cdef vec* shifts = solution.shifts
    cdef vec* misses = solution.log_density  # free until the second loop
    cdef vec miss, density, inverse
    cdef Residual at
    for j in range(k):
        inverse_sds[j] = 1.0 / margin.sds[j]
    for run in range((n // LANES + RUN - 1) // RUN):
        i = run * RUN
        take_first_steps(
            margin, inverse_sds, min(<Py_ssize_t> RUN, n // LANES - i), tails + i, y + i,
            shares + i * k, shifts + i * k, misses + i,
        )
    for i in range(n // LANES):
        steps, miss = 0, misses[i]
        while not vall_less(miss, vset(0.0)):
            at = residual_at(margin, inverse_sds, y[i], tails[i], shares + i * k, shifts + i * k)
            miss = relative_miss(at, y[i])
            if vall_less(miss, vset(0.0)) or steps == MAX_HALLEY_STEPS:
                break
            y[i] += vif_less(miss, vset(0.0), vset(0.0), halley_step(at))
            steps += 1
        density = shares[i * k]
        for j in range(1, k):
            density += shares[i * k + j]
        inverse = vset(1.0) / density
        solution.log_density[i] = vlog(density)
        for j in range(k):
            shares[i * k + j] *= inverse
            shifts[i * k + j] *= inverse
        if steps == MAX_HALLEY_STEPS:
            for lane in range(LANES):
                if not vlane(miss, lane) < 0.0:
                    solve_lane(margin, vlane(tails[i], lane), solution, i, lane)


cdef void add_margin_gradient(
    const Margin* margin, Py_ssize_t column, const Solution* solution, const vec* weights,
    vec* slopes, Py_ssize_t n, Gradient* gradient,
) noexcept nogil:
    """Add -sum(w log f), its derivatives, and the effect of each parameter on the quantiles.

    `slopes` arrives as the joint term's derivative in each level's y. With a_j the share of
    component j, dy/dmean_j = a_j and dy/dlog sd_j = a_j (y - mean_j).
    """
    cdef Py_ssize_t i
    cdef int j, k = margin.k
    cdef double mean, precision
    cdef vec value = vset(0.0), by_mean, by_sd, by_logit, offset, share, pull
    for i in range(n // LANES):
        value += weights[i] * solution.log_density[i]
    gradient.value[0] -= vsum(value)
    for j in range(k):
        mean, precision = margin.means[j], 1.0 / (margin.sds[j] * margin.sds[j])
        for i in range(n // LANES):
            share = solution.shares[i * k + j]
            slopes[i] += weights[i] * share * (solution.y[i] - mean) * precision
    for j in range(k):
        mean, precision = margin.means[j], 1.0 / (margin.sds[j] * margin.sds[j])
        by_mean = vset(0.0)
        by_sd = by_mean
        by_logit = by_mean
        for i in range(n // LANES):
            offset = solution.y[i] - mean
            share = solution.shares[i * k + j]
            pull = share * (slopes[i] - weights[i] * offset * precision)
            by_mean += pull
            by_sd += pull * offset + weights[i] * share
            by_logit += slopes[i] * solution.shifts[i * k + j]
            by_logit += weights[i] * (share - margin.weights[j])
        gradient.means[column * k + j] += vsum(by_mean)
        gradient.log_sds[column * k + j] += vsum(by_sd)
        gradient.logits[j] -= vsum(by_logit)
