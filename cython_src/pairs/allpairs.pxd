from .system cimport System
from .tally cimport Tally


cdef int search_all_pairs(Tally tally) except -1


cdef inline bint rounding_finds_images(System system) noexcept nogil:
    """Whether every vector within the cutoff has fractional coordinates below 1/2."""
    cdef const double* reciprocal = system.frame.reciprocal
    return system.cutoff * max(reciprocal[0], reciprocal[1], reciprocal[2]) <= 0.5
