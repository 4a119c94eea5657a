"""Formats that are not read, each with the way to convert it."""

import re

_REAL = r"[ \t]+-?\d+\.\d+"
_TINKER = re.compile(
    rf" *\d+\b.*\n(?:(?:{_REAL}){{6}} *\n)? *1 +[A-Za-z]\S*(?:{_REAL}){{3}} +\d+\b"
)
_OTHERS = [
    (
        r"^ *(?:CP2K\||DBCSR\|)",
        "an output of CP2K",
        "check its .restart file, or have CP2K print the trajectory as PDB, which has the cell",
    ),
    (
        r"(?i)^ *&(?:FORCE_EVAL|GLOBAL|SUBSYS)\b",
        "an input of CP2K",
        "have CP2K print the structure as PDB, or check the .restart file that it writes",
    ),
    (
        r"(?i)^ *(?:%block +ChemicalSpeciesLabel|AtomicCoordinatesFormat|NumberOfSpecies)\b",
        "an input of SIESTA",
        "convert it with sisl, as in `sgeom FILE.fdf FILE.xsf`, or check the .XV file of a run",
    ),
    (
        r"^%(?:VERSION|FLAG) ",
        "an Amber topology",
        "convert it with its coordinates, as in `ambpdb -p FILE -c COORDINATES > FILE.pdb`",
    ),
]
HOW_TO_CONVERT = (
    "give --format, or convert it to CIF, extxyz or PDB with Open Babel or with the program "
    "that wrote it"
)


def refuse_tinker(head: str) -> None:
    """Its files have the suffix of xyz."""
    if _TINKER.match(head):
        raise ValueError(
            "this is Tinker's xyz format, which is not read; convert it with Tinker's xyzpdb, "
            "or as in `obabel -itxyz FILE.xyz -O FILE.pdb`"
        )


def refuse_foreign(head: str) -> None:
    """For a file that no reader has claimed."""
    refuse_tinker(head)
    for pattern, what, advice in _OTHERS:
        if re.search(pattern, head, re.MULTILINE):
            raise ValueError(f"this is {what}, which is not read; {advice}")
