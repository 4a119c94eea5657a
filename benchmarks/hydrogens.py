"""Completing the hydrogens of whole COD entries that were stripped of them, beside Open Babel.

The judge is the file's own H, as gemmi and ASE's radii read them. Usage: hydrogens.py [tuning]
"""

import sys
import tarfile
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import permutations

import by_cause
import chemistry
import numpy as np
import planted
from ase import Atoms
from ase.geometry import find_mic
from real_repairs import Entry, is_held_out

from bumpcheck import BumpAnalyzer, add_hydrogens

NEAR = 0.3  # Å, with both H at 1 Å from their parent
Groups = dict[int, list[np.ndarray]]


def molecular_texts(held_out: bool) -> Iterator[tuple[str, str]]:
    with tarfile.open(planted.REFERENCE_DATA / "cod" / "molecular.tar.xz") as members:
        for member in members:
            if member.isfile() and is_held_out(member.name.rpartition("/")[2]) == held_out:
                yield member.name, members.extractfile(member).read().decode(errors="replace")


def whole_crystal(text: str) -> Atoms | None:
    """None unless it is ordered and sound, and has H and just the atoms of its formula."""
    try:
        atoms, entry = by_cause.cell_of(text), Entry(text)
    except (ValueError, RuntimeError):
        return None
    formula, counts = entry.formula(), Counter(atoms.get_chemical_symbols())
    if formula != counts or not counts["H"] or atoms.arrays.pop("occupancy").min() < 1:
        return None
    return None if chemistry.flaws(atoms).keys() - {"ring of three"} else atoms


def groups_of(atoms: Atoms) -> Groups:
    """The directions to each parent's H, by its place among the atoms other than H."""
    i, j, vectors = chemistry.pairs_of(atoms, 1.75)
    places, groups = np.cumsum(atoms.numbers > 1) - 1, defaultdict(list)
    is_bond = (atoms.numbers[i] == 1) & (atoms.numbers[j] > 1)
    i, j, vectors = i[is_bond], j[is_bond], vectors[is_bond]
    lengths = np.linalg.norm(vectors, axis=1)
    order = np.lexsort((lengths, i))
    for k in order[np.diff(i[order], prepend=-1) > 0]:
        groups[places[j[k]]].append(-vectors[k] / lengths[k])
    return groups


def is_near(ours: list[np.ndarray], theirs: list[np.ndarray]) -> bool:
    return any(
        np.linalg.norm(np.subtract(each, theirs), axis=1).max() < NEAR
        for each in permutations(ours)
    )


def by_open_babel(bare: Atoms, formula: str) -> Atoms:
    """It is given whole molecules, since it knows no cell. It cannot use the formula."""
    from openbabel import openbabel, pybel

    openbabel.obErrorLog.StopLogging()
    i, j, _ = chemistry.bonds_of(bare)
    whole, seen = bare.copy(), set()
    for first in range(len(bare)):
        waiting = [] if first in seen else [first]
        seen.add(first)
        while waiting:
            atom = waiting.pop()
            for other in set(j[i == atom].tolist()) - seen:
                step = find_mic(whole.positions[other] - whole.positions[atom], bare.cell)[0]
                whole.positions[other] = whole.positions[atom] + step
                seen.add(other)
                waiting.append(other)
    rows = [f"{atom.symbol} {atom.x} {atom.y} {atom.z}" for atom in whole]
    molecule = pybel.readstring("xyz", "\n".join([str(len(rows)), formula, *rows]))
    for atom in molecule.atoms:
        openbabel.OBAtomAssignTypicalImplicitHydrogens(atom.OBAtom)
    molecule.addh()
    numbers, positions = zip(
        *((atom.atomicnum, atom.coords) for atom in molecule.atoms), strict=True
    )
    return Atoms(numbers, positions, cell=bare.cell, pbc=True)


def grades(whole: Atoms, complete: Callable[[Atoms, str], Atoms]) -> tuple[Counter, float]:
    bare, formula = whole[whole.numbers > 1], whole.get_chemical_formula()
    with warnings.catch_warnings(record=True, action="always") as said:
        start = time.perf_counter()
        result = complete(bare, formula)
        seconds = time.perf_counter() - start
    ours, theirs = groups_of(result), groups_of(whole)
    is_right = all(len(ours[atom]) == len(theirs[atom]) for atom in range(len(bare)))
    alike = [atom for atom in range(len(bare)) if len(ours[atom]) == len(theirs[atom]) > 0]
    counts = {
        "right": is_right,
        "wrong without a warning": not (is_right or said),
        "warned": bool(said),
        "bump": not BumpAnalyzer(by_cause.STRICT).analyze(result).is_clean,
        "groups": len(alike),
        "near": sum(is_near(ours[atom], theirs[atom]) for atom in alike),
    }
    return Counter(counts), seconds


def report(held_out: bool) -> None:
    crystals = defaultdict(list)
    for name, text in molecular_texts(held_out):
        if (whole := whole_crystal(text)) is not None:
            crystals[name.split("/")[-2]].append(whole)
    ways = {
        "bumpcheck": lambda bare, formula: add_hydrogens(bare, formula=formula),
        "Open Babel": by_open_babel,
    }
    for way, complete in ways.items():
        for kind, wholes in crystals.items():
            counts, seconds = zip(*(grades(whole, complete) for whole in wholes), strict=True)
            total = sum(counts, Counter())
            names = "right", "wrong without a warning", "warned", "bump"
            shares = ", ".join(f"{name} {total[name] / len(wholes):.1%}" for name in names)
            near = f"{total['near'] / total['groups']:.1%} of groups near"
            print(
                f"{way}, {len(wholes)} {kind}: {shares}; {near}; {1e3 * np.median(seconds):.0f} ms"
            )


if __name__ == "__main__":
    report(held_out=sys.argv[1:] != ["tuning"])
