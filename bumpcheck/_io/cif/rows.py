"""The table of atom sites in a CIF, as listed."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from bumpcheck._io.cif.block import Block, rounding_of, to_numbers
from bumpcheck._io.cif.elements import DUMMY, ElementReader


@dataclass
class Rows:
    """The rows that are atoms with a position."""

    labels: list[str]
    species: tuple[str, ...]
    kinds: NDArray[np.intp]
    coordinates: NDArray[np.float64]
    is_cartesian: bool
    occupancies: NDArray[np.float64] | None
    assemblies: NDArray[np.intp] | None
    groups: NDArray[np.intp] | None
    kept: NDArray[np.bool_]  # for each row of the file
    written: list[str]  # every x of the file, then every y and z
    elements: ElementReader

    def rounding(self) -> NDArray[np.float64]:
        errors = [0.0 if self.is_cartesian else rounding_of(value) for value in self.written]
        return np.ascontiguousarray(np.reshape(errors, (3, -1)).T[self.kept])


def read_rows(block: Block, notes: list[str]) -> Rows:
    written, coordinates, is_cartesian = _coordinates(block)
    count = len(coordinates)

    def column(*names: str) -> list[str]:
        values = block.texts(*(f"_atom_site.{name}" for name in names))
        if values and len(values) != count:
            raise ValueError(f"_atom_site_{names[0]} has {len(values)} values for {count} sites")
        return values

    symbols = column("type_symbol") or [""] * count
    labels = column("label", "label_atom_id", "id") or symbols
    if not all(labels):
        labels = [label or symbol for label, symbol in zip(labels, symbols, strict=True)]
    elements = ElementReader(block, labels)
    names = elements.species(symbols)
    shares = column("occupancy")
    occupancies = None if _all_full(shares) else to_numbers(shares, "_atom_site.occupancy")

    kept = np.ones(count, dtype=bool)

    def skip(unwanted: NDArray[np.bool_], reason: str) -> None:
        if (unwanted := unwanted & kept).any():
            notes.append(f"skipped {_some(list(compress(labels, unwanted)))}: {reason}")
            kept[unwanted] = False

    flags = column("calc_flag")
    if DUMMY in names or "dum" in "".join(flags).lower():
        pairs = zip(names, flags or [""] * count, strict=True)
        skip(np.array([n == DUMMY or f.lower().startswith("dum") for n, f in pairs]), "dummy")
    if not abs(coordinates).max() < 1e6:
        skip(np.isnan(coordinates).any(axis=1), "no coordinates")
        for row in np.flatnonzero((abs(coordinates) >= 1e6).any(axis=1) & kept):
            raise ValueError(f"the site {labels[row]!r:.40} is at {coordinates[row].tolist()}")
    if occupancies is not None:
        skip(occupancies <= 0, "no occupancy")
        occupancies = _at_most_full(occupancies[kept], list(compress(labels, kept)), notes)
    if len(set(models := column("pdbx_PDB_model_num"))) > 1:
        skip(np.array(models) != models[0], "not in the first model")

    groups, assemblies = column("disorder_group", "label_alt_id"), column("disorder_assembly")
    if not kept.all():
        if not kept.any():
            raise ValueError(f"no atom has a position ({'; '.join(notes)})")
        labels, symbols, names, groups, assemblies = (
            list(compress(values, kept))  # type: ignore[misc]
            for values in (labels, symbols, names, groups, assemblies)
        )
        coordinates = coordinates[kept]
    if None in names:
        row = names.index(None)
        raise ValueError(
            f"unknown element {symbols[row] or labels[row]!r:.40} at the site {labels[row]!r:.40}; "
            "name it in _atom_site_type_symbol"
        )
    if not all(symbols):
        guesses = [f"{label} as {element}" for label, element in elements.guesses.items()]
        notes.append("elements read from labels" + (f" ({_some(guesses)})" if guesses else ""))

    species, kinds = _numbered(names)  # type: ignore[arg-type]
    return Rows(
        labels, species, kinds, np.ascontiguousarray(coordinates), is_cartesian, occupancies,
        *_disorder(assemblies, groups), kept, written, elements,
    )  # fmt: skip


def _coordinates(block: Block) -> tuple[list[str], NDArray[np.float64], bool]:
    """As written, as numbers, and whether they are Cartesian."""
    found = None
    for kind in "fract", "Cartn":
        x, y, z = (block.raw(f"_atom_site.{kind}_{axis}") for axis in "xyz")
        if not len(x) == len(y) == len(z):
            raise ValueError(f"_atom_site_{kind}_x, y and z have {len(x)}, {len(y)} and {len(z)} values")
        if x:
            numbers = to_numbers(x + y + z, f"_atom_site.{kind}_x, y or z")
            found = x + y + z, numbers.reshape(3, -1).T, kind == "Cartn"
            if not np.isnan(numbers).all():
                break
    if found is None:
        raise ValueError("no atom sites with coordinates")
    return found


def _all_full(shares: list[str]) -> bool:
    return all(share.rstrip("0") in ("1.", "") and share[:1] != "0" or share == "1" for share in set(shares))


def _at_most_full(
    occupancies: NDArray[np.float64], labels: list[str], notes: list[str]
) -> NDArray[np.float64] | None:
    if (overfull := occupancies > 1).any():
        notes.append(f"occupancy above 1 taken as 1: {_some(list(compress(labels, overfull)))}")
    occupancies = np.fmin(occupancies, 1)  # an unknown one is 1, as the CIF dictionary has it
    return occupancies if (occupancies < 1).any() else None


def _disorder(
    assemblies: list[str], groups: list[str]
) -> tuple[NDArray[np.intp], NDArray[np.intp]] | tuple[None, None]:
    if not any(groups):
        return None, None
    names, numbers = _numbered([group.upper().lstrip("+") for group in groups])
    signs = np.array([0 if not n.strip("0.-") else -1 if n[0] == "-" else 1 for n in names])
    spelt = [assembly.upper() for assembly in assemblies] or [""] * len(groups)
    return _numbered(spelt)[1], signs[numbers] * (numbers + 1)


def _numbered(names: list[str]) -> tuple[tuple[str, ...], NDArray[np.intp]]:
    """The distinct names, sorted, and the place of each name among them."""
    places = {name: place for place, name in enumerate(sorted(set(names)))}
    return tuple(places), np.array([places[name] for name in names], dtype=np.intp)


def _some(names: list[str]) -> str:
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return ", ".join(name[:40] for name in names[:5]) + more
