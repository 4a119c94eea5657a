"""Atoms in 16 bits, sorted into pencils and layers.

An atom near a pencil's low face is also in the pencil before, as a ghost. So every close pair lies
within one pencil, a few layers apart. docs/algorithms.md gives the conditions.
"""

cimport cython
from libc.math cimport cbrt, ceil, fabs, floor
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memset

from ..cpu cimport vector_path
from .lattice cimport multiply, nearest_whole, nearest_word, triangle_of, turned

cdef extern from "cpu.h" nogil:
    """
    CLONE_FOR_EACH_PATH(fill_entries)
    CLONE_FOR_EACH_PATH(fill_sequence)
    """
    void fill_entries_on(int path, void* job)
    void fill_sequence_on(int path, void* job)

cdef enum:
    CHUNK = 256  # atoms, which get their ghosts while they are in the cache

cdef double ERROR = 5               # units, by which each atom may be out of place
cdef double FEWEST_UNITS = 2000     # in the cutoff; with fewer, too much would pass
cdef double IN_A_PENCIL = 3.4       # its width, in mean spacings of the atoms
cdef double MOST_LAYERS_AN_ATOM = 24


cdef double set_radii(System system, double* radii) noexcept nogil:
    """Such that the sum of two covers their limit. Returns the largest."""
    cdef double lack, largest = 0
    cdef int a, b
    for a in range(system.n_slots):
        radii[a] = system.limits[a][a] / 2
    for a in range(system.n_slots):
        for b in range(a):
            lack = system.limits[a][b] - radii[a] - radii[b]
            radii[a if radii[a] > radii[b] else b] += max(lack, 0)
    for a in range(system.n_slots):
        largest = max(largest, radii[a])
    return largest


cdef bint choose_cuts(System system, Cuts* cuts) noexcept nogil:
    """False for a cell that is too thin, too sparse or too vast."""
    cdef const double* reciprocal = system.frame.reciprocal
    cdef double radii[8]
    cdef double heights[3]
    cdef double extents[3]
    cdef double widest = 2 * set_radii(system, radii), cutoff = system.cutoff * (1 + 1e-6)
    cdef int axis, longest = 0 if reciprocal[0] <= min(reciprocal[1], reciprocal[2]) else (
        1 if reciprocal[1] <= reciprocal[2] else 2
    )
    cuts.frame = turned(&system.frame, longest)
    for axis in range(3):
        heights[axis] = 1 / cuts.frame.reciprocal[axis]
        if not 1.1 * widest + cutoff < heights[axis] < 2000 * cutoff:
            return False
    cdef double spacing = cbrt(heights[0] * heights[1] * heights[2] / system.n)
    cdef double width = min(max(IN_A_PENCIL * spacing, 2.5 * cutoff), 6 * cutoff)
    for axis in range(1, 3):
        cuts.slices[axis] = max(nearest_whole(heights[axis] / width), 1)
        cuts.margins[axis] = cutoff * cuts.slices[axis] / heights[axis]
        extents[axis] = (1 + cuts.margins[axis]) / cuts.slices[axis]
    cdef double n_pencils = cuts.slices[1] * cuts.slices[2]
    cdef double in_a_cutoff = system.n / n_pencils * cutoff / heights[0]
    cuts.slices[0] = floor(heights[0] / cutoff * min(max(floor(0.7 * in_a_cutoff), 1), 7))
    cuts.margins[0] = cuts.reach = <int32_t>ceil(cutoff * cuts.slices[0] / heights[0])
    extents[0] = (cuts.reach + 1) / cuts.slices[0]
    # After a pencil's layers come those of its ghosts, and then a gap that no sweep crosses.
    cdef double length = cuts.slices[0] + 2 * cuts.reach + 1
    if n_pencils * length > min(MOST_LAYERS_AN_ATOM * system.n, 1e9) or system.n >> (ATOM_BITS - 1):
        return False
    cuts.n_layers = <int32_t>(n_pencils * length)
    cuts.steps[0], cuts.steps[1] = 1, <int32_t>length
    cuts.steps[2] = <int32_t>(length * cuts.slices[1])

    # No two entries within reach may be so far apart that they wrap round and seem near.
    cdef Triangle t = triangle_of(&cuts.frame)
    cdef double span = max(
        extents[0] * t.ax + extents[1] * fabs(t.bx) + extents[2] * fabs(t.cx),
        extents[1] * t.by + extents[2] * fabs(t.cy),
        extents[2] * t.cz,
    )
    cdef double units = 65000 / max(span + 1.1 * widest, 2.1 * widest)
    cuts.edges = Triangle(
        units * t.ax, units * t.bx, units * t.by, units * t.cx, units * t.cy, units * t.cz
    )
    for axis in range(system.n_slots):
        cuts.radii[axis] = <int16_t>ceil(radii[axis] * units + ERROR)
    return units * cutoff > FEWEST_UNITS


