"""ASE's Atoms as the structures of a document, and back."""

import os
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from bumpcheck._base.errors import LimitError, describe
from bumpcheck._bridges.constrained import constrained_sites
from bumpcheck._bridges.constraints import constraints_for, joint_constraints
from bumpcheck._bridges.copies import rebuilt
from bumpcheck._bridges.ordered_copies import make_ordered
from bumpcheck._chemistry.elements import elements_on
from bumpcheck._formats.common.documents import Change, StoredStructure
from bumpcheck._formats.common.stale_results import is_result, note_on_outdated

if TYPE_CHECKING:
    from ase import Atoms

Result = TypeVar("Result")


def original_of(name: str | None, atoms: "Atoms") -> StoredStructure:
    columns = {k: v for k, v in atoms.arrays.items() if k not in ("numbers", "positions")}
    results = getattr(atoms.calc, "results", {})
    if np.shape(results.get("magmoms", ())) == (len(atoms),):
        columns.setdefault("initial_magmoms", results["magmoms"])
    extras = [*map(str, atoms.info), *(name for name in results if name != "magmoms")]
    extras += [type(constraint).__name__ for constraint in joint_constraints(atoms)]
    constrained = vars(constrained_sites(atoms))
    return StoredStructure(
        **constrained, name=name, columns=columns, extras=tuple(extras), atoms=atoms
    )


def atoms_of(change: Change) -> "Atoms":
    """The repaired structure, with all that Atoms can hold of it."""
    from ase import Atoms

    original, sites = change.original, change.after
    if original.atoms is not None:
        atoms = rebuilt(original.atoms, change.kept, sites)
        if original.sites.is_disordered and not sites.is_disordered:
            make_ordered(atoms, sites)
    else:
        symbols = np.array([elements_on(name)[0] for name in sites.species])[sites.kinds]
        is_molecule = sites.listing is not None and not sites.pbc.any()
        cell = None if is_molecule else sites.cell
        atoms = Atoms(symbols, sites.positions, cell=cell, pbc=sites.pbc, info=original.info())
        if original.blocked is not None:
            atoms.constraints = constraints_for(original.blocked[change.kept], sites.cell)
    for name, values in change.columns.items():
        atoms.arrays.setdefault(name, values)
    return atoms


def ase_format_for(path: str) -> str:
    import ase.io

    try:
        form = ase.io.formats.filetype(os.path.abspath(path), read=False)
        if ase.io.formats.get_ioformat(form).can_write:
            return form
    except ase.io.formats.UnknownFileTypeError:
        pass
    raise ValueError(
        f"cannot tell what to write from the name {os.path.basename(path)!r}; "
        "try .cif, .vasp or .extxyz"
    )


def ase_reads(form: str) -> bool:
    from ase.io.formats import get_ioformat

    return get_ioformat(form).can_read


def write_with_ase(path: str, changes: list[Change]) -> None:
    import ase.io

    for change in changes:
        if not change.is_empty:
            original = change.original
            names = [*map(str, getattr(original.atoms, "info", ())), *original.columns]
            change.notes += note_on_outdated(filter(is_result, names))
    form, images = ase_format_for(path), [atoms_of(change) for change in changes]
    path = os.path.abspath(path)  # ASE takes some relative names for database addresses
    explained(lambda: ase.io.write(path, images, form), f"write it as {form}")


def explained(call: Callable[[], Result], attempt: str) -> Result:
    """ASE's readers and writers fail in many ways. `attempt` is like "read it as gen"."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return call()
    except (LimitError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise ValueError(f"ASE cannot {attempt}: {describe(error)}") from None
