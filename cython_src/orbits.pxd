cimport cython
from libc.math cimport sqrt

from .lattice cimport nearest_whole
from .tally cimport bump_function


cdef struct Atom:
    # Its fractional coordinates are offset + matrix @ x[first : first + count].
    Py_ssize_t first, count
    double matrix[3][3]
    double offset[3]


cdef struct Term:
    # One image of one pair of atoms, standing for `weight` pairs.
    Py_ssize_t i, j
    double shift[3]
    double inverse_length
    double weight


cdef struct Metric:
    # The cell as a triangular matrix, and the nodes of f.
    double ax, bx, by, cx, cy, cz
    double inner, outer


cdef struct Model:
    Py_ssize_t n_free, n_atoms, n_terms
    const Atom* atoms
    const Term* terms
    Metric metric
    double constant  # the part of C that no coordinate changes


@cython.final
cdef class OrbitSum:
    cdef Model model
    cdef object arrays


cdef inline void place(const Atom* atom, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t axis, k
    for axis in range(3):
        out[axis] = atom.offset[axis]
        for k in range(atom.count):
            out[axis] += atom.matrix[axis][k] * x[atom.first + k]


cdef inline double term_energy(
    const Metric* cell, const Term* term, double u, double v, double w
) noexcept nogil:
    """For atoms whose fractional coordinates differ by u, v and w."""
    u += term.shift[0] - nearest_whole(u)
    v += term.shift[1] - nearest_whole(v)
    w += term.shift[2] - nearest_whole(w)
    u = cell.ax * u + cell.bx * v + cell.cx * w
    v = cell.by * v + cell.cy * w
    w = cell.cz * w
    cdef double ratio = sqrt(u * u + v * v + w * w) * term.inverse_length
    return term.weight * bump_function(ratio, cell.inner, cell.outer)
