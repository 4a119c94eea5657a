"""ASE's Atoms as the structures of a document, and back."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from bumpcheck._base.errors import LimitError, describe
from bumpcheck._bridges.constrained import constrained_sites
from bumpcheck._bridges.constraints import constraints_for, joint_constraints
from bumpcheck._bridges.copies import rebuilt
from bumpcheck._bridges.ordered_copies import make_ordered
from bumpcheck._chemistry.elements import elements_on
from bumpcheck._formats.common.documents import Change, StoredStructure

if TYPE_CHECKING:
    from ase import Atoms

Result = TypeVar("Result")

_ARRAY_RESULTS = ("forces", "energies", "stresses")
# The columns that hold them. The next calculation may start from moments and charges.
PER_ATOM_RESULTS = {name: name for name in _ARRAY_RESULTS} | {
    "magmoms": "initial_magmoms",
    "charges": "initial_charges",
}
_SHAPES_OF_RESULTS: dict[str, list[tuple[int, ...]]] = {
    "energy": [()],
    "free_energy": [()],
    "magmom": [()],
    "dipole": [(3,)],
    "stress": [(6,), (3, 3)],
}
_VOIGT = [0, 4, 8, 5, 2, 1]


def original_of(name: str | None, atoms: "Atoms", keys: Mapping[str, Any]) -> StoredStructure:
    """`keys` are those that the file holds beside the Atoms."""
    columns = {k: v for k, v in atoms.arrays.items() if k not in ("numbers", "positions")}
    info = {**keys, **atoms.info}
    for key, value in getattr(atoms.calc, "results", {}).items():
        if key in PER_ATOM_RESULTS and np.shape(value)[:1] == (len(atoms),):
            columns.setdefault(PER_ATOM_RESULTS[key], np.asarray(value))
        else:
            info[key] = value
    extras = [*map(str, info), *(type(each).__name__ for each in joint_constraints(atoms))]
    return StoredStructure(
        **vars(constrained_sites(atoms)),
        name=name,
        columns=columns,
        extras=tuple(extras),
        info=partial(dict, info),
        atoms=atoms,
    )


def atoms_of(change: Change) -> "Atoms":
    """The repaired structure, with all that Atoms can hold of it and that is still true."""
    from ase import Atoms

    original, sites = change.original, change.after
    if original.atoms is not None:
        atoms = rebuilt(original.atoms, change.kept, sites)
    else:
        symbols = np.array([elements_on(name)[0] for name in sites.species])[sites.kinds]
        is_molecule = sites.listing is not None and not sites.pbc.any()
        cell = None if is_molecule else sites.cell
        atoms = Atoms(symbols, sites.positions, cell=cell, pbc=sites.pbc)
        if original.blocked is not None:
            atoms.constraints = constraints_for(original.blocked[change.kept], sites.cell)
    atoms.info = change.info
    atoms.arrays = {"numbers": atoms.numbers, "positions": atoms.positions, **change.columns}
    if original.atoms is not None and original.sites.is_disordered and not sites.is_disordered:
        make_ordered(atoms, sites)
    results = {name: atoms.arrays.pop(name) for name in _ARRAY_RESULTS if name in atoms.arrays}
    for name, shapes in _SHAPES_OF_RESULTS.items():
        if name in atoms.info and _is_array_of(atoms.info[name], shapes):
            results[name] = atoms.info.pop(name)
    if np.shape(results.get("stress", ())) == (3, 3):
        results["stress"] = np.asarray(results["stress"]).flat[_VOIGT]
    return with_results(atoms, results)


def _is_array_of(value: Any, shapes: list[tuple[int, ...]]) -> bool:
    return not isinstance(value, str | dict) and np.shape(value) in shapes


def with_results(atoms: "Atoms", results: dict[str, Any]) -> "Atoms":
    from ase.calculators.singlepoint import SinglePointCalculator

    if results:
        atoms.calc = SinglePointCalculator(atoms)
        atoms.calc.results.update(results)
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


def write_with_ase(path: str, changes: Iterable[Change]) -> None:

    form, images = ase_format_for(path), [atoms_of(change) for change in changes]
    path = os.path.abspath(path)  # ASE takes some relative names for database addresses
    write_images(path, images, form)


def write_images(path: str, images: list["Atoms"], form: str) -> None:
    """Lines end in a newline alone, also on Windows, since programs on clusters choke on CRLF."""
    import ase.io

    explained(lambda: ase.io.write(path, images, form), f"write it as {form}")
    if os.linesep != "\n" and os.path.isfile(path):
        content = Path(path).read_bytes()
        if b"\0" not in content:
            Path(path).write_bytes(content.replace(b"\r\n", b"\n"))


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
