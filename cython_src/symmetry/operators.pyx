"""Groups of symmetry operators, and the images of sites under them.

An operator is a 3 × 4 matrix on fractional coordinates. The identity comes first.
"""

import numpy as np

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from ..pairs.lattice cimport cross, dot, nearest_whole

cnp.import_array()

cdef enum:
    MOST_OPERATORS = 4096
    MOST_IMPLIED = 192  # the order of the largest space groups
    CHAINS = 251
    MOST_GENERATORS = 16  # each at least doubles the group

cdef double SAME_ENTRY = 2e-3
cdef double SAME_POINT = 1e-6

# Å. An image this near is the site itself; up to the second figure, only if rounding explains it.
cdef double ALWAYS_MERGED = 0.05
cdef double NEVER_MERGED = 0.5


cdef inline bint is_whole(double x, double tolerance) noexcept nogil:
    return fabs(x - nearest_whole(x)) < tolerance


cdef inline bint same_operator(const double* a, const double* b) noexcept nogil:
    cdef int k
    cdef double apart = 0
    for k in range(3):
        apart += fabs(a[k] - b[k]) + fabs(a[4 + k] - b[4 + k]) + fabs(a[8 + k] - b[8 + k])
    if not apart < SAME_ENTRY:
        return False
    for k in range(3, 12, 4):
        if not is_whole(a[k] - b[k], SAME_ENTRY):
            return False
    return True


cdef inline void act(const double* operator, const double* point, double* out) noexcept nogil:
    cdef int k
    for k in range(3):
        out[k] = dot(operator + 4 * k, point) + operator[4 * k + 3]


cdef void compose(const double* a, const double* b, double* out) noexcept nogil:
    cdef int row, column
    for row in range(0, 12, 4):
        for column in range(4):
            out[row + column] = (
                a[row] * b[column] + a[row + 1] * b[4 + column] + a[row + 2] * b[8 + column]
            )
        out[row + 3] += a[row + 3]
        out[row + 3] -= nearest_whole(out[row + 3] - 0.499)


cdef inline bint is_impossible(const double* operator) noexcept nogil:
    """A symmetry keeps volumes, and its trace is within ±2 unless it is 1 or -1."""
    cdef double normal[3]
    cdef double off_diagonal = (
        fabs(operator[1]) + fabs(operator[2]) + fabs(operator[4])
        + fabs(operator[6]) + fabs(operator[8]) + fabs(operator[9])
    )
    cross(operator, operator + 4, normal)
    return not (
        fabs(fabs(dot(normal, operator + 8)) - 1) < 1e-6
        and fabs(operator[0] + operator[5] + operator[10]) < (2.5 if off_diagonal > 0.01 else 3.5)
    )


cdef struct Table:
    double* operators
    int size, room
    # Operators with one rotation are chained, so that a search meets few others.
    int firsts[CHAINS]
    int nexts[MOST_OPERATORS]


cdef inline int chain_of(const double* operator) noexcept nogil:
    """The same for entries that are nearly the same whole number, or half of one."""
    cdef double total = 0
    cdef int k
    for k in range(11):
        if k % 4 != 3:
            total = 3 * total + nearest_whole(operator[k] + 0.1234)
    return <int>(min(fabs(total + 29524), 1e9) if total == total else 0) % CHAINS


cdef int find_or_add(Table* table, const double* operator) except -1:
    cdef int chain = chain_of(operator), k = table.firsts[chain]
    while k >= 0:
        if same_operator(table.operators + 12 * k, operator):
            return k
        k = table.nexts[k]
    if table.size == table.room or is_impossible(operator):
        raise OverflowError
    k, table.size = table.size, table.size + 1
    memcpy(table.operators + 12 * k, operator, 12 * sizeof(double))
    table.nexts[k], table.firsts[chain] = table.firsts[chain], k
    return k


def close_group(const double[:, ::1] listed):
    """The group that the rows generate, and whether they leave any of it out.

    Raises OverflowError if they generate none, as is usual after a typo.
    """
    cdef int room = min(listed.shape[0] + MOST_IMPLIED, MOST_OPERATORS)
    cdef cnp.ndarray group = np.empty((room, 3, 4))
    cdef double* members = <double*>cnp.PyArray_DATA(group)
    cdef Table table
    table.operators, table.size, table.room = members, 0, room
    memset(table.firsts, -1, sizeof(table.firsts))
    cdef double[12] product = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0]
    cdef int reached[MOST_OPERATORS]
    cdef unsigned char is_reached[MOST_OPERATORS]
    cdef int generators[MOST_GENERATORS]
    cdef int n_reached = 1, n_generators = 0, n_listed, candidate, member, position, k
    find_or_add(&table, product)
    for k in range(listed.shape[0]):
        find_or_add(&table, &listed[k, 0])
    memset(is_reached, 0, room)
    n_listed, reached[0], is_reached[0] = table.size, 0, True
    for candidate in range(n_listed):
        if is_reached[candidate]:
            continue
        if n_generators == MOST_GENERATORS:
            raise OverflowError
        generators[n_generators] = candidate
        n_generators += 1
        position = 0
        while position < n_reached:
            for k in range(n_generators):
                compose(members + 12 * generators[k], members + 12 * reached[position], product)
                member = find_or_add(&table, product)
                if not is_reached[member]:
                    is_reached[member], reached[n_reached] = True, member
                    n_reached += 1
            position += 1
    return group[:table.size].copy(), table.size > n_listed


