cimport cython
from libc.stdint cimport int32_t, int64_t

from .scan cimport Hits
from .system cimport System


cdef struct Pair:
    # positions[j] + image @ cell - positions[i] has the length `distance`, and i <= j.
    int32_t i, j
    int64_t image[3]
    double distance


@cython.final
@cython.no_gc
cdef class Tally:
    cdef System system
    cdef bint keeps_pairs
    cdef double energy
    cdef Py_ssize_t count, kept, capacity, work
    cdef Pair* pairs

    cdef int reserve(self, Py_ssize_t n_more) except -1 nogil
    cdef int keep(self, Py_ssize_t i, Py_ssize_t j, const double* vector) except -1 nogil
    cdef int add_hits(
        self, Hits* hits, const int32_t* first_kinds, const int32_t* second_kinds
    ) except -1 nogil
    cdef int checkpoint(self, Py_ssize_t work) except -1 nogil


cdef Tally make_tally(System system, bint keeps_pairs)
cdef object join_pairs(list tallies)


cdef inline double short_of_touching(double ratio) noexcept nogil:
    """Just under the ratio, so that atoms that touch are clear however they were rounded."""
    return ratio * (1 - 1e-10)


cdef inline double bump_function(double ratio, double inner, double outer) noexcept nogil:
    """The paper's f, and exactly 0 for atoms that touch."""
    cdef double height = (outer - ratio) * (1 / (outer - inner))
    height = height if height < 1 else 1
    return height if ratio < short_of_touching(outer) else 0
