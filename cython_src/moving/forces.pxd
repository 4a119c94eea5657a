cimport cython
cimport numpy as cnp

from ..pairs.tally cimport Pair

cdef enum:
    CHUNK = 128  # pairs that are weighed together


cdef enum Form:
    RAMP
    SMOOTH
    PAPER


cdef struct Shape:
    Form form
    double inner, outer, onset, scale


cdef struct Sums:
    # The inputs
    Shape shape
    const double* positions
    const double* cell
    # and what the pairs add to. The last two, for each atom, may be NULL.
    double energy, paper_sum
    Py_ssize_t n_bumps, n_forceless
    double virial[6]
    double* forces
    double* energies
    double* virials


@cython.final
@cython.no_gc
cdef class PairTerms:
    cdef readonly double energy, paper_sum, volume
    cdef readonly Py_ssize_t n_forceless
    cdef readonly object forces
    cdef Sums sums
    cdef cnp.ndarray pairs, lengths
    cdef bytes positions, cell

    cdef void add_to(self, Sums* sums) noexcept


cdef Shape shape_of(pair_shape) except *
cdef Sums empty_sums(
    const Shape* shape, const double* positions, const double* cell, double* forces
) noexcept nogil
cdef void add_pairs(
    Sums* sums, const Pair* pairs, const double* lengths, Py_ssize_t count
) noexcept nogil
cdef double volume_of(const double* cell) noexcept nogil
cdef PairTerms terms_of(
    cnp.ndarray pairs, cnp.ndarray lengths, bytes positions, bytes cell, const Shape* shape
)
