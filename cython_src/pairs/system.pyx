"""The checked input of a pair search.

The checks are here, and use NumPy's C interface, because a search of a small cell
takes less time than one NumPy call or a few memoryviews would.
"""

cimport cython
cimport numpy as cnp
from cpython.ref cimport Py_INCREF
from libc.math cimport fabs, isnan
from libc.stdint cimport INT32_MAX, INT64_MAX, int64_t
from libc.string cimport memcpy, memset

from bumpcheck._base.errors import LimitError, MissingLengthError

from ..cpu cimport vector_path
from .lattice cimport make_frame, take_if_thick

cnp.import_array()

cdef extern from "numpy/arrayobject.h":
    object PyArray_Empty(int ndim, cnp.npy_intp* shape, cnp.dtype dtype, int is_fortran)

cdef extern from "cpu.h" nogil:
    """
    CLONE_FOR_EACH_PATH(find_extent)
    """
    void find_extent_on(int path, void* job)

# Å. Further out, a double no longer resolves 1e-7 Å.
cdef double FARTHEST = 1e9


cdef cnp.ndarray as_array(values, int dtype, int ndim):
    if cnp.PyArray_CheckExact(values) and (
        cnp.PyArray_TYPE(values) == dtype
        and cnp.PyArray_NDIM(values) == ndim
        and cnp.PyArray_ISCARRAY_RO(values)
    ):
        return <cnp.ndarray>values
    return cnp.PyArray_FROMANY(
        values, dtype, ndim, ndim, cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_FORCECAST
    )


cdef cnp.ndarray empty_array(int ndim, cnp.npy_intp* shape, cnp.dtype dtype):
    Py_INCREF(dtype)  # the array takes this reference over
    return PyArray_Empty(ndim, shape, dtype, 0)


cdef struct Extent:
    const double* values
    Py_ssize_t count
    int64_t bits  # output


cdef void find_extent "find_extent"(void* argument) noexcept nogil:
    # Without their sign, doubles order as integers do, with NaN last. That needs no branch.
    cdef Extent job = (<Extent*>argument)[0]
    cdef int64_t bits, most = 0
    cdef Py_ssize_t k
    for k in range(job.count):
        memcpy(&bits, job.values + k, 8)
        most = max(most, bits & INT64_MAX)
    (<Extent*>argument).bits = most


cdef double largest_coordinate(const double* rows, Py_ssize_t n, const char* what) except -1 nogil:
    cdef Extent job = Extent(rows, 3 * n, 0)
    cdef double largest
    cdef Py_ssize_t k = 0
    find_extent_on(vector_path, &job)
    memcpy(&largest, &job.bits, 8)
    if largest <= FARTHEST:
        return largest
    while fabs(rows[k]) <= FARTHEST:
        k += 1
    with gil:
        raise ValueError(
            f"{what.decode()} {k // 3} is {[rows[k - k % 3 + axis] for axis in range(3)]}: "
            f"coordinates must be finite and within {FARTHEST:g} Å"
        )


