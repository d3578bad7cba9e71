"""The copula log-likelihood of a table, with its gradient, in one pass."""

import numpy as np

from gmcop._kernels import margins, pieces
from gmcop._kernels.batches import arrange_intervals, middles_of
from gmcop._kernels.blocks import arrange
from gmcop._kernels.dispatch import thread_count, vectorised
from gmcop._kernels.strips import count_levels

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer
from cython.parallel cimport prange, threadid
from libc.math cimport log, sqrt
from libc.stdint cimport int32_t, int64_t, uint16_t
from libc.string cimport memcpy, memset

from gmcop._kernels.layout cimport (
    ALL_NODES, MAX_LANES, NODES, PIECES, Batch, Block, Gradient, Group, Pieces, Strip, carve,
    gradient_at, guide_size, interpolant_size, mixture_at, mixture_size, score_count,
)
from gmcop._kernels.linalg cimport add_scaled

cdef enum:
    # Blocks are summed in this many runs, however many threads share them, and the runs are added
    # in order. The result is therefore the same to the last bit for any number of threads.
    MAX_SEGMENTS = 64


cdef inline void* address(array):
    return <void*> <size_t> array.__array_interface__["data"][0]


@cython.final
cdef class Likelihood:
    """The weighted log-likelihood of ``u`` (n, d) in (0, 1), with NaN cells marginalised out.

    With ``intervals``, a row's density is averaged over those of its cells that have a width.
    ``apart`` prepares such rows for `row_gradients`, at some cost in speed.
    """

    def __init__(self, u, weights=None, instruction_set=None, *, intervals=None, apart=False):
        u = np.asarray(u, dtype=np.float64)
        weights = np.ones(len(u)) if weights is None else np.asarray(weights, dtype=np.float64)
        if u.ndim != 2 or u.shape[1] == 0 or weights.shape != (len(u),):
            raise ValueError("u must have shape (n, d) and weights shape (n,)")
        lowest, highest = np.fmin.reduce(u, None, initial=0.5), np.fmax.reduce(u, None, initial=0.5)
        if lowest <= 0.0 or highest >= 1.0:
            raise ValueError("u must lie strictly between 0 and 1")
        if intervals is None:
            arrays = arrange(u, weights)
        else:
            if intervals.lower.shape != u.shape:
                raise ValueError("intervals must have the shape of u")
            points = np.flatnonzero(~intervals.tied_rows)
            arrays = arrange(u[points], weights[points])
            arrays = arrays._replace(origins=np.append(points, -1)[arrays.origins])
        self.arrays = arrays
        self.n_rows, self.dim = u.shape
        self.n_blocks = len(arrays.blocks)
        self.n_cells = len(arrays.cells)
        self.total_weight = weights.sum()
        self.table.blocks = <Block*> address(arrays.blocks)
        self.table.strips = <Strip*> address(arrays.strips)
        self.table.tails = <double*> address(arrays.tails)
        self.table.level_weights = <double*> address(arrays.level_weights)
        self.table.cells = <uint16_t*> address(arrays.cells)
        self.table.origins = <int64_t*> address(arrays.origins)
        self.table.row_weights = <double*> address(arrays.row_weights)
        self.table.max_rows = arrays.blocks[:, 0].max(initial=0)
        # More extreme levels start from the end of the guide, or go to the scalar solver.
        self.table.reach = sqrt(-2.0 * log(max(min(lowest, 1.0 - highest, 0.01), 1e-17)))
        self.routines = <Routines*> PyCapsule_GetPointer(
            vectorised(instruction_set).likelihood_routines, b"gmcop.Routines"
        )
        if arrays.strips[:, 1].sum() >= pieces.LEAST_LEVELS * self.dim:
            self.hold_pieces()
        self.middles = []
        if intervals is not None and intervals.tied_rows.any():
            self.hold(arrange_intervals(intervals, weights, apart))
            self.middles = [] if apart else middles_of(u, intervals)

    cdef object hold_pieces(self):
        edges = count_levels(self.arrays.tails, self.arrays.strips, pieces.EDGES)
        moments = np.zeros((self.dim, PIECES, NODES))
        self.table.pieces = <Pieces*> address(pieces.PACKED)
        self.table.edges = <uint16_t*> address(edges)
        self.routines.add_weight_moments(&self.table, len(edges), <double*> address(moments))
        node_weights = np.einsum("dpa,na->dpn", moments, pieces.BASIS, order="C")
        self.table.node_weights = <double*> address(node_weights)
        self.piece_arrays = edges, node_weights

    cdef object hold(self, batches):
        self.tied_arrays = batches
        self.n_batches = len(batches.batches)
        self.n_cells += batches.work
        self.tied.batches = <Batch*> address(batches.batches)
        self.tied.strips = <Strip*> address(batches.strips)
        self.tied.groups = <Group*> address(batches.groups)
        self.tied.columns = <int32_t*> address(batches.columns)
        self.tied.tails = <double*> address(batches.tails)
        self.tied.level_weights = <double*> address(batches.level_weights)
        self.tied.cells = <int32_t*> address(batches.cells)
        self.tied.origins = <int64_t*> address(batches.origins)
        self.tied.row_weights = <double*> address(batches.row_weights)
        self.tied.log_volumes = <double*> address(batches.log_volumes)
        self.tied.lattice_sizes = <int64_t*> address(batches.lattice_sizes)
        self.tied.streams = <int64_t*> address(batches.streams)
        self.tied.max_levels = batches.batches[:, 2].max()

    cdef Py_ssize_t n_segments(self) noexcept nogil:
        return min(self.n_blocks + self.n_batches, <Py_ssize_t> MAX_SEGMENTS)

    cdef Py_ssize_t scratch_size(self, int k) noexcept nogil:
        return max(
            self.routines.scratch_size(&self.table, k, self.dim),
            self.routines.batch_scratch_size(&self.tied, k, self.dim) if self.n_batches else 0,
        )

    cdef Py_ssize_t sums_size(self, int k) noexcept nogil:
        return mixture_size(k, self.dim) + (self.dim * ALL_NODES if self.table.pieces else 0)

    cdef Py_ssize_t work_size(self, int k, int threads) noexcept nogil:
        return (
            self.dim * (guide_size(k) + (interpolant_size(k) if self.table.pieces else 0))
            + (self.n_segments() + 1 if threads > 1 else 2) * self.sums_size(k)
            + threads * self.scratch_size(k)
        )

    cdef bint add_segment(
        self, Py_ssize_t segment, const Mixture* mixture, const double* guides, double* scratch,
        double* sums, RowOutput* output,
    ) noexcept nogil:
        cdef Gradient gradient = gradient_at(sums, mixture.k, mixture.d)
        cdef Py_ssize_t part, count = self.n_segments(), n_parts = self.n_blocks + self.n_batches
        memset(sums, 0, self.sums_size(mixture.k) * sizeof(double))
        for part in range(segment * n_parts // count, (segment + 1) * n_parts // count):
            if part < self.n_blocks:
                if not self.routines.add_block(
                    &self.table, part, mixture, guides, scratch, &gradient, output
                ):
                    return False
            elif not self.routines.add_batch(
                &self.tied, part - self.n_blocks, mixture, guides, scratch, &gradient, output
            ):
                return False
        return True

    cdef bint evaluate(
        self, const Mixture* mixture, double* sums, double* work, int threads, RowOutput* output
    ) noexcept nogil:
        """Fill `sums` as a Gradient. False if a correlation matrix is not positive definite."""
        cdef Py_ssize_t size = self.sums_size(mixture.k), count = self.n_segments()
        cdef Py_ssize_t each = self.scratch_size(mixture.k)
        cdef double* total = work + threads * each
        cdef double* parts = total + size
        cdef double* guides = parts + (count if threads > 1 else 1) * size
        cdef Gradient gradient = gradient_at(total, mixture.k, mixture.d)
        cdef Py_ssize_t interpolated = self.dim if self.table.pieces and not output else 0
        cdef Py_ssize_t segment, column, failures = 0
        self.routines.build_guides(&self.table, mixture, guides, work)
        for column in range(interpolated):
            self.routines.build_interpolant(&self.table, mixture, column, guides, work)
        memset(total, 0, size * sizeof(double))
        if threads > 1 and count > 1:
            for segment in prange(count, schedule="dynamic", num_threads=threads):
                failures += not self.add_segment(
                    segment, mixture, guides, work + threadid() * each, parts + segment * size,
                    output,
                )
            for segment in range(count):
                add_scaled(total, 1.0, parts + segment * size, size)
        else:
            for segment in range(count):
                failures += not self.add_segment(segment, mixture, guides, work, parts, output)
                add_scaled(total, 1.0, parts, size)
        for column in range(interpolated):
            self.routines.add_interpolated_gradient(&self.table, mixture, column, guides, &gradient)
        memcpy(sums, total, mixture_size(mixture.k, mixture.d) * sizeof(double))
        return failures == 0

    cdef Py_ssize_t information_work_size(self, int k) noexcept nogil:
        return self.work_size(k, 1) + (score_count(k, self.dim) + 1) * (
            self.table.max_rows + MAX_LANES
        )

    cdef bint fill_information(
        self, const Mixture* mixture, double* information, double* work
    ) noexcept nogil:
        """Sum the weighted outer products of the scores of the rows that have no interval."""
        cdef Py_ssize_t size = score_count(mixture.k, mixture.d), block, a, b
        cdef double* guides = work + self.scratch_size(mixture.k)
        cdef double* cursor = work + self.work_size(mixture.k, 1)
        cdef double* scores = carve(&cursor, 0)
        self.routines.build_guides(&self.table, mixture, guides, work)
        memset(information, 0, size * size * sizeof(double))
        for block in range(self.n_blocks):
            if not self.routines.fill_scores(&self.table, block, mixture, guides, work, scores):
                return False
            self.routines.add_products(scores, size, self.table.blocks[block].n_rows, information)
        for a in range(size):
            for b in range(a):
                information[b * size + a] = information[a * size + b]
        return True

    cdef object pack(self, weights, means, sds, correlations):
        cdef int k = len(weights), d = self.dim
        shapes = np.shape(weights), np.shape(means), np.shape(sds), np.shape(correlations)
        if k == 0 or shapes != ((k,), (k, d), (k, d), (k, d, d)):
            raise ValueError(f"the parameters do not describe {k} components in {d} dimensions")
        with np.errstate(divide="ignore"):
            parts = [weights, np.log(weights), np.transpose(means), np.transpose(sds), correlations]
        return np.concatenate(parts, axis=None, dtype=np.float64)

    cdef object run(self, weights, means, sds, correlations, RowOutput* output):
        cdef int k = len(weights), d = self.dim, threads = thread_count()
        cdef double[::1] packed = self.pack(weights, means, sds, correlations)
        cdef double[::1] sums = np.empty(mixture_size(k, d))
        cdef double[::1] work = np.empty(self.work_size(k, threads))
        cdef Mixture mixture = mixture_at(&packed[0], k, d)
        cdef bint positive_definite
        with nogil:
            positive_definite = self.evaluate(&mixture, &sums[0], &work[0], threads, output)
        if not positive_definite:
            raise np.linalg.LinAlgError("a correlation matrix is not positive definite")
        return sums.base

    def value_and_gradient(self, weights, means, sds, correlations):
        """The log-likelihood and its derivatives in logits, means, log sds and correlations.

        The weights are the softmax of the logits. The correlations' derivative is symmetric with a
        zero diagonal: moving a pair of entries together gives twice its value.
        """
        sums = self.run(weights, means, sds, correlations, NULL)
        return float(sums[0]), *unpack(sums, len(weights), self.dim)

    def rows(self, weights, means, sds, correlations):
        """Each row's unweighted log density (n,) and latent point (n, d), NaN where missing.

        An interval's latent point is the quantile of its ``u``.
        """
        log_density = np.empty(self.n_rows)
        latent = np.full((len(log_density), self.dim), np.nan)
        cdef RowOutput output = RowOutput(
            <double*> address(log_density), <double*> address(latent), NULL
        )
        self.run(weights, means, sds, correlations, &output)
        for column, rows, levels, places in self.middles:
            margin = weights, np.transpose(means)[column], np.transpose(sds)[column]
            latent[rows, column] = margins.quantile(levels, *margin)[places]
        return log_density, latent

    def interval_posteriors(self, weights, means, sds, correlations):
        """Each component's probability (n, k) given a row with intervals; NaN for other rows."""
        log_density, latent = np.empty(self.n_rows), np.empty((self.n_rows, self.dim))
        posterior = np.full((self.n_rows, len(weights)), np.nan)
        cdef RowOutput output = RowOutput(
            <double*> address(log_density), <double*> address(latent), <double*> address(posterior)
        )
        self.run(weights, means, sds, correlations, &output)
        return posterior

    def information(self, weights, means, sds, correlations):
        """The weighted sum of the outer products of the scores of the rows without intervals.

        The scores are in the logits, the means and log sds (d, k), and each lower triangle.
        """
        cdef int k = len(weights), d = self.dim
        cdef double[::1] packed = self.pack(weights, means, sds, correlations)
        cdef double[:, ::1] information = np.empty((score_count(k, d), score_count(k, d)))
        cdef double[::1] work = np.empty(self.information_work_size(k))
        cdef Mixture mixture = mixture_at(&packed[0], k, d)
        if not self.fill_information(&mixture, &information[0, 0], &work[0]):
            raise np.linalg.LinAlgError("a correlation matrix is not positive definite")
        return information.base

    def binned_scores(self, weights, means, sds, correlations, bins, factors, Py_ssize_t n_bins):
        """Each bin's sum of the scores of `information` times ``factors`` and root row weights."""
        cdef int k = len(weights), d = self.dim
        cdef const int64_t[::1] places = np.ascontiguousarray(bins, dtype=np.int64)
        cdef const double[::1] scales = np.ascontiguousarray(factors, dtype=np.float64)
        if places.shape[0] != self.n_rows or scales.shape[0] != self.n_rows:
            raise ValueError("every row must have a bin and a factor")
        if self.n_rows and not 0 <= np.min(places) <= np.max(places) < n_bins:
            raise ValueError("a bin is out of range")
        cdef Py_ssize_t size = score_count(k, d), index, t, a, row, stride
        cdef double[::1] packed = self.pack(weights, means, sds, correlations)
        cdef double[:, ::1] sums = np.zeros((n_bins, size))
        cdef double[::1] work = np.empty(self.information_work_size(k))
        cdef double* guides = &work[self.scratch_size(k)]
        cdef double* cursor = &work[self.work_size(k, 1)]
        cdef double* scores = carve(&cursor, 0)
        cdef double* target
        cdef double scale
        cdef const Block* block
        cdef Mixture mixture = mixture_at(&packed[0], k, d)
        self.routines.build_guides(&self.table, &mixture, guides, &work[0])
        for index in range(self.n_blocks):
            if not self.routines.fill_scores(
                &self.table, index, &mixture, guides, &work[0], scores
            ):
                raise np.linalg.LinAlgError("a correlation matrix is not positive definite")
            block = &self.table.blocks[index]
            stride = block.n_rows + MAX_LANES
            for t in range(block.n_rows):
                row = self.table.origins[block.first_row + t]
                if row >= 0:
                    target, scale = &sums[places[row], 0], scales[row]
                    for a in range(size):
                        target[a] += scale * scores[a * stride + t]
        return sums.base

    def row_gradients(self, weights, means, sds, correlations):
        """The derivatives of `value_and_gradient`, with a first axis for the rows."""
        if self.n_batches != self.n_rows:
            raise ValueError("every row must have an interval, and be kept apart")
        cdef int k = len(weights), d = self.dim
        cdef double[::1] packed = self.pack(weights, means, sds, correlations)
        cdef double[:, ::1] sums = np.zeros((self.n_rows, mixture_size(k, d)))
        cdef double[::1] work = np.empty(self.work_size(k, 1))
        cdef double* guides = &work[self.scratch_size(k)]
        cdef Mixture mixture = mixture_at(&packed[0], k, d)
        cdef Gradient gradient
        cdef Py_ssize_t row, failures = 0
        with nogil:
            self.routines.build_guides(&self.table, &mixture, guides, &work[0])
            for row in range(self.n_rows):
                gradient = gradient_at(&sums[self.tied.origins[row], 0], k, d)
                failures += not self.routines.add_batch(
                    &self.tied, row, &mixture, guides, &work[0], &gradient, NULL
                )
        if failures:
            raise np.linalg.LinAlgError("a correlation matrix is not positive definite")
        return unpack(sums.base, k, d)


cdef tuple unpack(sums, int k, int d):
    """The derivatives in a Gradient, or in a stack of them."""
    stack = sums.shape[:sums.ndim - 1]
    by_mean = sums[..., 2 * k:k * (2 + d)].reshape(*stack, d, k)
    by_log_sd = sums[..., k * (2 + d):k * (2 + 2 * d)].reshape(*stack, d, k)
    by_correlation = sums[..., k * (2 + 2 * d):].reshape(*stack, k, d, d)
    return sums[..., k:2 * k], by_mean.mT, by_log_sd.mT, by_correlation


def log_density(u, weights, means, sds, correlations):
    """The copula's log density at each row of ``u``."""
    return Likelihood(u).rows(weights, means, sds, correlations)[0]
