"""Energy, forces and virials of a list of pairs."""

import numpy as np

cimport cython
cimport numpy as cnp

from .direction cimport unit_vector
from ..pairs.lattice cimport cross, dot
from ..pairs.tally cimport Pair, bump_function

cnp.import_array()

cdef enum Shape:
    RAMP
    SMOOTH
    PAPER

SHAPES = {"ramp": RAMP, "smooth": SMOOTH, "paper": PAPER}

# BFGS divides by the change in the forces, which a straight ramp makes 0 for a lone pair.
cdef double BEND = 1e-13

cdef int[6] VOIGT_ROW = [0, 1, 2, 1, 0, 0]
cdef int[6] VOIGT_COLUMN = [0, 1, 2, 2, 2, 1]


@cython.final
cdef class PairTerms:
    """Each pair gives half of its energy and virial to each of its atoms."""

    cdef readonly double energy, paper_sum, volume
    cdef readonly Py_ssize_t n_forceless
    cdef readonly object energies, forces, virials, virial


def pair_terms(cnp.ndarray pair_array, const double[::1] lengths, atoms, pair_shape):
    """A pair has the energy scale * u (ramp), scale * u^2 (smooth) or scale * min(u, 1) (paper)."""
    cdef const double[:, ::1] positions = atoms.positions, cell = atoms.cell
    cdef Py_ssize_t n = positions.shape[0]
    cdef Shape shape = SHAPES[pair_shape.name]
    cdef double inner = pair_shape.inner, outer = pair_shape.outer
    cdef double onset = pair_shape.onset, scale = pair_shape.scale

    cdef PairTerms terms = PairTerms.__new__(PairTerms)
    terms.energies, terms.forces = np.zeros(n), np.zeros((n, 3))
    terms.virials, terms.virial = np.zeros((n, 6)), np.zeros(6)
    cdef double[::1] energies = terms.energies, cell_virial = terms.virial
    cdef double[:, ::1] forces = terms.forces, virials = terms.virials

    cdef const Pair* pairs = <Pair*>cnp.PyArray_DATA(pair_array)
    cdef const Pair* pair
    cdef double unit[3]
    cdef double length, distance, u, energy, push, virial, total = 0, paper_sum = 0
    cdef Py_ssize_t index, i, j, k, forceless = 0, n_pairs = pair_array.shape[0]
    with nogil:
        for index in range(n_pairs):
            pair = &pairs[index]
            i, j = pair.i, pair.j
            for k in range(3):
                unit[k] = positions[j, k] - positions[i, k] + (
                    pair.image[0] * cell[0, k] + pair.image[1] * cell[1, k]
                    + pair.image[2] * cell[2, k]
                )
            distance = unit_vector(unit, i, j)
            length = lengths[index]
            paper_sum += bump_function(distance / length, inner, outer)
            u = (onset - distance / length) / (outer - inner)
            energy, push = scale * u, scale / ((outer - inner) * length)
            if shape == SMOOTH:
                energy, push = energy * u, 2 * u * push
            elif shape == RAMP:
                energy, push = energy * (1 + BEND * u), push * (1 + 2 * BEND * u)
            elif u > 1:
                energy, push = scale, 0
                forceless += 1
            total += energy
            energies[i] += energy / 2
            energies[j] += energy / 2
            if i != j:
                for k in range(3):
                    forces[i, k] -= push * unit[k]
                    forces[j, k] += push * unit[k]
            for k in range(6):
                virial = -push * distance * unit[VOIGT_ROW[k]] * unit[VOIGT_COLUMN[k]] / 2
                virials[i, k] += virial
                virials[j, k] += virial
                cell_virial[k] += 2 * virial
        cross(&cell[0, 0], &cell[1, 0], unit)
    terms.energy, terms.paper_sum, terms.n_forceless = total, paper_sum, forceless
    terms.volume = abs(dot(unit, &cell[2, 0]))
    return terms
