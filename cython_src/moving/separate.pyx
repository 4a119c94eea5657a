"""The smallest move that holds each pair of a list at or beyond its own distance.

Atom i moves by mobility[i] @ q[group[i]], and the cell by the strain sum(s[k] * modes[k]).
The cost of a move is |q|^2 + |s|^2. All methods visit one pair at a time (Gauss-Seidel).
"""

import numpy as np

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals

from .direction cimport unit_vector
from ..pairs.lattice cimport dot
from ..pairs.tally cimport Pair

cnp.import_array()

# A pair that can barely move along its own line would otherwise throw its atoms far away.
cdef double LEAST_LEVERAGE = 0.02
# Steps longer than one pair needs spread a squeeze to its neighbours in fewer sweeps.
cdef double OVERSHOOT = 1.3
cdef double OVERRELAXATION = 1.5


cdef struct Gradient:
    # Of a pair's distance, with respect to the variables of its two groups and the strain.
    double* first_q
    double* second_q
    double first[3]
    double second[3]
    double strain[6]
    double squared


cdef struct Plane:
    # A pair's limit, made linear: gradient . variables >= least.
    Gradient gradient
    double least, force


def ends_and_vectors(const Pair[::1] pairs, const double[:, :] positions, const double[:, :] cell):
    """For the pairs of a search: the rows i, j, and the vectors from i to the image of j."""
    end_array, vector_array = np.empty((len(pairs), 2), np.intp), np.empty((len(pairs), 3))
    cdef Py_ssize_t[:, ::1] ends = end_array
    cdef double[:, ::1] vectors = vector_array
    cdef const Pair* pair
    cdef double shift
    cdef Py_ssize_t row, axis, k
    for row in range(pairs.shape[0]):
        pair = &pairs[row]
        ends[row, 0], ends[row, 1] = pair.i, pair.j
        for axis in range(3):
            shift = 0
            for k in range(3):
                shift += pair.image[k] * cell[k, axis]
            vectors[row, axis] = positions[pair.j, axis] + shift - positions[pair.i, axis]
    return end_array, vector_array


