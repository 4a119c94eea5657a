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


cdef bint has_path(
    BondGraph graph, Py_ssize_t start, Py_ssize_t end, const int64_t* image, int bonds
) noexcept nogil:
    """Whether exactly so many bonds lead from one atom to that image of another."""
    cdef int64_t rest[3]
    cdef const Edge* edge
    cdef Py_ssize_t k, axis
    for k in range(graph.starts[start], graph.starts[start + 1]):
        edge = &graph.edges[k]
        if bonds == 1 and edge.atom != end:
            continue
        for axis in range(3):
            rest[axis] = image[axis] - edge.image[axis]
        if bonds == 1:
            if not (rest[0] or rest[1] or rest[2]):
                return True
        elif has_path(graph, edge.atom, end, rest, bonds - 1):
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
    cdef const Edge* first
    cdef const Edge* second
    cdef Py_ssize_t k, m, axis
    cdef bint leads_there
    for k in range(graph.starts[pair.i], graph.starts[pair.i + 1]):
        first = &graph.edges[k]
        if not graph.is_crowded[first.atom]:
            continue
        for m in range(graph.starts[first.atom], graph.starts[first.atom + 1]):
            second = &graph.edges[m]
            leads_there = second.atom == pair.j
            for axis in range(3):
                leads_there &= first.image[axis] + second.image[axis] == pair.image[axis]
            if leads_there:
                return sqrt(
                    first.distance ** 2 + second.distance ** 2
                    - 2 * CROWDED_COSINE * first.distance * second.distance
                )
    return 0


cdef double limit_of(BondGraph graph, const Pair* pair, double reach) noexcept nogil:
    cdef const KindPair* rule = rule_for(graph, pair.i, pair.j)
    cdef double limit = rule.far
    if pair.distance >= reach * limit or has_path(graph, pair.i, pair.j, pair.image, 1):
        return 0
    if rule.near < limit and (
        has_path(graph, pair.i, pair.j, pair.image, 2)
        or has_path(graph, pair.i, pair.j, pair.image, 3)
    ):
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
