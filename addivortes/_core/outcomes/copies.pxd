cimport cython
from libc.math cimport log
from libc.stdint cimport int32_t, uint8_t

from ..runtime.arena cimport Arena


cdef struct Copies:
    size_t count
    const int32_t* row
    const double* share  # of one observation
    const double* given_precision
    double* precision  # of the error, but for the next
    double* tail_precision  # which makes a normal error Student-t
    double* residual  # from the centre of its own part
    float* deviation  # of that from its row's, which lasts from one sweep to the next
    uint8_t* part


@cython.final
cdef class CopyArrays:
    cdef Arena arena
    cdef Copies view
    cdef readonly object rows, shares, precisions, residuals, deviations, labels


cdef struct LogSum:
    double total, product


cdef inline void add_log(LogSum* logs, double value, double share) noexcept nogil:
    """Add share × log(value), with one logarithm for many rows."""
    if share != 1 or not 1e-100 < value < 1e100:
        logs.total += share * log(value)
        return
    logs.product *= value
    if not 1e-200 < logs.product < 1e200:
        logs.total, logs.product = logs.total + log(logs.product), 1


cdef inline double summed(const LogSum* logs) noexcept nogil:
    return logs.total + log(logs.product)
