"""The PbSO4 problem in FOX (Debian's objcryst-fox), run without its window."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree as xml

import numpy as np
from common import PBSO4_CELL

IS_INSTALLED = bool(shutil.which("fox") and shutil.which("xvfb-run"))
SITES = ("Pb", "S", "O", "O", "O")  # all but the last on the mirror plane


def run(rows: np.ndarray, start: np.ndarray, trials: int) -> np.ndarray:
    """The free coordinates that it finds."""
    with tempfile.TemporaryDirectory() as folder:
        text = xml.tostring(_problem(rows, start), encoding="unicode")
        Path(folder, "in.xml").write_text(text.replace(" />", "/>") + "\n")
        command = ["xvfb-run", "-a", "timeout", "60", "fox", "in.xml", "--nogui", "--silent"]
        command += ["-n", str(trials), "-o", "out.xml"]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        refined = xml.parse(Path(folder, "out.xml")).findall(".//Atom/Par[@Refined='1']")
        return np.array([float(parameter.text) for parameter in refined])


def _problem(rows: np.ndarray, start: np.ndarray) -> xml.Element:
    def add(parent: xml.Element, tag: str, text: object = "\n", **names: object) -> xml.Element:
        element = xml.SubElement(parent, tag, {key: str(value) for key, value in names.items()})
        element.text, element.tail = None if tag in ("Option", "RefinedObject") else str(text), "\n"
        return element

    def parameter(parent: xml.Element, name: str, value: float, refined: bool = False) -> None:
        add(parent, "Par", value, Refined=int(refined), Limited=0, Name=name)

    root, free = xml.Element("ObjCryst"), iter(start)
    crystal = add(root, "Crystal", Name="model", SpaceGroup="Pnma")
    for name, value in zip(["a", "b", "c", "alpha", "beta", "gamma"], PBSO4_CELL, strict=True):
        parameter(crystal, name, value)
    add(crystal, "Option", Name="Use Dynamical Occupancy Correction", Choice=0)
    for element in dict.fromkeys(SITES):
        parameter(add(crystal, "ScatteringPowerAtom", Name=element, Symbol=element), "Biso", 1.5)
    for number, element in enumerate(SITES):
        atom, is_general = (
            add(crystal, "Atom", Name=f"{element}{number}", ScattPow=element),
            number == 4,
        )
        for axis in "xyz":
            is_free = is_general or axis != "y"
            parameter(atom, axis, next(free) if is_free else 0.25, is_free)
        parameter(atom, "Occup", 1 if is_general else 0.5)

    data = add(root, "DiffractionDataSingleCrystal", Name="data", Crystal="model")
    radiation = add(data, "Radiation")
    add(radiation, "Option", Name="Radiation", Choice=1)
    parameter(radiation, "Wavelength", 1.5406)
    # Equal weights, as in our D. With those from the sigmas, FOX succeeds far less often.
    lines = [f"{h:.0f} {k:.0f} {m:.0f} {intensity} 500 4e-6" for h, k, m, intensity in rows[:, :4]]
    # FOX hangs unless the rows are indented.
    add(data, "HKLIobsSigmaWeightList", "\n  ".join(["", "", *lines, ""]))

    search = add(root, "GlobalOptimObj", Name="search")  # parallel tempering, FOX's default
    add(search, "Option", Name="Save Best Config Regularly", Choice=0)
    add(search, "RefinedObject", ObjectType="Crystal", ObjectName="model")
    add(search, "RefinedObject", ObjectType="DiffractionDataSingleCrystal", ObjectName="data")
    return root
