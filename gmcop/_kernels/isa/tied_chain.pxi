# Three or more intervals, by Genz's (1992) separation of variables on a fixed, shifted lattice.
#
# Each variable in turn is drawn inside its interval given those before it, and a point's weight is
# the product of the intervals' masses. The derivatives are those of this very sum, found by running
# the chain backwards, so the optimiser sees one smooth function.

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int64_t, uint32_t, uint64_t

from gmcop._kernels.simd cimport (
    LANES, vabs, vec, vexp, vif_less, vlane, vlog, vmax, vmills, vmin, vset, vsqrt, vsum,
)

cdef enum:
    CHAIN_TILE = 8  # vectors of points that go through each stage together


# One variable in one vector of points.
cdef struct Link:
    vec lower  # standardised, given the draws before it
    vec upper
    vec mass_by_lower  # of the log
    vec mass_by_upper
    vec draw
    vec draw_by_lower
    vec draw_by_upper
    vec by_draw


# What a row's chain holds for one variable.
cdef struct Step:
    Link[CHAIN_TILE] links
    vec by_lower
    vec by_upper
    double lower
    double upper
    double stride  # of the lattice
    double shift


cdef struct Chain:
    Step* steps  # (size,)
    vec* by_factor  # (size, size)


cdef void lay_lattice(Step* steps, int count, int64_t n_points, int64_t stream) noexcept nogil:
    """Rows are shifted independently, so that their errors cancel in the sum."""
    cdef uint32_t generator, power = 1
    cdef int a
    for a in range(count):
        # LATTICE starts at 128 points. Below that, Korobov's rule with 19 is good at every size.
        generator = LATTICE[a] if n_points >= 128 and a < 64 else power
        power *= 19
        steps[a].stride = <double> (generator & (n_points - 1)) / n_points
        steps[a].shift = (_scramble((<uint64_t> stream << 16) + a) >> 11) / 9007199254740992.0


cdef inline void draw_links(
    Step* step, const Slice* parts, const vec* indices, int count
) noexcept nogil:
    """Find the point of each interval that has the lattice's share of its mass below it."""
    cdef vec[CHAIN_TILE] shares, tails, signs, roots
    cdef vec zero = vset(0.0), t, outer, inner, z
    cdef const Slice* part
    cdef int i
    for i in range(count):
        part = parts + i
        # The distance to the nearest integer is the tent map, which makes the integrand periodic.
        t = indices[i] * step.stride + step.shift
        t = vabs(t - ((t + 6755399441055744.0) - 6755399441055744.0))
        shares[i] = 1e-12 + (2.0 - 4e-12) * t
        t = vif_less(part.side, zero, shares[i], 1.0 - shares[i])
        outer = part.far_tail + t * part.mass
        inner = vif_less(zero, part.near, vset(1.0), part.near_tail + (1.0 - t) * part.mass)
        signs[i], tails[i] = vif_less(inner, outer, -part.side, part.side), vmin(inner, outer)
    for i in range(count):
        roots[i] = vsqrt(0.5 * parts[i].near * parts[i].near - vlog(tails[i]))
    for i in range(count):
        roots[i] = _upper_quantile(roots[i])
    for i in range(count):
        z = roots[i]
        t = vmills(vabs(z)) / tails[i]  # one over the draw's density
        step.links[i].draw = signs[i] * z
        step.links[i].draw_by_lower = (1.0 - shares[i]) * parts[i].at_lower * t
        step.links[i].draw_by_upper = shares[i] * parts[i].at_upper * t


cdef inline void run_chain(
    const Rectangle* box, Step* steps, const vec* indices, int count, vec* log_weights
) noexcept nogil:
    cdef Slice[CHAIN_TILE] parts
    cdef vec[CHAIN_TILE] products
    cdef vec centre, inverse
    cdef Link* link
    cdef int a, b, i
    for i in range(count):
        products[i], log_weights[i] = vset(1.0), vset(0.0)
    for a in range(box.size):
        for i in range(count):
            link, centre = &steps[a].links[i], vset(0.0)
            for b in range(a):
                centre += box.factor[a * box.stride + b] * steps[b].links[i].draw
            link.lower = bounded((steps[a].lower - centre) * box.inverses[a])
            link.upper = bounded((steps[a].upper - centre) * box.inverses[a])
        for i in range(count):
            link = &steps[a].links[i]
            if a == 0 and i > 0:
                parts[i] = parts[0]
            else:
                parts[i] = slice_of(link.lower, link.upper, box.one_sided)
            inverse = vset(1.0) / parts[i].mass
            link.mass_by_lower = -parts[i].at_lower * inverse
            link.mass_by_upper = parts[i].at_upper * inverse
            link.by_draw = vset(0.0)
            products[i] *= parts[i].mass
            log_weights[i] -= 0.5 * parts[i].near * parts[i].near
        if a < box.size - 1:
            draw_links(steps + a, parts, indices, count)
        if a % 8 == 7 or a == box.size - 1:  # before the product can underflow
            for i in range(count):
                log_weights[i] += vlog(products[i])
                products[i] = vset(1.0)


