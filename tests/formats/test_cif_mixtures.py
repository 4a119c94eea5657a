"""Type symbols such as '0.75Ta + 0.25Hf', which put several elements on one row."""

import pytest
from rewriting import document_of, original_of, saved
from support import cif

from bumpcheck import fix_file, read_structures, screen
from bumpcheck._formats.common.documents import Change

COLUMNS = "label type_symbol xyz occupancy"
INVERSION = ("x,y,z", "-x,-y,-z")
ALLOY = {"Ta": 0.75, "Hf": 0.25}


def mixed(symbol, occupancy=1, others=(), operators=()):
    rows = ["Q1 Q .4 .4 .4 1", f"M1 '{symbol}' .2 .1 .1 {occupancy}", *others]
    return cif(rows, columns=COLUMNS, operators=operators)


def composition(path):
    [crystal] = read_structures(path)
    return {str(species): amount for species, amount in crystal.composition.items()}


@pytest.mark.parametrize(
    ("symbol", "shares"),
    [
        ("0.75Ta + 0.25Hf", ALLOY),
        ("0.75Ta+0.25Hf", ALLOY),
        (".75 TA + .25 HF", ALLOY),
        ("0.75(2)*Ta, 0.25(2)*Hf", ALLOY),
        ("75%Ta + 25%Hf", ALLOY),
        ("3/4Ta + 1/4Hf", ALLOY),
        ("Ta0.75Hf0.25", ALLOY),
        ("Ta0.75 Hf0.25", ALLOY),
        ("Ta 0.75 + Hf 0.25", ALLOY),
        ("Ta:0.75, Hf:0.25", ALLOY),
        ("0.5Ta + 0.3Hf + 0.2W", {"Ta": 0.5, "Hf": 0.3, "W": 0.2}),
        ("1Ta + 0Hf", {"Ta": 1}),
        ("0.9Fe", {"Fe": 0.9}),
        ("0.9Fe + 0.1Vac", {"Fe": 0.9}),
        ("0.5Fe2+ + 0.5Fe<sup>3+</sup>", {"Fe2+": 0.5, "Fe3+": 0.5}),
        ("0.5Na++0.5Ca+2", {"Na+": 0.5, "Ca2+": 0.5}),
        ("0.4OH + 0.2OH<sub>2</sub> + 0.4F", {"O": 0.6, "F": 0.4}),
        ("Fe2.25+", {"Fe2.25+": 1}),
        ("57Fe", {"Fe": 1}),
        ("O-H", {"O": 1}),
    ],
)
@pytest.mark.parametrize("occupancy", [1, 0.8])
def test_each_element_has_its_share_of_the_row(tmp_path, symbol, shares, occupancy):
    path = saved(tmp_path / "a.cif", mixed(symbol, occupancy, operators=INVERSION))
    wanted = {name: 2 * share * occupancy for name, share in shares.items()}
    assert composition(path) == pytest.approx(wanted)
    assert [record["status"] for record in screen(path, jobs=1)] == ["clean"]


@pytest.mark.parametrize(
    ("symbol", "cause"),
    [
        *((symbol, "needs its share") for symbol in ["Ta + Hf", "Ta/Hf", "(Ta,Hf)", "TaHf"]),
        ("Ta + 0.25Hf", "cannot read the type symbol"),
        ("Fe2+/Mg2+", "cannot read the type symbol"),
        ("0.75Ta + Hf", "is no element"),
        ("0.75Ta + 0.25Zz", "'Zz' is no element"),
        ("0.75Ta + 0.75Hf", "add up to 1.5"),
        ("3Ta + 1Hf", "add up to 4"),
    ],
)
def test_an_unclear_mixture_is_an_error(read, symbol, cause):
    record = read(mixed(symbol))
    assert (record["status"], cause in record["message"]) == ("error", True), record["message"]


def test_a_mixture_in_a_label_is_an_error(read):
    record = read(cif(["'0.75Ta + 0.25Hf' 0 0 0"], columns="label"))
    assert (record["status"], "is a mixture" in record["message"]) == ("error", True)


@pytest.mark.parametrize("operators", [(), INVERSION])
@pytest.mark.parametrize("options", [{}, {"delete": True}, {"relax_cell": True}])
def test_fix_keeps_the_mixture_on_its_row(tmp_path, operators, options):
    text = mixed("0.75Ta + 0.25Hf", others=["O1 O .33 .1 .1 1"], operators=operators)
    source, target = saved(tmp_path / "a.cif", text), tmp_path / "b.cif"
    fix_file(source, target, **options)
    assert [r["status"] for r in screen([source, target], jobs=1)] == ["bumping", "clean"]
    assert target.read_text().count("'0.75Ta + 0.25Hf'") == 1
    assert composition(target)["Hf"] == composition(source)["Hf"]


def test_a_mixture_that_a_repair_takes_apart_keeps_its_shares(tmp_path):
    path = saved(tmp_path / "a.cif", mixed("0.5Ta + 0.3Hf + 0.2W", 0.5, operators=INVERSION))
    document = document_of(path)
    [original] = document.structures
    sites = original.sites
    kept = (sites.kinds != sites.species.index("W")).nonzero()[0]
    after = sites.select(kept)
    after.positions[(after.kinds == sites.species.index("Hf")).argmax()] += 2
    saved(path, document.rewrite([Change(original, after, kept, keeps_symmetry=False)]))
    assert composition(path) == pytest.approx({"Ta": 0.5, "Hf": 0.3})
    written = original_of(path).sites
    assert sorted(written.positions[:, 0]) == pytest.approx(sorted(after.positions[:, 0]))
