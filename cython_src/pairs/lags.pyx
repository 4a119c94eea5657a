"""The broad phase for large cells: the sorted atoms against themselves, a few places later."""

cimport cython
from libc.stdint cimport int32_t, uint32_t

from bumpcheck._kernels.threads import ThreadPool

from ..cpu cimport PREFETCH, vector_path
from .pencils cimport ATOM_BITS, Entry, Pencils, make_pencils
from .sieve cimport Marks, sift_sequence
from .survivors cimport Images, Survivors, decide, unpack
from .tally cimport Tally, make_tally

# Tasks are the same for any number of threads, and so is the order of every sum.
cdef Py_ssize_t ENTRIES_PER_TASK = 16384
cdef Py_ssize_t ATOMS_PER_THREAD = 20000


@cython.final
cdef class PencilSweep:
    cdef Pencils pencils
    cdef bint keeps_pairs
    cdef Py_ssize_t found

    cpdef Tally run_task(self, Py_ssize_t task):
        cdef Tally tally = make_tally(self.pencils.system, self.keeps_pairs)
        cdef int32_t block = task * ENTRIES_PER_TASK, lag = 1
        cdef int32_t end = min(block + ENTRIES_PER_TASK, self.pencils.count)
        cdef Marks marks
        with nogil:
            while block < end:
                marks.count = 0
                sift_sequence(vector_path, &self.pencils.sequence, &block, &lag, end, &marks)
                self.decide_marks(tally, &marks)
            tally.checkpoint(64 * ENTRIES_PER_TASK)
        self.found += tally.count
        if self.found > tally.system.max_pairs:
            tally.system.refuse_pairs()
        return tally

    cdef int decide_marks(self, Tally tally, const Marks* marks) except -1 nogil:
        cdef Survivors survivors
        cdef Images nearest
        cdef Py_ssize_t mark = 0, axis
        for axis in range(3):
            nearest.cells[axis], nearest.repeats[axis] = 0, 1
        while mark < marks.count:
            mark = unpack(marks, mark, True, &survivors)
            self.to_atoms(&survivors)
            decide(tally, &survivors, &nearest)
        return 0

    cdef void to_atoms(self, Survivors* survivors) noexcept nogil:
        """Two ghosts along one axis have met in their own pencil, and are dropped."""
        cdef const Entry* entries = self.pencils.entries
        cdef const double* positions = self.pencils.system.positions
        cdef const Entry* first
        cdef const Entry* second
        cdef uint32_t i, j, atom_mask = (1u << ATOM_BITS) - 1
        cdef int32_t reach = self.pencils.cuts.reach
        cdef Py_ssize_t k, count = 0
        for k in range(survivors.count):
            first, second = entries + survivors.first[k], entries + survivors.second[k]
            i, j = first.tag & atom_mask, second.tag & atom_mask
            survivors.first[count], survivors.second[count] = min(i, j), max(i, j)
            count += (second.layer - first.layer <= reach) & (first.tag & second.tag <= atom_mask)
            PREFETCH(positions + 3 * i)
            PREFETCH(positions + 3 * j)
        survivors.count = count


cdef list search_pencils(System system, const Cuts* cuts, bint keeps_pairs, threads):
    cdef PencilSweep sweep = PencilSweep.__new__(PencilSweep)
    sweep.pencils, sweep.keeps_pairs = make_pencils(system, cuts), keeps_pairs
    cdef Py_ssize_t n_tasks = (sweep.pencils.count + ENTRIES_PER_TASK - 1) // ENTRIES_PER_TASK
    if system.n < 2 * ATOMS_PER_THREAD:
        return [sweep.run_task(task) for task in range(n_tasks)]
    with ThreadPool(threads, system.n // ATOMS_PER_THREAD) as pool:
        try:
            return pool.map(sweep.run_task, n_tasks)
        except BaseException:
            system.abandoned = True
            raise
