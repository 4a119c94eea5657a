from libc.math cimport cos, fmod, sin, sqrt


cdef inline double unit_vector(double* vector, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """Normalise the vector from atom i to atom j, and return its length.

    Atoms that coincide get a direction that depends on i and j alone, and that no
    crystal has as a symmetry axis.
    """
    cdef double length = sqrt(vector[0] * vector[0] + vector[1] * vector[1] + vector[2] * vector[2])
    cdef double height, angle
    cdef int k
    if length > 1e-9:
        for k in range(3):
            vector[k] /= length
    else:
        height = 2 * fmod(0.3 + 0.7548776662 * i + 0.5698402910 * j, 1) - 1
        angle = 1.1 + 2.3999632297 * j + 0.9 * i * i
        vector[0] = sqrt(1 - height * height) * cos(angle)
        vector[1] = sqrt(1 - height * height) * sin(angle)
        vector[2] = height
    return length
