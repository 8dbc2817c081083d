"""Which d columns a tessellation uses: any d alike, or by learned weights."""

import numpy as np

from libc.string cimport memset

from ..runtime.variates cimport gamma, pick, stream_of, uniform
from .tessellation cimport slot_of

# With at most 16 columns in a tessellation, this keeps products of weights from underflow.
cdef double LEAST_WEIGHT = 1e-12


cdef class ColumnPrior:
    """Every subset of `candidates` of one size is equally likely."""

    def __init__(self, candidates, bit_generator):
        self.arena = Arena()
        self.stream = stream_of(bit_generator)
        self.count = len(candidates)
        self.candidates = <int32_t*>self.arena.borrow(candidates, np.int32, self.count)

    cdef int pick_unused(self, const Tessellation* shape) noexcept nogil:
        cdef int column
        while True:
            column = self.candidates[pick(self.stream, self.count)]
            if slot_of(shape, column) < 0:
                return column

    def follow(self, guides):
        """Take a positive weight for each encoded column, for `pick_guided`."""
        if self.guides is None:
            self.guides = np.empty(len(guides))
            self.guide = <double*>self.arena.borrow(self.guides, np.float64, len(guides))
            self.guide_sums = <double*>self.arena.allocate(self.count * sizeof(double))
        self.guides[:] = guides
        cdef double total = 0
        cdef int k
        for k in range(self.count):
            total += self.guide[self.candidates[k]]
            self.guide_sums[k] = total

    cdef int pick_guided(self) noexcept nogil:
        cdef double target = uniform(self.stream) * self.guide_sums[self.count - 1]
        cdef int low = 0, high = self.count - 1, middle
        while low < high:
            middle = (low + high) // 2
            if self.guide_sums[middle] > target:
                high = middle
            else:
                low = middle + 1
        return self.candidates[low]

    cdef void exchange(self, int column, int other) noexcept nogil:
        """Let two columns change places in whatever has been learned of them."""

    cdef double growth_ratio(self, const Tessellation* smaller) noexcept nogil:
        """The subsets' prior ratio times the picks' reverse ratio, on adding a column."""
        # Prior C(p, d) / C(p, d + 1) and picks (p - d) / (d + 1) cancel.
        return 1

    cdef double swap_ratio(self, const Tessellation* old, const Tessellation* new) noexcept nogil:
        return 1

    cdef void observe(self, const Tessellation* shape) noexcept nogil:
        """Count one tessellation towards the next update."""

    cdef void update(self) noexcept nogil:
        pass


