"""Test structures, and a brute force that shares no code with the kernels."""

import csv
import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.geometry import cellpar_to_cell, minkowski_reduce

from bumpcheck import BumpPotential

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
CIF_FORMS = ROOT / "tests" / "cif-forms"
FILE_FORMS = ROOT / "tests" / "file-forms"
REFERENCE_DATA = ROOT.parent / "shared" / "data"
needs_reference_data = pytest.mark.skipif(
    not REFERENCE_DATA.is_dir(), reason="the published reference data is not beside this checkout"
)

PAPER = BumpPotential(
    radii={"Pb": 1.33, "S": 0.43, "O": 1.26}, pair_zoom={"S-Pb": 1.4, "S-S": 2.8, "S-O": 0.9}
)
PBSO4_CELL = (8.4720, 5.3973, 6.9549, 90, 90, 90)
PBSO4_SITES = ["Pb 4c", "S 4c", "O 4c", "O 4c", "O 8d"]
# Jacobsen et al. 1998, COD 9004484, in Pnma.
PBSO4_FRACTIONS = [
    (0.18798, 0.25, 0.16716),
    (0.4358, 0.75, 0.1849),
    (0.5915, 0.75, 0.0946),
    (0.3072, 0.75, 0.0424),
    (0.4189, 0.9726, 0.3090),
]
PBSO4_X = [0.18798, 0.16716, 0.5642, 0.8151, 0.4085, 0.9054, 0.6928, 0.9576, 0.4189, 0.9726, 0.309]


def random_pbso4(seed, repeat=1):
    cell = cellpar_to_cell(PBSO4_CELL) * repeat
    fractions = np.random.default_rng(seed).random((24 * repeat**3, 3))
    return Atoms("Pb4S4O16" * repeat**3, scaled_positions=fractions, cell=cell, pbc=True)


def unimodular(rng, steps=6, largest=3):
    matrix = np.eye(3, dtype=int)
    for _ in range(steps):
        row, other = rng.choice(3, 2, replace=False)
        matrix[row] += rng.integers(-largest, largest + 1) * matrix[other]
    return matrix


CELL_SHAPES = {
    "triclinic": (9, 10, 11),
    "needle": (2.5, 3, 70),
    "slab": (22, 19, 1.9),
    "tiny": (1.1, 1.4, 1.7),
    "badly reduced": (7, 8, 9),
}


def random_atoms(shape, seed):
    """Any handedness, any periodic axes, and atoms far outside the cell."""
    rng = np.random.default_rng(seed)
    cell = np.diag(rng.permutation(CELL_SHAPES[shape])) @ (
        np.eye(3) + rng.uniform(-0.3, 0.3, (3, 3))
    )
    cell *= rng.choice([-1, 1])
    n = rng.integers(1, 5) if shape == "tiny" else rng.integers(15, 60)
    positions = rng.random((n, 3)) @ cell
    pbc = rng.random(3) < 0.6 if seed % 2 else np.ones(3, dtype=bool)
    if shape == "badly reduced":
        cell = unimodular(rng) @ cell
    positions += (rng.integers(-40, 40, (n, 3)) * pbc) @ cell
    if seed % 4 == 1:
        cell[~pbc] = 0
    return Atoms(rng.choice(["Pb", "S", "O"], n), positions, cell=cell, pbc=pbc)


def brute_force(atoms, potential, reach=None):
    """{(i, j, image): (distance, d0)} for each pair with d / d0 below the reach."""
    reach = reach or potential.nodes[1]
    symbols, kinds = np.unique(atoms.get_chemical_symbols(), return_inverse=True)
    table = np.array([[potential.bond_length(a, b) for b in symbols] for a in symbols])
    i, j = np.triu_indices(len(atoms))
    lengths = table[kinds[i], kinds[j]]
    vectors = atoms.positions[j] - atoms.positions[i]

    transform = minkowski_reduce(atoms.cell.complete(), atoms.pbc)[1][atoms.pbc]
    basis = transform @ atoms.cell.array
    dual = np.linalg.pinv(basis)
    nearest = -np.round(vectors @ dual).astype(int)
    spans = np.ceil(reach * table.max() * np.linalg.norm(dual, axis=0) + 0.5).astype(int)
    found = {}
    for offset in product(*(range(-span, span + 1) for span in spans)):
        images = (nearest + np.array(offset, dtype=int)) @ transform
        distances = np.linalg.norm(vectors + images @ atoms.cell.array, axis=1)
        for k in np.flatnonzero(distances < reach * lengths):
            image = tuple(images[k].tolist())
            if i[k] != j[k] or image > (0, 0, 0):
                found[int(i[k]), int(j[k]), image] = distances[k], lengths[k]
    return found


def paper_sum(pairs):
    return sum(np.interp(d / d0, [0.75, 0.875], [1, 0]) for d, d0 in pairs.values())


def pair_keys(report):
    return sorted((int(i), int(j), tuple(image.tolist())) for i, j, image, _ in report.as_array())


def cif(rows, *, cell="8 8 8 90 90 90", columns="label type_symbol", more="", operators=()):
    """A small CIF. Each row ends in x y z, or goes on with the columns named after "xyz"."""
    before, _, after = columns.partition(" xyz")
    tags = [*before.split(), "fract_x", "fract_y", "fract_z", *after.split()]
    names = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"]
    lines = [
        "data_test",
        *(f"_cell_{n} {v}" for n, v in zip(names, cell.split(), strict=True)),
        more,
    ]
    if operators:
        lines += ["loop_", "_space_group_symop_operation_xyz", *operators]
    return "\n".join([*lines, "loop_", *(f"_atom_site_{tag}" for tag in tags), *rows, ""])


def expected_forms():
    with open(CIF_FORMS / "expected.tsv", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def reference_labels():
    with open(REFERENCE_DATA / "structures" / "labels.tsv", newline="") as file:
        return {row["file"]: row["label"] for row in csv.DictReader(file, delimiter="\t")}


def without_audit_record(text):
    return re.sub(r"(?s)# Changed by bumpcheck\n_audit_update_record\n;.*?\n;\n", "", text)
