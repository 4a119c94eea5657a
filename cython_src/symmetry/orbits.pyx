"""C of many symmetric models, with one test for each orbit of pairs.

Every loop runs across a block of models, so that the compiler can vectorise it.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from ..cpu cimport PREFETCH, vector_path

cnp.import_array()

cdef extern from "cpu.h" nogil:
    """
    CLONE_FOR_EACH_PATH(score_models)
    """
    void score_models_on(int path, void* job)

cdef enum:
    BLOCK = 32

ATOM = np.dtype([("first", "n"), ("count", "n"), ("matrix", "f8", (3, 3)), ("offset", "f8", 3)])
TERM = np.dtype(
    [("i", "n"), ("j", "n"), ("shift", "f8", 3)]
    + [("intercept", "f8"), ("slope", "f8"), ("weight", "f8")]
)


cdef struct Share:
    # What one free coordinate adds to one coordinate of one atom.
    Py_ssize_t row, free
    double factor, offset
    bint is_first


cdef struct Scoring:
    const Model* model
    const double* x
    double* energies
    Py_ssize_t n_models
    double divisor, cap
    bint is_finite  # output
    double* room  # BLOCK values for each free coordinate, then for each coordinate of each atom
    const Share* shares
    Py_ssize_t n_shares


cdef object aligned_zeros(Py_ssize_t count):
    """Doubles that start on a cache line, so that no vector of them straddles two."""
    room = np.zeros(count + 8)
    cdef Py_ssize_t start = (64 - <size_t>cnp.PyArray_DATA(room) % 64) // 8
    return room[start:start + count]


cdef inline void add_share(Share share, const double* free, double* points) noexcept nogil:
    cdef double* row = points + share.row * BLOCK
    cdef const double* values = free + share.free * BLOCK
    cdef Py_ssize_t lane
    if share.is_first:
        for lane in range(BLOCK):
            row[lane] = share.offset + share.factor * values[lane]
    else:
        for lane in range(BLOCK):
            row[lane] += share.factor * values[lane]


cdef Py_ssize_t list_shares(const Model* model, Share* shares, bint* is_used) noexcept nogil:
    """Only for the atoms that some term has."""
    cdef const Atom* atom
    cdef Py_ssize_t index, axis, k, first, count = 0
    for k in range(model.n_terms):
        is_used[model.terms[k].i] = is_used[model.terms[k].j] = True
    for index in range(model.n_atoms):
        atom = &model.atoms[index]
        for axis in range(3 if is_used[index] else 0):
            first = count
            for k in range(atom.count):
                if atom.matrix[axis][k] != 0:
                    shares[count] = Share(
                        3 * index + axis, atom.first + k, atom.matrix[axis][k], atom.offset[axis],
                        count == first,
                    )
                    count += 1
    return count


cdef inline void add_term(
    const Metric* cell, Term term, const double* points, double* totals, bint is_plain
) noexcept nogil:
    cdef const double* a = points + 3 * BLOCK * term.i
    cdef const double* b = points + 3 * BLOCK * term.j
    cdef Py_ssize_t lane
    for lane in range(BLOCK):
        totals[lane] += term_energy(
            cell, &term, b[lane] - a[lane], b[BLOCK + lane] - a[BLOCK + lane],
            b[2 * BLOCK + lane] - a[2 * BLOCK + lane], is_plain,
        )


cdef void score_models "score_models"(void* argument) noexcept nogil:
    cdef Scoring job = (<Scoring*>argument)[0]
    cdef Model model = job.model[0]
    cdef double* points = job.room + model.n_free * BLOCK
    cdef double totals[BLOCK]
    cdef const Term* term
    cdef Py_ssize_t block, start, count, lane, k, is_finite = True
    cdef const double* rows
    for k in range(3 * model.n_atoms):
        for lane in range(BLOCK):
            points[k * BLOCK + lane] = model.atoms[k // 3].offset[k % 3]
    for block in range((job.n_models + BLOCK - 1) // BLOCK):
        start = block * BLOCK
        count = min(<Py_ssize_t>BLOCK, job.n_models - start)
        rows = job.x + start * model.n_free
        for k in range(count * model.n_free):
            is_finite &= fabs(rows[k]) <= 1e9
        for k in range(model.n_free):
            for lane in range(count):
                job.room[k * BLOCK + lane] = rows[lane * model.n_free + k]
        for lane in range(BLOCK):
            totals[lane] = model.constant
        for k in range(job.n_shares):
            add_share(job.shares[k], job.room, points)
        for k in range(model.n_terms):
            term = &model.terms[k]
            if 16 * k < BLOCK * model.n_free:  # the next block's rows, two cache lines a term
                PREFETCH(rows + BLOCK * model.n_free + 16 * k)
                PREFETCH(rows + BLOCK * model.n_free + 16 * k + 8)
            if model.is_plain:  # two calls, so that each is compiled for its own case
                add_term(&model.metric, term[0], points, totals, True)
            else:
                add_term(&model.metric, term[0], points, totals, False)
        for lane in range(count):
            job.energies[start + lane] = min(totals[lane] / job.divisor, job.cap)
    (<Scoring*>argument).is_finite = is_finite


@cython.final
cdef class OrbitSum:
    def __init__(self, n_free, cnp.ndarray atoms, cnp.ndarray terms, triangle, constant):
        """`atoms` are ATOM records, `terms` TERM records, and `triangle` their cell."""
        (ax, _, _), (bx, by, _), (cx, cy, cz) = triangle
        self.arrays = atoms, terms
        self.model = Model(
            n_free, len(atoms), len(terms),
            <Atom*>cnp.PyArray_DATA(atoms), <Term*>cnp.PyArray_DATA(terms),
            Metric(ax, bx, by, cx, cy, cz), constant,
            not (bx or cx or cy or terms["shift"].any()),
        )
        self.shares = np.empty(9 * len(atoms) * sizeof(Share), np.uint8)
        is_used = np.zeros(len(atoms), np.intc)
        self.n_shares = list_shares(
            &self.model, <Share*>cnp.PyArray_DATA(self.shares), <bint*>cnp.PyArray_DATA(is_used)
        )

    @property
    def n_terms(self):
        return self.model.n_terms

    def fill(self, const double[:, ::1] x, double[::1] energies, bint as_scores):
        """C, or B, for each row of x. Returns whether all of x is finite."""
        room = aligned_zeros((self.model.n_free + 3 * self.model.n_atoms) * BLOCK)
        cdef Scoring job = Scoring(
            &self.model, &energies[0], &energies[0], x.shape[0],
            self.model.n_atoms if as_scores else 1, 1 if as_scores else INFINITY, True,
            <double*>cnp.PyArray_DATA(room), <Share*>cnp.PyArray_DATA(self.shares), self.n_shares,
        )
        if self.model.n_free:
            job.x = &x[0, 0]
        with nogil:
            score_models_on(vector_path, &job)
        return job.is_finite