cdef struct Filling:
    const Cuts* cuts
    const double* positions
    Py_ssize_t count
    # Output. For each axis a bit of `ghosts` says that the atom has one, and a higher bit that it
    # is in the first slice, so that its ghost lies a cell further on.
    int32_t x[CHUNK]
    int32_t y[CHUNK]
    int32_t z[CHUNK]
    int32_t layers[CHUNK]
    int32_t ghosts[CHUNK]


cdef inline double inside(double fraction) noexcept nogil:
    """From 0 to just under 1."""
    return min(max(fraction - nearest_whole(fraction - 0.5), 0), 1 - 1e-12)


cdef void fill_entries "fill_entries"(void* argument) noexcept nogil:
    cdef Filling* job = <Filling*>argument
    cdef Cuts cuts = job.cuts[0]
    cdef Triangle t = cuts.edges
    cdef const double* positions = job.positions
    cdef double fraction[3]
    cdef double u, v, w
    cdef int32_t a, b, c
    cdef Py_ssize_t k
    for k in range(job.count):
        multiply(positions + 3 * k, cuts.frame.inverse, fraction)
        u, v, w = inside(fraction[0]), inside(fraction[1]), inside(fraction[2])
        job.x[k] = <int32_t>(u * t.ax + v * t.bx + w * t.cx)
        job.y[k], job.z[k] = <int32_t>(v * t.by + w * t.cy), <int32_t>(w * t.cz)
        u, v, w = u * cuts.slices[0], v * cuts.slices[1], w * cuts.slices[2]
        a, b, c = <int32_t>u, <int32_t>v, <int32_t>w
        job.layers[k] = a + b * cuts.steps[1] + c * cuts.steps[2]
        job.ghosts[k] = (
            (a < cuts.reach) | (<int32_t>(v - cuts.margins[1] + 1) == b) << 1
            | (<int32_t>(w - cuts.margins[2] + 1) == c) << 2 | 8 | (b == 0) << 4 | (c == 0) << 5
        )


cdef Py_ssize_t add_ghosts(
    const Cuts* cuts, int axis, Entry* entries, int32_t* ghosts, Py_ssize_t count
) noexcept nogil:
    """After these entries, the ghosts of those that have one along the axis. Returns the sum."""
    cdef Triangle t = cuts.edges
    cdef int32_t chosen[4 * CHUNK + 1]
    cdef Entry shifts[2]
    cdef Entry entry, shift
    cdef Py_ssize_t k, n_chosen = 0
    cdef uint32_t tag = 1u << (ATOM_BITS + axis)
    shifts[0] = Entry(0, 0, 0, 0, -cuts.steps[axis], tag)
    shifts[1] = Entry(
        nearest_word(t.ax if axis == 0 else t.bx if axis == 1 else t.cx),
        nearest_word(0 if axis == 0 else t.by if axis == 1 else t.cy),
        nearest_word(t.cz if axis == 2 else 0),
        0,
        cuts.steps[axis] * (<int32_t>cuts.slices[axis] - (axis > 0)),
        tag,
    )
    for k in range(count):
        chosen[n_chosen] = <int32_t>k
        n_chosen += ghosts[k] >> axis & 1
    for k in range(n_chosen):
        ghosts[count + k] = ghosts[chosen[k]]
        entry, shift = entries[chosen[k]], shifts[ghosts[chosen[k]] >> (3 + axis) & 1]
        entries[count + k] = Entry(
            entry.x + shift.x, entry.y + shift.y, entry.z + shift.z, entry.radius,
            entry.layer + shift.layer, entry.tag + shift.tag,
        )
    return count + n_chosen


