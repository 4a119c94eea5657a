"""The broad phase for large cells that are thin or sparse: a sweep of neighbouring columns."""

cimport cython
from libc.math cimport cbrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from bumpcheck._kernels.threads import ThreadPool

from .columns cimport Columns, Layout, make_columns, make_layout
from ..cpu cimport vector_path
from .lattice cimport multiply
from .scan cimport Hits, Scan, scan_columns
from .system cimport MAX_KINDS
from .tally cimport Tally, make_tally

# Tasks are the same for any number of threads, and so is the order of every sum.
cdef Py_ssize_t ATOMS_PER_TASK = 4096
cdef Py_ssize_t ATOMS_PER_THREAD = 10000
# Atoms in reach within one column, above which it can pay to treat large atoms apart.
cdef double CROWDED = 10
# The small atoms' columns are then kept wide enough for this many, since each costs time.
cdef double ROOMY = 4

ctypedef fused Sorted:
    int32_t
    int64_t


cdef inline Py_ssize_t first_at_least(
    const Sorted* values, Py_ssize_t start, Py_ssize_t end, int64_t bound
) noexcept nogil:
    cdef Py_ssize_t half, length = end - start
    while length > 1:
        half = length >> 1
        start += half * (values[start + half - 1] < bound)
        length -= half
    return start + (length == 1 and values[start] < bound)


cdef inline int64_t wrap_slice(int64_t* index, int64_t slices) noexcept nogil:
    """Bring a slice's index into the cell, and return how many cells away it was."""
    if 0 <= index[0] < slices:
        return 0
    cdef int64_t cells = (index[0] - (slices - 1 if index[0] < 0 else 0)) // slices
    index[0] -= cells * slices
    return cells


@cython.final
cdef class Sweep:
    """All pairs between two sets of columns with one layout, or within one set."""

    cdef Columns first, second
    cdef bint keeps_pairs, within_one_set
    cdef Py_ssize_t found

    def run_task(self, Py_ssize_t task):
        cdef Tally tally = make_tally(self.first.system, self.keeps_pairs)
        cdef const int32_t* starts = self.first.column_starts
        cdef Py_ssize_t start = task * ATOMS_PER_TASK
        cdef Py_ssize_t end = min(start + ATOMS_PER_TASK, self.first.n)
        cdef Py_ssize_t column = first_at_least(starts, 0, self.first.n_columns, start + 1) - 1
        cdef Hits hits
        hits.count = 0
        with nogil:
            while starts[column] < end:
                self.visit_neighbours(
                    tally, &hits, column, max(start, starts[column]), min(end, starts[column + 1])
                )
                column += 1
            self.count_hits(tally, &hits)
        self.found += tally.count
        if self.found > tally.system.max_pairs:
            tally.system.refuse_pairs()
        return tally

    cdef int visit_neighbours(
        self, Tally tally, Hits* hits, Py_ssize_t column, Py_ssize_t start, Py_ssize_t end
    ) except -1 nogil:
        cdef const Layout* layout = &self.first.layout
        cdef const int64_t* ids = self.second.column_ids
        cdef int64_t own = self.first.column_ids[column], du, dv, u, v, wanted
        cdef int64_t own_u = own // layout.slices[1], own_v = own - own_u * layout.slices[1]
        cdef Py_ssize_t other, n_columns = self.second.n_columns
        cdef double cells[3]
        cdef bint half = self.within_one_set
        for du in range(0 if half else -layout.reach[0], layout.reach[0] + 1):
            u = own_u + du
            cells[0] = wrap_slice(&u, layout.slices[0])
            for dv in range(0 if half and du == 0 else -layout.reach[1], layout.reach[1] + 1):
                v = own_v + dv
                cells[1] = wrap_slice(&v, layout.slices[1])
                wanted = u * layout.slices[1] + v
                other = column + wanted - own  # right unless an empty column lies between
                if not (0 <= other < n_columns and ids[other] == wanted):
                    other = first_at_least(ids, 0, n_columns, wanted)
                if ids[other] == wanted:
                    self.sweep_column(tally, hits, start, end, other, cells, half and du == dv == 0)
        return 0

    cdef int sweep_column(
        self, Tally tally, Hits* hits, Py_ssize_t start, Py_ssize_t end, Py_ssize_t other,
        double* cells, bint is_own,
    ) except -1 nogil:
        """Atoms start..end against the column `other` and its repeats along its length."""
        cdef const Layout* layout = &self.first.layout
        cdef const int32_t* layers = self.first.points.layer
        cdef const int32_t* others = self.second.points.layer
        cdef Py_ssize_t b = self.second.column_starts[other]
        cdef Py_ssize_t b_end = self.second.column_starts[other + 1]
        cdef int64_t reach = layout.reach[2], period = layout.slices[2], repeat
        cdef int64_t repeats = 1 if reach <= period else (reach + period - 1) // period
        cdef Scan scan
        scan.first, scan.second = self.first.points, self.second.points
        scan.cutoff_squared, scan.resume = layout.cutoff * layout.cutoff, 0
        for repeat in range(0 if is_own else -repeats, repeats + 1):
            scan.low, scan.high = -reach - repeat * period, reach - repeat * period
            if (
                layers[end - 1] + scan.high < others[b]
                or layers[start] + scan.low > others[b_end - 1]
            ):
                continue
            scan.a, scan.a_end, scan.b, scan.b_end = start, end, b, b_end
            if repeat > 0:
                scan.a = first_at_least(layers, start, end, others[b] - scan.high)
            elif repeat < 0:
                scan.a_end = first_at_least(layers, start, end, others[b_end - 1] - scan.low + 1)
            if b_end - b > 32:
                scan.b = first_at_least(others, b, b_end, layers[scan.a] + scan.low)
            scan.later_only = is_own and repeat == 0
            cells[2] = repeat
            multiply(cells, layout.frame.basis, scan.shift)
            while scan.a < scan.a_end:
                scan_columns(vector_path, &scan, hits)
                if self.keeps_pairs:
                    self.keep_hits(tally, &scan, hits)
                elif scan.a < scan.a_end:  # else the hits wait for more, to be summed in bulk
                    self.count_hits(tally, hits)
        return tally.checkpoint((end - start) * 64)

    cdef int count_hits(self, Tally tally, Hits* hits) except -1 nogil:
        tally.add_hits(hits, self.first.kinds, self.second.kinds)
        hits.count = 0
        return 0

    cdef int keep_hits(self, Tally tally, const Scan* scan, Hits* hits) except -1 nogil:
        cdef double vector[3]
        cdef Py_ssize_t hit, a, b
        tally.add_hits(hits, self.first.kinds, self.second.kinds)
        for hit in range(hits.count):
            a, b = hits.pair[hit] >> 32, <int32_t>hits.pair[hit]
            vector[0] = scan.second.x[b] + scan.shift[0] - scan.first.x[a]
            vector[1] = scan.second.y[b] + scan.shift[1] - scan.first.y[a]
            vector[2] = scan.second.z[b] + scan.shift[2] - scan.first.z[a]
            tally.keep(self.first.atoms[a], self.second.atoms[b], vector)
        hits.count = 0
        return 0


