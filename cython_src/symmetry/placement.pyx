"""Random places on Wyckoff positions at which no atoms bump.

Each site moves along up to three perpendicular directions, and its other atoms follow by symmetry.
Close pairs are pushed apart one at a time, and a site that jams starts again somewhere else.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, floor, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free, realloc
from numpy.random cimport bitgen_t

from ..moving.direction cimport unit_vector
from ..pairs.lattice cimport Frame, dot, make_frame, multiply
from .orbits cimport Atom

cnp.import_array()

cdef enum:
    SWEEPS = 12  # between two searches for the pairs to watch
    ROUNDS_A_JUMP = 10  # of those, at most
    MOST_STRAINED = 30  # sites; beyond that the whole cell is jammed, and no jump will help

cdef double SKIN = 0.6  # Å beyond its limit, within which a pair is watched
cdef double MARGIN = 0.02  # Å beyond its limit, to which a pair is pushed
cdef double DEEP = 0.1  # Å short of its limit
cdef double OVERSHOOT = 1.5
cdef double LONGEST_STEP = 0.7  # Å
cdef double MOST_IMAGES = 5000  # of one atom within reach of another


cdef struct Point:
    Py_ssize_t site
    double start[3]
    double directions[3][3]  # unit vectors, or zero


cdef struct Site:
    Py_ssize_t first  # of its atoms
    double q[3]  # how far it has gone along each direction
    double spans[3][3]  # the q of one period of each free coordinate
    double strain  # the squared shortfalls of its pairs


cdef struct Watch:
    Py_ssize_t i, j
    double translation[3]
    double limit


cdef enum Verdict:
    CLEAR
    BUMPING
    HOPELESS


@cython.final
cdef class Placer:
    cdef Frame frame
    cdef Py_ssize_t n_atoms, n_sites, n_watched, room
    cdef Point* points
    cdef Site* sites
    cdef Watch* watched
    cdef const Py_ssize_t[::1] kinds
    cdef const double[:, ::1] limits
    cdef double[:, ::1] positions
    cdef bitgen_t* generator

    def __dealloc__(self):
        free(self.points)
        free(self.sites)
        free(self.watched)

    cdef int lay_out(
        self, const Atom* atoms, const Py_ssize_t[::1] sites, double[3][3] cell
    ) except -1:
        cdef Py_ssize_t atom, k, other, axis
        cdef Point* point
        cdef Site* site
        cdef double column[3]
        cdef double* direction
        for atom in range(self.n_atoms):
            point, site = &self.points[atom], &self.sites[sites[atom]]
            point.site = sites[atom]
            if atom == 0 or sites[atom] != sites[atom - 1]:
                site.first = atom
            multiply(atoms[atom].offset, cell, point.start)
            # Gram-Schmidt. Symmetry keeps angles, so all atoms of a site get the same spans.
            for k in range(atoms[atom].count):
                direction = point.directions[k]
                for axis in range(3):
                    column[axis] = atoms[atom].matrix[axis][k]
                multiply(column, cell, direction)
                for other in range(k):
                    site.spans[k][other] = dot(direction, point.directions[other])
                    for axis in range(3):
                        direction[axis] -= site.spans[k][other] * point.directions[other][axis]
                site.spans[k][k] = unit_vector(direction, 0, 0)
        return 0

    cdef void scatter(self, Site* site) noexcept:
        cdef double fractions[3]
        cdef int k
        for k in range(3):
            fractions[k] = self.generator.next_double(self.generator.state)
        multiply(fractions, site.spans, site.q)

    cdef inline void locate(self, Py_ssize_t atom, double* out) noexcept:
        cdef Point* point = &self.points[atom]
        cdef int k
        multiply(self.sites[point.site].q, point.directions, out)
        for k in range(3):
            out[k] += point.start[k]

    cdef int watch_pairs(self) except -1:
        """From the first atom of each site to every atom of that site or a later one."""
        cdef Py_ssize_t site, i, j
        for i in range(self.n_atoms):
            self.locate(i, &self.positions[i, 0])
        self.n_watched = 0
        for site in range(self.n_sites):
            PyErr_CheckSignals()
            i = self.sites[site].first
            for j in range(i, self.n_atoms):
                self.watch_images(i, j)
        return 0

    cdef inline int watch_images(self, Py_ssize_t i, Py_ssize_t j) except -1:
        cdef double limit = self.limits[self.kinds[i], self.kinds[j]], reach = limit + SKIN
        cdef double apart[3]
        cdef double fraction[3]
        cdef double vector[3]
        cdef int64_t low[3]
        cdef int64_t high[3]
        cdef int64_t a, b, c, k
        for k in range(3):
            apart[k] = self.positions[j, k] - self.positions[i, k]
        multiply(apart, self.frame.inverse, fraction)
        for k in range(3):
            low[k] = -<int64_t>floor(reach * self.frame.reciprocal[k] + fraction[k])
            high[k] = <int64_t>floor(reach * self.frame.reciprocal[k] - fraction[k])
        for a in range(low[0], high[0] + 1):
            for b in range(low[1], high[1] + 1):
                for c in range(low[2], high[2] + 1):
                    vector[0], vector[1] = fraction[0] + a, fraction[1] + b
                    vector[2] = fraction[2] + c
                    multiply(vector, self.frame.basis, vector)
                    if dot(vector, vector) < reach * reach and (i != j or a or b or c):
                        self.watch(i, j, vector, apart, limit)
        return 0

    cdef int watch(
        self, Py_ssize_t i, Py_ssize_t j, const double* vector, const double* apart, double limit
    ) except -1:
        cdef Watch* pair
        cdef int k
        if self.n_watched == self.room:
            pair = <Watch*>realloc(self.watched, (2 * self.room + 256) * sizeof(Watch))
            if pair == NULL:
                raise MemoryError
            self.watched, self.room = pair, 2 * self.room + 256
        pair = &self.watched[self.n_watched]
        self.n_watched += 1
        pair.i, pair.j, pair.limit = i, j, limit
        for k in range(3):
            pair.translation[k] = vector[k] - apart[k]
        return 0

    cdef Verdict sweep(self) noexcept:
        cdef Verdict verdict = CLEAR
        cdef Watch* pair
        cdef double start[3]
        cdef double vector[3]
        cdef Py_ssize_t k, axis
        for k in range(self.n_sites):
            self.sites[k].strain = 0
        for k in range(self.n_watched):
            pair = &self.watched[k]
            self.locate(pair.i, start)
            self.locate(pair.j, vector)
            for axis in range(3):
                vector[axis] += pair.translation[axis] - start[axis]
            if dot(vector, vector) < (pair.limit + 0.1 * MARGIN) ** 2:
                verdict = self.push(pair, vector)
                if verdict == HOPELESS:
                    break
        return verdict

    cdef Verdict push(self, const Watch* pair, double* vector) noexcept:
        cdef Point* first = &self.points[pair.i]
        cdef Point* second = &self.points[pair.j]
        cdef double gap = pair.limit + MARGIN - unit_vector(vector, pair.i, pair.j)
        cdef double back[3]
        cdef double forth[3]
        cdef double difference[3]
        cdef double freedom = 0
        cdef int k, axis
        for k in range(3):
            back[k], forth[k] = -dot(first.directions[k], vector), dot(second.directions[k], vector)
            for axis in range(3):
                difference[axis] = second.directions[k][axis] - first.directions[k][axis]
            freedom += dot(difference, difference)
            if first.site == second.site:
                back[k], forth[k] = back[k] + forth[k], 0
            else:
                freedom += dot(first.directions[k], first.directions[k])
        if freedom < 1e-9:
            return HOPELESS
        cdef double leverage = sqrt(dot(back, back) + dot(forth, forth)) + 1e-9
        cdef double size = min(OVERSHOOT * gap / leverage, LONGEST_STEP) / leverage
        for k in range(3):
            self.sites[first.site].q[k] += size * back[k]
            self.sites[second.site].q[k] += size * forth[k]
        self.sites[first.site].strain += gap * gap
        self.sites[second.site].strain += gap * gap
        return BUMPING

    cdef bint search(self, int jumps) except -1:
        cdef Py_ssize_t site, worst, count, n_strained
        cdef double strain, lowest = INFINITY, highest, weight
        cdef Verdict verdict
        for site in range(self.n_sites):
            self.scatter(&self.sites[site])
        for _round in range(ROUNDS_A_JUMP * jumps):
            self.watch_pairs()
            verdict, count = self.sweep(), 0
            while verdict == BUMPING and count < SWEEPS:
                verdict, count = self.sweep(), count + 1
            if verdict == HOPELESS or (verdict == CLEAR and count == 0):
                return verdict == CLEAR
            strain, highest, worst, n_strained = 0, 0, 0, 0
            for site in range(self.n_sites):
                strain += self.sites[site].strain
                n_strained += self.sites[site].strain > DEEP * DEEP
                weight = self.sites[site].strain * self.generator.next_double(self.generator.state)
                if weight > highest and self.sites[site].spans[0][0]:
                    highest, worst = weight, site
            if strain < 0.7 * lowest:
                lowest = strain or INFINITY
            elif jumps and n_strained < max(MOST_STRAINED, self.n_sites // 5):
                self.scatter(&self.sites[worst])
                jumps, lowest = jumps - 1, INFINITY
            else:
                break
        return False


def place_atoms(model, const Py_ssize_t[::1] sites, limits, bits, *, int jumps):
    """Fractional coordinates at which each pair is beyond its limit, or None if it finds none.

    `sites` gives the site of each of the model's atoms, in rising order.
    """
    cdef cnp.ndarray atom_array = model.atoms
    cdef double[3][3] cell = model.cell.tolist()
    cdef Placer placer = Placer.__new__(Placer)
    placer.n_atoms, placer.n_sites = sites.shape[0], sites[sites.shape[0] - 1] + 1
    placer.kinds, placer.limits = model.kinds, limits
    placer.generator = <bitgen_t*>PyCapsule_GetPointer(bits.capsule, "BitGenerator")
    make_frame(&placer.frame, &cell[0][0], b"\1\1\1", 0)
    cdef double reach = SKIN, images = 1
    cdef Py_ssize_t a, b
    for a in range(placer.limits.shape[0]):
        for b in range(placer.limits.shape[0]):
            reach = max(reach, placer.limits[a, b] + SKIN)
        if placer.limits[a, a] > placer.frame.shortest:
            return None
    for a in range(3):
        images *= 2 * reach * placer.frame.reciprocal[a] + 1
    if images > MOST_IMAGES:
        return None

    positions = np.empty((placer.n_atoms, 3))
    placer.positions = positions
    placer.points = <Point*>calloc(placer.n_atoms, sizeof(Point))
    placer.sites = <Site*>calloc(placer.n_sites, sizeof(Site))
    if placer.points == NULL or placer.sites == NULL:
        raise MemoryError
    placer.lay_out(<Atom*>cnp.PyArray_DATA(atom_array), sites, cell)
    if not placer.search(jumps):
        return None
    cdef double* point
    for a in range(placer.n_atoms):
        point = &placer.positions[a, 0]
        multiply(point, placer.frame.inverse, point)
        multiply(point, placer.frame.transform, point)
        for b in range(3):
            point[b] -= floor(point[b] + 1e-12)
            point[b] = max(point[b], 0.0)
    return positions
