"""A Verlet list: the pairs within their own limit plus a skin, kept while the atoms move little."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcmp, memcpy

from bumpcheck._base.errors import LimitError
from bumpcheck._kernels.pairs.tally import lengths_of

from ..cpu cimport vector_path
from ..pairs.lattice cimport cross, dot, multiply
from ..pairs.search cimport energy_and_pairs
from ..pairs.system cimport System, make_system
from .forces cimport Shape, shape_of, terms_of

cnp.import_array()

cdef extern from "cpu.h" nogil:
    """
    CLONE_FOR_EACH_PATH(find_longest_move)
    """
    void find_longest_move_on(int path, void* job)

cdef double SKIN = 0.6       # Å
cdef double NO_SKIN = 1e-6   # Å, so that rounding in the search decides nothing
cdef double FEWEST_STEPS = 3  # that a list must last to repay its skin


cdef struct Moves:
    const double* before
    const double* after
    Py_ssize_t n_atoms
    bint is_strained
    double deformation[3][3]  # takes the cell from before to after
    int64_t bits              # output: those of the largest squared move


cdef inline int64_t squared_move(const double* before, const double* after) noexcept nogil:
    """Without their sign, doubles order as integers do, with NaN last."""
    cdef double x = after[0] - before[0], y = after[1] - before[1], z = after[2] - before[2]
    cdef double squared = x * x + y * y + z * z
    cdef int64_t bits
    memcpy(&bits, &squared, 8)
    return bits & INT64_MAX


cdef void find_longest_move "find_longest_move"(void* argument) noexcept nogil:
    cdef Moves job = (<Moves*>argument)[0]
    cdef double carried[3]
    cdef int64_t most = 0
    cdef Py_ssize_t atom
    if job.is_strained:
        for atom in range(job.n_atoms):
            multiply(job.before + 3 * atom, job.deformation, carried)
            most = max(most, squared_move(carried, job.after + 3 * atom))
    else:
        for atom in range(job.n_atoms):
            most = max(most, squared_move(job.before + 3 * atom, job.after + 3 * atom))
    (<Moves*>argument).bits = most


cdef double find_strain(const double* before, const double* after, Moves* moves) noexcept nogil:
    """Sets the deformation, and returns a bound on the share by which it shortens any vector."""
    cdef double normals[3][3]
    cdef double entry, squares = 0, edges = 1
    cdef int row, column, k
    for k in range(3):
        cross(before + 3 * ((k + 1) % 3), before + 3 * ((k + 2) % 3), normals[k])
        edges *= dot(before + 3 * k, before + 3 * k)
    cdef double volume = dot(normals[0], before)
    if not fabs(volume) > 1e-6 * sqrt(edges):
        return INFINITY
    for row in range(3):
        for column in range(3):
            entry = 0
            for k in range(3):
                entry += normals[k][row] * after[3 * k + column] / volume
            moves.deformation[row][column] = entry
            squares += (entry - (row == column)) ** 2
    return sqrt(squares)


@cython.final
cdef class VerletList:
    """For one set of atoms. Positions and cells come as bytes, which it can keep without a copy."""

    cdef object kinds, pbc, table, threads
    cdef Shape shape
    cdef Py_ssize_t max_pairs, n_atoms, n_steps
    cdef bytes positions, cell  # at the last search
    cdef cnp.ndarray pairs, lengths
    cdef double skin, cutoff

    def __init__(self, atoms, table, pair_shape, strategy):
        self.kinds, self.pbc, self.table = atoms.kinds.copy(), atoms.pbc.copy(), table
        self.shape, self.n_atoms = shape_of(pair_shape), len(atoms.kinds)
        self.threads, self.max_pairs = strategy.threads, strategy.max_pairs

    def terms(self, bytes positions not None, bytes cell not None):
        cdef double used = INFINITY
        cdef Py_ssize_t row = 3 * sizeof(double)
        if len(positions) != self.n_atoms * row or len(cell) != 3 * row:
            raise ValueError(f"there must be 3 coordinates for each of {self.n_atoms:,} atoms")
        self.n_steps += 1
        if self.positions is not None:
            used = self.skin_used(positions, cell)
        if not used < self.skin - NO_SKIN:
            if used / self.n_steps * FEWEST_STEPS < SKIN:
                try:
                    self.search(positions, cell, SKIN)
                except LimitError:
                    self.search(positions, cell, NO_SKIN)
            else:  # the first call, or atoms that jump
                self.search(positions, cell, NO_SKIN)
        return terms_of(self.pairs, self.lengths, positions, cell, &self.shape)

    cdef double skin_used(self, bytes positions, bytes cell) noexcept:
        """The most by which a pair that is not listed can have come closer. NaN for a NaN."""
        cdef Moves moves
        cdef double strain = 0, squared
        moves.before, moves.after = <double*><char*>self.positions, <double*><char*>positions
        moves.n_atoms = self.n_atoms
        moves.is_strained = memcmp(<char*>self.cell, <char*>cell, len(cell)) != 0
        if moves.is_strained:
            strain = find_strain(<double*><char*>self.cell, <double*><char*>cell, &moves)
            if not strain < 1:
                return INFINITY
        find_longest_move_on(vector_path, &moves)
        memcpy(&squared, &moves.bits, 8)
        return 2 * sqrt(squared) + strain * self.cutoff

    cdef int search(self, bytes positions, bytes cell, double skin) except -1:
        rule = self.shape.onset * self.table + skin, 0.5, 1.0
        cdef System system = make_system(
            np.frombuffer(positions).reshape(-1, 3), np.frombuffer(cell).reshape(3, 3), self.pbc,
            self.kinds, rule, self.max_pairs, False,
        )
        pairs = energy_and_pairs(system, "auto", self.threads, None)[1]
        self.pairs, self.lengths = pairs, lengths_of(pairs, self.kinds, self.table)
        self.positions, self.cell, self.n_steps = positions, cell, 0
        self.skin, self.cutoff = skin, system.cutoff
        return 0
