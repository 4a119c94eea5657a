"""The checked input of a pair search.

The checks are here, and use NumPy's C interface, because a search of a small cell
takes less time than one NumPy call or a few memoryviews would.
"""

cimport cython
cimport numpy as cnp
from cpython.ref cimport Py_INCREF
from libc.math cimport isnan
from libc.stdint cimport INT32_MAX, INT64_MAX, int64_t
from libc.string cimport memcpy, memset

from bumpcheck._base.errors import LimitError, MissingLengthError

from .lattice cimport make_frame

cnp.import_array()

cdef extern from "numpy/arrayobject.h":
    object PyArray_Empty(int ndim, cnp.npy_intp* shape, cnp.dtype dtype, int is_fortran)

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


cdef double largest_coordinate(cnp.ndarray rows, str what) except -1:
    # Without their sign, doubles order as integers do, with NaN last. That needs no branch.
    cdef const char* values = <char*>cnp.PyArray_DATA(rows)
    cdef int64_t bits, most = 0
    cdef double largest
    cdef Py_ssize_t k
    for k in range(3 * rows.shape[0]):
        memcpy(&bits, values + 8 * k, 8)
        most = max(most, bits & INT64_MAX)
    memcpy(&largest, &most, 8)
    if not largest <= FARTHEST:
        k = (abs(rows) <= FARTHEST).all(axis=1).argmin()
        raise ValueError(
            f"{what} {k} is {rows[k].tolist()}: "
            f"coordinates must be finite and within {FARTHEST:g} Å"
        )
    return largest


def checked_extent(rows, str what):
    """The largest coordinate of an (n, 3) array, or an error that names the bad row."""
    return largest_coordinate(as_array(rows, cnp.NPY_DOUBLE, 2), what)


@cython.final
@cython.no_gc
@cython.freelist(4)
cdef class System:
    cdef int find_cutoff(self) except -1:
        cdef unsigned char seen[MAX_KINDS]
        cdef Py_ssize_t present[MAX_KINDS]
        cdef const Py_ssize_t* kinds = self.kinds
        cdef Py_ssize_t atom, kind, a, b, count = 0, n_kinds = self.n_kinds
        cdef double length
        if n_kinds > MAX_KINDS:
            raise LimitError(f"{n_kinds:,} kinds of site are more than the {MAX_KINDS} allowed")
        memset(seen, 0, n_kinds)
        for atom in range(self.n):
            kind = kinds[atom]
            if not 0 <= kind < n_kinds:
                raise ValueError(f"atom {atom} is of an unknown element, number {kind}")
            if not seen[kind]:
                seen[kind], present[count] = True, kind
                count += 1
        for a in range(count):
            for b in range(a + 1):
                length = self.lengths[present[a] * n_kinds + present[b]]
                if isnan(length):
                    raise MissingLengthError(present[a], present[b])
                self.cutoff = max(self.cutoff, self.outer * length)
        return 0

    cdef int refuse_pairs(self) except -1 nogil:
        with gil:
            raise LimitError(
                f"more than {self.max_pairs:,} pairs of atoms are too close (the shortest "
                f"lattice vector is {self.frame.shortest:.4g} Å); check the cell and the "
                "units, or raise max_pairs"
            )


cdef System make_system(positions, cell, pbc, kinds, rule, Py_ssize_t max_pairs):
    cdef cnp.ndarray xyz = as_array(positions, cnp.NPY_DOUBLE, 2)
    cdef cnp.ndarray vectors = as_array(cell, cnp.NPY_DOUBLE, 2)
    cdef cnp.ndarray periodic = as_array(pbc, cnp.NPY_BOOL, 1)
    cdef cnp.ndarray indices = as_array(kinds, cnp.NPY_INTP, 1)
    cdef cnp.ndarray table = as_array(rule.lengths, cnp.NPY_DOUBLE, 2)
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
    system.inner, system.outer, system.max_pairs = rule.inner, rule.outer, max_pairs
    if system.n == 0:
        return system

    largest_coordinate(vectors, "cell vector")
    cdef double extent = largest_coordinate(xyz, "the position of atom")
    system.find_cutoff()
    make_frame(
        &system.frame, <double*>cnp.PyArray_DATA(vectors),
        <unsigned char*>cnp.PyArray_DATA(periodic), 4 * extent + 3 * system.cutoff + 1,
    )

    # A fair share of the cells within reach holds a pair, so a tiny cell is refused unseen.
    cdef double cells = 1
    cdef int axis
    for axis in range(3):
        cells *= 2.0 * <int64_t>(system.cutoff * system.frame.reciprocal[axis]) + 1
    if cells > min(16.0 * max_pairs + 125, INT32_MAX / 4.0):
        system.refuse_pairs()
    return system
