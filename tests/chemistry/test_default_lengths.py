"""Default lengths between metals, and the lengths that format 1 relies on."""

import hashlib
from itertools import product

import pytest
from ase import Atoms
from ase.data import chemical_symbols
from support import REFERENCE_DATA, needs_reference_data

from bumpcheck import BumpAnalyzer, screen
from bumpcheck._chemistry.bond_lengths import NONMETALS, default_length, format_1_length

PAIRS = list(product(chemical_symbols[1:], repeat=2))


# Distances in Å, from relaxed structures of the Materials Project (CC BY 4.0).
@pytest.mark.parametrize(
    ("pair", "distance"),
    [
        pytest.param("K2", 2.931, id="K3AlO3"),
        pytest.param("Rb2", 3.173, id="Rb3FeO3"),
        pytest.param("Cs2", 3.501, id="Cs3ScO3"),
        pytest.param("Cs2", 3.581, id="Cs9AlO4"),
        pytest.param("Ca2", 2.909, id="CaCo4O8"),
        pytest.param("Sr2", 3.159, id="Sr5Ga6O14"),
        pytest.param("Ba2", 3.387, id="Ba4TiN4"),
        pytest.param("La2", 3.138, id="LaRh3B2"),
        pytest.param("CeRu", 2.281, id="CeRuIn2"),
    ],
)
def test_a_real_contact_is_clean_and_a_shorter_one_bumps(pair, distance):
    real = Atoms(pair, [(0, 0, 0), (distance, 0, 0)])
    squeezed = Atoms(pair, 0.9 * real.positions)
    assert BumpAnalyzer().score(real) == 0
    assert BumpAnalyzer().score(squeezed) > 0


def test_format_1_lengths_are_those_of_the_release():
    text = " ".join(f"{format_1_length(*pair):.6f}" for pair in PAIRS)
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "4ff14a4244de7571"


def test_only_lengths_between_metals_differ_and_none_is_longer():
    changed = [pair for pair in PAIRS if default_length(*pair) != format_1_length(*pair)]
    assert ("Cs", "Cs") in changed
    for pair in changed:
        assert NONMETALS.isdisjoint(pair)
        assert default_length(*pair) < format_1_length(*pair)


@needs_reference_data
def test_sound_inorganic_structures_are_rarely_flagged():
    records = screen(REFERENCE_DATA / "sound" / "inorganic.extxyz.xz", jobs=1)
    statuses = [record["status"] for record in records]
    assert len(statuses) == 12_114
    assert len(statuses) - statuses.count("clean") <= 6
