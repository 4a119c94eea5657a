"""The entry to the pair search: checks the input, and picks the broad phase."""

from bumpcheck._base.errors import LimitError

from .allpairs cimport rounding_finds_images, search_all_pairs
from .grid cimport search_grid
from .sweep cimport search_by_sweep
from .system cimport make_system
from .tally cimport Tally, join_pairs, make_tally

# Up to these sizes, testing all pairs is faster than sorting the atoms.
cdef Py_ssize_t FEW_ATOMS = 256
cdef Py_ssize_t FEW_ATOMS_IN_A_THIN_CELL = 96

cdef Py_ssize_t USUAL_PAIRS = 100_000
cdef Py_ssize_t USUAL_PAIRS_AN_ATOM = 12


cdef list search(System system, bint keeps_pairs, str method, threads, radii):
    if system.n == 0 or system.cutoff == 0:
        return []
    cdef Py_ssize_t few = FEW_ATOMS if rounding_finds_images(system) else FEW_ATOMS_IN_A_THIN_CELL
    if method == "grid" or (system.n > few and method == "auto"):
        return search_grid(system, keeps_pairs, threads)
    cdef Tally tally = make_tally(system, keeps_pairs)
    if method == "sap":
        search_by_sweep(tally, radii)
    else:
        search_all_pairs(tally)
    return [tally]


cdef double total_energy(System system, list tallies) except -1:
    cdef Tally tally
    cdef double energy = 0
    cdef Py_ssize_t count = 0
    for tally in tallies:
        energy += tally.energy
        count += tally.count
    if count > system.max_pairs:
        system.refuse_pairs()
    return energy


cdef tuple results(System system, bint keeps_pairs, str method, threads, radii):
    cdef list tallies = search(system, keeps_pairs, method, threads, radii)
    return total_energy(system, tallies), join_pairs(tallies) if keeps_pairs else None


def find_pairs(atoms, rule, strategy, *, radii=None, bint keeps_pairs=True):
    """Find the pairs closer than rule.outer * d0, at every periodic image.

    Returns C, the sum of f over them, and the pairs (None unless `keeps_pairs`).
    `radii` is for the method "sap": the collision detection radius of each atom.
    """
    cdef str method = str(strategy.method)
    cdef Py_ssize_t max_pairs = strategy.max_pairs
    threads = strategy.threads
    cdef System system = make_system(
        atoms.positions, atoms.cell, atoms.pbc, atoms.kinds, rule, max_pairs
    )
    cdef Py_ssize_t usual = USUAL_PAIRS + USUAL_PAIRS_AN_ATOM * system.n
    if keeps_pairs and usual < max_pairs:
        # Counting is far quicker than keeping, so a flood of pairs is counted first.
        system.max_pairs = usual
        try:
            return results(system, True, method, threads, radii)
        except LimitError:
            system.max_pairs, system.abandoned = max_pairs, False
        results(system, False, method, threads, radii)
    return results(system, keeps_pairs, method, threads, radii)


cpdef double score_of(double energy, Py_ssize_t n_atoms) noexcept:
    """The paper's B."""
    return min(energy / n_atoms, 1.0) if n_atoms else 0
