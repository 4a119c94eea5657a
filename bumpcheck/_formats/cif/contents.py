"""What a data block holds beside its atoms' positions."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.cif.rows import Rows
from bumpcheck._formats.cif.writing.directions import MAGNETIC_OPERATORS, MOMENT_KEY, moments_of
from bumpcheck._formats.cif.writing.draft import Draft
from bumpcheck._formats.common.documents import StoredStructure
from bumpcheck._formats.common.unit_cell import numbered

_EXTRAS = {
    "displacement parameters": r"_atom_site_([ub]_(iso|equiv).*)",
    "anisotropic displacement parameters": r"_atom_site_aniso.*",
    "chains and residues": r"_atom_site_(label|auth)_(asym|comp|seq)_id",
    "the modulation": r"_cell_wave_vector.*|_atom_site_.*fourier.*",
    "the citation": r"_(citation|journal|publ)_.*",
    "the bond tables": r"_geom_(bond|angle|torsion|hbond|contact)_.*|_struct_conn_.*",
    "the experimental details": r"_(exptl|diffrn|refine|reflns|pd)_.*",
    "the reflections": r"_refln_.*|_shelx_hkl_file",
}
_RESIDUE_COLUMNS = (
    "label_asym_id",
    "auth_asym_id",
    "label_seq_id",
    "auth_seq_id",
    "pdbx_PDB_ins_code",
)


def original_of(name: str, sites: Sites, rows: Rows, draft: Draft) -> StoredStructure:
    extras = [words for words, pattern in _EXTRAS.items() if draft.having(pattern)]
    original = StoredStructure(sites, name=name, residues=_residues(sites, rows))
    moments = moments_of(draft, sites)
    if moments is not None:
        original.columns = {"initial_magmoms": moments}
        original.types = np.unique(moments.round(3) + 0.0, axis=0, return_inverse=True)[1].ravel()
    elif draft.having(MOMENT_KEY):
        extras.append("magnetic moments")
    is_plain = not draft.having(f"{MAGNETIC_OPERATORS}|{MOMENT_KEY}|_atom_site_label_atom_id")
    original.has_editable_symmetry = is_plain
    original.extras = tuple(extras)
    return original


def _residues(sites: Sites, rows: Rows) -> NDArray[np.intp] | None:
    listing = sites.listing
    if listing is None or not any(rows.column("auth_seq_id") + rows.column("label_seq_id")):
        return None
    columns = filter(None, map(rows.column, _RESIDUE_COLUMNS))
    residues = numbered([" ".join(values) for values in zip(*columns, strict=True)])[1]
    keys = [residues[listing.rows], listing.operations]
    if rows.copies is not None:
        keys.append(np.asarray(rows.copies)[listing.rows])
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
