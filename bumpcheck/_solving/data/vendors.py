"""The formats of Bruker, Rigaku and Philips, which the optional library rietx reads."""

import os
import re
from typing import Any

import numpy as np

from bumpcheck._solving.data.points import Points

_MARKS = {
    "a Bruker RAW file": rb"\ARAW(?:[14]\.0|[2 ].{0,200}\0)",
    "a Bruker UXD file": rb"(?m)^_FILEVERSION",
    "a Rigaku RAS file": rb"\A\W*RAS_DATA_START",
    "a Philips RD file": rb"\AV[35]RD",
    "a Philips UDF file": rb"(?m)^DataAngleRange,",
    "a zip archive, as Bruker BRML and Rigaku RASX files are": rb"\APK\x03\x04",
}


def vendor_format(head: bytes) -> str | None:
    return next((name for name, mark in _MARKS.items() if re.search(mark, head)), None)


def read_vendor_file(path: str | os.PathLike[str], name: str) -> Points:
    try:
        import rietx
    except ImportError:
        raise ValueError(
            f"this is {name}; to read it, run `pip install rietx`, "
            "or export the scan as columns of 2theta and counts"
        ) from None
    remarks: list[Any] = []
    try:
        pattern = rietx.read_pattern(os.fspath(path), diagnostics=remarks)
    except Exception as error:  # a damaged file fails in whichever parser meets it
        raise ValueError(f"this is {name}, but rietx cannot read it: {error}") from None
    if pattern.two_theta is None:
        raise ValueError("the profile is in time of flight; only constant wavelength is read")
    sigmas = None if pattern.sigma is None else np.array(pattern.sigma)
    notes = tuple(remark.message for remark in remarks)
    return Points(np.array(pattern.two_theta), np.array(pattern.intensity), sigmas, notes=notes)
