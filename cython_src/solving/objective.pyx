"""E = mu B + (1 - mu) D (section 3.2 of the paper), kept up to date as single sites move."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, exp, fabs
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
    for k in range(data.of_site.starts[site], data.of_site.starts[site + 1]):
        index = data.of_site.terms[k]
        term = &data.bumps.terms[index]
        a, b = state.points + 3 * term.i, state.points + 3 * term.j
        energy = term_energy(cell, term, b[0] - a[0], b[1] - a[1], b[2] - a[2], is_plain)
        change += energy - state.term_energies[index]
        state.term_energies[index] = energy
    state.C += change


cdef inline void update_valences(
    const Valences* data, State* state, Py_ssize_t site
) noexcept nogil:
    cdef const Term* term
    cdef const double* a
    cdef const double* b
    cdef double valence, change
    cdef Py_ssize_t k, index
    for k in range(data.of_site.starts[site], data.of_site.starts[site + 1]):
        index = data.of_site.terms[k]
        term = &data.bonds.terms[index]
        a, b = state.points + 3 * term.i, state.points + 3 * term.j
        valence = term_energy(
            &data.bonds.metric, term, b[0] - a[0], b[1] - a[1], b[2] - a[2], data.bonds.is_plain
        )
        valence *= valence
        valence *= valence
        valence *= valence
        change = valence - state.bond_valences[index]
        if change:
            state.bond_valences[index] = valence
            state.valence_sums[data.atom_sites[term.i]] += change
            state.valence_sums[data.atom_sites[term.j]] += change


cdef inline double valence_charge(const Diffraction* data, const State* state) noexcept nogil:
    cdef const double* own
    cdef double charge = 0, total
    cdef Py_ssize_t site
    for site in range(data.n_sites):
        own, total = data.valences.ranges + 3 * site, state.valence_sums[site]
        charge += own[2] * max(own[0] - total, total - own[1], 0.0)
    return charge


cdef inline void update_amplitudes(
    const Diffraction* data, State* state, Py_ssize_t site, int part
) noexcept nogil:
    cdef Py_ssize_t n = data.n_reflections, atom, r
    cdef const double* hkl = data.indices
    cdef const double* factors = data.factors + site * n
    cdef double* own = state.contributions + (site * data.n_parts + part) * n
    cdef double* total = state.amplitudes + part * n
    cdef double* lagging = total + data.n_parts * n
    cdef const double* absorptive = data.absorptive + site * n if data.absorptive else NULL
    cdef const double* free = state.x + data.free_starts[site]
    cdef double weight, phase, x, y, z
    cdef double lag = 0.25 * part  # a sine is a cosine, a quarter turn late
    cdef double point[3]
    for r in range(n if absorptive else 0):
        lagging[r] -= own[r] * absorptive[r]
    for r in range(n):
        total[r] -= own[r] * factors[r]
        own[r] = 0
    for atom in range(data.scatterer_starts[site], data.scatterer_starts[site + 1]):
        place(&data.scatterers[atom], free, point)
        weight, x, y, z = data.scatterer_weights[atom], point[0], point[1], point[2]
        for r in range(n):
            phase = hkl[r] * x + hkl[n + r] * y + (hkl[2 * n + r] * z - lag)
            own[r] += weight * cos_of_turns(phase)
    for r in range(n):
        total[r] += own[r] * factors[r]
    for r in range(n if absorptive else 0):
        lagging[r] += own[r] * absorptive[r]


cdef inline Py_ssize_t n_amplitudes(const Diffraction* data) noexcept nogil:
    """In the mean of a Friedel pair, f'' adds its own intensity and no cross term."""
    return data.n_parts * (2 if data.absorptive else 1)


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
    cdef const double* corrections = state.corrections
    cdef double* squares = calculated + data.n_observed if data.observation else calculated
    memset(calculated, 0, (squares - calculated + n) * sizeof(double))
    for part in range(n_amplitudes(data)):
        amplitudes = state.amplitudes + part * n
        for r in range(n):
            squares[r] += amplitudes[r] * amplitudes[r] * corrections[r]
    for r in range(n if data.observation else 0):
        calculated[data.observation[r]] += squares[r]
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
    cdef double charge = data.mu * state.B
    if data.valences.ranges and charge <= job.ceiling:
        for k in range(2):
            if job.sites[k] >= 0:
                update_valences(&data.valences, state, job.sites[k])
        charge += valence_charge(data, state)
    if charge > job.ceiling:
        state.score = INFINITY
        return
    for k in range(2):
        for part in range(data.n_parts if job.sites[k] >= 0 else 0):
            update_amplitudes(data, state, job.sites[k], part)
    state.D = pattern_distance(data, state)
    cdef const double* for_row = data.sample.charges + 2 * state.row
    state.score = charge + (1 - data.mu) * (for_row[0] * state.D + for_row[1])


cdef void update(
    const Diffraction* data, State* state, Py_ssize_t site, Py_ssize_t other, double ceiling
) noexcept nogil:
    """Take in a change to the free coordinates of one site and, unless it is -1, another.

    If the geometry alone puts the score above `ceiling`, that is infinite: drop the state.
    """
    cdef Scoring job
    job.data, job.state, job.sites[0], job.sites[1] = data, state, site, other
    job.ceiling = ceiling
    update_sites_on(vector_path, &job)


cdef void correct(const Diffraction* data, State* state) noexcept nogil:
    """Take in a change to its overall B or its row."""
    cdef const double* row = data.sample.table + state.row * data.n_reflections
    cdef Py_ssize_t r
    for r in range(data.n_reflections):
        state.corrections[r] = row[r] * exp(-state.b * data.sample.falls[r])
    update(data, state, -1, -1, INFINITY)


cdef void copy_corrections(
    const Diffraction* data, const State* source, State* copy
) noexcept nogil:
    copy_range(source.corrections, copy.corrections, 0, data.n_reflections)
    copy.b, copy.row, copy.D, copy.score = source.b, source.row, source.D, source.score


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
    copy_range(source.amplitudes, copy.amplitudes, 0, n_amplitudes(data) * data.n_reflections)
    for k in range(data.of_site.starts[site], data.of_site.starts[site + 1]):
        index = data.of_site.terms[k]
        copy.term_energies[index] = source.term_energies[index]
    cdef const SiteTerms* bonds = &data.valences.of_site
    if data.valences.ranges:
        copy_range(source.valence_sums, copy.valence_sums, 0, data.n_sites)
        for k in range(bonds.starts[site], bonds.starts[site + 1]):
            copy.bond_valences[bonds.terms[k]] = source.bond_valences[bonds.terms[k]]
    copy.C, copy.B, copy.D, copy.score = source.C, source.B, source.D, source.score


def padded(values):
    """With zeros after its last axis, to whole lanes."""
    array = np.asarray(values)
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, -array.shape[array.ndim - 1] % LANES)])


def _starts(sites, n_sites):
    return np.searchsorted(sites, np.arange(n_sites + 1))


@cython.final
cdef class Objective:
    def __init__(self, OrbitSum bumps, layout, scatterers, reflections, double mu, guide=None):
        """`layout.atom_sites` and `layout.free_sites` give the site of each, in rising order.

        A reflection adds |sum of factors[site] * weight * exp(2 pi i hkl . scatterer)|^2 to
        the observation that owns it. A `guide` charges for valence sums that are out of range.
        """
        atom_sites, free_sites = layout.atom_sites, layout.free_sites
        factors, observed = reflections.factors, reflections.observed
        cdef Diffraction* data = &self.data
        n_sites, sample = len(factors), reflections.sample
        self.arrays = [bumps, guide, sample]
        data.bumps, data.mu = bumps.model, mu
        data.n_parts = 1 if scatterers.is_real else 2
        data.n_sites, data.n_reflections = padded(factors).shape
        data.n_observed = len(padded(observed))
        data.free_starts = <Py_ssize_t*>self.hold(_starts(free_sites, n_sites), np.intp)
        data.atom_starts = <Py_ssize_t*>self.hold(_starts(atom_sites, n_sites), np.intp)
        data.of_site = self.index_terms(bumps.arrays[1], atom_sites)
        scatterer_starts = _starts(scatterers.sites, n_sites)
        data.scatterer_starts = <Py_ssize_t*>self.hold(scatterer_starts, np.intp)
        data.scatterers = <Atom*>self.hold(scatterers.atoms, scatterers.atoms.dtype)
        data.scatterer_weights = <double*>self.hold(scatterers.weights, float)
        data.indices = <double*>self.hold(padded(reflections.hkl.T), float)
        data.factors = <double*>self.hold(padded(factors), float)
        data.observed = <double*>self.hold(padded(observed), float)
        if not np.array_equal(reflections.owners, np.arange(len(observed))):
            data.observation = <Py_ssize_t*>self.hold(padded(reflections.owners), np.intp)
        if reflections.absorptive is not None:
            data.absorptive = <double*>self.hold(padded(reflections.absorptive), float)

        cdef const double[:, ::1] table = sample.table  # large, and so shared and not copied
        if table.shape[1] != data.n_reflections:
            raise ValueError("the table of corrections must be padded")
        data.sample.table, data.sample.n_rows = &table[0, 0], table.shape[0]
        data.sample.falls = <double*>self.hold(padded(sample.falls), float)
        data.sample.charges = <double*>self.hold(sample.charges, float)
        data.sample.lowest_b, data.sample.highest_b = sample.b_range
        if guide is not None:
            data.valences.bonds = (<OrbitSum?>guide.bonds).model
            data.valences.of_site = self.index_terms((<OrbitSum>guide.bonds).arrays[1], atom_sites)
            data.valences.atom_sites = <Py_ssize_t*>self.hold(atom_sites, np.intp)
            data.valences.ranges = <double*>self.hold(guide.ranges, float)

    cdef SiteTerms index_terms(self, terms, atom_sites) except *:
        ends = np.stack([atom_sites[terms["i"]], atom_sites[terms["j"]]])
        sites, site_terms = np.divmod(
            np.unique(ends * len(terms) + np.arange(len(terms))), max(len(terms), 1)
        )
        starts = <Py_ssize_t*>self.hold(_starts(sites, self.data.n_sites), np.intp)
        return SiteTerms(starts, <Py_ssize_t*>self.hold(site_terms, np.intp))

    cdef void* hold(self, values, dtype) except? NULL:
        data = np.ascontiguousarray(values, dtype).ravel().view(np.int64)
        copy = aligned_zeros(len(data))
        copy.view(np.int64)[:] = data
        self.arrays.append(copy)
        return cnp.PyArray_DATA(copy)

    cdef object start_state(self, State* state, const double[::1] x, double b, Py_ssize_t row):
        """Returns the memory of the state, which the caller must keep."""
        cdef const Diffraction* data = &self.data
        cdef Py_ssize_t site, size = data.n_parts * data.n_reflections
        if not 0 <= row < data.sample.n_rows:
            raise IndexError("no such row of corrections")
        memory = aligned_zeros(
            data.n_observed + 2 * data.n_reflections + (data.n_sites + 2) * size
            + 3 * data.bumps.n_atoms + data.bumps.n_terms + data.valences.bonds.n_terms
            + data.n_sites + data.bumps.n_free + 3
        )
        state.calculated = <double*>cnp.PyArray_DATA(memory)  # then room for each reflection's
        state.corrections = state.calculated + data.n_observed + data.n_reflections
        state.amplitudes = state.corrections + data.n_reflections
        state.contributions = state.amplitudes + 2 * size
        state.points = state.contributions + data.n_sites * size
        state.term_energies = state.points + 3 * data.bumps.n_atoms
        state.bond_valences = state.term_energies + data.bumps.n_terms
        state.valence_sums = state.bond_valences + data.valences.bonds.n_terms
        state.x = state.valence_sums + data.n_sites
        state.C, state.b, state.row = data.bumps.constant, b, row
        with nogil:
            for site in range(data.bumps.n_free):
                state.x[site] = x[site]
            # All atoms are placed first, or the sum would carry the rounding of false bumps.
            for site in range(data.n_sites):
                place_site(data, state, site)
            for site in range(data.n_sites):
                update(data, state, site, -1, INFINITY)
            correct(data, state)
        return memory

    def evaluate(self, const double[::1] x, double b=0, Py_ssize_t row=0):
        """D, B, E, the score, and the calculated intensities, which are padded with zeros."""
        cdef State state
        memory = self.start_state(&state, x, b, row)
        energy = self.data.mu * state.B + (1 - self.data.mu) * state.D
        return state.D, state.B, energy, state.score, memory[:self.data.n_observed]
