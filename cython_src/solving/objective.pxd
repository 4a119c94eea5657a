cimport cython

from ..symmetry.orbits cimport Atom, Model

cdef enum:
    LANES = 8  # the lengths of arrays over reflections are multiples of this


cdef struct Diffraction:
    # What a model is judged by. Each `*_starts` gives the range that belongs to each site.
    Model bumps
    Py_ssize_t n_sites, n_reflections, n_observed
    const Py_ssize_t* free_starts
    const Py_ssize_t* atom_starts
    const Py_ssize_t* term_starts
    const Py_ssize_t* site_terms
    const Py_ssize_t* scatterer_starts
    const Atom* scatterers
    const double* scatterer_weights
    const double* indices         # (3, n_reflections)
    const double* factors         # (n_sites, n_reflections)
    const Py_ssize_t* observation  # of each reflection; NULL if each is its own
    const double* observed        # they sum to 1
    int n_parts                   # 1 if structure factors are real, else 2
    double mu


cdef struct State:
    double* x
    double* points         # (n_atoms, 3)
    double* term_energies
    double* contributions  # (n_sites, n_parts, n_reflections)
    double* amplitudes     # (n_parts, n_reflections): the sum over the sites
    double* calculated     # (n_observed,)
    double C, B, D, E


@cython.final
cdef class Objective:
    cdef Diffraction data
    cdef list arrays

    cdef void* hold(self, values, dtype) except? NULL
    cdef object start_state(self, State* state, const double[::1] x)


cdef void update(
    const Diffraction* data, State* state, Py_ssize_t site, Py_ssize_t other, double ceiling
) noexcept nogil
cdef void copy_site(
    const Diffraction* data, const State* source, State* copy, Py_ssize_t site
) noexcept nogil
