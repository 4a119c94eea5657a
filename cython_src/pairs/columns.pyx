"""Atoms sorted into columns and layers. Only occupied columns take room or time."""

cimport cython
cimport numpy as cnp
from libc.math cimport ceil, floor
from libc.stdint cimport UINT64_MAX
from libc.string cimport memcpy, memset

from ..cpu cimport PREFETCH, vector_path
from .lattice cimport multiply, turned, wrap
from .scan cimport PADDING

cnp.import_array()

cdef extern from "cpu.h" nogil:
    """
    CLONE_FOR_EACH_PATH(fill_keys)
    """
    void fill_keys_on(int path, void* job)

cdef enum:
    SAMPLE = 64
    DIGIT_BITS = 12
    LOOKAHEAD = 16

cdef double LAYERS_PER_CUTOFF = 8


cdef struct KeyJob:
    Layout layout
    const double* positions
    const int32_t* members
    uint64_t* keys
    Py_ssize_t start, end


cdef int bits_for(uint64_t largest) noexcept nogil:
    cdef int bits = 0
    while bits < 64 and largest >> bits:
        bits += 1
    return bits


cdef int most_spread_axis(System system, double cutoff) noexcept nogil:
    """The axis along which a sample of the atoms fills most slices, for long columns."""
    cdef unsigned char filled[3][4 * SAMPLE]
    cdef int counts[3]
    cdef double fraction[3]
    cdef Py_ssize_t k, slot, taken = min(system.n, <Py_ssize_t>SAMPLE)
    cdef int axis, best = 0
    memset(filled, 0, sizeof(filled))
    memset(counts, 0, sizeof(counts))
    for k in range(taken):
        wrap(&system.frame, system.positions + 3 * (k * system.n // taken), fraction)
        for axis in range(3):
            slot = <int64_t>min(fraction[axis] / (cutoff * system.frame.reciprocal[axis]), 1e18)
            slot &= 4 * SAMPLE - 1
            counts[axis] += not filled[axis][slot]
            filled[axis][slot] = True
    for axis in range(1, 3):
        if counts[axis] > counts[best]:
            best = axis
    return best


cdef Layout make_layout(System system, double cutoff, double least_width) noexcept nogil:
    cdef Layout layout
    cdef double slices[3]
    cdef double width
    cdef int axis, finest, along = most_spread_axis(system, cutoff)
    layout.frame, layout.cutoff = turned(&system.frame, (along + 1) % 3), cutoff
    for axis in range(3):
        width = cutoff / LAYERS_PER_CUTOFF if axis == 2 else max(cutoff, least_width)
        width *= layout.frame.reciprocal[axis]
        slices[axis] = min(max(floor(1 / width), 1), 1 << 28)
    # A vast cell gets coarser slices, so that a key fits in 64 bits.
    layout.atom_bits = bits_for(system.n)
    while slices[0] * slices[1] * slices[2] > <double>(<uint64_t>1 << (62 - layout.atom_bits)):
        finest = 0 if slices[0] > slices[1] else 1
        finest = finest if slices[finest] > slices[2] else 2
        slices[finest] = floor(slices[finest] / 2)
    for axis in range(3):
        layout.slices[axis] = <int64_t>slices[axis]
        layout.reach[axis] = <int64_t>ceil(cutoff * layout.frame.reciprocal[axis] * slices[axis])
    layout.layer_bits = bits_for(layout.slices[2] - 1)
    return layout


cdef inline uint64_t key_of(
    const Layout* layout, const double* position, Py_ssize_t atom
) noexcept nogil:
    cdef double fraction[3]
    cdef int32_t index[3]
    cdef int axis
    wrap(&layout.frame, position, fraction)
    for axis in range(3):
        index[axis] = <int32_t>min(fraction[axis] * layout.slices[axis], layout.slices[axis] - 0.5)
    cdef uint64_t column = index[0] * layout.slices[1] + index[1]
    return (column << layout.layer_bits | index[2]) << layout.atom_bits | atom


cdef void fill_keys "fill_keys"(void* argument) noexcept nogil:
    cdef KeyJob job = (<KeyJob*>argument)[0]
    cdef Py_ssize_t k
    if job.members == NULL:
        for k in range(job.start, job.end):
            job.keys[k] = key_of(&job.layout, job.positions + 3 * k, k)
    else:
        for k in range(job.start, job.end):
            job.keys[k] = key_of(&job.layout, job.positions + 3 * job.members[k], job.members[k])


cdef void radix_sort(
    uint64_t* keys, uint64_t* spare, Py_ssize_t n, int low_bit, int high_bit
) noexcept nogil:
    """A stable sort on the bits low_bit to high_bit. The result is in `keys`."""
    cdef int32_t starts[1 << DIGIT_BITS]
    cdef int passes = (high_bit - low_bit + DIGIT_BITS - 1) // DIGIT_BITS
    if passes == 0:
        return
    cdef int bits = (high_bit - low_bit + passes - 1) // passes, done, shift
    cdef uint64_t mask = (1 << bits) - 1, digit
    cdef Py_ssize_t k
    cdef int32_t total
    for done in range(passes):
        shift = low_bit + done * bits
        memset(starts, 0, sizeof(int32_t) << bits)
        for k in range(n):
            starts[keys[k] >> shift & mask] += 1
        total = 0
        for k in range(1 << bits):
            starts[k], total = total, total + starts[k]
        for k in range(n):
            digit = keys[k] >> shift & mask
            spare[starts[digit]] = keys[k]
            starts[digit] += 1
        keys, spare = spare, keys
    if passes % 2:
        memcpy(spare, keys, n * sizeof(uint64_t))


@cython.final
cdef class Columns:
    cdef void* allocate(self, Py_ssize_t size) except NULL:
        # NumPy asks for huge pages, which makes the first touch several times cheaper.
        cdef cnp.npy_intp length = size
        block = cnp.PyArray_EMPTY(1, &length, cnp.NPY_UINT8, 0)
        self.owners.append(block)
        return cnp.PyArray_DATA(block)

    def compute_keys(self, Py_ssize_t part):
        cdef KeyJob job
        job.layout, job.positions = self.layout, self.system.positions
        job.members, job.keys = self.members, self.keys
        job.start, job.end = part * self.n // self.n_parts, (part + 1) * self.n // self.n_parts
        with nogil:
            fill_keys_on(vector_path, &job)

    def sort_part(self, Py_ssize_t part):
        """Fill the stretch of the sorted order that lies between two splitters."""
        cdef uint64_t low = self.splitters[part], span = self.splitters[part + 1] - low
        cdef uint64_t key, varying = 0
        cdef const uint64_t* keys = self.keys
        cdef uint64_t* out
        cdef Py_ssize_t k, start = 0, count = 0, taken = 0
        with nogil:
            for k in range(self.n):
                start += keys[k] < low
                count += keys[k] - low < span
            out, k = self.sorted_keys + start, 0
            while taken < count:
                key = keys[k]
                out[taken] = key
                taken += key - low < span
                k += 1
            for k in range(count):
                varying |= out[k] ^ out[0]
            radix_sort(
                out, <uint64_t*>self.points.x + start, count,
                self.layout.atom_bits, max(bits_for(varying), self.layout.atom_bits),
            )
            self.gather(start, start + count)

    cdef void gather(self, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
        cdef Layout layout = self.layout
        cdef Points points = self.points
        cdef const double* positions = self.system.positions
        cdef const Py_ssize_t* kinds = self.system.kinds
        cdef uint64_t atom_mask = (<uint64_t>1 << layout.atom_bits) - 1
        cdef uint64_t layer_mask = (<uint64_t>1 << layout.layer_bits) - 1
        cdef double inside[3]
        cdef Py_ssize_t k, atom
        for k in range(start, end):
            atom = self.sorted_keys[min(k + LOOKAHEAD, end - 1)] & atom_mask
            PREFETCH(positions + 3 * atom)
            PREFETCH(positions + 3 * atom + 2)
            PREFETCH(kinds + atom)
            atom = self.sorted_keys[k] & atom_mask
            wrap(&layout.frame, positions + 3 * atom, inside)
            multiply(inside, layout.frame.basis, inside)
            points.x[k], points.y[k], points.z[k] = inside[0], inside[1], inside[2]
            points.layer[k] = self.sorted_keys[k] >> layout.atom_bits & layer_mask
            self.atoms[k], self.kinds[k] = atom, kinds[atom]

    cdef int index_columns(self) except -1:
        cdef Py_ssize_t k, count = 0
        cdef Py_ssize_t most = min(self.n, self.layout.slices[0] * self.layout.slices[1])
        cdef int shift = self.layout.atom_bits + self.layout.layer_bits
        cdef int64_t column, previous = -1
        self.column_ids = <int64_t*>self.allocate((most + 1) * sizeof(int64_t))
        self.column_starts = <int32_t*>self.allocate((most + 1) * sizeof(int32_t))
        with nogil:
            for k in range(self.n):
                column = self.sorted_keys[k] >> shift
                if column != previous:
                    self.column_ids[count], self.column_starts[count] = column, k
                    previous = column
                    count += 1
        self.column_ids[count], self.column_starts[count], self.n_columns = -1, self.n, count
        return 0

    cdef Columns select(self, const unsigned char* is_large, bint wanted):
        """The atoms of the kinds with is_large[kind] == wanted, in the same order."""
        cdef Py_ssize_t k, count = 0
        for k in range(self.n):
            count += is_large[self.kinds[k]] == wanted
        cdef Columns chosen = empty_columns(self.system, self.layout, count)
        cdef Points source = self.points, copy = chosen.points
        count = 0
        with nogil:
            for k in range(self.n):
                if is_large[self.kinds[k]] == wanted:
                    copy.x[count], copy.y[count] = source.x[k], source.y[k]
                    copy.z[count], copy.layer[count] = source.z[k], source.layer[k]
                    chosen.atoms[count], chosen.kinds[count] = self.atoms[k], self.kinds[k]
                    chosen.sorted_keys[count] = self.sorted_keys[k]
                    count += 1
        chosen.index_columns()
        return chosen


cdef Columns empty_columns(System system, Layout layout, Py_ssize_t n):
    cdef Columns columns = Columns.__new__(Columns)
    cdef Py_ssize_t k, stride = n + PADDING
    columns.system, columns.layout, columns.n, columns.owners = system, layout, n, []
    cdef double* block = <double*>columns.allocate(7 * stride * sizeof(double))
    columns.points.x, columns.points.y, columns.points.z = block, block + stride, block + 2 * stride
    columns.keys = <uint64_t*>block + 3 * stride
    columns.sorted_keys = <uint64_t*>block + 4 * stride
    columns.points.layer = <int32_t*>(block + 5 * stride)
    columns.atoms = columns.points.layer + stride
    columns.kinds = columns.points.layer + 2 * stride
    for k in range(n, stride):
        columns.points.x[k] = columns.points.y[k] = columns.points.z[k] = 0
        columns.points.layer[k] = 0
    return columns


cdef Columns make_columns(System system, Layout layout, Columns members, pool):
    """Sort the atoms of `members` (None: all). The order does not depend on the pool's size."""
    cdef Py_ssize_t k, n = system.n if members is None else members.n, parts = pool.size
    cdef Py_ssize_t taken = 8 * SAMPLE if parts > 1 else 1
    cdef Columns columns = empty_columns(system, layout, n)
    columns.n_parts, columns.members = parts, NULL if members is None else members.atoms
    pool.map(columns.compute_keys, parts)
    sample = sorted([columns.keys[k * n // taken] for k in range(taken)])
    columns.splitters = [0, *[sample[k * taken // parts] for k in range(1, parts)], UINT64_MAX]
    pool.map(columns.sort_part, parts)
    columns.index_columns()
    return columns
