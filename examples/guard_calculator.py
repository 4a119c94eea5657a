"""Guard a potential that lets atoms collapse, as fitted ones can outside their training data."""

from ase import Atoms
from ase.calculators.mixing import SumCalculator
from ase.calculators.morse import MorsePotential
from ase.optimize import BFGS

from bumpcheck import BumpAnalyzer, BumpCalculator

faulty = MorsePotential(r0=1.0, rho0=1.0, rcut1=4, rcut2=5)  # its minimum is at 1 Å
guard = BumpCalculator(shape="smooth", energy_scale=50)  # adds nothing to a sound structure

for name, calculator in ("alone", faulty), ("guarded", SumCalculator([faulty, guard])):
    atoms = Atoms("Cu2", [(0, 0, 0), (0, 0, 2.4)], calculator=calculator)
    BFGS(atoms, logfile=None).run(fmax=0.01)
    print(f"{name}: {atoms.get_distance(0, 1):.2f} Å, B = {BumpAnalyzer().score(atoms):.1f}")
