"""A new extended xyz file. ASE's writer loses constraints where they are of several kinds."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import elements_on
from bumpcheck._formats.common.ase_atoms import explained
from bumpcheck._formats.common.documents import NOTES_KEY, SOURCE_KEY, Change

_TYPES = {"f": "R", "i": "I", "u": "I", "b": "L", "U": "S", "O": "S"}


def frame_text(change: Change) -> str:
    sites = change.after
    symbols = np.array([elements_on(name)[0] for name in sites.species])[sites.kinds]
    columns = {"species": symbols, "pos": sites.positions, **_columns(change)}
    tables = [values.reshape(len(sites), -1) for values in columns.values()]
    properties = [
        f"{name}:{_TYPES[table.dtype.kind]}:{table.shape[1]}"
        for name, table in zip(columns, tables, strict=True)
    ]
    keys = [f"Properties={':'.join(properties)}", _info(change), f'pbc="{_words(sites.pbc)}"']
    is_molecule = sites.listing is not None and not sites.pbc.any()
    if sites.cell.any() and not is_molecule:
        keys.insert(0, f'Lattice="{" ".join(map(repr, sites.cell.ravel().tolist()))}"')
    rows = (" ".join(map(_words, cells)) for cells in zip(*tables, strict=True))
    return "\n".join([str(len(sites)), " ".join(keys), *rows, ""])


def _columns(change: Change) -> dict[str, NDArray[Any]]:
    columns = {}
    for name, values in change.columns.items():
        is_writable = values.dtype.kind in _TYPES and values.size and re.fullmatch(r"[\w.-]+", name)
        if is_writable and name not in ("species", "pos", "Z"):
            columns[name] = values
    if change.original.blocked is not None:
        blocked = change.original.blocked[change.kept]
        is_free = np.linalg.norm(blocked, axis=2) < 1e-6
        # A constraint that is not along x, y and z cannot be written.
        is_free[(~is_free).sum(axis=1) != np.linalg.matrix_rank(blocked, tol=1e-6)] = True
        is_whole = (is_free == is_free[:, :1]).all()
        columns["move_mask"] = is_free[:, 0] if is_whole else is_free
    return columns


def _info(change: Change) -> str:
    info = {str(key): value for key, value in change.info.items()}
    source, notes = (info.pop(key).replace('"', "'") for key in (SOURCE_KEY, NOTES_KEY))
    trace = f'{SOURCE_KEY}="{source}" {NOTES_KEY}="{notes}"'.replace("\\", "\\\\")
    if not info:  # ASE takes a second to import
        return trace
    from ase.io.extxyz import key_val_dict_to_str
    from ase.stress import voigt_6_to_full_3x3_stress

    if np.shape(info.get("stress", ())) == (6,):
        info["stress"] = voigt_6_to_full_3x3_stress(info["stress"])
    text = explained(lambda: key_val_dict_to_str(info), "write its info as extxyz")
    return " ".join([*text.splitlines(), trace])


def _words(values: NDArray[Any]) -> str:
    if values.dtype.kind == "f":
        return " ".join(f"{value:z16.8f}" for value in values)
    if values.dtype.kind == "b":
        return " ".join("T" if value else "F" for value in values)
    return " ".join(f"{'_'.join(str(value).split()) or '_':2}" for value in values)
