"""No broad phase: sift every pair in 16 bits. The fastest way for a small cell.

docs/algorithms.md bounds the error of the filter.
"""

from libc.math cimport fabs
from libc.stdint cimport int16_t, int32_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from ..cpu cimport vector_path
from .lattice cimport Triangle, multiply, nearest_word, triangle_of
from .narrow cimport test_own_images
from .sieve cimport MOST_MARKS, SELECTOR, WORDS, Fractions, Marks, sift_fractions
from .survivors cimport Images, Survivors, decide, unpack

cdef extern from "cpu.h" nogil:
    """
    CLONE_FOR_EACH_PATH(fill_fractions)
    """
    void fill_fractions_on(int path, void* job)

cdef enum:
    ON_THE_STACK = 1024  # atoms

cdef double ONE_CELL = 65536
cdef double LONGEST = 60000  # units, of any component of a cell's edge
cdef double ERROR = 10       # units, by which a distance may come out too long


cdef struct Filling:
    const double* positions
    Py_ssize_t n
    double to_words[3][3]
    Fractions* atoms


cdef void fill_fractions "fill_fractions"(void* argument) noexcept nogil:
    cdef Filling job = (<Filling*>argument)[0]
    cdef int16_t* u = job.atoms.u
    cdef int16_t* v = job.atoms.v
    cdef int16_t* w = job.atoms.w
    cdef double fraction[3]
    cdef Py_ssize_t atom
    for atom in range(job.n):
        multiply(job.positions + 3 * atom, job.to_words, fraction)
        u[atom], v[atom] = nearest_word(fraction[0]), nearest_word(fraction[1])
        w[atom] = nearest_word(fraction[2])


cdef void set_cell_and_bounds(
    System system, const double* repeats, Fractions* atoms
) noexcept nogil:
    cdef Triangle t = triangle_of(&system.frame)
    cdef double ax = t.ax * repeats[0], bx = t.bx * repeats[1], by = t.by * repeats[1]
    cdef double cx = t.cx * repeats[2], cy = t.cy * repeats[2], cz = t.cz * repeats[2]
    cdef double units = LONGEST / max(ax, fabs(bx), by, fabs(cx), fabs(cy), cz), half = units / 2
    cdef double limit
    cdef int a, b
    atoms.ax, atoms.bx = nearest_word(ax * half), nearest_word(bx * half)
    atoms.by, atoms.cx = nearest_word(by * half), nearest_word(cx * half)
    atoms.cy, atoms.cz = nearest_word(cy * half), nearest_word(cz * half)
    memset(atoms.bounds, 0, sizeof(atoms.bounds))
    for a in range(system.n_slots):
        for b in range(a + 1):
            limit = system.limits[a][b] * units + ERROR
            atoms.bounds[a][b] = atoms.bounds[b][a] = <int16_t>(limit * limit * (1 / ONE_CELL)) + 1


cdef void set_atoms(System system, const double* repeats, Fractions* atoms) noexcept nogil:
    cdef Filling job
    cdef Py_ssize_t atom, axis, k
    cdef double units
    job.positions, job.n, job.atoms = system.positions, system.n, atoms
    for axis in range(3):
        units = ONE_CELL / repeats[axis]
        for k in range(3):
            job.to_words[k][axis] = system.frame.inverse[k][axis] * units
    fill_fractions_on(vector_path, &job)
    for atom in range(system.n):
        atoms.selectors[atom] = SELECTOR(system.slot_of(system.kinds[atom]))
    for atom in range(system.n, system.n + WORDS):
        atoms.u[atom] = atoms.v[atom] = atoms.w[atom] = atoms.selectors[atom] = 0


cdef int decide_marks(Tally tally, Marks* marks, const Images* images) except -1 nogil:
    cdef Survivors survivors
    cdef Py_ssize_t mark = 0
    while mark < marks.count:
        mark = unpack(marks, mark, False, &survivors)
        decide(tally, &survivors, images)
    marks.count = 0
    return 0


cdef int test_image(Tally tally, const Fractions* atoms, const Images* images) except -1 nogil:
    cdef int32_t n = <int32_t>tally.system.n, block = 0, start, end
    cdef unsigned valid
    cdef Marks marks
    marks.count = 0
    while block < n:
        end, start = min(block + WORDS, n) - 1, 0
        valid = (2u << (end - block)) - 1
        while start < end:
            sift_fractions(
                vector_path, atoms, start, min(start + MOST_MARKS, end), block, valid, &marks
            )
            start += MOST_MARKS
            if marks.count >= MOST_MARKS:
                decide_marks(tally, &marks, images)
        block += WORDS
        if block > MOST_MARKS:
            tally.checkpoint(block)
    if marks.count:
        decide_marks(tally, &marks, images)
    return 0


cdef int test_all(Tally tally, int16_t* room) except -1 nogil:
    """A thin cell is taken as a supercell, with each of its cells in turn for the second atom."""
    cdef Py_ssize_t stride = tally.system.n + WORDS, a, b, c, axis
    cdef Fractions atoms
    cdef Images images
    atoms.u, atoms.v, atoms.w = room, room + stride, room + 2 * stride
    atoms.selectors = room + 3 * stride
    for axis in range(3):
        images.repeats[axis] = repeats_along(tally.system, axis)
    set_cell_and_bounds(tally.system, images.repeats, &atoms)
    set_atoms(tally.system, images.repeats, &atoms)
    for a in range(<Py_ssize_t>images.repeats[0]):
        for b in range(<Py_ssize_t>images.repeats[1]):
            for c in range(<Py_ssize_t>images.repeats[2]):
                images.cells[0], images.cells[1], images.cells[2] = a, b, c
                for axis in range(3):
                    atoms.shift[axis] = 0
                    if images.cells[axis]:
                        atoms.shift[axis] = nearest_word(
                            ONE_CELL * images.cells[axis] / images.repeats[axis]
                        )
                test_image(tally, &atoms, &images)
                if a or b or c:
                    tally.checkpoint(stride)
    return test_own_images(tally)


cdef int search_all_pairs(Tally tally) except -1 nogil:
    cdef int16_t small_room[4 * (ON_THE_STACK + 16)]
    if tally.system.n == 1:
        return test_own_images(tally)
    if tally.system.n <= ON_THE_STACK:
        return test_all(tally, small_room)
    cdef int16_t* room = <int16_t*>malloc(4 * (tally.system.n + WORDS) * sizeof(int16_t))
    if room == NULL:
        with gil:
            raise MemoryError
    try:
        test_all(tally, room)
    finally:
        free(room)
    return 0
