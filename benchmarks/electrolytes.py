"""Ordering ionic crystals: solid electrolytes with supercell="auto", and a race with pymatgen."""

import signal
import tarfile
import tempfile
import time
import warnings
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import planted
from pymatgen.core import Composition, Element, Lattice, Structure
from pymatgen.transformations.standard_transformations import (
    OrderDisorderedStructureTransformation,
)
from real_repairs import is_held_out

from bumpcheck import (
    RemoveDisorderTransformation,
    UnresolvedBumpsError,
    read_structures,
    remove_disorder,
)

PEER_SECONDS, N_RANKED = 60, 5
ANIONS = {"O": -2, "S": -2, "Se": -2, "N": -3, "F": -1, "Cl": -1, "Br": -1, "I": -1}
CATIONS = {"Fe": (2, 3), "Bi": (3, 5), "Sb": (3, 5), "V": (2, 3, 4, 5), "Cr": (3,), "Ce": (3, 4)}


def charge_of(composition: Composition) -> float:
    """The least that one common state for each element gives."""
    amounts = composition.get_el_amt_dict()
    states = [
        [ANIONS[name]]
        if name in ANIONS
        else CATIONS.get(name) or [n for n in Element(name).common_oxidation_states if n > 0]
        for name in amounts
    ]
    return min((np.dot(each, list(amounts.values())) for each in product(*states)), key=abs)


def grade(given: Structure, ordered: Structure) -> str:
    """A cell need not be neutral if the occupancies are far from it, but must then say so."""
    wanted = given.composition.element_composition * round(ordered.volume / given.volume)
    got, tolerance = ordered.composition.element_composition, 0.005 * wanted.num_atoms
    if set(got) != set(wanted):
        return "an element lost"
    if max(abs(got[element] - wanted[element]) for element in wanted) > tolerance:
        return "an amount off"
    if charge_of(got) == 0:
        return "right"
    is_told = any("charge" in note for note in ordered.properties["notes"])
    is_hopeless = bool(abs(charge_of(wanted)) > tolerance)
    return f"charged{' as published' * is_hopeless}, {'told' if is_told else 'untold'}"


def report_electrolytes(folder: Path, held_out: bool) -> None:
    grades, seconds, sizes = Counter(), [], []
    for path in sorted(folder.rglob("*.cif")):
        given = next(read_structures(path))
        if given.is_ordered or is_held_out(path.name) != held_out:
            continue
        start = time.perf_counter()
        try:
            ordered = remove_disorder(given, supercell="auto")
        except UnresolvedBumpsError:
            grades["refused"] += 1
            continue
        seconds.append(time.perf_counter() - start)
        sizes.append(len(ordered))
        grades[grade(given, ordered)] += 1
    print(f"{grades.total()} {'held out' if held_out else 'tuned on'}: {dict(grades)}")
    print(f"  median {np.median(seconds):.2f} s, longest {max(seconds):.1f} s")
    print(f"  median {np.median(sizes):.0f} atoms, largest {max(sizes)}", flush=True)


def ionic_crystals() -> dict[str, Structure]:
    def cubic(group: int, edge: float, *sites: tuple) -> Structure:
        return Structure.from_spacegroup(group, Lattice.cubic(edge), *zip(*sites, strict=True))

    origin, centre = (0, 0, 0), (0.5, 0.5, 0.5)
    rock_salt = cubic(225, 4.15, ({"Li+": 0.5, "Fe3+": 0.5}, origin), ("O2-", centre))
    titanate = cubic(
        221, 3.87, ({"Li+": 0.25, "La3+": 7 / 12}, origin), ("Ti4+", centre), ("O2-", (0.5, 0.5, 0))
    )
    ceria = cubic(225, 5.42, ({"Ce4+": 0.75, "Gd3+": 0.25}, origin), ({"O2-": 15 / 16}, [0.25] * 3))
    spinel = cubic(
        227,
        8.36,
        ("Li+", origin),
        ({"Li+": 0.25, "Mn4+": 0.5, "Co3+": 0.25}, [0.625] * 3),
        ("O2-", [0.388] * 3),
    )
    garnet = cubic(
        230,
        12.98,
        ({"Li+": 2 / 3}, (0.375, 0, 0.25)),
        ({"Li+": 5 / 12}, (0.0959, 0.6922, 0.5731)),
        ("La3+", (0.125, 0, 0.25)),
        ("Zr4+", origin),
        ("O2-", (-0.0316, 0.0538, 0.1501)),
    )
    return {
        "LiFeO2, 16 cations": rock_salt * (2, 2, 1),
        "LiFeO2, 24 cations": rock_salt * (3, 2, 1),
        "LiFeO2, 108 cations": rock_salt * 3,
        "(Li,La)TiO3, 12 cells": titanate * (3, 2, 2),
        "(Li,La)TiO3, 24 cells": titanate * (4, 3, 2),
        "(Ce,Gd)O2, 16 cations": ceria * (2, 2, 1),
        "a spinel of three cations": spinel,
        "Li7La3Zr2O12": garnet,
    }


def timed_lowest(transformation: object, crystal: Structure) -> tuple[float, float]:
    signal.signal(signal.SIGALRM, lambda *_: signal.default_int_handler(0, None))
    signal.alarm(PEER_SECONDS)
    start = time.perf_counter()
    try:
        energy = transformation.apply_transformation(crystal, N_RANKED)[0]["energy"]
    except KeyboardInterrupt:
        energy = np.nan
    finally:
        signal.alarm(0)
    return energy, time.perf_counter() - start


def race() -> None:
    crystals = ionic_crystals()
    timed_lowest(RemoveDisorderTransformation(), next(iter(crystals.values())))  # for the imports
    for name, crystal in crystals.items():
        ours, seconds = timed_lowest(RemoveDisorderTransformation(), crystal)
        theirs, peer_seconds = timed_lowest(OrderDisorderedStructureTransformation(), crystal)
        ratio = peer_seconds / seconds
        print(f"{name}: {ours:.3f} eV in {seconds:.2f} s; pymatgen {theirs:.3f} eV, {ratio:.0f}×")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(planted.REFERENCE_DATA / "electrolytes.tar.xz") as archive,
    ):
        archive.extractall(folder, filter="data")
        for half in False, True:
            report_electrolytes(Path(folder), half)
    race()
