"""Timing, test cells and the peers that the benchmarks share."""

import csv
import io
import lzma
import time
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import ase.io
import freud
import neighborlist_rs
import numpy as np
import vesin
from ase import Atoms
from ase.data import chemical_symbols
from ase.geometry import cellpar_to_cell
from matscipy.neighbours import neighbour_list
from pymatgen.optimization.neighbors import find_points_in_spheres

from bumpcheck import BumpPotential
from bumpcheck._chemistry.elements import elements_on
from bumpcheck._formats.reading import read_single
from bumpcheck._io.limits import Limits

ROOT = Path(__file__).parent.parent
OUTPUT = ROOT / "output"
REFERENCE_DATA = ROOT.parent / "shared" / "data"

PAPER = BumpPotential(
    radii={"Pb": 1.33, "S": 0.43, "O": 1.26}, pair_zoom={"S-Pb": 1.4, "S-S": 2.8, "S-O": 0.9}
)
CUTOFF = PAPER.limit("Pb", "Pb")
PBSO4_CELL = (8.4720, 5.3973, 6.9549, 90, 90, 90)
VOLUME_PER_ATOM = 8.4720 * 5.3973 * 6.9549 / 24

neighborlist_rs.set_num_threads(1)
freud.parallel.set_num_threads(1)


def best_times(
    calls: dict[Any, Callable[[], object]], rounds: int = 7, warm_up: bool = True
) -> dict[Any, float]:
    """Seconds a call, at best. The calls take turns, so that all meet the same noise."""
    repeats = dict.fromkeys(calls, 1)
    for name, call in calls.items() if warm_up else ():
        call()
        repeats[name] = max(1, int(0.02 / _time(call, 1)))
    best = dict.fromkeys(calls, np.inf)
    for _ in range(rounds):
        for name, call in calls.items():
            best[name] = min(best[name], _time(call, repeats[name]))
    return best


def _time(call: Callable[[], object], repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def random_cell(repeat: int, seed: int = 0, angles: tuple[int, ...] = (90, 90, 90)) -> Atoms:
    """24 repeat^3 atoms of PbSO4, at random and at its density."""
    rng, n = np.random.default_rng(seed), 24 * repeat**3
    cell = cellpar_to_cell([*PBSO4_CELL[:3], *angles])
    cell *= (n * VOLUME_PER_ATOM / np.linalg.det(cell)) ** (1 / 3)
    numbers = rng.permutation(np.tile([82, 16, 8, 8, 8, 8], n // 6))
    return Atoms(numbers, rng.random((n, 3)) @ cell, cell=cell, pbc=True)


def neighbour_lists(atoms: Atoms) -> dict[str, Callable[[], object]]:
    """Each peer building its bare pair list on one thread, with all set-up done beforehand."""
    xyz, cell, pbc = atoms.positions, atoms.cell.array, np.ones(3, dtype=np.int64)
    half_list = vesin.NeighborList(cutoff=CUTOFF, full_list=False, n_threads=1)
    rust_cell = neighborlist_rs.PyCell(cell.tolist())
    box = freud.Box.from_matrix(cell.T)
    wrapped, query = box.wrap(xyz), {"r_max": CUTOFF, "exclude_ii": True}
    peers = {
        "vesin": lambda: half_list.compute(xyz, cell, True, "ij", copy=False),
        "matscipy": lambda: neighbour_list("ij", atoms, CUTOFF),
        "pymatgen": lambda: find_points_in_spheres(xyz, xyz, CUTOFF, pbc, cell),
        "neighborlist-rs": lambda: neighborlist_rs.build_neighborlists(
            rust_cell, xyz, CUTOFF, parallel=False
        ),
        # Its tree is far quicker than its cell list.
        "freud": lambda: freud.AABBQuery(box, wrapped).query(wrapped, query).toNeighborList(),
    }
    if find_spec("nvalchemiops") and find_spec("torch"):
        peers["nvalchemi"] = _nvalchemi(atoms)
    return peers


def _nvalchemi(atoms: Atoms) -> Callable[[], object]:
    """On the CPU. It needs PyTorch, which is too large to install unasked."""
    import torch
    from nvalchemiops.torch.neighbors import neighbor_list

    torch.set_num_threads(1)
    xyz, cell = torch.tensor(atoms.positions), torch.tensor(atoms.cell.array)[None]
    pbc = torch.ones((1, 3), dtype=torch.bool)
    options = {"half_fill": True, "method": "cell_list", "max_neighbors": 48}
    return lambda: neighbor_list(xyz, CUTOFF, cell, pbc, **options)


def shaken_supercell(atoms: Atoms, n_atoms: int) -> Atoms:
    """About cubic, with each coordinate off by some 0.03 Å."""
    heights = 1 / atoms.cell.reciprocal().lengths()
    edge = (n_atoms / len(atoms) * heights.prod()) ** (1 / 3)
    large = atoms.repeat(np.maximum(np.rint(edge / heights), 1).astype(int))
    large.rattle(0.03)
    return large


def length_table(potential: BumpPotential, numbers: np.ndarray) -> np.ndarray:
    """d0 by atomic number."""
    table = np.zeros((len(chemical_symbols),) * 2)
    for a, b in product(np.unique(numbers), repeat=2):
        table[a, b] = potential.bond_length(chemical_symbols[a], chemical_symbols[b])
    return table


def read_cif(path: Path) -> Atoms:
    """With bumpcheck's reader, since the others misread some. `info` tells of any disorder."""
    sites = read_single(str(path), Limits()).sites
    symbols = [elements_on(sites.species[kind])[0] for kind in sites.kinds]
    info = {"is_disordered": sites.is_disordered}
    return Atoms(symbols, sites.positions, cell=sites.cell, pbc=True, info=info)


def sound_structures() -> dict[str, Atoms]:
    """The reference CIFs that are labelled sound and have no disorder."""
    folder = REFERENCE_DATA / "structures"
    with open(folder / "labels.tsv", newline="") as labels:
        rows = list(csv.DictReader(labels, delimiter="\t"))
    sound = {row["file"]: read_cif(folder / row["file"]) for row in rows if row["label"] == "sound"}
    return {name: atoms for name, atoms in sound.items() if not atoms.info["is_disordered"]}


@cache
def sound_set(name: str) -> list[Atoms]:
    """The relaxed "inorganic", "frameworks" or "molecular" structures."""
    return read_set(REFERENCE_DATA / "sound" / f"{name}.extxyz.xz")


def read_set(path: str | Path) -> list[Atoms]:
    """Unpacked first: ASE seeks back for each frame, which takes minutes in a compressed file."""
    with lzma.open(path, "rt") as file:
        return ase.io.read(io.StringIO(file.read()), ":", "extxyz")
