"""random_structures and pack: new structures that are free of bumps."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bumpcheck._api.potential import PotentialOrFormula, base_potential, is_formula
from bumpcheck._api.region import Region
from bumpcheck._base.checks import positive_number, whole_number
from bumpcheck._base.faces import core_of, public
from bumpcheck._bridges.joining.join import joined
from bumpcheck._bridges.joining.parts import Component
from bumpcheck._bridges.new_objects import structure_of
from bumpcheck._bridges.reading import to_sites
from bumpcheck._building import packing, requests
from bumpcheck._building.crystals import CrystalMaker, RandomCrystal, Room
from bumpcheck._building.regions import Shape
from bumpcheck._building.space import Space
from bumpcheck._chemistry.formula_limits import formula_limits
from bumpcheck._chemistry.potential import Potential
from bumpcheck._chemistry.volumes import likely_volume
from bumpcheck._core.search import PairSearch

if TYPE_CHECKING:
    from pymatgen.core import Structure

_PAIRS_AN_ATOM = 100


@public
def random_structures(
    formula: Any,
    space_group: str | int | Sequence[str | int] | None = None,
    *,
    n: int,
    cell: Any = None,
    volume: float | None = None,
    sites: Sequence[str] = (),
    potential: PotentialOrFormula | None = None,
    seed: int | np.random.Generator | None = None,
) -> Iterator["Structure"]:
    """Yield `n` random crystals without bumps, as pymatgen Structures.

    Each has its group's name in `properties["space_group"]`, and its Wyckoff sites in
    `properties["sites"]`.

    Args:
        formula: The content of the conventional cell, such as "Pb4S4O16", or a Composition.
        space_group: A symbol, a number, a list to draw from, or None for any that fits.
        n: How many to make.
        cell: a, b, c, α, β, γ, three vectors or a Lattice; None to draw one for each structure.
        volume: That of the cells that are drawn, in Å³; None to estimate it from the formula.
        sites: Wyckoff positions that some of the atoms must have, such as ["Pb 4c"] or
            ["Pb 0.19,1/4,z"]. They need one space group.
        potential: The limits; None for those of `BumpPotential.for_composition`.
        seed: The same seed gives the same structures.

    Raises:
        ValueError: At once, if the formula does not fit the group.
        UnresolvedBumpsError: If there is no room for the atoms.
    """
    contents, count = requests.cell_contents(formula), whole_number(n, "n", 0)
    by_formula = Potential({"limits": formula_limits(contents)})
    chosen = by_formula if potential is None or is_formula(potential) else base_potential(potential)
    if chosen.contacts:
        raise ValueError("random atoms have no bonds yet, so they cannot use contacts=True")
    usual, limits = (each.outer * each.table(tuple(contents)) for each in (by_formula, chosen))

    if cell is not None and volume is not None:
        raise ValueError("give a cell or a volume, not both")
    box = None if cell is None else requests.box_of(cell)
    if box is not None:
        room = Room(box, abs(np.linalg.det(box)), is_estimate=False)
    elif volume is None:
        room = Room(box, likely_volume(contents, np.maximum(usual, limits)), is_estimate=True)
    else:
        room = Room(box, positive_number(volume, "volume", 1e12), is_estimate=False)
    groups = requests.groups_named(space_group, box)
    if sites and len(groups) > 1:
        raise ValueError("sites need one space group, as a letter means another position in each")
    maker = CrystalMaker(contents, groups, room, limits, np.random.default_rng(seed), sites or ())
    return (_structure(maker.make()) for _ in range(count))


@public
def pack(
    molecules: Sequence[tuple[Any, int | None] | tuple[Any, int | None, Region | None]],
    *,
    cell: Any = None,
    density: float | None = None,
    host: Any = None,
    distance: float | None = None,
    potential: PotentialOrFormula | None = None,
    seed: int | np.random.Generator | None = None,
) -> Any:
    """Rigid molecules at random places and turns, in a periodic cell or the free space of a host.

    The result holds the host and then the molecules, each whole and in the order given. They are
    numbered from 1 in the array or site property "mol-id", and the host is 0. It is ASE Atoms or a
    pymatgen Structure, as the host is, or else the first molecule.

    Args:
        molecules: For each kind: a molecule or a single atom, how many of it to place, and
            optionally the `Region` for all of its atoms. A count of None fills the free space of
            the region, or of the cell, to `density`.
        cell: Three edges, a, b, c, α, β, γ, three vectors or a Lattice.
        density: In g/cm³. Without a count of None, it gives a cubic cell.
        host: Atoms that stay as they are. If they have a cell, that is the one to fill, and if not
            they are centred.
        distance: One least distance in Å between the atoms of different molecules.
        potential: The limits instead; None for the defaults with contacts.
        seed: The same seed gives the same result.

    Raises:
        UnresolvedBumpsError: If there is no room for them.
    """
    orders = [each._replace(region=_shape(each.region)) for each in requests.orders_in(molecules)]
    box = requests.host_in_its_box(orders, host, cell, density)
    space = Space(box)
    batches = requests.batches_for(orders, space, density)
    if distance is not None and potential is not None:
        raise ValueError("give a distance or a potential, not both")
    if distance is not None:
        limits = Potential({"limits": positive_number(distance, "distance", 100)})
    elif is_formula(potential):
        raise ValueError('potential="formula" is for atoms without bonds, and not for molecules')
    else:
        limits = (
            packing.no_contacts(batches, box) if potential is None else base_potential(potential)
        )
    n_atoms = len(box) + sum(len(molecule) * copies for molecule, copies, _ in batches)
    search = PairSearch(limits, max_pairs=_PAIRS_AN_ATOM * n_atoms + 100_000)
    if host is not None and not requests.has_cell(host):
        packing.refuse_own_images(box, search)
    positions = packing.packed_positions(batches, space, search, np.random.default_rng(seed))
    guests = [
        Component(o.molecule, b.copies, b.molecule.positions)
        for o, b in zip(orders, batches, strict=True)
    ]
    result = joined(host, guests, np.vstack([box.positions, positions]), box.cell)
    packing.refuse_bumps(to_sites(result), batches, box, search)
    return result


def _shape(region: Any) -> Shape | None:
    if not isinstance(region, Region | None):
        raise ValueError(f"a molecule's third entry must be a Region, not {region!r:.60}")
    return None if region is None else core_of(region)


def _structure(crystal: RandomCrystal) -> "Structure":
    elements = [element for element, _ in crystal.assignment]
    fractions, atom_sites, _ = crystal.placement
    structure = structure_of(crystal.cell, fractions, elements, atom_sites)
    structure.properties = {"space_group": crystal.group.xhm(), "sites": crystal.site_names()}
    return structure
