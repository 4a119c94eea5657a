"""Which close pairs have a third atom between them."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals

from ..pairs.lattice cimport dot


def shielded(const Py_ssize_t[::1] starts, const double[:, ::1] vectors, double share):
    """Whether some other neighbour is within `share` of a neighbour's distance from both ends.

    `vectors[starts[i]:starts[i + 1]]` lead from atom i to its neighbours.
    """
    result = np.zeros(vectors.shape[0], dtype=bool)
    cdef unsigned char[::1] flags = result.view(np.uint8)
    cdef Py_ssize_t atom, far, near
    cdef double squared, own, most
    for atom in range(starts.shape[0] - 1):
        PyErr_CheckSignals()
        with nogil:
            for far in range(starts[atom], starts[atom + 1]):
                squared = dot(&vectors[far, 0], &vectors[far, 0])
                most = share * share * squared
                for near in range(starts[atom], starts[atom + 1]):
                    own = dot(&vectors[near, 0], &vectors[near, 0])
                    if own < most and (
                        squared + own - 2 * dot(&vectors[far, 0], &vectors[near, 0]) < most
                    ):
                        flags[far] = True
                        break
    return result
