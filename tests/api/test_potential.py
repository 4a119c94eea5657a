import numpy as np
import pytest
from ase import Atoms
from pymatgen.core import Element, Lattice, Species, Structure
from support import PAPER

from bumpcheck import BumpAnalyzer, BumpPotential
from bumpcheck._base.faces import core_of


@pytest.mark.parametrize(
    ("nodes", "ratio", "f"),
    [
        ((0.75, 0.875), 0, 1),
        ((0.75, 0.875), 0.75, 1),
        ((0.75, 0.875), 0.8, 0.6),
        ((0.75, 0.875), 0.875, 0),
        ((0.5, 1.0), 0.9, 0.2),
    ],
)
def test_f_c_and_b(nodes, ratio, f):
    potential = BumpPotential(radii={"O": 1}, pair_zoom={"O-O": 1.5}, nodes=nodes)
    report = BumpAnalyzer(potential).analyze(Atoms("O2", [[0, 0, 0], [3 * ratio, 0, 0]]))
    assert (report.energy, report.score) == pytest.approx((f, f / 2))


def test_b_stops_at_one():
    report = BumpAnalyzer().analyze(Atoms("O5"))
    assert (report.energy, report.score) == (10, 1)


def test_the_papers_lengths_and_derived_zoom_factors():
    assert PAPER.bond_length("Pb", "S") == pytest.approx(1.4 * 1.76)
    assert PAPER.limit("O", Element.Pb) == pytest.approx(0.875 * 2.59)
    assert core_of(PAPER).detection_radii(("Pb", "S", "O")) / [1.33, 0.43, 1.26] == pytest.approx(
        [1, 2.8, 1]
    )


@pytest.mark.parametrize("atomic_zoom", [None, {"C": 1}])
def test_derived_zoom_factors_meet_the_inequality(atomic_zoom):
    radii = {"C": 0.7, "N": 0.2, "O": 1.5}
    potential = BumpPotential(radii, {"C-N": 4, "N-O": 3, "C-O": 0.5}, atomic_zoom=atomic_zoom)
    reach = core_of(potential).detection_radii(tuple(radii))
    assert (core_of(potential).table(tuple(radii)) <= reach + reach[:, None] + 1e-12).all()


def test_species_come_before_their_element():
    potential = BumpPotential({"Fe": 0.8, "Fe3+": 0.6, "O": 1.4, "Cl1-": 2}, {"O2--Fe3+": 0.5})
    assert potential.bond_length("Fe2+", "O2-") == pytest.approx(2.2)
    assert potential.bond_length(Species("Fe", 3), "O2-") == pytest.approx(1.0)
    assert potential.bond_length("Fe3+", "Cl-") == pytest.approx(2.6)
    species = [Species("Fe", 3, spin=5), "O2-", "Fe2+"]
    structure = Structure(Lattice.cubic(10), species, [[0, 0, 0], [0.15, 0, 0], [0.3, 0, 0]])
    assert [(b.i, b.j) for b in BumpAnalyzer(potential).analyze(structure).bumps] == [(1, 2)]


def test_overrides_leave_other_pairs_alone():
    default, changed = (
        BumpPotential(),
        BumpPotential(pair_zoom={("H", "C"): 2}, limits={"Si-O": 1.5}),
    )
    assert changed.limit("O2-", "Si") == pytest.approx(1.5)
    assert changed.limit("C", "D") == pytest.approx(2 * default.limit("C", "H"))
    assert changed.limit("Al", "O") == default.limit("Al", "O")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"radii": {"O": -1.2}}, r"'O'.*-1\.2"),
        ({"radii": {"O": np.nan}}, "nan"),
        ({"radii": {"O": "1"}}, "'1'"),
        ({"radii": {"Xx": 1}}, "'Xx'"),
        ({"radii": "ionik"}, "'ionik'"),
        ({"radii": [1.0]}, r"\[1\.0\]"),
        ({"pair_zoom": {"SO": 1}}, "'SO'"),
        ({"pair_zoom": {"S-O": 1, "O-S": 2}}, "twice"),
        ({"limits": {"S-Qq": 1}}, "'Qq'"),
        ({"nodes": (0.9, 0.8)}, r"0\.9, 0\.8"),
        ({"nodes": 0.9}, r"0\.9"),
        ({"radii": {"S": 0.43}, "pair_zoom": {"S-S": 2.8}, "atomic_zoom": {"S": 2}}, "S-S"),
        (
            {"radii": {"S": 1, "O": 1}, "pair_zoom": {"S-O": 2}, "atomic_zoom": {"S": 1, "O": 2}},
            "O-S",
        ),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        BumpPotential(**arguments)


def test_the_papers_zoom_factors_are_accepted():
    stored = {**PAPER.as_dict(), "atomic_zoom": {"Pb": 1, "S": 2.8, "O": 1}}
    assert BumpPotential.from_dict(stored).limit("S", "S") == PAPER.limit("S", "S")


def test_one_limit_for_all_pairs_and_tables_by_atomic_number():
    same = BumpPotential(limits=1.5)
    assert same.limit("H", "U") == same.limit("Fe3+", "O2-") == pytest.approx(1.5)
    assert BumpPotential.from_dict(same.as_dict()) == same
    numbered = BumpPotential(limits={(8, 14): 1.24, (14, 8): 1.24, (8, 8): 0.92})
    assert numbered == BumpPotential(limits={"Si-O": 1.24, "O-O": 0.92})
    for bad, message in (0, "positive"), (True, "positive"), ({(0, 8): 1}, "atomic number 0"):
        with pytest.raises(ValueError, match=message):
            BumpPotential(limits=bad)