def checked_extent(rows, str what):
    """The largest coordinate of an (n, 3) array, or an error that names the bad row."""
    cdef cnp.ndarray array = as_array(rows, cnp.NPY_DOUBLE, 2)
    return largest_coordinate(<double*>cnp.PyArray_DATA(array), array.size // 3, what.encode())


@cython.final
@cython.no_gc
@cython.freelist(4)
cdef class System:
    cdef int prepare(
        self, const double* cell, const unsigned char* pbc, bint needs_reduced_cell
    ) except -1 nogil:
        """Check the atoms and the cell, and work out the limits and the frame."""
        self.cutoff = 0
        if self.n == 0:
            return 0
        largest_coordinate(cell, 3, "cell vector")
        cdef double extent = largest_coordinate(self.positions, self.n, "the position of atom")
        self.find_limits()
        if self.n <= FEW_ATOMS and not needs_reduced_cell and pbc[0] and pbc[1] and pbc[2]:
            if take_if_thick(&self.frame, cell, 0.9 * self.cutoff):
                return 0
        make_frame(&self.frame, cell, pbc, 4 * extent + 3 * self.cutoff + 1)

        # A fair share of the cells within reach holds a pair, so a tiny cell is refused unseen.
        cdef double cells = 1
        cdef int axis
        for axis in range(3):
            cells *= 2.0 * <int64_t>(self.cutoff * self.frame.reciprocal[axis]) + 1
        if cells > min(16.0 * self.max_pairs + 125, INT32_MAX / 4.0):
            self.refuse_pairs()
        return 0

    cdef int find_limits(self) except -1 nogil:
        cdef unsigned char seen[MAX_KINDS]
        cdef Py_ssize_t present[MAX_KINDS]
        cdef const Py_ssize_t* kinds = self.kinds
        cdef Py_ssize_t atom, kind, a, b, count = 0, n_kinds = self.n_kinds
        cdef int high, low
        cdef double limit
        if n_kinds > MAX_KINDS:
            with gil:
                raise LimitError(f"{n_kinds:,} kinds of site are more than the {MAX_KINDS} allowed")
        memset(seen, 0, n_kinds)
        for atom in range(self.n):
            kind = kinds[atom]
            if not 0 <= kind < n_kinds:
                with gil:
                    raise ValueError(f"atom {atom} is of an unknown element, number {kind}")
            if not seen[kind]:
                seen[kind], present[count], self.slots[kind & 127] = True, kind, count & 7
                count += 1
        self.n_slots = <int>min(count, 8)
        memset(self.limits, 0, self.n_slots * sizeof(self.limits[0]))
        for a in range(count):
            for b in range(a + 1):
                limit = self.outer * self.lengths[present[a] * n_kinds + present[b]]
                if isnan(limit):
                    with gil:
                        raise MissingLengthError(present[a], present[b])
                high = max(self.slot_of(present[a]), self.slot_of(present[b]))
                low = min(self.slot_of(present[a]), self.slot_of(present[b]))
                self.limits[high][low] = max(self.limits[high][low], limit)
                self.cutoff = max(self.cutoff, limit)
        return 0

    cdef int refuse_pairs(self) except -1 nogil:
        with gil:
            raise LimitError(
                f"more than {self.max_pairs:,} pairs of atoms are too close (the shortest "
                f"lattice vector is {self.frame.shortest:.4g} Å); check the cell and the "
                "units, or raise max_pairs"
            )


cdef System make_system(
    positions, cell, pbc, kinds, rule, Py_ssize_t max_pairs, bint needs_reduced_cell=True
):
    lengths, inner, outer = rule
    cdef cnp.ndarray xyz = as_array(positions, cnp.NPY_DOUBLE, 2)
    cdef cnp.ndarray vectors = as_array(cell, cnp.NPY_DOUBLE, 2)
    cdef cnp.ndarray periodic = as_array(pbc, cnp.NPY_BOOL, 1)
    cdef cnp.ndarray indices = as_array(kinds, cnp.NPY_INTP, 1)
    cdef cnp.ndarray table = as_array(lengths, cnp.NPY_DOUBLE, 2)
    cdef System system = System.__new__(System)
    system.n, system.n_kinds = xyz.shape[0], table.shape[0]
    if not (
        xyz.shape[1] == vectors.shape[0] == vectors.shape[1] == periodic.shape[0] == 3
        and indices.shape[0] == system.n < INT32_MAX // 2
        and table.shape[1] == system.n_kinds
    ):
        shapes = [array.shape for array in (xyz, vectors, periodic, <object>indices)]
        raise ValueError(f"positions, cell, pbc and elements have the shapes {shapes}")
    system.position_array, system.kind_array, system.length_array = xyz, indices, table
    system.positions = <double*>cnp.PyArray_DATA(xyz)
    system.kinds = <Py_ssize_t*>cnp.PyArray_DATA(indices)
    system.lengths = <double*>cnp.PyArray_DATA(table)
    system.inner, system.outer, system.max_pairs = inner, outer, max_pairs
    system.prepare(
        <double*>cnp.PyArray_DATA(vectors), <unsigned char*>cnp.PyArray_DATA(periodic),
        needs_reduced_cell,
    )
    return system
