"""No broad phase: test every pair. The fastest way for a small cell."""

from cpython.mem cimport PyMem_Malloc, PyMem_Free
from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t

from ..cpu cimport vector_path
from .lattice cimport Frame, dot, multiply, nearest_whole
from .narrow cimport test_images, test_own_images
from .scan cimport PADDING, Hits, Points, Scan, scan_nearest_images

# Up to this many atoms the search takes microseconds, and handing over the GIL would show.
cdef enum:
    BRIEF = 48
    SIFTED = 64


cdef inline void subtract(
    const Points* points, Py_ssize_t i, Py_ssize_t j, double* out
) noexcept nogil:
    out[0] = points.x[j] - points.x[i]
    out[1] = points.y[j] - points.y[i]
    out[2] = points.z[j] - points.z[i]


cdef void rotate_to_triangle(const Frame* frame, Scan* scan) noexcept nogil:
    cdef const double* a = frame.basis[0]
    cdef const double* b = frame.basis[1]
    cdef const double* c = frame.basis[2]
    scan.ax = sqrt(dot(a, a))
    scan.bx = dot(b, a) / scan.ax
    scan.cx = dot(c, a) / scan.ax
    scan.by = sqrt(dot(b, b) - scan.bx * scan.bx)
    scan.cy = (dot(c, b) - scan.bx * scan.cx) / scan.by
    scan.cz = 1 / frame.reciprocal[2]


cdef int test_by_rounding(Tally tally, const Points* points, const int32_t* kinds) except -1 nogil:
    cdef Py_ssize_t n = tally.system.n, i, j, hit, k, start
    cdef double vector[3]
    cdef Scan scan
    cdef Hits hits
    rotate_to_triangle(&tally.system.frame, &scan)
    scan.first, scan.a, scan.a_end, scan.resume = points[0], 0, n, 0
    scan.cutoff_squared = tally.system.cutoff * tally.system.cutoff
    while scan.a < n:
        start, hits.count = scan.a, 0
        scan_nearest_images(vector_path, &scan, &hits)
        tally.work += (scan.a - start) * n
        tally.add_hits(&hits, kinds, kinds)
        for hit in range(hits.count if tally.keeps_pairs else 0):
            i, j = hits.pair[hit] >> 32, <int32_t>hits.pair[hit]
            subtract(points, i, j, vector)
            for k in range(3):
                vector[k] -= nearest_whole(vector[k])
            multiply(vector, tally.system.frame.basis, vector)
            tally.keep(i, j, vector)
    return 0


cdef inline bint may_reach(const Frame* frame, const double* fraction, double limit) noexcept nogil:
    """Whether the atoms are within the limit of each other along each axis, taken alone."""
    cdef bint is_near = True
    cdef int k
    for k in range(3):
        is_near &= fabs(fraction[k] - nearest_whole(fraction[k])) < limit * frame.reciprocal[k]
    return is_near


cdef int test_one_by_one(Tally tally, const Points* points, const int32_t* kinds) except -1 nogil:
    """For a thin cell. Partners are sifted first, without a branch that could be guessed wrong."""
    cdef Frame frame = tally.system.frame
    cdef double fraction[3]
    cdef double outer = tally.system.outer
    cdef const double* lengths
    cdef int32_t near[SIFTED]
    cdef Py_ssize_t n = tally.system.n, i, j, k, count
    for i in range(n):
        lengths, j = tally.system.lengths + kinds[i] * tally.system.n_kinds, i + 1
        while j < n:
            count = 0
            for k in range(j, min(j + SIFTED, n)):
                subtract(points, i, k, fraction)
                near[count] = k
                count += may_reach(&frame, fraction, outer * lengths[kinds[k]])
            for k in range(count):
                subtract(points, i, near[k], fraction)
                test_images(tally, i, near[k], fraction)
            j += SIFTED
        tally.checkpoint(n - i)
    return test_own_images(tally)


cdef int test_all(Tally tally, double* room) except -1 nogil:
    cdef Py_ssize_t atom, n = tally.system.n, stride = n + PADDING
    cdef Points points = Points(room, room + stride, room + 2 * stride, NULL)
    cdef int32_t* kinds = <int32_t*>(room + 3 * stride)
    cdef Frame frame = tally.system.frame
    cdef double fraction[3]
    for atom in range(n):
        multiply(tally.system.positions + 3 * atom, frame.inverse, fraction)
        points.x[atom], points.y[atom], points.z[atom] = fraction[0], fraction[1], fraction[2]
        kinds[atom] = tally.system.kinds[atom]
    for atom in range(n, stride):
        points.x[atom] = points.y[atom] = points.z[atom] = 0
    if rounding_finds_images(tally.system):
        return test_by_rounding(tally, &points, kinds)
    return test_one_by_one(tally, &points, kinds)


cdef int search_all_pairs(Tally tally) except -1:
    cdef double small_room[4 * (BRIEF + PADDING)]
    if tally.system.n <= BRIEF and rounding_finds_images(tally.system):
        return test_all(tally, small_room)
    cdef double* room = <double*>PyMem_Malloc(4 * (tally.system.n + PADDING) * sizeof(double))
    if room == NULL:
        raise MemoryError
    try:
        with nogil:
            test_all(tally, room)
    finally:
        PyMem_Free(room)
    return 0
