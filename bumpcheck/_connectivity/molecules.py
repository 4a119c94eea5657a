"""Which atoms form a molecule, and where each must be for its molecule to be whole."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bonding import USUAL_BONDS
from bumpcheck._chemistry.contacts import contact_rules
from bumpcheck._chemistry.elements import elements_on
from bumpcheck._connectivity.atoms import are_metals, elements_of
from bumpcheck._core.bonding import bonded_pairs
from bumpcheck._core.contacts import Bonds
from bumpcheck._core.disorder import present_together
from bumpcheck._core.geometry import minimum_image
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.bonding.components import join
from bumpcheck._kernels.pairs.tally import PAIR, lengths_of

FREE = -1

_CUT_HANDICAP = 0.2  # Å of misfit: atoms that are together as given are more likely bonded


class Molecules(NamedTuple):
    """For each atom. A molecule goes by the number of its first atom."""

    numbers: NDArray[np.intp]  # FREE for an atom that is in none
    cells: NDArray[np.int64]  # added to its position, they make its molecule whole
    is_endless: NDArray[np.bool_]  # its molecule is a chain, sheet or framework

    def hold(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        """For each pair: whether it lies within one copy of one molecule."""
        first, second = self.numbers.take(pairs["i"]), self.numbers.take(pairs["j"])
        is_held = (first == second) & (first != FREE)
        own = np.flatnonzero(is_held)
        i, j = pairs["i"][own], pairs["j"][own]
        apart = self.cells.take(j, axis=0) - self.cells.take(i, axis=0) - pairs["image"][own]
        is_held[own] = (abs(apart) @ [1, 1, 1] == 0) | self.is_endless[i]
        return is_held

    def allow_bonds(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        are_free = (self.numbers[pairs["i"]] == FREE) & (self.numbers[pairs["j"]] == FREE)
        return are_free | self.hold(pairs)

    def are_rigid(self, before: Sites, after: Sites) -> bool:
        """Whether each atom is as far as it was from the first of its molecule."""
        atoms = np.flatnonzero((self.numbers != FREE) & ~self.is_endless)
        old, new = (self.whole(sites).positions for sites in (before, after))
        lengths = [np.linalg.norm(at[atoms] - at[self.numbers[atoms]], axis=1) for at in (old, new)]
        return np.allclose(lengths[0], lengths[1], atol=1e-3)

    def select(self, atoms: NDArray[np.intp]) -> "Molecules":
        """The molecules keep their numbers."""
        return Molecules(self.numbers[atoms], self.cells[atoms], self.is_endless[atoms])

    def whole(self, sites: Sites) -> Sites:
        return replace(sites, positions=sites.positions + self.cells @ sites.cell)


def no_molecules(n_atoms: int) -> Molecules:
    cells = np.zeros((n_atoms, 3), dtype=np.int64)
    return Molecules(np.full(n_atoms, FREE), cells, np.zeros(n_atoms, dtype=bool))


def numbered_molecules(sites: Sites, search: PairSearch, numbers: NDArray[np.intp]) -> Molecules:
    """Atoms with one number are one molecule, bonded or not. A negative number is none."""
    _, firsts, places = np.unique(numbers, return_index=True, return_inverse=True)
    numbers = np.where(numbers < 0, FREE, firsts[places])

    def share_a_number(pairs: NDArray[Any]) -> NDArray[np.bool_]:
        return (numbers[pairs["i"]] == numbers[pairs["j"]]) & (numbers[pairs["i"]] != FREE)

    bonds = search.bonds(sites, share_a_number)
    covalent, metallic = sound_bonds(sites, search, bonds)
    links = np.concatenate([_best_first(sites, covalent), metallic[share_a_number(metallic)]])
    cells = join(len(sites), np.concatenate([links, _in_listed_order(sites, numbers)]))[1]
    molecules = Molecules(numbers, cells, np.zeros(len(sites), dtype=bool))

    # A molecule that touches its own image has few seeming bonds to it, and many contacts.
    def to_own_image(pairs: NDArray[Any]) -> NDArray[np.intp]:
        crossing = pairs[share_a_number(pairs) & ~molecules.hold(pairs)]
        return np.bincount(numbers[crossing["i"]], minlength=len(sites))

    strict = search.with_contacts
    contacts = strict.pairs_within(sites, strict.potential.outer, [bonds]).pairs
    is_endless = to_own_image(links) > to_own_image(contacts)
    return molecules._replace(is_endless=is_endless[numbers] & (numbers != FREE))


def molecule_numbers(
    sites: Sites, search: PairSearch, is_held: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """From the bonds. A fragment that bumps into what it hangs on to is a molecule of its own.

    It hangs on by weak links: the bonds of metals, dative ones, and those from held to free atoms.
    """

    def are_alike(pairs: NDArray[Any]) -> NDArray[np.bool_]:
        return is_held[pairs["i"]] == is_held[pairs["j"]]

    bonds = search.bonds(sites)
    covalent, metallic = sound_bonds(sites, search, bonds)
    weak = np.concatenate([metallic, covalent[~are_alike(covalent)]])
    if is_held.any():
        covalent = sound_bonds(sites, search, search.bonds(sites, are_alike))[0]
    is_dative = _beyond_usual_valence(sites, covalent)
    firm, weak = covalent[~is_dative], np.concatenate([covalent[is_dative], weak])
    fragments = join(len(sites), firm)[0]
    wholes = join(len(sites), np.concatenate([firm, weak]))[0]

    bumps = search.pairs_within(sites, search.potential.outer, [bonds]).pairs
    inner = bumps[wholes[bumps["i"]] == wholes[bumps["j"]]]
    a, b = fragments[inner["i"]], fragments[inner["j"]]
    # Of the two, the one with fewer links leaves. Held atoms and metals stay.
    anchors = np.bincount(fragments[np.append(weak["i"], weak["j"])], minlength=len(sites))
    sizes = np.bincount(fragments, minlength=len(sites))
    firmness = np.empty(len(sites), dtype=np.intp)
    firmness[np.lexsort((sizes, anchors, are_metals(sites), is_held))] = np.arange(len(sites))
    leaving = np.where(firmness[a] < firmness[b], a, b)[a != b]
    stays = ~np.isin(fragments, leaving)
    return join(len(sites), np.concatenate([firm, weak[stays[weak["i"]] & stays[weak["j"]]]]))[0]


def sound_bonds(
    sites: Sites, search: PairSearch, bonds: Bonds
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Those between non-metals and those of metals, without any that are short enough to bump."""
    is_metal = are_metals(sites)
    covalent, metallic = bonds.pairs, bonded_pairs(sites, 1.0)
    covalent = covalent[~is_metal[covalent["i"]] & ~is_metal[covalent["j"]]]
    metallic = metallic[is_metal[metallic["i"]] | is_metal[metallic["j"]]]

    def without_bumps(pairs: NDArray[Any]) -> NDArray[Any]:
        lengths = lengths_of(pairs, sites.kinds, search.potential.table(sites.species))
        is_sound = pairs["distance"] >= search.potential.outer * lengths
        return pairs[is_sound | ~present_together(sites, pairs)]

    return without_bumps(covalent), without_bumps(metallic)


