cimport cython

from ..symmetry.orbits cimport Atom, Model

cdef enum:
    LANES = 8  # the lengths of arrays over reflections are multiples of this


cdef struct SiteTerms:
    # The terms that each site takes part in.
    const Py_ssize_t* starts
    const Py_ssize_t* terms


cdef struct Valences:
    # A bond's valence is the eighth power of its term's energy, which follows exp(-d / b) closely.
    Model bonds
    SiteTerms of_site
    const Py_ssize_t* atom_sites
    const double* ranges  # (n_sites, 3): the least and the most sum over its atoms, and a price


cdef struct Sample:
    # What may change the intensities besides the atoms: an overall B, and one row of a table.
    const double* falls    # (n_reflections,): the intensity falls as exp(-B * fall)
    const double* table    # (n_rows, n_reflections)
    const double* charges  # (n_rows, 2): a factor on D and a sum, which the row must make up for
    Py_ssize_t n_rows
    double lowest_b, highest_b


cdef struct Diffraction:
    # What a model is judged by. Each `*_starts` gives the range that belongs to each site.
    Model bumps
    Py_ssize_t n_sites, n_reflections, n_observed
    const Py_ssize_t* free_starts
    const Py_ssize_t* atom_starts
    SiteTerms of_site
    const Py_ssize_t* scatterer_starts
    const Atom* scatterers
    const double* scatterer_weights
    const double* indices         # (3, n_reflections)
    const double* factors         # (n_sites, n_reflections)
    const double* absorptive      # the same, of f''; NULL if it is negligible
    const Py_ssize_t* observation  # of each reflection; NULL if each is its own
    const double* observed        # they sum to 1
    int n_parts                   # 1 if structure factors are real, else 2
    double mu
    Sample sample
    Valences valences


cdef struct State:
    double* x
    double* points         # (n_atoms, 3)
    double* term_energies
    double* contributions  # (n_sites, n_parts, n_reflections), without the scattering factors
    double* amplitudes     # (n_parts, n_reflections): the sum over the sites; then that of f''
    double* corrections    # (n_reflections,)
    double* bond_valences
    double* valence_sums   # (n_sites,)
    double* calculated     # (n_observed,)
    double b
    Py_ssize_t row
    double C, B, D
    double score           # E, with the charges for the row and for the valences


@cython.final
cdef class Objective:
    cdef Diffraction data
    cdef list arrays

    cdef void* hold(self, values, dtype) except? NULL
    cdef SiteTerms index_terms(self, terms, atom_sites) except *
    cdef object start_state(self, State* state, const double[::1] x, double b, Py_ssize_t row)


cdef void update(
    const Diffraction* data, State* state, Py_ssize_t site, Py_ssize_t other, double ceiling
) noexcept nogil
cdef void correct(const Diffraction* data, State* state) noexcept nogil
cdef void copy_corrections(const Diffraction* data, const State* source, State* copy) noexcept nogil
cdef void copy_site(
    const Diffraction* data, const State* source, State* copy, Py_ssize_t site
) noexcept nogil
