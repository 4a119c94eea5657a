"""Cell reduction and the closest vector problem (section 3.1 of the paper).

docs/algorithms.md proves that the 8-corner test and the l1 shortcut are exact in
the cell built here.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

cdef int MAX_STEPS = 1000
cdef double FLAT_VOLUME = 1e-14  # relative to a b c
cdef double FLAT_HEIGHT = 1e-6   # Å


cdef struct Vector:
    # A lattice vector, and its coefficients in the caller's cell.
    double xyz[3]
    double cells[3]


cdef inline void add_multiple(Vector* target, const Vector* other, double times) noexcept nogil:
    cdef int k
    for k in range(3):
        target.xyz[k] += times * other.xyz[k]
        target.cells[k] += times * other.cells[k]


cdef inline double inner(const Vector* a, const Vector* b) noexcept nogil:
    return dot(a.xyz, b.xyz)


cdef bint complete_cell(Vector* v, const unsigned char* pbc, double vacuum) noexcept nogil:
    """Replace each open axis by a perpendicular one, too long for any contact to cross."""
    cdef double normals[3][3]
    cdef double trial[3]
    cdef double length, along, longest
    cdef int axis, other, candidate, k, known = 0
    cdef bint periodic
    for periodic in range(1, -1, -1):
        for axis in range(3):
            if (pbc[axis] != 0) != periodic:
                continue
            longest = 0
            for candidate in range(1 if periodic else 3):
                for k in range(3):
                    trial[k] = v[axis].xyz[k] if periodic else <double>(k == candidate)
                for other in range(known):
                    along = dot(trial, normals[other])
                    for k in range(3):
                        trial[k] -= along * normals[other][k]
                length = sqrt(dot(trial, trial))
                if length > longest:
                    longest = length
                    for k in range(3):
                        normals[known][k] = trial[k] / length
            if longest == 0:
                return False
            if not periodic:
                for k in range(3):
                    v[axis].xyz[k] = vacuum * normals[known][k]
            known += 1
    return True


cdef bint shorten(Vector* v) noexcept nogil:
    """Greedy reduction. It removes any shear in a few steps, where Selling's needs many."""
    cdef double aa, ab, bb, cc, along, times
    cdef int _step
    for _step in range(MAX_STEPS):
        if inner(&v[1], &v[1]) < inner(&v[0], &v[0]):
            v[0], v[1] = v[1], v[0]
        aa = inner(&v[0], &v[0])
        if not aa > FLAT_HEIGHT * FLAT_HEIGHT:
            return False
        add_multiple(&v[1], &v[0], -nearest_whole(inner(&v[0], &v[1]) / aa))
        ab, bb = inner(&v[0], &v[1]), inner(&v[1], &v[1])
        if bb < 0.999 * aa:
            continue
        along = ab / aa
        times = (inner(&v[2], &v[1]) - along * inner(&v[2], &v[0])) / (bb - along * ab)
        add_multiple(&v[2], &v[1], -nearest_whole(times))
        add_multiple(&v[2], &v[0], -nearest_whole(inner(&v[2], &v[0]) / aa))
        cc = inner(&v[2], &v[2])
        if cc >= 0.999 * bb:
            return True
        v[1], v[2] = v[2], v[1]
    return False


cdef bint flip_acute_pair(Vector* v) noexcept nogil:
    """One step of Selling's reduction. False once the superbase is obtuse."""
    cdef double product
    cdef int i, j, k
    cdef Vector flipped
    for i in range(3):
        for j in range(i + 1, 4):
            product = inner(&v[i], &v[j])
            # The margin keeps rounding from flipping a right angle back and forth.
            if product > 0 and (
                product * product > 1e-28 * inner(&v[i], &v[i]) * inner(&v[j], &v[j])
            ):
                flipped = v[i]
                for k in range(4):
                    if k != j:
                        add_multiple(&v[k], &flipped, -2 if k == i else 1)
                return True
    return False


