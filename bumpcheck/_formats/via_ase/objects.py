"""The Atoms that ASE reads from a file: as sites, as originals, and after their repair."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bumpcheck._base.text import counted
from bumpcheck._bridges.copies import with_atoms
from bumpcheck._bridges.reading import to_sites
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.ase_atoms import original_of
from bumpcheck._formats.common.atom_rows import DUMMIES, note_on_dummies, strain_of
from bumpcheck._formats.common.documents import Change, StoredStructure
from bumpcheck._formats.common.raw_structures import RawStructure, failure, ready
from bumpcheck._formats.common.stale_results import is_result, note_on_dropped, note_on_outdated
from bumpcheck._io.limits import Limits, too_many_atoms

if TYPE_CHECKING:
    from ase import Atoms

LASTING_RESULTS = ("magmom", "magmoms", "charges")  # the next calculation may start from them


class Stored(NamedTuple):
    name: str
    load: Callable[[], "Atoms"]
    extras: tuple[str, ...] = ()  # what the file holds beside the Atoms
    notes: tuple[str, ...] = ()


def raw_structures_of(structures: Iterable[Stored]) -> Iterator[RawStructure]:
    for stored in structures:
        try:
            yield ready(stored.name, _usable(stored.load(), stored.notes)[1])
        except ValueError as error:
            yield failure(error, stored.name)


def load_all(
    structures: Iterable[Stored], limits: Limits
) -> tuple[list["Atoms"], list[StoredStructure]]:
    images, originals = [], []
    for stored in structures:
        atoms = stored.load()
        if len(atoms) > limits.max_atoms:
            raise too_many_atoms(limits.max_atoms)
        usable, sites = _usable(atoms, stored.notes)
        original = original_of(stored.name, usable)
        extras = original.extras + stored.extras
        if len(usable) < len(atoms):
            extras += (DUMMIES,)
        images.append(atoms)
        originals.append(replace(original, sites=sites, extras=extras))
    return images, originals


def sites_of_atoms(atoms: "Atoms") -> Sites:
    return _usable(atoms, ())[1]


def _usable(atoms: "Atoms", notes: tuple[str, ...]) -> tuple["Atoms", Sites]:
    """Without dummy atoms, and without occupancies that only say that none were known."""
    real = np.flatnonzero(atoms.numbers)
    if not len(real):
        raise ValueError("no atoms in the structure")
    if len(real) < len(atoms):
        notes += (note_on_dummies(len(atoms) - len(real)),)
        atoms = _with_results(with_atoms(atoms, real), _results(atoms, real))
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
    real = np.flatnonzero(atoms.numbers)
    rows = np.union1d(real[change.kept], np.flatnonzero(atoms.numbers == 0))
    new = with_atoms(atoms, rows)
    if change.has_new_cell:
        new.cell, new.positions = change.after.cell, new.positions @ strain_of(change)
    new.positions[new.numbers != 0] = change.after.positions

    results = _results(atoms, rows)
    lasting = {name: results[name] for name in LASTING_RESULTS if name in results}
    if change.has_fewer_atoms:
        lasting.pop("magmom", None)
    change.notes += note_on_dropped(name for name in results if name not in lasting)
    names = [*map(str, new.info), *new.arrays, *change.original.extras]
    change.notes += note_on_outdated(n for n in names if is_result(n) and n not in results)
    return _with_results(new, lasting)


def _results(atoms: "Atoms", rows: np.ndarray) -> dict[str, object]:
    results = dict(getattr(atoms.calc, "results", {}))
    for name in ("magmoms", "charges"):
        if np.shape(results.get(name, ()))[:1] == (len(atoms),):
            results[name] = np.asarray(results[name])[rows]
    return results


def _with_results(atoms: "Atoms", results: dict[str, object]) -> "Atoms":
    from ase.calculators.singlepoint import SinglePointCalculator

    if results:
        atoms.calc = SinglePointCalculator(atoms)
        atoms.calc.results.update(results)
    return atoms
