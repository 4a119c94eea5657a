cimport cython
cimport numpy as cnp

from .lattice cimport Frame

cdef enum:
    MAX_KINDS = 4096


@cython.final
@cython.no_gc
cdef class System:
    cdef Py_ssize_t n, n_kinds, max_pairs
    cdef const double* positions   # (n, 3), Cartesian
    cdef const Py_ssize_t* kinds   # (n,), indices into lengths
    cdef const double* lengths     # (n_kinds, n_kinds), d0
    cdef double inner, outer       # the nodes of f; a pair counts below outer * d0
    cdef double cutoff             # the largest outer * d0 among the kinds present
    cdef Frame frame
    cdef object position_array, kind_array, length_array
    cdef bint abandoned            # tells other threads that the search has failed

    cdef int find_cutoff(self) except -1
    cdef int refuse_pairs(self) except -1 nogil


cdef cnp.ndarray as_array(values, int dtype, int ndim)
cdef cnp.ndarray empty_array(int ndim, cnp.npy_intp* shape, cnp.dtype dtype)
cdef System make_system(positions, cell, pbc, kinds, rule, Py_ssize_t max_pairs)
