"""How far the surroundings of each atom are from sound ones, and where one atom would suit best.

An atom has five sums over its neighbours: its bond valence, the three components of its valence
vector, and its strain. They are additive, so a trial place costs only the atoms near it.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport exp, fabs, log, sqrt
from libc.string cimport memcmp, memcpy, memset

from ..pairs.lattice cimport dot, nearest_whole
from ..pairs.tally cimport Pair

cnp.import_array()

cdef enum:
    VALENCE = 0
    VECTOR = 1
    STRAIN = 4
    N_SUMS = 5

cdef struct Rule:
    # For two kinds, in Å.
    double length    # of a bond of valence 1
    double plateau   # a bond may be so much shorter, and still have that valence
    double reach     # no valence beyond this
    double shortest  # of a bond without strain
    double contact   # the least distance without strain, if they are not bonded

cdef struct Expectation:
    # For one kind.
    double low[3]   # the valence lies in one of three ranges,
    double high[3]
    double balance  # and the valence vector is no longer than this, plus a share of the valence
    double balance_share

RULE = np.dtype([(name, "f8") for name in ("length", "plateau", "reach", "shortest", "contact")])
EXPECTATION = np.dtype(
    [("low", "f8", 3), ("high", "f8", 3), ("balance", "f8"), ("balance_share", "f8")]
)

cdef double SOFTNESS = 0.37, TAPER = 0.25, STRAIN_SCALE = 0.12, SAME_SITE = 0.05  # Å
cdef double MOST_VALENCE = 6
cdef double FULL = 0.99, SAME_SHARE = 0.011


cdef inline double valence_at(const Rule* rule, double distance) noexcept nogil:
    if distance >= rule.reach:
        return 0
    cdef double excess = rule.length - distance
    if excess > 0:
        excess = max(excess - rule.plateau, 0)
    return min(exp(excess / SOFTNESS), MOST_VALENCE) * min((rule.reach - distance) / TAPER, 1)


cdef inline double strain_at(const Rule* rule, double distance) noexcept nogil:
    """From a bond that is too short, or a distance that is neither a bond nor a contact."""
    cdef double between = min(rule.contact - distance, distance - (rule.reach - TAPER))
    return max(rule.shortest - distance, between, 0)


cdef inline void add_neighbour(
    double* sums, const Rule* rule, const double* vector, double distance, double weight
) noexcept nogil:
    cdef double valence = valence_at(rule, distance)
    cdef double pull = weight * min(valence, 1) / max(distance, 1e-9)
    cdef int axis
    sums[VALENCE] += weight * valence
    sums[STRAIN] += weight * strain_at(rule, distance)
    for axis in range(3):
        sums[VECTOR + axis] += pull * vector[axis]


cdef inline double presence(
    double own, double other, bint is_same_group, bint is_overlap
) noexcept nogil:
    """How much of a neighbour there is whenever an atom is there, given their occupancies."""
    if own >= FULL or other >= FULL:
        return other
    return is_same_group and fabs(own - other) < SAME_SHARE and not is_overlap


cdef double penalty_of(const double* sums, const Expectation* expected) noexcept nogil:
    """Logarithms keep one odd atom, such as a water without its H, from outweighing the rest."""
    cdef double valence = sums[VALENCE], error = 1e9, nearest
    cdef int k
    for k in range(3):
        nearest = min(max(valence, expected.low[k]), expected.high[k])
        error = min(error, fabs(valence - nearest) / (0.1 + 0.06 * nearest))
    cdef double allowed = expected.balance + expected.balance_share * valence
    cdef double imbalance = dot(sums + VECTOR, sums + VECTOR) / (allowed * allowed)
    cdef double strain = sums[STRAIN] / STRAIN_SCALE
    return log((1 + error * error) * (1 + imbalance) * (1 + strain * strain))


def neighbour_sums(cnp.ndarray pair_array, atoms, rules, presences):
    """The five sums of each atom, and the valence of each pair."""
    cdef const double[:, ::1] positions = atoms.positions, cell = atoms.cell
    cdef const Py_ssize_t[::1] kinds = atoms.kinds, groups = presences.groups
    cdef const double[::1] shares = presences.occupancies
    cdef const Pair* pairs = <Pair*>cnp.PyArray_DATA(pair_array)
    cdef const Rule* table = <Rule*>cnp.PyArray_DATA(rules.pairs)
    cdef Py_ssize_t n_kinds = len(rules.kinds), k, axis, side, atom, other
    sum_array, valence_array = np.zeros((kinds.shape[0], N_SUMS)), np.empty(len(pair_array))
    cdef double[:, ::1] sums = sum_array
    cdef double[::1] valences = valence_array
    cdef double vector[3]
    cdef const Pair* pair
    cdef const Rule* rule
    cdef double weight
    for k in range(valences.shape[0]):
        pair = &pairs[k]
        rule = &table[kinds[pair.i] * n_kinds + kinds[pair.j]]
        valences[k] = valence_at(rule, pair.distance)
        for axis in range(3):
            vector[axis] = positions[pair.j, axis] - positions[pair.i, axis] + (
                pair.image[0] * cell[0, axis] + pair.image[1] * cell[1, axis]
                + pair.image[2] * cell[2, axis]
            )
        for side in range(2):
            atom, other = pair.j if side else pair.i, pair.i if side else pair.j
            weight = presence(
                shares[atom], shares[other], groups[atom] == groups[other],
                strain_at(rule, pair.distance) > STRAIN_SCALE,
            )
            add_neighbour(&sums[atom, 0], rule, vector, pair.distance, weight)
            for axis in range(3):
                vector[axis] = -vector[axis]
    return sum_array, valence_array


def penalties(const double[:, ::1] sums, const Py_ssize_t[::1] kinds, rules):
    """For each atom: 0 in sound surroundings, and 3 or so for one missing or surplus bond."""
    cdef const Expectation* expected = <Expectation*>cnp.PyArray_DATA(rules.kinds)
    result = np.empty(kinds.shape[0])
    cdef double[::1] values = result
    cdef Py_ssize_t atom
    for atom in range(kinds.shape[0]):
        values[atom] = penalty_of(&sums[atom, 0], &expected[kinds[atom]])
    return result


@cython.final
cdef class Vacancy:
    """A structure from which one independent atom, `row`, has been taken with all its images."""

    cdef const double[:, ::1] sums, cell, inverse, shifts
    cdef const double[:, :, ::1] operators, turns
    cdef const double[::1] shares, multiplicities, before
    cdef const Py_ssize_t[::1] kinds, groups, rows
    cdef const Rule* own_rules
    cdef const Expectation* expected
    cdef Py_ssize_t row
    cdef double reach
    cdef object rules

    def __init__(self, rest, rules, Py_ssize_t row):
        self.sums, self.kinds, self.multiplicities = rest.sums, rest.kinds, rest.multiplicities
        self.shares, self.groups = rest.presences
        self.rows, self.turns = rest.rows, rest.turns
        self.operators, self.cell, self.shifts = rest.operators, rest.cell, rest.shifts
        self.inverse = np.ascontiguousarray(np.linalg.inv(rest.cell))
        self.before = penalties(self.sums, self.kinds, rules)
        self.rules, self.row, self.reach = rules, row, rest.reach
        self.own_rules = <Rule*>cnp.PyArray_DATA(rules.pairs) + self.kinds[row] * len(rules.kinds)
        self.expected = <Expectation*>cnp.PyArray_DATA(rules.kinds)

    def costs(
        self, const double[:, ::1] places, const double[:, ::1] points, const Py_ssize_t[::1] atoms
    ):
        """For each place: the atom's own penalty there, and that plus the change in all others'.

        `points` must hold every image of an atom within reach, and `atoms` their numbers.
        """
        cdef Py_ssize_t n_rows = self.kinds.shape[0], place, point, row, k, n_touched
        own_array, total_array = np.empty(places.shape[0]), np.empty(places.shape[0])
        cdef double[::1] own_penalties = own_array, totals = total_array
        cdef double[:, ::1] changed = np.empty((n_rows, N_SUMS))
        cdef Py_ssize_t[::1] touched = np.empty(n_rows, np.intp)
        cdef Py_ssize_t[::1] last_place = np.full(n_rows, -1, np.intp)
        cdef double own[N_SUMS]
        cdef double vector[3]
        cdef double multiplicity, after
        for place in range(places.shape[0]):
            PyErr_CheckSignals()
            memset(own, 0, sizeof(own))
            multiplicity, n_touched = self.add_own_images(own, &places[place, 0]), 0
            for point in range(points.shape[0]):
                for k in range(3):
                    vector[k] = points[point, k] - places[place, k]
                if dot(vector, vector) >= self.reach * self.reach:
                    continue
                row = self.rows[atoms[point]]
                if last_place[row] != place:
                    last_place[row], touched[n_touched] = place, row
                    n_touched += 1
                    memcpy(&changed[row, 0], &self.sums[row, 0], sizeof(own))
                self.add_pair(own, &changed[row, 0], atoms[point], vector, multiplicity)
            own_penalties[place] = penalty_of(own, &self.expected[self.kinds[self.row]])
            totals[place] = self.shares[self.row] * own_penalties[place]
            for k in range(n_touched):
                row = touched[k]
                if memcmp(&changed[row, 0], &self.sums[row, 0], sizeof(own)):
                    after = penalty_of(&changed[row, 0], &self.expected[self.kinds[row]])
                    totals[place] += self.shares[row] * (after - self.before[row])
        return own_array, total_array

    cdef void add_pair(
        self, double* own, double* other, Py_ssize_t atom, const double* vector, double multiplicity
    ) noexcept:
        """The neighbour's sums are kept for the first atom of its row, so its bond is turned."""
        cdef Py_ssize_t row = self.rows[atom], axis
        cdef const Rule* rule = &self.own_rules[self.kinds[row]]
        cdef double distance = sqrt(dot(vector, vector)), mine = self.shares[self.row]
        if distance >= rule.reach and distance >= rule.contact and distance >= rule.shortest:
            return
        cdef bint is_same_group = self.groups[row] == self.groups[self.row]
        cdef bint is_overlap = strain_at(rule, distance) > STRAIN_SCALE
        cdef double back[3]
        for axis in range(3):
            back[axis] = -dot(&self.turns[atom, axis, 0], vector)
        cdef double weight = presence(mine, self.shares[row], is_same_group, is_overlap)
        add_neighbour(own, rule, vector, distance, weight)
        weight = presence(self.shares[row], mine, is_same_group, is_overlap)
        add_neighbour(other, rule, back, distance, weight * multiplicity / self.multiplicities[row])

    cdef double add_own_images(self, double* own, const double* place) noexcept:
        """Returns how many atoms the place gives in the cell."""
        cdef const Rule* rule = &self.own_rules[self.kinds[self.row]]
        cdef double images[N_SUMS]
        cdef double fraction[3]
        cdef double step[3]
        cdef double vector[3]
        cdef double distance, share = self.shares[self.row], weight
        cdef Py_ssize_t index, shift, axis, k, n_fixing = 0
        memset(images, 0, sizeof(images))
        for axis in range(3):
            fraction[axis] = 0
            for k in range(3):
                fraction[axis] += place[k] * self.inverse[k, axis]
        for index in range(self.operators.shape[0]):
            for axis in range(3):
                step[axis] = dot(&self.operators[index, axis, 0], fraction)
                step[axis] += self.operators[index, axis, 3] - fraction[axis]
                step[axis] -= nearest_whole(step[axis])
            for shift in range(self.shifts.shape[0]):
                for axis in range(3):
                    vector[axis] = self.shifts[shift, axis]
                    for k in range(3):
                        vector[axis] += step[k] * self.cell[k, axis]
                if dot(vector, vector) >= self.reach * self.reach:
                    continue
                distance = sqrt(dot(vector, vector))
                if distance < SAME_SITE:
                    n_fixing += 1
                else:
                    weight = share > 0.5 or strain_at(rule, distance) < STRAIN_SCALE
                    add_neighbour(images, rule, vector, distance, weight)
        n_fixing = max(n_fixing, 1)
        for k in range(N_SUMS):
            own[k] += images[k] / n_fixing
        return self.operators.shape[0] / <double>n_fixing
