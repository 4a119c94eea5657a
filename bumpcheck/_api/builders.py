"""random_structures and pack: new structures that are free of bumps."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bumpcheck._api.potential import BumpPotential, potential_core
from bumpcheck._base.checks import positive_number, whole_number
from bumpcheck._base.faces import public
from bumpcheck._bridges.new_objects import packed_object, structure_of
from bumpcheck._building import requests
from bumpcheck._building.crystals import CrystalMaker, RandomCrystal, Room
from bumpcheck._building.packing import Batch, no_contacts, one_distance, packed_positions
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
    potential: BumpPotential | None = None,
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
        potential: The limits; None for those of `BumpPotential.for_composition`.
        seed: The same seed gives the same structures.

    Raises:
        ValueError: At once, if the formula does not fit the group.
        UnresolvedBumpsError: If there is no room for the atoms.
    """
    contents, count = requests.cell_contents(formula), whole_number(n, "n", 0)
    by_formula = Potential({"limits": formula_limits(contents)})
    chosen = by_formula if potential is None else potential_core(potential)
    if chosen.contacts:
        raise ValueError("random atoms have no bonds yet, so they cannot use contacts=True")
    usual, limits = (each.outer * each.table(tuple(contents)) for each in (by_formula, chosen))

    if cell is not None and volume is not None:
        raise ValueError("give a cell or a volume, not both")
    box = None if cell is None else requests.box_of(cell)
    if volume is None:
        room = Room(box, likely_volume(contents, np.maximum(usual, limits)), is_estimate=True)
    else:
        room = Room(box, positive_number(volume, "volume", 1e12), is_estimate=False)
    groups = requests.groups_named(space_group, box)
    maker = CrystalMaker(contents, groups, room, limits, np.random.default_rng(seed))
    return (_structure(maker.make()) for _ in range(count))


@public
def pack(
    molecules: Sequence[tuple[Any, int]],
    *,
    cell: Any = None,
    density: float | None = None,
    host: Any = None,
    distance: float | None = None,
    potential: BumpPotential | None = None,
    seed: int | np.random.Generator | None = None,
) -> Any:
    """Rigid molecules at random places and turns, in a periodic cell or the free space of a host.

    The result holds the host and then the molecules, each whole and in the order given. They are
    numbered from 1 in the array or site property "mol-id", and the host is 0. It is ASE Atoms or a
    pymatgen Structure, as the host is, or else the first molecule.

    Args:
        molecules: Pairs of a molecule or a single atom, and how many of it to place.
        cell: Three edges, a, b, c, α, β, γ, three vectors or a Lattice.
        density: In g/cm³. It gives a cubic cell instead.
        host: Atoms that stay as they are. If they have a cell, that is the one to fill.
        distance: One least distance in Å between the atoms of different molecules.
        potential: The limits instead; None for the defaults with contacts.
        seed: The same seed gives the same result.

    Raises:
        UnresolvedBumpsError: If there is no room for them.
    """
    listed = requests.counted_molecules(molecules)
    batches = [Batch(requests.whole_molecule(molecule), count) for molecule, count in listed]
    box = requests.host_in_its_box(listed, host, cell, density)
    if distance is not None and potential is not None:
        raise ValueError("give a distance or a potential, not both")
    if distance is not None:
        limits = one_distance(positive_number(distance, "distance", 100), batches, box)
    else:
        limits = no_contacts(batches, box) if potential is None else potential_core(potential)
    n_atoms = len(box) + sum(len(molecule) * copies for molecule, copies in batches)
    search = PairSearch(limits, max_pairs=_PAIRS_AN_ATOM * n_atoms + 100_000)
    positions = packed_positions(batches, box, search, np.random.default_rng(seed))
    return packed_object(listed, positions, host, box.cell)


def _structure(crystal: RandomCrystal) -> "Structure":
    elements = [element for element, _ in crystal.assignment]
    fractions, atom_sites, _ = crystal.placement
    structure = structure_of(crystal.cell, fractions, elements, atom_sites)
    structure.properties = {"space_group": crystal.group.xhm(), "sites": crystal.site_names()}
    return structure
