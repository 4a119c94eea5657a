"""Contacts: limits for atoms that are not bonded."""

import json
import pickle
from collections import defaultdict

import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from ase.collections import g2, s22
from ase.optimize import BFGS
from pymatgen.core import Molecule
from support import CELL_SHAPES, PBSO4_CELL, brute_force, cif, pair_keys, random_atoms

from bumpcheck import (
    BumpAnalyzer,
    BumpCalculator,
    BumpFilter,
    BumpPotential,
    BumpReport,
    WyckoffModel,
    screen,
)
from bumpcheck._chemistry.contacts import contact_rules

pytestmark = pytest.mark.kernels
STRICT = BumpPotential(contacts=True)
analyze = BumpAnalyzer(STRICT).analyze


def stacked_benzenes(gap):
    upper = molecule("C6H6")
    upper.translate([0, 0, gap])
    return molecule("C6H6") + upper


def kinds(atoms):
    return {(*sorted(bump.labels), bump.kind) for bump in analyze(atoms).bumps}


def contacts_by_brute_force(atoms):
    """For H, O and S, which have no rule on angles. It shares the tables, but no kernel."""
    species = ("H", "O", "S")
    kind = [species.index(symbol) for symbol in atoms.symbols]
    rules, ends = contact_rules(species), defaultdict(list)
    pairs = brute_force(atoms, BumpPotential(dict.fromkeys(species, 1.5)), reach=1)
    for (i, j, image), (d, _) in pairs.items():
        if d < rules.kind_pairs[kind[i], kind[j]]["bond"]:
            ends[i].append((j, image, d))
            ends[j].append((i, tuple(-step for step in image), d))

    held = set()
    for atom, candidates in sorted(ends.items(), key=lambda item: atoms.symbols[item[0]] == "H"):
        row, room = rules.kind_pairs[kind[atom]], rules.kinds[kind[atom]]["valence"]
        misfits = [
            row[kind[j]]["handicap"] + abs(d - row[kind[j]]["usual"]) for j, _, d in candidates
        ]
        for j, image, d in (candidates[k] for k in np.argsort(misfits)):
            is_refused = (j, atom, tuple(-step for step in image), d) not in held
            if atoms.symbols[atom] == "H" != atoms.symbols[j] and is_refused:
                continue
            if row[kind[j]]["load"] <= room + 1e-9:
                room -= row[kind[j]]["load"]
                held.add((atom, j, image, d))
    bonds = defaultdict(list)
    for i, j, image, d in held:
        if (j, i, tuple(-step for step in image), d) in held:
            bonds[i].append((d, j, image))

    def step(places):
        return {(j, tuple(np.add(at, image))) for i, at in places for _, j, image in bonds[i]}

    found = {}
    for (i, j, image), (d, _) in pairs.items():
        rule, first = rules.kind_pairs[kind[i], kind[j]], step({(i, (0, 0, 0))})
        limit = rule["near" if (j, image) in step(first) | step(step(first)) else "far"]
        for middle, acceptor in (i, j), (j, i):
            if atoms.symbols[middle] == "H" and bonds[middle]:
                own, parent, _ = min(bonds[middle])
                bridge = rules.kind_pairs[kind[parent], kind[acceptor]]["bridge"]
                limit = min(limit, bridge - own) if bridge else limit
        limit = max(0 if (j, image) in first else limit, STRICT.limit(*atoms.symbols[[i, j]]))
        if d < limit:
            found[i, j, image] = limit
    return found


@pytest.mark.parametrize("shape", ["triclinic", "needle", "badly reduced"])
@pytest.mark.parametrize("seed", range(6))
def test_random_cells_equal_a_brute_force(shape, seed):
    atoms = random_atoms(shape, seed)
    atoms.numbers[atoms.numbers == 82] = 1
    expected, report = contacts_by_brute_force(atoms), analyze(atoms)
    assert pair_keys(report) == sorted(expected)
    assert [b.limit for b in report.bumps] == pytest.approx(
        [expected[b.i, b.j, b.image] for b in report.bumps]
    )
    heights = np.interp([b.distance / b.limit for b in report.bumps], [6 / 7, 1], [1, 0])
    assert report.energy == pytest.approx(heights.sum())
    assert BumpAnalyzer(STRICT).score(atoms) == report.score


@pytest.mark.parametrize("shape", CELL_SHAPES)
def test_a_supercell_in_another_order_gets_the_same_verdict(shape):
    for seed in 0, 2, 4:
        atoms = random_atoms(shape, seed)
        atoms.numbers = np.random.default_rng(seed).choice([1, 6, 7, 8, 30], len(atoms))
        larger = atoms.repeat((2, 1, 3))[::-1]
        assert analyze(larger).energy == pytest.approx(6 * analyze(atoms).energy)


def test_sound_molecules_and_dimers_are_clean():
    sound = [g2[name] for name in g2.names if name != "LiF"] + list(s22) + [molecule("C60")]
    assert [atoms.symbols for atoms in sound if not analyze(atoms).is_clean] == []


@pytest.mark.parametrize("gap", [1.3, 1.5, 1.7, 2.0, 2.4])
def test_stacked_benzenes(gap):
    atoms = stacked_benzenes(gap)
    assert BumpAnalyzer().analyze(atoms).is_clean
    assert ("C", "C", "contact") in kinds(atoms)
    assert analyze(stacked_benzenes(3.3)).is_clean


def test_a_molecule_meets_its_own_image():
    atoms = molecule("C6H6", cell=[9, 9, 2], pbc=True)
    assert {(b.i == b.j, b.image) for b in analyze(atoms).bumps if b.labels == ("C", "C")} >= {
        (True, (0, 0, 1))
    }