cdef void cut_spanning_tree(const Vector* v, Vector* basis) noexcept nogil:
    """One vector for each edge of the maximum spanning tree: the sum over one side."""
    cdef int order[3]
    cdef int parent[3]
    cdef Vector side[4]
    cdef int edge, i, j, in_tree = 1 << 3
    cdef double weight, heaviest
    for edge in range(3):
        heaviest = -INFINITY
        for i in range(4):
            for j in range(3):
                if in_tree >> i & 1 and not in_tree >> j & 1:
                    weight = -inner(&v[i], &v[j])
                    if weight > heaviest:
                        heaviest, parent[edge], order[edge] = weight, i, j
        in_tree |= 1 << order[edge]
    memcpy(side, v, sizeof(side))
    for edge in range(2, -1, -1):
        add_multiple(&side[parent[edge]], &side[order[edge]], 1)
    memcpy(basis, side, 3 * sizeof(Vector))


cdef double shortest_length(const Vector* v) noexcept nogil:
    # The shortest vector is a member of the obtuse superbase or the sum of two.
    cdef double least = inner(&v[3], &v[3])
    cdef Vector both
    cdef int i
    for i in range(3):
        both = v[i]
        add_multiple(&both, &v[3], 1)
        least = min(least, inner(&v[i], &v[i]), inner(&both, &both))
    return sqrt(least)


cdef bint reduce_into(Frame* frame, Vector* v) noexcept nogil:
    cdef Vector basis[3]
    cdef double normal[3]
    cdef double volume
    cdef int axis, k, _step
    cross(v[0].xyz, v[1].xyz, normal)
    volume = dot(normal, v[2].xyz)
    if not fabs(volume) > FLAT_VOLUME * sqrt(
        inner(&v[0], &v[0]) * inner(&v[1], &v[1]) * inner(&v[2], &v[2])
    ) or not shorten(v):
        return False
    for axis in range(3):
        add_multiple(&v[3], &v[axis], -1)
    for _step in range(MAX_STEPS):
        if not flip_acute_pair(v):
            break
    cut_spanning_tree(v, basis)
    frame.shortest = shortest_length(v)
    for axis in range(3):
        cross(basis[(axis + 1) % 3].xyz, basis[(axis + 2) % 3].xyz, normal)
        volume = dot(normal, basis[axis].xyz)
        frame.reciprocal[axis] = sqrt(dot(normal, normal)) / fabs(volume)
        for k in range(3):
            frame.basis[axis][k] = basis[axis].xyz[k]
            frame.transform[axis][k] = basis[axis].cells[k]
            frame.inverse[k][axis] = normal[k] / volume
    return frame.shortest > FLAT_HEIGHT


cdef bint take_as_it_is(Frame* frame, const double* cell) noexcept nogil:
    """A cell along x, y and z is reduced already, and the commonest kind."""
    cdef double edge
    cdef int axis
    if cell[1] or cell[2] or cell[3] or cell[5] or cell[6] or cell[7]:
        return False
    memset(frame, 0, sizeof(Frame))
    frame.shortest = INFINITY
    for axis in range(3):
        edge = cell[4 * axis]
        if not fabs(edge) > FLAT_HEIGHT:
            return False
        frame.basis[axis][axis], frame.inverse[axis][axis] = edge, 1 / edge
        frame.transform[axis][axis], frame.reciprocal[axis] = 1, fabs(1 / edge)
        frame.shortest = min(frame.shortest, fabs(edge))
    return True


cdef bint take_if_thick(Frame* frame, const double* cell, double least_height) noexcept nogil:
    """Testing all pairs needs no reduced cell, and reducing it would take longer than that."""
    cdef double normals[3][3]
    cdef double largest = 0
    cdef int axis, k
    for axis in range(3):
        cross(cell + 3 * ((axis + 1) % 3), cell + 3 * ((axis + 2) % 3), normals[axis])
    cdef double per_volume = 1 / dot(normals[0], cell)
    for axis in range(3):
        frame.reciprocal[axis] = sqrt(dot(normals[axis], normals[axis])) * fabs(per_volume)
        largest = max(largest, frame.reciprocal[axis])
        # A long edge over a low height would leave the triangular form too few digits.
        if not dot(cell + 3 * axis, cell + 3 * axis) * frame.reciprocal[axis] ** 2 < 100:
            return False
        for k in range(3):
            frame.basis[axis][k], frame.transform[axis][k] = cell[3 * axis + k], axis == k
            frame.inverse[k][axis] = normals[axis][k] * per_volume
    frame.shortest = 1 / largest
    return frame.shortest > max(least_height, FLAT_HEIGHT)


