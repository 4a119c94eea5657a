"""How an input of pw.x is recognised, read and written."""

import re

from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.input_files import InputFiles
from bumpcheck._formats.espresso.rewriting import rewritten
from bumpcheck._formats.espresso.structure import read_structure
from bumpcheck._formats.espresso.syntax import parse
from bumpcheck._formats.espresso.writing import input_text


def looks_like(head: str) -> bool:
    has_system = re.search(r"(?im)^[ \t\ufeff]*[&$]system\b", head)
    return bool(has_system and re.search(r"(?i)\b(?:ibrav|nat|ntyp|ecutwfc)\s*=", head))


_FILES = InputFiles(
    description="an input of pw.x",
    parse=parse,
    read_structure=read_structure,
    rewritten=rewritten,
    new_text=input_text,
)
ESPRESSO = Format(
    name="espresso",
    ase_names=("espresso-in",),
    suffixes=("pwi",),
    common_suffixes=("in",),
    looks_like=looks_like,
    split=_FILES.split,
    document=_FILES.document,
    write=_FILES.write,
    holds_one=True,
)
