"""Ordering the disordered COD entries, beside MolCrysKit, and the time that supercells take."""

import contextlib
import io
import signal
import tarfile
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import chemistry
import numpy as np
import planted
from ase import Atoms
from real_repairs import is_held_out

from bumpcheck import BumpAnalyzer, BumpPotential, read_structures, remove_disorder, screen

STRICT = BumpPotential(contacts=True)
PEER_SAMPLE, PEER_SECONDS = 60, 20


def by_bumpcheck(path: Path) -> Any:
    return remove_disorder(next(read_structures(path)))


def by_molcryskit(path: Path) -> Any:
    from molcrys_kit.analysis.disorder.process import (
        generate_ordered_replicas_from_disordered_sites,
    )

    signal.signal(signal.SIGALRM, lambda *_: signal.default_int_handler(0, None))
    signal.alarm(PEER_SECONDS)
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            return generate_ordered_replicas_from_disordered_sites(str(path))[0]
    except KeyboardInterrupt:
        raise TimeoutError from None
    finally:
        signal.alarm(0)


def as_atoms(result: Any) -> Atoms:
    if hasattr(result, "to_ase"):
        return result.to_ase()
    symbols = [site.specie.symbol for site in result]
    return Atoms(symbols, result.cart_coords, cell=result.lattice.matrix, pbc=True)


def grades(path: Path, atoms: Atoms) -> list[str]:
    """A ring of three is new unless it has only atoms that the file gives as fully present."""
    given = next(read_structures(path))
    if not BumpAnalyzer(STRICT).analyze(atoms).is_clean:
        return []
    amounts = given.composition.element_composition.get_el_amt_dict()
    if not chemistry.is_of_formula(atoms, amounts) or amounts.keys() - set(atoms.symbols):
        return ["clean"]
    flaws = chemistry.flaws(atoms)
    whole = [site.frac_coords for site in given if site.species.num_atoms > 0.995]
    ring = atoms.get_scaled_positions()[list(flaws.pop("ring of three", ()))]
    is_new = len(ring) and (
        not whole or given.lattice.get_all_distances(ring, whole).min(axis=1).max() > 0.1
    )
    return ["clean", "of formula"] + ["and sound"] * (not flaws and not is_new)


def report(name: str, paths: list[Path], order: Callable[[Path], Any]) -> np.ndarray:
    tally, seconds = Counter(), []
    for path in paths:
        start = time.perf_counter()
        try:
            result = order(path)
        except Exception:  # the peer raises all kinds
            result = None
        seconds.append(time.perf_counter() - start)
        tally.update(["refused"] if result is None else grades(path, as_atoms(result)))
    shares = ", ".join(
        f"{grade} {tally[grade] / len(paths):.1%}"
        for grade in ("refused", "clean", "of formula", "and sound")
    )
    times = f"{1e3 * np.median(seconds):.0f} ms median, {1e3 * np.mean(seconds):.0f} mean"
    print(f"{name}: {len(paths)} entries; {shares}; {times}", flush=True)
    return np.array(seconds)


def held_out_entries(folder: str) -> list[Path]:
    with tarfile.open(planted.REFERENCE_DATA / "cod" / "molecular.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    paths = [path for path in sorted(Path(folder).glob("*/**/*.cif")) if is_held_out(path.name)]
    readable = [path for path in paths if next(screen(path, jobs=1))["status"] != "error"]
    return [path for path in readable if not next(read_structures(path)).is_ordered]


def supercells(path: Path) -> None:
    crystal = next(read_structures(path))
    for repeats in 2, 4, 6:
        start = time.perf_counter()
        count = len(remove_disorder(crystal, supercell=repeats, seed=0))
        print(f"{count:,} atoms: {1e6 * (time.perf_counter() - start) / count:.0f} µs an atom")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        groups = {"clean": [], "bumping": []}
        for name, text in planted.cod_texts():
            path = Path(folder, Path(name).name)
            path.write_text(text)
            [record] = screen(path, STRICT, jobs=1)
            if record["status"] in groups and not next(read_structures(path)).is_ordered:
                groups[record["status"]].append(path)
        for status, paths in groups.items():
            report(status, paths, by_bumpcheck)
        report("held out", held_out_entries(folder), by_bumpcheck)
        sample = list(np.random.default_rng(0).choice(groups["clean"], PEER_SAMPLE, replace=False))
        ours = report("bumpcheck", sample, by_bumpcheck)
        theirs = report("MolCrysKit", sample, by_molcryskit)
        total, median = theirs.sum() / ours.sum(), np.median(theirs / ours)
        print(f"{total:.0f}× as fast in all, {median:.0f}× on the median entry")
        supercells(sample[0])
