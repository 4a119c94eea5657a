"""The narrow phase: every image at which one given pair of atoms is too close."""

from libc.math cimport floor, sqrt
from libc.stdint cimport int64_t

from .lattice cimport Frame, closest_vector, dot, multiply
from .tally cimport bump_function


cdef inline int offer(
    Tally tally, Py_ssize_t i, Py_ssize_t j, const double* vector, double length
) except -1 nogil:
    cdef double ratio = sqrt(dot(vector, vector)) / length
    cdef double height = bump_function(ratio, tally.system.inner, tally.system.outer)
    if height > 0:
        tally.energy += height
        tally.count += 1
        if tally.keeps_pairs:
            tally.keep(i, j, vector)
    return tally.checkpoint(8)


cdef int test_pair(
    Tally tally, Py_ssize_t i, Py_ssize_t j, const double* fraction
) except -1 nogil:
    """Tally atoms i and j, whose fractional coordinates differ by `fraction`."""
    cdef const Frame* frame = &tally.system.frame
    cdef const Py_ssize_t* kinds = tally.system.kinds
    cdef double length = tally.system.lengths[kinds[i] * tally.system.n_kinds + kinds[j]]
    cdef double limit = tally.system.outer * length
    cdef double vector[3]
    if i != j and 2 * limit <= frame.shortest:  # no second image can be in reach
        closest_vector(frame, fraction, vector)
        return offer(tally, i, j, vector, length)

    cdef int64_t low[3]
    cdef int64_t high[3]
    cdef int64_t a, b, c
    for a in range(3):
        low[a] = -<int64_t>floor(limit * frame.reciprocal[a] + fraction[a])
        high[a] = <int64_t>floor(limit * frame.reciprocal[a] - fraction[a])
    for a in range(low[0], high[0] + 1):
        for b in range(low[1], high[1] + 1):
            for c in range(low[2], high[2] + 1):
                if i == j and (a or b or c) <= 0:  # opposite images are one pair
                    continue
                vector[0], vector[1], vector[2] = fraction[0] + a, fraction[1] + b, fraction[2] + c
                multiply(vector, frame.basis, vector)
                offer(tally, i, j, vector, length)
    return tally.checkpoint(4)


cdef int test_own_images(Tally tally) except -1 nogil:
    cdef double origin[3]
    cdef Py_ssize_t atom
    if tally.system.cutoff > tally.system.frame.shortest:
        origin[0] = origin[1] = origin[2] = 0
        for atom in range(tally.system.n):
            test_pair(tally, atom, atom, origin)
    return 0
