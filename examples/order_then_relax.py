"""From a disordered CIF to relaxed samples of it. Give the path of your own, or take Cu3Au."""

import sys
from pathlib import Path

from ase.calculators.emt import EMT
from ase.optimize import BFGS

from bumpcheck import read_structures, remove_disorder

ALLOY = """data_Cu3Au
_cell_length_a 3.75
_cell_length_b 3.75
_cell_length_c 3.75
_cell_angle_alpha 90
_cell_angle_beta 90
_cell_angle_gamma 90
_symmetry_space_group_name_H-M 'F m -3 m'
loop_
_atom_site_label
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
_atom_site_occupancy
Cu1 0 0 0 0.75
Au1 0 0 0 0.25
"""

path = Path(sys.argv[1] if len(sys.argv) > 1 else "output/alloy.cif")
if len(sys.argv) == 1:
    path.parent.mkdir(exist_ok=True)
    path.write_text(ALLOY)

[crystal] = read_structures(path)
for seed in range(3):
    atoms = remove_disorder(crystal, supercell=2, seed=seed).to_ase_atoms()
    atoms.calc = EMT()  # a toy that knows few elements: put your own calculator here
    BFGS(atoms, logfile=None).run(fmax=0.05, steps=100)
    print(f"seed {seed}: {atoms.get_chemical_formula()}, {atoms.get_potential_energy():.2f} eV")
