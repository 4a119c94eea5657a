"""Arrays out of pymatgen's and ASE's objects, where Python would outlast the search.

This reads private fields of both libraries. If one is gone, it raises AttributeError or
declines, and the caller takes the slower, public way.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.dict cimport PyDict_Next
from cpython.object cimport PyObject, PyObject_GenericGetAttr
from libc.string cimport memcpy, memset

from bumpcheck._base.errors import MissingLengthError

from ..bonding.pair_kinds cimport fill_formula_lengths
from ..bonding.roles cimport N_ELEMENTS, Element, elements_of
from ..cpu cimport PREFETCH
from ..pairs.lattice cimport multiply
from ..pairs.search cimport energy_and_pairs, needs_reduced_cell, score_of, search, total_energy
from ..pairs.system cimport System, as_array, make_system

cnp.import_array()

cdef enum:
    MOST_ELEMENTS = 128

cdef Py_ssize_t MOST_REMEMBERED = 4096

cdef object ALL_PERIODIC = np.ones(3, dtype=bool)


cdef inline object field(owner, name):
    # Past the class's own __getattr__, whose mere presence slows every lookup.
    return PyObject_GenericGetAttr(owner, name)


cdef list field_of_each(list owners, name):
    cdef list found = [None] * len(owners)
    cdef Py_ssize_t k
    for k in range(len(owners)):
        PREFETCH(<char*><PyObject*>owners[k] - 32)  # Python keeps an object's fields from here
    for k in range(len(owners)):
        found[k] = field(owners[k], name)
    return found


cdef cnp.ndarray periodic_axes(lattice):
    pbc = lattice._pbc
    return ALL_PERIODIC if pbc == (True, True, True) else as_array(pbc, cnp.NPY_BOOL, 1)


cdef cnp.ndarray copy_of(cnp.ndarray array):
    """For one that is contiguous. NumPy's own copy takes longer to set up than this does in all."""
    cdef cnp.ndarray copy = cnp.PyArray_EMPTY(array.ndim, array.shape, cnp.PyArray_TYPE(array), 0)
    memcpy(cnp.PyArray_DATA(copy), cnp.PyArray_DATA(array), cnp.PyArray_NBYTES(array))
    return copy


cdef list labels_of(structure):
    """None where unset."""
    return field_of_each(list(structure._sites), "_label")


cdef struct Last:
    # Sites of one species mostly follow each other.
    PyObject* species
    Py_ssize_t kind


