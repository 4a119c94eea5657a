cimport cython
from libc.stdint cimport int64_t

from .system cimport System
from .tally cimport Tally


cdef class PairVisitor:
    cdef int visit(self, Py_ssize_t i, Py_ssize_t j) except -1 nogil


@cython.final
cdef class Boxes:
    cdef Py_ssize_t n
    cdef const double[:, ::1] centres, half_widths
    cdef double[::1] lower, upper
    cdef int64_t[::1] active, slot
    cdef int n_tested
    cdef int tested_axes[2]

    cdef int sweep(self, PairVisitor visitor) except -1
    cdef int sweep_bounds(self, const int64_t[::1] bounds, PairVisitor visitor) except -1 nogil
    cdef bint overlap_elsewhere(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil


cdef Boxes make_boxes(const double[:, ::1] centres, const double[:, ::1] half_widths)
cdef int search_by_sweep(Tally tally, radii) except -1
