"""A SHELX file's own text, with what a repair changed."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bumpcheck._formats.common.asymmetric_unit import (
    Listed,
    atoms_to_list,
    listed_rows,
    site_orders,
)
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.stale_results import Loss, lost
from bumpcheck._formats.common.tokens import to_float, with_words
from bumpcheck._formats.shelx.atoms import AtomLine, split_code
from bumpcheck._formats.shelx.instructions import Instruction, code_of
from bumpcheck._formats.shelx.structure import AIRSS_TITLE, ShelxModel
from bumpcheck._formats.shelx.writing import WIDTH, AtomNames, cell_words, coordinate_word, wrapped

Lines = dict[int, list[str]]  # what now stands at each line number

_SAME_FRACTION = 1e-7
_STORED_RESULT = re.compile(r" +(?:energy|pressure|spacegroup)=\S*")


def rewritten(models: list[ShelxModel], changes: list[Change]) -> str:
    output = []
    for model, change in zip(models, changes, strict=True):
        lines = {number: [line] for number, line in enumerate(model.block.lines, model.block.start)}
        if not change.is_empty:
            _update_atoms(lines, model, change)
            _update_crystal(lines, model, change)
            _update_results(lines, model, change)
        output += [line for group in lines.values() for line in group]
    return "\n".join(output)


def _replace(lines: Lines, instruction: Instruction, new: list[str]) -> None:
    for number in range(instruction.line, instruction.line + instruction.n_lines):
        lines[number] = []
    lines[instruction.line] = new


def _set_words(lines: Lines, instruction: Instruction, start: int, new: Sequence[str]) -> None:
    """Keeps the spaces, the comments and the breaks between lines."""
    words = [*instruction.words[:start], *new, *instruction.words[start + len(new) :]]
    last = instruction.line + instruction.n_lines - 1
    for number in range(instruction.line, last + 1):
        line = lines[number][0]
        code = code_of(line)
        count = len(code.split())
        changed, words = with_words(code, 0, words[:count]), words[count:]
        if number == last and words:
            changed = " ".join([changed.rstrip(), *words])
        if len(code) < WIDTH <= len(changed):
            changed = re.sub(" +", " ", changed)
        lines[number][0] = changed + line[len(code) :]


def _update_atoms(lines: Lines, model: ShelxModel, change: Change) -> None:
    fractions = change.after.positions @ np.linalg.inv(change.after.cell)
    entries = atoms_to_list(change, change.keeps_symmetry)
    factors = _new_factors(model, change)
    if factors:  # every atom now states its own
        for keyword, n_words in ("PART", 2), ("AFIX", 3):
            for instruction in model.found[keyword]:
                if len(instruction.words) > n_words:
                    _replace(lines, instruction, [" ".join(instruction.words[:n_words])])

    is_moved, gone = change.is_moved | change.has_new_cell, set(range(len(model.atoms)))
    for index, row, _ in (entry for entry in entries if not entry.operation):
        atom = model.atoms[row]
        gone.discard(row)
        words = atom.instruction.words[2:5]
        for axis, value in enumerate(fractions[index].tolist()):
            if is_moved[index] and abs(value - model.fractions[row, axis]) > _SAME_FRACTION:
                value = (value - atom.context.shift[axis]) * atom.context.sign
                words[axis] = coordinate_word(value, change.after.cell, model.is_plain)
                if not model.is_plain and split_code(atom.codes[axis])[0]:
                    words[axis] = f"{10 + float(words[axis]):.7f}"  # it stays fixed
        _set_words(lines, atom.instruction, 2, words + factors[index : index + 1])
    for row in gone:
        _replace(lines, model.atoms[row].instruction, [])
    if gone and not model.is_plain:
        change.notes.append("restraints and AFIX groups may still count on the atoms that are gone")

    copies = [entry for entry in entries if entry.operation]
    if copies:
        last = model.atoms[-1].instruction
        ends = [each.line - 1 for each in model.found["HKLF"] + model.found["END"]]
        end = min(ends, default=last.line + last.n_lines - 1)
        lines[end] += _copied_lines(model, change, copies, factors)
        if not model.is_plain:
            change.notes.append("symmetry copies have new names, no restraints and an isotropic U")


def _new_factors(model: ShelxModel, change: Change) -> list[str]:
    """For each atom, if the order of any site has changed. Free variables stay in use."""
    after = change.after
    old = site_orders(model.sites)[change.kept]
    new = site_orders(after) if change.keeps_symmetry else np.ones(len(after))
    if model.is_airss or (change.keeps_symmetry and np.array_equal(old, new)):
        return []
    factors = []
    for index, row in enumerate(listed_rows(model.sites)[change.kept].tolist()):
        multiple, value = split_code(model.atoms[row].factor)
        if abs(multiple) > 1:
            value *= old[index] / new[index]
        else:
            value = (1 if after.occupancies is None else after.occupancies[index]) / new[index]
        factors.append(f"{10 * multiple + value:.5f}")
    return factors


def _copied_lines(
    model: ShelxModel, change: Change, copies: list[Listed], factors: list[str]
) -> Iterator[str]:
    sites, part = change.after, None if model.found["PART"] else 0
    fractions = sites.positions @ np.linalg.inv(sites.cell)
    names = AtomNames(atom.name for atom in model.atoms)
    for keyword, reset in ("AFIX", "AFIX 0"), ("RESI", "RESI 0"), ("MOVE", "MOVE 0 0 0 1"):
        if model.found[keyword]:
            yield reset
    for index, row, _ in copies:
        atom = model.atoms[row]
        if atom.context.part != part:
            part = atom.context.part
            yield f"PART {part}"
        name = atom.name if model.is_plain else names.new(sites.species[sites.kinds[index]])
        place = [coordinate_word(x, sites.cell, model.is_plain) for x in fractions[index].tolist()]
        factor = factors[index] if factors else str(atom.factor)
        rest = atom.instruction.words[6:] if model.is_plain else [_isotropic(atom)]
        yield " ".join([f"{name:<4}", str(atom.kind), *place, factor, *rest])
    if part:
        yield "PART 0"


def _isotropic(atom: AtomLine) -> str:
    """Near enough for a refinement to start from."""
    given = [to_float(word, atom.instruction.line) for word in atom.instruction.words[6:]]
    value = float(np.mean(given[:3])) if len(given) == 6 else next(iter(given), 0)
    return f"{value if 0 < value < 5 else 0.05:.5f}"


def _update_crystal(lines: Lines, model: ShelxModel, change: Change) -> None:
    found = model.found
    if change.has_new_cell:
        _set_words(lines, found["CELL"][0], 2, cell_words(change.after.cell))
    if not change.keeps_symmetry:
        for instruction in found["LATT"] + found["SYMM"]:
            _replace(lines, instruction, [])
        if found["LATT"]:
            lines[found["LATT"][0].line] = ["LATT -1"]
        else:
            above = (found["ZERR"] or found["CELL"])[0]
            lines[above.line + above.n_lines - 1].append("LATT -1")
    if change.has_fewer_atoms and found["UNIT"]:
        unit, sites = found["UNIT"][0], model.sites
        lost = np.ones(len(sites)) if sites.occupancies is None else sites.occupancies.copy()
        lost[change.kept] = 0
        kinds = np.array([atom.kind for atom in model.atoms])[listed_rows(sites)]
        counts = [
            max(to_float(word, unit.line) - lost[kinds == kind].sum(), 0)
            for kind, word in enumerate(unit.words[1:], 1)
        ]
        _replace(lines, unit, wrapped(["UNIT", *(f"{count:.6g}" for count in counts)]))


def _update_results(lines: Lines, model: ShelxModel, change: Change) -> None:
    after = change.after
    for title in model.found["TITL"]:
        line, words = lines[title.line][0], list(title.words)
        if AIRSS_TITLE.match(" ".join(words)):
            # AIRSS and ASE give 0 to a structure whose energy is not known.
            if words[4].strip("-0.") not in ("", "None"):
                words[2] = words[4] = "0.0"
                note = "set the energy and pressure in TITL to 0: they no longer hold"
                change.notes.append(Loss(note, "energy", "pressure"))
            if change.has_new_cell:
                words[3] = f"{abs(np.linalg.det(after.cell)):.4f}"
            group = max(place for place, word in enumerate(words) if word[0] == "(")
            if group > 7 and change.has_fewer_atoms:
                words[group - 1] = str(len(after))
            if after.listing is None or not change.keeps_symmetry:
                words[group] = "(P1)"
            lines[title.line][0] = with_words(line, 0, words)
        elif _STORED_RESULT.search(line):
            lines[title.line][0] = _STORED_RESULT.sub("", line)
            change.notes.append(lost("the energy, pressure or group in TITL", "now untrue"))
    if model.found["REM"]:
        change.notes.append("any figures in REM lines are those from before the repair")
