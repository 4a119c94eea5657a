"""Simulated annealing of the free coordinates, one site at a time."""

import numpy as np

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport exp, floor, log
from libc.string cimport memcpy
from numpy.random cimport bitgen_t

from .objective cimport (
    Diffraction, Objective, Sample, State, copy_corrections, copy_site, correct, update
)

cdef double SWAPS = 0.05  # the share of trials that exchange two sites
cdef double JUMPS = 0.10  # and that put a site anywhere
cdef double CORRECTIONS = 0.03  # and that change the overall B or the texture


@cython.final
cdef class Annealer:
    """One run. `best` holds the coordinates with the lowest score so far."""

    cdef const Diffraction* data
    cdef State current, trial
    cdef bitgen_t* generator
    cdef const double[::1] lengths
    cdef const Py_ssize_t[::1] movable
    cdef const Py_ssize_t[:, ::1] swaps
    cdef double[::1] best_x
    cdef double best_energy, best_b
    cdef Py_ssize_t best_row
    cdef Objective objective
    cdef object bits, memory

    def __init__(self, Objective objective, bits, lengths, movable, swaps):
        """`lengths`: how far in Å each free coordinate moves its atom as it goes from 0 to 1.

        `movable` lists the sites with free coordinates, and `swaps` pairs of them to exchange.
        """
        self.objective, self.data, self.bits = objective, &objective.data, bits
        self.generator = <bitgen_t*>PyCapsule_GetPointer(bits.capsule, "BitGenerator")
        self.lengths, self.movable, self.swaps = lengths, movable, swaps
        self.best_x, self.best_energy = np.zeros(len(lengths)), np.inf

    @property
    def best(self):
        """The coordinates, the overall B and the row of corrections."""
        return np.array(self.best_x), self.best_b, self.best_row

    @property
    def energy(self):
        """That of the model as it is now."""
        return self.current.score

    def start(self, const double[::1] x, double b, Py_ssize_t row):
        self.memory = (
            self.objective.start_state(&self.current, x, b, row),
            self.objective.start_state(&self.trial, x, b, row),
        )
        self.keep_if_best()

    def cool(self, Py_ssize_t trials, double hot, double cold, double shortest, double longest):
        """Trials at temperatures that fall geometrically, with steps of a range of sizes in Å."""
        cdef double temperature = hot, cooling = (cold / hot) ** (1.0 / max(trials, 1))
        cdef double octaves = log(longest / shortest), step
        cdef Py_ssize_t _trial
        cdef const Sample* sample = &self.data.sample
        cdef bint corrects = sample.n_rows > 1 or sample.lowest_b < sample.highest_b
        cdef bint moves = self.movable.shape[0] > 0
        if self.memory is None or not (moves or corrects):
            return
        with nogil:
            for _trial in range(trials):
                step = shortest * exp(octaves * self.random())
                if corrects and (not moves or self.random() < CORRECTIONS):
                    self.try_correction(temperature, step)
                else:
                    self.try_move(temperature, step)
                temperature *= cooling

    cdef inline double random(self) noexcept nogil:
        return self.generator.next_double(self.generator.state)

    cdef void try_move(self, double temperature, double step) noexcept nogil:
        cdef const Py_ssize_t* starts = self.data.free_starts
        cdef double* x = self.trial.x
        cdef double choice = self.random()
        cdef Py_ssize_t site, other = -1, k, offset
        if choice < SWAPS and self.swaps.shape[0]:
            k = <Py_ssize_t>(self.random() * self.swaps.shape[0])
            site, other = self.swaps[k, 0], self.swaps[k, 1]
            offset = starts[other] - starts[site]
            for k in range(starts[site], starts[site + 1]):
                x[k], x[k + offset] = x[k + offset], x[k]
        else:
            site = self.movable[<Py_ssize_t>(self.random() * self.movable.shape[0])]
            for k in range(starts[site], starts[site + 1]):
                if choice > 1 - JUMPS:
                    x[k] = self.random()
                else:
                    x[k] += (2 * self.random() - 1) * step / self.lengths[k]
                    x[k] -= floor(x[k])
        # Metropolis's test, drawn first so that a bumping move is refused before data.
        cdef double ceiling = self.current.score - temperature * log(1 - self.random())
        update(self.data, &self.trial, site, other, ceiling)

        cdef bint accepted = self.trial.score <= ceiling
        cdef State* kept = &self.trial if accepted else &self.current
        cdef State* dropped = &self.current if accepted else &self.trial
        copy_site(self.data, kept, dropped, site)
        if other >= 0:
            copy_site(self.data, kept, dropped, other)
        self.keep_if_best()

    cdef void try_correction(self, double temperature, double step) noexcept nogil:
        """Neighbouring rows are alike, and the first is no correction."""
        cdef const Sample* sample = &self.data.sample
        cdef State* trial = &self.trial
        cdef double choice = self.random()
        trial.b += (2 * self.random() - 1) * 2 * step
        trial.b = min(max(trial.b, sample.lowest_b), sample.highest_b)
        if choice < 0.05:
            trial.row = 0
        elif choice < 0.45:
            trial.row = <Py_ssize_t>(self.random() * sample.n_rows)
        elif choice < 0.65:
            trial.row = (trial.row + (1 if choice < 0.55 else sample.n_rows - 1)) % sample.n_rows
        correct(self.data, trial)
        if trial.score <= self.current.score - temperature * log(1 - self.random()):
            copy_corrections(self.data, trial, &self.current)
            self.keep_if_best()
        else:
            copy_corrections(self.data, &self.current, trial)

    cdef inline void keep_if_best(self) noexcept nogil:
        if self.current.score < self.best_energy:
            self.best_energy = self.current.score
            self.best_b, self.best_row = self.current.b, self.current.row
            if self.best_x.shape[0]:
                memcpy(&self.best_x[0], self.current.x, self.best_x.shape[0] * sizeof(double))
