"""C of many symmetric models, with one test for each orbit of pairs.

Every loop runs across a block of models, so that the compiler can vectorise it.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport NAN, fabs

from .cpu cimport vector_path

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
    [("i", "n"), ("j", "n"), ("shift", "f8", 3), ("inverse_length", "f8"), ("weight", "f8")]
)


cdef struct Job:
    const Model* model
    const double* x
    double* energies
    Py_ssize_t n_models
    double* room  # BLOCK values for each free coordinate, then for each coordinate of each atom


cdef inline void place_block(const Atom* atom, const double* free, double* out) noexcept nogil:
    cdef Py_ssize_t axis, k, lane
    cdef double values[BLOCK]
    cdef double factor
    for axis in range(3):
        for lane in range(BLOCK):
            values[lane] = atom.offset[axis]
        for k in range(atom.count):
            factor = atom.matrix[axis][k]
            if factor != 0:
                for lane in range(BLOCK):
                    values[lane] += factor * free[(atom.first + k) * BLOCK + lane]
        for lane in range(BLOCK):
            out[axis * BLOCK + lane] = values[lane]


cdef void score_models "score_models"(void* argument) noexcept nogil:
    cdef Job job = (<Job*>argument)[0]
    cdef Model model = job.model[0]
    cdef double* points = job.room + model.n_free * BLOCK
    cdef double totals[BLOCK]
    cdef const double* a
    cdef const double* b
    cdef Term term
    cdef Py_ssize_t block, start, count, lane, k
    for block in range((job.n_models + BLOCK - 1) // BLOCK):
        start = block * BLOCK
        count = min(<Py_ssize_t>BLOCK, job.n_models - start)
        for lane in range(count):
            for k in range(model.n_free):
                job.room[k * BLOCK + lane] = job.x[(start + lane) * model.n_free + k]
        for lane in range(BLOCK):
            totals[lane] = model.constant
        for k in range(model.n_free):
            for lane in range(BLOCK):
                totals[lane] += 0 if fabs(job.room[k * BLOCK + lane]) <= 1e9 else NAN
        for k in range(model.n_atoms):
            place_block(&model.atoms[k], job.room, points + 3 * BLOCK * k)
        for k in range(model.n_terms):
            term = model.terms[k]
            a, b = points + 3 * BLOCK * term.i, points + 3 * BLOCK * term.j
            for lane in range(BLOCK):
                totals[lane] += term_energy(
                    &model.metric, &term, b[lane] - a[lane], b[BLOCK + lane] - a[BLOCK + lane],
                    b[2 * BLOCK + lane] - a[2 * BLOCK + lane],
                )
        for lane in range(count):
            job.energies[start + lane] = totals[lane]


@cython.final
cdef class OrbitSum:
    def __init__(self, n_free, cnp.ndarray atoms, cnp.ndarray terms, triangle, nodes, constant):
        """`atoms` are ATOM records, `terms` TERM records, and `triangle` their cell."""
        (ax, _, _), (bx, by, _), (cx, cy, cz) = triangle
        self.arrays = atoms, terms
        self.model = Model(
            n_free, len(atoms), len(terms),
            <Atom*>cnp.PyArray_DATA(atoms), <Term*>cnp.PyArray_DATA(terms),
            Metric(ax, bx, by, cx, cy, cz, nodes[0], nodes[1]), constant,
        )

    @property
    def n_terms(self):
        return self.model.n_terms

    def fill(self, const double[:, ::1] x, double[::1] energies):
        """C for each row of x, or NaN for a row that is not finite."""
        room = np.zeros((self.model.n_free + 3 * self.model.n_atoms + 1) * BLOCK)
        cdef size_t address = <size_t>cnp.PyArray_DATA(room)
        cdef Job job = Job(
            &self.model, NULL, &energies[0], x.shape[0], <double*>((address + 63) // 64 * 64)
        )
        if self.model.n_free:
            job.x = &x[0, 0]
        with nogil:
            score_models_on(vector_path, &job)
