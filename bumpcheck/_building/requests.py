"""The arguments of the builders, checked."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import positive_number, whole_number
from bumpcheck._base.errors import LimitError
from bumpcheck._bridges.composition import amounts_of, mass_of
from bumpcheck._bridges.reading import to_sites
from bumpcheck._building.cells import usual_setting
from bumpcheck._building.density import FILL, GRAMS_PER_CM3, filled
from bumpcheck._building.space import Batch, Space
from bumpcheck._chemistry.potential import default_potential
from bumpcheck._connectivity.molecules import numbered_molecules
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.pairs.system import checked_extent
from bumpcheck._kernels.symmetry.operators import cell_misfit
from bumpcheck._symmetry.cells import cell_of, parameters_of
from bumpcheck._symmetry.groups import operators_of, settings_named

_MOST_IN_A_CRYSTAL, _MOST_IN_A_BOX = 5000, 20_000_000  # atoms
_MOST_MISFIT = 3e-4  # of a cell; more would bring symmetry copies inside their limits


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
    fitting = [
        group
        for group in groups
        if cell_misfit(operators_of(group.operations()), cell) < _MOST_MISFIT
    ]
    if not fitting:
        shown = " ".join(f"{parameter:.5g}" for parameter in parameters_of(cell))
        raise ValueError(
            f"the cell {shown} does not fit {groups[0].xhm()}, which is "
            f"{groups[0].crystal_system_str()}"
        )
    return fitting


class Order(NamedTuple):
    """One entry of the list that `pack` is given."""

    molecule: Any
    copies: int  # or FILL
    region: Any


def orders_in(molecules: Any) -> list[Order]:
    """Without those of which there are none."""
    is_list = isinstance(molecules, list | tuple)
    if not is_list or not all(isinstance(x, list | tuple) and len(x) in (2, 3) for x in molecules):
        raise ValueError(f"molecules must be a list such as [(water, 100)], not {molecules!r:.60}")
    orders = []
    for molecule, count, *region in molecules:
        copies = FILL if count is None else whole_number(count, "a number of molecules", 0)
        if copies and len(to_sites(molecule)):
            orders.append(Order(molecule, copies, region[0] if region else None))
    if not orders:
        raise ValueError("there are no molecules to pack")
    return orders


def batches_for(orders: list[Order], space: Space, density: Any) -> list[Batch]:
    batches = [Batch(whole_molecule(each), copies, region) for each, copies, region in orders]
    if any(order.copies == FILL for order in orders):
        masses = [mass_of(order.molecule) for order in orders]
        batches = filled(batches, masses, space, _density(density))
    if sum(len(batch.molecule) * batch.copies for batch in batches) > _MOST_IN_A_BOX:
        raise LimitError(f"more than {_MOST_IN_A_BOX:,} atoms to pack")
    return batches


def whole_molecule(molecule: Any) -> Sites:
    """One that comes in a periodic cell may be cut by it."""
    sites = to_sites(molecule)
    if not sites.pbc.any():
        checked_extent(sites.positions, "position")
        return sites
    found = numbered_molecules(
        sites, PairSearch(default_potential()), np.zeros(len(sites), np.intp)
    )
    if found.is_endless.any():
        raise ValueError(f"{sites.formula()} is a periodic solid and no molecule; pass it as host")
    return found.whole(sites)


def has_cell(host: Any) -> bool:
    return host is not None and bool(abs(np.linalg.det(to_sites(host).cell)) > 1e-9)


def host_in_its_box(orders: list[Order], host: Any, cell: Any, density: Any) -> Sites:
    """The host, which may be empty, in the cell that is to be filled. A solute is centred."""
    n_cells = has_cell(host) + (cell is not None)
    if any(order.copies == FILL for order in orders):
        if n_cells != 1 or density is None:
            raise ValueError("a count of None needs a density, and a cell or a host that has one")
    elif n_cells + (density is not None) != 1:
        raise ValueError(
            "give just one of cell, density, and a host that has a cell; "
            "a density goes with one of the others only for a count of None"
        )
    sites = to_sites(orders[0].molecule).select(np.arange(0)) if host is None else to_sites(host)
    if has_cell(host):
        return sites
    if cell is None:
        mass = sum(copies * mass_of(each) for each, copies, _ in orders)
        mass += 0 if host is None else mass_of(host)
        cell = np.cbrt(GRAMS_PER_CM3 * mass / _density(density)) * np.eye(3)
    box, positions = box_of(cell), sites.positions
    if len(sites):
        positions = (
            positions + (box.sum(axis=0) - positions.min(axis=0) - positions.max(axis=0)) / 2
        )
    return replace(sites, cell=box, positions=positions)


def _density(density: Any) -> float:
    return positive_number(density, "density, in g/cm³,", 100)
