"""The atoms of a SHELX file, with the instructions that hold for the atoms after them."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

from bumpcheck._formats.common.tokens import some, to_float, to_floats
from bumpcheck._formats.shelx.instructions import Instruction

FIXED_AT_ONE = 11.0
_ATOM = re.compile(r"\S+ \d{1,9}(?: [-+]?\d*\.\d+){3}")
_PEAK = re.compile(r"Q\d*", re.IGNORECASE)


@dataclass(frozen=True)
class Context:
    part: int = 0
    part_factor: float | None = None  # overrides the site occupation factors
    afix: int = 0
    afix_factor: float | None = None
    residue: str = ""
    shift: tuple[float, ...] = (0, 0, 0)  # of MOVE
    sign: float = 1


class AtomLine(NamedTuple):
    instruction: Instruction
    kind: int  # its place in SFAC, from 1
    codes: list[float]  # x, y and z, each as 10 m + p
    factor: float  # the site occupation factor, coded likewise
    context: Context

    @property
    def name(self) -> str:
        return self.instruction.words[0]


def split_code(code: float) -> tuple[int, float]:
    """The m and p of 10 m + p."""
    multiple = round(code / 10)
    return multiple, code - 10 * multiple


def decoded(code: float, variables: list[float], line: int) -> float:
    """With m = 1, p is fixed. Any greater m multiplies p by a free variable."""
    multiple, value = split_code(code)
    if abs(multiple) <= 1:
        return value
    if abs(multiple) > len(variables):
        raise ValueError(f"line {line}: {code:g} needs a free variable that FVAR does not give")
    variable = variables[abs(multiple) - 1]
    return value * (variable if multiple > 0 else variable - 1)


def whole_number(instruction: Instruction, default: int) -> int:
    """The word after the first."""
    if len(instruction.words) < 2:
        return default
    number = to_float(instruction.words[1], instruction.line)
    if not number.is_integer() or abs(number) > 1e6:
        raise ValueError(f"line {instruction.line}: expected a whole number, not {number:g}")
    return int(number)


def looks_like_atom(instruction: Instruction) -> bool:
    return not instruction.keyword and bool(_ATOM.match(" ".join(instruction.words)))


def read_atoms(instructions: list[Instruction], notes: list[str]) -> list[AtomLine]:
    atoms: list[AtomLine] = []
    context = Context()
    skipped: dict[str, list[str]] = defaultdict(list)
    is_over = in_fragment = False
    for instruction in instructions:
        keyword, words = instruction.keyword, instruction.words
        if instruction.is_indented or is_over:
            if looks_like_atom(instruction):
                reason = "after HKLF or END" if is_over else "an indented line is a comment"
                skipped["peaks" if _PEAK.fullmatch(words[0]) else reason].append(words[0])
        elif keyword in ("FRAG", "FEND"):
            in_fragment = keyword == "FRAG"
        elif keyword:
            is_over = keyword in ("HKLF", "END")
            context = _updated(context, instruction)
        elif in_fragment:
            skipped["the pattern of a FRAG"].append(words[0])
        elif _PEAK.fullmatch(words[0]):
            skipped["peaks"].append(words[0])
        elif words[0].startswith("+"):
            if not atoms and not _follows_sfac(instruction, instructions):
                raise ValueError(
                    f"line {instruction.line}: the included file may hold the symmetry; "
                    "put its text in place of this line"
                )
            skipped["an included file"].append(words[0])
        elif words[0].startswith("#") or not any(re.match(r"-?\.?\d", word) for word in words):
            skipped["unknown instruction"].append(words[0])
        else:
            atom = _atom(instruction, context)
            if context.afix >= 10 and not any(atom.codes):
                skipped["AFIX has yet to place them"].append(words[0])
            else:
                atoms.append(atom)
    if in_fragment:
        raise ValueError("FRAG has no FEND")
    if not is_over:
        notes.append("no HKLF or END: the file may be cut short")
    notes += [f"skipped {some(names)}: {reason}" for reason, names in skipped.items()]
    return atoms


def _follows_sfac(instruction: Instruction, instructions: list[Instruction]) -> bool:
    return any(each.keyword == "SFAC" and each.line < instruction.line for each in instructions)


def _atom(instruction: Instruction, context: Context) -> AtomLine:
    words, line = instruction.words, instruction.line
    if len(words) < 5:
        raise ValueError(
            f"line {line}: {words[0]!r:.40} is no instruction, and as an atom it needs "
            "its number in SFAC, x, y and z"
        )
    own = to_float(words[5], line) if len(words) > 5 else FIXED_AT_ONE
    factors = (context.part_factor, context.afix_factor, own)
    factor = next(each for each in factors if each is not None)
    codes = to_floats(words[2:], 3, line)
    return AtomLine(instruction, whole_number(instruction, 0), codes, factor, context)


def _updated(context: Context, instruction: Instruction) -> Context:
    words, line = instruction.words, instruction.line
    if instruction.keyword == "PART":
        factor = to_float(words[2], line) if len(words) > 2 else None
        return replace(context, part=whole_number(instruction, 0), part_factor=factor)
    if instruction.keyword == "AFIX":
        factor = to_float(words[3], line) if len(words) > 3 else None
        factor = None if factor == FIXED_AT_ONE else factor  # the default, which overrides nothing
        return replace(context, afix=whole_number(instruction, 0), afix_factor=factor)
    if instruction.keyword == "RESI":
        numbers = [word for word in words[1:] if re.fullmatch(r"(?:\w:)?-?\d+", word)]
        return replace(context, residue=numbers[0] if numbers and numbers[0] != "0" else "")
    if instruction.keyword == "MOVE":
        given = [to_float(word, line) for word in words[1:5]]
        *shift, sign = given + [0, 0, 0, 1][len(given) :]
        if abs(sign) != 1:
            raise ValueError(f"line {line}: the sign of MOVE must be 1 or -1, not {sign:g}")
        return replace(context, shift=tuple(shift), sign=sign)
    return context
