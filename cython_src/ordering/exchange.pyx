"""Metropolis's method for a lattice gas: fragments that are present or absent, under rules."""

import numpy as np

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport log
from libc.stdint cimport uint8_t
from numpy.random cimport bitgen_t


@cython.final
cdef class Rows:
    """The rows of a SciPy matrix in the CSR form, with sorted columns."""

    cdef const Py_ssize_t[::1] starts, columns
    cdef const double[::1] values

    def __init__(self, matrix):
        self.starts, self.columns = matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp)
        self.values = matrix.data.astype(float)

    cdef double at(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        cdef Py_ssize_t low = self.starts[row], high = self.starts[row + 1], middle
        while low < high:
            middle = (low + high) // 2
            if self.columns[middle] == column:
                return self.values[middle]
            if self.columns[middle] < column:
                low = middle + 1
            else:
                high = middle
        return 0


@cython.final
cdef class LatticeGas:
    """It starts empty. `penalty` is that of the rules it breaks, and `energy` its Coulomb sum."""

    cdef readonly double penalty, energy
    cdef uint8_t[::1] is_present
    cdef double[::1] sums, potentials
    cdef const double[:, ::1] rules
    cdef const Py_ssize_t[::1] places
    cdef Rows factors, rivals, couplings
    cdef bitgen_t* generator
    cdef object bits
    cdef Py_ssize_t move[4]  # the fragments that come or go in one trial
    cdef Py_ssize_t n_moved

    def __init__(self, factors, rules, places, rivals, couplings, potentials, bits):
        """`factors` has a row for each fragment, with its factor in the sum of each rule.

        A row of `rules` is the lowest sum, the highest, and the penalty of each unit beyond them.
        `rivals` has a row for each of the `places`, with the fragments that share it. `couplings`
        are the energies of two fragments together, and `potentials` those of each alone.
        """
        self.factors, self.rivals, self.couplings = Rows(factors), Rows(rivals), Rows(couplings)
        self.rules, self.places, self.bits = rules, places, bits
        self.generator = <bitgen_t*>PyCapsule_GetPointer(bits.capsule, "BitGenerator")
        self.is_present, self.sums = np.zeros(len(places), np.uint8), np.zeros(len(rules))
        self.potentials = np.array(potentials, dtype=float)
        self.penalty = sum([self.penalty_of(rule) for rule in range(len(rules))])

    @property
    def present(self):
        return np.array(self.is_present, dtype=bool)

    def set(self, const uint8_t[::1] is_present):
        cdef Py_ssize_t fragment
        for fragment in range(self.is_present.shape[0]):
            if self.is_present[fragment] != is_present[fragment]:
                self.penalty += self.flip(fragment)
                self.settle(fragment)

    def run(
        self, Py_ssize_t trials, const Py_ssize_t[::1] kinds, Rows members,
        double per_penalty, double per_energy, double flips,
    ):
        """Two fragments of one kind trade places, or in a share `flips` of the trials one comes
        or goes. `members` lists each kind. The two weights are reciprocal temperatures."""
        cdef Py_ssize_t _trial, first, start, count
        with nogil:
            for _trial in range(trials):
                first = <Py_ssize_t>(self.random() * kinds.shape[0])
                if flips and self.random() < flips:
                    self.propose_flip(first)
                else:
                    start = members.starts[kinds[first]]
                    count = members.starts[kinds[first] + 1] - start
                    start += <Py_ssize_t>(self.random() * count)
                    self.propose_trade(first, members.columns[start], kinds)
                if self.n_moved:
                    self.try_move(per_penalty, per_energy)

    cdef inline double random(self) noexcept nogil:
        return self.generator.next_double(self.generator.state)

    cdef void propose_flip(self, Py_ssize_t fragment) noexcept nogil:
        cdef Py_ssize_t occupant = self.occupant(fragment)
        self.move[0], self.move[1] = fragment, occupant
        self.n_moved = 1 if occupant < 0 or occupant == fragment else 2

    cdef void propose_trade(
        self, Py_ssize_t leaving, Py_ssize_t coming, const Py_ssize_t[::1] kinds
    ) noexcept nogil:
        """What is in the way of the one takes the place of the other, if it can be there."""
        cdef Py_ssize_t occupant, k, place
        self.n_moved = 0
        if self.is_present[leaving] == self.is_present[coming]:
            return
        if self.is_present[coming]:
            leaving, coming = coming, leaving
        self.move[0], self.move[1] = leaving, coming
        occupant, place = self.occupant(coming), self.places[leaving]
        if occupant < 0 or occupant == leaving:
            self.n_moved = 2
            return
        for k in range(self.rivals.starts[place], self.rivals.starts[place + 1]):
            if kinds[self.rivals.columns[k]] == kinds[occupant]:
                if not self.is_present[self.rivals.columns[k]]:
                    self.move[2], self.move[3], self.n_moved = occupant, self.rivals.columns[k], 4

    cdef Py_ssize_t occupant(self, Py_ssize_t fragment) noexcept nogil:
        """What is present at its place, or -1."""
        cdef Py_ssize_t k, place = self.places[fragment]
        for k in range(self.rivals.starts[place], self.rivals.starts[place + 1]):
            if self.is_present[self.rivals.columns[k]]:
                return self.rivals.columns[k]
        return -1

    cdef void try_move(self, double per_penalty, double per_energy) noexcept nogil:
        cdef Py_ssize_t k
        cdef double rise = 0
        for k in range(self.n_moved):
            rise += self.flip(self.move[k])
        cdef double allowed = -log(1 - self.random()) - per_penalty * rise
        if per_energy:
            allowed -= per_energy * self.energy_of_move()
        if allowed < 0:
            for k in range(self.n_moved):
                self.flip(self.move[k])
            return
        self.penalty += rise
        for k in range(self.n_moved):
            self.settle(self.move[k])

    cdef double energy_of_move(self) noexcept nogil:
        """Once its fragments are flipped, and before they are settled."""
        cdef Py_ssize_t k, other, fragment
        cdef double change = 0, potential
        for k in range(self.n_moved):
            fragment = self.move[k]
            potential = self.potentials[fragment]
            for other in range(k):
                potential += self.sign(self.move[other]) * self.couplings.at(
                    fragment, self.move[other]
                )
            change += self.sign(fragment) * potential
        return change

    cdef inline double sign(self, Py_ssize_t fragment) noexcept nogil:
        return 1 if self.is_present[fragment] else -1

    cdef double flip(self, Py_ssize_t fragment) noexcept nogil:
        """Returns the rise in the penalty."""
        cdef Py_ssize_t k, rule
        cdef double rise = 0
        self.is_present[fragment] ^= 1
        for k in range(self.factors.starts[fragment], self.factors.starts[fragment + 1]):
            rule = self.factors.columns[k]
            rise -= self.penalty_of(rule)
            self.sums[rule] += self.sign(fragment) * self.factors.values[k]
            rise += self.penalty_of(rule)
        return rise

    cdef void settle(self, Py_ssize_t fragment) noexcept nogil:
        """Bring the energy and the potentials into line with a flip."""
        cdef Py_ssize_t k
        cdef double sign = self.sign(fragment)
        self.energy += sign * self.potentials[fragment]
        for k in range(self.couplings.starts[fragment], self.couplings.starts[fragment + 1]):
            self.potentials[self.couplings.columns[k]] += sign * self.couplings.values[k]

    cdef inline double penalty_of(self, Py_ssize_t rule) noexcept nogil:
        cdef double total = self.sums[rule]
        cdef double excess = max(self.rules[rule, 0] - total, total - self.rules[rule, 1], 0)
        return excess * self.rules[rule, 2]
