"""bumpcheck fix"""

import re
import sys
from argparse import Namespace

import numpy as np

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._base.text import counted, printable, text_table
from bumpcheck._cli.arguments import hints_from, limits_from, search_from, supercell_from
from bumpcheck._io.outputs import check_output_path
from bumpcheck._repair.files import FileRequest, repair_file
from bumpcheck._repair.options import Options
from bumpcheck._repair.outcome import Outcome
from bumpcheck._repair.stored import RepairSettings
from bumpcheck._symmetry.cells import parameters_of

_MOVES_SHOWN = 20
_ARGUMENT = re.compile(
    r"\b(?P<name>keep_symmetry|relax_cell|merge_duplicates|by_cause"
    r"|(?:molecules|contacts|delete|order)(?==True))(?:=True)?"
)


def run(arguments: Namespace) -> int:
    check_output_path(arguments.output, arguments.force)
    options = Options(
        keep_symmetry=arguments.keep_symmetry,
        relax_cell=arguments.relax_cell,
        merge_duplicates=arguments.merge_duplicates,
        molecules=arguments.molecules,
        delete=arguments.delete,
        by_cause=arguments.by_cause,
        order=arguments.order,
        supercell=supercell_from(arguments),
        seed=arguments.seed,
    )
    settings = RepairSettings(search_from(arguments), options, arguments.by_composition)
    request = FileRequest(
        arguments.path, arguments.output, limits_from(arguments), hints_from(arguments)
    )
    try:
        outcomes = repair_file(request, settings)
    except UnresolvedBumpsError as error:
        print(f"bumpcheck: {_with_flags(str(error))} Nothing was written.", file=sys.stderr)
        return 1
    for outcome in outcomes:
        name = arguments.output if len(outcomes) == 1 else f"{arguments.output} [{outcome.name}]"
        print(_moves(printable(name), outcome))
        if outcome.has_new_cell:
            print(f"  cell was {_parameters(outcome.before.cell)}")
            print(f"  cell is  {_parameters(outcome.after.cell)}")
        for note in outcome.notes:
            print(f"  note: {_with_flags(note)}")
    return 0


def _with_flags(advice: str) -> str:
    """Advice that names Python's arguments, for the command line."""
    return printable(_ARGUMENT.sub(lambda name: "--" + name["name"].replace("_", "-"), advice))


def _moves(name: str, outcome: Outcome) -> str:
    if not outcome.has_changes:
        return f"{name}: no bumps, so nothing moved"
    if outcome.actions:
        between = " " if len(outcome.actions) < 3 else "\n  "
        return f"{name}: {between.join(map(printable, outcome.actions))}"
    done = f"removed {counted(outcome.n_bumps, 'bump')}" if outcome.n_bumps else "parted molecules"
    title = f"{name}: {done}"
    if outcome.n_moved:
        atoms = counted(len(outcome.moves), "atom")
        title += f"; moved {outcome.n_moved:,} of {atoms}, {outcome.rms_move:.3f} Å RMS"
    farthest = np.argsort(-outcome.moves.round(6), kind="stable")[: outcome.n_moved]
    rows = [
        {"atom": f"{outcome.before.label(atom)} #{atom}", "moved/Å": f"{outcome.moves[atom]:.3f}"}
        for atom in farthest[:_MOVES_SHOWN]
    ]
    hidden = outcome.n_moved - len(rows)
    return text_table(title, rows, f"and {hidden:,} more" if hidden else "")


def _parameters(cell: np.ndarray) -> str:
    with np.errstate(invalid="ignore"):  # an open axis may have no length
        return " ".join(f"{parameter:.4f}" for parameter in parameters_of(cell))
