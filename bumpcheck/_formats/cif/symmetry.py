"""The symmetry of a CIF. Its operator list decides, then the Hall symbol, the name, the number."""

import re
from contextlib import suppress
from functools import lru_cache

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.cif.block import DataBlock
from bumpcheck._formats.cif.magnetic import spatial_operators, unapplied_group
from bumpcheck._formats.common.unit_cell import IDENTITY
from bumpcheck._kernels.symmetry.operators import close_group
from bumpcheck._symmetry.groups import operators_of, settings_named, symbol_for_code
from bumpcheck._symmetry.operators import format_operator, parse_operators

_MOST_LISTED = 20_000
_NAME_TAGS = (
    "_symmetry.space_group_name_H-M",
    "_space_group.name_H-M_alt",
    "_space_group.name_H-M_full",
    "_space_group.name_H-M_ref",
    "_space_group.name_H-M",
)


def read_symmetry(
    block: DataBlock, cell: NDArray[np.float64], notes: list[str]
) -> dict[str, NDArray[np.float64]]:
    """The operators, by the name of their setting: two if the file leaves the origin open."""
    listed = _listed_operators(block, notes)
    if not listed:
        return _from_symbols(block, cell, notes)
    operators, is_incomplete = _group_of(tuple(listed))
    if is_incomplete:
        return {"mended": _mended(listed, operators, block, cell, notes)}
    if len(operators) == 1:
        name = block.text(*_NAME_TAGS)
        if name and not re.fullmatch(r"P ?1\b.*", name, re.IGNORECASE):
            notes.append(f"only x,y,z is listed, so the space group {name!r:.40} was not applied")
        elif not name and unapplied_group(block):
            notes.append(f"only x,y,z is listed, so {unapplied_group(block)} was not applied")
    return {"as listed": operators}


def _mended(
    listed: list[str],
    generated: NDArray[np.float64],
    block: DataBlock,
    cell: NDArray[np.float64],
    notes: list[str],
) -> NDArray[np.float64]:
    """For a list with omissions or typos: the named group, if most of the list is in it."""
    rows = parse_operators(listed[:200])

    def shared(operators: NDArray[np.float64]) -> int:
        differences = operators - rows.reshape(-1, 1, 3, 4)
        differences[..., 3] -= differences[..., 3].round()
        return int((abs(differences).max(axis=(2, 3)).min(axis=1) < 0.01).sum())

    with suppress(ValueError):
        name, named = max(_from_symbols(block, cell, []).items(), key=lambda item: shared(item[1]))
        if 2 * shared(named) > len(rows):
            notes.append(f"the operators listed are not a group: took those of {name}")
            return named
    if not len(generated):
        raise ValueError("the symmetry operators do not form a group, and no symbol explains them")
    notes.append(f"the operators listed are not a group: took the {len(generated)} that they imply")
    return generated


def _listed_operators(block: DataBlock, notes: list[str]) -> list[str]:
    for tag in "_symmetry_equiv.pos_as_xyz", "_space_group_symop.operation_xyz":
        listed = list(filter(None, block.texts(tag)))
        if listed:
            break
    if len(listed) > 1:
        return listed
    operators, centrings = spatial_operators(block, notes)
    if not centrings or not operators:
        return operators or listed
    generators = operators + centrings
    return [format_operator(operator) for operator in _group_of(tuple(generators))[0]] or generators


@lru_cache(maxsize=1024)
def _group_of(listed: tuple[str, ...]) -> tuple[NDArray[np.float64], bool]:
    """The group generated, empty if it has no end, and whether it is more than was listed."""
    if len(listed) > _MOST_LISTED:
        raise ValueError(f"{len(listed):,} symmetry operators are more than {_MOST_LISTED:,}")
    try:
        return close_group(parse_operators(listed))
    except OverflowError:
        return np.empty((0, 3, 4)), True


def _from_symbols(
    block: DataBlock, cell: NDArray[np.float64], notes: list[str]
) -> dict[str, NDArray[np.float64]]:
    hall = block.text("_space_group.name_Hall", "_symmetry.space_group_name_Hall")
    name = block.text(*_NAME_TAGS)
    number = block.text("_space_group.IT_number", "_symmetry.Int_Tables_number")
    if hall:
        try:
            operators = operators_of(gemmi.symops_from_hall(hall.replace("_", " ")[:100]))
        except (ValueError, RuntimeError):
            if not (name or number):
                raise ValueError(
                    f"no operators, and the unknown Hall symbol {hall!r:.60}"
                ) from None
            notes.append(f"ignored the unknown Hall symbol {hall!r:.60}")
        else:
            notes.append(f"no operators listed: took those of the Hall symbol {hall!r:.60}")
            return {hall: operators}
    is_p1 = (name or number).replace(" ", "").upper() in ("", "1", "P1")
    if is_p1 and unapplied_group(block):
        raise ValueError(
            f"the symmetry is given only by {unapplied_group(block)}; list its operators as x,y,z"
        )
    if not (name or number):
        notes.append("no symmetry given: assumed P 1")
        return {"P 1": IDENTITY}

    settings = settings_named(name or number, cell)
    code = block.text("_space_group.IT_coordinate_system_code").lower()
    if code:
        settings = _in_coordinate_system(settings, code, bool(name), cell, notes)
    chosen = settings[0].xhm() if len(settings) == 1 else settings[0].hm
    source = "" if name or code else f", the standard setting of number {number}"
    notes.append(f"no operators listed: took those of {chosen}{source}")
    if name and number and number != str(settings[0].number):
        notes.append(f"ignored the space-group number {number:.20}, which is not that of {chosen}")
    return {setting.xhm(): operators_of(setting.operations()) for setting in settings}


def _in_coordinate_system(
    settings: list[gemmi.SpaceGroup],
    code: str,
    is_named: bool,
    cell: NDArray[np.float64],
    notes: list[str],
) -> list[gemmi.SpaceGroup]:
    """A code such as "2cab" picks the origin, and the axes unless the name has done so."""
    first, axes = settings[0], code.lstrip("12")
    symbol = first.hm if axes in ("", "h", "r") else symbol_for_code(first.number, axes)
    if symbol != first.hm:
        is_standard = first.hm == gemmi.find_spacegroup_by_number(first.number).hm
        if symbol and (is_standard or not is_named):
            origins = [setting.ext for setting in settings]
            settings = [s for s in settings_named(symbol, cell) if s.ext in origins]
            notes.append(f"axes from the coordinate system code {code!r}")
        else:
            notes.append(f"ignored the coordinate system code {code!r:.20}: not that of {first.hm}")
    return [setting for setting in settings if setting.ext == code[0]] or settings
