"""The kind of each pair in a formula, and the limit that follows.

docs/formula-limits.md gives the reason for each rule.
"""

from libc.math cimport INFINITY, fabs, fma
from libc.stdint cimport int64_t
from libc.string cimport memset

from ..pairs.lattice cimport nearest_whole
from .roles cimport (
    ANION,
    BROMINE,
    CARBON,
    CATION,
    CHLORINE,
    CLUSTER_METAL,
    F_BONDED,
    HARD,
    HYDROGEN,
    LIGHT,
    N_ELEMENTS,
    NITROGEN,
    NOBLE_GAS,
    NONMETAL,
    OXYGEN,
    SMALL_CENTRE,
    Component,
    Formula,
    assign_roles,
    read_formula,
)


cdef enum Kind:
    OXIDE, LOW_OXIDE, SALT, LIGAND, COVALENT, ANIONS, CROWDED, CATIONS, SOFT_CATIONS, CLUSTER
    ALLOY, METAL
    DEFAULT, PROTONS  # these two have fixed limits, and the others calibrated ones

KINDS = (
    "oxide", "low-oxide", "salt", "ligand", "covalent", "anions", "crowded", "cations",
    "soft-cations", "cluster", "alloy", "metal", "default", "protons",
)

cdef double OUTER = 0.875       # the paper's second node: a limit over its d0
cdef double NO_OXO_BOND = 3.5   # below this mean oxidation state, a metal has no short bond to O
cdef double ION_SWELLING = 0.7  # Å from a non-metal's covalent radius to about that of its anion
# Å. The two H of a water are 1.52 Å apart, but X-rays find as little as 1.2 Å.
cdef double PROTONS_APART = 1.15
# Å at most: rocking tetrahedra refine smaller than the relaxed ones.
cdef double HARD_ANIONS_APART = 2.1


cdef struct Compound:
    int64_t traits, of_anions  # that any of its elements has, and any of its anions
    bint has_parents_for_hydrogen
    double bridge  # the radius of its smallest anion


cdef Compound describe(Formula* formula) noexcept nogil:
    """Sorts the components by symbol and scales them, so that all spellings round alike."""
    cdef Component* parts = formula.components
    cdef Compound compound = Compound(0, 0, False, INFINITY)
    cdef double largest = 0
    cdef Py_ssize_t k, place
    for k in range(formula.count):
        largest, place = max(largest, parts[k].amount), k
        while place and parts[place - 1].element.alphabetical > parts[place].element.alphabetical:
            parts[place - 1], parts[place] = parts[place], parts[place - 1]
            place -= 1
    for k in range(formula.count):
        parts[k].amount = max(parts[k].amount / largest, 1e-12)
    assign_roles(formula)
    for k in range(formula.count):
        compound.traits |= parts[k].traits
        if parts[k].traits & ANION:
            compound.of_anions |= parts[k].traits
            compound.bridge = min(compound.bridge, parts[k].element.radius)
        if parts[k].traits & CARBON or (
            parts[k].traits & HYDROGEN and parts[k].traits & (ANION | CATION)
        ):
            compound.has_parents_for_hydrogen = True
    return compound


cdef Kind kind_of(const Component* a, const Component* b, const Compound* compound) noexcept nogil:
    cdef int64_t both = a.traits & b.traits, either = a.traits | b.traits
    cdef bint is_ionic = compound.traits & CATION != 0
    if either & NOBLE_GAS:
        return DEFAULT
    if both & HYDROGEN:
        return PROTONS if compound.has_parents_for_hydrogen else DEFAULT
    if either & HYDROGEN and both & NONMETAL:  # X-rays shorten these bonds, as the default knows
        return DEFAULT
    if not is_ionic and may_bond_closely(a, b, compound):
        return DEFAULT
    if both & ANION:
        return CROWDED if compound.traits & SMALL_CENTRE or not is_ionic else ANIONS
    if a == b and not both & NONMETAL and may_cluster(a, compound):
        return CLUSTER
    if both & CATION:
        if either & HYDROGEN:
            return LIGAND
        if both & CARBON and a.lowest < 3.99:  # an oxalate would balance too
            return DEFAULT
        return CATIONS if compound.of_anions & HARD else SOFT_CATIONS
    if is_ionic:
        return ionic_bond(a, b) if a.traits & CATION else ionic_bond(b, a)
    if both & NONMETAL:
        return DEFAULT if either & LIGHT else COVALENT
    if either & (LIGHT | ANION):
        return LIGAND
    return METAL if a == b else ALLOY


