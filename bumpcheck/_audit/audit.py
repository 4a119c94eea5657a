"""Sites in, findings out: from what their file says, and from their bonds."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from bumpcheck._audit import lacking
from bumpcheck._audit.findings import AuditFinding, Kind
from bumpcheck._base.text import listed
from bumpcheck._connectivity.bond_table import BondTable
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._connectivity.skeleton import Skeleton
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._core.statements import ROUNDED


def findings_of(
    sites: Sites, search: PairSearch, formula: Mapping[str, float] | None = None
) -> list[AuditFinding]:
    """At most one of each kind. The formula is for the cell; None for that of the file."""
    skeleton = Skeleton(Connectivity(sites, search))
    long_bonds = lacking.long_bonds(skeleton)
    is_short = lacking.are_short_of_a_bond(skeleton) | _lack_attached(sites, skeleton)
    is_short[long_bonds["i"]] = is_short[long_bonds["j"]] = False
    found = [
        *_on_atoms(
            "missing-hydrogen", sites, np.flatnonzero(is_short), "an H seems to be missing on"
        ),
        *stated_findings(sites, formula),
        *_on_atoms(
            "stray-atom", sites, np.flatnonzero(lacking.are_stray(skeleton)), "nothing is bonded to"
        ),
        *table_findings(sites, search),
    ]
    if len(long_bonds):
        bonds = listed(
            f"{_name(sites, i)}–{_name(sites, j)} is {distance:.2f} Å"
            for i, j, _, distance in long_bonds.tolist()
        )
        atoms = np.union1d(long_bonds["i"], long_bonds["j"]).tolist()
        found.append(_finding("long-bond", sites, atoms, f"{bonds}, which is far too long"))
    return found


def stated_findings(
    sites: Sites, formula: Mapping[str, float] | None = None
) -> Iterator[AuditFinding]:
    """Those that need no bonds: of the formula, and of a mask."""
    statements, amounts = sites.statements, sites.amounts()
    stated = formula or (statements.formula if statements else {})
    differences = [
        f"{amounts.get(name, 0):.6g} {name} for {stated.get(name, 0):.6g}"
        for name in ({**amounts, **stated} if stated else ())
        if abs(amounts.get(name, 0) - stated.get(name, 0)) > ROUNDED
    ]
    if differences:
        message = f"the cell differs from the stated formula, with {', '.join(differences)}"
        yield AuditFinding("formula", (), (), message)
    if statements and statements.masks_solvent:
        message = "solvent was masked in the refinement, so its atoms are missing"
        yield AuditFinding("masked-solvent", (), (), message)


def table_findings(sites: Sites, search: PairSearch) -> Iterator[AuditFinding]:
    table = BondTable(sites, search)
    wrong = [bond for bond, follows in zip(table.bonds, table.follow, strict=True) if not follows]
    if wrong:
        labels = {label for bond in wrong for label in bond.labels}
        atoms = [atom for atom, label in enumerate(sites.all_labels()) if label in labels]
        bonds = listed(f"{'–'.join(bond.labels)} at {bond.length:.3f} Å" for bond in wrong)
        yield _finding(
            "bond-table", sites, atoms, f"the file lists {bonds}, and its coordinates differ"
        )


def _lack_attached(sites: Sites, skeleton: Skeleton) -> np.ndarray:
    stated = sites.statements.attached_hydrogens if sites.statements else {}
    counts = [stated.get(label, 0) for label in sites.all_labels()] if stated else 0
    return skeleton.n_hydrogens < counts


def _on_atoms(kind: Kind, sites: Sites, atoms: np.ndarray, words: str) -> Iterator[AuditFinding]:
    if len(atoms):
        names = listed(_name(sites, atom) for atom in atoms.tolist())
        yield _finding(kind, sites, atoms, f"{words} {names}")


def _finding(kind: Kind, sites: Sites, atoms: ArrayLike, message: str) -> AuditFinding:
    indices = tuple(np.asarray(atoms).tolist())
    return AuditFinding(kind, indices, tuple(dict.fromkeys(map(sites.label, indices))), message)


def _name(sites: Sites, atom: int) -> str:
    label = sites.label(atom)
    return f"{label} #{atom}" if label in sites.species else label
