cimport cython
cimport numpy as cnp

from .lattice cimport Frame

cdef enum:
    MAX_KINDS = 4096
    FEW_ATOMS = 220  # up to so many, testing all pairs is faster than sorting the atoms


@cython.final
@cython.no_gc
cdef class System:
    cdef Py_ssize_t n, n_kinds, max_pairs
    cdef const double* positions   # (n, 3), Cartesian
    cdef const Py_ssize_t* kinds   # (n,), indices into lengths
    cdef const double* lengths     # (n_kinds, n_kinds), d0
    cdef double inner, outer       # the nodes of f; a pair counts below outer * d0
    cdef double cutoff             # the largest outer * d0 among the kinds present
    # The 16-bit filters put the kinds into a few slots, with the largest limit for each two.
    cdef int n_slots
    cdef unsigned char slots[128]  # by a kind's lowest bits
    cdef double limits[8][8]       # in the lower triangle
    cdef Frame frame
    cdef object position_array, kind_array, length_array
    cdef bint abandoned            # tells other threads that the search has failed

    cdef int prepare(
        self, const double* cell, const unsigned char* pbc, bint needs_reduced_cell
    ) except -1 nogil
    cdef int find_limits(self) except -1 nogil
    cdef int refuse_pairs(self) except -1 nogil

    cdef inline int slot_of(self, Py_ssize_t kind) noexcept nogil:
        return self.slots[kind & 127]


cdef cnp.ndarray as_array(values, int dtype, int ndim)
cdef cnp.ndarray empty_array(int ndim, cnp.npy_intp* shape, cnp.dtype dtype)
cdef System make_system(
    positions, cell, pbc, kinds, rule, Py_ssize_t max_pairs, bint needs_reduced_cell=*
)