cdef class SparseColumnPrior(ColumnPrior):
    """P(subset | d) = product of its weights / e_d(weights), with Dirichlet weights.

    e_d is the elementary symmetric polynomial of degree d. `weights` has one entry per encoded
    column, and is zero outside the candidates.
    """

    def __init__(self, candidates, bit_generator, int columns, int max_dimensions, concentration):
        super().__init__(candidates, bit_generator)
        self.concentration = concentration
        self.depth = max_dimensions + 1
        self.weights = np.zeros(columns)
        self.weight = <double*>self.arena.borrow(self.weights, np.float64, columns)
        self.uses = <double*>self.arena.allocate(columns * sizeof(double))
        self.symmetric = <double*>self.arena.allocate(self.depth * sizeof(double))
        self.sizes = <double*>self.arena.allocate(self.depth * sizeof(double))
        self.suffixes = <double*>self.arena.allocate(self.count * self.depth * sizeof(double))
        self.weights[candidates] = 1.0 / self.count
        self.summarise()

    def restore(self, weights):
        self.weights[:] = weights
        self.summarise()

    cdef int pick_unused(self, const Tessellation* shape) noexcept nogil:
        """Pick in proportion to the weights."""
        cdef double remaining = uniform(self.stream) * self.unused_weight(shape)
        cdef int k, column = -1
        for k in range(self.count):
            if slot_of(shape, self.candidates[k]) < 0:
                column = self.candidates[k]
                remaining -= self.weight[column]
                if remaining < 0:
                    break
        return column

    cdef double growth_ratio(self, const Tessellation* smaller) noexcept nogil:
        # Prior: g e_d / e_(d+1), for new weight g. Picks: 1 / (d + 1) back, g / unused forth.
        cdef int d = smaller.dimensions
        return self.symmetric[d] / self.symmetric[d + 1] * self.unused_weight(smaller) / (d + 1)

    cdef double swap_ratio(self, const Tessellation* old, const Tessellation* new) noexcept nogil:
        # The two weights cancel between prior and picks, which leaves the picks' normalisers.
        return self.unused_weight(old) / self.unused_weight(new)

    cdef void exchange(self, int column, int other) noexcept nogil:
        self.weight[column], self.weight[other] = self.weight[other], self.weight[column]

    cdef void observe(self, const Tessellation* shape) noexcept nogil:
        cdef int slot
        self.sizes[shape.dimensions] += 1
        for slot in range(shape.dimensions):
            self.uses[shape.columns[slot]] += 1

    cdef void update(self) noexcept nogil:
        """A Gibbs pass over the weights.

        As unnormalised gammas g, their density is prod g^(a + uses - 1) exp(-sum g) over
        prod_d e_d(g)^n_d, for n_d tessellations of size d. Latents u_d ~ Gamma(n_d, e_d) move the
        divisors into exp(-sum u_d e_d), and e_d is linear in each g, so each g is a gamma.
        """
        cdef int k, d, column, depth = self.depth
        cdef double* suffix = self.suffixes + (self.count - 1) * depth
        cdef double rate, total = 0
        cdef double scale = gamma(self.stream, self.concentration * self.count)
        # suffixes[k, i] = sum_d u_d e_(d - i)(the weights after the k-th)
        for d in range(depth):
            suffix[d] = 0
            if self.sizes[d]:
                suffix[d] = gamma(self.stream, self.sizes[d]) / self.symmetric[d]
        for k in range(self.count - 1, 0, -1):
            for d in range(depth):
                suffix[d - depth] = suffix[d]
                if d + 1 < depth:
                    suffix[d - depth] += self.weight[self.candidates[k]] * suffix[d + 1]
            suffix -= depth

        memset(self.sizes, 0, depth * sizeof(double))
        memset(self.symmetric + 1, 0, (depth - 1) * sizeof(double))
        for k in range(self.count):
            column, rate = self.candidates[k], scale
            for d in range(depth - 1):
                rate += self.symmetric[d] * self.suffixes[k * depth + d + 1]
            self.weight[column] = max(
                gamma(self.stream, self.concentration + self.uses[column]) / rate, LEAST_WEIGHT
            )
            self.uses[column] = 0
            self.extend(self.weight[column])
            total += self.weight[column]
        for k in range(self.count):
            column = self.candidates[k]
            self.weight[column] = max(self.weight[column] / total, LEAST_WEIGHT)
        self.summarise()

    cdef double unused_weight(self, const Tessellation* shape) noexcept nogil:
        cdef double unused = self.total
        cdef int slot
        for slot in range(shape.dimensions):
            unused -= self.weight[shape.columns[slot]]
        return max(unused, LEAST_WEIGHT)

    cdef void summarise(self) noexcept nogil:
        cdef int k
        memset(self.symmetric, 0, self.depth * sizeof(double))
        self.symmetric[0] = 1
        for k in range(self.count):
            self.extend(self.weight[self.candidates[k]])
        self.total = self.symmetric[1]

    cdef void extend(self, double weight) noexcept nogil:
        """Extend the symmetric polynomials by one more weight."""
        cdef int d
        for d in range(self.depth - 1, 0, -1):
            self.symmetric[d] += weight * self.symmetric[d - 1]
