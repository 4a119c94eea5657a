"""The Atoms that ASE reads from a file: as sites, as originals, and after their repair."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bumpcheck._base.text import counted
from bumpcheck._bridges.copies import with_atoms
from bumpcheck._bridges.reading import to_sites
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.ase_atoms import (
    PER_ATOM_RESULTS,
    atoms_of,
    explained,
    original_of,
    with_results,
)
from bumpcheck._formats.common.atom_rows import DUMMIES, note_on_dummies, strain_of
from bumpcheck._formats.common.documents import Change, StoredStructure
from bumpcheck._formats.common.parts import Join, ObjectPart
from bumpcheck._formats.common.raw_structures import RawStructure, failure, ready
from bumpcheck._formats.common.stale_results import note_on_dropped, results_among
from bumpcheck._io.limits import Limits, too_many_atoms

if TYPE_CHECKING:
    from ase import Atoms

LASTING_RESULTS = ("magmom", "magmoms", "charges")  # the next calculation may start from them


class Stored(NamedTuple):
    name: str
    load: Callable[[], "Atoms"]
    keys: Mapping[str, Any] = MappingProxyType({})  # what the file holds beside the Atoms
    notes: tuple[str, ...] = ()


def stored_row(number: int, get_row: Callable[[], Any], with_data: bool) -> Stored:
    """Of one of ASE's databases. A row that is damaged fails when it is loaded."""

    def contents() -> tuple["Atoms", dict[str, Any]]:
        row = get_row()
        return row.toatoms(), {**row.data, **row.key_value_pairs} if with_data else {}

    load = partial(explained, contents, "read the row")
    try:
        atoms, keys = load()
    except ValueError:
        return Stored(str(number), lambda: load()[0])
    return Stored(str(number), lambda: atoms, keys)


def raw_structures_of(structures: Iterable[Stored]) -> Iterator[RawStructure]:
    for stored in structures:
        try:
            yield ready(stored.name, _usable(stored.load(), stored.notes)[1])
        except ValueError as error:
            yield failure(error, stored.name)


def object_parts(structures: Iterable[Stored], join: Join) -> Iterator[ObjectPart]:
    """What replaces a structure is its name and its new Atoms."""
    for stored in structures:
        try:
            atoms = stored.load()
            original = _original_of(stored, atoms)
        except ValueError as error:
            yield ObjectPart([failure(error, stored.name)], None, join=join)
        else:
            raw = ready(stored.name, original.sites)
            yield ObjectPart([raw], partial(replace, original), partial(_replacement, atoms), join)


def _replacement(atoms: "Atoms", change: Change) -> tuple[str | None, "Atoms"]:
    return change.original.name, repaired(atoms, change)


def load_all(
    structures: Iterable[Stored], limits: Limits
) -> tuple[list["Atoms"], list[StoredStructure]]:
    images, originals = [], []
    for stored in structures:
        atoms = stored.load()
        if len(atoms) > limits.max_atoms:
            raise too_many_atoms(limits.max_atoms)
        images.append(atoms)
        originals.append(_original_of(stored, atoms))
    return images, originals


def _original_of(stored: Stored, atoms: "Atoms") -> StoredStructure:
    usable, sites = _usable(atoms, stored.notes)
    original = original_of(stored.name, usable, stored.keys)
    extras = original.extras + ((DUMMIES,) if len(usable) < len(atoms) else ())
    return replace(original, sites=sites, extras=extras)


def sites_of_atoms(atoms: "Atoms") -> Sites:
    return _usable(atoms, ())[1]


def _usable(atoms: "Atoms", notes: tuple[str, ...]) -> tuple["Atoms", Sites]:
    """Without dummy atoms, and without occupancies that only say that none were known."""
    real = np.flatnonzero(atoms.numbers)
    if not len(real):
        raise ValueError("no atoms in the structure")
    if len(real) < len(atoms):
        notes += (note_on_dummies(len(atoms) - len(real)),)
        atoms = with_results(with_atoms(atoms, real), _results(atoms, real))
    if "occupancy" in atoms.arrays and not np.count_nonzero(atoms.arrays["occupancy"]):
        notes += ("every occupancy is 0, which was read as 1",)
        atoms = atoms.copy()
        del atoms.arrays["occupancy"]
    try:
        sites = to_sites(atoms)
    except (TypeError, AttributeError, IndexError, OverflowError):
        raise ValueError("the occupancies are not as ASE stores them") from None
    if sites.occupancies is not None and sites.occupancies.shape != (len(sites),):
        raise ValueError("there must be one occupancy for each atom")
    if sites.occupancies is not None and not sites.occupancies.all():
        n_empty = int((sites.occupancies == 0).sum())
        notes += (f"{counted(n_empty, 'atom')} of occupancy 0 can bump into nothing",)
    sites.notes = notes
    return atoms, sites


def repaired(atoms: "Atoms", change: Change) -> "Atoms":
    """The file's own Atoms with the change made, and with only the results that outlast it."""
    if change.is_empty:
        return atoms
    if change.is_remade:
        new, rows = atoms_of(change), np.flatnonzero(atoms.numbers)[change.kept]
        new.info = {key: value for key, value in new.info.items() if key in atoms.info}
        if DUMMIES in change.original.extras:
            change.notes += note_on_dropped([DUMMIES])
    else:
        real = np.flatnonzero(atoms.numbers)
        rows = np.union1d(real[change.kept], np.flatnonzero(atoms.numbers == 0))
        new = with_atoms(atoms, rows)
        if change.has_new_cell:
            new.cell, new.positions = change.after.cell, new.positions @ strain_of(change)
        new.positions[new.numbers != 0] = change.after.positions

    results = _results(atoms, rows)
    lasting = {name: results[name] for name in LASTING_RESULTS if name in results}
    if len(new) != len(atoms):
        lasting.pop("magmom", None)
    stale = [name for name in results if name not in lasting]
    stale += results_among(change.original.info()) + results_among(atoms.arrays)
    for name in stale:
        new.info.pop(name, None)
        new.arrays.pop(name, None)
    change.notes += note_on_dropped(stale)
    new.calc = None
    return with_results(new, lasting)


def _results(atoms: "Atoms", rows: np.ndarray) -> dict[str, object]:
    results = dict(getattr(atoms.calc, "results", {}))
    for name in PER_ATOM_RESULTS:
        if np.shape(results.get(name, ()))[:1] == (len(atoms),):
            results[name] = np.asarray(results[name])[rows]
    return results
