"""The table of atom sites in a CIF, as listed."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.cif.block import DataBlock, rounding_of, to_numbers, uncertainty_of
from bumpcheck._formats.cif.coordinates import read_coordinates, rows_with_dots_for_zero
from bumpcheck._formats.cif.elements import DUMMY, ElementReader, symbol_in_residue
from bumpcheck._formats.cif.mixtures import mixture_in, starts_with_share
from bumpcheck._formats.cif.ncs import ncs_operators
from bumpcheck._formats.common.residue_labels import ResidueLabels
from bumpcheck._formats.common.tokens import some
from bumpcheck._formats.common.unit_cell import numbered
from bumpcheck._io.limits import MAX_ATOMS, too_many_atoms

_FARTHEST = 1e6


@cache
def _site_tags(names: tuple[str, ...]) -> list[str]:
    return ["_atom_site." + name for name in names]


def _mixtures_among(symbols: list[str], labels: list[str]) -> dict[str, dict[str, float]]:
    """The share of each species, for the type symbols that give shares."""
    if not all(symbols):
        for symbol, label in zip(symbols, labels, strict=True):
            if not symbol and "+" in label and starts_with_share(label):
                raise ValueError(
                    f"the label {label!r:.60} is a mixture; give it in _atom_site_type_symbol"
                )
    return {symbol: shares for symbol in dict.fromkeys(symbols) if (shares := mixture_in(symbol))}


class Rows:
    """The rows that are atoms with a position. What is skipped or assumed goes into `notes`.

    A row whose type symbol is a mixture counts once for each of its species.
    """

    def __init__(self, block: DataBlock, notes: list[str], max_atoms: int = MAX_ATOMS) -> None:
        self._block, self._notes = block, notes
        self.ncs_operators = ncs_operators(block, notes)
        found = read_coordinates(block, prefers_cartesian=self.ncs_operators is not None)
        self._written, numbers, self.is_cartesian = found
        self._count = len(numbers) // 3
        self._kept: list[int] | None = None  # numbers of rows, unless each is kept once
        self._repeats = 1

        symbols = self.column("type_symbol") or [""] * self._count
        labels = self.column("label", "label_atom_id", "auth_atom_id", "id") or symbols
        if not all(labels):
            labels = [label or symbol for label, symbol in zip(labels, symbols, strict=True)]
        self.labels = labels
        self.elements = ElementReader(block, labels)
        mixtures = _mixtures_among(symbols, labels)
        if mixtures:
            plain = [next(iter(mixtures.get(symbol, [symbol]))) for symbol in symbols]
        else:
            plain = symbols
        names = self.elements.species(plain if all(plain) else self._completed(plain))
        self._put_zeros(numbers, rows_with_dots_for_zero(found, names))
        shares = to_numbers(self.column("occupancy"), "_atom_site_occupancy")
        if shares and not any(shares):
            notes.append("every occupancy is 0: taken as 1")
            shares = []
        self._skip_what_is_no_atom(names, numbers, shares)
        parts = self._split_mixtures(mixtures, symbols, names, max_atoms) if mixtures else []

        points = np.array(numbers, dtype=float).reshape(3, -1).T
        self.coordinates = points.copy() if self._kept is None else points[self._kept].copy()
        # For each row: its number in the file's loop, and that of the NCS operator that made it.
        places = np.arange(self._count) if block.site_rows is None else np.array(block.site_rows)
        self.places = places if self._kept is None else places[self._kept]
        self.copies: NDArray[np.intp] | None = None
        if self.ncs_operators is not None:
            self._add_copies(self.ncs_operators, max_atoms)

        self.labels = self._of_kept(labels)
        names = [name for name, _ in parts] * self._repeats or self._of_kept(names)
        self.species, self.kinds = self._kinds(names, self._of_kept(symbols))
        self.occupancies = self._occupancies(self._of_kept(shares))
        self.uncertainties = None if self.occupancies is None else self._uncertainties()
        if any(share < 1 for _, share in parts):
            self._scale_occupancies(np.tile([min(share, 1) for _, share in parts], self._repeats))
        self.assemblies, self.groups = self._disorder()

    def column(self, *names: str) -> list[str]:
        values = self._block.texts(*_site_tags(names))
        if not values:
            return values
        if len(values) != self._count:
            raise ValueError(
                f"_atom_site_{names[0]} has {len(values)} values for {self._count} sites"
            )
        return self._of_kept(values)

    def located_labels(self) -> Sequence[str]:
        """With the chain and residue, if there are several."""
        numbers = self.column("auth_seq_id", "label_seq_id") if self.is_cartesian else []
        if len(set(numbers)) < 2:
            return self.labels
        blank = [""] * len(numbers)
        chains = self.column("auth_asym_id", "label_asym_id") or blank
        names = self.column("auth_comp_id", "label_comp_id") or blank
        return ResidueLabels(list(zip(chains, names, numbers, strict=True)), self.labels)

    def rounding(self) -> NDArray[np.float64]:
        errors = [0.0 if self.is_cartesian else rounding_of(value) for value in self._written]
        return np.array(self._of_kept(np.reshape(errors, (3, -1)).T.tolist()))

    def _of_kept(self, values: list[Any]) -> list[Any]:
        kept = values if self._kept is None or not values else [values[row] for row in self._kept]
        return kept if self._repeats == 1 else kept * self._repeats

    def _completed(self, symbols: list[str]) -> list[str]:
        residues = self.column("label_comp_id", "auth_comp_id")
        if not residues:
            return symbols
        rows = zip(symbols, self.labels, residues, strict=True)
        return [symbol or symbol_in_residue(label, residue) for symbol, label, residue in rows]

    def _put_zeros(self, numbers: list[float], rows: list[int]) -> None:
        for row in rows:
            for place in range(row, len(numbers), self._count):
                if math.isnan(numbers[place]):
                    numbers[place] = 0.0
        if rows:
            self._notes.append(f"coordinates '.' read as 0: {some([self.labels[r] for r in rows])}")

    def _add_copies(self, operators: NDArray[np.float64], max_atoms: int) -> None:
        if not self.is_cartesian:
            raise ValueError("NCS operators need Cartesian coordinates, and the file has none")
        if len(operators) * len(self.places) > max_atoms:
            raise too_many_atoms(max_atoms)
        self._repeats = len(operators)
        turned = self.coordinates @ operators[:, :, :3].transpose(0, 2, 1)
        self.coordinates = (turned + operators[:, None, :, 3]).reshape(-1, 3)
        self.copies = np.repeat(np.arange(self._repeats), len(self.places))
        self.places = np.tile(self.places, self._repeats)
        self._notes.append(f"NCS operators applied: {self._repeats} copies of the listed atoms")

    def _skip_what_is_no_atom(
        self, names: list[str | None], numbers: list[float], shares: list[float]
    ) -> None:
        kept = [True] * self._count

        def skip(unwanted: Iterable[bool], reason: str) -> None:
            rows = [row for row in compress(range(self._count), unwanted) if kept[row]]
            if rows:
                self._notes.append(f"skipped {some([self.labels[r] for r in rows])}: {reason}")
                for row in rows:
                    kept[row] = False

        flags = self.column("calc_flag")
        if DUMMY in names or "dum" in " ".join(flags).lower():
            pairs = zip(names, flags or [""] * self._count, strict=True)
            skip((name == DUMMY or flag[:3].lower() == "dum" for name, flag in pairs), "dummy")
        if not math.hypot(*numbers) < _FARTHEST:
            points = np.reshape(numbers, (3, -1)).T
            skip(np.isnan(points.sum(axis=1)), "no coordinates")
            is_too_far = (abs(points) >= _FARTHEST).any(axis=1) & np.array(kept)
            if is_too_far.any():
                row = is_too_far.argmax()
                raise ValueError(f"the site {self.labels[row]!r:.40} is at {points[row].tolist()}")
        if shares.count(1) < len(shares):
            skip([share <= 0 for share in shares], "no occupancy")
        if self.is_cartesian:  # models that broken quoting has kept from being told apart
            models = self.column("pdbx_PDB_model_num")
            skip([model != models[0] for model in models], "not in the first model")
        if not any(kept):
            raise ValueError(f"no atom has a position ({'; '.join(self._notes)})")
        self._kept = None if all(kept) else list(compress(range(self._count), kept))

    def _split_mixtures(
        self,
        mixtures: dict[str, dict[str, float]],
        symbols: list[str],
        names: list[str | None],
        max_atoms: int,
    ) -> list[tuple[str | None, float]]:
        """Keep each row once for each of its species. Returns those, with their shares."""
        kept: list[int] = []
        parts: list[tuple[str | None, float]] = []
        for row in self._kept or range(self._count):
            on_site = mixtures.get(symbols[row])
            parts += on_site.items() if on_site else [(names[row], 1.0)]
            kept += [row] * (len(parts) - len(kept))
            if len(kept) > max_atoms:
                raise too_many_atoms(max_atoms)
        self._kept = kept
        self._notes.append(f"shares of sites read from type symbols: {some([*mixtures])}")
        return parts

    def _scale_occupancies(self, shares: NDArray[np.float64]) -> None:
        self.occupancies = shares if self.occupancies is None else shares * self.occupancies
        if self.uncertainties is not None:
            self.uncertainties *= shares

    def _kinds(
        self, names: list[Any], symbols: list[str]
    ) -> tuple[tuple[str, ...], NDArray[np.intp]]:
        if None in names:
            row = names.index(None)
            raise ValueError(
                f"unknown element {symbols[row] or self.labels[row]!r:.40} at the site "
                f"{self.labels[row]!r:.40}; name it in _atom_site_type_symbol"
            )
        guesses = [f"{label} as {element}" for label, element in self.elements.guesses.items()]
        if guesses:
            self._notes.append(f"elements read from labels ({some(guesses)})")
        elif not all(symbols):
            self._notes.append("elements read from labels")
        return numbered(names)

    def _occupancies(self, shares: list[float]) -> NDArray[np.float64] | None:
        if shares.count(1) == len(shares):
            return None
        overfull = list(compress(self.labels, [share > 1 for share in shares]))
        if overfull:
            self._notes.append(f"occupancy above 1 taken as 1: {some(overfull)}")
        # An unknown one is 1, as the CIF dictionary has it.
        return np.fmin(shares, 1) if any(share < 1 for share in shares) else None

    def _uncertainties(self) -> NDArray[np.float64] | None:
        """Those of the occupancies: in brackets, or in a column of their own."""
        errors = [uncertainty_of(v) if "(" in v else 0.0 for v in self.column("occupancy")]
        listed = to_numbers(self.column("occupancy_su", "occupancy_esd"), "_atom_site_occupancy_su")
        if listed:
            errors = np.fmax(errors, listed).tolist()
        return np.array(errors) if any(errors) else None

    def _disorder(self) -> tuple[NDArray[np.intp] | None, NDArray[np.intp] | None]:
        groups = self.column("disorder_group", "label_alt_id")
        if not any(groups):
            return None, None
        names, places = numbered([group.upper().lstrip("+") for group in groups])
        if all(re.fullmatch(r"-?[0-9]{1,9}|", name) for name in names):
            numbers = np.array([int(name or 0) for name in names])
        else:
            signs = [0 if not name.strip("0.-") else -1 if name[0] == "-" else 1 for name in names]
            numbers = np.array(signs) * np.arange(1, len(names) + 1)
        assemblies = [name.upper() for name in self.column("disorder_assembly")]
        return numbered(["", *(assemblies or [""] * len(groups))])[1][1:], numbers[places]
