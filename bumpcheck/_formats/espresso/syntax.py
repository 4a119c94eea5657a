"""The namelists and cards of an input, with their places in its text."""

import re
from typing import NamedTuple

from bumpcheck._formats.common.input_rows import InputRow, rows_of
from bumpcheck._formats.common.tokens import to_float

_OPENING = re.compile(r"^[ \t]*[&$](?!end\b)([a-z]\w*)", re.IGNORECASE | re.MULTILINE)
_TOKEN = re.compile(
    r"""(?P<comment>[!\#].*)
    |(?P<end>/(?![^\s!\#,&])|[&$]end\b)
    |(?P<opening>&[a-z]+)
    |(?P<name>[a-z]\w{0,63})\s{0,99}(?:\((?P<index>[^()\n]{0,40})\)\s{0,99})?=
    |(?P<comma>[,;])
    |(?P<value>'[^'\n]*'|"[^"\n]*"|(?:[^\s,;!\#/&]|/(?=[^\s!\#,&]))+)""",
    re.IGNORECASE | re.VERBOSE,
)
_CARD = re.compile(
    r"\s*(ATOMIC_(?:SPECIES|POSITIONS|VELOCITIES|FORCES)|(?:ADDITIONAL_)?K_POINTS"
    r"|(?:REF_)?CELL_PARAMETERS|OCCUPATIONS|CONSTRAINTS|SOLVENTS|HUBBARD|TOTAL_CHARGE)\b(.*)",
    re.IGNORECASE | re.ASCII,
)
_ARRAYS = ("celldm", "starting_magnetization")
_MOST_REPEATS = 100


class Assignment(NamedTuple):
    name: str  # in small letters
    subscript: str
    line: int
    start: int
    end: int  # after the comma that follows it, if one does
    values: list[re.Match[str] | None]  # None where two commas leave a value out


class Card(NamedTuple):
    header: InputRow
    option: str  # in small letters, without brackets
    rows: list[InputRow]


class Input(NamedTuple):
    text: str
    system: list[Assignment]
    cards: dict[str, Card]

    def settings(self, *names: str) -> list[Assignment]:
        return [setting for setting in self.system if setting.name in names]

    def numbers(self, name: str) -> dict[int, float]:
        """The elements of an array, counted from 1. The last one given counts, as in Fortran."""
        numbers = {}
        for setting in self.settings(name):
            first = setting.subscript.partition(":")[0].strip() or "1"
            place = int(to_float(first, setting.line))
            for value in setting.values:
                repeats, star, word = (value[0] if value else "").rpartition("*")
                count = int(to_float(repeats, setting.line)) if star else 1
                is_extra = word and place + count > 2 and name not in _ARRAYS
                if is_extra or not 0 < count <= _MOST_REPEATS:
                    raise ValueError(f"line {setting.line}: too many values for {name}")
                for _ in range(count):
                    if word:
                        numbers[place] = to_float(word, setting.line)
                    place += 1
        return numbers

    def number(self, name: str) -> float:
        """0 if it is not given."""
        return self.numbers(name).get(1, 0.0)


def parse(text: str) -> Input:
    system, position = None, 0
    parts: list[str] = []
    while opening := _OPENING.search(text, position):
        settings, end = _namelist(text, opening, is_wanted=opening[1].lower() == "system")
        if opening[1].lower() == "system":
            if system is not None:
                raise ValueError("there are two &SYSTEM namelists; give each input its own file")
            system = settings
        # With the namelists blanked, what is left is the cards, each still in its place.
        parts += text[position : opening.start()], re.sub(".", " ", text[opening.start() : end])
        position = end
    if system is None:
        raise ValueError("no &SYSTEM namelist, so this is not an input of pw.x")
    return Input(text, system, _cards("".join(parts) + text[position:]))


def _namelist(text: str, opening: re.Match[str], is_wanted: bool) -> tuple[list[Assignment], int]:
    """Its settings, and where it ends."""
    settings: list[Assignment] = []
    line, counted_to, awaits_value = 1, 0, False
    for token in _TOKEN.finditer(text, opening.end()):
        if token["end"]:
            return settings, token.end()
        if token["opening"]:
            break
        if not is_wanted or token["comment"]:
            continue
        if token["name"]:
            line, counted_to = line + text.count("\n", counted_to, token.start()), token.start()
            name, index = token["name"].lower(), token["index"] or ""
            settings.append(Assignment(name, index, line, token.start(), token.end(), []))
        elif settings:
            if token["value"] or awaits_value:
                settings[-1].values.append(token if token["value"] else None)
            settings[-1] = settings[-1]._replace(end=token.end())
        awaits_value = not token["value"]
    raise ValueError(f"the namelist &{opening[1]:.20} has no / at its end")


def _cards(text: str) -> dict[str, Card]:
    cards: dict[str, Card] = {}
    rows: list[InputRow] = []
    for row in rows_of(text, "!#"):
        header = _CARD.match(row.text)
        if header is None:
            rows.append(row)
            continue
        name, rows = header[1].upper(), []
        if name in cards and name in ("ATOMIC_POSITIONS", "CELL_PARAMETERS"):
            raise row.error(f"a second {name} card, where pw.x takes one")
        cards[name] = Card(row, re.sub(r"[(){}\[\]]", " ", header[2]).strip().lower(), rows)
    return cards
