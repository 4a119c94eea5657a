"""`pack` beside Packmol, and `random_structures` beside PyXtal, each on one thread."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from ase.build import fcc111, molecule
from common import best_times, read_set
from planted import REFERENCE_DATA
from pyxtal import pyxtal

from bumpcheck import Region, pack, random_structures

LIQUIDS = [("H2O", 1000, 0.997), ("H2O", 8000, 0.997), ("CH3OH", 1000, 0.792)]
CRYSTALS = [  # of each crystal system
    ({"Li": 4, "Fe": 4, "P": 4, "O": 16}, 2),
    ({"Mg": 8, "Si": 8, "O": 24}, 14),
    ({"Pb": 4, "S": 4, "O": 16}, 62),
    ({"Zr": 4, "Si": 4, "O": 16}, 141),
    ({"Mg": 6, "Ti": 6, "O": 18}, 148),
    ({"Ca": 10, "P": 6, "O": 24, "F": 2}, 176),
    ({"Mg": 8, "Al": 16, "O": 32}, 227),
]
OURS, THEIRS = 1000, 10  # structures in one timing


def run_packmol(name: str, count: int, edges: np.ndarray, inside: str = "", host=None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        molecule(name).write(Path(folder, "one.xyz"), "xyz")
        text = f"tolerance 2.0\nfiletype xyz\noutput all.xyz\npbc {' '.join(map(str, edges))}\n"
        if host is not None:
            host.write(Path(folder, "host.xyz"), "xyz")
            text += "structure host.xyz\n  number 1\n  fixed 0. 0. 0. 0. 0. 0.\nend structure\n"
        text += f"structure one.xyz\n  number {count}\n  {inside}\nend structure\n"
        Path(folder, "input").write_text(text)
        command = [Path(sys.executable).with_name("packmol"), "-i", "input"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)


def liquids() -> None:
    for name, count, density in LIQUIDS:
        ours = partial(pack, [(molecule(name), count)], density=density, distance=2.0, seed=0)
        peer = partial(run_packmol, name, count, ours().cell.lengths())
        times = best_times({"ours": ours, "peer": peer}, rounds=2, warm_up=False)
        print(
            f"{count:,} {name}: {times['ours']:.3f} s; Packmol {times['peer']:.2f} s "
            f"({times['peer'] / times['ours']:.0f}×)"
        )


def regions() -> None:
    water, slab = molecule("H2O"), fcc111("Pt", (12, 12, 4), vacuum=0, orthogonal=True)
    slab.cell[2, 2] = 36
    slab.wrap()
    layer = partial(pack, [(water, None, Region.layer("c", 9, 29))], host=slab, density=1.0)
    drop = partial(pack, [(water, 400, Region.sphere([20, 20, 20], 15))], cell=[40, 40, 40])
    large = partial(pack, [(water, 3770, Region.sphere([40, 40, 40], 30))], cell=[80, 80, 80])
    inside_layer = "above plane 0. 0. 1. 9.\n  below plane 0. 0. 1. 29."
    for name, call, inside, host in [
        ("a layer over a slab", layer, inside_layer, slab),
        ("a droplet", drop, "inside sphere 20. 20. 20. 15.", None),
        ("a large droplet", large, "inside sphere 40. 40. 40. 30.", None),
    ]:
        ours = partial(call, distance=2.0, seed=0)
        box = ours()
        count = box.arrays["mol-id"].max()
        peer = partial(run_packmol, "H2O", count, box.cell.lengths(), inside, host)
        times = best_times({"ours": ours, "peer": peer}, rounds=3, warm_up=False)
        print(
            f"{name}, {count} waters: {times['ours']:.3f} s; Packmol {times['peer']:.2f} s "
            f"({times['peer'] / times['ours']:.0f}×)"
        )
    heights = [layer(seed=seed).positions[len(slab) :: 3, 2] for seed in range(10)]
    counts = np.histogram(heights, np.linspace(9, 29, 11))[0]
    print("its density in steps of 2 Å:", *(counts / counts.mean()).round(2))


def volumes() -> None:
    for name in "inorganic", "frameworks", "molecular":
        sample = read_set(REFERENCE_DATA / "sound" / f"{name}.extxyz.xz")
        ratios = [
            next(random_structures(atoms, 1, n=1, seed=seed)).volume / atoms.get_volume()
            for seed, atoms in enumerate(sample)
        ]
        print(f"{name}: {np.mean(abs(np.log(ratios)) < np.log(1.5)):.1%} within a factor of 1.5")


def growth() -> None:
    water = molecule("H2O")
    calls = {
        count: partial(pack, [(water, count)], density=0.997, distance=2.0, seed=0)
        for count in (1000, 10_000, 100_000)
    }
    for count, seconds in best_times(calls, rounds=2, warm_up=False).items():
        print(f"{count:,} waters: {1e6 * seconds / count:.0f} µs each")


def with_pyxtal(contents: dict[str, int], group: int) -> None:
    for seed in range(THEIRS):
        crystal = pyxtal()
        crystal.from_random(3, group, list(contents), list(contents.values()), random_state=seed)
        crystal.to_pymatgen()


def crystals() -> None:
    for contents, group in CRYSTALS:
        ours = partial(lambda c, g: list(random_structures(c, g, n=OURS, seed=0)), contents, group)
        times = best_times({"ours": ours, "peer": partial(with_pyxtal, contents, group)}, rounds=2)
        rates = OURS / times["ours"], THEIRS / times["peer"]
        found = [structure.get_space_group_info()[1] for structure in ours()[:200]]
        print(
            f"{contents} in group {group}: {rates[0]:,.0f} a second; PyXtal {rates[1]:.1f} "
            f"({rates[0] / rates[1]:.0f}×); {found.count(group) / 2:.1f}% in that very group"
        )


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    liquids()
    regions()
    growth()
    crystals()
    volumes()
