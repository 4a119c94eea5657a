"""read_structures, screen and fix_file: what the command line does with files, for Python."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from bumpcheck._api.potential import PotentialOrFormula, base_potential, is_formula
from bumpcheck._api.repair_settings import settings_from
from bumpcheck._base.faces import public
from bumpcheck._core.analysis import Analysis
from bumpcheck._core.search import MAX_PAIRS, PairSearch
from bumpcheck._formats.common.raw_structures import Entry
from bumpcheck._formats.folders import Walk
from bumpcheck._formats.table import checked_hints
from bumpcheck._io.limits import MAX_ATOMS, MAX_BYTES, Limits
from bumpcheck._io.outputs import check_output_path
from bumpcheck._io.streams import Hints
from bumpcheck._repair.files import FileRequest, repaired_file
from bumpcheck._screening.checking import entries_of, records
from bumpcheck._screening.records import Checker, Record
from bumpcheck._screening.workers import worker_count

_Path = str | os.PathLike[str]


@public
def read_structures(
    paths: _Path | Iterable[_Path],
    *,
    format: str | None = None,
    elements: Sequence[str] | None = None,
    atom_style: str | None = None,
    max_bytes: int = MAX_BYTES,
    max_atoms: int = MAX_ATOMS,
) -> Iterator[Any]:
    """Yield each structure of the files, folders and archives, as `check` reads it.

    It is a pymatgen Structure, or a Molecule if it has no periodic axis. No atom is merged or
    dropped for being too close. Its `properties` have the `file`, the `block` and the reader's
    `notes`. A disordered one has site properties such as `disorder_group`.

    Args:
        paths: One path or many.
        format: That of the input, such as "vasp", if its name does not tell it.
        elements: Those of the atom types 1, 2, ... in a file that names none, as in LAMMPS.
            "X" marks a type that is no atom.
        atom_style: That of a LAMMPS data file, such as "full", if its columns leave a doubt.
        max_bytes: The most text, after decompression, to read for one structure.
        max_atoms: The most atoms in a cell, after symmetry expansion.

    Raises:
        ValueError: On coming to a structure that cannot be read. `screen` goes on past those.
    """
    hints, limits = checked_hints(format, elements, atom_style), Limits(max_bytes, max_atoms)
    return (_object_of(entry, limits) for entry in entries_of(_walk(paths, hints), limits))


@public
def screen(
    paths: _Path | Iterable[_Path],
    potential: PotentialOrFormula | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    merge_duplicates: bool = False,
    by_composition: bool = False,
    causes: bool = True,
    audit: bool = False,
    format: str | None = None,
    elements: Sequence[str] | None = None,
    atom_style: str | None = None,
    max_bytes: int = MAX_BYTES,
    max_atoms: int = MAX_ATOMS,
    max_pairs: int = MAX_PAIRS,
) -> Iterator[Record]:
    """Yield a record, a flat dict, for each structure in the files, folders and archives.

    What cannot be read gives a record with the status "error", and raises nothing.

    Args:
        paths: One path or many.
        potential: The limits; None for the defaults, or "formula" for each structure's own.
        jobs: The number of worker processes; None for every core, and 1 for none.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        merge_duplicates: Treat an element listed twice at one place as one atom.
        by_composition: Take the limits from each structure's own formula.
        causes: False skips the diagnosis, which takes longer than the search where many bump.
        audit: Add the `findings` of an audit, their `details`, the `formula` and `volume_per_atom`.
        format: That of the input, such as "vasp", if its name does not tell it.
        elements: Those of the atom types 1, 2, ... in a file that names none, as in LAMMPS.
            "X" marks a type that is no atom.
        atom_style: That of a LAMMPS data file, such as "full", if its columns leave a doubt.
        max_bytes: The most text, after decompression, to read for one structure.
        max_atoms: The most atoms in a cell, after symmetry expansion.
        max_pairs: The most close pairs in a structure.
    """
    search = PairSearch(base_potential(potential), threads=1, max_pairs=max_pairs)
    hints, limits = checked_hints(format, elements, atom_style), Limits(max_bytes, max_atoms)
    by_composition = bool(by_composition) or is_formula(potential)
    analysis = Analysis(search, bool(merge_duplicates), by_composition)
    checker = Checker(analysis, limits, hints, bool(causes), audits=bool(audit))
    return records(_walk(paths, hints), checker, worker_count(jobs), scheduler)


@public
def fix_file(
    source: _Path,
    target: _Path,
    potential: PotentialOrFormula | None = None,
    *,
    force: bool = False,
    by_composition: bool = False,
    format: str | None = None,
    elements: Sequence[str] | None = None,
    atom_style: str | None = None,
    max_bytes: int = MAX_BYTES,
    max_atoms: int = MAX_ATOMS,
    max_pairs: int = MAX_PAIRS,
    **options: Any,
) -> list[dict[str, Any]]:
    """Write a bump-free copy of a structure file. Nothing is written unless that succeeds.

    Args:
        source: The file to read.
        target: The file to write. Its name sets the format.
        potential: The limits; None for the defaults, or "formula" for each structure's own.
        force: Overwrite the target if it exists.
        by_composition: Take the limits from each structure's own formula.
        format: That of the input, such as "vasp", if its name does not tell it.
        elements: Those of the atom types 1, 2, ... in a file that names none, as in LAMMPS.
            "X" marks a type that is no atom.
        atom_style: That of a LAMMPS data file, such as "full", if its columns leave a doubt.
        max_bytes: The most text, after decompression, to read for one structure.
        max_atoms: The most atoms in a cell, after symmetry expansion.
        max_pairs: The most close pairs in a structure.
        **options: Those of `repair`, such as `by_cause` and `order`.

    Returns:
        A dict for each structure, with its `block`, the `n_bumps` removed, the `n_moved` and
        `n_dropped` atoms, the `rms_move` in Å and a list of `notes`.

    Raises:
        UnresolvedBumpsError: With what remains, and what to try.
    """
    source, target = os.fsdecode(source), os.fsdecode(target)
    check_output_path(target, force)
    hints, limits = checked_hints(format, elements, atom_style), Limits(max_bytes, max_atoms)
    settings = settings_from(
        potential, by_composition=by_composition, max_pairs=max_pairs, **options
    )
    with repaired_file(FileRequest(source, target, limits, hints), settings) as outcomes:
        return [outcome.as_dict() for outcome in outcomes]


def _walk(paths: _Path | Iterable[_Path], hints: Hints) -> Walk:
    names = [paths] if isinstance(paths, str | bytes | os.PathLike) else paths
    return Walk(map(os.fsdecode, names), hints=hints)


def _object_of(entry: Entry, limits: Limits) -> Any:
    from bumpcheck._bridges.from_sites import object_of

    try:
        sites = entry.raw.read(limits.max_atoms)
        if not len(sites):
            raise ValueError("no atoms in the structure")
        notes = list(sites.notes)
        return object_of(sites, {"file": entry.file, "block": entry.raw.name, "notes": notes})
    except ValueError as error:
        where = f"{entry.file} [{entry.raw.name}]" if entry.position else entry.file
        error.args = (f"{where}: {error}",)
        raise
