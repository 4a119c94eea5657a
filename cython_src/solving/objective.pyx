"""E = mu B + (1 - mu) D (section 3.2 of the paper), kept up to date as single sites move."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ..cpu cimport vector_path
from ..pairs.lattice cimport nearest_whole
from ..symmetry.orbits cimport Metric, OrbitSum, Term, aligned_zeros, place, term_energy

cnp.import_array()

cdef extern from "cpu.h" nogil:
    """
    CLONE_FOR_EACH_PATH(update_sites)
    """
    void update_sites_on(int path, void* job)


cdef struct Scoring:
    const Diffraction* data
    State* state
    Py_ssize_t sites[2]  # -1 for none
    double ceiling


cdef inline double cos_of_turns(double turns) noexcept nogil:
    """cos(2 pi turns) to 1e-8, in a form that vectorises: a Chebyshev fit to sin(2 pi t) / t."""
    cdef double t = 0.25 - fabs(turns - nearest_whole(turns)), s = t * t
    return t * (
        (6.283185280154 - 41.3416806133 * s)
        + s * s * (81.602476369 + s * (39.7598271 * s - 76.58117264))
    )


cdef inline void place_site(const Diffraction* data, State* state, Py_ssize_t site) noexcept nogil:
    cdef const double* free = state.x + data.free_starts[site]
    cdef Py_ssize_t atom
    for atom in range(data.atom_starts[site], data.atom_starts[site + 1]):
        place(&data.bumps.atoms[atom], free, state.points + 3 * atom)


cdef inline void update_bumps(
    const Diffraction* data, State* state, Py_ssize_t site
) noexcept nogil:
    cdef const Metric* cell = &data.bumps.metric
    cdef bint is_plain = data.bumps.is_plain
    cdef const Term* term
    cdef const double* a
    cdef const double* b
    cdef double energy, change = 0
    cdef Py_ssize_t k, index
    place_site(data, state, site)
    for k in range(data.term_starts[site], data.term_starts[site + 1]):
        index = data.site_terms[k]
        term = &data.bumps.terms[index]
        a, b = state.points + 3 * term.i, state.points + 3 * term.j
        energy = term_energy(cell, term, b[0] - a[0], b[1] - a[1], b[2] - a[2], is_plain)
        change += energy - state.term_energies[index]
        state.term_energies[index] = energy
    state.C += change


cdef inline void update_amplitudes(
    const Diffraction* data, State* state, Py_ssize_t site, int part
) noexcept nogil:
    cdef Py_ssize_t n = data.n_reflections, atom, r
    cdef const double* hkl = data.indices
    cdef const double* factors = data.factors + site * n
    cdef double* own = state.contributions + (site * data.n_parts + part) * n
    cdef double* total = state.amplitudes + part * n
    cdef const double* free = state.x + data.free_starts[site]
    cdef double weight, phase, x, y, z
    cdef double lag = 0.25 * part  # a sine is a cosine, a quarter turn late
    cdef double point[3]
    for r in range(n):
        total[r] -= own[r]
        own[r] = 0
    for atom in range(data.scatterer_starts[site], data.scatterer_starts[site + 1]):
        place(&data.scatterers[atom], free, point)
        weight, x, y, z = data.scatterer_weights[atom], point[0], point[1], point[2]
        for r in range(n):
            phase = hkl[r] * x + hkl[n + r] * y + (hkl[2 * n + r] * z - lag)
            own[r] += weight * cos_of_turns(phase)
    for r in range(n):
        own[r] *= factors[r]
        total[r] += own[r]


cdef inline double sum_of_lanes(const double* lanes) noexcept nogil:
    return (lanes[0] + lanes[1] + (lanes[2] + lanes[3])) + (
        lanes[4] + lanes[5] + (lanes[6] + lanes[7])
    )


cdef inline double pattern_distance(const Diffraction* data, State* state) noexcept nogil:
    """D: half the summed difference between the two patterns, each scaled to a sum of 1."""
    cdef Py_ssize_t n = data.n_reflections, r, lane, part
    cdef double* calculated = state.calculated
    cdef const double* observed = data.observed
    cdef const double* amplitudes
    cdef double lanes[LANES]
    memset(calculated, 0, data.n_observed * sizeof(double))
    for part in range(data.n_parts):
        amplitudes = state.amplitudes + part * n
        if data.observation == NULL:
            for r in range(n):
                calculated[r] += amplitudes[r] * amplitudes[r]
        else:
            for r in range(n):
                calculated[data.observation[r]] += amplitudes[r] * amplitudes[r]
    memset(lanes, 0, sizeof(lanes))
    for r in range(data.n_observed // LANES):
        for lane in range(LANES):
            lanes[lane] += calculated[LANES * r + lane]
    if not sum_of_lanes(lanes) > 1e-12:
        return 1
    cdef double scale = 1 / sum_of_lanes(lanes)
    memset(lanes, 0, sizeof(lanes))
    for r in range(data.n_observed // LANES):
        for lane in range(LANES):
            lanes[lane] += fabs(observed[LANES * r + lane] - scale * calculated[LANES * r + lane])
    return sum_of_lanes(lanes) / 2


cdef void update_sites "update_sites"(void* argument) noexcept nogil:
    cdef Scoring job = (<Scoring*>argument)[0]
    cdef const Diffraction* data = job.data
    cdef State* state = job.state
    cdef int k, part
    for k in range(2):
        if job.sites[k] >= 0:
            update_bumps(data, state, job.sites[k])
    # Adding and taking away leaves a trace of rounding where C should be 0.
    state.B = min(state.C / data.bumps.n_atoms, 1.0) if state.C > 1e-11 else 0
    if data.mu * state.B > job.ceiling:
        state.E = INFINITY
        return
    for k in range(2):
        for part in range(data.n_parts if job.sites[k] >= 0 else 0):
            update_amplitudes(data, state, job.sites[k], part)
    state.D = pattern_distance(data, state)
    state.E = data.mu * state.B + (1 - data.mu) * state.D


cdef void update(
    const Diffraction* data, State* state, Py_ssize_t site, Py_ssize_t other, double ceiling
) noexcept nogil:
    """Take in a change to the free coordinates of one site and, unless it is -1, another.

    If the bumps alone put E above `ceiling`, E is infinite and the state must be dropped.
    """
    cdef Scoring job
    job.data, job.state, job.sites[0], job.sites[1] = data, state, site, other
    job.ceiling = ceiling
    update_sites_on(vector_path, &job)


cdef inline void copy_range(
    const double* source, double* copy, Py_ssize_t start, Py_ssize_t end
) noexcept nogil:
    memcpy(copy + start, source + start, (end - start) * sizeof(double))


cdef void copy_site(
    const Diffraction* data, const State* source, State* copy, Py_ssize_t site
) noexcept nogil:
    """Copy all that a move of the site changes."""
    cdef Py_ssize_t k, index, size = data.n_parts * data.n_reflections
    cdef const Py_ssize_t* atoms = data.atom_starts + site
    copy_range(source.x, copy.x, data.free_starts[site], data.free_starts[site + 1])
    copy_range(source.points, copy.points, 3 * atoms[0], 3 * atoms[1])
    copy_range(source.contributions, copy.contributions, site * size, (site + 1) * size)
    copy_range(source.amplitudes, copy.amplitudes, 0, size)
    for k in range(data.term_starts[site], data.term_starts[site + 1]):
        index = data.site_terms[k]
        copy.term_energies[index] = source.term_energies[index]
    copy.C, copy.B, copy.D, copy.E = source.C, source.B, source.D, source.E


def _padded(values):
    array = np.asarray(values)
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, -array.shape[array.ndim - 1] % LANES)])


def _starts(sites, n_sites):
    return np.searchsorted(sites, np.arange(n_sites + 1))


@cython.final
cdef class Objective:
    def __init__(self, OrbitSum bumps, layout, scatterers, reflections, double mu):
        """`layout.atom_sites` and `layout.free_sites` give the site of each, in rising order.

        A reflection adds |sum of factors[site] * weight * exp(2 pi i hkl . scatterer)|^2 to
        the observation that owns it.
        """
        atom_sites, free_sites = layout.atom_sites, layout.free_sites
        factors, observed = reflections.factors, reflections.observed
        cdef Diffraction* data = &self.data
        n_sites, terms = len(factors), bumps.arrays[1]
        ends = np.stack([atom_sites[terms["i"]], atom_sites[terms["j"]]])
        sites, site_terms = np.divmod(
            np.unique(ends * len(terms) + np.arange(len(terms))), max(len(terms), 1)
        )
        self.arrays = [bumps]
        data.bumps, data.mu = bumps.model, mu
        data.n_parts = 1 if scatterers.is_real else 2
        data.n_sites, data.n_reflections = _padded(factors).shape
        data.n_observed = len(_padded(observed))
        data.free_starts = <Py_ssize_t*>self.hold(_starts(free_sites, n_sites), np.intp)
        data.atom_starts = <Py_ssize_t*>self.hold(_starts(atom_sites, n_sites), np.intp)
        data.term_starts = <Py_ssize_t*>self.hold(_starts(sites, n_sites), np.intp)
        data.site_terms = <Py_ssize_t*>self.hold(site_terms, np.intp)
        scatterer_starts = _starts(scatterers.sites, n_sites)
        data.scatterer_starts = <Py_ssize_t*>self.hold(scatterer_starts, np.intp)
        data.scatterers = <Atom*>self.hold(scatterers.atoms, scatterers.atoms.dtype)
        data.scatterer_weights = <double*>self.hold(scatterers.weights, float)
        data.indices = <double*>self.hold(_padded(reflections.hkl.T), float)
        data.factors = <double*>self.hold(_padded(factors), float)
        data.observed = <double*>self.hold(_padded(observed), float)
        if not np.array_equal(reflections.owners, np.arange(len(observed))):
            data.observation = <Py_ssize_t*>self.hold(_padded(reflections.owners), np.intp)

    cdef void* hold(self, values, dtype) except? NULL:
        data = np.ascontiguousarray(values, dtype).ravel().view(np.int64)
        copy = aligned_zeros(len(data))
        copy.view(np.int64)[:] = data
        self.arrays.append(copy)
        return cnp.PyArray_DATA(copy)

    cdef object start_state(self, State* state, const double[::1] x):
        """Returns the memory of the state, which the caller must keep."""
        cdef const Diffraction* data = &self.data
        cdef Py_ssize_t site, size = data.n_parts * data.n_reflections
        memory = aligned_zeros(
            data.n_observed + (data.n_sites + 1) * size + 3 * data.bumps.n_atoms
            + data.bumps.n_terms + data.bumps.n_free + 3
        )
        state.calculated = <double*>cnp.PyArray_DATA(memory)
        state.amplitudes = state.calculated + data.n_observed
        state.contributions = state.amplitudes + size
        state.points = state.contributions + data.n_sites * size
        state.term_energies = state.points + 3 * data.bumps.n_atoms
        state.x = state.term_energies + data.bumps.n_terms
        state.C = data.bumps.constant
        with nogil:
            for site in range(data.bumps.n_free):
                state.x[site] = x[site]
            # All atoms are placed first, or the sum would carry the rounding of false bumps.
            for site in range(data.n_sites):
                place_site(data, state, site)
            for site in range(data.n_sites):
                update(data, state, site, -1, INFINITY)
        return memory

    def evaluate(self, const double[::1] x):
        """D, B, E and the calculated intensities, which are padded with zeros."""
        cdef State state
        memory = self.start_state(&state, x)
        return state.D, state.B, state.E, memory[:self.data.n_observed]
