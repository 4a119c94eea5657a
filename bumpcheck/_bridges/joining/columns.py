"""Values for each atom, joined by what their names say that they mean."""

import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.molecules import NUMBER_COLUMNS

MOLECULE_COLUMN, RESIDUE_COLUMN = NUMBER_COLUMNS[0], "residuenumbers"

_NEUTRAL = {"occupancy": 1.0, "selective_dynamics": True, "move_mask": True, "residuenames": "MOL"}
_MOMENTS = ("initial_magmoms", "magmom", "magmoms", "final_magmom")
DIRECTED = (*_MOMENTS, "momenta", "velocities", "forces", "dipoles")  # they turn with a molecule
_PARTNERS = ("bonds", "angles", "dihedrals")  # ASE's LAMMPS reader lists atoms' numbers in them


class ColumnBlock(NamedTuple):
    """One part's columns, and what is needed to make up those that it lacks."""

    columns: Mapping[str, Any]
    symbols: list[str]
    masses: list[float]
    turns: NDArray[np.float64] | None  # for each copy; None for the host

    @property
    def copies(self) -> int:
        return 1 if self.turns is None else len(self.turns)


def joined_columns(
    blocks: Sequence[ColumnBlock], always: Sequence[str] = ()
) -> dict[str, NDArray[Any]]:
    names = dict.fromkeys([*(name for block in blocks for name in block.columns), *always])
    joined = {}
    for name in names:
        if name in NUMBER_COLUMNS or name == RESIDUE_COLUMN:
            joined[name] = _numbered(name, blocks)
        elif name == "id":
            joined[name] = np.arange(1, sum(len(each.symbols) * each.copies for each in blocks) + 1)
        elif name == "type" and all(_are_whole(each.columns.get(name, [1])) for each in blocks):
            joined[name] = _types(blocks)
        else:
            joined[name] = _concatenated(name, blocks)
    return joined


def _numbered(name: str, blocks: Sequence[ColumnBlock]) -> NDArray[np.intp]:
    """Each copy goes on from the last. Within one, residues stay apart."""
    parts, last = [], 0
    for block in blocks:
        given, own = block.columns.get(name), np.zeros(len(block.symbols), dtype=np.intp)
        if block.turns is None:
            keeps_own = name != MOLECULE_COLUMN and given is not None and _are_whole(given)
            parts.append(np.array(given) if keeps_own else own + (name == RESIDUE_COLUMN))
        else:
            if name == RESIDUE_COLUMN and given is not None and _are_whole(given):
                own[1:] = np.cumsum(np.diff(given) != 0)
            firsts = last + 1 + (own[-1] + 1) * np.arange(block.copies)
            parts.append((firsts[:, None] + own).ravel())
        last = parts[-1].max(initial=last)
    return np.concatenate(parts)


def _types(blocks: Sequence[ColumnBlock]) -> NDArray[np.intp]:
    """Each part has its own, since type 1 of one file is not that of another."""
    parts, last = [], 0
    for block in blocks:
        given = np.asarray(block.columns.get("type", block.symbols))
        is_kept = not last and "type" in block.columns
        own = given if is_kept else last + 1 + np.unique(given, return_inverse=True)[1]
        parts.append(np.tile(own, block.copies))
        last = own.max(initial=last)
    return np.concatenate(parts)


def _concatenated(name: str, blocks: Sequence[ColumnBlock]) -> NDArray[Any]:
    given = [list(block.columns.get(name, [None] * len(block.symbols))) for block in blocks]
    firsts = (next((value for value in own if value is not None), None) for own in given)
    model = max((_plain(value) for value in firsts if value is not None), key=_rank, default=0.0)
    parts, first = [], 0
    for block, own in zip(blocks, given, strict=True):
        column = block.columns.get(name)
        if isinstance(column, np.ndarray) and column.dtype != object and name not in _MOMENTS:
            parts.append(_copied(name, column, block, first))
            first += len(parts[-1])
            continue
        own = [
            _neutral(name, model, block, atom)
            if value is None
            else _like(name, model, _plain(value))
            for atom, value in enumerate(own)
        ]
        parts.append(_copied(name, _as_array(own, model), block, first))
        first += len(parts[-1])
    if len({part.dtype.kind in "US" for part in parts}) > 1:
        parts = [part.astype(str) for part in parts]
    if len({part.shape[1:] for part in parts}) > 1:
        shapes = " and ".join(str(shape) for shape in {part.shape[1:] for part in parts})
        raise ValueError(f"the values of {name!r} cannot be joined: they have the shapes {shapes}")
    return np.concatenate(parts)


def _plain(value: Any) -> Any:
    """pymatgen has a class of its own for magnetic moments."""
    return np.array(value.global_moment) if hasattr(value, "global_moment") else value


def _rank(value: Any) -> int:
    is_several = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim)
    return len(value) if is_several else 0


def _neutral(name: str, model: Any, block: ColumnBlock, atom: int) -> Any:
    if name in ("masses", "mass"):
        return block.masses[atom]
    if name in _PARTNERS:
        return "_"
    if isinstance(model, str):  # an empty name would shift the columns of a file
        return _NEUTRAL.get(name, block.symbols[atom])
    if not _is_numeric(model):
        return type(model)() if isinstance(model, dict | list | tuple | set) else None
    return np.full_like(model, _NEUTRAL.get(name, 0))[()]


def _like(name: str, model: Any, value: Any) -> Any:
    """A collinear moment among vectors lies along z."""
    return [0, 0, value] if name in _MOMENTS and _rank(model) == 3 and not _rank(value) else value


def _as_array(values: list[Any], model: Any) -> NDArray[Any]:
    if isinstance(model, str) or (_is_numeric(model) and len(set(map(_rank, values))) == 1):
        return np.array(values)
    return np.fromiter(values, object, len(values))


def _copied(name: str, values: NDArray[Any], block: ColumnBlock, first: int) -> NDArray[Any]:
    if values.dtype == object:
        return np.concatenate([deepcopy(values) for _ in range(block.copies)])
    if name in _PARTNERS and values.dtype.kind == "U":
        starts = first + len(values) * np.arange(block.copies)
        return np.array(
            [_shifted(text, start) for start in starts.tolist() for text in values.tolist()]
        )
    if name in DIRECTED and values.shape[1:] == (3,) and block.turns is not None:
        return (values @ block.turns).reshape(-1, 3)
    return np.tile(values, (block.copies,) + (1,) * (values.ndim - 1))


def _shifted(partners: str, shift: int) -> str:
    """Of a text such as "1-2(1),3-4(2)", in which the brackets hold types."""
    return re.sub(r"(?<![(\d])\d+", lambda number: str(int(number[0]) + shift), partners)


def _is_numeric(value: Any) -> bool:
    try:
        return np.asarray(value).dtype.kind in "biufc"
    except ValueError:  # lists of unequal lengths
        return False


def _are_whole(values: Any) -> bool:
    return _is_numeric(values) and np.asarray(values).dtype.kind in "iu"
