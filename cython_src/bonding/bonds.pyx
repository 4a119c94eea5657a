"""Which close pairs are bonds, when each atom can hold only so many.

Each atom takes its best candidates until its valence is used up. A bond needs both of its ends.
Bridging atoms choose last, among the others that would have them. One that is left without a parent
stays with an atom that refused it at a sound distance, and that atom counts as crowded.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport acos, cos, fabs, pi
from libc.stdlib cimport qsort

from ..pairs.lattice cimport cross, dot
from ..pairs.system cimport as_array

cnp.import_array()

KIND = np.dtype([(name, "f8") for name in ("valence", "is_flattened", "is_bridging")])
KIND_PAIR = np.dtype(
    [(name, "f8") for name in ("bond", "usual", "handicap", "load", "far", "near", "bridge")]
)

cdef enum:
    MOST_BONDS = 24  # of one atom, which bounds the work on a heap of atoms

cdef double DEGREE = pi / 180
cdef double STRAIGHT = cos(168 * DEGREE)
cdef double FLAT = 357 * DEGREE  # the sum of three angles; a tetrahedral atom's is 328°
cdef double MOST_SPANNED = 0.33  # the volume that three such directions span; it spares the angles
# Small rings flatten atoms that do have four bonds, as in bicyclobutane and azirine.
cdef double STRAINED = 100 * DEGREE
cdef double AZIRINE = 50 * DEGREE, SPREAD = 5 * DEGREE
cdef double ROUNDED_SHARES = 0.95  # occupancies that should sum to 1 often make a little more
# Å. X-rays put a hydrogen this much nearer to its parent, give or take the spread.
cdef double RIDING_SHORTENING = 0.12, RIDING_SPREAD = 0.04
cdef double SOUND_STRETCH = 0.06, MOST_SHORTENING = 0.4  # Å from the usual length
cdef double UNLIKE_SHARES = 0.5  # Å of misfit for a unit of difference in occupancy


cdef struct Candidate:
    Py_ssize_t pair, other
    double misfit, load
    double direction[3]
    bint is_chosen_first  # by its other end
    bint is_parent, is_sound  # the other end could be a bridging atom's parent; at a normal length


cdef int by_misfit(const void* first, const void* second) noexcept nogil:
    """Ties go by direction, and not by the numbers of atoms, so that a supercell agrees."""
    cdef const Candidate* a = <const Candidate*>first
    cdef const Candidate* b = <const Candidate*>second
    cdef double[3] askew = [0.8233, 0.4871, 0.2913]
    cdef double difference = a.misfit - b.misfit
    if fabs(difference) < 1e-7:
        difference = dot(a.direction, askew) - dot(b.direction, askew)
    return (difference > 0) - (difference < 0)


cdef inline double angle(const Candidate* a, const Candidate* b) noexcept nogil:
    return acos(max(-1.0, min(dot(a.direction, b.direction), 1.0)))


cdef inline double spanned(
    const Candidate* a, const Candidate* b, const Candidate* c
) noexcept nogil:
    cdef double normal[3]
    cross(a.direction, b.direction, normal)
    return dot(normal, c.direction)


cdef int odd_one_out(Candidate** held, int count) noexcept nogil:
    """Of three bonds, that beside a straight pair; of four, that off a flat three. Else -1."""
    cdef int odd
    cdef const Candidate* a
    cdef const Candidate* b
    cdef const Candidate* c
    cdef double ab, bc, ca, gap
    for odd in range(count - 1, -1, -1):
        a, b, c = held[(odd + 1) % count], held[(odd + 2) % count], held[(odd + 3) % count]
        if count == 3:
            if dot(a.direction, b.direction) < STRAIGHT:
                return odd
        elif fabs(spanned(a, b, c)) < MOST_SPANNED:
            ab, bc, ca = angle(a, b), angle(b, c), angle(c, a)
            gap = min(angle(held[odd], a), angle(held[odd], b), angle(held[odd], c))
            if ab + bc + ca > FLAT and min(ab, bc, ca) > STRAINED and fabs(gap - AZIRINE) > SPREAD:
                return odd
    return -1


cdef bint may_be_flat(Candidate* candidates, Py_ssize_t count, const Kind* kind) noexcept nogil:
    """False only if no bond can be the odd one out, in whichever order they are taken."""
    cdef Candidate* whole[4]
    cdef Py_ssize_t k
    if not kind.is_flattened or count < 3:
        return False
    if count > 4:
        return True
    for k in range(count):
        whole[k] = &candidates[k]
        if whole[k].load != 1 or whole[k].is_chosen_first:
            return True
    return odd_one_out(whole, <int>count) >= 0


cdef void choose(
    Candidate* candidates, Py_ssize_t count, const Kind* kind, cnp.npy_bool* is_bond
) noexcept nogil:
    """Strike out the pairs that one atom cannot hold."""
    cdef Candidate* whole[MOST_BONDS]  # the bonds held that take a whole unit of valence
    cdef double used = 0
    cdef int n_held = 0, n_whole = 0, odd
    cdef Py_ssize_t k
    for k in range(count):
        used += candidates[k].load
    if used <= kind.valence and count <= MOST_BONDS and not may_be_flat(candidates, count, kind):
        return  # it can hold them all, in any order
    used = 0
    qsort(candidates, count, sizeof(Candidate), by_misfit)
    for k in range(count):
        if candidates[k].is_chosen_first and not is_bond[candidates[k].pair]:
            continue
        if n_held == MOST_BONDS or used + candidates[k].load > kind.valence + 1e-9:
            is_bond[candidates[k].pair] = False
            continue
        used += candidates[k].load
        n_held += 1
        if candidates[k].load == 1:
            whole[n_whole] = &candidates[k]
            n_whole += 1
    while kind.is_flattened and 3 <= n_whole <= 4:
        odd = odd_one_out(whole, n_whole)
        if odd < 0:
            break
        is_bond[whole[odd].pair] = False
        n_whole -= 1
        whole[odd] = whole[n_whole]


cdef inline double riding_misfit(double stretch) noexcept nogil:
    """A riding length is nearly as good as the true one."""
    return min(fabs(stretch), max(fabs(stretch + RIDING_SHORTENING), RIDING_SPREAD))


cdef void stay_with_parent(
    const Candidate* candidates, Py_ssize_t count, cnp.npy_bool* is_bond, cnp.npy_bool* is_crowded
) noexcept nogil:
    """For a bridging atom that has chosen."""
    cdef const Candidate* parent = NULL
    cdef Py_ssize_t k
    for k in range(count):
        if is_bond[candidates[k].pair] and candidates[k].is_parent:
            return
        if candidates[k].is_sound and (parent == NULL or by_misfit(&candidates[k], parent) < 0):
            parent = &candidates[k]
    if parent != NULL:
        for k in range(count):
            is_bond[candidates[k].pair] = &candidates[k] == parent
        is_crowded[parent.other] = True


cdef inline void* address(cnp.ndarray array) noexcept:
    return cnp.PyArray_DATA(array)


cdef cnp.ndarray zeros(cnp.npy_intp count, int dtype):
    return cnp.PyArray_ZEROS(1, &count, dtype, 0)


cdef cnp.ndarray room_for(cnp.npy_intp size):
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_UINT8, 0)


@cython.final
cdef class BondGraph:
    """`is_bond` has a flag for each of the pairs, and `is_crowded` one for each atom."""

    def __init__(self, atoms, rules, cnp.ndarray pair_array, *, is_bond, is_crowded):
        cdef cnp.ndarray kinds = as_array(atoms.kinds, cnp.NPY_INTP, 1)
        cdef Py_ssize_t n_edges = 0, k
        for k in range(len(is_bond)):
            n_edges += 2 * (<cnp.npy_bool*>address(is_bond))[k]
        self.n, self.n_kinds = len(kinds), len(rules.kinds)
        starts, edges = zeros(self.n + 2, cnp.NPY_INTP), room_for(n_edges * sizeof(Edge))
        parents, distances = zeros(self.n, cnp.NPY_INTP), zeros(self.n, cnp.NPY_DOUBLE)
        self.arrays = kinds, rules, starts, edges, parents, distances, is_crowded
        self.is_crowded = <cnp.npy_bool*>address(is_crowded)
        self.kinds = <Py_ssize_t*>address(kinds)
        self.kind_table = <Kind*>address(rules.kinds)
        self.kind_pairs = <KindPair*>address(rules.kind_pairs)
        self.starts, self.edges = <Py_ssize_t*>address(starts), <Edge*>address(edges)
        self.parents = <Py_ssize_t*>address(parents)
        self.parent_distances = <double*>address(distances)
        self.link(<Pair*>address(pair_array), <cnp.npy_bool*>address(is_bond), len(pair_array))

    cdef void link(self, const Pair* pairs, const cnp.npy_bool* is_bond, Py_ssize_t count) noexcept:
        cdef Py_ssize_t k, atom, other, axis, side
        cdef Edge* edge
        for k in range(count):
            self.starts[pairs[k].i + 2] += is_bond[k]
            self.starts[pairs[k].j + 2] += is_bond[k]
        for atom in range(self.n):
            self.starts[atom + 2] += self.starts[atom + 1]
            self.parents[atom] = -1
        for k in range(count):
            for side in range(2 if is_bond[k] else 0):
                atom = pairs[k].j if side else pairs[k].i
                other = pairs[k].i if side else pairs[k].j
                edge = &self.edges[self.starts[atom + 1]]
                self.starts[atom + 1] += 1
                edge.atom, edge.distance = other, pairs[k].distance
                for axis in range(3):
                    edge.image[axis] = (1 - 2 * side) * pairs[k].image[axis]
                if self.kind_table[self.kinds[atom]].is_bridging and (
                    self.parents[atom] < 0 or pairs[k].distance < self.parent_distances[atom]
                ):
                    self.parents[atom], self.parent_distances[atom] = other, pairs[k].distance


def find_bonds(cnp.ndarray pair_array, atoms, rules, *, presence=None):
    """Which pairs are bonds, and which atoms are crowded. All that could be bonds must be given.

    With disorder, `presence` gives for each pair how much of j there is beside i, and of i beside
    j. That scales the load on the valence.
    """
    cdef const double[:, ::1] positions = atoms.positions, cell = atoms.cell, shares = presence
    cdef const Py_ssize_t[::1] kinds = atoms.kinds
    cdef const Pair* pairs = <Pair*>address(pair_array)
    cdef const Kind* kind_table = <Kind*>address(rules.kinds)
    cdef const KindPair* table = <KindPair*>address(rules.kind_pairs)
    cdef Py_ssize_t n = kinds.shape[0], n_kinds = len(rules.kinds), n_pairs = len(pair_array)
    cdef Py_ssize_t k, atom, other, axis, side
    flags, start_array = zeros(n_pairs, cnp.NPY_BOOL), zeros(n + 2, cnp.NPY_INTP)
    cdef cnp.npy_bool* is_bond = <cnp.npy_bool*>address(flags)
    cdef Py_ssize_t* starts = <Py_ssize_t*>address(start_array)
    crowded = zeros(n, cnp.NPY_BOOL)
    for k in range(n_pairs):
        is_bond[k] = pairs[k].distance < table[kinds[pairs[k].i] * n_kinds + kinds[pairs[k].j]].bond
        starts[pairs[k].i + 2] += is_bond[k]
        starts[pairs[k].j + 2] += is_bond[k]
    for atom in range(n):
        starts[atom + 2] += starts[atom + 1]

    room = room_for(starts[n + 1] * sizeof(Candidate))
    cdef Candidate* candidates = <Candidate*>address(room)
    cdef Candidate* candidate
    cdef const KindPair* rule
    cdef const Pair* pair
    cdef double vector[3]
    cdef double stretch
    for k in range(n_pairs):
        if not is_bond[k]:
            continue
        pair = &pairs[k]
        for axis in range(3):
            vector[axis] = positions[pair.j, axis] - positions[pair.i, axis] + (
                pair.image[0] * cell[0, axis] + pair.image[1] * cell[1, axis]
                + pair.image[2] * cell[2, axis]
            )
            vector[axis] /= max(pair.distance, 1e-9)
        for side in range(2):
            atom, other = pair.j if side else pair.i, pair.i if side else pair.j
            rule = &table[kinds[atom] * n_kinds + kinds[other]]
            candidate = &candidates[starts[atom + 1]]
            starts[atom + 1] += 1
            candidate.pair, candidate.other, candidate.load = k, other, rule.load
            stretch = pair.distance - rule.usual
            candidate.misfit = rule.handicap + fabs(stretch)
            candidate.is_chosen_first = (
                kind_table[kinds[atom]].is_bridging > kind_table[kinds[other]].is_bridging
            )
            candidate.is_parent = (
                candidate.is_chosen_first and rule.handicap == 0 and stretch > -MOST_SHORTENING
            )
            candidate.is_sound = False
            if candidate.is_parent and kind_table[kinds[other]].is_flattened:
                candidate.misfit = riding_misfit(stretch)
                candidate.is_sound = stretch < SOUND_STRETCH
            if candidate.is_parent and shares is not None:
                candidate.misfit += UNLIKE_SHARES * fabs(shares[k, 0] - shares[k, 1])
            if shares is not None and shares[k, side] < 1:
                candidate.load *= ROUNDED_SHARES * shares[k, side]
            for axis in range(3):
                candidate.direction[axis] = (1 - 2 * side) * vector[axis]
    cdef int is_bridging
    for is_bridging in range(2):
        for atom in range(n):
            if atom % 4096 == 4095:
                PyErr_CheckSignals()
            if kind_table[kinds[atom]].is_bridging == is_bridging:
                choose(
                    candidates + starts[atom], starts[atom + 1] - starts[atom],
                    &kind_table[kinds[atom]], is_bond,
                )
    for atom in range(n):
        if kind_table[kinds[atom]].is_bridging:
            stay_with_parent(
                candidates + starts[atom], starts[atom + 1] - starts[atom],
                is_bond, <cnp.npy_bool*>address(crowded),
            )
    return flags, crowded