def cell_misfit(const double[:, :, ::1] operators, const double[:, ::1] cell):
    """The most that an operator changes a cell edge, as a share, or an angle, in half radians."""
    cdef double edges[3][3]
    cdef double lengths[3]
    cdef double change
    cdef double changes[3][3]
    memset(changes, 0, sizeof(changes))
    cdef Py_ssize_t index, a, b
    for a in range(3):
        lengths[a] = sqrt(dot(&cell[a, 0], &cell[a, 0]))
    for index in range(operators.shape[0]):
        for a in range(3):
            for b in range(3):
                edges[a][b] = (
                    operators[index, 0, a] * cell[0, b] + operators[index, 1, a] * cell[1, b]
                    + operators[index, 2, a] * cell[2, b]
                )
            for b in range(a + 1):
                change = dot(edges[a], edges[b]) - dot(&cell[a, 0], &cell[b, 0])
                changes[a][b] = max(changes[a][b], fabs(change))
    cdef double most = 0
    for a in range(3):
        for b in range(a + 1):
            most = max(most, changes[a][b] / (2 * lengths[a] * lengths[b]))
    return most


cdef struct Site:
    double point[3]
    double rounding[3]  # how far each written coordinate may be from the true one
    bint has_near_image


cdef int settle(Site* site, const double* operators, int order, const double* cell) noexcept nogil:
    """Move a site to the mean of the images that are the site itself, and count those."""
    cdef double step[3]
    cdef double[3] total = [0, 0, 0]
    cdef const double* operator
    cdef double squared, slack
    cdef int index, k, column, count = 0
    cdef bint merged
    for index in range(order):
        operator, squared = operators + 12 * index, 0
        act(operator, site.point, step)
        for k in range(3):
            step[k] -= site.point[k]
            step[k] -= nearest_whole(step[k])
        for k in range(3):
            squared += (step[0] * cell[k] + step[1] * cell[3 + k] + step[2] * cell[6 + k]) ** 2
        if squared > NEVER_MERGED * NEVER_MERGED:
            continue
        merged = True
        for k in range(3):
            slack = 1e-9
            for column in range(3):
                slack += fabs(operator[4 * k + column] - (k == column)) * site.rounding[column]
            merged &= fabs(step[k]) <= slack
        if merged or squared <= ALWAYS_MERGED * ALWAYS_MERGED:
            count += 1
            for k in range(3):
                total[k] += step[k]
        else:
            site.has_near_image = True
    for k in range(3):
        site.point[k] += total[k] / count
    return count


cdef bint is_among(const double* point, const double* others, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(0, 3 * count, 3):
        if (  # one branch is guessed better than three
            is_whole(point[0] - others[k], SAME_POINT)
            & is_whole(point[1] - others[k + 1], SAME_POINT)
            & is_whole(point[2] - others[k + 2], SAME_POINT)
        ):
            return True
    return False


def expand(
    double[:, ::1] sites,  # input; on return, special positions are exact
    const double[:, ::1] rounding,
    const double[:, :, ::1] operators,
    const double[:, ::1] cell,
    Py_ssize_t most,
):
    """The distinct images of all sites: their coordinates, sites and operators.

    Also tells whether more `rounding` could merge more. Returns None past `most` images.
    """
    cdef int order = operators.shape[0], index, fixing, _pass
    cdef Py_ssize_t row, start, k, count = 0, room = min(sites.shape[0] * order, most) + 1
    point_array, origin_array = np.empty((room, 3)), np.empty((2, room), np.intp)
    cdef double[:, ::1] points = point_array
    cdef Py_ssize_t[:, ::1] origins = origin_array
    cdef Site site
    site.has_near_image = False
    for row in range(sites.shape[0]):
        PyErr_CheckSignals()
        with nogil:
            for k in range(3):
                site.point[k], site.rounding[k] = sites[row, k], rounding[row, k]
            # The operators that nearly fix a site need not be a group, but repeating converges.
            for _pass in range(40):
                fixing = settle(&site, &operators[0, 0, 0], order, &cell[0, 0])
                if is_among(site.point, &sites[row, 0], 1):
                    break
                memcpy(&sites[row, 0], site.point, sizeof(site.point))
            start = count
            for index in range(order):
                act(&operators[index, 0, 0], site.point, &points[count, 0])
                if fixing == 1 or not is_among(&points[count, 0], &points[start, 0], count - start):
                    origins[0, count], origins[1, count] = row, index
                    count += 1
                    if count > most:
                        with gil:
                            return None
    rows, operations = origin_array[0, :count], origin_array[1, :count]
    return point_array[:count], rows, operations, site.has_near_image
