from .system cimport System


cdef list search(System system, bint keeps_pairs, str method, threads, radii)
cdef double total_energy(System system, list tallies) except -1
cpdef double score_of(double energy, Py_ssize_t n_atoms) noexcept nogil
cdef tuple energy_and_pairs(System system, str method, threads, radii)


cdef inline bint needs_reduced_cell(str method):
    return method == "sap" or method == "grid"
