"""The arguments of the builders, checked."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import positive_number, whole_number
from bumpcheck._base.errors import LimitError
from bumpcheck._bridges.composition import amounts_of
from bumpcheck._bridges.new_objects import mass_of
from bumpcheck._bridges.reading import to_sites
from bumpcheck._building.cells import usual_setting
from bumpcheck._chemistry.potential import default_potential
from bumpcheck._core.molecules import numbered_molecules
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._symmetry.cells import cell_of, parameters_of
from bumpcheck._symmetry.groups import fits, operators_of, settings_named

_MOST_IN_A_CRYSTAL, _MOST_IN_A_BOX = 5000, 20_000_000  # atoms
_GRAMS_PER_CM3 = 1.66053907  # one atomic mass unit in 1 Å³


def cell_contents(formula: Any) -> dict[str, int]:
    amounts = amounts_of(formula)
    if any(abs(amount - round(amount)) > 1e-6 or amount < 0.5 for amount in amounts.values()):
        raise ValueError(f"a cell holds whole numbers of atoms, not {amounts}")
    if sum(amounts.values()) > _MOST_IN_A_CRYSTAL:
        raise LimitError(
            f"more than {_MOST_IN_A_CRYSTAL:,} atoms; for a large cell without symmetry, use pack"
        )
    return {element: round(amount) for element, amount in amounts.items()}


def box_of(cell: Any) -> NDArray[np.float64]:
    """Also from three edges at right angles."""
    is_edges = isinstance(cell, list | tuple | np.ndarray) and np.shape(cell) == (3,)
    return cell_of([*cell, 90, 90, 90] if is_edges else cell)


def groups_named(space_group: Any, cell: NDArray[np.float64] | None) -> list[gemmi.SpaceGroup]:
    """Those that suit the cell, if there is one."""
    symbols = range(1, 231) if space_group is None else space_group
    if isinstance(symbols, str) or not isinstance(symbols, Iterable):
        symbols = [symbols]
    if cell is None:
        groups = [usual_setting(symbol) for symbol in symbols]
    else:
        groups = [settings_named(symbol, cell)[0] for symbol in symbols]
    if not groups:
        raise ValueError("the list of space groups is empty")
    if cell is None:
        return groups
    fitting = [group for group in groups if fits(operators_of(group.operations()), cell)]
    if not fitting:
        shown = " ".join(f"{parameter:.5g}" for parameter in parameters_of(cell))
        raise ValueError(
            f"the cell {shown} does not fit {groups[0].xhm()}, which is "
            f"{groups[0].crystal_system_str()}"
        )
    return fitting


def counted_molecules(molecules: Any) -> list[tuple[Any, int]]:
    """Without those of which there are none."""
    is_list = isinstance(molecules, list | tuple)
    if not is_list or not all(isinstance(x, list | tuple) and len(x) == 2 for x in molecules):
        raise ValueError(f"molecules must be a list such as [(water, 100)], not {molecules!r:.60}")
    listed = [(each, whole_number(count, "a number of molecules", 0)) for each, count in molecules]
    listed = [(each, count) for each, count in listed if count and len(to_sites(each))]
    if not listed:
        raise ValueError("there are no molecules to pack")
    if sum(len(each) * count for each, count in listed) > _MOST_IN_A_BOX:
        raise LimitError(f"more than {_MOST_IN_A_BOX:,} atoms to pack")
    return listed


def whole_molecule(molecule: Any) -> Sites:
    """One that comes in a periodic cell may be cut by it."""
    sites = to_sites(molecule)
    found = numbered_molecules(
        sites, PairSearch(default_potential()), np.zeros(len(sites), np.intp)
    )
    if found.is_endless.any():
        raise ValueError(f"{sites.formula()} is a periodic solid and no molecule; pass it as host")
    return found.whole(sites)


def host_in_its_box(molecules: list[tuple[Any, int]], host: Any, cell: Any, density: Any) -> Sites:
    """The host, which may be empty, in the cell that is to be filled."""
    sites = whole_molecule(molecules[0][0]).select(np.arange(0)) if host is None else to_sites(host)
    has_cell = host is not None and bool(abs(np.linalg.det(sites.cell)) > 1e-9)
    if has_cell + (cell is not None) + (density is not None) != 1:
        raise ValueError("give just one of cell, density, and a host that has a cell")
    if has_cell:
        return sites
    if cell is not None:
        return replace(sites, cell=box_of(cell))
    mass = sum(count * mass_of(each) for each, count in molecules)
    mass += 0 if host is None else mass_of(host)
    volume = _GRAMS_PER_CM3 * mass / positive_number(density, "density, in g/cm³,", 100)
    return replace(sites, cell=cell_of(np.cbrt(volume) * np.eye(3)))
