"""BumpNN and bond_valence_sums: our bonds, for pymatgen."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Self

import numpy as np
from monty.json import MSONable
from numpy.typing import NDArray

from bumpcheck._base.checks import positive_number
from bumpcheck._base.faces import public, tagged, untagged
from bumpcheck._bridges.moved_names import NearNeighbors
from bumpcheck._bridges.neighbours import neighbour_info
from bumpcheck._bridges.reading import AnyStructure, is_atoms, to_sites
from bumpcheck._bridges.valence import valence_sums
from bumpcheck._core.bonding import Neighbours, bonds, within


@public
class BumpNN(NearNeighbors, MSONable):
    """Bonded neighbours in a Structure or Molecule, the nearest first. Each has the weight 1.

    Two atoms are bonded if they are within a cut-off that follows their covalent radii, and no
    third atom lies between them.

    Args:
        scale: A factor on every cut-off.
    """

    def __init__(self, scale: float = 1.0) -> None:
        self.scale = positive_number(scale, "scale", 10)

    @property
    def structures_allowed(self) -> bool:
        return True

    @property
    def molecules_allowed(self) -> bool:
        return True

    @property
    def extend_structure_molecules(self) -> bool:
        return False

    def get_nn_info(self, structure: Any, n: int) -> list[dict[str, Any]]:
        """For many sites of one structure, `get_all_nn_info` is much faster."""
        if not -len(structure) <= n < len(structure):
            raise IndexError(f"no site {n}: there are {len(structure)}")
        found = self._bonds(structure)
        is_own = found.i == n % len(structure)
        return neighbour_info(structure, Neighbours(*(column[is_own] for column in found)))

    def get_all_nn_info(self, structure: Any) -> list[list[dict[str, Any]]]:
        found = self._bonds(structure)
        described = neighbour_info(structure, found)
        starts = found.i.searchsorted(range(len(structure) + 1))
        return [described[start:end] for start, end in pairwise(starts)]

    def as_dict(self) -> dict[str, Any]:
        return tagged("BumpNN", {"scale": self.scale})

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**untagged(stored))

    def _bonds(self, structure: Any) -> Neighbours:
        if is_atoms(structure):
            raise TypeError("BumpNN takes a pymatgen Structure or Molecule; see AseAtomsAdaptor")
        return bonds(to_sites(structure), self.scale)


@public
def bond_valence_sums(
    structure: AnyStructure, *, cutoff: float | None = None, distance_scale: float = 1.0
) -> NDArray[np.float64]:
    """The sum for each site: positive for a cation and negative for an anion.

    Partial occupancies weight each bond, as in pymatgen's `calculate_bv_sum_unordered`.

    Args:
        structure: A pymatgen Structure or Molecule, or ASE Atoms.
        cutoff: Sum over all atoms within this many Å; None for the bonds of `BumpNN`.
        distance_scale: A factor on every distance, for cells that are known to be too large.
    """
    sites = to_sites(structure)
    scale = positive_number(distance_scale, "distance_scale", 10)
    near = bonds(sites, 1.0) if cutoff is None else within(sites, positive_number(cutoff, "cutoff"))
    return valence_sums(structure, sites, near, scale)
