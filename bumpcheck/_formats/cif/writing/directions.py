"""What turns with an atom: its magnetic moment and its anisotropic displacements."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.cif.writing.draft import CifTable, Draft, Row, decimal, numbers_in, unquoted
from bumpcheck._symmetry.operators import parse_operators

MOMENT_KEY = "_atom_site_moment_label"
MAGNETIC_OPERATORS = r"_space_group_symop_magn_(ssg_)?operation_(xyz|algebraic)"
_MAGNETIC_CENTRINGS = r"_space_group_symop_magn_(ssg_)?centering_(xyz|algebraic)"
_ENTRIES = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
_TENSOR_START = r"_atom_site_aniso(trop)?_(u|b|beta)(_11|\[1\]\[1\])"
# What is not worked out for a turned copy.
_UNTURNED = r"_atom_site_(aniso.*(_su|_esd|matrix.*)|moment_.*(_su|azimuthal|polar))"


def time_reversals(draft: Draft, operators: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """+1 or -1 for each operator; None if the file does not tell."""
    if len(operators) == 1:
        return np.ones(1)
    signs = np.zeros(len(operators))
    try:
        listed = [_magnetic(text) for text in draft.column(MAGNETIC_OPERATORS)[:2000]]
        centrings = [_magnetic(text) for text in draft.column(_MAGNETIC_CENTRINGS)[:200]]
    except ValueError:
        return None
    for centring, centring_sign in [_magnetic("x,y,z,+1"), *centrings]:
        for operator, sign in listed:
            differences = operators - centring[:, :3] @ operator
            differences[:, :, 3] -= centring[:, 3]
            differences[:, :, 3] -= differences[:, :, 3].round()
            is_same = abs(differences).max(axis=(1, 2)) < 0.01
            signs[is_same & (signs == 0)] = sign * centring_sign
    signs[0] = 1
    return signs if signs.all() else None


def _magnetic(text: str) -> tuple[NDArray[np.float64], int]:
    parts = text.lower().replace("x1", "x").replace("x2", "y").replace("x3", "z").split(",")
    return parse_operators([",".join(parts[:3])]).reshape(3, 4), int(parts[-1])


def moments_of(draft: Draft, sites: Sites) -> NDArray[np.float64] | None:
    """Each atom's Cartesian moment in Bohr magnetons, if the file gives them."""
    tables, listing = draft.having(MOMENT_KEY), sites.listing
    if not tables or listing is None or sites.labels is None:
        return None
    signs, bases = time_reversals(draft, listing.operators), _moment_bases(tables[0], sites.cell)
    if signs is None or not bases:
        return None
    names, basis = bases[0]
    by_label = {}
    for row in map(tables[0].row, range(len(tables[0]))):
        components = np.nan_to_num(numbers_in(row, names))
        if len(components) == 3:
            by_label[unquoted(row[MOMENT_KEY])] = components @ basis
    listed = np.array([by_label.get(str(label), np.zeros(3)) for label in sites.labels])
    rotations = listing.operators[:, :, :3]
    turns = rotations * (signs * np.linalg.det(rotations))[:, None, None]
    moments = np.einsum("nij,nj->ni", turns[listing.operations], listed[listing.rows])
    return moments @ sites.cell


def _moment_bases(
    table: CifTable, cell: NDArray[np.float64]
) -> list[tuple[list[str], NDArray[np.float64]]]:
    """The tags of each form of moment, and the matrix that makes it fractional."""
    forms = {"crystalaxis": np.diag(1 / np.linalg.norm(cell, axis=1)), "cartn": np.linalg.inv(cell)}
    bases = []
    for form, basis in forms.items():
        names = sorted(table.matching(f"_atom_site_moment_{form}(_[xyz])?"))
        if names:
            bases.append((names, basis))
    return bases


class Turner:
    """Turns the rows of one table. `axes` are the cell vectors in the file's Cartesian frame."""

    def __init__(
        self, table: CifTable, cell: NDArray[np.float64], axes: NDArray[np.float64]
    ) -> None:
        self._moments = _moment_bases(table, cell)
        self._tensors = [_tensor(name, cell, axes) for name in table.matching(_TENSOR_START)]
        self._unturned = table.matching(_UNTURNED)
        self.can_turn = bool(self._moments or self._tensors)

    def turn(self, row: Row, rotation: NDArray[np.float64], time_reversal: float) -> None:
        axial = rotation * np.linalg.det(rotation) * time_reversal
        for names, basis in self._moments:
            moment = np.array(numbers_in(row, names))
            if len(moment) == 3 and np.isfinite(moment).any():
                moment = np.nan_to_num(moment) @ basis @ axial.T @ np.linalg.inv(basis)
                values = [decimal(value, 5) for value in moment]
                values = [f"[{' '.join(values)}]"] if len(names) == 1 else values
                row.update(zip(names, values, strict=False))
        if np.allclose(rotation, np.eye(3)) and time_reversal > 0:
            return
        for names, basis in self._tensors:
            entries = np.array(numbers_in(row, names))
            if np.isfinite(entries).any():
                tensor = entries[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
                turn = np.linalg.solve(basis, rotation @ basis)
                tensor = turn @ tensor @ turn.T
                for name, entry in zip(names, _ENTRIES, strict=True):
                    row[name] = decimal(tensor[entry], 7) if np.isfinite(tensor[entry]) else "?"
        row.update(dict.fromkeys(self._unturned, "?"))


def _tensor(
    first: str, cell: NDArray[np.float64], axes: NDArray[np.float64]
) -> tuple[list[str], NDArray[np.float64]]:
    """The six tags, and the matrix that takes the tensor's basis to the fractional one."""
    if first.endswith("]"):  # the Protein Data Bank's tensors are Cartesian
        stem = first.removesuffix("[1][1]")
        return [f"{stem}[{i + 1}][{j + 1}]" for i, j in _ENTRIES], np.linalg.inv(axes).T.astype(
            float
        )
    names = [f"{first[:-2]}{i + 1}{j + 1}" for i, j in _ENTRIES]
    if "beta" in first:
        return names, np.eye(3)
    reciprocal_lengths = np.linalg.norm(np.linalg.inv(cell), axis=0)
    return names, np.diag(reciprocal_lengths)
