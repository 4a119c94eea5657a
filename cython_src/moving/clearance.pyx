"""How far each point of a periodic grid is from the nearest of some balls."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport ceil, floor, sqrt


def clearances(
    const double[:, :] fractions, const double[:] radii, cell, shape, double most
):
    """From each point to the nearest ball's surface, negative inside it, and `most` at most.

    The point [i, j, k] has the fractional coordinates (i, j, k) / shape.
    """
    result = np.full(shape, most, dtype=np.float32)
    cdef float[:, :, ::1] grid = result
    cdef const double[:, ::1] steps = np.ascontiguousarray(cell / np.reshape(shape, (3, 1)))
    cdef const double[::1] per_length = np.linalg.norm(np.linalg.inv(steps), axis=0)
    cdef double centre[3]
    cdef double start[3]
    cdef Py_ssize_t low[3]
    cdef Py_ssize_t high[3]
    cdef Py_ssize_t ball, axis, a, b, size
    cdef double reach
    for ball in range(radii.shape[0]):
        PyErr_CheckSignals()
        reach = radii[ball] + most
        for axis in range(3):
            size = grid.shape[axis]
            centre[axis] = (fractions[ball, axis] - floor(fractions[ball, axis])) * size
            low[axis] = <Py_ssize_t>ceil(centre[axis] - reach * per_length[axis])
            high[axis] = <Py_ssize_t>floor(centre[axis] + reach * per_length[axis])
        for a in range(low[0], high[0] + 1):
            for b in range(low[1], high[1] + 1):
                for axis in range(3):
                    start[axis] = (
                        (a - centre[0]) * steps[0, axis] + (b - centre[1]) * steps[1, axis]
                        + (low[2] - centre[2]) * steps[2, axis]
                    )
                lower_row(
                    &grid[wrapped(a, grid.shape[0]), wrapped(b, grid.shape[1]), 0], grid.shape[2],
                    low[2], high[2], start, &steps[2, 0], radii[ball],
                )
    return result


cdef inline Py_ssize_t wrapped(Py_ssize_t index, Py_ssize_t size) noexcept nogil:
    while index < 0:  # quicker than a division, as it is seldom more than one cell away
        index += size
    while index >= size:
        index -= size
    return index


cdef inline void lower_row(
    float* row, Py_ssize_t size, Py_ssize_t low, Py_ssize_t high, const double* start,
    const double* step, double radius,
) noexcept nogil:
    cdef Py_ssize_t k, place = wrapped(low, size)
    cdef double x, y, z, squared, reach
    for k in range(high - low + 1):
        x, y, z = start[0] + k * step[0], start[1] + k * step[1], start[2] + k * step[2]
        squared, reach = x * x + y * y + z * z, max(row[place] + radius, 0.0)
        if squared < reach * reach:
            row[place] = sqrt(squared) - radius
        place = place + 1 if place + 1 < size else 0
