from .system cimport System
from .tally cimport Tally


cdef int search_all_pairs(Tally tally) except -1 nogil


cdef inline double repeats_along(System system, int axis) noexcept nogil:
    """The cells of a supercell in which rounding finds the only image within the cutoff."""
    return <Py_ssize_t>(2.001 * system.cutoff * system.frame.reciprocal[axis]) + 1
