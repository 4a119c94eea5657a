from .tally cimport Tally


cdef int test_pair(
    Tally tally, Py_ssize_t i, Py_ssize_t j, const double* fraction
) except -1 nogil
cdef int test_images(
    Tally tally, Py_ssize_t i, Py_ssize_t j, const double* fraction
) except -1 nogil
cdef int test_own_images(Tally tally) except -1 nogil
