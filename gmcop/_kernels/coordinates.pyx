"""The optimiser's coordinates, and the chain rule from a mixture's gradient to them.

The vector holds k logits, then each component's means, then their log standard deviations (one of
each if the components are exchangeable), then the entries of one matrix X for each component, or
of one for all. A correlation matrix is A scaled to a unit diagonal, where by form

    cholesky: A = (I + X)(I + X)'    factors: A = I + X X'    graph: A = (I - X - X')^-1.

No component is pinned to zero mean and unit scale. The flat directions that this leaves do no harm,
as the gradient never points along them, and it treats large and small components alike.
"""

import numpy as np

cimport cython
from libc.math cimport exp, fmax, log, sqrt
from libc.string cimport memcpy, memset

from gmcop._kernels.layout cimport gradient_at, mixture_at, mixture_size
from gmcop._kernels.linalg cimport add_scaled, cross_product, dot, invert_cholesky

FORMS = {"cholesky": CHOLESKY, "factors": FACTORS, "graph": GRAPH}


@cython.final
cdef class Coordinates:
    """``entries`` holds, for each matrix X, the rows and the columns of its free entries."""

    def __init__(self, int k, int d, bint exchangeable, str form, entries):
        rows, columns = np.concatenate(entries, axis=1).astype(np.intp)
        inside = (0 <= columns) & (columns <= rows) & (rows < d)
        if k < 1 or d < 1 or len(entries) not in (1, k) or not inside.all():
            raise ValueError("entries must list lower triangles, for one matrix or for k")
        self.k, self.d, self.form = k, d, FORMS[form]
        self.n_locations = 1 if exchangeable else d
        self.n_matrices = len(entries)
        self.rows, self.columns = rows.copy(), columns.copy()
        self.first_entry = np.cumsum([0] + [len(each[0]) for each in entries], dtype=np.intp)
        self.size = k * (1 + 2 * self.n_locations) + len(rows)

    cdef Py_ssize_t work_size(self) noexcept nogil:
        """For each matrix: its root (I + X or X), A, and 1 / sqrt(diag A). Then two spares."""
        return self.n_matrices * (2 * self.d + 1) * self.d + 2 * self.d * self.d

    cdef bint fill_matrix(self, const double* x, int j, double* work) noexcept nogil:
        cdef Py_ssize_t d = self.d, a, b, entry
        cdef double* root = work + j * (2 * d + 1) * d
        cdef double* matrix = root + d * d
        cdef double sign = -1.0 if self.form == GRAPH else 1.0
        memset(root, 0, d * d * sizeof(double))
        for a in range(d):
            root[a * d + a] = self.form != FACTORS
        for entry in range(self.first_entry[j], self.first_entry[j + 1]):
            root[self.rows[entry] * d + self.columns[entry]] = sign * x[entry]
        if self.form == GRAPH:
            if not invert_cholesky(root, d):
                return False
            cross_product(root, matrix, d)
        else:
            for a in range(d):
                for b in range(a + 1):
                    matrix[a * d + b] = dot(root + a * d, root + b * d, b + 1)
                    matrix[b * d + a] = matrix[a * d + b]
                matrix[a * d + a] += self.form == FACTORS
        for a in range(d):
            matrix[d * d + a] = 1.0 / sqrt(matrix[a * d + a])
        return True

    cdef bint fill_mixture(self, const double* x, Mixture* mixture, double* work) noexcept nogil:
        """False outside the domain, which only the graph form has."""
        cdef Py_ssize_t k = self.k, d = self.d, m = self.n_locations, j, a, b
        cdef double largest = x[0], total = 0.0
        cdef double* matrix
        cdef double* correlation
        for j in range(k):
            largest = fmax(largest, x[j])
        for j in range(k):
            total += exp(x[j] - largest)
        for j in range(k):
            mixture.log_weights[j] = x[j] - largest - log(total)
            mixture.weights[j] = exp(mixture.log_weights[j])
            for a in range(d):
                b = j * m + (a if m > 1 else 0)
                mixture.means[a * k + j] = x[k + b]
                mixture.sds[a * k + j] = exp(x[k + k * m + b])
            correlation = mixture.correlations + j * d * d
            if j >= self.n_matrices:
                memcpy(correlation, mixture.correlations, d * d * sizeof(double))
                continue
            if not self.fill_matrix(x + k * (1 + 2 * m), j, work):
                return False
            matrix = work + j * (2 * d + 1) * d + d * d
            for a in range(d):
                for b in range(d):
                    correlation[a * d + b] = matrix[a * d + b] * (
                        matrix[d * d + a] * matrix[d * d + b]
                    )
                correlation[a * d + a] = 1.0
        return True

    cdef void pull_back_matrix(
        self, const double* by_correlation, int j, double* work, double* out
    ) noexcept nogil:
        """With G the derivative in A: d/dX = 2 G (root), or 2 A G A for a graph."""
        cdef Py_ssize_t d = self.d, a, b, entry
        cdef double* root = work + j * (2 * d + 1) * d
        cdef double* matrix = root + d * d
        cdef double* scale = matrix + d * d
        cdef double* by_matrix = work + self.work_size() - 2 * d * d
        cdef double* product = by_matrix + d * d
        cdef double* right = matrix if self.form == GRAPH else root
        for a in range(d):
            for b in range(d):
                by_matrix[a * d + b] = by_correlation[a * d + b] * scale[a] * scale[b]
            by_matrix[a * d + a] = -dot(by_matrix + a * d, matrix + a * d, d) / matrix[a * d + a]
        memset(product, 0, d * d * sizeof(double))
        for a in range(d):
            for b in range(d):
                add_scaled(product + a * d, 2.0 * by_matrix[a * d + b], right + b * d, d)
        for entry in range(self.first_entry[j], self.first_entry[j + 1]):
            if self.form == GRAPH:
                out[entry] = 0.0
                for b in range(d):
                    out[entry] += (
                        matrix[self.rows[entry] * d + b] * product[b * d + self.columns[entry]]
                    )
            else:
                out[entry] = product[self.rows[entry] * d + self.columns[entry]]

    cdef void pull_back(self, Gradient* gradient, double* work, double* out) noexcept nogil:
        """`work` is as fill_mixture left it. A shared matrix's derivatives are summed in place."""
        cdef Py_ssize_t k = self.k, d = self.d, m = self.n_locations, j, a, b
        memset(out, 0, self.size * sizeof(double))
        for j in range(k):
            out[j] = gradient.logits[j]
            for a in range(d):
                b = j * m + (a if m > 1 else 0)
                out[k + b] += gradient.means[a * k + j]
                out[k + k * m + b] += gradient.log_sds[a * k + j]
            if j >= self.n_matrices:
                add_scaled(gradient.correlations, 1.0, gradient.correlations + j * d * d, d * d)
        for j in range(self.n_matrices):
            self.pull_back_matrix(gradient.correlations + j * d * d, j, work, out + k * (1 + 2 * m))

    cdef void pull_back_scores(
        self, const double* scores, Py_ssize_t stride, double* sums, double* work, double* out
    ) noexcept nogil:
        """As pull_back, for derivatives in the order of `score_count`. `sums` is overwritten."""
        cdef Py_ssize_t k = self.k, d = self.d, place = k * (1 + 2 * d), j, a, b
        cdef Gradient gradient = gradient_at(sums, k, d)
        cdef double* matrix
        for a in range(place):
            gradient.logits[a] = scores[a * stride]
        for j in range(k):
            matrix = gradient.correlations + j * d * d
            for a in range(d):
                for b in range(a):
                    matrix[a * d + b] = 0.5 * scores[place * stride]
                    matrix[b * d + a] = matrix[a * d + b]
                    place += 1
                matrix[a * d + a] = 0.0
        self.pull_back(&gradient, work, out)

    cdef double restrain(self, const double* x, double* gradient) noexcept nogil:
        """Return a penalty on standard deviations over 1000 times apart, and apply its gradient.

        By then the copula has all but reached its limit, and a climb would go on for ever.
        """
        cdef Py_ssize_t m = self.n_locations, first = self.k * (1 + m), a, j, other, wide, narrow
        cdef double excess, penalty = 0.0
        for a in range(m):
            for j in range(self.k):
                for other in range(self.k):
                    wide, narrow = first + j * m + a, first + other * m + a
                    excess = fmax(x[wide] - x[narrow] - log(1000.0), 0.0)
                    penalty += 2.0 * excess * excess
                    gradient[wide] -= 4.0 * excess
                    gradient[narrow] += 4.0 * excess
        return penalty

    cdef void fill_scales(self, const Mixture* mixture, double* work, double* out) noexcept nogil:
        """A rough variance of each coordinate's estimate from one row, to precondition steps."""
        cdef Py_ssize_t k = self.k, d = self.d, m = self.n_locations, j, a, entry
        cdef double rarity, sd
        cdef double* matrix
        for j in range(k):
            rarity = 1.0 / fmax(mixture.weights[j], 0.01)
            out[j] = 3.0 * rarity
            for a in range(m):
                sd = mixture.sds[a * k + j]
                out[k + j * m + a] = rarity * sd * sd * m / d
                out[k + k * m + j * m + a] = 0.5 * rarity * m / d
            if j >= self.n_matrices:
                continue
            matrix = work + j * (2 * d + 1) * d + d * d
            for entry in range(self.first_entry[j], self.first_entry[j + 1]):
                a = self.rows[entry]
                out[k * (1 + 2 * m) + entry] = (rarity if self.n_matrices > 1 else 1.0) * (
                    1.0 if self.form == GRAPH else matrix[a * d + a]
                )

    cdef bint has_collapsed(
        self, const Mixture* mixture, const double* work, double total_weight
    ) noexcept nogil:
        """Whether a component has vanished or gone singular, so that going on is wasted work."""
        cdef Py_ssize_t k = self.k, d = self.d, j, a
        for j in range(k):
            if mixture.weights[j] * total_weight < 0.25:
                return True
        # diag(A) is the inverse of a conditional variance, except with factors.
        for j in range(self.n_matrices if self.form != FACTORS else 0):
            for a in range(d):
                if work[j * (2 * d + 1) * d + d * d + a * d + a] > 1e11:
                    return True
        return False

    def mixture(self, const double[::1] x):
        """The weights (k,), means (k, d), sds (k, d) and correlations (k, d, d) at ``x``."""
        cdef int k = self.k, d = self.d
        if x.shape[0] != self.size:
            raise ValueError(f"expected {self.size} coordinates, got {x.shape[0]}")
        cdef double[::1] work = np.empty(self.work_size())
        cdef double[::1] packed = np.empty(mixture_size(k, d))
        cdef Mixture mixture = mixture_at(&packed[0], k, d)
        if not self.fill_mixture(&x[0], &mixture, &work[0]):
            raise np.linalg.LinAlgError("the partial correlations are not positive definite")
        values = packed.base
        means, sds = values[2 * k:k * (2 + 2 * d)].reshape(2, d, k)
        return values[:k], means.T, sds.T, values[k * (2 + 2 * d):].reshape(k, d, d)
