"""Analyse a published structure, then the same one with a typo in a coordinate."""

from pathlib import Path

from pymatgen.core import Structure

from bumpcheck import BumpAnalyzer, remove_bumps

analyzer = BumpAnalyzer()
for name in "anglesite.cif", "anglesite_typo.cif":
    structure = Structure.from_file(Path(__file__).parent / name)
    print(f"{name}: {analyzer.analyze(structure)}")

repaired = remove_bumps(structure, contacts=True, by_cause=True)
print(f"repaired, in {repaired.get_space_group_info()[0]}: {analyzer.analyze(repaired)}")
