"""Moves of several soft tessellations, with the values of all of them integrated out.

One at a time, a tessellation can hardly change, because the others' values pin its own. Here each
gets a proposal, and one pass over the rows gives the Gram matrix of all their basis weights. The
proposals are then decided in turn from that matrix alone, and the values are drawn together.
"""

cimport cython
from libc.math cimport exp, log, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from ..covariates cimport Covariates
from ..runtime.kernels cimport MATRIX_PADDING, ROW_PADDING
from ..runtime.variates cimport normal, pick, uniform
from .distance cimport Planner
from .moves cimport RENEW
from .tessellation cimport SLACK
from .values cimport NormalCellPrior

# The Gram matrix may have this many columns for each tessellation. Its time grows with their square.
cdef int COLUMNS_PER_COMPONENT = 16


@cython.final
cdef class JointStep:
    def __cinit__(self, Covariates covariates not None, SoftCells cells not None,
                  Proposer proposer not None, prior, steps):
        cdef size_t dimensions = max(prior.max_dimensions, SLACK)
        cdef size_t room = dimensions + prior.max_cells * prior.max_dimensions + SLACK
        cdef Pair* pair
        self.arena, self.cells, self.proposer = Arena(), cells, proposer
        self.kernels, self.stream = covariates.kernels, proposer.stream
        self.count, self.renewal_chance = min(steps.joint_size, prior.size), steps.renewal_chance
        self.most_columns = COLUMNS_PER_COMPONENT * self.count
        self.planner_list = [
            Planner(covariates, prior.max_cells, prior.max_dimensions) for _ in range(2 * self.count)
        ]
        self.planners = <PyObject**>self.arena.allocate(2 * self.count * sizeof(PyObject*))
        for index, planner in enumerate(self.planner_list):
            self.planners[index] = <PyObject*>planner
        self.pairs = <Pair*>self.arena.allocate(self.count * sizeof(Pair))
        for pair in self.pairs[:self.count]:
            pair.proposal.columns = <int32_t*>self.arena.allocate(room * sizeof(float))
            pair.proposal.centres = <float*>pair.proposal.columns + dimensions
        self.chosen = <int*>self.arena.allocate((self.most_columns + 1) * sizeof(int))
        # The Gram matrix, then a smaller one for each halving of the pairs, or else a run of rows.
        cdef size_t stride = stride_for(self.most_columns + 1)
        cdef size_t lines = (self.count.bit_length() + 2) * stride + ROW_PADDING
        self.space = <double*>self.arena.allocate(lines * stride * sizeof(double))

    cdef void run(self, Component* components, int size, float* response, const float* weight,
                  double power, int64_t* counts) noexcept nogil:
        cdef int cell, columns = self.propose(components, size)
        cdef Matrix gram
        cdef Pair* pair
        if columns > self.most_columns:  # as many either way, so the step stays reversible
            return
        for pair in self.pairs[:self.count]:
            for cell in range(pair.cells[0]):
                pair.component.values[cell] *= -1
            self.cells.take_out(pair.component, 1, response)
        self.value_variance = (<NormalCellPrior>self.cells.cell_prior).value_variance
        gram = self.gram(columns + 1, response, weight, power)
        self.decide(0, self.count, gram, gram.entries + gram.size * gram.stride)
        self.draw_values(gram, gram.entries + gram.size * gram.stride)
        for pair in self.pairs[:self.count]:
            counts[2 * pair.move] += 1
            if pair.held:
                counts[2 * pair.move + 1] += 1
                pair.component.shape, pair.proposal = pair.proposal, pair.component.shape
                pair.component.changed = True
                self.cells.refresh(pair.component)
            self.cells.take_out(pair.component, 1, response)

    cdef int propose(self, Component* components, int size) noexcept nogil:
        """Pick the tessellations and their proposals, and return the number of all their cells."""
        cdef int turn, index, picked = 0, columns = 0
        cdef Tessellation* shape
        cdef Pair* pair
        for turn in range(size):
            if pick(self.stream, size - turn) >= self.count - picked:
                continue
            index = size - 1 - turn if self.backwards else turn
            pair, shape = self.pairs + picked, &components[index].shape
            pair.component, pair.start, pair.held = components + index, columns, 0
            pair.move = self.proposer.choose(shape)
            if uniform(self.stream) < self.renewal_chance:
                pair.move = RENEW
            pair.cells[0], pair.cells[1] = shape.cells, 0
            pair.plans[0] = plan_of(<Planner>self.planners[2 * picked], shape)
            if self.proposer.propose(pair.move, shape, &pair.proposal):
                pair.cells[1] = pair.proposal.cells
                pair.ratio = self.proposer.ratio(pair.move, shape, &pair.proposal)
                pair.plans[1] = plan_of(<Planner>self.planners[2 * picked + 1], &pair.proposal)
            columns += pair.cells[0] + pair.cells[1]
            picked += 1
        return columns

    cdef Matrix gram(self, int size, const float* response, const float* weight,
                     double power) noexcept nogil:
        """Return Phi' W Phi + I / value_variance, with Phi' W R as its last column."""
        cdef size_t run, start, row, stride = stride_for(size)
        cdef double* lines = self.space + stride * stride
        cdef double[ROW_PADDING] roots
        cdef const float* basis
        cdef const Pair* pair
        cdef int side, cell, column
        memset(self.space, 0, (stride + ROW_PADDING) * stride * sizeof(double))
        for run in range(self.cells.padded_rows // ROW_PADDING):
            start, column = run * ROW_PADDING, 0
            for row in range(<size_t>ROW_PADDING):
                roots[row] = sqrt(power * weight[start + row])
                lines[row * stride + size - 1] = roots[row] * response[start + row]
            for pair in self.pairs[:self.count]:
                for side in range(1 + (pair.cells[1] > 0)):
                    basis = pair.component.basis
                    if side or not basis:
                        basis = self.cells.spare
                        self.kernels.soften(pair.plans[side], start, ROW_PADDING, self.cells.spare,
                                            self.cells.stride)
                    for cell in range(pair.cells[side]):
                        for row in range(<size_t>ROW_PADDING):
                            lines[row * stride + column] = roots[row] * basis[start + row]
                        basis += self.cells.stride
                        column += 1
            self.kernels.add_products(lines, ROW_PADDING, size, stride, self.space)
        for column in range(size - 1):
            self.space[column * (stride + 1)] += 1 / self.value_variance
        return Matrix(self.space, stride, size)

    cdef void decide(self, int first, int last, Matrix matrix, double* space) noexcept nogil:
        """Decide these pairs, given their own `matrix`, with all other values integrated out.

        Each half is decided with the other integrated out too, so that no column is ever put back.
        """
        cdef Pair* pair = self.pairs + first
        cdef int middle = (first + last) // 2, cut = self.pairs[middle].start - pair.start
        cdef double change
        cdef Matrix half
        if last - first > 1:
            half = self.reduce(matrix, self.choose_held(middle, last, pair.start), 0, cut, space)
            self.decide(first, middle, half, half.entries + half.size * half.stride)
            half = self.reduce(matrix, self.choose_held(first, middle, pair.start), cut,
                               matrix.size - 1, space)
            self.decide(middle, last, half, half.entries + half.size * half.stride)
        elif pair.cells[1]:
            change = self.log_marginal(matrix, pair.cells[0], pair.cells[1], space)
            change -= self.log_marginal(matrix, 0, pair.cells[0], space)
            pair.held = uniform(self.stream) < pair.ratio * exp(change)

    cdef int choose_held(self, int first, int last, int origin) noexcept nogil:
        """Choose the columns that stand for these tessellations, and return their number."""
        cdef const Pair* pair
        cdef int cell, count = 0
        for pair in self.pairs[first:last]:
            for cell in range(pair.cells[pair.held]):
                self.chosen[count] = pair.start - origin + pair.held * pair.cells[0] + cell
                count += 1
        return count

    cdef Matrix reduce(self, Matrix matrix, int count, int first, int last,
                       double* space) noexcept nogil:
        """Return the matrix of columns `first` to `last`, with `count` chosen ones integrated out.

        The lines of those are left at the start of `space`, with the same stride.
        """
        cdef int i, j, size = count + last - first + 1
        cdef int* chosen = self.chosen
        cdef size_t stride = stride_for(size)
        for i in range(first, last):
            chosen[count + i - first] = i
        chosen[size - 1] = matrix.size - 1
        memset(space, 0, size * stride * sizeof(double))
        for i in range(size):
            for j in range(i, size):
                space[i * stride + j] = matrix.entries[
                    min(chosen[i], chosen[j]) * matrix.stride + max(chosen[i], chosen[j])
                ]
        self.kernels.eliminate(space, count, size, stride)
        return Matrix(space + count * (stride + 1), stride, size - count)

    cdef double log_marginal(self, Matrix matrix, int first, int count,
                             double* space) noexcept nogil:
        cdef double total = 0, pivot
        cdef int i
        for i in range(count):
            self.chosen[i] = first + i
        cdef size_t stride = self.reduce(matrix, count, 0, 0, space).stride
        for i in range(count):
            pivot = space[i * (stride + 1)]
            total += space[i * stride + count] ** 2 / pivot - log(self.value_variance * pivot)
        return total / 2

    cdef void draw_values(self, Matrix gram, double* space) noexcept nogil:
        """Substitute back. Each value takes the place of the response's entry in its line."""
        cdef int i, j, count = self.choose_held(0, self.count, 0)
        cdef size_t stride = self.reduce(gram, count, 0, 0, space).stride
        cdef const Pair* pair
        cdef double* line
        for i in range(count - 1, -1, -1):
            line = space + i * stride
            for j in range(i + 1, count):
                line[count] -= line[j] * space[j * stride + count]
            line[count] = line[count] / line[i] + normal(self.stream) / sqrt(line[i])
        for pair in self.pairs[:self.count]:
            for i in range(pair.cells[pair.held]):
                pair.component.values[i] = space[count]
                space += stride


cdef inline const Plan* plan_of(Planner planner, const Tessellation* shape) noexcept nogil:
    planner.lay_out(shape)
    return &planner.plan


cdef inline size_t stride_for(int size) noexcept nogil:
    """An odd multiple of the padding keeps a matrix's lines out of each other's cache sets."""
    return ((size + MATRIX_PADDING - 1) // MATRIX_PADDING | 1) * MATRIX_PADDING
