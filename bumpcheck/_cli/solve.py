"""bumpcheck solve"""

import sys
from argparse import Namespace

from bumpcheck._api.problem import Problem
from bumpcheck._api.solution import Solution
from bumpcheck._api.solve import search_result
from bumpcheck._base.faces import core_of
from bumpcheck._base.text import counted, printable, text_table
from bumpcheck._io.outputs import check_output_path, check_picture_path, replacing, save_picture
from bumpcheck._solving.annealing import Effort
from bumpcheck._solving.estimate import estimated_seconds
from bumpcheck._solving.formula_problem import FormulaProblem
from bumpcheck._solving.measurement import ProfileDiffraction
from bumpcheck._solving.trust import Evidence
from bumpcheck._symmetry.cells import parameters_of

_SHOWN = 10


def run(arguments: Namespace) -> int:
    check_output_path(arguments.output, arguments.force)
    if arguments.plot:
        check_picture_path(arguments.plot)
    problem = Problem.from_file(arguments.problem)
    _print_problem(problem)
    effort = Effort(
        arguments.runs, arguments.seed, arguments.trials, arguments.jobs, shows_progress=True
    )
    seconds = estimated_seconds(core_of(problem), arguments.mu, effort)
    sys.stdout.flush()
    print(f"  this should take about {_duration(seconds)}", file=sys.stderr)

    solutions, evidence, is_complete = search_result(problem, arguments.mu, effort)
    with replacing(arguments.output) as temporary:
        solutions[0].write_cif(temporary)
    _print_solutions(solutions, shows_sites=problem.model is None)
    _print_best(solutions, evidence, arguments.output)
    if arguments.plot:
        from bumpcheck._reports.figures import new_figure

        figure = new_figure(9, 4.5)
        solutions[0].plot(figure.add_subplot())
        save_picture(figure, arguments.plot)
    if not is_complete:
        raise KeyboardInterrupt
    return 0


def _print_problem(problem: Problem) -> None:
    core, model = core_of(problem), problem.model
    observations = counted(len(problem.observed), "observation")
    if isinstance(core, FormulaProblem):
        atoms, fit = counted(sum(core.contents.values()), "atom"), core.measurement.fit
        print(f"{core.setting}: {atoms} in the cell, {observations}", flush=True)
    else:
        atoms, free = counted(model.n_atoms, "atom"), counted(model.n_free, "free coordinate")
        fit = core.fit if isinstance(core, ProfileDiffraction) else None
        print(f"{model.space_group}: {atoms} in the cell, {free}, {observations}")
    if fit is not None:
        cell = " ".join(f"{parameter:.4f}" for parameter in parameters_of(fit.cell))
        print(f"  free fit: Rwp {fit.rwp:.3f}, zero shift {fit.zero_shift:.3f}°, cell {cell}")
    for note in problem.notes:
        print(f"  note: {printable(note)}", flush=True)
    if isinstance(core, FormulaProblem):
        print("  listing the assignments of sites...", file=sys.stderr, flush=True)
        possible, n_all, n_distinct, is_complete = core.candidates
        print(
            f"  {counted(n_all, 'assignment')} of sites: {n_distinct:,} distinct, and "
            f"{len(possible):,} with room for the atoms"
        )
        if not is_complete:
            print("  note: they are too many to try all; give some of the sites if you can")


def _duration(seconds: float) -> str:
    for unit, length in ("hour", 3600), ("minute", 60):
        if seconds > 1.5 * length:
            return counted(round(seconds / length), unit)
    return counted(max(round(seconds), 1), "second")


def _print_solutions(solutions: list[Solution], shows_sites: bool) -> None:
    rows = []
    for each in solutions[:_SHOWN]:
        row = {name: f"{getattr(each, name):.4f}" for name in "DBE"} | {"found": str(each.count)}
        rows.append(row | {"sites": ", ".join(each.problem.model.sites)} if shows_sites else row)
    runs = sum(solution.count for solution in solutions)
    title = f"{counted(len(solutions), 'distinct solution')} from {counted(runs, 'run')}:"
    hidden = len(solutions) - len(rows)
    print("\n" + text_table(title, rows, f"and {hidden:,} more" if hidden else ""))


def _print_best(solutions: list[Solution], evidence: Evidence, path: str) -> None:
    best, crystal = solutions[0], core_of(solutions[0].problem.model)
    valences, rows = evidence.valences, []
    for site, atom in enumerate(crystal.independent_atoms(best.x)):
        row = {axis: f"{value:.4f}" for axis, value in zip("xyz", atom.fraction, strict=True)}
        valence = {} if valences is None else {"valence": f"{valences.sums[site]:.2f}"}
        rows.append({"atom": atom.label, **row, **valence})
    print("\n" + text_table(f"The best is in {path}:", rows) + "\n")

    if evidence.rwp:
        print(f"Rwp is {evidence.rwp[0]:.3f}, beside {evidence.rwp[1]:.3f} for the free fit.")
    if best.rwp or best.texture:
        print(_corrections_of(best))
    for what, rival in evidence.rivals.items():
        if evidence.is_restrained and rival < evidence.score:
            print(f"A less regular {what} fits better, by {evidence.score - rival:.4f}.")
        else:
            print(f"The margin to the next {what} is {rival - evidence.score:.4f}.")
    if len(solutions) == 1:
        print("No run found another solution.")
    elif best.count == 1:
        print("Only one run found it, so a better one may exist: try more --runs or --trials.")
    for warning in best.warnings:
        print(f"warning: {warning}")


def _corrections_of(solution: Solution) -> str:
    """As a problem file would fix them."""
    texture, settings = solution.texture, []
    if solution.b_iso is not None:
        settings.append(f"b_iso = {solution.b_iso:.1f}")
    if solution.slit == "automatic":
        settings.append('slit = "automatic"')
    shown = f"{{ axis = {texture['axis']}, ratio = {texture['ratio']:g} }}" if texture else "false"
    settings.append(f"texture = {shown}")
    return f"The overall B and the preferred orientation: {', '.join(settings)}."
