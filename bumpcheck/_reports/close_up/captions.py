"""What a close-up says of each atom."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import printable
from bumpcheck._core.sites import Sites

_LONGEST = 20
# Sites keep which atoms share a group, but not its name. No file's names look like these.
_GROUP_LETTERS = "αβγδεζηθικλμνξπρστυφχψω"


class Caption(NamedTuple):
    name: str
    disorder: str  # such as "0.35 α"; empty for a full site in no group


def captions_of(sites: Sites, atoms: NDArray[np.intp]) -> list[Caption]:
    captions = []
    for atom, group in zip(atoms.tolist(), _groups(sites, atoms), strict=True):
        name = printable(sites.label(atom))
        if len(name) > _LONGEST:
            name = name[: _LONGEST - 1] + "…"
        if sites.listing is None:  # as the table of bumps names them
            name += f" #{atom}"
        occupancy = occupancy_of(sites, atom)
        share = "" if abs(occupancy - 1) < 5e-4 else f"{occupancy:.3g}"
        captions.append(Caption(name, f"{share} {group}".strip()))
    return captions


def occupancy_of(sites: Sites, atom: int) -> float:
    return 1.0 if sites.occupancies is None else float(sites.occupancies[atom])


def _groups(sites: Sites, atoms: NDArray[np.intp]) -> list[str]:
    tags = sites.disorder_tags().select(atoms)
    keys = list(zip(tags.assemblies.tolist(), tags.groups.tolist(), strict=True))
    grouped = dict.fromkeys(key for key in keys if key[1])
    letters = dict(zip(grouped, _GROUP_LETTERS, strict=False))
    return [letters.get(key, "") for key in keys]
