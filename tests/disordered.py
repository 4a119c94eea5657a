"""Small disordered crystals, each of a kind that real ones have."""

import numpy as np
from faulty import boxed
from pymatgen.core import Lattice, Structure


def trifluoromethyl(major=0.7, with_groups=True):
    """CF3Cl, with its fluorines in two positions."""
    rows = [("C1", (10, 10, 10)), ("Cl1", (10, 10, 8.25))]
    for suffix, turn, share, group in ("A", 0, major, 1), ("B", 50, round(1 - major, 3), 2):
        for number, angle in enumerate(np.radians(turn + np.array([0, 120, 240])), 1):
            xyz = 10 + 1.25 * np.cos(angle), 10 + 1.25 * np.sin(angle), 10.45
            rows.append((f"F{number}{suffix}", xyz, share, *(("A", group) if with_groups else ())))
    return boxed(rows)


def toluene(group=-1):
    """Half a molecule in each of two orientations, across an inversion centre."""
    rows, centre = [], np.array([-0.4, 0.1, 0.05])
    for number, angle in enumerate(np.radians(np.arange(0, 360, 60)), 1):
        outward = np.array([np.cos(angle), np.sin(angle), 0])
        rows.append((f"C{number}", centre + 1.39 * outward))
        rows.append(
            (f"H{number}", centre + 2.34 * outward) if angle else ("C7", centre + 2.9 * outward)
        )
    for name, angle in zip("ABC", np.radians([0, 120, 240]), strict=True):
        rows.append(
            (f"H7{name}", centre + np.array([3.23, 0.92 * np.cos(angle), 0.92 * np.sin(angle)]))
        )
    text = boxed([(*row, 0.5, ".", group) for row in rows], operators=["x,y,z", "-x,-y,-z"])
    return text + "_symmetry_space_group_name_H-M 'P -1'\n"


def ice():
    """Ih, after Kuhs and Lehmann (1983)."""
    sites = [(1 / 3, 2 / 3, 0.0622), (1 / 3, 2 / 3, 0.1989), (0.4510, 0.9020, 0.0177)]
    return Structure.from_spacegroup(
        194, Lattice.hexagonal(4.497, 7.322), ["O", {"H": 0.5}, {"H": 0.5}], sites
    )


def garnet():
    """Cubic Li7La3Zr2O12, with its lithium sites rounded from Awaka and others (2011)."""
    species = [{"Li": 2 / 3}, {"Li": 5 / 12}, "La", "Zr", "O"]
    sites = [
        (0.375, 0, 0.25),
        (0.0959, 0.6922, 0.5731),
        (0.125, 0, 0.25),
        (0, 0, 0),
        (-0.0316, 0.0538, 0.1501),
    ]
    return Structure.from_spacegroup(230, Lattice.cubic(12.98), species, sites)


def rock_salt(cations):
    return Structure.from_spacegroup(
        225, Lattice.cubic(4.2), [cations, "O2-"], [(0, 0, 0), (0.5, 0.5, 0.5)]
    )
