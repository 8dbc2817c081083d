"""An ensemble's stored draws, evaluated at a block of rows."""

import numpy as np

from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena
from ..runtime.kernels cimport Kernels, Lookup
from ..tessellations.distance cimport Planner
from ..tessellations.record cimport Reader
from ..tessellations.tessellation cimport Tessellation


def apply_draws(Covariates covariates not None, draws, kind, out, level_column=None,
                int levels=1):
    """Add each of `draws` to its row of `out`, or multiply by it for the variance.

    `out` is float32 of shape (draws, padded rows). Rows are assigned again only when a structure
    has changed, so each tessellation's last assignment is held: keep blocks small.
    """
    cdef size_t rows = covariates.padded_rows, draw, draw_count = len(draws["changed"])
    cdef int component, components = draws["changed"].shape[1]
    cdef bint soft = kind == "soft", multiply = kind == "variance"
    if draw_count == 0:
        return
    if out.dtype != np.float32 or not out.flags.c_contiguous:
        raise ValueError("out must be contiguous float32.")
    cdef size_t max_cells = draws["cells"].max()
    cdef size_t held_size = max_cells * rows * sizeof(float) if soft else rows
    cdef const Kernels* kernels = covariates.kernels
    cdef const float* codes = NULL
    if level_column is not None:
        codes = covariates.level_codes(level_column, levels)
    cdef Arena arena = Arena()
    cdef Reader reader = Reader(draws)
    cdef Planner planner = Planner(covariates, max_cells, draws["dimensions"].max())
    cdef float* result = <float*>arena.borrow(out, np.float32, draw_count * rows)
    cdef float* line = <float*>arena.allocate(rows * sizeof(float))
    cdef uint8_t* all_held = <uint8_t*>arena.allocate(components * held_size)
    cdef Lookup* lookups = <Lookup*>arena.allocate(components * sizeof(Lookup))
    cdef Lookup* lookup
    cdef uint8_t* held
    cdef Tessellation shape

    with nogil:
        for draw in range(draw_count):
            memcpy(line, result + draw * rows, rows * sizeof(float))
            for component in range(components):
                lookup, held = lookups + component, all_held + component * held_size
                if reader.next_shape(&shape):
                    planner.lay_out(&shape)
                    lookup.cells, lookup.assignment = shape.cells, held
                    if soft:
                        kernels.soften(&planner.plan, 0, rows, <float*>held, rows)
                    else:
                        kernels.assign(&planner.plan, 0, rows, held)
                lookup.values = reader.next_values(lookup.cells * levels)
                if codes:
                    kernels.apply_grouped(lookup, codes, levels, multiply, 0, rows, line)
                elif soft:
                    kernels.apply_soft(<float*>held, rows, lookup.cells, lookup.values, 0, rows,
                                       line)
                elif component % 2:
                    kernels.apply(lookup - 1, lookup, multiply, 0, rows, line)
                elif component == components - 1:
                    kernels.apply(lookup, NULL, multiply, 0, rows, line)
            memcpy(result + draw * rows, line, rows * sizeof(float))
