"""The commands and their flags."""

import re
from argparse import ArgumentParser, Namespace
from functools import partial

from bumpcheck._api.potential import BumpPotential, potential_core
from bumpcheck._base.version import VERSION
from bumpcheck._core.analysis import Analysis
from bumpcheck._core.search import MAX_PAIRS, PairSearch
from bumpcheck._core.wall import SHARE
from bumpcheck._formats.table import checked_hints
from bumpcheck._io.limits import MAX_ATOMS, MAX_BYTES, Limits
from bumpcheck._io.streams import Hints
from bumpcheck._ordering.supercells import MOST_ATOMS
from bumpcheck._screening.records import Checker

_STATUSES = "Exit status: 0 clean, 1 bumps or findings, 2 error."


def make_parser() -> ArgumentParser:
    # No abbreviations: a flag added later would break the scripts that used one.
    parser = ArgumentParser(
        "bumpcheck",
        description="Find and remove impossibly short distances in crystal structures.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bumpcheck {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, epilog: str | None = None) -> ArgumentParser:
        return commands.add_parser(
            name, help=summary, description=summary, epilog=epilog, allow_abbrev=False
        )

    check = command("check", "print the bumps in structure files", _STATUSES)
    check.add_argument("paths", nargs="+", metavar="FILE", help="a structure file")
    check.add_argument("--json", action="store_true", help="print one JSON object a structure")
    check.add_argument("--all", action="store_true", help="list every contact, not the worst 50")
    check.add_argument("--plot", metavar="FILE", help="draw the cell with its bumps")
    check.add_argument(
        "--close-up", action="store_true", help="with --plot: draw the atoms round the worst fault"
    )
    _add_diagnosis(check)
    _add_reading(check)

    screen = command("screen", "write a record for each structure of a database", _STATUSES)
    screen.add_argument("paths", nargs="+", metavar="PATH", help="a file, folder or archive")
    _add_output(screen, "the result file, .jsonl or .csv")
    _add_workers(screen)
    screen.add_argument("--plot", metavar="FILE", help="draw the distribution of min_ratio")
    _add_diagnosis(screen)
    _add_reading(screen)

    fix = command("fix", "repair a structure file, or a database of them")
    fix.add_argument("paths", nargs="+", metavar="PATH", help="a file, folder or archive")
    _add_output(fix, "the repaired file, whose name sets the format; for many, a folder")
    fix.add_argument("--to", metavar="FORMAT", help="of the files in that folder: cif, extxyz, ...")
    _add_workers(fix)
    fix.add_argument("--keep-symmetry", action="store_true", help="keep the space group")
    fix.add_argument("--relax-cell", action="store_true", help="let the cell grow")
    fix.add_argument("--molecules", action="store_true", help="move each molecule as a whole")
    fix.add_argument("--delete", action="store_true", help="drop atoms instead of moving them")
    fix.add_argument("--by-cause", action="store_true", help="mend the cause of each fault")
    fix.add_argument("--order", action="store_true", help="choose among disordered sites")
    fix.add_argument("--supercell", nargs="+", metavar="N", help="with --order: 2x2x1, or auto")
    fix.add_argument(
        "--max-supercell-atoms", type=int, metavar="N", help=f"for auto (default: {MOST_ATOMS})"
    )
    fix.add_argument("--seed", type=int, metavar="N", help="with --order: draw by the occupancies")
    fix.add_argument("--hydrogens", action="store_true", help="add the H that are missing")
    _add_reading(fix)

    solve = command("solve", "find a structure from diffraction intensities")
    solve.add_argument("problem", metavar="PROBLEM.toml", help="the cell, symmetry, sites and data")
    _add_output(solve, "the CIF of the best solution")
    number = partial(solve.add_argument, type=int, metavar="N")
    number("--runs", default=20, help="independent runs (default: %(default)s)")
    number("--trials", help="trials in each run (default: by the size of the problem)")
    number("--seed", default=0, help="seed of the random numbers (default: %(default)s)")
    solve.add_argument(
        "--mu", type=float, default=0.1, help="the weight of B in E (default: %(default)s)"
    )
    _add_jobs(solve)
    solve.add_argument("--plot", metavar="FILE", help="draw observed and calculated intensities")

    wall = command("wall", "write a LAMMPS pair table that keeps atoms from collapsing")
    wall.add_argument("formula", metavar="FORMULA", help="of the system, such as SiO2")
    _add_output(wall, "the table")
    wall.add_argument(
        "--elements",
        metavar="Si,O",
        help="of the atom types 1, 2, ... (default: as in the formula)",
    )
    wall.add_argument(
        "--share",
        type=float,
        default=SHARE,
        help="of a limit, where it begins (default: %(default)s)",
    )
    wall.add_argument("--potential", metavar="FILE.toml", help="other limits than the formula's")
    return parser


def _add_output(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help=what)
    parser.add_argument("--force", action="store_true", help="overwrite it if it exists")


def _add_diagnosis(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--report", metavar="FILE.html", help="write a page with the causes, a table and close-ups"
    )
    parser.add_argument(
        "--no-causes", dest="causes", action="store_false", help="skip the diagnosis, to save time"
    )
    parser.add_argument(
        "--audit", action="store_true", help="also look for missing H, a wrong formula and the like"
    )


def _add_workers(parser: ArgumentParser) -> None:
    parser.add_argument("--resume", action="store_true", help="finish an earlier run")
    _add_jobs(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use a Dask cluster's workers")


def _add_jobs(parser: ArgumentParser) -> None:
    parser.add_argument("-j", "--jobs", type=int, metavar="N", help="cores to use (default: all)")


def _add_reading(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--format", metavar="NAME", help="of the input, if its name does not tell: vasp, pdb, ..."
    )
    parser.add_argument(
        "--elements",
        metavar="Na,Cl",
        help="of the atom types 1, 2, ... in files that name none; X for a type that is no atom",
    )
    parser.add_argument(
        "--atom-style", metavar="NAME", help="of a LAMMPS data file: full, charge, electron, ..."
    )
    parser.add_argument("--potential", metavar="FILE.toml", help="other bond lengths or limits")
    parser.add_argument(
        "--by-composition", action="store_true", help="use the limits that each formula allows"
    )
    parser.add_argument(
        "--contacts",
        action="store_true",
        help="also hold atoms that are not bonded to van der Waals limits",
    )
    parser.add_argument(
        "--merge-duplicates",
        action="store_true",
        help="treat an element listed twice at one place as one atom",
    )
    limits = parser.add_argument_group("limits for one structure")
    for flag, default, what in (
        ("--max-bytes", MAX_BYTES, "bytes after decompression"),
        ("--max-atoms", MAX_ATOMS, "atoms after symmetry expansion"),
        ("--max-pairs", MAX_PAIRS, "close pairs"),
    ):
        text = f"{what} (default: {default:,})"
        limits.add_argument(flag, type=int, default=default, metavar="N", help=text)


def search_from(arguments: Namespace, threads: int | None = None) -> PairSearch:
    potential = None
    if arguments.potential is not None:
        potential = BumpPotential.from_file(arguments.potential)
    core = potential_core(potential)
    if arguments.contacts:
        core = core.with_contacts()
    return PairSearch(core, threads=threads, max_pairs=arguments.max_pairs)


def checker_from(arguments: Namespace, threads: int | None = None) -> Checker:
    search = search_from(arguments, threads)
    analysis = Analysis(search, arguments.merge_duplicates, arguments.by_composition)
    if not arguments.causes and (arguments.report or getattr(arguments, "close_up", False)):
        raise ValueError(
            "--report and --close-up show the faults, so they cannot go with --no-causes"
        )
    limits, hints = limits_from(arguments), hints_from(arguments)
    return Checker(
        analysis,
        limits,
        hints,
        arguments.causes,
        advises_flags=True,
        audits=arguments.audit,
    )


def supercell_from(arguments: Namespace) -> list[int] | int | str | None:
    if arguments.supercell is None:
        return None
    if arguments.supercell == ["auto"]:
        return "auto"
    words = re.split(r"[\s,x×]+", " ".join(arguments.supercell).strip())
    if not all(re.fullmatch("[0-9]{1,9}", word) for word in words):
        raise ValueError(
            f"--supercell takes 2 2 1, 2x2x1 or auto, not {' '.join(arguments.supercell)!r}"
        )
    return int(words[0]) if len(words) == 1 else list(map(int, words))


def hints_from(arguments: Namespace) -> Hints:
    return checked_hints(arguments.format, arguments.elements, arguments.atom_style)


def limits_from(arguments: Namespace) -> Limits:
    return Limits(arguments.max_bytes, arguments.max_atoms)
