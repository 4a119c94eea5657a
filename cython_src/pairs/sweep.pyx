"""Periodic sweep and prune on fractional boxes (section 2 of the paper)."""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, floor

from .lattice cimport wrap
from .narrow cimport test_own_images, test_pair

# The paper's 0.5 - ε: an interval must be shorter than the axis to have two ends.
cdef double WIDEST = 0.5 - 1e-13
# An axis on which more than this share of the intervals overlap is skipped.
cdef double CLUSTERED = 0.9
cdef Py_ssize_t SAMPLED_PAIRS = 64


cdef class PairVisitor:
    """Receives each pair of overlapping boxes once."""

    cdef int visit(self, Py_ssize_t i, Py_ssize_t j) except -1 nogil:
        return 0


cdef inline bint overlap(Boxes boxes, Py_ssize_t i, Py_ssize_t j, int axis) noexcept nogil:
    cdef double apart = fabs(boxes.centres[i, axis] - boxes.centres[j, axis])
    return min(apart, 1 - apart) < boxes.half_widths[i, axis] + boxes.half_widths[j, axis]


cdef double overlapping_share(Boxes boxes, int axis) noexcept nogil:
    cdef Py_ssize_t k, i, j, count = 0
    for k in range(SAMPLED_PAIRS):
        i = k * 7919 % boxes.n
        j = (i + 1 + k * 104729 % (boxes.n - 1)) % boxes.n
        count += overlap(boxes, i, j, axis)
    return <double>count / SAMPLED_PAIRS


@cython.final
cdef class Boxes:
    cdef int sweep(self, PairVisitor visitor) except -1:
        """Sweep the axis that prunes best, and compare intervals on the other two."""
        if self.n < 2:
            return 0
        ranked = sorted([(overlapping_share(self, k), k) for k in range(3)])
        self.n_tested = 0
        for share, other in ranked[1:]:
            if share <= CLUSTERED:
                self.tested_axes[self.n_tested] = other
                self.n_tested += 1

        cdef int axis = ranked[0][1]
        cdef Py_ssize_t i
        cdef double half, low, high
        ends = np.empty(2 * self.n)
        self.upper, self.lower = ends[:self.n], ends[self.n:]
        for i in range(self.n):
            half = min(max(self.half_widths[i, axis], 1e-12), WIDEST)
            low, high = self.centres[i, axis] - half, self.centres[i, axis] + half
            self.lower[i], self.upper[i] = low - floor(low), high - floor(high)
        # A stable sort leaves upper bounds first on ties: boxes that touch do not overlap.
        cdef const int64_t[::1] bounds = ends.argsort(kind="stable")
        with nogil:
            self.sweep_bounds(bounds, visitor)
        return 0

    cdef int sweep_bounds(self, const int64_t[::1] bounds, PairVisitor visitor) except -1 nogil:
        cdef Py_ssize_t lap, position, box, other, k, n_active = 0, work = 0
        self.slot[:] = -1
        # After the first lap the active boxes are those that cross the cell's boundary.
        for lap in range(2):
            for position in range(2 * self.n):
                if lap == 1 and n_active == 0:
                    break
                box = bounds[position]
                if box < self.n:  # an upper bound
                    if self.slot[box] >= 0:
                        n_active -= 1
                        other = self.active[n_active]
                        self.active[self.slot[box]] = other
                        self.slot[other] = self.slot[box]
                        self.slot[box] = -1
                    continue
                box -= self.n
                for k in range(n_active):
                    other = self.active[k]
                    if lap == 1 and not self.lower[box] < self.upper[box] <= self.lower[other]:
                        continue  # the first lap met this pair at the other's lower bound
                    if self.overlap_elsewhere(other, box):
                        visitor.visit(other, box)
                if lap == 0:
                    self.active[n_active], self.slot[box] = box, n_active
                    n_active += 1
                work += n_active
                if work > 1 << 22:
                    work = 0
                    with gil:
                        PyErr_CheckSignals()
        return 0

    cdef bint overlap_elsewhere(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        cdef int k
        for k in range(self.n_tested):
            if not overlap(self, i, j, self.tested_axes[k]):
                return False
        return True


cdef Boxes make_boxes(const double[:, ::1] centres, const double[:, ::1] half_widths):
    """Boxes with fractional centres in [0, 1], which may move between sweeps."""
    cdef Boxes boxes = Boxes.__new__(Boxes)
    boxes.n, boxes.centres, boxes.half_widths = centres.shape[0], centres, half_widths
    boxes.active, boxes.slot = np.empty((2, boxes.n), np.int64)
    return boxes


@cython.final
cdef class NarrowPhase(PairVisitor):
    cdef Tally tally
    cdef double[:, ::1] centres

    cdef int visit(self, Py_ssize_t i, Py_ssize_t j) except -1 nogil:
        cdef double fraction[3]
        cdef int k
        for k in range(3):
            fraction[k] = self.centres[j, k] - self.centres[i, k]
        return test_pair(self.tally, i, j, fraction)


cdef int search_by_sweep(Tally tally, radii) except -1:
    """`radii` are the atoms' collision detection radii r; a box has the half-width r a*."""
    cdef System system = tally.system
    cdef NarrowPhase narrow = NarrowPhase()
    cdef Py_ssize_t atom
    narrow.tally, narrow.centres = tally, np.empty((system.n, 3))
    half_widths = np.outer(np.reshape(radii, system.n), system.frame.reciprocal)
    with nogil:
        for atom in range(system.n):
            wrap(&system.frame, system.positions + 3 * atom, &narrow.centres[atom, 0])
        test_own_images(tally)
    return make_boxes(narrow.centres, half_widths).sweep(narrow)
