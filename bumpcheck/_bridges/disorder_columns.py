"""Disorder groups and the uncertainties of occupancies, as site properties or ASE's arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import DisorderTags, Sites

GROUP, OCCUPANCY, UNCERTAINTY = "disorder_group", "occupancy", "occupancy_su"
_TAGS = ("disorder_assembly", GROUP, "symmetry_operation", "listed_position")
DISORDER_COLUMNS = (*_TAGS, UNCERTAINTY)
STALE_ONCE_ORDERED = (*DISORDER_COLUMNS, OCCUPANCY, "spacegroup_kinds")
PRESSURE = "pressure_GPa"


def columns_for(sites: Sites) -> dict[str, NDArray[Any]]:
    """The sites must have no listing."""
    if sites.tags is None:
        return {}
    uncertainties = np.zeros(len(sites)) if sites.uncertainties is None else sites.uncertainties
    return dict(zip(DISORDER_COLUMNS, [*vars(sites.tags).values(), uncertainties], strict=True))


def add_disorder(sites: Sites, columns: Mapping[str, Any]) -> None:
    """Atoms that were added since have None or zeros, and are in no group."""
    if not all(name in columns for name in DISORDER_COLUMNS):
        return
    try:
        *numbers, listed, errors = (_filled(columns[name], name) for name in DISORDER_COLUMNS)
        whole = [column.astype(np.intp).reshape(len(sites)) for column in numbers]
        sites.tags = DisorderTags(whole[0], whole[1], whole[2], listed.reshape(len(sites), 3))
        sites.uncertainties = errors.reshape(len(sites))
    except (TypeError, ValueError):
        names = ", ".join(DISORDER_COLUMNS)
        raise ValueError(f"{names} must be numbers, as read_structures gives them") from None
    if sites.occupancies is None and OCCUPANCY in columns:  # ASE has given it back as ordered
        sites.occupancies = np.clip(_filled(columns[OCCUPANCY], OCCUPANCY), 0, 1)
    if sites.occupancies is not None:
        sites.occupancies[(sites.occupancies == 0) & ~sites.tags.listed.any(axis=1)] = 1


def _filled(values: Any, name: str) -> NDArray[np.float64]:
    if not isinstance(values, np.ndarray):
        blank = [0.0] * 3 if name == _TAGS[-1] else 0.0
        values = [blank if value is None else value for value in values]
    column = np.array(values, dtype=float)
    if not np.isfinite(column).all():
        raise ValueError(name)
    return column