@cython.final
cdef class SiteReader:
    """Numbers the sites. It knows full ones by their species' identity, as hashing one is slow."""

    cdef object kind_of
    cdef bint zero_declines
    cdef dict known  # by address: the kind, and the species, which keeps that address taken

    def __init__(self, kind_of, *, zero_declines=False):
        """`kind_of` numbers a Composition."""
        self.kind_of, self.known, self.zero_declines = kind_of, {}, zero_declines

    cdef Py_ssize_t kind(self, composition, dict amounts, Last* last) except -1:
        cdef PyObject* species
        cdef PyObject* amount
        cdef Py_ssize_t position = 0
        PyDict_Next(amounts, &position, &species, &amount)
        if len(amounts) != 1 or <double><object>amount != 1:
            return self.kind_of(composition)
        if species != last.species:
            entry = self.known.get(<size_t>species)
            if entry is None:
                if len(self.known) >= MOST_REMEMBERED:
                    self.known.clear()
                entry = self.known[<size_t>species] = self.kind_of(composition), <object>species
            last.species, last.kind = species, (<tuple>entry)[0]
        return last.kind

    cdef tuple read(self, structure):
        """Cartesian positions and kinds, or None if a site is declined."""
        cdef Last last = Last(NULL, 0)
        cdef cnp.ndarray cell = as_array(structure._lattice._matrix, cnp.NPY_DOUBLE, 2), fraction
        cdef list sites = list(structure._sites)
        cdef cnp.npy_intp[2] shape = [len(sites), 3]
        cdef cnp.ndarray positions = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
        cdef cnp.ndarray kinds = cnp.PyArray_EMPTY(1, shape, cnp.NPY_INTP, 0)
        cdef double matrix[3][3]
        cdef Py_ssize_t k
        if cnp.PyArray_SIZE(cell) != 9:
            raise ValueError(f"the lattice {cell.tolist()} is not 3 × 3")
        for k in range(9):
            matrix[k // 3][k % 3] = (<double*>cnp.PyArray_DATA(cell))[k]
        # The sites' objects are scattered in memory. Short loops let several be fetched at once.
        cdef list compositions = field_of_each(sites, "_species")
        cdef list fractions = field_of_each(sites, "_frac_coords")
        cdef list contents = field_of_each(compositions, "_data")
        for k in range(shape[0]):
            fraction = as_array(fractions[k], cnp.NPY_DOUBLE, 1)
            if fraction.shape[0] != 3:
                raise ValueError(f"site {k} has the coordinates {fraction.tolist()}")
            multiply(
                <double*>cnp.PyArray_DATA(fraction), matrix,
                <double*>cnp.PyArray_DATA(positions) + 3 * k,
            )
        cdef Py_ssize_t* kind = <Py_ssize_t*>cnp.PyArray_DATA(kinds)
        for k in range(shape[0]):
            kind[k] = self.kind(compositions[k], contents[k], &last)
            if kind[k] == 0 and self.zero_declines:
                return None
        return positions, kinds

    def gather(self, structure):
        """Positions, kinds and labels."""
        return *self.read(structure), labels_of(structure)

    def gather_elements(self, structure, tuple symbols):
        """If the kinds are atomic numbers: the fields of Sites, up to the labels. Or None."""
        cdef tuple found = self.read(structure)
        if found is None:
            return None
        positions, kind_array = found
        cdef list species = []
        cdef Py_ssize_t* kinds = <Py_ssize_t*>cnp.PyArray_DATA(kind_array)
        cdef unsigned char places[MOST_ELEMENTS]  # each one higher, so that 0 is for none
        cdef Py_ssize_t k, number
        memset(places, 0, sizeof(places))
        for k in range(len(kind_array)):
            number = kinds[k]
            if not 0 < number < min(len(symbols), MOST_ELEMENTS):
                return None
            if not places[number]:
                species.append(symbols[number])
                places[number] = len(species)
            kinds[k] = places[number] - 1
        lattice = structure._lattice
        cell = copy_of(as_array(lattice._matrix, cnp.NPY_DOUBLE, 2))
        pbc = copy_of(periodic_axes(lattice))
        return positions, cell, pbc, kind_array, tuple(species), None, labels_of(structure)


@cython.final
@cython.no_gc
@cython.freelist(8)
cdef class Snapshot:
    """What a search found in an ordered structure, with a copy of that. All else can wait."""

    cdef readonly double energy
    cdef readonly Py_ssize_t n_atoms
    cdef readonly object pairs, labels
    cdef bytes block  # the positions, the cell, the atomic numbers and the periodic axes

    def arrays(self):
        """The positions, the cell, the periodic axes and the atomic numbers."""
        cdef Py_ssize_t n = self.n_atoms
        rows = np.frombuffer(self.block, float, 3 * n + 9).reshape(-1, 3).copy()
        rest = np.frombuffer(self.block, np.uint8, offset=rows.nbytes)
        return rows[:n], rows[n:], rest[n:].astype(bool), rest[:n].astype(np.intp)


cdef Snapshot snapshot_of(System system, cell, pbc):
    cdef Snapshot snapshot = Snapshot.__new__(Snapshot)
    cdef Py_ssize_t k, n = system.n, row = 3 * sizeof(double)
    snapshot.n_atoms, snapshot.block = n, PyBytes_FromStringAndSize(NULL, (n + 3) * row + n + 3)
    cdef char* block = PyBytes_AS_STRING(snapshot.block)
    cdef const Py_ssize_t* numbers = system.kinds
    memcpy(block, system.positions, n * row)
    memcpy(block + n * row, cnp.PyArray_DATA(as_array(cell, cnp.NPY_DOUBLE, 2)), 3 * row)
    block += (n + 3) * row
    for k in range(n):
        block[k] = <char>numbers[k]
    memcpy(block + n, cnp.PyArray_DATA(as_array(pbc, cnp.NPY_BOOL, 1)), 3)
    return snapshot


cdef inline bint has_any(dict names, tuple keys) except -1:
    for key in keys if names else ():
        if key in names:
            return True
    return False


@cython.final
cdef class DirectSearch:
    """Of ordered Atoms or an ordered Structure, with a table by atomic number.

    Each method gives None for any other input, and where the table lacks a pair.
    """

    cdef object threads, element_table
    cdef const Element* elements
    cdef tuple rule, special_keys
    cdef Py_ssize_t max_pairs
    cdef str method
    cdef SiteReader for_scores, for_reports
    cdef bint enabled, reduces

    def __init__(self, rule, strategy, *, elements, for_scores, for_reports, special_keys, enabled):
        """The two functions give the atomic number of a Composition, or 0 to decline it.

        A structure is declined too if its columns or its properties have one of `special_keys`.
        With the records of `elements`, each formula's limits replace the table's.
        """
        if elements is not None:
            self.element_table, self.elements = elements, elements_of(elements)
        self.rule, self.special_keys, self.enabled = tuple(rule), special_keys, enabled
        self.method, self.threads = str(strategy.method), strategy.threads
        self.max_pairs, self.reduces = strategy.max_pairs, needs_reduced_cell(self.method)
        self.for_scores = SiteReader(for_scores, zero_declines=True)
        self.for_reports = SiteReader(for_reports, zero_declines=True)

    def score(self, structure):
        cdef System system
        try:
            fields = self.read(structure, self.for_scores)
            if fields is None:
                return None
            system = self.system_of(fields)
        except (AttributeError, TypeError, MissingLengthError):
            return None
        tallies = search(system, False, self.method, self.threads, None)
        return score_of(total_energy(system, tallies), system.n)

    def analyze(self, structure):
        cdef System system
        try:
            fields = self.read(structure, self.for_reports)
            if fields is None:
                return None
            system = self.system_of(fields)
            labels = labels_of(structure) if fields[4] else None
        except (AttributeError, TypeError, MissingLengthError):
            return None
        cdef Snapshot snapshot = snapshot_of(system, fields[1], fields[2])
        snapshot.energy, snapshot.pairs = energy_and_pairs(system, self.method, self.threads, None)
        snapshot.labels = labels
        return snapshot

    cdef inline System system_of(self, tuple fields):
        rule = self.rule if self.elements == NULL else self.rule_by_formula(fields[3])
        return make_system(
            fields[0], fields[1], fields[2], fields[3], rule, self.max_pairs, self.reduces
        )

    cdef tuple rule_by_formula(self, numbers):
        cdef cnp.ndarray number_array = as_array(numbers, cnp.NPY_INTP, 1), defaults = self.rule[0]
        cdef cnp.ndarray lengths = cnp.PyArray_EMPTY(2, defaults.shape, cnp.NPY_DOUBLE, 0)
        cdef const Py_ssize_t* number = <Py_ssize_t*>cnp.PyArray_DATA(number_array)
        cdef Py_ssize_t atom
        for atom in range(number_array.shape[0]):
            if not 0 < number[atom] < N_ELEMENTS:
                raise MissingLengthError
        fill_formula_lengths(
            self.elements, number, number_array.shape[0], <double*>cnp.PyArray_DATA(defaults),
            <double*>cnp.PyArray_DATA(lengths),
        )
        return lengths, self.rule[1], self.rule[2]

    cdef tuple read(self, structure, SiteReader reader):
        """The positions, the cell, the periodic axes, the numbers, and whether it has labels."""
        if not self.enabled:
            return None
        cdef dict arrays = getattr(structure, "arrays", None)
        if arrays is not None:
            if has_any(structure.info, self.special_keys) or (
                len(arrays) > 2 and has_any(arrays, self.special_keys)
            ):
                return None
            cell = structure._cellobj.array
            return arrays["positions"], cell, structure._pbc, arrays["numbers"], False
        sites, lattice = structure._sites, structure._lattice
        if not sites or has_any(structure._properties, self.special_keys):
            return None
        for site in sites[0], sites[len(sites) - 1]:
            if has_any(field(site, "properties"), self.special_keys):
                return None
        found = reader.read(structure)
        return found and (found[0], lattice._matrix, periodic_axes(lattice), found[1], True)
