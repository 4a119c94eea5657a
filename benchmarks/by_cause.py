"""Repair by cause: whether planted faults come back as published, and real ones come out sound.

The verdicts come from gemmi, ASE and `chemistry.py`, and share no code with the repair.
"""

import sys
import tarfile
import tempfile
from collections import Counter
from pathlib import Path

import cause_accuracy
import chemistry
import gemmi
import numpy as np
import planted
from ase import Atoms

from bumpcheck import UnresolvedBumpsError, fix_file, screen

STRICT = cause_accuracy.STRICT
RESTORED = 0.3  # Å
N_CORE_MOFS = 300


def fixed_text(text: str, **options: bool) -> str | None:
    """None if the repair refuses."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.cif"), Path(folder, "out.cif")
        source.write_text(text)
        try:
            fix_file(source, target, STRICT, by_cause=True, **options)
        except UnresolvedBumpsError:
            return None
        return target.read_text()


def cell_of(text: str) -> Atoms:
    """Every site of the cell, with its occupancy and disorder group."""
    small = gemmi.make_small_structure_from_block(gemmi.cif.read_string(text).sole_block())
    sites = [site for site in small.get_all_unit_cell_sites() if site.occ > 0]
    atoms = Atoms(
        [site.element.atomic_number for site in sites],
        scaled_positions=[site.fract.tolist() for site in sites],
        cell=small.cell.parameters,
        pbc=True,
    )
    atoms.set_array("occupancy", np.array([site.occ for site in sites]))
    return atoms


def is_restored(result: Atoms, published: Atoms) -> bool:
    """Each atom is at a site of its element, and the formula is the same.

    Where one alternative stands for several, the result has fewer sites but the same amounts.
    """
    if not np.allclose(result.cell.lengths(), published.cell.lengths(), rtol=2e-3):
        return False
    for number in {*result.numbers, *published.numbers}:
        ours, theirs = (atoms[atoms.numbers == number] for atoms in (result, published))
        amounts = [atoms.arrays["occupancy"].sum() for atoms in (ours, theirs)]
        if abs(amounts[0] - amounts[1]) > 0.1:
            return False
        steps = ours.get_scaled_positions()[:, None] - theirs.get_scaled_positions()
        gaps = np.linalg.norm((steps - steps.round()) @ published.cell.array, axis=2)
        is_whole = theirs.arrays["occupancy"] > 0.99
        nearest = [*gaps.min(axis=1, initial=9), *gaps.min(axis=0, initial=9)[is_whole]]
        if max(nearest, default=0) > RESTORED:
            return False
    return True


def planted_outcome(published: planted.Entry, faulty: planted.Entry) -> str:
    text = fixed_text(faulty.cif())
    if text is None:
        return "refused"
    return "restored" if is_restored(cell_of(text), cell_of(published.cif())) else "wrong"


def planted_faults(seed: int) -> None:
    for source, sound in cause_accuracy.sound_sources().items():
        for kind in (kind for kind, (_, cause) in planted.KINDS.items() if cause != "occupancy"):
            cases = list(cause_accuracy.flagged_faults(sound, kind, seed))
            counts = Counter(planted_outcome(published, faulty) for published, faulty, _ in cases)
            if cases:
                shares = [f"{counts[each] / len(cases):.0%} {each}" for each in sorted(counts)]
                print(f"{kind}, {len(cases)} {source}: {', '.join(shares)}", flush=True)


def flagged_texts(archive: Path) -> dict[str, str]:
    flagged = {Path(r["file"]).name for r in screen(archive, STRICT) if r["status"] == "bumping"}
    with tarfile.open(archive) as members:
        return {
            Path(member.name).name: members.extractfile(member).read().decode(errors="replace")
            for member in members
            if Path(member.name).name in flagged
        }


def real_outcome(text: str, order: bool) -> str:
    fixed = fixed_text(text, order=order)
    return "refused" if fixed is None else soundness(fixed)


def soundness(fixed: str) -> str:
    """Of a result that is still disordered, the test sees the major sites."""
    atoms = cell_of(fixed)
    is_major = atoms.arrays["occupancy"] > 0.5
    flaws = chemistry.flaws(atoms[is_major])
    if not is_major.all():  # an atom may be bonded to minor sites alone
        flaws = {name: flaws[name] for name in flaws if name not in ("orphan H", "lone C")}
    return "flawed" if flaws else "sound"


def real_sources(seed: int) -> dict[str, dict[str, str]]:
    sources = {"COD": flagged_texts(planted.REFERENCE_DATA / "cod" / "entries.tar.xz")}
    folder = cause_accuracy.core_mof_folder()
    if folder is not None:
        texts = flagged_texts(folder / "2019-ASR.tar.xz")
        names = np.random.default_rng(seed).choice(sorted(texts), N_CORE_MOFS, replace=False)
        sources["CoRE MOF"] = {name: texts[name] for name in names}
    return sources


def real_faults(seed: int) -> None:
    for source, texts in real_sources(seed).items():
        for order in (False, True) if source == "COD" else (False,):
            counts = Counter(real_outcome(text, order) for text in texts.values())
            n_written = len(texts) - counts["refused"]
            print(
                f"{len(texts)} flagged, {source}{', with order' * order}: "
                f"{n_written / len(texts):.1%} written, "
                f"{counts['flawed'] / n_written:.1%} of those flawed",
                flush=True,
            )


if __name__ == "__main__":
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else 11
    planted_faults(seed)
    real_faults(seed)
