"""Sites that a user has fixed, and the assignments that they leave for the other atoms."""

from collections import Counter
from collections.abc import Mapping, Sequence

import gemmi

from bumpcheck._chemistry.elements import symbol_of
from bumpcheck._symmetry.assignments import Assignments, slots_of
from bumpcheck._symmetry.equivalence import letter_of_position
from bumpcheck._symmetry.groups import operators_of
from bumpcheck._symmetry.wyckoff import parse_site


class GivenSites:
    """`contents` is the whole cell's, the atoms of these sites included."""

    def __init__(self, sites: Sequence[str], setting: str, contents: Mapping[str, int]) -> None:
        if isinstance(sites, str) or not isinstance(sites, Sequence):
            raise ValueError(f"sites must be a list such as ['Pb 4c', 'O 8d'], not {sites!r:.80}")
        group, slots = gemmi.SpaceGroup(setting), {slot.letter: slot for slot in slots_of(setting)}
        parsed = [parse_site(site, group, operators_of(group.operations())) for site in sites]
        self.assignment = tuple((name, letter_of_position(at, group)) for name, at in parsed)
        # For each: whether a number fixes a coordinate that its position leaves free.
        self.are_pinned = [
            len(position.axes) < slots[letter].n_free
            for (_, position), (_, letter) in zip(parsed, self.assignment, strict=True)
        ]
        left = Counter(contents)
        for species, letter in self.assignment:
            left[symbol_of(species)] -= slots[letter].multiplicity
        surplus = [element for element, count in left.items() if count < 0]
        if surplus:
            raise ValueError(f"the sites hold more {surplus[0]} than the formula times Z does")
        taken = {letter for _, letter in self.assignment}
        self.left = +left
        self.open_slots = tuple(s for s in slots.values() if s.n_free or s.letter not in taken)
        self.others = Assignments(self.open_slots, self.left)
