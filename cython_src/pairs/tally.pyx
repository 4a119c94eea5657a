"""What a pair search has found so far: the sum C and, if wanted, the pairs."""

import numpy as np

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrt
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from ..cpu cimport vector_path
from .lattice cimport dot, image_of
from .scan cimport HIT_ROOM
from .system cimport as_array, empty_array

cnp.import_array()

cdef extern from "cpu.h" nogil:
    """
    CLONE_FOR_EACH_PATH(weigh_hits)
    """
    void weigh_hits_on(int path, void* job)

cdef Py_ssize_t WORK_BETWEEN_SIGNALS = 1 << 22

PAIR = np.dtype([("i", "i4"), ("j", "i4"), ("image", "i8", 3), ("distance", "f8")])
NO_PAIRS = np.empty(0, PAIR)


cdef struct Weighing:
    Hits* hits
    const int32_t* first_kinds
    const int32_t* second_kinds
    const double* lengths
    Py_ssize_t n_kinds
    double inner, outer
    double energy  # output


cdef void weigh_hits "weigh_hits"(void* argument) noexcept nogil:
    cdef Weighing job = (<Weighing*>argument)[0]
    cdef Hits* hits = job.hits
    cdef double heights[HIT_ROOM]
    cdef double energy = 0
    cdef Py_ssize_t k, row, n_hits = hits.count, found = 0
    # Three loops, so that the compiler can vectorise the square roots and divisions.
    for k in range(n_hits):
        row = job.first_kinds[hits.pair[k] >> 32] * job.n_kinds
        heights[k] = job.lengths[row + job.second_kinds[<int32_t>hits.pair[k]]]
    for k in range(n_hits):
        heights[k] = bump_function(sqrt(hits.squared[k]) / heights[k], job.inner, job.outer)
    for k in range(n_hits):
        energy += heights[k]
        hits.pair[found] = hits.pair[k]
        found += heights[k] > 0
    hits.count, (<Weighing*>argument).energy = found, energy


@cython.final
@cython.no_gc
@cython.freelist(4)
cdef class Tally:
    def __dealloc__(self):
        free(self.pairs)

    cdef int add_hits(
        self, Hits* hits, const int32_t* first_kinds, const int32_t* second_kinds
    ) except -1 nogil:
        """Count a scan's hits, and leave only those that are within their own limit."""
        cdef Py_ssize_t n_hits = hits.count
        cdef Weighing job = Weighing(
            hits, first_kinds, second_kinds, self.system.lengths, self.system.n_kinds,
            self.system.inner, self.system.outer, 0,
        )
        weigh_hits_on(vector_path, &job)
        self.energy += job.energy
        self.count += hits.count
        return self.checkpoint(8 * n_hits)

    cdef int reserve(self, Py_ssize_t n_more) except -1 nogil:
        cdef Py_ssize_t capacity = 2 * (self.kept + n_more)
        cdef Pair* pairs
        if self.kept + n_more > self.capacity:
            pairs = <Pair*>realloc(self.pairs, capacity * sizeof(Pair))
            if pairs == NULL:
                with gil:
                    raise MemoryError(f"no room for more than {self.kept:,} pairs")
            self.pairs, self.capacity = pairs, capacity
        return 0

    cdef int keep(self, Py_ssize_t i, Py_ssize_t j, const double* vector) except -1 nogil:
        """Store the pair of atoms that `vector` joins."""
        cdef Pair* pair
        cdef double translation[3]
        cdef const double* positions = self.system.positions
        cdef int k
        self.reserve(1)
        pair = &self.pairs[self.kept]
        self.kept += 1
        for k in range(3):
            translation[k] = vector[k] - (positions[3 * j + k] - positions[3 * i + k])
        image_of(&self.system.frame, translation, pair.image)
        pair.i, pair.j, pair.distance = min(i, j), max(i, j), sqrt(dot(vector, vector))
        if i > j or (i == j and (pair.image[0] or pair.image[1] or pair.image[2]) < 0):
            for k in range(3):
                pair.image[k] = -pair.image[k]
        return 0

    cdef int checkpoint(self, Py_ssize_t work) except -1 nogil:
        """Enforce the pair limit and, now and then, let Ctrl-C through."""
        if self.count > self.system.max_pairs:
            self.system.refuse_pairs()
        self.work += work
        if self.work > WORK_BETWEEN_SIGNALS:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
                if self.system.abandoned:
                    raise InterruptedError
        return 0


