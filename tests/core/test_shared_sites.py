"""Sites that several species share bump only when they must."""

import numpy as np
import pytest
from pymatgen.core import Lattice, Structure
from scipy.optimize import linprog
from support import FILE_FORMS, cif

from bumpcheck import BumpAnalyzer, BumpPotential, BumpReport, remove_bumps, screen

COLUMNS = "label type_symbol xyz occupancy"


def two_sites(first, second, distance):
    return Structure(Lattice.cubic(10), [first, second], [(0, 0, 0), (distance / 10, 0, 0)])


def must_bump(first, second, distance):
    """By linear programming: the least share of pairings that are too close, past rounding."""
    names = [[*site, None] for site in (first, second)]
    shares = [x for site in (first, second) for x in (*site.values(), 1 - sum(site.values()))]
    limit = BumpPotential().limit
    costs = [bool(a and b and distance < limit(a, b)) for a in names[0] for b in names[1]]
    n, m = map(len, names)
    sums = np.vstack([np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))])
    return linprog(costs, A_eq=sums, b_eq=shares).fun > 0.02


def test_random_sites_agree_with_linear_programming(read):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(150):
        sites = []
        for count in rng.integers(1, 4, size=2):
            elements = rng.choice(["K", "Cs", "Na", "O", "Cl", "Fe"], count, replace=False).tolist()
            tenths = 1 + rng.multinomial(10 - count, [4 / (4 * count + 1)] * count + [0])[:count]
            sites.append(dict(zip(elements, (tenths / 10).tolist(), strict=True)))
        distance = rng.uniform(1.5, 3.2)
        verdicts.append(must_bump(*sites, distance))
        assert (BumpAnalyzer().score(two_sites(*sites, distance)) > 0) == verdicts[-1]
        rows = [
            f"{element}{k} {element} {k * distance / 8} 0 0 {share}"
            for k, site in enumerate(sites)
            for element, share in site.items()
        ]
        assert (read(cif(rows, columns=COLUMNS))["status"] == "bumping") == verdicts[-1]
    assert 30 < sum(verdicts) < 120


def test_the_limit_is_where_the_sites_stop_bumping():
    structure = two_sites({"K": 0.2}, {"K": 0.1, "O": 0.9}, 1.5)
    report = BumpAnalyzer().analyze(structure)
    limit = BumpPotential().limit("K", "O")
    assert report.bumps[0].limit == pytest.approx(limit)
    assert BumpReport.from_dict(report.as_dict()).bumps == report.bumps
    assert remove_bumps(structure).get_distance(0, 1) == pytest.approx(limit, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "status"),
    [("minor_species", "clean"), ("major_species", "bumping"), ("occupancy_su", "clean")],
)
def test_the_listed_forms(name, status):
    assert next(screen(FILE_FORMS / f"{name}.cif", jobs=1))["status"] == status


@pytest.mark.parametrize(
    ("first", "second", "status"),
    [
        ("0.66", "0.38", "bumping"),
        ("0.660(2)", "0.380(2)", "bumping"),
        ("0.66(3)", "0.38", "clean"),
        ("6.6(3)e-1", ".380(15)", "clean"),
        ("0.72(2)", "0.38(2)", "bumping"),
        ("0.9(9)", "0.9(9)", "bumping"),
    ],
)
def test_a_sum_is_1_within_its_uncertainty(read, first, second, status):
    rows = [f"Ga1 Ga 0 0 0 {first}", f"Ga2 Ga 0.11 0 0 {second}"]
    assert read(cif(rows, columns=COLUMNS))["status"] == status


def test_fix_keeps_the_uncertainty(command, tmp_path):
    rows = ["Ga1 Ga 0 0 0 0.66(2)", "Ga2 Ga 0.11 0 0 0.38(2)", "O1 O .5 .5 0 1", "O2 O .6 .5 0 1"]
    (tmp_path / "a.cif").write_text(cif(rows, columns=COLUMNS))
    assert command("fix", tmp_path / "a.cif", "-o", tmp_path / "b.cif")[0] == 0
    assert command("check", tmp_path / "b.cif")[0] == 0