def test_a_clash_is_not_taken_for_a_bond():
    methane = molecule("CH4")
    outward = methane.positions[1] / np.linalg.norm(methane.positions[1])
    assert ("H", "O", "contact") in kinds(methane + Atoms("O", [2.2 * outward]))
    assert ("H", "H", "contact") in kinds(methane + Atoms("H", [1.84 * outward]))
    assert ("C", "F", "contact") in kinds(methane + Atoms("F", [-1.55 * outward]))
    assert ("H", "Zn", "contact") in kinds(methane + Atoms("Zn", [2.5 * outward]))


@pytest.mark.parametrize(
    ("symbols", "places", "is_clean"),
    [
        ("OHO", (0, 0.97, 2.7), True),
        ("OHO", (0, 1.2, 2.4), True),
        ("FHF", (0, 1.14, 2.28), True),
        ("OHO", (0, 0.97, 2.22), False),
        ("CHO", (0, 1.09, 2.8), False),
        ("OO", (0, 1.48), True),
        ("OO", (0, 1.75), False),
        ("HH", (0, 0.74), True),
        ("ZnO", (0, 1.95), True),
    ],
)
def test_hydrogen_bonds_have_a_floor_and_real_bonds_pass(symbols, places, is_clean):
    assert analyze(Atoms(symbols, [(x, 0, 0) for x in places])).is_clean == is_clean


def test_an_overlap_stays_an_overlap_and_counts_once():
    report = analyze(Atoms("C2", [(0, 0, 0), (0.5, 0, 0)]))
    assert ([bump.kind for bump in report.bumps], report.energy) == (["overlap"], 1)


def test_a_heap_of_atoms_ends():
    heap = Atoms("Si200B200", np.random.default_rng(0).random((400, 3)) * 2.5)
    assert analyze(heap).score == 1


def test_disorder(tmp_path):
    def status(*rows, columns="label type_symbol xyz occupancy"):
        (tmp_path / "a.cif").write_text(cif(rows, cell="10 10 10 90 90 90", columns=columns))
        return next(screen(tmp_path / "a.cif", STRICT, jobs=1))["status"]

    assert status("O1 O 0 0 0 0.5", "O2 O 0.18 0 0 0.5") == "clean"
    assert status("O1 O 0 0 0 0.6", "O2 O 0.18 0 0 0.6") == "bumping"
    # A methyl group in two turns has seven neighbours, but only four at a time.
    turns = np.radians(np.arange(0, 360, 60))
    hydrogens = [
        f"H{k} H {0.1 * np.cos(t)} {0.1 * np.sin(t)} -0.036 0.5" for k, t in enumerate(turns)
    ]
    assert status("C1 C 0 0 0 1", "Cl1 Cl 0 0 0.178 1", *hydrogens) == "clean"
    grouped = "label type_symbol xyz occupancy disorder_group"
    assert status("O1 O 0 0 0 0.4 1", "O2 O 0.18 0 0 0.4 1", columns=grouped) == "bumping"
    assert status("O1 O 0 0 0 0.6 1", "O2 O 0.18 0 0 0.6 2", columns=grouped) == "clean"


def test_it_is_stored_and_filters():
    report = analyze(stacked_benzenes(2))
    again = BumpReport.from_dict(json.loads(json.dumps(report.as_dict())))
    assert list(again.bumps) == list(report.bumps)
    assert pickle.loads(pickle.dumps(STRICT)) == STRICT != BumpPotential()
    assert not BumpFilter(STRICT).test(Molecule.from_ase_atoms(stacked_benzenes(2)))
    assert "C–C  2.00 Å" in [text.get_text() for text in report.plot().texts]
    with pytest.raises(ValueError, match="true or false, not 'no'"):
        BumpPotential(contacts="no")


def test_a_wyckoff_model_refuses_them():
    with pytest.raises(ValueError, match="for_composition"):
        WyckoffModel(PBSO4_CELL, "Pnma", ["Pb 4c"], STRICT)


def test_the_command_line(command, tmp_path):
    stacked_benzenes(2).write(path := tmp_path / "stack.xyz")
    status, text = command("check", path)
    assert status == 0
    assert "the worst C–C at 2.000 Å (limit 2.550 Å); --contacts" in text
    (file := tmp_path / "p.toml").write_text("contacts = true")
    for flags in ["--contacts"], ["--potential", file]:
        record = json.loads(command("check", path, "--json", *flags)[1])
        assert (record["status"], record["kind"]) == ("bumping", "contact")
    assert command("screen", path, "-o", tmp_path / "r.csv", "-j1", "--contacts")[0] == 1
    assert "other settings" in command("screen", path, "-o", tmp_path / "r.csv", "--resume")[1]


def test_the_calculator_keeps_its_first_bonds():
    atoms = stacked_benzenes(2.3)
    atoms.rattle(0.02, seed=0)
    atoms.cell, atoms.pbc = [9, 9, 9], True
    atoms.calc = BumpCalculator(STRICT, shape="smooth")
    energy, forces = atoms.get_potential_energy(), atoms.get_forces()
    atoms.wrap()
    assert atoms.get_potential_energy() == pytest.approx(energy)
    atoms = pickle.loads(pickle.dumps(atoms))
    atoms.positions[0, 2] += 1e-6
    assert (energy - atoms.get_potential_energy()) / 1e-6 == pytest.approx(forces[0, 2], rel=1e-3)
    BFGS(atoms, logfile=None).run(fmax=0.01)
    assert atoms.calc.results["score"] == 0

    pair = Atoms("O2", [(0, 0, 0), (1.8, 0, 0)], calculator=BumpCalculator(STRICT))
    before = pair.get_potential_energy()
    pair.positions[1, 0] = 1.4
    assert pair.get_potential_energy() > before > 0
    pair.calc.reset()
    assert pair.get_potential_energy() == 0
