"""The atom sites of a data block, and the tables that refer to them, after a repair."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.cif.mixtures import mixture_in, symbol_for
from bumpcheck._formats.cif.writing.directions import MOMENT_KEY, Turner, time_reversals
from bumpcheck._formats.cif.writing.draft import (
    CifTable,
    Draft,
    Row,
    as_list,
    decimal,
    numbers_in,
    unquoted,
)
from bumpcheck._formats.cif.writing.frames import Frames
from bumpcheck._formats.cif.writing.placing import Names, Placed
from bumpcheck._formats.cif.writing.text import quoted
from bumpcheck._formats.common.stale_results import Loss, lost

_LABEL, _ID = "_atom_site_label", "_atom_site_id"
_TYPE = "_atom_site_type_symbol"
_REFERENCE = (
    r"_atom_site_anisotrop_id|_atom_site_.+_label|_atom_(rho_multipole|local_axes)_atom_label"
)
_CHAIN = r"_atom_site_(anisotrop_pdbx_)?(label|auth)_asym_id"
_SITE_SYMMETRY = {  # and its values in P 1
    r"_atom_site_(site_)?symmetry_(multiplicity|order)": "1",
    r"_atom_site_wyckoff_(symbol|label)": "a",
    r"_atom_site_site_symmetry(_symbol)?": "1",
}


class Written(NamedTuple):
    """An atom that a row of the file gives rise to."""

    placed: Placed
    copy: int  # by non-crystallographic symmetry; 0 for the row's own atom
    symbol: str = ""  # a new type symbol, for what is left together of a mixture


def _joined(parts: list[Written], shares: dict[str, float]) -> list[Written]:
    """One for each place that the species of a row's mixture have come to."""
    by_place: dict[tuple[float, ...], list[Written]] = {}
    for part in parts:
        place = (part.copy, part.placed.operation, *part.placed.fraction.round(6).tolist())
        by_place.setdefault(place, []).append(part)
    joined = []
    for together in by_place.values():
        present = {part.placed.species: shares[part.placed.species] for part in together}
        joined.append(together[0]._replace(symbol="" if present == shares else symbol_for(present)))
    return joined