def _misfits(sites: Sites, bonds: NDArray[Any]) -> NDArray[np.float64]:
    usual = lengths_of(bonds, sites.kinds, contact_rules(sites.species).kind_pairs["usual"])
    return abs(bonds["distance"] - usual)


def _best_first(sites: Sites, bonds: NDArray[Any]) -> NDArray[Any]:
    misfits = _misfits(sites, bonds) + _CUT_HANDICAP * bonds["image"].any(axis=1)
    return bonds[misfits.argsort(kind="stable")]


def _beyond_usual_valence(sites: Sites, bonds: NDArray[Any]) -> NDArray[np.bool_]:
    """For each bond: whether it is the worst, to an atom other than H, of an atom with too many."""
    elements = [elements_on(name)[0] for name in sites.species]
    usual = np.array([USUAL_BONDS.get(element, np.inf) for element in elements])[sites.kinds]
    is_hydrogen = elements_of(sites) == "H"
    ends = np.append(bonds["i"], bonds["j"])
    has_too_many = np.bincount(ends, minlength=len(sites)) > usual
    misfits = np.where(
        is_hydrogen[bonds["i"]] | is_hydrogen[bonds["j"]], -1, _misfits(sites, bonds)
    )
    worst = np.zeros(len(sites))
    np.maximum.at(worst, ends, np.tile(misfits, 2))
    return (has_too_many[ends] & (np.tile(misfits, 2) == worst[ends])).reshape(2, -1).any(axis=0)


def _in_listed_order(sites: Sites, numbers: NDArray[np.intp]) -> NDArray[Any]:
    """Each atom with the nearest image of the next in its molecule, to join unbonded parts."""
    order = numbers.argsort(kind="stable")
    is_link = (numbers[order[:-1]] == numbers[order[1:]]) & (numbers[order[1:]] != FREE)
    links = np.zeros(is_link.sum(), PAIR)
    links["i"], links["j"] = order[:-1][is_link], order[1:][is_link]
    links["image"] = minimum_image(sites.vectors(links), sites.cell, sites.pbc)[1]
    return links


def with_bonded_residues(
    sites: Sites, search: PairSearch, numbers: NDArray[np.intp]
) -> NDArray[np.intp]:
    """Residues that follow each other and are joined by a sound bond are one polymer."""
    covalent = sound_bonds(sites, search, search.bonds(sites))[0]
    bumps = search.with_contacts.bumps(sites)[1].pairs

    def with_next(pairs: NDArray[Any]) -> NDArray[np.intp]:
        a, b = numbers[pairs["i"]], numbers[pairs["j"]]
        return np.bincount(np.minimum(a, b)[abs(a - b) == 1], minlength=numbers.max() + 1)

    goes_on = (with_next(covalent) > 0) & (with_next(bumps) == 0)
    return np.concatenate([[0], (~goes_on).cumsum()])[numbers]
