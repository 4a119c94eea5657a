"""The entry to the pair search: checks the input, and picks the broad phase."""

from bumpcheck._base.errors import LimitError

from .allpairs cimport repeats_along, search_all_pairs
from .grid cimport search_grid
from .lags cimport search_pencils
from .pencils cimport Cuts, choose_cuts
from .sweep cimport search_by_sweep
from .system cimport FEW_ATOMS, make_system
from .tally cimport Tally, join_pairs, make_tally

# Atoms times cells of the supercell, up to which testing all pairs beats the grid.
cdef Py_ssize_t MOST_WITHOUT_GRID = 1000
# Up to this many atoms the search takes microseconds, and handing over the GIL would show.
cdef Py_ssize_t BRIEF = 128

cdef Py_ssize_t USUAL_PAIRS = 100_000
cdef Py_ssize_t USUAL_PAIRS_AN_ATOM = 12


cdef list search(System system, bint keeps_pairs, str method, threads, radii):
    if system.n == 0 or system.cutoff == 0:
        return []
    cdef Cuts cuts
    if method == "grid" or (system.n > FEW_ATOMS and method == "auto"):
        if choose_cuts(system, &cuts):
            return search_pencils(system, &cuts, keeps_pairs, threads)
        if method == "grid" or MOST_WITHOUT_GRID < system.n * (
            repeats_along(system, 0) * repeats_along(system, 1) * repeats_along(system, 2)
        ):
            return search_grid(system, keeps_pairs, threads)
    cdef Tally tally = make_tally(system, keeps_pairs)
    if method == "sap":
        search_by_sweep(tally, radii)
    elif system.n <= BRIEF:
        search_all_pairs(tally)
    else:
        with nogil:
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


cdef tuple energy_and_pairs(System system, str method, threads, radii):
    """Counting is far quicker than keeping, so a flood of pairs is counted first."""
    cdef Py_ssize_t max_pairs = system.max_pairs
    cdef Py_ssize_t usual = USUAL_PAIRS + USUAL_PAIRS_AN_ATOM * system.n
    if usual < max_pairs:
        system.max_pairs = usual
        try:
            return results(system, True, method, threads, radii)
        except LimitError:
            system.max_pairs, system.abandoned = max_pairs, False
        results(system, False, method, threads, radii)
    return results(system, True, method, threads, radii)


def find_pairs(atoms, rule, strategy, *, radii=None, bint keeps_pairs=True):
    """Find the pairs closer than rule.outer * d0, at every periodic image.

    Returns C, the sum of f over them, and the pairs (None unless `keeps_pairs`).
    `radii` is for the method "sap": the collision detection radius of each atom.
    """
    cdef str method = str(strategy.method)
    cdef System system = make_system(
        atoms.positions, atoms.cell, atoms.pbc, atoms.kinds, rule, strategy.max_pairs,
        needs_reduced_cell(method),
    )
    if keeps_pairs:
        return energy_and_pairs(system, method, strategy.threads, radii)
    return results(system, False, method, strategy.threads, radii)


cpdef double score_of(double energy, Py_ssize_t n_atoms) noexcept nogil:
    """The paper's B."""
    return min(energy / n_atoms, 1.0) if n_atoms else 0
