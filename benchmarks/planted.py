"""Faults of known cause, planted in published structures. Nothing here comes from bumpcheck.

Each is written as a CIF with only its cell, symmetry and sites.
"""

import csv
import tarfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import gemmi
import numpy as np

REFERENCE_DATA = Path(__file__).parent.parent.parent / "shared" / "data"
OTHER_SETTING = {"P 1 21/c 1": "P 1 21/n 1", "P 1 21/n 1": "P 1 21/c 1", "P n m a": "P b n m"}
OTHER_SETTING["P b n m"] = "P n m a"


@dataclass(frozen=True)
class Row:
    label: str
    element: str
    xyz: tuple[str, ...]  # as written
    occupancy: float
    assembly: str
    group: str

    @property
    def fraction(self) -> np.ndarray:
        return np.array(self.xyz, dtype=float)


@dataclass(frozen=True)
class Entry:
    name: str
    cell: tuple[float, ...]
    operators: tuple[str, ...]
    rows: tuple[Row, ...]
    culprit: str | None = None  # the label of the atom that was changed or added

    @property
    def vectors(self) -> np.ndarray:
        return np.array(gemmi.UnitCell(*self.cell).orth.mat.tolist()).T

    def cif(self) -> str:
        names = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"]
        tags = (
            "label type_symbol fract_x fract_y fract_z occupancy disorder_assembly disorder_group"
        )
        lines = [
            "data_entry",
            *(f"_cell_{n} {v:.5f}" for n, v in zip(names, self.cell, strict=True)),
        ]
        lines += ["loop_", "_space_group_symop_operation_xyz", *self.operators, "loop_"]
        lines += [f"_atom_site_{tag}" for tag in tags.split()]
        for row in self.rows:
            disorder = [
                gemmi.cif.quote(name) if name else "." for name in (row.assembly, row.group)
            ]
            words = [gemmi.cif.quote(row.label), row.element, *row.xyz, str(row.occupancy)]
            lines.append(" ".join([*words, *disorder]))
        return "\n".join([*lines, ""])


def read_entry(name: str, text: str) -> Entry | None:
    """None for what gemmi cannot read, or reads without operators or elements."""
    try:
        block = gemmi.cif.read_string(text).sole_block()
        small = gemmi.make_small_structure_from_block(block)
        tags = ["label", "fract_x", "fract_y", "fract_z", "?disorder_assembly", "?disorder_group"]
        rows = []
        for site, row in zip(small.sites, block.find("_atom_site_", tags), strict=True):
            xyz = tuple(
                f"{float(row[k].partition('(')[0]):.{_decimals(row[k])}f}" for k in (1, 2, 3)
            )
            disorder = [row.str(k) if row.has(k) else "" for k in (4, 5)]
            rows.append(Row(site.label, site.element.name, xyz, min(site.occ, 1), *disorder))
        operators = tuple(gemmi.Op(each).triplet() for each in small.symops)
    except (ValueError, RuntimeError):
        return None
    if not (operators and rows) or any(row.element in ("X", "D") for row in rows):
        return None
    return Entry(name, small.cell.parameters, operators, tuple(r for r in rows if r.occupancy > 0))


def _decimals(number: str) -> int:
    return max(len(number.partition("(")[0].partition(".")[2]), 4)


def minerals() -> list[Entry]:
    folder = REFERENCE_DATA / "structures"
    with open(folder / "labels.tsv", newline="") as file:
        names = [
            row["file"] for row in csv.DictReader(file, delimiter="\t") if row["label"] == "sound"
        ]
    entries = (read_entry(name, (folder / name).read_text(errors="replace")) for name in names)
    return list(filter(None, entries))


def cod_texts() -> Iterator[tuple[str, str]]:
    with tarfile.open(REFERENCE_DATA / "cod" / "entries.tar.xz") as archive:
        for member in archive:
            if member.isfile():
                yield (
                    Path(member.name).name,
                    archive.extractfile(member).read().decode(errors="replace"),
                )


def cod_entries() -> list[Entry]:
    return list(filter(None, (read_entry(name, text) for name, text in cod_texts())))