cdef Frame turned(const Frame* frame, int first) noexcept nogil:
    """With its axes in the same cyclic order, from that one on."""
    cdef Frame result = frame[0]
    cdef int axis, source, k
    for axis in range(3):
        source = (first + axis) % 3
        result.reciprocal[axis] = frame.reciprocal[source]
        for k in range(3):
            result.basis[axis][k] = frame.basis[source][k]
            result.transform[axis][k] = frame.transform[source][k]
            result.inverse[k][axis] = frame.inverse[k][source]
    return result


cdef int make_frame(
    Frame* frame, const double* cell, const unsigned char* pbc, double vacuum
) except -1 nogil:
    """Reduce a finite cell. Open axes become periodic, with the length `vacuum`."""
    cdef Vector v[4]
    cdef int axis
    if pbc[0] and pbc[1] and pbc[2] and take_as_it_is(frame, cell):
        return 0
    memset(v, 0, sizeof(v))
    for axis in range(3):
        memcpy(v[axis].xyz, cell + 3 * axis, 3 * sizeof(double))
        v[axis].cells[axis] = 1
    if (pbc[0] and pbc[1] and pbc[2]) or complete_cell(v, pbc, vacuum):
        if reduce_into(frame, v):
            return 0
    with gil:
        vectors = [[cell[3 * axis + k] for k in range(3)] for axis in range(3) if pbc[axis]]
        raise ValueError(f"the cell is flat: its periodic vectors {vectors} are not independent")


cdef void closest_vector(const Frame* frame, const double* fraction, double* out) noexcept nogil:
    """The shortest Cartesian vector that equals `fraction` up to a lattice translation."""
    cdef double inside[3]
    cdef double corner[3]
    cdef double squared, least = INFINITY
    cdef int k, bits
    for k in range(3):
        inside[k] = fraction[k] - nearest_whole(fraction[k])
    if fabs(inside[0]) + fabs(inside[1]) + fabs(inside[2]) < 0.5:
        multiply(inside, frame.basis, out)
        return
    for k in range(3):
        inside[k] += inside[k] < 0
    for bits in range(8):
        for k in range(3):
            corner[k] = inside[k] - (bits >> k & 1)
        multiply(corner, frame.basis, corner)
        squared = dot(corner, corner)
        if squared < least:
            least = squared
            memcpy(out, corner, sizeof(corner))


def reduce_cell(const double[:, ::1] cell):
    """The reduced basis of a periodic cell, and the matrix T with basis = T @ cell."""
    cdef Frame frame
    make_frame(&frame, &cell[0, 0], b"\1\1\1", 0)
    return np.array(frame.basis), np.array(frame.transform).astype(np.int64)


def closest_images(
    const double[:, ::1] vectors, const double[:, ::1] cell, const unsigned char[::1] pbc,
    double vacuum, int64_t[:, ::1] images,
):
    """Fill `images` so that vectors + images @ cell is as short as it can be."""
    cdef Frame frame
    cdef double fraction[3]
    cdef double shortest[3]
    cdef Py_ssize_t row, k
    with nogil:
        make_frame(&frame, &cell[0, 0], &pbc[0], vacuum)
        for row in range(vectors.shape[0]):
            multiply(&vectors[row, 0], frame.inverse, fraction)
            closest_vector(&frame, fraction, shortest)
            for k in range(3):
                shortest[k] -= vectors[row, k]
            image_of(&frame, shortest, &images[row, 0])
