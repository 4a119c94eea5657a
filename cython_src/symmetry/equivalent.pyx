"""C of symmetric models as the paper finds it: equation 1, alone or after sweep and prune."""

import numpy as np

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport INT64_MAX, int64_t

from ..pairs.lattice cimport multiply, wrap
from ..pairs.narrow cimport test_own_images, test_pair
from .orbits cimport Atom, place
from ..pairs.sweep cimport Boxes, PairVisitor, make_boxes
from ..pairs.system cimport System, make_system
from ..pairs.tally cimport Tally, make_tally

cnp.import_array()


@cython.final
cdef class WeightedPairs(PairVisitor):
    cdef Tally tally
    cdef double[:, ::1] centres
    cdef const double[::1] shares
    cdef bint narrow
    cdef double energy
    cdef int64_t tested, bumping

    cdef int visit(self, Py_ssize_t i, Py_ssize_t j) except -1 nogil:
        cdef double weight = self.shares[i] + self.shares[j]
        cdef double fraction[3]
        cdef int k
        self.tested += weight > 0
        if weight > 0 and self.narrow:
            for k in range(3):
                fraction[k] = self.centres[j, k] - self.centres[i, k]
            self.tally.energy = 0
            test_pair(self.tally, i, j, fraction)
            self.energy += weight * self.tally.energy
            self.bumping += self.tally.energy > 0
        return 0

    cdef int visit_all(self) except -1 nogil:
        cdef Py_ssize_t i, j, n = self.shares.shape[0]
        for i in range(n):
            if self.shares[i] > 0:
                for j in range(n):
                    if j > i or self.shares[j] == 0:
                        self.visit(i, j)
        return 0


def weighted_sums(const double[:, ::1] x, model, rule, weights, *, bint narrow):
    """For each row of x: C, the pairs tested, and how many of those bump.

    For equation 1, an independent atom's share of the weights is half its multiplicity, and any
    other's is 0. Without `narrow`, pairs are only counted.
    """
    cdef cnp.ndarray atom_array = model.atoms
    cdef const Py_ssize_t[:, ::1] listed = weights.listed
    cdef Py_ssize_t n = len(model.kinds), row, atom, k
    cdef System system = make_system(
        np.zeros((n, 3)), model.cell, [True] * 3, model.kinds, rule, INT64_MAX
    )
    cdef const Atom* atoms = <Atom*>cnp.PyArray_DATA(atom_array)
    cdef double[3][3] axes = model.cell.tolist()
    cdef double point[3]
    cdef double[::1] free = np.zeros(x.shape[1] + 3)
    cdef WeightedPairs pairs = WeightedPairs()
    pairs.tally, pairs.centres = make_tally(system, False), np.empty((n, 3))
    pairs.shares, pairs.narrow = weights.shares, narrow
    cdef Boxes boxes = None
    if weights.radii is not None:
        boxes = make_boxes(pairs.centres, np.outer(weights.radii, system.frame.reciprocal))
    test_own_images(pairs.tally)
    cdef double own_images = pairs.tally.energy

    energy_array, count_array = np.empty(len(x)), np.empty((2, len(x)), np.int64)
    cdef double[::1] energies = energy_array
    cdef int64_t[:, ::1] counts = count_array
    for row in range(x.shape[0]):
        PyErr_CheckSignals()
        pairs.energy, pairs.tested, pairs.bumping = own_images, 0, 0
        with nogil:
            for k in range(x.shape[1]):
                free[k] = x[row, k]
            for atom in range(n):
                place(&atoms[atom], &free[atoms[atom].first], point)
                multiply(point, axes, point)
                wrap(&system.frame, point, &pairs.centres[atom, 0])
            if listed is not None:
                for k in range(listed.shape[0]):
                    pairs.visit(listed[k, 0], listed[k, 1])
            elif boxes is None:
                pairs.visit_all()
        if boxes is not None:
            boxes.sweep(pairs)
        energies[row], counts[0, row], counts[1, row] = pairs.energy, pairs.tested, pairs.bumping
    return energy_array, *count_array
