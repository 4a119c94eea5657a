"""bumpcheck wall"""

from argparse import Namespace

from bumpcheck._api.potential import FORMULA, BumpPotential
from bumpcheck._api.relaxations import write_lammps_wall


def run(arguments: Namespace) -> int:
    lines = write_lammps_wall(
        arguments.output,
        arguments.formula,
        BumpPotential.from_file(arguments.potential) if arguments.potential else FORMULA,
        share=arguments.share,
        elements=arguments.elements.replace(",", " ").split() if arguments.elements else None,
        force=arguments.force,
    )
    print(lines, end="")
    return 0
