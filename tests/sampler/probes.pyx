# cython: language_level=3
"""Single steps of the compiled sampler, laid open so that they can be checked."""

import numpy as np

from libc.math cimport INFINITY, log
from libc.string cimport memcpy

from addivortes._core.runtime.arena cimport Arena
from addivortes._core.covariates cimport Covariates
from addivortes._core.terms.ensemble cimport Ensemble
from addivortes._core.runtime.kernels cimport Kernels, chosen_kernels
from addivortes._core.tessellations.values cimport NormalCellPrior, VarianceCellPrior
from addivortes._core.tessellations.moves import MOVE_NAMES
from addivortes._core.tessellations.record cimport Reader
from addivortes._core.runtime.stripes cimport Stripes
from addivortes._core.tessellations.tessellation cimport Component, Tessellation
from addivortes._core.runtime.variates cimport normal_above, normal_between, stream_of


def weigh_proposal(Covariates covariates not None, prior, current, proposed, move, response,
                   weight):
    """Return the log acceptance ratio, and each structure's sums and log marginal.

    `current` and `proposed` are draws of one tessellation, and `current` has neutral values.
    """
    cdef Arena arena = Arena()
    cdef Ensemble ensemble = Ensemble(
        covariates, Stripes(covariates.padded_rows), prior, np.random.PCG64(0)
    )
    cdef Component* component = ensemble.components
    cdef Reader reader = Reader(proposed)
    cdef Tessellation proposal
    ensemble.place(current)
    reader.next_shape(&proposal)
    per_row = arena.zeros(2 * covariates.padded_rows, np.float32).reshape(2, -1)
    per_row[:, :covariates.rows] = response, weight
    cdef float* rows = <float*>arena.borrow(per_row, np.float32, per_row.size)
    ensemble.cells.begin(rows, rows + covariates.padded_rows)

    viable = ensemble.cells.admits(&proposal, -1)
    viable &= ensemble.cells.scan(component, &proposal)
    before = describe(ensemble, ensemble.cells.current_sums, component.shape.cells)
    after = describe(ensemble, ensemble.cells.proposed_sums, proposal.cells)
    log_ratio = after["log_marginal"] - before["log_marginal"] + log(
        ensemble.proposer.ratio(MOVE_NAMES.index(move), &component.shape, &proposal)
    )
    return {"log_ratio": log_ratio if viable else -INFINITY, "current": before, "proposed": after}


cdef dict describe(Ensemble ensemble, double* sums, int cells):
    copied = np.zeros(ensemble.cell_prior.sum_count(cells))
    memcpy(<void*><size_t>copied.ctypes.data, sums, copied.nbytes)
    ensemble.cell_prior.digest(sums, cells)
    return {"sums": copied, "log_marginal": ensemble.cell_prior.log_marginal(sums, cells)}


def conditional(cell_prior, double weight, double total):
    """Return the parameters of a hard cell's value, given its sums."""
    if isinstance(cell_prior, VarianceCellPrior):
        return (<VarianceCellPrior>cell_prior).conditional(weight, total)
    return (<NormalCellPrior?>cell_prior).conditional(weight, total)


def normals_above(double bound, int count, bit_generator):
    """Return draws of the truncated normal that the probit latents use."""
    return np.array([normal_above(stream_of(bit_generator), bound) for _ in range(count)])


def normals_between(double low, double high, int count, bit_generator):
    """Return draws of the truncated normal that a row with an interval uses."""
    return np.array([normal_between(stream_of(bit_generator), low, high) for _ in range(count)])


def eliminate_products(double[:, ::1] lines, int size, int count):
    """Return the lines' products, with the first `count` of their `size` columns eliminated."""
    cdef const Kernels* kernels = chosen_kernels()
    cdef size_t stride = lines.shape[1]
    result = np.zeros((stride, stride))
    cdef double[:, ::1] matrix = result
    kernels.add_products(&lines[0, 0], len(lines), size, stride, &matrix[0, 0])
    kernels.eliminate(&matrix[0, 0], count, size, stride)
    return np.triu(result[:size, :size])


def renewed_columns(Covariates covariates not None, prior, weights, thresholds):
    """Return the columns after each renewal, which needs a ratio above its threshold."""
    cdef Ensemble ensemble = Ensemble(
        covariates, Stripes(covariates.padded_rows), prior, np.random.PCG64(0)
    )
    cdef Tessellation* old = &ensemble.components[0].shape
    cdef Tessellation* new = &ensemble.proposal
    cdef int move = MOVE_NAMES.index("renew")
    ensemble.columns.restore(weights)
    visited = []
    for threshold in thresholds:
        if ensemble.proposer.propose(move, old, new):
            if threshold < ensemble.proposer.ratio(move, old, new):
                old, new = new, old
        visited.append(frozenset([old.columns[slot] for slot in range(old.dimensions)]))
    return visited


def column_guide(Ensemble ensemble):
    """Return the very array from which the ensemble takes a trade's ratio."""
    return ensemble.columns.guides