cdef struct Transposing:
    const Entry* entries
    Sequence sequence


cdef void fill_sequence "fill_sequence"(void* argument) noexcept nogil:
    cdef Transposing job = (<Transposing*>argument)[0]
    cdef Py_ssize_t k
    for k in range(job.sequence.count + PADDING):
        job.sequence.x[k], job.sequence.y[k] = job.entries[k].x, job.entries[k].y
        job.sequence.z[k], job.sequence.radii[k] = job.entries[k].z, job.entries[k].radius
        job.sequence.layers[k] = <int16_t>job.entries[k].layer


cdef int refuse_memory() except -1 nogil:
    with gil:
        raise MemoryError("no room to sort the atoms")


@cython.final
cdef class Pencils:
    def __dealloc__(self):
        free(self.unsorted)
        free(self.entries)
        free(self.starts)

    cdef int gather(self) except -1 nogil:
        """The entries of all atoms and ghosts, and the number in each layer."""
        cdef Filling job
        cdef int32_t ghosts[8 * CHUNK]
        cdef Entry* entries
        cdef Py_ssize_t start = 0, k, count, n = self.system.n
        cdef int axis
        cdef int16_t radius
        job.cuts = &self.cuts
        while start < n:
            if self.capacity < self.count + 8 * CHUNK + PADDING:
                self.capacity = self.count + 2 * (n - start) + 8 * CHUNK + PADDING
                entries = <Entry*>realloc(self.unsorted, self.capacity * sizeof(Entry))
                if entries == NULL:
                    refuse_memory()
                self.unsorted = entries
            job.positions, job.count = self.system.positions + 3 * start, min(n - start, CHUNK)
            fill_entries_on(vector_path, &job)
            entries, count = self.unsorted + self.count, job.count
            for k in range(count):
                radius = self.cuts.radii[self.system.slot_of(self.system.kinds[start + k])]
                entries[k] = Entry(job.x[k], job.y[k], job.z[k], radius, job.layers[k], start + k)
                ghosts[k] = job.ghosts[k]
            for axis in range(3):
                count = add_ghosts(&self.cuts, axis, entries, ghosts, count)
            for k in range(count):
                self.starts[entries[k].layer] += 1
            self.count += count
            start += CHUNK
        return 0

    cdef int sort(self) except -1 nogil:
        """By counting. The unsorted entries' memory then holds the sequence."""
        cdef Py_ssize_t k, count = self.count, stride = count + PADDING
        cdef int32_t total = 0, layer
        cdef int32_t* starts = self.starts
        cdef const Entry* unsorted = self.unsorted
        cdef Entry* entries = <Entry*>malloc(stride * sizeof(Entry))
        if entries == NULL:
            refuse_memory()
        self.entries = entries
        for k in range(self.cuts.n_layers):
            starts[k], total = total, total + starts[k]
        for k in range(count):
            layer = unsorted[k].layer
            entries[starts[layer]] = unsorted[k]
            starts[layer] += 1
        memset(entries + count, 0, PADDING * sizeof(Entry))
        for k in range(PADDING):  # each out of reach of all others
            entries[count + k].layer = self.cuts.n_layers + (k + 1) * (self.cuts.reach + 1)
        cdef int16_t* words = <int16_t*>self.unsorted
        self.sequence = Sequence(
            words, words + stride, words + 2 * stride, words + 3 * stride, words + 4 * stride,
            <int32_t>count, self.cuts.reach,
        )
        cdef Transposing job = Transposing(entries, self.sequence)
        fill_sequence_on(vector_path, &job)
        return 0


cdef Pencils make_pencils(System system, const Cuts* cuts):
    cdef Pencils pencils = Pencils.__new__(Pencils)
    pencils.system, pencils.cuts = system, cuts[0]
    pencils.starts = <int32_t*>calloc(cuts.n_layers, sizeof(int32_t))
    if pencils.starts == NULL:
        refuse_memory()
    with nogil:
        pencils.gather()
        pencils.sort()
    return pencils