class SiteTables:
    def __init__(
        self,
        draft: Draft,
        frames: Frames,
        operators: NDArray[np.float64],
        is_expanded: bool,
        is_brief: bool,
    ) -> None:
        self._draft, self._frames, self._operators = draft, frames, operators
        self._is_expanded, self._is_brief = is_expanded, is_brief
        self._notes: dict[str, None] = {}
        self._keys: dict[int, list[Row]] = {}  # the label and id of each atom written for a row

    def rewrite(self, atoms: dict[int, list[Written]]) -> list[str]:
        """`atoms` has what each row that was read becomes. Returns the notes."""
        atoms = self._with_mixtures_joined(atoms)
        self._keys = self._new_keys(atoms)
        count = len(self._draft.column(r"_atom_site_(fract|cartn)_(x|xyz)"))
        for table in self._draft.having(r"_atom_(site|rho|local)_.*"):
            references = [name for name in table.matching(_REFERENCE) if "wyckoff" not in name]
            if table.matching(r"_atom_site_(label|id|(fract|cartn)_[xyz]+)"):
                self._rewrite_sites(table, atoms, references)
            elif references:
                self._rewrite_references(table, references[0], atoms)
            elif len(table) == count and not table.matching(".*(fourier|special_func).*"):
                self._rewrite_sites(table, atoms, [])
            elif self._is_expanded:
                self._drop(table)
        if self._is_expanded:
            self._draft.fill("_atom_site_moment_symmform", "mx,my,mz")
            for pattern, value in _SITE_SYMMETRY.items():
                self._draft.fill(pattern, value)
        return list(self._notes)

    def _with_mixtures_joined(self, atoms: dict[int, list[Written]]) -> dict[int, list[Written]]:
        """The reader made an atom of each species in a type symbol such as 0.75Ta + 0.25Hf."""
        atoms = dict(atoms)
        for place, symbol in enumerate(self._draft.column(_TYPE)):
            if place in atoms and (shares := mixture_in(symbol)):
                atoms[place] = _joined(atoms[place], shares)
        return atoms

    def _new_keys(self, atoms: dict[int, list[Written]]) -> dict[int, list[Row]]:
        keys: dict[int, list[Row]] = {place: [{} for _ in atoms[place]] for place in atoms}
        if not self._is_expanded and all(len(written) < 2 for written in atoms.values()):
            return keys
        for name in _LABEL, _ID:
            old = self._draft.column(name)
            names = Names(old)
            for place in sorted(atoms) if old else ():
                for number, key in enumerate(keys[place]):
                    if name == _ID:
                        new = names.numbered("") if number else old[place]
                    else:
                        new = names.own(old[place])
                    if new != old[place]:
                        key[name] = quoted(new)
        return keys

    def _rewrite_sites(
        self, table: CifTable, atoms: dict[int, list[Written]], references: list[str]
    ) -> None:
        turner = Turner(table, self._frames.cell, self._frames.old_axes)
        chains = table.matching(_CHAIN)
        symmetry = table.matching("|".join(_SITE_SYMMETRY))
        signs = self._signs(table)
        if signs is None:
            self._draft.fill(r"_atom_site_moment_(?!label).*", "?")
        for place in range(len(table)):
            if place not in atoms:
                continue
            rows = []
            for written, key in zip(atoms[place], self._keys[place], strict=True):
                row = table.row(place) | key
                if _LABEL in key:
                    row.update(dict.fromkeys(references, key[_LABEL]))
                if written.symbol and _TYPE in row:
                    row[_TYPE] = quoted(written.symbol)
                self._place(row, written.placed)
                self._copy(row, written, turner, chains, signs)
                if symmetry and written.placed.has_new_multiplicity:
                    row.update(dict.fromkeys(symmetry, "?"))
                    note = Loss(
                        "dropped the Wyckoff letters and multiplicities that changed",
                        "Wyckoff letters",
                    )
                    self._notes[note] = None
                rows.append(row)
            table.replace(place, rows)

    def _rewrite_references(
        self, table: CifTable, name: str, atoms: dict[int, list[Written]]
    ) -> None:
        turner = Turner(table, self._frames.cell, self._frames.old_axes)
        chains, signs = table.matching(_CHAIN), self._signs(table)
        if self._is_expanded and (signs is None or not turner.can_turn):
            self._drop(table)
            return
        target = _ID if name.endswith("_id") else _LABEL
        places: dict[str, list[int]] = {}
        for place, label in enumerate(self._draft.column(target)):
            places.setdefault(label.lower(), []).append(place)
        for number, label in enumerate(table.column(name)):
            # Where sites share a label, their rows are taken to come in the same order.
            sharing = places.get(label.lower(), [-1])
            place = sharing.pop(0) if len(sharing) > 1 else sharing[0]
            if place not in atoms:
                continue
            rows = []
            for written, key in zip(atoms[place], self._keys[place], strict=True):
                if not written.copy:
                    row = table.row(number)
                    row[name] = key.get(target, row[name])
                    self._copy(row, written, turner, chains, signs)
                    rows.append(row)
            table.replace(number, rows)

    def _signs(self, table: CifTable) -> NDArray[np.float64] | None:
        if self._is_expanded and MOMENT_KEY in table.names:
            return time_reversals(self._draft, self._operators)
        return np.ones(len(self._operators))

    def _copy(
        self,
        row: Row,
        written: Written,
        turner: Turner,
        chains: list[str],
        signs: NDArray[np.float64] | None,
    ) -> None:
        operation = written.placed.operation
        if operation and signs is not None:
            turner.turn(row, self._operators[operation, :, :3], signs[operation])
        suffix = f"n{written.copy}" if written.copy else ""
        suffix += f"-{operation + 1}" if operation else ""
        for name in chains if suffix else ():
            row[name] = quoted(unquoted(row[name]) + suffix)

    def _place(self, row: Row, placed: Placed) -> None:
        for kind, digits in ("fract", 8), ("cartn", 6):
            is_cartesian = kind == "cartn"
            stem = f"_atom_site_{kind}_"
            # A dot is known to mean 0 only from the look of the other rows, which now changes.
            has_dots = not is_cartesian and "." in [row.get(stem + axis) for axis in "xyz"]
            if not (placed.is_moved or has_dots or (is_cartesian and self._frames.has_new_cell)):
                continue
            point = self._frames.cartesian(placed.fraction) if is_cartesian else placed.fraction
            if row.get(stem + "xyz", "?") != "?":
                old = numbers_in(row, [stem + "xyz"])
                if len(old) != 3 or not np.allclose(old, point, rtol=0, atol=10.0**-digits):
                    self._set(row, stem + "xyz", as_list(point, digits))
            names = [stem + axis for axis in "xyz"]
            for name, old_value, value in zip(names, numbers_in(row, names), point, strict=True):
                if row.get(name, "?") != "?" and not abs(value - old_value) < 10.0**-digits:
                    self._set(row, name, self._written(value, digits))

    def _written(self, value: float, digits: int) -> str:
        """A corrected slip of typing should read as what was meant."""
        text = decimal(value, digits)
        return re.sub(r"(?<=\.\d{4})0+$", "", text) if self._is_brief else text

    def _set(self, row: Row, name: str, value: str) -> None:
        errors = [tag for tag in (name + "_su", name + "_esd") if row.get(tag, "?") not in "?."]
        if errors or "(" in row[name]:
            what = "the uncertainties of the coordinates that changed"
            self._notes[Loss(f"dropped {what}", what)] = None
        row.update(dict.fromkeys(errors, "?"))
        row[name] = value

    def _drop(self, table: CifTable) -> None:
        table.is_dropped = True
        self._notes[lost(f"the table of {table.names[0]}", "which cannot be carried to P 1")] = None
