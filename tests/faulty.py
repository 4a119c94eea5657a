"""Small structures, each with one fault whose cause is known."""

import gemmi
import numpy as np
from support import PBSO4_CELL, PBSO4_FRACTIONS, cif

EDGE = 20.0
DISORDER_COLUMNS = "label type_symbol xyz occupancy disorder_assembly disorder_group"


def boxed(rows, **options):
    """A CIF of rows (label, xyz in Å[, occupancy, assembly, group]) in a large cube."""
    lines = []
    for label, xyz, *rest in rows:
        element = label[:2] if label[1:2].islower() else label[0]
        words = [*(f"{value / EDGE:.5f}" for value in xyz), *rest, *(1, ".", ".")[len(rest) :]]
        lines.append(" ".join(map(str, [label, element, *words])))
    return cif(lines, cell=f"{EDGE} {EDGE} {EDGE} 90 90 90", columns=DISORDER_COLUMNS, **options)


def ring(degrees=0, suffix="", *disorder):
    """The four CH of 1,4-dichlorobenzene, turned about its axis."""
    turn, rows = np.radians(degrees), []
    for number, (x, side) in enumerate([(-1, 1), (1, 1), (1, -1), (-1, -1)], 2):
        for element, radius in ("C", 1.39), ("H", 2.34):
            y = side * radius * np.sqrt(3) / 2
            xyz = 10 + np.array([x * radius / 2, y * np.cos(turn), y * np.sin(turn)])
            rows.append((f"{element}{number}{suffix}", xyz, *disorder))
    return rows


AXIS = [
    (label, (x, 10, 10))
    for label, x in [("C1", 8.61), ("C6", 11.39), ("Cl1", 6.87), ("Cl2", 13.13)]
]


def with_hydrogen_at(distance):
    rows = ring()
    rows[1] = "H2", rows[0][1] + (rows[1][1] - rows[0][1]) * distance / 0.95
    return AXIS + rows


def anglesite(group="P n m a", scale=1.0, copies=False, **changed):
    """`changed` gives other coordinates, by label."""
    operations = list(gemmi.SpaceGroup(group).operations())
    sites = dict(zip(["Pb1", "S1", "O1", "O2", "O3"], PBSO4_FRACTIONS, strict=True)) | changed
    if copies:
        sites |= {
            f"{label}*": operations[1].apply_to_xyz(list(xyz)) for label, xyz in sites.items()
        }
    rows = [
        f"{label} {label.rstrip('123*')} {x:.5f} {y:.5f} {z:.5f}"
        for label, (x, y, z) in sites.items()
    ]
    cell = " ".join(map(str, [*(scale * edge for edge in PBSO4_CELL[:3]), 90, 90, 90]))
    return cif(rows, cell=cell, operators=[operation.triplet() for operation in operations])


def spinel(origin):
    """MgAl2O4, with the coordinates of the second origin."""
    rows = ["Mg1 Mg 0.125 0.125 0.125", "Al1 Al 0.5 0.5 0.5", "O1 O 0.2624 0.2624 0.2624"]
    operators = [each.triplet() for each in gemmi.SpaceGroup(f"F d -3 m:{origin}").operations()]
    return cif(rows, cell="8.08 8.08 8.08 90 90 90", operators=operators)