cdef list run_sweep(Columns first, Columns second, bint keeps_pairs, pool):
    cdef Sweep sweep = Sweep.__new__(Sweep)
    sweep.first, sweep.second, sweep.keeps_pairs = first, second, keeps_pairs
    sweep.within_one_set = first is second
    try:
        return pool.map(sweep.run_task, (first.n + ATOMS_PER_TASK - 1) // ATOMS_PER_TASK)
    except BaseException:
        first.system.abandoned = True
        raise


cdef double crowding(Columns columns) noexcept nogil:
    """How many atoms of its own column are within a typical atom's reach."""
    cdef Py_ssize_t k, atom, column, end, total = 0
    cdef const int32_t* layers = columns.points.layer
    for k in range(32):
        atom = k * columns.n // 32
        column = first_at_least(columns.column_starts, 0, columns.n_columns, atom + 1)
        end = columns.column_starts[column]
        total += first_at_least(layers, atom, end, layers[atom] + columns.layout.reach[2] + 1)
        total -= atom
    return 2 * total / 32.0


cdef double split_by_size(System system, Columns columns, unsigned char* is_large) except -1:
    """Mark the large kinds, and return the cutoff of the others; 0 if a split saves little."""
    cdef Py_ssize_t counts[MAX_KINDS]
    cdef Py_ssize_t kind, other, k, n_kinds = system.n_kinds, n_small = 0
    cdef double cutoff = 0, best_cutoff = 0, share, cost, lowest = 0.6
    memset(counts, 0, n_kinds * sizeof(Py_ssize_t))
    memset(is_large, True, n_kinds)
    for k in range(columns.n):
        counts[columns.kinds[k]] += 1
    cdef list sizes = sorted(
        [(system.lengths[k * n_kinds + k], k) for k in range(n_kinds) if counts[k]]
    )
    for k in range(len(sizes) - 1):
        kind = sizes[k][1]
        n_small += counts[kind]
        for _, other in sizes[:k + 1]:
            cutoff = max(cutoff, system.outer * system.lengths[kind * n_kinds + other])
        share = (<double>n_small / columns.n) ** 2
        cost = share * (cutoff / columns.layout.cutoff) ** 3 + 1 - share
        if cost < lowest:
            lowest, best_cutoff = cost, cutoff
            for _, other in sizes[:k + 1]:
                is_large[other] = False
    return best_cutoff


cdef list search_grid(System system, bint keeps_pairs, threads):
    cdef list tallies = []
    cdef Columns columns, large, small = None
    cdef unsigned char is_large[MAX_KINDS]
    cdef double cutoff = system.cutoff, width = 0, crowd
    with ThreadPool(threads, system.n // ATOMS_PER_THREAD) as pool:
        while True:
            columns = make_columns(system, make_layout(system, cutoff, width), small, pool)
            crowd = crowding(columns)
            width = max(width, cutoff) * cbrt(ROOMY / crowd)
            cutoff = split_by_size(system, columns, is_large) if crowd > CROWDED else 0
            if cutoff == 0:
                return tallies + run_sweep(columns, columns, keeps_pairs, pool)
            # A few large atoms must not set the column width for many small ones.
            large, small = columns.select(is_large, True), columns.select(is_large, False)
            columns = None
            tallies += run_sweep(large, large, keeps_pairs, pool)
            tallies += run_sweep(large, small, keeps_pairs, pool)
