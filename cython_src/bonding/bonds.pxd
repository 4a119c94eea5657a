cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t

from ..pairs.tally cimport Pair


cdef struct KindPair:
    # What holds from an atom of one kind to an atom of another. Lengths are in Å.
    double bond       # closer than this, they may be bonded
    double usual      # an atom with too many bonds keeps those nearest to their usual length,
    double handicap   # after this is added to the misfit
    double load       # how much of the first atom's valence the bond takes
    double far, near  # the limits if they are not bonded, and if they are within three bonds
    double bridge     # the least path from the first to the second through a bridging atom


cdef struct Kind:
    double valence
    double is_flattened  # by three bonds in a plane or two in a line, and then takes no more
    double is_bridging   # towards others than its parent, as hydrogen is


cdef struct Edge:
    Py_ssize_t atom  # the far end
    int64_t image[3]
    double distance


@cython.final
cdef class BondGraph:
    cdef Py_ssize_t n, n_kinds
    cdef const Py_ssize_t* kinds
    cdef const Kind* kind_table
    cdef const KindPair* kind_pairs
    cdef Py_ssize_t* starts  # edges[starts[i]:starts[i + 1]] are atom i's
    cdef Edge* edges
    cdef Py_ssize_t* parents  # of each bridging atom that has one, else -1
    cdef double* parent_distances
    cdef const cnp.npy_bool* is_crowded
    cdef object arrays

    cdef void link(self, const Pair* pairs, const cnp.npy_bool* is_bond, Py_ssize_t count) noexcept
