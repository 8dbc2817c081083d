from .runtime.arena cimport Arena
from .runtime.kernels cimport Kernels

# The values of addivortes._core.geometry.ColumnKind.
cdef enum:
    NUMERIC
    INDICATOR
    ESKIN
    ANGLE
    LEVEL


cdef struct Column:
    int kind
    const float* values  # for an angle, its sines
    const float* cosines
    float middle, half_width  # of the rows' range
    float least, greatest  # that a centre's coordinate is clamped to
    double location, extent
    int sphere_start, sphere_stop


cdef class Covariates:
    cdef Arena arena
    cdef const Kernels* kernels
    cdef Column* columns
    cdef readonly int column_count, angle_count
    cdef readonly size_t rows, padded_rows
    cdef readonly object matrix, cosines, geometry
    cdef readonly dict derived

    cdef const float* level_codes(self, int column, int levels) except NULL
