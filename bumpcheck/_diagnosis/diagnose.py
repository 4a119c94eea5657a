"""Findings in, faults out.

Each explanation that can be tested is tried first: the structure is corrected as it says, and its
bumps are counted again. Rules on geometry and occupancy then sort the bumps that are left.
"""

import numpy as np

from bumpcheck._base.errors import LimitError
from bumpcheck._core.analysis import Analysis
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._diagnosis import misplaced, whole_cell
from bumpcheck._diagnosis.clusters import clusters_of
from bumpcheck._diagnosis.duplicates import are_own_images, without_duplicates_of
from bumpcheck._diagnosis.evidence import Move, OwnBumps
from bumpcheck._diagnosis.faults import Fault, Verdict
from bumpcheck._diagnosis.local_causes import LocalCauses
from bumpcheck._diagnosis.molecules import MoleculeTest
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._diagnosis.wording import advice

_MOST_MISPLACED = 8  # atoms; more were not spoilt one by one
_MOST_LOCAL_BUMPS = 20_000  # distinct ones, beyond which the list of faults would help nobody
_LESS_LIKELY = 0.3  # as a mean penalty, of a correction that no simple mistake explains


def diagnose(findings: Findings, search: PairSearch, as_flags: bool = False) -> list[Fault]:
    """The worst first. Their advice names the command's flags, or else Python's arguments."""
    if not findings.bumps:
        return []
    numbers = np.arange(len(findings.sites))
    if findings.n_atoms < len(findings.sites):
        numbers, findings = Analysis(search, merges_duplicates=True).after_merging(findings.sites)
    specimen = Specimen.of(findings, search)
    rows, n_cells = specimen.unit.rows[specimen.places], specimen.n_cells
    order = rows.argsort(kind="stable")
    starts = rows[order].searchsorted(np.arange(specimen.n_rows + 1)).tolist()

    def fault(verdict: Verdict) -> Fault:
        members = [order[starts[row] : starts[row + 1]] for row in verdict.rows]
        if isinstance(own := verdict.evidence, OwnBumps):
            verdict = verdict._replace(evidence=own.in_cells(n_cells))
        return Fault(
            verdict.cause,
            "serious" if verdict.is_serious else "mild",
            tuple(numbers[np.concatenate(members)].tolist()),
            tuple(dict.fromkeys(findings.sites.label(atoms[0]) for atoms in members)),
            verdict.n_bumps * n_cells,
            advice(verdict, as_flags),
        )

    return list(map(fault, worst_first(verdicts(specimen))))


def worst_first(found: list[Verdict]) -> list[Verdict]:
    return sorted(
        found, key=lambda each: (not each.is_serious, each.cause == "duplicate", -each.weight)
    )


def verdicts(specimen: Specimen) -> list[Verdict]:
    """Each takes those before it as mended."""
    try:
        return _verdicts(specimen)
    except LimitError:
        return [whole_cell.no_cause(specimen)]


def _verdicts(given: Specimen) -> list[Verdict]:
    of_the_cell = whole_cell.by_pressure(given) or whole_cell.misfit_cell(given)
    if of_the_cell is not None:
        return [of_the_cell]
    left, listed = without_duplicates_of(given)
    if not len(left.bumps):
        return listed
    rescaling = whole_cell.rescaling(left)
    if rescaling is not None and given.n_rows > misplaced.FEW_ROWS:
        return [*listed, whole_cell.wrong_scale(left, rescaling)]
    if listed and are_own_images(given):  # of an atom that a typo has moved off its position
        left, listed = given, []
    shaken = whole_cell.by_heat(left)
    if shaken is not None and whole_cell.is_chaos(left) and whole_cell.is_random(left):
        shaken = None
    if len(left.bumps) > _MOST_LOCAL_BUMPS * len(given.unit.operators):
        return [*listed, shaken] if shaken else [whole_cell.no_cause(given)]

    setting, move = whole_cell.better_setting(given, left.mean_penalty), misplaced.best_move(left)
    if rescaling is not None or setting is not None:
        by_move = _penalty_after(move)
        by_setting = setting.settings[0].after.mean_penalty if setting else np.inf
        if rescaling is not None:
            handicap = -_LESS_LIKELY if rescaling.mistake else _LESS_LIKELY
            if rescaling.after.mean_penalty + handicap < min(by_move, by_setting):
                return [*listed, whole_cell.wrong_scale(left, rescaling)]
        if setting is not None and round(by_setting - by_move, 2) <= 0:
            return [whole_cell.wrong_setting(given, setting)]

    if shaken is not None and not (move and misplaced.explains_all(move)):
        return [*listed, shaken]
    while move is not None and len(listed) < _MOST_MISPLACED:
        listed.append(misplaced.verdict_on(left, move))
        left = move.after
        if not len(left.bumps):
            return listed
        move = misplaced.best_move(left)
    molecules = MoleculeTest(left)
    if whole_cell.is_chaos(left) and not molecules.are_all_sound():
        return [whole_cell.no_cause(given)]
    causes = LocalCauses(left, molecules)
    return listed + [causes.verdict(cluster) for cluster in clusters_of(left)]


def _penalty_after(move: Move | None) -> float:
    if move is None or len(move.after.bumps):
        return np.inf
    return move.after.mean_penalty + (0 if move.place.slip else _LESS_LIKELY)
