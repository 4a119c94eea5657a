"""Telling a profile's format from its content."""

import os
import re

import numpy as np

from bumpcheck._io.text import read_text
from bumpcheck._solving.data import fullprof, gsas
from bumpcheck._solving.data.columns import read_columns
from bumpcheck._solving.data.points import Points, Profile, checked
from bumpcheck._solving.data.powder_cif import read_powder_cif
from bumpcheck._solving.data.vendors import read_vendor_file, vendor_format
from bumpcheck._solving.data.xrdml import read_xrdml

_CIF = re.compile(r"^[ \t]*data_\S*\s+(?:#.*\n\s*)*(?:_|loop_)", re.MULTILINE | re.IGNORECASE)


def read_profile(path: str | os.PathLike[str]) -> Profile:
    """The profile in a file of any known format, whatever the file is called."""
    try:
        text = read_text(path)
        with open(path, "rb") as stream:
            vendor = vendor_format(stream.read(4096))
        return checked(read_vendor_file(path, vendor)) if vendor else parse_profile(text)
    except ValueError as error:
        raise ValueError(f"{path}: {str(error).removeprefix(f'{path} ')}") from None


def parse_profile(text: str) -> Profile:
    with np.errstate(all="ignore"):  # what overflows is refused, with its place
        return checked(_points(text))


def _points(text: str) -> Points:
    title, newline, rest = text.partition("\n")
    if any(map(gsas.BANK.match, rest[:4096].split("\n"))):  # instruments leave stray bytes in it
        text = title.replace("\0", " ") + newline + rest
    if "\0" in text.rstrip("\0"):
        raise ValueError("this binary format is not known; export columns of 2theta and counts")
    if "<xrdMeasurement" in text[:4096]:
        return read_xrdml(text)
    if _CIF.search(text[:20_000]):
        return read_powder_cif(text)
    lines = text.rstrip("\0").replace("\N{NO-BREAK SPACE}", " ").split("\n")
    if any(map(gsas.BANK.match, lines)):
        return gsas.read_gsas(lines)
    if text.startswith("XYDATA"):
        return read_columns("\n".join(fullprof.without_xydata_heading(lines)))
    if fullprof.is_multidetector(lines):
        return fullprof.read_multidetector(lines)
    if fullprof.is_d1b(lines):
        raise ValueError(
            "this seems to be FullProf's layout for D1B and D20 (Ins = 3), which is not read; "
            "export columns of 2theta, counts and sigma"
        )
    first = fullprof.range_line(lines)
    if first is not None:
        return fullprof.read_free_format(lines, first)
    return read_columns("\n".join(lines))
