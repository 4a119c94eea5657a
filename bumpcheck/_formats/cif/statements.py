"""A block's formula and bond table. What cannot be read of them is no evidence, and no error."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.statements import ListedBond
from bumpcheck._formats.cif.block import DataBlock
from bumpcheck._formats.cif.elements import amounts_in
from bumpcheck._symmetry.operators import parse_operators

_CODE = re.compile(r"(\d+)(?:[_ ](\d)(\d)(\d))?")
# PLATON's SQUEEZE, once called BYPASS, and Olex2's mask. A tag alone may have no value.
_MASK_WORDS = "squeeze", "mask", "_shelx_fab_", "bypass"
_MASK = re.compile(
    r"(?<![_a-z])(?<!not )(?<!no )(?:squeeze|solvent[ -]mask|bypass (?:routine|procedure))"
    r"(?!\w*\s+(?:\w+\s+){0,2}not\b)"
    r"|_(?:platon_squeeze|smtbx_masks)_void_(?:volume|count_electrons)|_shelx_fab_file\s+;"
)
_NO_SHIFT = 5  # the digit of a code such as 2_565


class CifStatements:
    def __init__(
        self, name: str, parse: Callable[[], DataBlock], block: DataBlock | None = None
    ) -> None:
        """A block cannot be pickled, so `parse` gives it again where it is needed."""
        self._name, self._parse, self._given = name, parse, block

    def __reduce__(self) -> tuple[type, tuple[str, Callable[[], DataBlock]]]:
        return type(self), (self._name, self._parse)

    @cached_property
    def formula(self) -> dict[str, float]:
        text = self._block.text("_chemical_formula.sum")
        n_units = _number(self._block.text("_cell.formula_units_Z"))
        if not n_units > 0 or re.search(r"[()\[\],;*·]", text):  # which a sum must not have
            return {}
        # pymatgen names a block so. Its sum only counts the cell's atoms, whatever its Z.
        if self._block.text("_chemical_formula.structural") == self._name and not self.bonds:
            return {}
        return {element: n_units * amount for element, amount in amounts_in(text).items()}

    @cached_property
    def bonds(self) -> list[ListedBond]:
        names = "atom_site_label_1", "atom_site_label_2", "distance"
        columns = [self._block.texts(f"_geom_bond.{name}") for name in names]
        for end in "12":
            columns.append(
                self._block.texts(f"_geom_bond.site_symmetry_{end}") or [""] * len(columns[0])
            )
        if len(set(map(len, columns))) > 1:
            return []
        between = cache(self._between)  # most bonds have the same few codes
        return [
            ListedBond((first, second), length, between(start, end))
            for first, second, text, start, end in zip(*columns, strict=True)
            if (length := _number(text)) > 0
        ]

    @cached_property
    def attached_hydrogens(self) -> dict[str, int]:
        counts = map(_number, self._block.texts("_atom_site.attached_hydrogens"))
        labels = self._block.texts("_atom_site.label")
        return {label: round(n) for label, n in zip(labels, counts, strict=False) if 0.5 < n < 5}

    @cached_property
    def masks_solvent(self) -> bool:
        return self._block.mentions(_MASK_WORDS, _MASK)

    def _between(self, first: str, second: str) -> NDArray[np.float64] | None:
        start, end = self._operator(first), self._operator(second)
        if start is None or end is None:
            return None
        if not first:
            return end
        end[:, 3] -= start[:, 3]
        return np.linalg.solve(start[:, :3], end).astype(float)

    def _operator(self, code: str) -> NDArray[np.float64] | None:
        if not code:
            return np.eye(3, 4)
        parts = _CODE.fullmatch(code)
        if parts is None or parts[1] not in self._operators:
            return None
        operator = self._operators[parts[1]].copy()
        operator[:, 3] += [int(digit or _NO_SHIFT) - _NO_SHIFT for digit in parts.groups()[1:]]
        return operator

    @cached_property
    def _operators(self) -> dict[str, NDArray[np.float64]]:
        """By the names that the codes use."""
        texts = self._block.texts("_symmetry_equiv.pos_as_xyz", "_space_group_symop.operation_xyz")
        names = self._block.texts("_symmetry_equiv.pos_site_id", "_space_group_symop.id")
        with suppress(ValueError):
            operators = parse_operators(texts).reshape(-1, 3, 4)
            if (abs(np.linalg.det(operators[:, :, :3])) > 0.5).all():
                numbers = map(str, range(1, len(texts) + 1))
                return dict(zip(names or numbers, operators, strict=True))
        return {}

    @cached_property
    def _block(self) -> DataBlock:
        return self._given or self._parse()


def _number(text: str) -> float:
    with suppress(ValueError):
        return float(text.partition("(")[0])
    return np.nan
