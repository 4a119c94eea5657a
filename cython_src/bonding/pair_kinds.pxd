from .roles cimport Element


cdef void fill_formula_lengths(
    const Element* elements, const Py_ssize_t* numbers, Py_ssize_t n_atoms,
    const double* defaults, double* lengths,
) noexcept nogil
