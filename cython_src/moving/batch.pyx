"""Many structures in concatenated arrays, with no call into Python for a small one."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport NAN
from libc.stdint cimport INT32_MAX

from ..bonding.pair_kinds cimport fill_formula_lengths
from ..bonding.roles cimport N_ELEMENTS, Element, elements_of
from ..pairs.allpairs cimport search_all_pairs
from ..pairs.lattice cimport multiply
from ..pairs.search cimport score_of, search, total_energy
from ..pairs.system cimport FEW_ATOMS, System
from ..pairs.tally cimport Pair, Tally, make_tally
from .forces cimport CHUNK, Shape, Sums, add_pairs, empty_sums, shape_of, volume_of

cnp.import_array()

cdef int[9] VOIGT = [0, 5, 4, 5, 1, 3, 4, 3, 2]


@cython.final
cdef class BatchRun:
    """Evaluates part of a batch, on one thread. After an error, `index` tells where it was."""

    cdef readonly Py_ssize_t index
    cdef const Py_ssize_t[::1] numbers, starts
    cdef const double[:, ::1] positions, table
    cdef const float[:, ::1] single_positions
    cdef const double[:, :, ::1] cells
    cdef const unsigned char[:, :] pbc
    cdef bint is_fractional, is_single, has_gradients
    cdef double[::1] score, energy
    cdef Py_ssize_t[::1] n_bumps
    cdef double[:, ::1] forces, own_table, own_positions
    cdef double[:, :, ::1] stress
    cdef object element_table, threads
    cdef const Element* elements
    cdef Shape shape
    cdef System system
    cdef Tally tally

    def __init__(self, batch, results, table, elements, pair_shape, strategy):
        """`table` has d0 by atomic number. With `elements`, each formula's limits replace it."""
        self.numbers, self.starts, self.cells = batch.numbers, batch.starts, batch.cells
        self.pbc, self.is_fractional = batch.pbc.view(np.uint8), batch.is_fractional
        self.is_single = batch.positions.dtype == np.float32
        if self.is_single:
            self.single_positions = batch.positions
        else:
            self.positions = batch.positions
        self.score, self.n_bumps = results.score, results.n_bumps
        self.has_gradients = results.forces is not None
        if self.has_gradients:
            self.energy, self.forces, self.stress = results.energy, results.forces, results.stress

        self.table, self.shape, self.threads = table, shape_of(pair_shape), strategy.threads
        self.system = System.__new__(System)
        self.system.lengths, self.system.n_kinds = &self.table[0, 0], N_ELEMENTS
        self.system.inner, self.system.max_pairs = self.shape.inner, strategy.max_pairs
        self.system.outer = self.shape.onset if self.has_gradients else self.shape.outer
        self.tally = make_tally(self.system, self.has_gradients)
        if elements is not None:
            self.element_table, self.elements = elements, elements_of(elements)
            self.own_table = np.empty_like(table)
            self.system.lengths = &self.own_table[0, 0]

    def run(self, Py_ssize_t start, Py_ssize_t end):
        cdef Py_ssize_t index, most = 1
        if self.is_single or self.is_fractional:
            for index in range(start, end):
                most = max(most, self.starts[index + 1] - self.starts[index])
            self.own_positions = np.empty((most, 3))
        with nogil:
            for index in range(start, end):
                self.index = index
                self.evaluate()

    cdef int evaluate(self) except -1 nogil:
        cdef Py_ssize_t index = self.index, first = self.starts[index]
        cdef const double* cell = &self.cells[index, 0, 0]
        cdef Sums sums = empty_sums(&self.shape, NULL, cell, NULL)
        cdef double volume
        cdef int k
        self.system.n = self.starts[index + 1] - first
        if self.system.n:
            self.prepare(first, cell)
            sums.positions = self.system.positions
            if self.has_gradients:
                sums.forces = &self.forces[first, 0]
            if self.system.n <= FEW_ATOMS:
                self.tally.energy = self.tally.count = self.tally.kept = 0
                search_all_pairs(self.tally)
                self.add(self.tally, &sums)
                self.tally.checkpoint(0)
            else:
                with gil:
                    self.add_large_cell(&sums)
        self.score[index] = score_of(sums.paper_sum, self.system.n)
        self.n_bumps[index] = sums.n_bumps
        if self.has_gradients:
            self.energy[index], volume = sums.energy, volume_of(cell) or NAN
            for k in range(9):
                self.stress[index, k // 3, k % 3] = sums.virial[VOIGT[k]] / volume
        return 0

    cdef int prepare(self, Py_ssize_t first, const double* cell) except -1 nogil:
        cdef const Py_ssize_t* numbers = &self.numbers[first]
        cdef Py_ssize_t atom, axis, n = self.system.n
        cdef unsigned char pbc[3]
        for atom in range(n):
            if not 0 < numbers[atom] < N_ELEMENTS:
                with gil:
                    raise ValueError(
                        f"atom {atom} is of an unknown element, number {numbers[atom]}"
                    )
        if n >= INT32_MAX // 2:
            with gil:
                raise ValueError(f"{n:,} atoms are too many for one structure")
        if self.elements != NULL:
            fill_formula_lengths(
                self.elements, numbers, n, &self.table[0, 0], &self.own_table[0, 0]
            )
        for axis in range(3):
            pbc[axis] = self.pbc[self.index, axis]
        self.system.kinds, self.system.positions = numbers, self.cartesian(first, cell)
        return self.system.prepare(cell, pbc, False)

    cdef const double* cartesian(self, Py_ssize_t first, const double* cell) noexcept nogil:
        cdef const double* given
        cdef const float* singles
        cdef double* own
        cdef Py_ssize_t k
        if not (self.is_single or self.is_fractional):
            return &self.positions[first, 0]
        own = &self.own_positions[0, 0]
        if self.is_single:
            singles, given = &self.single_positions[first, 0], own
            for k in range(3 * self.system.n):
                own[k] = singles[k]
        else:
            given = &self.positions[first, 0]
        if self.is_fractional:
            for k in range(self.system.n):
                multiply(given + 3 * k, <double[3]*>cell, own + 3 * k)
        return own

    cdef int add_large_cell(self, Sums* sums) except -1:
        cdef list tallies = search(self.system, self.has_gradients, "auto", self.threads, None)
        total_energy(self.system, tallies)  # which enforces the limit on pairs
        for tally in tallies:
            self.add(tally, sums)
        return 0

    cdef void add(self, Tally tally, Sums* sums) noexcept nogil:
        cdef const Py_ssize_t* kinds = self.system.kinds
        cdef const Pair* pairs = tally.pairs
        cdef double lengths[CHUNK]
        cdef Py_ssize_t k, count, left = tally.kept
        if not self.has_gradients:
            sums.paper_sum += tally.energy
            sums.n_bumps += tally.count
        while left:
            count = min(left, CHUNK)
            for k in range(count):
                lengths[k] = self.system.lengths[kinds[pairs[k].i] * N_ELEMENTS + kinds[pairs[k].j]]
            add_pairs(sums, pairs, lengths, count)
            pairs, left = pairs + count, left - count