cdef inline void reverse_chain(
    const Rectangle* box, Chain* chain, const vec* weights, int count
) noexcept nogil:
    cdef Step* steps = chain.steps
    cdef vec[CHAIN_TILE] by_centre
    cdef vec by_lower, by_upper, total
    cdef Link* link
    cdef int a, b, i, size = box.size
    for a in range(size - 1, -1, -1):
        total = vset(0.0)
        for i in range(count):
            link = &steps[a].links[i]
            by_lower, by_upper = weights[i] * link.mass_by_lower, weights[i] * link.mass_by_upper
            if a < size - 1:
                by_lower += link.by_draw * link.draw_by_lower
                by_upper += link.by_draw * link.draw_by_upper
            by_lower, by_upper = by_lower * box.inverses[a], by_upper * box.inverses[a]
            steps[a].by_lower += by_lower
            steps[a].by_upper += by_upper
            total -= by_lower * link.lower + by_upper * link.upper
            by_centre[i] = -(by_lower + by_upper)
        chain.by_factor[a * size + a] += total
        for b in range(a):
            total = vset(0.0)
            for i in range(count):
                link = &steps[b].links[i]
                total += by_centre[i] * link.draw
                link.by_draw += by_centre[i] * box.factor[a * box.stride + b]
            chain.by_factor[a * size + b] += total


cdef inline void scale_sums(Chain* chain, int size, double scale) noexcept nogil:
    cdef int a, b
    for a in range(size):
        chain.steps[a].by_lower *= scale
        chain.steps[a].by_upper *= scale
        for b in range(a + 1):
            chain.by_factor[a * size + b] *= scale


cdef void integrate_chain(
    Rectangle* box, int lane, int64_t n_points, Chain* chain, bint differentiate
) noexcept nogil:
    """Fill in one lane of the rectangle, on the lattice that `lay_lattice` left in the chain."""
    cdef Step* steps = chain.steps
    cdef vec[CHAIN_TILE] indices, weights
    cdef vec total = vset(0.0), highest, counter = vset(0.0)
    cdef double reference = -INFINITY, largest, scale
    cdef int64_t left = n_points // LANES
    cdef int a, b, i, count, size = box.size
    for a in range(size):
        steps[a].lower, steps[a].upper = vlane(box.lower[a], lane), vlane(box.upper[a], lane)
        steps[a].by_lower, steps[a].by_upper = vset(0.0), vset(0.0)
        for b in range(a + 1):
            chain.by_factor[a * size + b] = vset(0.0)
    for i in range(LANES):
        (<double*> &counter)[i] = i
    while left > 0:
        count = <int> min(left, <int64_t> CHAIN_TILE)
        left -= count
        for i in range(count):
            indices[i] = counter
            counter += <double> LANES
        run_chain(box, steps, indices, count, weights)
        highest = weights[0]
        for i in range(1, count):
            highest = vmax(highest, weights[i])
        largest = vlane(highest, 0)
        for i in range(1, LANES):
            largest = max(largest, vlane(highest, i))
        if largest > reference + 100.0:  # the sums are kept relative to exp(reference)
            if reference > -INFINITY:
                scale = exp(reference - largest)
                total *= scale
                scale_sums(chain, size, scale)
            reference = largest
        for i in range(count):
            weights[i] = vexp(weights[i] - reference)
            total += weights[i]
        if differentiate:
            reverse_chain(box, chain, weights, count)
    scale = 1.0 / vsum(total)
    (<double*> box.log_mass)[lane] = reference - log(scale * n_points)
    for a in range(size):
        (<double*> &box.by_lower[a])[lane] = scale * vsum(steps[a].by_lower)
        (<double*> &box.by_upper[a])[lane] = scale * vsum(steps[a].by_upper)
        for b in range(a + 1):
            (<double*> &box.by_factor[a * box.stride + b])[lane] = scale * vsum(
                chain.by_factor[a * size + b]
            )
