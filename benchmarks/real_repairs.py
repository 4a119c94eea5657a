"""Repair by cause on published files, judged by each file's own bond table and formula.

The verdicts come from gemmi and `chemistry.py`, and share no code with the repair.
"""

import hashlib
import re
from collections import Counter
from itertools import product

import by_cause
import gemmi
import numpy as np
import planted

AS_LISTED, FAR = 0.05, 0.4  # Å: a bond that follows from the coordinates, and a far move
CELLS = np.array(list(product((-1, 0, 1), repeat=3)))


def is_held_out(name: str) -> bool:
    return hashlib.sha256(name.encode()).digest()[0] % 2 == 1


class Entry:
    def __init__(self, text: str) -> None:
        self.block = gemmi.cif.read_string(text).sole_block()
        small = gemmi.make_small_structure_from_block(self.block)
        self.cell = np.array(small.cell.orth.mat.tolist()).T
        self.elements = {site.label: site.element.name for site in small.sites}
        self.places: dict[str, list] = {}
        self.amounts: Counter = Counter()
        for site in small.get_all_unit_cell_sites():
            self.places.setdefault(site.label, []).append(site.fract.tolist())
            self.amounts[site.element.name] += site.occ

    def distances(self, place: list[float], label: str) -> np.ndarray:
        steps = np.array(self.places[label]) - place
        return np.linalg.norm(((steps - steps.round())[:, None] + CELLS) @ self.cell, axis=2)

    def confirmed(self) -> set[str]:
        """The atoms all of whose listed bonds follow from the coordinates."""
        agree: dict[str, bool] = {}
        tags = ["atom_site_label_1", "atom_site_label_2", "distance"]
        for row in self.block.find("_geom_bond_", tags):
            first, second, length = row.str(0), row.str(1), gemmi.cif.as_number(row[2])
            if first in self.places and second in self.places and length > 0:
                misfit = abs(self.distances(self.places[first][0], second) - length).min()
                for label in first, second:
                    agree[label] = agree.get(label, True) and misfit < AS_LISTED
        return {label for label in agree if agree[label]}

    def formula(self) -> dict[str, float]:
        """For the whole cell."""
        z = gemmi.cif.as_number(self.block.find_value("_cell_formula_units_Z") or "?")
        terms = re.findall(
            r"([A-Z][a-z]?)([\d.]*)", self.block.find_value("_chemical_formula_sum") or ""
        )
        return {element: z * float(count or 1) for element, count in terms if z > 0}


def contradiction(text: str, fixed: str) -> str | None:
    before, after = Entry(text), Entry(fixed)
    for label in before.confirmed() & after.places.keys():
        is_far = after.distances(before.places[label][0], label).min() > FAR
        if is_far and before.elements[label] != "H":
            return "against its bond table"
    for element, amount in sorted(before.formula().items(), key=lambda item: item[0] == "H"):
        errors = [abs(entry.amounts[element] - amount) for entry in (before, after)]
        if errors[1] > errors[0] + 0.1:
            return "an H fewer than its formula" if element == "H" else "against its formula"
    return None


def verdict(text: str) -> str:
    fixed = by_cause.fixed_text(text)
    if fixed is None:
        return "refused"
    return contradiction(text, fixed) or by_cause.soundness(fixed)


if __name__ == "__main__":
    for archive in "entries", "molecular":
        texts = by_cause.flagged_texts(planted.REFERENCE_DATA / "cod" / f"{archive}.tar.xz")
        for half in False, True:
            counts = Counter(verdict(texts[name]) for name in texts if is_held_out(name) == half)
            print(f"{archive}, {'held out' if half else 'tuned on'}:", counts.total(), dict(counts))
