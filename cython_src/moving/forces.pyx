"""Energy, forces and virials of a list of pairs, some of which may be out of reach."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memset

from ..pairs.lattice cimport cross, dot
from ..pairs.system cimport as_array
from ..pairs.tally cimport bump_function, short_of_touching
from .direction cimport unit_vector

cnp.import_array()

SHAPES = {"ramp": RAMP, "smooth": SMOOTH, "paper": PAPER}

# BFGS divides by the change in the forces, which a straight ramp makes 0 for a lone pair.
cdef double BEND = 1e-13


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


cdef inline bint is_in_reach(
    const Sums* sums, const Pair* pair, double length, double* vector
) noexcept nogil:
    cdef const double* cell = sums.cell
    cdef const double* first = sums.positions + 3 * <Py_ssize_t>pair.i
    cdef const double* second = sums.positions + 3 * <Py_ssize_t>pair.j
    cdef double reach = short_of_touching(sums.shape.onset) * length
    cdef int k
    for k in range(3):
        vector[k] = second[k] - first[k]
    if pair.image[0] | pair.image[1] | pair.image[2]:
        for k in range(3):
            vector[k] += (
                pair.image[0] * cell[k] + pair.image[1] * cell[3 + k] + pair.image[2] * cell[6 + k]
            )
    return dot(vector, vector) < reach * reach


cdef void add_close_pair(
    Sums* sums, Py_ssize_t i, Py_ssize_t j, double* vector, double length
) noexcept nogil:
    """A pair has the energy scale * u (ramp), scale * u^2 (smooth) or scale * min(u, 1) (paper)."""
    cdef Shape shape = sums.shape
    cdef double distance = unit_vector(vector, i, j), per_length = 1 / length
    cdef double ratio = distance * per_length, per_width = 1 / (shape.outer - shape.inner)
    cdef double u = (shape.onset - ratio) * per_width
    cdef double energy = shape.scale * u, push = shape.scale * per_width * per_length
    cdef double height = bump_function(ratio, shape.inner, shape.outer)
    cdef int k
    if shape.form == SMOOTH:
        energy, push = energy * u, 2 * u * push
    elif shape.form == RAMP:
        energy, push = energy * (1 + BEND * u), push * (1 + 2 * BEND * u)
    elif u > 1:
        energy, push = shape.scale, 0
        sums.n_forceless += 1
    sums.energy += energy
    sums.paper_sum += height
    sums.n_bumps += height > 0
    if i != j:
        for k in range(3):
            sums.forces[3 * i + k] -= push * vector[k]
            sums.forces[3 * j + k] += push * vector[k]

    cdef double x = vector[0], y = vector[1], z = vector[2], work = -push * distance
    cdef double[6] virial = [x * x, y * y, z * z, y * z, x * z, x * y]
    for k in range(6):
        sums.virial[k] += work * virial[k]
    if sums.energies != NULL:  # each atom gets a half
        sums.energies[i] += energy / 2
        sums.energies[j] += energy / 2
        for k in range(6):
            sums.virials[6 * i + k] += work * virial[k] / 2
            sums.virials[6 * j + k] += work * virial[k] / 2


cdef void add_pair(Sums* sums, const Pair* pair, double length) noexcept nogil:
    cdef double vector[3]
    if is_in_reach(sums, pair, length, vector):
        add_close_pair(sums, pair.i, pair.j, vector, length)


@cython.final
@cython.no_gc
cdef class PairTerms:
    """It keeps its input, which cannot change, for the terms that few callers ask for."""

    cdef void add_pairs(self, Sums* sums) noexcept:
        cdef const Pair* pairs = <Pair*>cnp.PyArray_DATA(self.pairs)
        cdef const double* lengths = <double*>cnp.PyArray_DATA(self.lengths)
        cdef double vector[3]
        cdef Py_ssize_t k
        for k in range(self.pairs.shape[0]):
            if is_in_reach(sums, &pairs[k], lengths[k], vector):
                add_close_pair(sums, pairs[k].i, pairs[k].j, vector, lengths[k])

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
        self.add_pairs(&sums)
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
    terms.add_pairs(&terms.sums)
    terms.energy, terms.paper_sum = terms.sums.energy, terms.sums.paper_sum
    terms.n_forceless, terms.volume = terms.sums.n_forceless, volume_of(terms.sums.cell)
    return terms


def pair_terms(cnp.ndarray pairs, lengths, atoms, pair_shape):
    cdef Shape shape = shape_of(pair_shape)
    positions = as_array(atoms.positions, cnp.NPY_DOUBLE, 2).tobytes()
    cell = as_array(atoms.cell, cnp.NPY_DOUBLE, 2).tobytes()
    return terms_of(pairs, as_array(lengths, cnp.NPY_DOUBLE, 1), positions, cell, &shape)