cdef Tally make_tally(System system, bint keeps_pairs):
    cdef Tally tally = Tally.__new__(Tally)
    tally.system, tally.keeps_pairs = system, keeps_pairs
    return tally


cdef object join_pairs(list tallies):
    """Move the pairs of all tallies into one array, in order."""
    cdef Tally tally
    cdef cnp.npy_intp count = 0
    for tally in tallies:
        count += tally.kept
    if count == 0:
        return NO_PAIRS
    cdef cnp.ndarray joined = empty_array(1, &count, PAIR)
    cdef Pair* end = <Pair*>cnp.PyArray_DATA(joined)
    for tally in tallies:
        if tally.kept:
            memcpy(end, tally.pairs, tally.kept * sizeof(Pair))
            end += tally.kept
        free(tally.pairs)
        tally.pairs = NULL
    return joined


def lengths_of(cnp.ndarray pair_array, kinds, table):
    """The entry of the table for the kinds of each pair's atoms."""
    cdef cnp.ndarray kind_array = as_array(kinds, cnp.NPY_INTP, 1)
    cdef cnp.ndarray table_array = as_array(table, cnp.NPY_DOUBLE, 2)
    cdef cnp.ndarray result = cnp.PyArray_EMPTY(1, pair_array.shape, cnp.NPY_DOUBLE, 0)
    cdef const Pair* pairs = <Pair*>cnp.PyArray_DATA(pair_array)
    cdef const Py_ssize_t* kind = <Py_ssize_t*>cnp.PyArray_DATA(kind_array)
    cdef const double* entries = <double*>cnp.PyArray_DATA(table_array)
    cdef double* lengths = <double*>cnp.PyArray_DATA(result)
    cdef Py_ssize_t k, n_kinds = table_array.shape[0]
    for k in range(pair_array.shape[0]):
        lengths[k] = entries[kind[pairs[k].i] * n_kinds + kind[pairs[k].j]]
    return result


def pairs_within(cnp.ndarray pair_array, cnp.ndarray length_array, double ratio):
    """Those with d / d0 below the ratio, and their lengths. Atoms that just touch are left out."""
    cdef const Pair* pairs = <Pair*>cnp.PyArray_DATA(pair_array)
    cdef const double* lengths = <double*>cnp.PyArray_DATA(length_array)
    cdef double bound = short_of_touching(ratio)
    cdef cnp.npy_intp k, count = 0
    for k in range(pair_array.shape[0]):
        count += pairs[k].distance < bound * lengths[k]
    cdef cnp.ndarray kept_pairs = empty_array(1, &count, PAIR)
    cdef cnp.ndarray kept_lengths = cnp.PyArray_EMPTY(1, &count, cnp.NPY_DOUBLE, 0)
    count = 0
    for k in range(pair_array.shape[0]):
        if pairs[k].distance < bound * lengths[k]:
            (<Pair*>cnp.PyArray_DATA(kept_pairs))[count] = pairs[k]
            (<double*>cnp.PyArray_DATA(kept_lengths))[count] = lengths[k]
            count += 1
    return kept_pairs, kept_lengths


def pair_at(cnp.ndarray pair_array, Py_ssize_t index):
    """i, j, the image and the distance, as plain values."""
    if not 0 <= index < pair_array.shape[0]:
        raise IndexError(f"no pair {index}")
    cdef const Pair* pair = <Pair*>cnp.PyArray_GETPTR1(pair_array, index)
    return pair.i, pair.j, (pair.image[0], pair.image[1], pair.image[2]), pair.distance


def lowest_ratio(cnp.ndarray pair_array, cnp.ndarray length_array):
    """The index of the pair with the lowest d / d0; among equals, of the lowest i and j."""
    cdef const Pair* pairs = <Pair*>cnp.PyArray_DATA(pair_array)
    cdef const double* lengths = <double*>cnp.PyArray_DATA(length_array)
    cdef Py_ssize_t k, best = 0
    cdef double ratio, lowest = 1e300
    cdef int32_t i, j
    cdef bint is_earlier
    for k in range(pair_array.shape[0]):
        i, j = pairs[k].i, pairs[k].j
        ratio = pairs[k].distance / lengths[k]
        is_earlier = i < pairs[best].i or (i == pairs[best].i and j < pairs[best].j)
        if ratio < lowest + (1e-9 if is_earlier else -1e-9):
            best, lowest = k, ratio
    return best
