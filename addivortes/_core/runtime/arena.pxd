cdef class Arena:
    cdef list arrays

    cdef object zeros(self, size_t count, object dtype)
    cdef void* allocate(self, size_t size) except NULL
    cdef void* borrow(self, object array, object dtype, size_t count) except NULL
    cdef double* doubles(self, object array, size_t count) except NULL


cdef size_t start_of(array) except? 0
