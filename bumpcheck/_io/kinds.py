"""What a file holds, by its name."""

import re
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["cif", "csv", "xyz", "zip", "tar", "ase"]

_COMPRESSED = re.compile(r"\.(?:gz|bz2|xz)$", re.IGNORECASE)
_BY_SUFFIX: dict[str, Kind] = {
    **dict.fromkeys(["cif", "mcif", "mmcif"], "cif"),
    **dict.fromkeys(["csv", "tsv"], "csv"),
    **dict.fromkeys(["xyz", "extxyz"], "xyz"),
    **dict.fromkeys(["tar", "tgz", "tbz2", "txz"], "tar"),
    **dict.fromkeys(["traj", "db", "vasp", "poscar", "pdb", "res", "xsf", "cell", "gen"], "ase"),
    "zip": "zip",
}


def kind_of(path: str) -> Kind | None:
    """None for a file that folders and archives are not searched for."""
    name = plain_name(path)
    if name.startswith("._"):  # macOS keeps a file's attributes under such a name
        return None
    _, dot, suffix = name.rpartition(".")
    kind = _BY_SUFFIX.get(suffix.lower()) if dot else None
    return kind or ("ase" if "POSCAR" in name or "CONTCAR" in name else None)


def plain_name(path: str) -> str:
    """Without folders, and without the suffix of a compressor."""
    return _COMPRESSED.sub("", path.rpartition("/")[2].rpartition("\\")[2])
