"""bumpcheck fix"""

import os
import re
import sys
from argparse import Namespace
from collections import Counter
from contextlib import closing
from itertools import groupby

import numpy as np

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._base.text import counted, listed, printable, text_table
from bumpcheck._cli.arguments import hints_from, limits_from, search_from, supercell_from
from bumpcheck._cli.progress import follow
from bumpcheck._formats.table import format_by_name
from bumpcheck._io.outputs import check_output_path
from bumpcheck._io.spool import Spool
from bumpcheck._repair.files import FileRequest, repaired_file
from bumpcheck._repair.options import Options, RepairSettings
from bumpcheck._repair.report import Outcome
from bumpcheck._screening.fixing.job import Fixing
from bumpcheck._screening.fixing.names import suffix_for
from bumpcheck._screening.fixing.run import FixingRun
from bumpcheck._screening.resumable_run import passed_over
from bumpcheck._screening.summary import name_of
from bumpcheck._screening.workers import worker_count
from bumpcheck._symmetry.cells import parameters_of

_MOVES_SHOWN = _NAMES_SHOWN = 20
_ARGUMENT = re.compile(
    r"\b(?P<name>keep_symmetry|relax_cell|merge_duplicates|by_cause"
    r"|(?:molecules|contacts|delete|order|hydrogens)(?==True))(?:=True)?"
)


def run(arguments: Namespace) -> int:
    options = Options(
        keep_symmetry=arguments.keep_symmetry,
        relax_cell=arguments.relax_cell,
        merge_duplicates=arguments.merge_duplicates,
        molecules=arguments.molecules,
        delete=arguments.delete,
        by_cause=arguments.by_cause,
        order=arguments.order,
        supercell=supercell_from(arguments),
        max_supercell_atoms=arguments.max_supercell_atoms,
        seed=arguments.seed,
        hydrogens=arguments.hydrogens,
    )
    settings = RepairSettings(search_from(arguments), options, arguments.by_composition)
    run_on = _fix_many if _is_for_a_folder(arguments) else _fix_one
    return run_on(arguments, settings)


def _is_for_a_folder(arguments: Namespace) -> bool:
    (first, *others), output = arguments.paths, arguments.output
    form = format_by_name(first)
    is_many = others or os.path.isdir(first) or (form is not None and form.is_collection)
    if not (is_many or arguments.resume or output.endswith(("/", os.sep))):
        return False
    if format_by_name(output) and not os.path.isdir(output):
        raise ValueError(
            f"{output} names a file, but a folder, an archive or a table needs a folder"
        )
    return True


def _fix_many(arguments: Namespace, settings: RepairSettings) -> int:
    settings = settings._replace(search=search_from(arguments, threads=1))
    suffix, jobs = arguments.to and suffix_for(arguments.to), worker_count(arguments.jobs)
    job = Fixing(settings, limits_from(arguments), hints_from(arguments), suffix)
    fixing = FixingRun(
        arguments.paths, arguments.output, job, resume=arguments.resume, force=arguments.force
    )
    with closing(fixing):
        follow(fixing.run(jobs, arguments.scheduler), fixing.tally.statuses.total(), arguments)
    counts, failures = fixing.tally.statuses, fixing.tally.failures
    print(
        f"{counted(counts.total(), 'structure')}: {counts['unchanged']:,} unchanged, "
        f"{counts['repaired']:,} repaired, {counts['refused']:,} refused, "
        f"{counted(counts['error'], 'error')}"
    )
    for record in failures:
        print(f"  {printable(name_of(record))}: {_with_flags(record['message'])}")
    n_more = counts["refused"] + counts["error"] - len(failures)
    if n_more:
        print(f"  and {n_more:,} more")
    _print_dropped(fixing.tally.dropped)
    print(f"Records are in {fixing.log_path}.{passed_over(fixing.walk, ' ')}")
    return 2 if counts["error"] or not counts else 1 if counts["refused"] else 0


def _fix_one(arguments: Namespace, settings: RepairSettings) -> int:
    [source], target = arguments.paths, arguments.output
    check_output_path(target, arguments.force)
    if arguments.to and format_by_name(target) is not format_by_name(
        f"_.{suffix_for(arguments.to)}"
    ):
        raise ValueError(f"the name {target} sets another format than --to; a folder ends in /")
    request = FileRequest(source, target, limits_from(arguments), hints_from(arguments))
    try:
        with repaired_file(request, settings) as outcomes:
            _print_outcomes(outcomes, target)
    except UnresolvedBumpsError as error:
        print(f"bumpcheck: {_with_flags(str(error))} Nothing was written.", file=sys.stderr)
        return 1
    return 0


def _print_outcomes(outcomes: Spool[Outcome], target: str) -> None:
    dropped: Counter[str] = Counter()
    for outcome in outcomes:
        name = target if len(outcomes) == 1 else f"{target} [{outcome.name}]"
        print(_moves(printable(name), outcome))
        if outcome.has_new_cell:
            print(f"  cell was {_parameters(outcome.before.cell)}")
            print(f"  cell is  {_parameters(outcome.after.cell)}")
        for note in outcome.distinct_notes:
            print(f"  note: {_with_flags(note)}")
        dropped.update(outcome.dropped + ["atoms"] * bool(outcome.n_dropped))
    if len(outcomes) > 1:
        _print_dropped(dropped)


def _print_dropped(dropped: Counter[str]) -> None:
    """Names that were dropped equally often share a line."""
    for count, group in groupby(dropped.most_common(), key=lambda item: item[1]):
        names = listed((name[:60] for name, _ in group), _NAMES_SHOWN)
        print(f"Dropped for {counted(count, 'structure')}: {printable(names)}.")


def _with_flags(advice: str) -> str:
    """Advice that names Python's arguments, for the command line."""
    advice = advice.replace('supercell="auto"', "--supercell auto")
    return printable(_ARGUMENT.sub(lambda name: "--" + name["name"].replace("_", "-"), advice))


def _moves(name: str, outcome: Outcome) -> str:
    if len(outcome.account) > 2:
        return f"{name}: " + "\n  ".join(map(printable, outcome.account))
    title = f"{name}: {outcome.summary}"
    if outcome.account:
        return printable(title)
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
