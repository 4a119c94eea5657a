"""The limit of each pair of atoms that are not bonded, by how many bonds lie between them."""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport cos, pi, sqrt
from libc.stdint cimport int64_t

from .bonds cimport BondGraph, Edge, KindPair
from ..pairs.system cimport as_array
from ..pairs.tally cimport Pair

cnp.import_array()

# Five bonds, or a fourth beside a flat three, cannot all be this far apart.
cdef double CROWDED_COSINE = cos(100 * pi / 180)


cdef inline bint leads_to(const Pair* pair, const Edge** path, int count) noexcept nogil:
    """Whether these bonds, one after another, end at the pair's second atom and its image."""
    cdef int64_t cells
    cdef int axis, k
    if path[count - 1].atom != pair.j:
        return False
    for axis in range(3):
        cells = 0
        for k in range(count):
            cells += path[k].image[axis]
        if cells != pair.image[axis]:
            return False
    return True


cdef inline bint is_bond(BondGraph graph, const Pair* pair) noexcept nogil:
    cdef const Edge* edge
    cdef Py_ssize_t k
    for k in range(graph.starts[pair.i], graph.starts[pair.i + 1]):
        edge = &graph.edges[k]
        if leads_to(pair, &edge, 1):
            return True
    return False


cdef bint is_within_three_bonds(BondGraph graph, const Pair* pair) noexcept nogil:
    """For atoms that are not bonded. Most of those that are close share a neighbour."""
    cdef const Py_ssize_t* starts = graph.starts
    cdef const Edge* path[3]
    cdef Py_ssize_t a, b, c
    for a in range(starts[pair.i], starts[pair.i + 1]):
        path[0] = &graph.edges[a]
        for b in range(starts[path[0].atom], starts[path[0].atom + 1]):
            path[1] = &graph.edges[b]
            if leads_to(pair, path, 2):
                return True
    for a in range(starts[pair.i], starts[pair.i + 1]):
        path[0] = &graph.edges[a]
        for b in range(starts[path[0].atom], starts[path[0].atom + 1]):
            path[1] = &graph.edges[b]
            for c in range(starts[path[1].atom], starts[path[1].atom + 1]):
                path[2] = &graph.edges[c]
                if leads_to(pair, path, 3):
                    return True
    return False


cdef inline const KindPair* rule_for(BondGraph graph, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return &graph.kind_pairs[graph.kinds[i] * graph.n_kinds + graph.kinds[j]]


cdef inline double with_bridge(
    BondGraph graph, Py_ssize_t middle, Py_ssize_t acceptor, double limit
) noexcept nogil:
    """The limit, lowered if one atom can bridge from its parent to the other."""
    cdef Py_ssize_t parent = graph.parents[middle]
    if parent < 0 or rule_for(graph, parent, acceptor).bridge == 0:
        return limit
    return min(limit, rule_for(graph, parent, acceptor).bridge - graph.parent_distances[middle])


cdef double across_crowded_atom(BondGraph graph, const Pair* pair) noexcept nogil:
    """The least distance of two atoms that are bonded to a crowded one. Else 0."""
    cdef const Edge* path[2]
    cdef double first, second
    cdef Py_ssize_t a, b
    for a in range(graph.starts[pair.i], graph.starts[pair.i + 1]):
        path[0] = &graph.edges[a]
        if not graph.is_crowded[path[0].atom]:
            continue
        for b in range(graph.starts[path[0].atom], graph.starts[path[0].atom + 1]):
            path[1] = &graph.edges[b]
            if leads_to(pair, path, 2):
                first, second = path[0].distance, path[1].distance
                return sqrt(first**2 + second**2 - 2 * CROWDED_COSINE * first * second)
    return 0


cdef double limit_of(BondGraph graph, const Pair* pair, double reach) noexcept nogil:
    cdef const KindPair* rule = rule_for(graph, pair.i, pair.j)
    cdef double limit = rule.far
    if pair.distance >= reach * limit or is_bond(graph, pair):
        return 0
    if rule.near < limit and is_within_three_bonds(graph, pair):
        limit = min(max(rule.near, across_crowded_atom(graph, pair)), rule.far)
    return with_bridge(graph, pair.j, pair.i, with_bridge(graph, pair.i, pair.j, limit))


def raise_to_contacts(
    BondGraph graph, cnp.ndarray pair_array, cnp.ndarray length_array, *, double outer, double reach
):
    """Raise each length other than 0 to the pair's limit / outer, unless the pair is bonded."""
    cdef const Pair* pairs = <Pair*>cnp.PyArray_DATA(pair_array)
    cdef double* lengths = <double*>cnp.PyArray_DATA(length_array)
    cdef Py_ssize_t k
    for k in range(pair_array.shape[0]):
        if k % 4096 == 4095:
            PyErr_CheckSignals()
        if lengths[k] > 0:
            lengths[k] = max(lengths[k], limit_of(graph, &pairs[k], reach) / outer)


def contact_cutoffs(rules, lengths, *, double ratio, double reach, bint with_bonds):
    """For each two kinds, how far to search: to `ratio` times d0, and `reach` times the limit."""
    cdef cnp.ndarray cutoff_array = cnp.PyArray_Copy(as_array(lengths, cnp.NPY_DOUBLE, 2))
    cdef const KindPair* table = <KindPair*>cnp.PyArray_DATA(rules.kind_pairs)
    cdef double* cutoffs = <double*>cnp.PyArray_DATA(cutoff_array)
    cdef Py_ssize_t k
    for k in range(cnp.PyArray_SIZE(cutoff_array)):
        cutoffs[k] = max(ratio * cutoffs[k], reach * table[k].far, with_bonds * table[k].bond)
    return cutoff_array
