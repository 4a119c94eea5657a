cimport cython
from libc.math cimport sqrt

from ..pairs.lattice cimport dot, nearest_whole


cdef struct Atom:
    # Its fractional coordinates are offset + matrix @ x[first : first + count].
    Py_ssize_t first, count
    double matrix[3][3]
    double offset[3]


cdef struct Term:
    # One image of one pair of atoms, standing for `weight` pairs. Between the nodes of f,
    # their energy at the distance d is intercept - slope * d.
    Py_ssize_t i, j
    double shift[3]
    double intercept, slope, weight


cdef struct Metric:
    # The cell as a triangular matrix.
    double ax, bx, by, cx, cy, cz


cdef struct Model:
    Py_ssize_t n_free, n_atoms, n_terms
    const Atom* atoms
    const Term* terms
    Metric metric
    double constant  # the part of C that no coordinate changes
    bint is_plain    # the cell has right angles, and no term has a shift


@cython.final
cdef class OrbitSum:
    cdef Model model
    cdef object arrays, shares
    cdef Py_ssize_t n_shares


cdef object aligned_zeros(Py_ssize_t count)


cdef inline void place(const Atom* atom, const double* free, double* out) noexcept nogil:
    """`free` starts at the atom's first free coordinate, and must hold three finite values."""
    cdef int axis
    for axis in range(3):
        out[axis] = atom.offset[axis] + dot(atom.matrix[axis], free)


cdef inline double term_energy(
    const Metric* cell, const Term* term, double u, double v, double w, bint is_plain
) noexcept nogil:
    """For atoms whose fractional coordinates differ by u, v and w.

    In a plain model, which `is_plain` promises, a quarter of the work falls away.
    """
    u, v, w = u - nearest_whole(u), v - nearest_whole(v), w - nearest_whole(w)
    if is_plain:
        u, v, w = cell.ax * u, cell.by * v, cell.cz * w
    else:
        u, v, w = u + term.shift[0], v + term.shift[1], w + term.shift[2]
        u, v, w = cell.ax * u + cell.bx * v + cell.cx * w, cell.by * v + cell.cy * w, cell.cz * w
    cdef double energy = term.intercept - term.slope * sqrt(u * u + v * v + w * w)
    energy = energy if energy < term.weight else term.weight
    return energy if energy > 0 else 0
