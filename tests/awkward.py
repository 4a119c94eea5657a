"""Sound molecules that break the usual rules of valence or of bond angles."""

import numpy as np
from ase import Atoms
from ase.build import molecule


def polygon(radius, count, height=0.0):
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), [height] * count])


def dodecaborate():
    golden = (1 + 5**0.5) / 2
    corners = [np.roll([0, a, b * golden], k) for a in (1, -1) for b in (1, -1) for k in range(3)]
    out = corners / np.linalg.norm(corners[0])
    return Atoms("B12H12", np.vstack([1.69 * out, 2.79 * out]))


def diborane():
    ends = [(x, y, 0) for x in (-1.47, 1.47) for y in (-1.04, 1.04)]
    return Atoms("B2H6", [(-0.885, 0, 0), (0.885, 0, 0), (0, 0, 0.98), (0, 0, -0.98), *ends])


def ferrocene():
    rings = [polygon(radius, 5, height) for radius in (1.21, 2.29) for height in (-1.65, 1.65)]
    return Atoms("FeC10H10", np.vstack([[0, 0, 0], *rings]))


def hydride_bridged_chromium():
    """The anion (OC)5Cr–H–Cr(CO)5."""
    atoms = Atoms("H")
    for side in -1, 1:
        atoms += Atoms("CrCO", [(0, 0, side * z) for z in (1.72, 3.55, 4.70)])
        atoms += Atoms("C4O4", np.vstack([polygon(r, 4, side * 1.72) for r in (1.89, 3.03)]))
    return atoms


def hydrazoic_acid():
    return Atoms("N3H", [(0, 0, 0), (1.24, 0, 0), (2.37, 0, 0), (-0.33, 0.96, 0)])


AWKWARD = {
    "dodecaborate": dodecaborate(),
    "diborane": diborane(),
    "ferrocene": ferrocene(),
    "bridging hydride": hydride_bridged_chromium(),
    "azide": hydrazoic_acid(),
    "epoxide": molecule("CH2OCH2"),
    "aziridine": molecule("CH2NHCH2"),
    "cyclopropene": molecule("C3H4_C2v"),
    "bicyclobutane": molecule("bicyclobutane"),
    "spiropentane": molecule("C5H8"),
}
