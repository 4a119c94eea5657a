"""The values of a stored structure, and of its entry, that a repair changes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import ELEMENTS, split_species
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.atom_rows import strain_of
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.json_edits import Editor
from bumpcheck._formats.common.stale_results import note_on_dropped, note_on_outdated, results_among
from bumpcheck._formats.pymatgen_json.search import Located
from bumpcheck._formats.pymatgen_json.structure import position_of

_FOR_EACH_SITE = ("equivalent_positions", "wyckoff_letters")  # of a SymmetrizedStructure
_ADJUSTMENTS = "energy_adjustments"  # of an entry, which needs a list there
_DERIVED = ("spacegroup", "symmetry", "graphs", "density", "volume")


def edit(editor: Editor, found: Located, real: list[int], change: Change) -> None:
    listed, after = found.stored["sites"], change.after
    moved = {real[change.kept[i]]: after.positions[i] for i in np.flatnonzero(change.is_moved)}
    if change.has_new_cell:
        _edit_lattice(editor, found, after.cell)
        moved = dict(zip(np.array(real)[change.kept].tolist(), after.positions, strict=True))
        for dummy in set(range(len(listed))) - set(real):
            old = position_of(listed[dummy], change.original.sites.cell)
            moved[dummy] = old @ strain_of(change)
    for index, position in moved.items():
        path = (*found.path, "sites", index)
        if _is_vector(listed[index].get("xyz")):
            editor.replace_items((*path, "xyz"), position.tolist())
        if _is_vector(listed[index].get("abc")):
            editor.replace_items((*path, "abc"), (position @ np.linalg.inv(after.cell)).tolist())
    deleted = set(np.delete(real, change.kept).tolist())
    if deleted:
        _delete(editor, found, deleted, change)
    _retire_results(editor, found, sorted(set(range(len(listed))) - deleted), change)


def _retire_results(editor: Editor, found: Located, sites: list[int], change: Change) -> None:
    """They become null, as pymatgen's classes cannot be built without some of them."""
    holders = {(*found.path, "properties"): found.stored.get("properties")}
    for index in sites:
        path = (*found.path, "sites", index, "properties")
        holders[path] = found.stored["sites"][index].get("properties")
    if found.is_alone_in_owner:
        holders[found.path[:-1]] = {k: v for k, v in found.owner.items() if k != found.path[-1]}
        holders[(*found.path[:-1], "data")] = found.owner.get("data")
    dropped, derived = [], []
    for path, holder in holders.items():
        if isinstance(holder, dict):
            for name in results_among(holder):
                editor.replace((*path, name), [] if name == _ADJUSTMENTS else None)
                dropped.append(name)
            derived += [name for name in _DERIVED if holder.get(name)]
    if found.owner and not found.is_alone_in_owner:  # it cannot be told whose they are
        derived += results_among({k: v for k, v in found.owner.items() if k != found.path[-1]})
    change.notes += note_on_dropped(dropped) + note_on_outdated(derived)


def _is_vector(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 3


def _edit_lattice(editor: Editor, found: Located, cell: NDArray[np.float64]) -> None:
    path = (*found.path, "lattice")
    for axis in range(3):
        editor.replace_items((*path, "matrix", axis), cell[axis].tolist())
    lengths = np.linalg.norm(cell, axis=1)
    cosines = (cell @ cell.T / np.outer(lengths, lengths))[[1, 0, 0], [2, 2, 1]]
    values = [*lengths, *np.degrees(np.arccos(cosines)), abs(np.linalg.det(cell))]
    for key, value in zip(("a", "b", "c", "alpha", "beta", "gamma", "volume"), values, strict=True):
        if key in found.stored["lattice"]:
            editor.replace((*path, key), float(value))


def _delete(editor: Editor, found: Located, deleted: set[int], change: Change) -> None:
    stored, owner, before, after = found.stored, found.owner, change.original.sites, change.after
    editor.delete_items((*found.path, "sites"), deleted)
    for key in _FOR_EACH_SITE:
        path, values = (*found.path[:-1], key), owner.get(key)
        if isinstance(values, dict):  # monty's numpy array
            path, values = (*path, "data"), values.get("data")
        if isinstance(values, list) and len(values) == len(stored["sites"]):
            editor.delete_items(path, deleted)
    if found.path[-1:] in (("structure",), ("molecule",)):
        for key, value in ("composition", after.amounts()), ("nsites", len(after)):
            if isinstance(owner.get(key), type(value)):
                editor.replace((*found.path[:-1], key), value)

    charge, spin = stored.get("charge"), stored.get("spin_multiplicity")
    electrons_lost = _protons(before) - _protons(after)
    if isinstance(charge, int | float) and abs(charge) < 1e9:
        old, new = _charge_of_ions(before), _charge_of_ions(after)
        if abs(charge - old) < 1e-6 and new != old:
            editor.replace((*found.path, "charge"), new)
            electrons_lost += new - old
    if isinstance(spin, int) and round(electrons_lost) % 2:
        editor.replace((*found.path, "spin_multiplicity"), abs(spin - 2) + 1)
        change.notes.append(f"the spin multiplicity is now {abs(spin - 2) + 1}")


def _protons(sites: Sites) -> float:
    return sum(ELEMENTS[name].number * amount for name, amount in sites.amounts().items())


def _charge_of_ions(sites: Sites) -> float:
    shares = sites.occupancies if sites.shares is None else sites.shares
    rows = np.ones((len(sites), 1)) if shares is None else shares.reshape(len(sites), -1)
    return sum(
        (split_species(name)[1] or 0) * share
        for kind, row in zip(sites.kinds, rows.tolist(), strict=True)
        for name, share in zip(sites.species[kind].split("/"), row, strict=False)
    )
