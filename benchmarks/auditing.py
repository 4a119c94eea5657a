"""The audit: what it finds in real entries, its false alarms, and its time beside contacts'.

An entry is whole if gemmi finds the atoms of its formula, no mask, and no flaw of `chemistry.py`.
Usage: auditing.py [tuning]
"""

import json
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import ase.io
import by_cause
import chemistry
import numpy as np
from ase import Atoms
from common import sound_set
from hydrogens import molecular_texts
from real_repairs import Entry

from bumpcheck import audit, screen

MASKED = re.compile(r"SQUEEZE|_squeeze_void_volume|_smtbx_masks_void_volume|_shelx_fab_file")


def is_whole(text: str) -> bool | None:
    """None if the file gives too little to tell."""
    try:
        entry, atoms = Entry(text), by_cause.cell_of(text)
    except (ValueError, RuntimeError):
        return None
    formula = entry.formula()
    if not formula:
        return None
    is_off = any(
        abs(formula.get(name, 0) - entry.amounts[name]) > 0.5 for name in {*formula, *entry.amounts}
    )
    if is_off or MASKED.search(text) or not entry.amounts["H"] + entry.amounts["D"]:
        return False
    is_ordered = atoms.arrays["occupancy"].min() == 1
    return None if is_ordered and chemistry.flaws(atoms).keys() - {"ring of three"} else True


def real_entries(held_out: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        labels = {}
        for name, text in molecular_texts(held_out):
            (path := Path(folder, Path(name).name)).write_text(text)
            labels[str(path)] = is_whole(text)
        seconds = {False: [], True: []}
        for audits in (False, True) * 3:
            start = time.perf_counter()
            records = list(screen(folder, by_cause.STRICT, jobs=1, audit=audits))
            seconds[audits].append(time.perf_counter() - start)
    for label, name in (False, "flawed"), (True, "whole"):
        found = [
            each["findings"]
            for each in records
            if labels[each["file"]] is label and each["status"] != "error"
        ]
        kinds = Counter(kind for each in found for kind in each.split(",") if kind)
        print(f"{len(found)} {name}: {np.mean(list(map(bool, found))):.1%} found {dict(kinds)}")
    print(f"{min(seconds[True]) / min(seconds[False]):.2f} times the time of contacts")


def is_fit(text: str, atoms: Atoms) -> bool:
    formula, counts = Entry(text).formula(), Counter(atoms.get_chemical_symbols())
    is_off = any(abs(formula[name] - counts[name]) > 0.5 for name in formula)
    return not (is_off or MASKED.search(text) or chemistry.flaws(atoms).keys() - {"ring of three"})


def curated(held_out: bool) -> None:
    """The one command of docs/curating.md."""
    texts, counts = {Path(name).name: text for name, text in molecular_texts(held_out)}, Counter()
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "in")).mkdir()
        for name, text in texts.items():
            (source / name).write_text(text)
        flags = [
            "--contacts",
            "--by-cause",
            "--order",
            "--hydrogens",
            "-o",
            "ready/",
            "--to",
            "extxyz",
        ]
        subprocess.run(
            [sys.executable, "-m", "bumpcheck", "fix", "in", *flags],
            cwd=folder,
            capture_output=True,
            check=False,
        )
        for record in map(
            json.loads, Path(folder, "ready", "records.jsonl").read_text().splitlines()
        ):
            if record["output"] is None:
                counts[record["status"]] += 1
                continue
            atoms = ase.io.read(Path(folder, "ready", record["output"]))
            is_told = re.search(
                "formula|masked|missing|doubtful|bonded|charge|long", " ".join(record["notes"])
            )
            fitness = "fit" if is_fit(texts[Path(record["file"]).name], atoms) else "unfit"
            counts[f"{fitness}, {'with' if is_told else 'without'} a word"] += 1
    print(f"{len(texts)} curated:", dict(counts))


def relaxed_structures(held_out: bool) -> None:
    rng = np.random.default_rng(0)
    for name in "inorganic", "molecular", "frameworks":
        crystals = sound_set(name)[held_out::2]
        kinds = [{each.kind for each in audit(atoms)} for atoms in crystals]
        counts = dict(Counter(kind for each in kinds for kind in each))
        print(f"{len(kinds)} {name}: {np.mean(list(map(bool, kinds))):.2%} false alarms {counts}")
    spoilt = [each.copy() for each in sound_set("molecular")[held_out::2] if 1 in each.numbers]
    for atoms in spoilt:
        del atoms[rng.choice(np.flatnonzero(atoms.numbers == 1))]
    print(f"{len(spoilt)} less an H: {np.mean([bool(audit(each)) for each in spoilt]):.1%} found")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    real_entries(held_out=sys.argv[1:] != ["tuning"])
    relaxed_structures(held_out=sys.argv[1:] != ["tuning"])
    curated(held_out=sys.argv[1:] != ["tuning"])
