"""The guard's table in a real LAMMPS, `lmp`: a melt of BKS silica, without the wall and with it."""

import subprocess
import tempfile
from pathlib import Path

import ase.io
from fitted import BUCKINGHAM, random_start

from bumpcheck import remove_bumps, write_lammps_wall

SCRIPT = """
units metal
atom_style charge
read_data start.data
set type 1 charge 2.4
set type 2 charge -1.2
pair_style hybrid/overlay buck/coul/long 8 {table}
kspace_style pppm 1e-4
pair_coeff 1 1 buck/coul/long 0 1 0
pair_coeff 1 2 buck/coul/long {silicon_oxygen}
pair_coeff 2 2 buck/coul/long {oxygen_oxygen}
{wall}
neigh_modify every 1 delay 0
velocity all create 15000 {seed}
fix 1 all nve
fix 2 all langevin 15000 15000 0.1 {seed}
timestep 0.001
thermo_style custom step temp
thermo 100
run 5000
write_dump all custom last.lammpstrj id type x y z
"""


def melt(folder: Path, seed: int, is_guarded: bool) -> str:
    start = remove_bumps(random_start("Si64O128", 2900, seed), "formula")
    ase.io.write(
        folder / "start.data",
        start,
        "lammps-data",
        atom_style="charge",
        specorder=["Si", "O"],
        masses=True,
    )
    wall = write_lammps_wall(folder / "wall.table", "SiO2", force=True)
    terms = {pair: " ".join(map(str, values)) for pair, values in BUCKINGHAM["SiO2"][1].items()}
    script = SCRIPT.format(
        table="table spline 2000" * is_guarded,
        wall=wall * is_guarded,
        silicon_oxygen=terms["O-Si"],
        oxygen_oxygen=terms["O-O"],
        seed=seed,
    )
    run = subprocess.run(["lmp"], input=script, cwd=folder, capture_output=True, text=True)
    if run.returncode:
        return next(line for line in run.stdout.splitlines() if "ERROR" in line)[:60]
    distances = ase.io.read(folder / "last.lammpstrj").get_all_distances(mic=True)
    return f"5 ps, and the shortest distance is {distances[distances > 0].min():.2f} Å"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for is_guarded in False, True:
            for seed in range(1, 5):
                print("wall:" if is_guarded else "none:", melt(Path(scratch), seed, is_guarded))
