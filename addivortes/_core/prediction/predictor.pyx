"""An ensemble's stored draws, evaluated at a block of rows."""

import numpy as np

from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from ..covariates cimport ANGLE, ESKIN, Column, Covariates
from ..runtime.arena cimport Arena
from ..runtime.kernels cimport Kernels, Lookup, Place, Structure
from ..tessellations.distance cimport Planner
from ..tessellations.record cimport Reader
from ..tessellations.tessellation cimport Tessellation, score_scale

# Up to so many rows are quicker one by one than as a padded block.
cdef size_t FEW_ROWS = 3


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
    cdef const Kernels* kernels = covariates.kernels
    cdef const float* codes = NULL
    if level_column is not None:
        codes = covariates.level_codes(level_column, levels)
    cdef Arena arena = Arena()
    cdef float* result = <float*>arena.borrow(out, np.float32, draw_count * rows)
    if covariates.rows <= FEW_ROWS and is_euclidean(covariates):
        if kernels.soft_at_row or not soft:
            for row in range(covariates.rows):
                apply_at_row(covariates, row, draws, soft, multiply, codes, levels, result)
            return
    cdef size_t max_cells = draws["cells"].max()
    cdef size_t held_size = max_cells * rows * sizeof(float) if soft else rows
    cdef Reader reader = Reader(draws)
    cdef Planner planner = Planner(covariates, max_cells, draws["dimensions"].max())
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


cdef bint is_euclidean(Covariates covariates) noexcept:
    cdef const Column* column
    for column in covariates.columns[:covariates.column_count]:
        if column.kind in (ANGLE, ESKIN):
            return False
    return True


cdef void apply_at_row(Covariates covariates, size_t row, draws, bint soft, bint multiply,
                       const float* codes, int levels, float* result) except *:
    """Combine the values in the order that a block does, so that the last bits agree."""
    cdef size_t draw, draw_count = len(draws["changed"])
    cdef int index, components = draws["changed"].shape[1]
    cdef int level = <int>codes[row] if codes else 0
    cdef Arena arena = Arena()
    cdef Reader reader = Reader(draws)
    cdef Place* places = <Place*>arena.allocate(covariates.column_count * sizeof(Place))
    cdef Structure* held = <Structure*>arena.allocate(components * sizeof(Structure))
    cdef const Column* column
    cdef const float* values
    cdef Tessellation shape
    cdef float total, value, waiting = 0
    with nogil:
        for index in range(covariates.column_count):
            column = covariates.columns + index
            places[index] = Place(column.values[row], column.least, column.greatest)
        for draw in range(draw_count):
            total = result[draw * covariates.padded_rows + row]
            for index in range(components):
                if reader.next_shape(&shape):
                    held[index] = Structure(shape.cells, shape.dimensions, score_scale(&shape),
                                            shape.columns, shape.centres)
                values = reader.next_values(held[index].cells * levels)
                if soft:
                    total += covariates.kernels.soft_at_row(held + index, places, values)
                    continue
                value = values[covariates.kernels.cell_at_row(held + index, places) * levels + level]
                if not codes and index % 2:
                    value = waiting * value if multiply else waiting + value
                elif not codes and index < components - 1:
                    waiting = value
                    continue
                total = total * value if multiply else total + value
            result[draw * covariates.padded_rows + row] = total
