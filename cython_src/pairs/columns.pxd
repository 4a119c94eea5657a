cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from .lattice cimport Frame
from .scan cimport Points
from .system cimport System


cdef struct Layout:
    # The cell cut into columns along its third axis, and each column into layers.
    Frame frame
    double cutoff
    int64_t slices[3]
    int64_t reach[3]  # how many slices apart two atoms within the cutoff can be
    int layer_bits, atom_bits


@cython.final
cdef class Columns:
    cdef System system
    cdef Layout layout
    cdef Py_ssize_t n, n_parts, n_columns
    cdef const int32_t* members  # the atoms to sort, or NULL for all
    cdef uint64_t* keys          # column, layer and atom, from the highest bits down
    cdef uint64_t* sorted_keys
    cdef list splitters, owners
    # In sorted order:
    cdef Points points
    cdef int32_t* atoms
    cdef int32_t* kinds
    # For each occupied column, and one past the last:
    cdef int64_t* column_ids
    cdef int32_t* column_starts

    cdef void* allocate(self, Py_ssize_t size) except NULL
    cdef void gather(self, Py_ssize_t start, Py_ssize_t end) noexcept nogil
    cdef int index_columns(self) except -1
    cdef Columns select(self, const unsigned char* is_large, bint wanted)


cdef Layout make_layout(System system, double cutoff, double least_width) noexcept nogil
cdef Columns make_columns(System system, Layout layout, Columns members, pool)
