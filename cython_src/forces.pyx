"""Energy, forces and virials of a list of pairs."""

cimport numpy as cnp

from .direction cimport unit_vector
from .lattice cimport cross, dot
from .tally cimport Pair, bump_function

cnp.import_array()

cdef enum Shape:
    RAMP
    SMOOTH
    PAPER

SHAPES = {"ramp": RAMP, "smooth": SMOOTH, "paper": PAPER}

# BFGS divides by the change in the forces, which a straight ramp makes 0 for a lone pair.
cdef double BEND = 1e-13

cdef int[6] VOIGT_ROW = [0, 1, 2, 1, 0, 0]
cdef int[6] VOIGT_COLUMN = [0, 1, 2, 2, 2, 1]


def add_pair_terms(
    cnp.ndarray pair_array,
    const double[:, ::1] positions,
    const double[:, ::1] cell,
    const Py_ssize_t[::1] kinds,
    const double[:, ::1] lengths,
    Shape shape, double inner, double outer, double onset, double scale,
    double[::1] energies,    # output, (n,)
    double[:, ::1] forces,   # output, (n, 3)
    double[:, ::1] virials,  # output, (n, 6)
    double[::1] cell_virial,  # output, (6,)
):
    """Add the pairs' terms to the outputs, half to each atom.

    With u = (onset - d/d0) / (outer - inner), a pair has the energy scale * u (ramp),
    scale * u^2 (smooth) or scale * min(u, 1) (paper). Returns the energy, the paper's C,
    the number of pairs that feel no force, and the cell's volume.
    """
    cdef const Pair* pairs = <Pair*>cnp.PyArray_DATA(pair_array)
    cdef const Pair* pair
    cdef double unit[3]
    cdef double length, distance, u, energy, push, virial, total = 0, paper_sum = 0
    cdef Py_ssize_t index, i, j, k, forceless = 0, n_pairs = pair_array.shape[0]
    with nogil:
        for index in range(n_pairs):
            pair = &pairs[index]
            i, j = pair.i, pair.j
            for k in range(3):
                unit[k] = positions[j, k] - positions[i, k] + (
                    pair.image[0] * cell[0, k] + pair.image[1] * cell[1, k]
                    + pair.image[2] * cell[2, k]
                )
            distance = unit_vector(unit, i, j)
            length = lengths[kinds[i], kinds[j]]
            paper_sum += bump_function(distance / length, inner, outer)
            u = (onset - distance / length) / (outer - inner)
            energy, push = scale * u, scale / ((outer - inner) * length)
            if shape == SMOOTH:
                energy, push = energy * u, 2 * u * push
            elif shape == RAMP:
                energy, push = energy * (1 + BEND * u), push * (1 + 2 * BEND * u)
            elif u > 1:
                energy, push = scale, 0
                forceless += 1
            total += energy
            energies[i] += energy / 2
            energies[j] += energy / 2
            if i != j:
                for k in range(3):
                    forces[i, k] -= push * unit[k]
                    forces[j, k] += push * unit[k]
            for k in range(6):
                virial = -push * distance * unit[VOIGT_ROW[k]] * unit[VOIGT_COLUMN[k]] / 2
                virials[i, k] += virial
                virials[j, k] += virial
                cell_virial[k] += 2 * virial
        cross(&cell[0, 0], &cell[1, 0], unit)
    return total, paper_sum, forceless, abs(dot(unit, &cell[2, 0]))
