"""How a CASTEP cell file is recognised, read and written."""

import re

from bumpcheck._formats.castep.rewriting import rewritten
from bumpcheck._formats.castep.structure import read_structure
from bumpcheck._formats.castep.syntax import parse
from bumpcheck._formats.castep.writing import cell_text
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.input_files import InputFiles


def looks_like(head: str) -> bool:
    return bool(
        re.search(r"(?im)^[ \t\ufeff]*%block\s+(?:lattice|positions)_?(?:cart|ab|frac)", head)
    )


_FILES = InputFiles(
    description="a CASTEP cell file",
    parse=parse,
    read_structure=read_structure,
    rewritten=rewritten,
    new_text=cell_text,
)
CASTEP = Format(
    name="castep",
    ase_names=("castep-cell",),
    suffixes=("cell",),
    looks_like=looks_like,
    split=_FILES.split,
    document=_FILES.document,
    write=_FILES.write,
    holds_one=True,
    holds_disorder=True,
)
