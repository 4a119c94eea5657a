"""A structure as arrays: what every source is turned into, and every kernel is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import elements_on
from bumpcheck._core.statements import Statements
from bumpcheck._symmetry.operators import format_operator

_OPTIONAL_FIELDS = (
    "uncertainties",
    "shares",
    "pressure",
    "tags",
    "charge",
    "spin_multiplicity",
)  # stored only where there are any


@dataclass
class AsymmetricUnit:
    """The independent atoms, or rows, as a CIF lists them, and how each atom came from one."""

    rows: NDArray[np.intp]  # for each atom
    operations: NDArray[np.intp]  # for each atom, an index into operators
    operators: NDArray[np.float64]  # (operations, 3, 4), on fractional coordinates
    fractions: NDArray[np.float64]  # for each row
    # For each row: equal numbers for equal names; group 0 is none, and negative stays negative.
    assemblies: NDArray[np.intp] | None = None
    groups: NDArray[np.intp] | None = None

    def operator_between(self, i: int, j: int, image: Sequence[int]) -> str:
        """What takes j's row to the contact, with i's row where the file lists it."""
        first, moved = self.operators[self.operations[i]], self.operators[self.operations[j]].copy()
        moved[:, 3] += image - first[:, 3]
        if self.operations[i]:  # operation 0 is the identity
            moved = np.linalg.solve(first[:, :3], moved)
        return format_operator(moved)


@dataclass
class DisorderTags:
    """For each atom, what a listing says of its alternatives. It survives a supercell."""

    assemblies: NDArray[np.intp]  # 0 is none
    groups: NDArray[np.intp]  # as in AsymmetricUnit
    operations: NDArray[np.intp]  # equal within one symmetry copy
    listed: NDArray[np.float64]  # the position of its row, in Å

    def select(self, atoms: NDArray[np.intp]) -> Self:
        return type(self)(*(column[atoms] for column in vars(self).values()))

    def share_a_group(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        """For each pair: whether its atoms are in one group of one assembly, or both in none."""
        i, j = pairs["i"], pairs["j"]
        in_one_assembly = (self.assemblies[i] == self.assemblies[j]) | (self.groups[i] == 0)
        return (self.groups[i] == self.groups[j]) & in_one_assembly

    def mismatches(self, pairs: NDArray[Any]) -> NDArray[np.float64]:
        """By how much each distance differs from that of the two rows; inf for a row and itself."""
        steps = self.listed.take(pairs["j"], axis=0) - self.listed.take(pairs["i"], axis=0)
        lengths = np.sqrt(np.einsum("ij,ij->i", steps, steps))
        return np.where(lengths > 0, abs(lengths - pairs["distance"]), np.inf)


@dataclass
class Sites:
    positions: NDArray[np.float64]  # Cartesian, in Å
    cell: NDArray[np.float64]
    pbc: NDArray[np.bool_]
    kinds: NDArray[np.intp]  # for each atom, an index into species
    species: tuple[str, ...]  # "O", "Fe3+", or "Cl/Br" for a shared site
    occupancies: NDArray[np.float64] | None = None  # None: all 1
    labels: Sequence[str | None] | None = None  # for each row if there is a listing, else atom
    listing: AsymmetricUnit | None = None
    notes: tuple[str, ...] = ()  # what a reader assumed or skipped
    uncertainties: NDArray[np.float64] | None = None  # of the occupancies, where a file has them
    shares: NDArray[np.float64] | None = None  # a row for each atom: of "Cl", then of "Br"
    pressure: float | None = None  # in GPa, where a file states it
    tags: DisorderTags | None = None  # for sites that have no listing to say as much
    charge: int | None = None  # of a molecule, where a file states it
    spin_multiplicity: int | None = None  # likewise
    statements: Statements | None = None  # of its file; they are not stored

    def __len__(self) -> int:
        return len(self.kinds)

    @property
    def is_disordered(self) -> bool:
        return self.occupancies is not None or self.shares is not None or self.has_groups

    @property
    def has_groups(self) -> bool:
        return self.tags is not None or (
            self.listing is not None and self.listing.groups is not None
        )

    @property
    def has_symmetry(self) -> bool:
        """Whether the source lists any."""
        return self.listing is not None and len(self.listing.operators) > 1

    @property
    def has_partial_sites(self) -> bool:
        is_partial = self.occupancies is not None and bool((self.occupancies < 1 - 1e-9).any())
        return is_partial or self.shares is not None

    def amounts(self) -> dict[str, float]:
        """How much of each element there is, in the order of their first atoms."""
        shares = [self.occupancies] if self.shares is None else self.shares.T
        by_kind = list(
            zip(*(np.bincount(self.kinds, each).tolist() for each in shares), strict=True)
        )
        amounts: dict[str, float] = {}
        for kind in dict.fromkeys(self.kinds.tolist()):
            for element, total in zip(elements_on(self.species[kind]), by_kind[kind], strict=False):
                amounts[element] = amounts.get(element, 0.0) + total
        return amounts

    def disorder_tags(self) -> DisorderTags:
        """Without a listing or tags, every atom is in no group and is listed where it is."""
        listing, none = self.listing, np.zeros(len(self), dtype=np.intp)
        if self.tags is not None or listing is None:
            return self.tags or DisorderTags(none, none, none, self.positions)
        return DisorderTags(
            none if listing.assemblies is None else listing.assemblies[listing.rows],
            none if listing.groups is None else listing.groups[listing.rows],
            listing.operations,
            (listing.fractions @ self.cell)[listing.rows],
        )

    def without_listing(self) -> Self:
        """Every atom in its own right, with its label and its disorder group."""
        if self.listing is None:
            return self
        labels = (
            None if self.labels is None else [self.labels[r] for r in self.listing.rows.tolist()]
        )
        tags = self.disorder_tags() if self.is_disordered else None
        cell = self.cell if self.pbc.any() else np.zeros((3, 3))
        return replace(self, cell=cell, labels=labels, listing=None, tags=tags)

    def formula(self) -> str:
        return " ".join(f"{name}{round(n, 3):.12g}" for name, n in self.amounts().items())

    def label(self, atom: int) -> str:
        row = atom if self.listing is None else self.listing.rows[atom]
        given = None if self.labels is None else self.labels[row]
        return self.species[self.kinds[atom]] if given is None else str(given)

    def all_labels(self) -> list[str]:
        if self.listing is None or self.labels is None or None in self.labels:
            return list(map(self.label, range(len(self))))
        return np.array(self.labels, dtype=str)[self.listing.rows].tolist()

    def operator_between(self, i: int, j: int, image: Sequence[int]) -> str:
        """What takes j, as its source lists it, to its contact with i."""
        if self.listing is None:
            return _translation(*image)
        return self.listing.operator_between(i, j, image)

    def vectors(self, pairs: NDArray[Any]) -> NDArray[np.float64]:
        """From atom i to the image of atom j, for each pair."""
        return self.positions[pairs["j"]] + pairs["image"] @ self.cell - self.positions[pairs["i"]]

    def moved_to(self, positions: NDArray[np.float64], cell: NDArray[np.float64]) -> Self:
        listing = self.listing
        if listing is not None:
            listed, fractions = listing.operations == 0, listing.fractions.copy()
            fractions[listing.rows[listed]] = positions[listed] @ np.linalg.inv(cell)
            listing = replace(listing, fractions=fractions)
        return replace(self, positions=positions, cell=cell, listing=listing)

    def select(self, atoms: NDArray[np.intp]) -> Self:
        labels, listing = self.labels, self.listing
        if listing is not None:
            listing = replace(
                listing, rows=listing.rows[atoms], operations=listing.operations[atoms]
            )
        elif labels is not None:
            labels = [labels[atom] for atom in atoms]
        return replace(
            self,
            positions=self.positions[atoms],
            kinds=self.kinds[atoms],
            occupancies=None if self.occupancies is None else self.occupancies[atoms],
            labels=labels,
            listing=listing,
            uncertainties=None if self.uncertainties is None else self.uncertainties[atoms],
            shares=None if self.shares is None else self.shares[atoms],
            tags=self.tags and self.tags.select(atoms),
        )

    def as_dict(self) -> dict[str, Any]:
        plain = _plain_fields(self)
        return {k: v for k, v in plain.items() if v is not None or k not in _OPTIONAL_FIELDS}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        occupancies, listing = stored["occupancies"], stored["listing"]
        if listing is not None:
            arrays: dict[str, Any] = {k: np.array(v) for k, v in listing.items() if v is not None}
            listing = AsymmetricUnit(**arrays)
        return cls(
            np.array(stored["positions"], dtype=float).reshape(-1, 3),
            np.array(stored["cell"], dtype=float),
            np.array(stored["pbc"], dtype=bool),
            np.array(stored["kinds"], dtype=np.intp),
            tuple(stored["species"]),
            None if occupancies is None else np.array(occupancies, dtype=float),
            stored["labels"],
            listing,
            tuple(stored["notes"]),
            np.array(stored["uncertainties"]) if "uncertainties" in stored else None,
            np.array(stored["shares"]) if "shares" in stored else None,
            stored.get("pressure"),
            DisorderTags(*map(np.array, stored["tags"].values())) if "tags" in stored else None,
            stored.get("charge"),
            stored.get("spin_multiplicity"),
        )


@lru_cache(maxsize=1024)
def _translation(*image: int) -> str:
    return format_operator(np.column_stack([np.eye(3), image]))


def _plain_fields(record: Sites | AsymmetricUnit | DisorderTags) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, AsymmetricUnit | DisorderTags):
            return _plain_fields(value)
        if isinstance(value, np.ndarray):
            return value.tolist()
        return value if value is None or isinstance(value, int | float) else list(value)

    names = [field.name for field in fields(record) if field.name != "statements"]
    return {name: plain(getattr(record, name)) for name in names}
