"""Shifts and turns of rigid bodies that hold each pair of a list within its own distances.

An atom is at its body's pivot, which a strain carries along, plus frame @ (shift + turn @ arm).
Bodies that symmetry relates share one shift and turn, and differ in their frames. The pairs are
visited one at a time, and each takes the step that moves its bodies' atoms least.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from .direction cimport unit_vector
from ..pairs.lattice cimport cross, dot

# A pair with little leverage would otherwise throw its bodies far away.
cdef double LONGEST_SHIFT = 0.5  # Å
cdef double LARGEST_TURN = 0.3  # radians


cdef struct Pull:
    # A unit force on one body, and the shift and turn with which the body yields to it.
    double force[3]
    double torque[3]
    double shift[3]
    double spin[3]


cdef inline void apply(const double* matrix, const double* vector, double* out) noexcept nogil:
    cdef double[3] given = [vector[0], vector[1], vector[2]]
    out[0], out[1], out[2] = dot(matrix, given), dot(matrix + 3, given), dot(matrix + 6, given)


cdef inline void undo(const double* rotation, const double* vector, double* out) noexcept nogil:
    cdef double x = vector[0], y = vector[1], z = vector[2]
    cdef int k
    for k in range(3):
        out[k] = rotation[k] * x + rotation[3 + k] * y + rotation[6 + k] * z


cdef void turn_further(double* turn, const double* half) noexcept nogil:
    """About the axis `half`, whose length is the tangent of half the angle (Cayley's form)."""
    cdef double column[3]
    cdef double once[3]
    cdef double twice[3]
    cdef double factor = 2 / (1 + dot(half, half))
    cdef int row, k
    for k in range(3):
        column[0], column[1], column[2] = turn[k], turn[3 + k], turn[6 + k]
        cross(half, column, once)
        cross(half, once, twice)
        for row in range(3):
            turn[3 * row + k] += factor * (once[row] + twice[row])


@cython.final
cdef class RigidMover:
    cdef const Py_ssize_t[::1] bodies
    cdef const double[:, ::1] arms
    cdef const double[:, :, ::1] frames, shift_mobility, turn_mobility, modes
    cdef const double[::1] radii
    cdef double[:, ::1] shifts
    cdef double[:, :, ::1] turns
    cdef double[::1] strain
    cdef double margin, overshoot
    cdef bint has_frames

    def __init__(self, layout, pose):
        """The pose is changed in place."""
        self.bodies, self.arms, self.frames = layout.bodies, layout.arms, layout.frames
        self.shift_mobility, self.turn_mobility = layout.shift_mobility, layout.turn_mobility
        self.modes, self.radii = layout.modes, layout.radii
        self.has_frames = layout.frames is not None
        self.shifts, self.turns, self.strain = pose.shifts, pose.turns, pose.strain

    def offsets(self):
        """From each atom's pivot to the atom."""
        result = np.empty((self.bodies.shape[0], 3))
        cdef double[:, ::1] out = result
        cdef double arm[3]
        cdef Py_ssize_t atom
        for atom in range(out.shape[0]):
            self.place(atom, arm, &out[atom, 0])
        return result

    def push(self, spans, int sweeps, double margin, *, double overshoot=1, bint is_thrifty=False):
        """Set each pair `margin` inside its range, until none is within a tenth of that.

        Steps of `overshoot` times what a pair needs spread a squeeze in fewer sweeps. A thrifty
        push takes back what turns out not to be needed, and so finds the nearest clear pose
        (Hildreth's method). Returns the squared shortfall of the first sweep, and of the last.
        """
        cdef const Py_ssize_t[:, ::1] ends = spans.ends
        cdef const double[:, ::1] vectors = spans.vectors
        cdef const double[::1] least = spans.least, most = spans.most
        cdef double[::1] forces = np.zeros(ends.shape[0])
        cdef double first = 0, shortfall = 0
        cdef Py_ssize_t k, sweep
        self.margin, self.overshoot = margin, overshoot
        # A pair needs a second look only if one of its bodies has moved since the last.
        cdef bint skips = not is_thrifty and self.strain.shape[0] == 0
        cdef int[::1] last_moved = np.full(self.shifts.shape[0], -1, np.intc)
        cdef Py_ssize_t a, b
        cdef double squared
        for sweep in range(sweeps):
            PyErr_CheckSignals()
            shortfall = 0
            with nogil:
                for k in range(ends.shape[0]):
                    a, b = self.bodies[ends[k, 0]], self.bodies[ends[k, 1]]
                    if skips and max(last_moved[a], last_moved[b]) < sweep - 1:
                        continue
                    squared = self.mend(&ends[k, 0], &vectors[k, 0], least[k], most[k], &forces[k])
                    if squared:
                        shortfall += squared
                        last_moved[a] = last_moved[b] = sweep
                        forces[k] *= is_thrifty
            first = shortfall if sweep == 0 else first
            if shortfall < (0.1 * margin) ** 2:
                break
        return first, shortfall

    def retreat(self, double share, double farthest):
        """Draw the atoms a share of the way back to their starts, but none over `farthest`."""
        cdef double[:, ::1] torques = np.zeros((self.shifts.shape[0], 3))
        cdef double arm[3]
        cdef double length, part
        cdef Pull pull
        cdef Py_ssize_t atom, body, k
        for atom in range(self.bodies.shape[0]):
            body = self.bodies[atom]
            apply(&self.turns[body, 0, 0], &self.arms[atom, 0], arm)
            cross(arm, &self.arms[atom, 0], pull.torque)
            for k in range(3):
                torques[body, k] += pull.torque[k]
        for body in range(self.shifts.shape[0]):
            for k in range(3):
                pull.force[k], pull.torque[k] = 0, torques[body, k]
            self.respond(body, &pull)
            length = sqrt(dot(&self.shifts[body, 0], &self.shifts[body, 0]))
            length += sqrt(dot(pull.spin, pull.spin)) * self.radii[body]
            part = min(share, farthest / (length + 1e-12))
            for k in range(3):
                self.shifts[body, k] *= 1 - part
                pull.spin[k] *= part / 2
            turn_further(&self.turns[body, 0, 0], pull.spin)
        for k in range(self.strain.shape[0]):
            self.strain[k] *= 1 - share

    cdef inline void place(self, Py_ssize_t atom, double* arm, double* offset) noexcept nogil:
        cdef Py_ssize_t body = self.bodies[atom], k
        apply(&self.turns[body, 0, 0], &self.arms[atom, 0], arm)
        for k in range(3):
            offset[k] = self.shifts[body, k] + arm[k]
        if self.has_frames:
            apply(&self.frames[atom, 0, 0], offset, offset)

    cdef inline double mend(
        self, const Py_ssize_t* ends, const double* span, double least, double most, double* force
    ) noexcept nogil:
        """One pair, whose pivots were `span` apart at the start. Returns its squared shortfall.

        `force` sums its steps so far, and may fall to 0 but not change its sign.
        """
        cdef Py_ssize_t i = ends[0], j = ends[1]
        cdef double margin = self.margin
        cdef double arms[2][3]
        cdef double start[3]
        cdef double vector[3]
        cdef double stretch[3]
        cdef Py_ssize_t mode, k
        self.place(i, arms[0], start)
        self.place(j, arms[1], vector)
        for k in range(3):
            vector[k] += span[k] - start[k]
        for mode in range(self.strain.shape[0]):
            apply(&self.modes[mode, 0, 0], span, stretch)
            for k in range(3):
                vector[k] += self.strain[mode] * stretch[k]
        if force[0] == 0 and (
            (least + 0.1 * margin) ** 2 <= dot(vector, vector) <= (most - 0.1 * margin) ** 2
        ):
            return 0
        cdef double distance = unit_vector(vector, i, j)
        cdef bint pushes = force[0] > 0 if force[0] else distance < least + margin
        cdef double gap = (least + margin if pushes else most - margin) - distance
        self.step(i, j, arms, vector, span, self.overshoot * gap, force)
        return gap * gap

    cdef void step(
        self, Py_ssize_t i, Py_ssize_t j, double arms[2][3], const double* unit,
        const double* span, double gap, double* force,
    ) noexcept nogil:
        cdef Pull pulls[2]
        cdef Py_ssize_t[2] bodies = [self.bodies[i], self.bodies[j]]
        cdef double strains[6]
        cdef double stretch[3]
        cdef double give = 1e-9, size, excess = 1
        cdef Py_ssize_t side, k, n_sides = 1 if bodies[0] == bodies[1] else 2
        self.pull_on(i, unit, -1, arms[0], &pulls[0])
        self.pull_on(j, unit, 1, arms[1], &pulls[1])
        for k in range(3 if n_sides == 1 else 0):
            pulls[0].force[k] += pulls[1].force[k]
            pulls[0].torque[k] += pulls[1].torque[k]
        for side in range(n_sides):
            give += self.respond(bodies[side], &pulls[side])
        for k in range(self.strain.shape[0]):
            apply(&self.modes[k, 0, 0], span, stretch)
            strains[k] = dot(unit, stretch)
            give += strains[k] * strains[k]

        size = gap / give
        for side in range(n_sides):
            excess = max(
                excess,
                fabs(size) * sqrt(dot(pulls[side].shift, pulls[side].shift)) / LONGEST_SHIFT,
                fabs(size) * sqrt(dot(pulls[side].spin, pulls[side].spin)) / LARGEST_TURN,
            )
        size /= excess
        if force[0] * (force[0] + size) < 0:
            size = -force[0]
        force[0] += size
        for side in range(n_sides):
            for k in range(3):
                self.shifts[bodies[side], k] += size * pulls[side].shift[k]
                pulls[side].spin[k] *= size / 2
            turn_further(&self.turns[bodies[side], 0, 0], pulls[side].spin)
        for k in range(self.strain.shape[0]):
            self.strain[k] += size * strains[k]

    cdef inline void pull_on(
        self, Py_ssize_t atom, const double* unit, double sign, const double* arm, Pull* pull
    ) noexcept nogil:
        cdef int k
        memcpy(pull.force, unit, sizeof(pull.force))
        if self.has_frames:
            undo(&self.frames[atom, 0, 0], unit, pull.force)
        for k in range(3):
            pull.force[k] *= sign
        cross(arm, pull.force, pull.torque)

    cdef inline double respond(self, Py_ssize_t body, Pull* pull) noexcept nogil:
        """Fill in the body's yield, and return how much that changes the pair's distance."""
        apply(&self.shift_mobility[body, 0, 0], pull.force, pull.shift)
        undo(&self.turns[body, 0, 0], pull.torque, pull.spin)
        apply(&self.turn_mobility[body, 0, 0], pull.spin, pull.spin)
        apply(&self.turns[body, 0, 0], pull.spin, pull.spin)
        return dot(pull.force, pull.shift) + dot(pull.torque, pull.spin)
