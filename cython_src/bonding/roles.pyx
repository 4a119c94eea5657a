"""Which elements of a formula are anions, and which cations, by the balance of charge.

docs/formula-limits.md gives the reason for each rule.
"""

import numpy as np

cimport numpy as cnp

cnp.import_array()

ELEMENT = np.dtype(
    [(name, "i8") for name in ("traits", "alphabetical", "greed")]
    + [(name, "f8") for name in ("radius", "anion_charge", "lowest", "highest_soft", "highest")]
    + [("shares", "f8", N_SHARES)]
)
TRAITS = {
    "nonmetal": NONMETAL,
    "simple anion": SIMPLE_ANION,
    "steady anion": STEADY_ANION,
    "oxidising": OXIDISING,
    "hard": HARD,
    "light": LIGHT,
    "noble gas": NOBLE_GAS,
    "small centre": SMALL_CENTRE,
    "cluster metal": CLUSTER_METAL,
    "f-bonded": F_BONDED,
    "H": HYDROGEN,
    "C": CARBON,
    "N": NITROGEN,
    "O": OXYGEN,
    "Cl": CHLORINE,
    "Br": BROMINE,
}

# Of the anions' charge, for rounded amounts. No simple ratio meets it exactly.
cdef double TOLERANCE = 0.0123


cdef inline double highest_beside(const Component* cation, const Component* anion) noexcept nogil:
    return cation.element.highest if anion.traits & OXIDISING else cation.element.highest_soft


cdef Component* next_anion(Formula* formula) noexcept nogil:
    cdef Component* best = NULL
    cdef Component* each
    cdef Py_ssize_t k
    for k in range(formula.count):
        each = &formula.components[k]
        if each.traits & (NONMETAL | ANION) == NONMETAL:
            if best == NULL or each.element.greed < best.element.greed:
                best = each
    return best


cdef void keep_anions(Formula* formula, int64_t trait) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(formula.count):
        if not formula.components[k].traits & trait:
            formula.components[k].traits &= ~ANION


cdef void assign_roles(Formula* formula) noexcept nogil:
    """Non-metals become anions, one after another, until the rest can balance their charge."""
    cdef Component* anion
    cdef Component* each
    cdef double charge = 0, least, most, spare, lacking
    cdef int64_t of_all_anions = -1, of_any_other
    cdef bint is_organic
    cdef Py_ssize_t k
    while True:
        anion = next_anion(formula)
        if anion == NULL:  # Electrons are left, and bond the metals: a cluster or an alloy.
            keep_anions(formula, SIMPLE_ANION)
            return
        anion.traits |= ANION
        of_all_anions &= anion.traits
        charge += anion.element.anion_charge * anion.amount
        least, most, of_any_other = 0, 0, 0
        for k in range(formula.count):
            each = &formula.components[k]
            if not each.traits & ANION:
                least += each.element.lowest * each.amount
                most += highest_beside(each, anion) * each.amount
                of_any_other |= each.traits
        spare, lacking = charge - least, charge - most
        if spare >= -TOLERANCE * charge:
            break

    # Carbon that balances only with the help of N or S is organic, and does so by chance.
    is_organic = of_any_other & CARBON and not anion.traits & HARD
    if lacking > TOLERANCE * charge or is_organic or not of_all_anions & SIMPLE_ANION:
        # The last element shares electrons with itself: a peroxide, or an organic part.
        anion.traits &= ~ANION
        keep_anions(formula, STEADY_ANION)
        return
    for k in range(formula.count):
        each = &formula.components[k]
        if not each.traits & ANION:
            each.traits |= CATION
            each.lowest = highest_beside(each, anion) + lacking / each.amount
            each.highest = each.element.lowest + spare / each.amount


cdef const Element* elements_of(table) except NULL:
    if table.dtype != ELEMENT or table.shape != (N_ELEMENTS,) or not table.flags.c_contiguous:
        raise ValueError("the table needs an ELEMENT record for each atomic number")
    return <Element*>cnp.PyArray_DATA(table)


cdef int read_formula(Formula* formula, table, dict amounts) except -1:
    cdef const Element* elements = elements_of(table)
    cdef Py_ssize_t number
    formula.count = 0
    for number, amount in amounts.items():
        if not 0 < number < N_ELEMENTS:
            raise ValueError(f"no element has the number {number}")
        formula.components[formula.count] = Component(
            &elements[number], number, amount, elements[number].traits, 0, 0
        )
        formula.count += 1
    return 0


def find_roles(table, dict amounts):
    """By atomic number: the anions, and the cations with the ranges of their mean states."""
    cdef Formula formula
    cdef Component each
    read_formula(&formula, table, amounts)
    assign_roles(&formula)
    anions, cations = [], {}
    for each in formula.components[:formula.count]:
        if each.traits & ANION:
            anions.append(each.number)
        elif each.traits & CATION:
            cations[each.number] = each.lowest, each.highest
    return anions, cations