@cython.final
cdef class Separator:
    cdef const double[:, :, ::1] mobility, modes
    cdef const Py_ssize_t[::1] group
    cdef double[:, ::1] q
    cdef double[::1] s
    cdef const Py_ssize_t[:, ::1] ends
    cdef const double[:, ::1] vectors
    cdef const double[::1] limits
    cdef bint is_free

    def __init__(self, freedom, watched, *, q, s):
        """q and s are changed in place. Without a mobility, each atom moves by its own row of q."""
        self.mobility, self.group, self.modes = freedom.mobility, freedom.group, freedom.modes
        self.ends, self.vectors, self.limits = watched.ends, watched.vectors, watched.limits
        self.q, self.s = q, s
        self.is_free = freedom.mobility is None

    def push(self, int sweeps, double margin):
        """Set each close pair `margin` beyond its limit, until none is within a tenth of that.

        Returns the squared shortfall that the first sweep met, and that of the last.
        """
        cdef double vector[3]
        cdef double gap, target, first = 0, shortfall = 0
        cdef Py_ssize_t pair, sweep
        for sweep in range(sweeps):
            PyErr_CheckSignals()
            shortfall = 0
            with nogil:
                for pair in range(self.limits.shape[0]):
                    self.join(pair, vector)
                    target = self.limits[pair] + 0.1 * margin
                    if dot(vector, vector) < target * target:
                        gap = self.limits[pair] + margin - self.normalise(pair, vector)
                        shortfall += gap * gap
                        self.widen(pair, vector, OVERSHOOT * gap)
            first = shortfall if sweep == 0 else first
            if shortfall == 0:
                break
        return first, shortfall

    def settle(self, int sweeps, double pull):
        """Before each sweep, take back the fraction `pull` of the whole move.

        Atoms slide round their neighbours towards home. Some pairs are left too close.
        """
        cdef double vector[3]
        cdef Py_ssize_t pair, row, k
        cdef double gap
        for _sweep in range(sweeps):
            PyErr_CheckSignals()
            with nogil:
                for row in range(self.q.shape[0]):
                    for k in range(3):
                        self.q[row, k] *= 1 - pull
                for k in range(self.s.shape[0]):
                    self.s[k] *= 1 - pull
                for pair in range(self.limits.shape[0]):
                    self.join(pair, vector)
                    if dot(vector, vector) < self.limits[pair] * self.limits[pair]:
                        gap = self.limits[pair] - self.normalise(pair, vector)
                        self.widen(pair, vector, gap)

    def shorten(self, int rounds, int sweeps, double margin):
        """Lower the cost, by Hildreth's method on the limits made linear about the present move.

        A plane that touches the forbidden sphere keeps a pair outside it, so a move that was
        free of bumps stays so, as far as the sweeps converge.
        """
        cdef Py_ssize_t pair, n_pairs = self.limits.shape[0]
        cdef cnp.ndarray memory = np.zeros(n_pairs * sizeof(Plane), np.uint8)
        cdef Plane* planes = <Plane*>cnp.PyArray_DATA(memory)
        cdef double normal[3]
        cdef double change
        for _round in range(rounds):
            for pair in range(n_pairs):
                self.join(pair, normal)
                self.normalise(pair, normal)
                self.find_gradient(pair, normal, &planes[pair].gradient)
                planes[pair].least = self.limits[pair] + margin
                planes[pair].least -= dot(normal, &self.vectors[pair, 0])
            self.q[:, :], self.s[:] = 0, 0
            for pair in range(n_pairs):
                self.step(&planes[pair].gradient, planes[pair].force)
            for _sweep in range(sweeps):
                PyErr_CheckSignals()
                with nogil:
                    change = self.relax(planes, n_pairs)
                if change < 0.1 * margin:
                    break

    cdef double relax(self, Plane* planes, Py_ssize_t count) noexcept nogil:
        """One sweep. Returns the largest change that it made to a distance."""
        cdef const Gradient* gradient
        cdef double gap, change, largest = 0
        cdef Py_ssize_t pair, k
        for pair in range(count):
            gradient = &planes[pair].gradient
            gap = planes[pair].least - dot(gradient.first, gradient.first_q)
            gap -= dot(gradient.second, gradient.second_q)
            for k in range(self.s.shape[0]):
                gap -= gradient.strain[k] * self.s[k]
            if gap > 0 or planes[pair].force > 0:
                change = max(OVERRELAXATION * gap / gradient.squared, -planes[pair].force)
                planes[pair].force += change
                self.step(gradient, change)
                largest = max(largest, abs(change) * gradient.squared)
        return largest

    cdef inline void join(self, Py_ssize_t pair, double* out) noexcept nogil:
        cdef Py_ssize_t i = self.ends[pair, 0], j = self.ends[pair, 1], axis, mode
        cdef const double* start = &self.vectors[pair, 0]
        for axis in range(3):
            if self.is_free:
                out[axis] = start[axis] + self.q[j, axis] - self.q[i, axis]
            else:
                out[axis] = (
                    start[axis] + dot(&self.mobility[j, axis, 0], &self.q[self.group[j], 0])
                    - dot(&self.mobility[i, axis, 0], &self.q[self.group[i], 0])
                )
        for mode in range(self.s.shape[0]):
            for axis in range(3):
                out[axis] += self.s[mode] * dot(&self.modes[mode, axis, 0], start)

    cdef inline double normalise(self, Py_ssize_t pair, double* vector) noexcept nogil:
        return unit_vector(vector, self.ends[pair, 0], self.ends[pair, 1])

    cdef inline double pull_back(
        self, Py_ssize_t atom, const double* unit, double sign, double* out
    ) noexcept nogil:
        """A direction of the atom, in its group's variables. Returns the most |out|^2 can be."""
        cdef double most = 0
        cdef Py_ssize_t axis, k
        for k in range(3):
            out[k] = sign * unit[k] if self.is_free else 0
            for axis in range(0 if self.is_free else 3):
                out[k] += sign * unit[axis] * self.mobility[atom, axis, k]
                most += self.mobility[atom, axis, k] ** 2 / 3
        return most

    cdef inline void find_gradient(
        self, Py_ssize_t pair, const double* unit, Gradient* out
    ) noexcept nogil:
        cdef Py_ssize_t i = self.ends[pair, 0], j = self.ends[pair, 1], axis, k
        cdef double most = self.pull_back(i, unit, -1, out.first)
        most += self.pull_back(j, unit, 1, out.second)
        out.first_q, out.second_q = &self.q[self.group[i], 0], &self.q[self.group[j], 0]
        if out.first_q == out.second_q:
            for k in range(3):
                out.first[k], out.second[k] = out.first[k] + out.second[k], 0
        out.squared = dot(out.first, out.first) + dot(out.second, out.second)
        for k in range(self.s.shape[0]):
            out.strain[k] = 0
            for axis in range(3):
                out.strain[k] += unit[axis] * dot(&self.modes[k, axis, 0], &self.vectors[pair, 0])
            out.squared += out.strain[k] * out.strain[k]
        if self.s.shape[0] == 0:
            out.squared = max(out.squared, LEAST_LEVERAGE * most)
        out.squared += 1e-12

    cdef inline void widen(self, Py_ssize_t pair, const double* unit, double gap) noexcept nogil:
        """Lengthen a pair by `gap`, with the least change to the variables."""
        cdef Py_ssize_t i = self.ends[pair, 0], j = self.ends[pair, 1], axis
        cdef Gradient gradient
        if self.is_free and self.s.shape[0] == 0:
            for axis in range(3):
                self.q[i, axis] -= 0.5 * gap * unit[axis]
                self.q[j, axis] += 0.5 * gap * unit[axis]
        else:
            self.find_gradient(pair, unit, &gradient)
            self.step(&gradient, gap / gradient.squared)

    cdef inline void step(self, const Gradient* gradient, double size) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(3):
            gradient.first_q[k] += size * gradient.first[k]
            gradient.second_q[k] += size * gradient.second[k]
        for k in range(self.s.shape[0]):
            self.s[k] += size * gradient.strain[k]
