"""The narrow phase: every image at which one given pair of atoms is too close."""

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from .lattice cimport Frame, closest_vector, dot, multiply, nearest_whole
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


cdef inline double length_of(Tally tally, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef const Py_ssize_t* kinds = tally.system.kinds
    return tally.system.lengths[kinds[i] * tally.system.n_kinds + kinds[j]]


cdef inline int64_t round_down(double x) noexcept nogil:
    cdef double whole = nearest_whole(x)
    return <int64_t>whole - (whole > x)


cdef int test_pair(
    Tally tally, Py_ssize_t i, Py_ssize_t j, const double* fraction
) except -1 nogil:
    """Tally atoms i and j, whose fractional coordinates differ by `fraction`."""
    cdef double length = length_of(tally, i, j)
    cdef double vector[3]
    if i == j or 2 * tally.system.outer * length > tally.system.frame.shortest:
        return test_images(tally, i, j, fraction)
    closest_vector(&tally.system.frame, fraction, vector)  # no second image can be in reach
    return offer(tally, i, j, vector, length)


cdef int test_images(
    Tally tally, Py_ssize_t i, Py_ssize_t j, const double* fraction
) except -1 nogil:
    """The same, by trying each image in the box around the limit's sphere."""
    cdef const Frame* frame = &tally.system.frame
    cdef double length = length_of(tally, i, j), limit = tally.system.outer * length
    cdef double vector[3]
    cdef int64_t low[3]
    cdef int64_t high[3]
    cdef int64_t a, b, c
    for a in range(3):
        low[a] = -round_down(limit * frame.reciprocal[a] + fraction[a])
        high[a] = round_down(limit * frame.reciprocal[a] - fraction[a])
    for a in range(low[0], high[0] + 1):
        for b in range(low[1], high[1] + 1):
            for c in range(low[2], high[2] + 1):
                if i == j and (a or b or c) <= 0:  # opposite images are one pair
                    continue
                vector[0], vector[1], vector[2] = fraction[0] + a, fraction[1] + b, fraction[2] + c
                multiply(vector, frame.basis, vector)
                if dot(vector, vector) < limit * limit:
                    offer(tally, i, j, vector, length)
            tally.checkpoint(4 + high[2] - low[2])
    return 0


cdef int test_own_images(Tally tally) except -1 nogil:
    cdef double origin[3]
    cdef Py_ssize_t atom
    if tally.system.cutoff > tally.system.frame.shortest:
        origin[0] = origin[1] = origin[2] = 0
        for atom in range(tally.system.n):
            test_images(tally, atom, atom, origin)
    return 0