cdef bint may_bond_closely(
    const Component* a, const Component* b, const Compound* compound
) noexcept nogil:
    """Short bonds that a formula cannot rule out, where it gives no oxidation states."""
    cdef int64_t either = a.traits | b.traits
    if a == b and either & F_BONDED:
        return True
    if not compound.traits & CARBON:
        return False
    if a == b:
        return either & CLUSTER_METAL != 0
    return either & OXYGEN != 0 and either & (CHLORINE | BROMINE) != 0


cdef bint may_cluster(const Component* metal, const Compound* compound) noexcept nogil:
    """Whether a metal among non-metals may have kept electrons, with which to bond to itself."""
    if not metal.traits & CATION:
        return compound.traits & (ANION | LIGHT) != 0
    return metal.traits & CLUSTER_METAL and metal.lowest < metal.element.highest - 0.01


cdef Kind ionic_bond(const Component* cation, const Component* anion) noexcept nogil:
    if cation.traits & NONMETAL and (
        not anion.traits & HARD or cation.traits & (CARBON | NITROGEN | CHLORINE)
    ):
        return DEFAULT if (cation.traits | anion.traits) & LIGHT else COVALENT
    if anion.traits & (NITROGEN | HYDROGEN):
        return LIGAND
    if not anion.traits & HARD:
        return SALT
    return LOW_OXIDE if cation.highest < NO_OXO_BOND < cation.element.highest else OXIDE


cdef struct PairLimit:
    Kind kind
    double scale  # the length of which the limit is a share
    double limit


cdef inline double to_thousandths(double value) noexcept nogil:
    """As Python's round gives it: a product that only seems to end in a half is no tie."""
    cdef double scaled = 1000 * value, whole = nearest_whole(scaled), error
    if fabs(scaled - whole) == 0.5:
        error = fma(1000, value, -scaled)
        if error:
            whole = scaled + (0.5 if error > 0 else -0.5)
    return whole / 1000


cdef inline PairLimit limit_of(
    const Component* a, const Component* b, const Compound* compound, double default_length
) noexcept nogil:
    """The limit is NaN if the default length is."""
    cdef Kind kind = kind_of(a, b, compound)
    cdef double scale = a.element.radius + b.element.radius, limit = 0
    cdef double least = OUTER * default_length
    if kind == ANIONS or kind == CROWDED:
        scale += 2 * ION_SWELLING
    elif kind == CATIONS or kind == SOFT_CATIONS:
        scale += 2 * compound.bridge  # the two bonds to an anion that they share
    elif kind == LIGAND:
        scale = default_length
    if kind == PROTONS:
        limit = PROTONS_APART
    elif kind != DEFAULT:
        limit = to_thousandths(
            scale * (a.element.shares[<int>kind] + b.element.shares[<int>kind]) / 2
        )
    if a.traits & b.traits & HARD:
        limit = min(limit, HARD_ANIONS_APART)
    return PairLimit(kind, scale, limit if limit > least else least)


cdef void fill_formula_lengths(
    const Element* elements, const Py_ssize_t* numbers, Py_ssize_t n_atoms,
    const double* defaults, double* lengths,
) noexcept nogil:
    """d0 among the elements of these atoms. Both tables are by atomic number, which must exist."""
    cdef unsigned char places[N_ELEMENTS]  # each one higher, so that 0 is for none
    cdef Formula formula
    cdef Component* parts = formula.components
    cdef Py_ssize_t atom, number, a, b, entry
    cdef double length
    memset(places, 0, sizeof(places))
    formula.count = 0
    for atom in range(n_atoms):
        number = numbers[atom]
        if not places[number]:
            parts[formula.count] = Component(
                &elements[number], number, 0, elements[number].traits, 0, 0
            )
            formula.count += 1
            places[number] = formula.count
        parts[places[number] - 1].amount += 1
    cdef Compound compound = describe(&formula)
    for a in range(formula.count):
        for b in range(a, formula.count):
            entry = parts[a].number * N_ELEMENTS + parts[b].number
            length = limit_of(&parts[a], &parts[b], &compound, defaults[entry]).limit / OUTER
            lengths[entry] = lengths[parts[b].number * N_ELEMENTS + parts[a].number] = length


def pair_limits(table, dict amounts, tuple symbols, default_length):
    """The two symbols, the kind, the scale and the limit of each pair, in alphabetical order.

    The amounts are by atomic number, and positive.
    """
    cdef Formula formula
    cdef Component* parts = formula.components
    cdef PairLimit found
    cdef Py_ssize_t a, b
    read_formula(&formula, table, amounts)
    cdef Compound compound = describe(&formula)
    pairs = []
    for a in range(formula.count):
        for b in range(a, formula.count):
            first, second = symbols[parts[a].number], symbols[parts[b].number]
            found = limit_of(&parts[a], &parts[b], &compound, default_length(first, second))
            pairs.append((first, second, KINDS[<int>found.kind], found.scale, found.limit))
    return pairs
