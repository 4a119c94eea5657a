"""The connected parts of a periodic graph, and the cells that make each part whole."""

import numpy as np

cimport numpy as cnp
from libc.stdint cimport int64_t

from ..pairs.tally cimport Pair

cnp.import_array()


cdef Py_ssize_t root_of(
    Py_ssize_t atom, Py_ssize_t[::1] parents, int64_t[:, ::1] offsets
) noexcept nogil:
    """Afterwards the atom's offset is from its root. Joining by size keeps the recursion short."""
    cdef Py_ssize_t parent = parents[atom], axis
    if parent != atom:
        parents[atom] = root_of(parent, parents, offsets)
        for axis in range(3):
            offsets[atom, axis] += offsets[parent, axis]
    return parents[atom]


def join(Py_ssize_t n_atoms, cnp.ndarray pair_array):
    """For each atom: the lowest atom of its part, and the cells to add to its position.

    The pairs are taken in order. After the shift, each that joined two parts has the image 0.
    """
    cdef const Pair* pairs = <Pair*>cnp.PyArray_DATA(pair_array)
    root_array, offset_array = np.arange(n_atoms), np.zeros((n_atoms, 3), np.int64)
    first_array = np.arange(n_atoms)
    cdef Py_ssize_t[::1] parents = root_array, firsts = first_array
    cdef Py_ssize_t[::1] sizes = np.ones(n_atoms, np.intp)
    cdef int64_t[:, ::1] offsets = offset_array
    cdef Py_ssize_t k, axis, i, j, kept, joined, sign
    with nogil:
        for k in range(pair_array.shape[0]):
            i, j = pairs[k].i, pairs[k].j
            kept, joined, sign = root_of(i, parents, offsets), root_of(j, parents, offsets), 1
            if kept == joined:
                continue
            if sizes[kept] < sizes[joined]:
                kept, joined, sign = joined, kept, -1
            for axis in range(3):
                offsets[joined, axis] = sign * (
                    offsets[i, axis] + pairs[k].image[axis] - offsets[j, axis]
                )
            parents[joined] = kept
            sizes[kept] += sizes[joined]
            firsts[kept] = min(firsts[kept], firsts[joined])
        for k in range(n_atoms):
            root_of(k, parents, offsets)
    lowest = first_array[root_array]
    return lowest, offset_array - offset_array[lowest]
