cimport cython
from libc.stdint cimport int16_t, int32_t, uint32_t

from .lattice cimport Frame, Triangle
from .sieve cimport Sequence
from .system cimport System

cdef enum:
    # An entry's tag is its atom, and for each axis whether it is a ghost, in the highest bits.
    ATOM_BITS = 28
    PADDING = 64  # entries past the last that a filter may read


cdef struct Cuts:
    # The cell cut into pencils along its first axis, and each pencil into layers.
    Frame frame
    Triangle edges      # in units
    double slices[3]    # along each axis: the layers, then the pencils in two directions
    double margins[3]   # from a slice's low face, within which an atom has a ghost; in slices
    int32_t steps[3]    # from the layer of one slice to that of the next
    int32_t reach, n_layers
    int16_t radii[8]    # for each slot, in units


cdef struct Entry:
    int16_t x, y, z, radius
    int32_t layer
    uint32_t tag


@cython.final
cdef class Pencils:
    cdef System system
    cdef Cuts cuts
    cdef Entry* unsorted
    cdef Entry* entries
    cdef int32_t* starts
    cdef Py_ssize_t count, capacity
    cdef Sequence sequence

    cdef int gather(self) except -1 nogil
    cdef int sort(self) except -1 nogil


cdef bint choose_cuts(System system, Cuts* cuts) noexcept nogil
cdef Pencils make_pencils(System system, const Cuts* cuts)
