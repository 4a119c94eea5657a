"""Space groups by name, in any spelling, and their operators. The tables are gemmi's."""

import re
import unicodedata
from collections import defaultdict
from functools import cache, lru_cache

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.symmetry.operators import cell_misfit

_MOST_MISFIT = 0.003  # 0.3% of an edge, or 0.35°

_SUFFIX = re.compile(
    r"(?:[:,(\[]*(?:origin(?:choice|at)?|setting|choice)[:=]?|:|o)(?P<origin>[12])[)\]]*$"
    r"|[:,(\[]*(?P<axes>hexagonal|rhombohedral)(?:axes|setting)?[)\]]*$"
    r"|[:(]?(?<=..)(?P<letter>[szhr])[rs]?\)?$"
)
# ICSD marks the two origins S and Z.
_EXTENSIONS = {"s": "1", "z": "2", "h": "H", "r": "R", "1": "1", "2": "2"}
# In these groups the plane of the centred face is a double glide, written e since 1992.
_DOUBLE_GLIDES = (39, 41, 64, 67, 68)
_ORTHORHOMBIC_CODES = ("abc", "ba-c", "cab", "-cba", "bca", "a-cb")
_OTHER_AXES_SWAPPED = {"a": "acb", "b": "cba", "c": "bac"}
_AXIS_OVER_PLANE = r"(?:21?|4[12]?)/(?=[a-n])"


def settings_named(symbol: str | int, cell: NDArray[np.float64]) -> list[gemmi.SpaceGroup]:
    """The settings that a Hermann-Mauguin symbol or a number can mean, the usual one first.

    Those that fit the cell, if any do. More than one means that the origin is left open.
    """
    name, extension = _split_suffix(_compact(str(symbol)))
    if name.startswith("h"):  # the Protein Data Bank's letter for R on hexagonal axes
        name, extension = "r" + name[1:], "H"
    matches = next((_by_name()[key] for key in _readings(name) if key in _by_name()), None)
    if not matches:
        raise ValueError(f"unknown space group {symbol!r:.60}")
    matches = [group for group in matches if group.ext == extension] or matches
    fitting = [group for group in matches if fits(operators_of(group.operations()), cell)]
    first = (fitting or matches)[0]
    return sorted(
        (group for group in fitting or [first] if group.hm == first.hm),
        key=lambda group: group.ext != "2",
    )


def settings_that_fit(number: int, cell: NDArray[np.float64]) -> list[gemmi.SpaceGroup]:
    groups = _by_name()[str(number)]
    return [group for group in groups if fits(operators_of(group.operations()), cell)]


def symbol_for_code(number: int, code: str) -> str | None:
    """That of a group on the axes that a code such as "b2" or "cab" names, if it is one of its."""
    groups = _by_name()[str(number)]
    if 16 <= number <= 74 and code in _ORTHORHOMBIC_CODES:
        return _on_axes(groups[0].hm, code.replace("-", ""))
    parts = re.fullmatch(r"(-?)([abc])([123]?)", code)
    if parts is None or not 3 <= number <= 15:
        return None
    sign, axis, choice = parts.groups()
    symbol = next(group.hm for group in groups if group.qualifier in (axis, axis + (choice or "1")))
    return _on_axes(symbol, _OTHER_AXES_SWAPPED[axis]) if sign else symbol


def _on_axes(symbol: str, order: str) -> str:
    """The symbol once the axes in this order have been renamed a, b and c."""
    renaming = str.maketrans(order + order.upper(), "abcABC")
    lattice, *axes = symbol.translate(renaming).split()
    return " ".join([lattice, *(axes["abc".index(axis)] for axis in order)])


def operators_of(operations: gemmi.GroupOps) -> NDArray[np.float64]:
    """(n, 3, 4), with the identity first."""
    plain = np.array([operation.float_seitz() for operation in operations.sym_ops])[:, :3]
    operators = np.tile(plain, (len(operations.cen_ops), 1, 1, 1))
    operators[..., 3] += np.array(operations.cen_ops)[:, None] / gemmi.Op.DEN
    operators[..., 3] %= 1
    return operators.reshape(-1, 3, 4)


def fits(operators: NDArray[np.float64], cell: NDArray[np.float64]) -> bool:
    return cell_misfit(operators, cell) <= _MOST_MISFIT


def _compact(symbol: str) -> str:
    text = unicodedata.normalize("NFKC", symbol[:200]).lower().replace("−", "-").replace("–", "-")
    text = re.sub(r"\((?:no\.?|#)? ?\d{2,3}\)|\(no\.? ?\d\)|[\s_~{}$'\"]", "", text)
    text = re.sub(r"\((\d)\)", r"\1", text)
    return re.sub(r"(\d)(?:[\u0304\u0305]|bar)|\\?(?:bar|overline)(\d)", r"-\1\2", text)


def _split_suffix(name: str) -> tuple[str, str]:
    suffix = _SUFFIX.search(name)
    if suffix is None:
        return name, ""
    return name[: suffix.start()], _EXTENSIONS[suffix[suffix.lastgroup or 0][0]]


def _readings(name: str) -> list[str]:
    """The name, then the short symbols that it would be the full form of."""
    # Tetragonal and hexagonal short symbols keep their first axis.
    main = re.match(r".(?:[46]\d?/[a-n]|-3)?", name)
    cut = main.end() if main else 0
    return [
        name,
        name[:cut] + re.sub(r"21?/(?=[a-n])", "", name[cut:]),
        re.sub(_AXIS_OVER_PLANE, "", name),
    ]


@cache
def _by_name() -> dict[str, list[gemmi.SpaceGroup]]:
    table = defaultdict(list)
    for group in gemmi.spacegroup_table():
        lattice, *axes = group.hm.lower().split()
        names = {lattice + "".join(axes), str(group.number)}
        if 3 <= group.number <= 15:
            names.add(lattice + "".join(axis for axis in axes if axis != "1"))
        if group.number in _DOUBLE_GLIDES:
            face = "abc".index(lattice)
            names.add("".join([lattice, *axes[:face], "e", *axes[face + 1 :]]))
        if group.number >= 195:  # before 1983 the 3 had no bar
            names.add(lattice + "".join(axes).replace("-3", "3"))
        for name in names:
            table[name].append(group)
    return dict(table)


def group_of(operators: NDArray[np.float64]) -> gemmi.SpaceGroup | None:
    """None for operators that are in none of the tabulated settings."""
    return _group_of(
        (np.concatenate([operators[..., :3], operators[..., 3:] % 1], axis=2) * gemmi.Op.DEN)
        .round()
        .astype(np.int8)
        .tobytes()
    )


@lru_cache(maxsize=256)
def _group_of(operators: bytes) -> gemmi.SpaceGroup | None:
    listed = []
    for matrix in np.frombuffer(operators, np.int8).reshape(-1, 3, 4):
        operation = gemmi.Op()
        operation.rot, operation.tran = matrix[:, :3].tolist(), matrix[:, 3].tolist()
        listed.append(operation.wrap())
    return gemmi.find_spacegroup_by_ops(gemmi.GroupOps(listed))


@cache
def settings_of(number: int) -> list[tuple[gemmi.SpaceGroup, NDArray[np.float64]]]:
    """Some settings of the table have the same operators."""
    groups: dict[frozenset[str], gemmi.SpaceGroup] = {}
    for group in gemmi.spacegroup_table():
        if group.number == number:
            groups.setdefault(frozenset(op.triplet() for op in group.operations()), group)
    return [(group, operators_of(group.operations())) for group in groups.values()]
