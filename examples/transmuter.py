"""Filter generated structures in a pymatgen transmuter, and repair those worth keeping."""

from pymatgen.alchemy.materials import TransformedStructure
from pymatgen.alchemy.transmuters import StandardTransmuter
from pymatgen.core import Lattice, Structure

from bumpcheck import BumpFilter, RemoveBumpsTransformation

candidates = [
    Structure.from_spacegroup("Fm-3m", Lattice.cubic(a), ["Na", "Cl"], [[0, 0, 0], [0.5, 0.5, 0.5]])
    for a in (2.5, 4.2, 5.64)
]
transmuter = StandardTransmuter([TransformedStructure(structure) for structure in candidates])
transmuter.apply_filter(BumpFilter(max_score=0.5))
transmuter.append_transformation(RemoveBumpsTransformation(keep_symmetry=True, relax_cell=True))

print(f"kept {len(transmuter)} of {len(candidates)}")
for result in transmuter.transformed_structures:
    print(f"a = {result.structures[0].lattice.a:.2f} Å → {result.final_structure.lattice.a:.2f} Å")
