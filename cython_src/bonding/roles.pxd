from libc.stdint cimport int64_t

cdef enum:
    N_ELEMENTS = 119  # with ASE's dummy atom
    N_SHARES = 12

cdef enum:  # Traits, as bits. bumpcheck/_chemistry/formula_limits.py lists the elements of each.
    NONMETAL = 1 << 0
    SIMPLE_ANION = 1 << 1
    STEADY_ANION = 1 << 2
    OXIDISING = 1 << 3
    HARD = 1 << 4
    LIGHT = 1 << 5
    NOBLE_GAS = 1 << 6
    SMALL_CENTRE = 1 << 7
    CLUSTER_METAL = 1 << 8
    F_BONDED = 1 << 9
    HYDROGEN = 1 << 10
    CARBON = 1 << 11
    NITROGEN = 1 << 12
    OXYGEN = 1 << 13
    CHLORINE = 1 << 14
    BROMINE = 1 << 15
    # These two depend on the formula.
    ANION = 1 << 16
    CATION = 1 << 17


cdef struct Element:
    int64_t traits
    int64_t alphabetical, greed  # its places by symbol, and in the order of taking electrons
    double radius, anion_charge
    double lowest, highest_soft, highest  # oxidation states
    double shares[N_SHARES]               # by kind of pair


cdef struct Component:
    const Element* element
    Py_ssize_t number
    double amount
    int64_t traits
    double lowest, highest  # of a cation's mean oxidation state


cdef struct Formula:
    Py_ssize_t count
    Component components[N_ELEMENTS]


cdef const Element* elements_of(table) except NULL
cdef int read_formula(Formula* formula, table, dict amounts) except -1
cdef void assign_roles(Formula* formula) noexcept nogil
