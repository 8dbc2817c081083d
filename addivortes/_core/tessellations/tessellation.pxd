"""The structure of one tessellation, and a component of an ensemble: a structure with values."""

from libc.math cimport M_LOG2E
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

cdef enum:
    MAX_CELLS = 255  # an assignment is one byte
    SLACK = 24  # a tessellation's arrays hold at least this many four-byte words


cdef struct Tessellation:
    int cells, dimensions
    float softness  # tau; 0 for hard cells
    int32_t* columns
    # Centre after centre. An indicator's coordinate is kept unclamped, and a longitude unwrapped,
    # so that every prior but Eskin's is a plain normal.
    float* centres


cdef struct Component:
    Tessellation shape
    float* values
    uint8_t* assignment  # hard cells only
    float* basis  # soft cells only, and only where all tessellations' fit in the cache
    bint changed  # since it was last recorded


cdef inline void copy_words(void* to, const void* source, size_t count, bint slack) noexcept nogil:
    """With SLACK words to spare on both sides, a short copy needs neither a call nor a branch."""
    if slack and count <= SLACK:
        memcpy(to, source, 4 * SLACK)
    else:
        memcpy(to, source, 4 * count)


cdef inline void copy_tessellation(Tessellation* to, const Tessellation* source,
                                   bint slack) noexcept nogil:
    to.cells, to.dimensions, to.softness = source.cells, source.dimensions, source.softness
    copy_words(to.columns, source.columns, source.dimensions, slack)
    copy_words(to.centres, source.centres, source.cells * source.dimensions, slack)


cdef inline float score_scale(const Tessellation* shape) noexcept nogil:
    """Below the least tau, cells are hard to float32's precision, and scores could overflow."""
    return M_LOG2E / max(shape.softness, <float>1e-9) if shape.softness > 0 else 1


cdef inline int slot_of(const Tessellation* shape, int column) noexcept nogil:
    """Where the tessellation holds `column`, or -1."""
    cdef int slot
    for slot in range(shape.dimensions):
        if shape.columns[slot] == column:
            return slot
    return -1
