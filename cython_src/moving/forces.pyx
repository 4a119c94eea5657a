"""Energy, forces and virials of a list of pairs, some of which may be out of reach."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from ..cpu cimport vector_path
from ..pairs.lattice cimport cross, dot
from ..pairs.system cimport as_array
from ..pairs.tally cimport bump_function, short_of_touching
from .direction cimport unit_vector

cnp.import_array()

cdef extern from "cpu.h" nogil:
    """
    CLONE_FOR_EACH_PATH(weigh)
    """
    void weigh_on(int path, void* job)

SHAPES = {"ramp": RAMP, "smooth": SMOOTH, "paper": PAPER}

# BFGS divides by the change in the forces, which a straight ramp makes 0 for a lone pair.
cdef double BEND = 1e-13
cdef double COINCIDENT = 1e-9  # Å; closer atoms have no direction between them


cdef Shape shape_of(pair_shape) except *:
    name, inner, outer, onset, scale = pair_shape
    return Shape(SHAPES[name], inner, outer, onset, scale)


cdef Sums empty_sums(
    const Shape* shape, const double* positions, const double* cell, double* forces
) noexcept nogil:
    cdef Sums sums
    memset(&sums, 0, sizeof(sums))
    sums.shape, sums.positions, sums.cell, sums.forces = shape[0], positions, cell, forces
    return sums


cdef double volume_of(const double* cell) noexcept nogil:
    cdef double normal[3]
    cross(cell, cell + 3, normal)
    return fabs(dot(normal, cell + 6))


cdef struct Close:
    # Some pairs that are within reach, in columns for the sake of vector instructions.
    Shape shape
    Py_ssize_t count
    int32_t first[CHUNK]
    int32_t second[CHUNK]
    double x[CHUNK]
    double y[CHUNK]
    double z[CHUNK]
    double lengths[CHUNK]
    # Output: the distance, the energy, the paper's f, and the force over the distance.
    double distances[CHUNK]
    double energies[CHUNK]
    double heights[CHUNK]
    double pushes[CHUNK]


cdef void pick_close(
    const Sums* sums, const Pair* pairs, const double* lengths, Py_ssize_t count, Close* close
) noexcept nogil:
    """A pair that is out of reach is written over by the next, so that no branch hangs on it."""
    cdef const double* cell = sums.cell
    cdef const double* positions = sums.positions
    cdef int64_t a, b, c
    cdef double vector[3]
    cdef double onset = short_of_touching(sums.shape.onset)
    cdef Py_ssize_t k, i, j, axis, kept = 0
    for k in range(count):
        i, j = pairs[k].i, pairs[k].j
        a, b, c = pairs[k].image[0], pairs[k].image[1], pairs[k].image[2]
        for axis in range(3):
            vector[axis] = positions[3 * j + axis] - positions[3 * i + axis]
        if a | b | c:
            for axis in range(3):
                vector[axis] += a * cell[axis] + b * cell[3 + axis] + c * cell[6 + axis]
        close.first[kept], close.second[kept] = <int32_t>i, <int32_t>j
        close.x[kept], close.y[kept], close.z[kept] = vector[0], vector[1], vector[2]
        close.lengths[kept] = lengths[k]
        kept += dot(vector, vector) < (onset * lengths[k]) * (onset * lengths[k])
    close.count = kept


cdef inline void weigh_as(Form form, Close* close) noexcept nogil:
    """A pair has the energy scale * u (ramp), scale * u^2 (smooth) or scale * min(u, 1) (paper)."""
    cdef Shape shape = close.shape
    cdef double per_width = 1 / (shape.outer - shape.inner)
    cdef double distance, per_length, u, energy, slope
    cdef Py_ssize_t k
    for k in range(close.count):
        distance = sqrt(close.x[k] * close.x[k] + close.y[k] * close.y[k] + close.z[k] * close.z[k])
        per_length = 1 / close.lengths[k]
        u = (shape.onset - distance * per_length) * per_width
        if form == SMOOTH:
            energy, slope = u * u, 2 * u
        elif form == RAMP:
            energy, slope = u * (1 + BEND * u), 1 + 2 * BEND * u
        else:
            energy, slope = min(u, 1), 0.0 if u > 1 else 1.0
        close.distances[k], close.energies[k] = distance, shape.scale * energy
        close.heights[k] = bump_function(distance * per_length, shape.inner, shape.outer)
        close.pushes[k] = shape.scale * slope * per_width * per_length / max(distance, COINCIDENT)


cdef void weigh "weigh"(void* argument) noexcept nogil:
    """Each form gets a loop of its own, without branches."""
    cdef Close* close = <Close*>argument
    if close.shape.form == SMOOTH:
        weigh_as(SMOOTH, close)
    elif close.shape.form == RAMP:
        weigh_as(RAMP, close)
    else:
        weigh_as(PAPER, close)


cdef void add_close(Sums* total, const Close* close) noexcept nogil:
    cdef Sums sums = total[0]  # a copy, which the compiler can keep in registers
    cdef double vector[3]
    cdef double force[3]
    cdef double virial[6]
    cdef Py_ssize_t k, i, j, axis
    for k in range(close.count):
        i, j = close.first[k], close.second[k]
        vector[0], vector[1], vector[2] = close.x[k], close.y[k], close.z[k]
        if close.distances[k] <= COINCIDENT:
            part_coincident(vector, i, j)
        for axis in range(3):
            force[axis] = close.pushes[k] * vector[axis]
            virial[axis] = -force[axis] * vector[axis]
        virial[3], virial[4] = -force[1] * vector[2], -force[0] * vector[2]
        virial[5] = -force[0] * vector[1]
        for axis in range(3 if i != j else 0):
            sums.forces[3 * i + axis] -= force[axis]
            sums.forces[3 * j + axis] += force[axis]
        for axis in range(6):
            sums.virial[axis] += virial[axis]
        sums.energy += close.energies[k]
        sums.paper_sum += close.heights[k]
        sums.n_bumps += close.heights[k] > 0
        sums.n_forceless += close.pushes[k] == 0
        if sums.energies != NULL:  # each atom gets a half
            sums.energies[i] += close.energies[k] / 2
            sums.energies[j] += close.energies[k] / 2
            for axis in range(6):
                sums.virials[6 * i + axis] += virial[axis] / 2
                sums.virials[6 * j + axis] += virial[axis] / 2
    total[0] = sums


cdef inline void part_coincident(double* vector, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef double direction[3]
    cdef int axis
    direction[0] = direction[1] = direction[2] = 0
    unit_vector(direction, i, j)
    for axis in range(3):
        vector[axis] = COINCIDENT * direction[axis]


cdef void add_pairs(
    Sums* sums, const Pair* pairs, const double* lengths, Py_ssize_t count
) noexcept nogil:
    cdef Close close
    cdef Py_ssize_t start = 0
    close.shape = sums.shape
    while start < count:
        pick_close(sums, pairs + start, lengths + start, min(count - start, CHUNK), &close)
        if close.count:
            weigh_on(vector_path, &close)
            add_close(sums, &close)
        start += CHUNK


@cython.final
@cython.no_gc
cdef class PairTerms:
    """It keeps its input, which cannot change, for the terms that few callers ask for."""

    cdef void add_to(self, Sums* sums) noexcept:
        cdef const Pair* pairs = <Pair*>cnp.PyArray_DATA(self.pairs)
        add_pairs(sums, pairs, <double*>cnp.PyArray_DATA(self.lengths), self.pairs.shape[0])

    @property
    def virial(self):
        return np.array(self.sums.virial)

    def of_each_atom(self):
        """The energies and the virials."""
        cdef Py_ssize_t n = len(self.positions) // (3 * sizeof(double))
        forces, energies, virials = np.zeros((n, 3)), np.zeros(n), np.zeros((n, 6))
        cdef Sums sums = self.sums
        sums.forces = <double*>cnp.PyArray_DATA(forces)
        sums.energies = <double*>cnp.PyArray_DATA(energies)
        sums.virials = <double*>cnp.PyArray_DATA(virials)
        self.add_to(&sums)
        return energies, virials


cdef PairTerms terms_of(
    cnp.ndarray pairs, cnp.ndarray lengths, bytes positions, bytes cell, const Shape* shape
):
    cdef cnp.npy_intp[2] rows = [len(positions) // (3 * sizeof(double)), 3]
    cdef PairTerms terms = PairTerms.__new__(PairTerms)
    terms.pairs, terms.lengths, terms.positions, terms.cell = pairs, lengths, positions, cell
    terms.forces = cnp.PyArray_ZEROS(2, rows, cnp.NPY_DOUBLE, 0)
    terms.sums = empty_sums(
        shape, <double*><char*>positions, <double*><char*>cell,
        <double*>cnp.PyArray_DATA(terms.forces),
    )
    terms.add_to(&terms.sums)
    terms.energy, terms.paper_sum = terms.sums.energy, terms.sums.paper_sum
    terms.n_forceless, terms.volume = terms.sums.n_forceless, volume_of(terms.sums.cell)
    return terms


def pair_terms(cnp.ndarray pairs, lengths, atoms, pair_shape):
    cdef Shape shape = shape_of(pair_shape)
    positions = as_array(atoms.positions, cnp.NPY_DOUBLE, 2).tobytes()
    cell = as_array(atoms.cell, cnp.NPY_DOUBLE, 2).tobytes()
    return terms_of(pairs, as_array(lengths, cnp.NPY_DOUBLE, 1), positions, cell, &shape)