def with_typo(entry: Entry, rng: np.random.Generator) -> Entry | None:
    """In a fully present atom other than H: a digit, two digits exchanged, or a sign."""
    heavy = [k for k, row in enumerate(entry.rows) if row.element != "H" and row.occupancy == 1]
    if not heavy:
        return None
    index, axis = rng.choice(heavy), rng.integers(3)
    row = entry.rows[index]
    whole, decimals = row.xyz[axis].split(".")
    digits, kind, place = list(decimals), rng.integers(4), rng.integers(2)
    if kind == 0:
        whole = whole[1:] if whole[0] == "-" else "-" + whole
    elif kind == 1:
        digits[place], digits[place + 1] = digits[place + 1], digits[place]
    else:
        digits[place] = str((int(digits[place]) + rng.integers(1, 10)) % 10)
    xyz = [*row.xyz[:axis], f"{whole}.{''.join(digits)}", *row.xyz[axis + 1 :]]
    rows = [*entry.rows[:index], replace(row, xyz=tuple(xyz)), *entry.rows[index + 1 :]]
    return replace(entry, rows=tuple(rows), culprit=row.label)


def with_surplus_hydrogen(entry: Entry, rng: np.random.Generator) -> Entry | None:
    """0.97 Å from a fully present carbon, in any direction."""
    carbons = [row for row in entry.rows if row.element == "C" and row.occupancy == 1]
    if not carbons or not any(row.element == "H" for row in entry.rows):
        return None
    step = rng.normal(size=3)
    step *= 0.97 / np.linalg.norm(step)
    place = carbons[rng.integers(len(carbons))].fraction + step @ np.linalg.inv(entry.vectors)
    rows = list(entry.rows)
    rows.insert(rng.integers(len(rows)), Row("H999", "H", _written(place), 1.0, "", ""))
    return replace(entry, rows=tuple(rows), culprit="H999")


def with_parts_at(occupancy: float) -> Callable[[Entry, np.random.Generator], Entry | None]:
    def planted(entry: Entry, _: np.random.Generator) -> Entry | None:
        """For entries whose only disorder is PART 1 and PART 2, with atoms other than H in both."""
        parts = Counter(row.group for row in entry.rows if row.group and row.element != "H")
        if parts.keys() != {"1", "2"} or any(not r.group and r.occupancy < 1 for r in entry.rows):
            return None
        rows = [
            replace(row, occupancy=occupancy, assembly="", group="") if row.group else row
            for row in entry.rows
        ]
        return replace(entry, rows=tuple(rows))

    return planted


def with_symmetry_copies(entry: Entry, rng: np.random.Generator) -> Entry | None:
    if len(entry.operators) == 1:
        return None
    operator = gemmi.Op(entry.operators[rng.integers(1, len(entry.operators))])
    copies = [
        replace(row, label=f"{row.label}*", xyz=_written(operator.apply_to_xyz(row.fraction)))
        for row in entry.rows
        if row.occupancy == 1
    ]
    return replace(entry, rows=(*entry.rows, *copies))


def in_another_setting(entry: Entry, _: np.random.Generator) -> Entry | None:
    group = gemmi.find_spacegroup_by_ops(gemmi.GroupOps([gemmi.Op(op) for op in entry.operators]))
    if group is None or not (group.hm in OTHER_SETTING or group.ext in ("1", "2")):
        return None
    name = OTHER_SETTING.get(group.hm) or f"{group.hm}:{3 - int(group.ext)}"
    return replace(
        entry, operators=tuple(op.triplet() for op in gemmi.SpaceGroup(name).operations())
    )


def in_another_unit(entry: Entry, _: np.random.Generator) -> Entry:
    return replace(entry, cell=(*(0.529 * edge for edge in entry.cell[:3]), *entry.cell[3:]))


def _written(fraction: np.ndarray) -> tuple[str, ...]:
    return tuple(f"{value:.5f}" for value in fraction)


# For each kind: what plants it, and its cause.
KINDS = {
    "typo": (with_typo, "misplaced-atom"),
    "surplus H": (with_surplus_hydrogen, "hydrogen"),
    "parts at 1": (with_parts_at(1.0), "unmarked-disorder"),
    "parts at 0.75": (with_parts_at(0.75), "occupancy"),
    "symmetry copies": (with_symmetry_copies, "duplicate"),
    "setting": (in_another_setting, "symmetry"),
    "unit": (in_another_unit, "cell"),
}
