import re

import gemmi
import numpy as np
import pytest
from support import CIF_FORMS, cif, expected_forms

from bumpcheck import screen
from bumpcheck._formats.reading import read_single
from bumpcheck._io.limits import Limits
from bumpcheck._symmetry.cells import cell_from_parameters
from bumpcheck._symmetry.groups import settings_named

pytestmark = pytest.mark.kernels

SPELLINGS = {
    "as it is": lambda text: text.encode("latin-1"),
    "CRLF and a byte-order mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "capital tags": lambda text: re.sub(
        r"(?m)^(_|loop|data)\S*", lambda m: m[0].upper(), text
    ).encode(),
    "dotted tags": lambda text: re.sub(
        r"(?m)^(_cell|_atom_site|_space_group_symop)_", r"\1.", text
    ).encode(),
    "bare operators": lambda text: re.sub(r"(?m)^'(.*),(.*),(.*)'$", r"\1, \2, \3", text).encode(),
    "uncertainties": lambda text: re.sub(r"(\.\d{3,})(?=\s)", r"\1(3)", text).encode(),
    "a mail header and Ctrl-Z": lambda text: f"From: a reader\n{text}\x1a".encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_form_in_every_spelling(read, spelling):
    for form in expected_forms():
        record = read(SPELLINGS[spelling]((CIF_FORMS / form["file"]).read_text("latin-1")))
        found = form["file"], record["status"], str(record["n_atoms"] or "")
        assert found == (form["file"], form["status"], form["n_atoms"]), record["message"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("no_cell", "_cell_length_a is missing"),
        ("impossible_cell", "4.212 4.212 0 90 90 90 is impossible"),
        ("unknown_coords", "no atom has a position"),
        ("truncated", "line 60"),
        ("dummy_atom", "skipped H1: dummy"),
        ("symbol_only", "took those of P b n m"),
        ("occupancy_over_1", "above 1"),
    ],
)
def test_the_message_names_the_cause(name, cause):
    assert cause in next(screen(CIF_FORMS / f"{name}.cif", jobs=1))["message"]


def test_expansion_agrees_with_gemmi_in_every_setting(tmp_path):
    path, point = tmp_path / "test.cif", [0.113, 0.287, 0.431]
    for group in gemmi.spacegroup_table():
        operations = list(group.operations())
        path.write_text(
            cif(
                ["C1 C 0.113 0.287 0.431"],
                cell="90 90 90 90 90 90",
                operators=[op.triplet() for op in operations],
            )
        )
        found = read_single(str(path), Limits()).sites.positions / 90
        np.testing.assert_allclose(found, [op.apply_to_xyz(point) for op in operations], atol=1e-9)


@pytest.mark.parametrize(
    ("symbol", "angles", "meant"),
    [
        ("P2_1/c", (90, 100, 90), "P 1 21/c 1"),
        ("P2(1)/n", (90, 100, 90), "P 1 21/n 1"),
        ("P 21/b", (90, 90, 100), "P 1 1 21/b"),
        ("P 21/n 21/m 21/a", (90, 90, 90), "P n m a"),
        ("PBNM", (90, 90, 90), "P b n m"),
        ("Cmce", (90, 90, 90), "C m c a"),
        ("P 42/m 21/n 2/m", (90, 90, 90), "P 42/m n m"),
        ("F 4/m -3 2/m", (90, 90, 90), "F m -3 m"),
        ("Fm3m", (90, 90, 90), "F m -3 m"),
        ("Fm3\u0304m", (90, 90, 90), "F m -3 m"),
        ("P 21/a -3", (90, 90, 90), "P a -3"),
        ("F d -3 m S", (90, 90, 90), "F d -3 m:1"),
        ("F d 3 m Z", (90, 90, 90), "F d -3 m:2"),
        ("I41/amd (origin choice 1)", (90, 90, 90), "I 41/a m d:1"),
        ("R -3 2/c", (90, 90, 120), "R -3 c:H"),
        ("R-3m", (50, 50, 50), "R -3 m:R"),
        ("R 3 m H", (90, 90, 120), "R 3 m:H"),
        ("P 63/m 2/m 2/c", (90, 90, 120), "P 63/m m c"),
        ("Pnma (No. 62)", (90, 90, 90), "P n m a"),
        (166, (50, 50, 50), "R -3 m:R"),
    ],
)
def test_space_group_spellings(symbol, angles, meant):
    assert settings_named(symbol, cell_from_parameters([5, 5, 5, *angles]))[0].xhm() == meant


@pytest.mark.parametrize(
    ("rows", "origin"),
    [
        (["Mg Mg 0.125 0.125 0.125", "Al Al 0.5 0.5 0.5", "O O 0.2623 0.2623 0.2623"], ":2"),
        (["Mg Mg 0 0 0", "Al Al 0.625 0.625 0.625", "O O 0.3873 0.3873 0.3873"], ":1"),
    ],
)
def test_an_open_origin_is_chosen_by_the_sites(read, rows, origin):
    more = "_symmetry_space_group_name_H-M 'F d -3 m'"
    record = read(cif(rows, cell="8.083 8.083 8.083 90 90 90", more=more))
    assert (record["status"], record["n_atoms"]) == ("clean", 56)
    assert f"F d -3 m{origin} suits" in record["message"]


@pytest.mark.parametrize(
    ("row", "n_atoms", "status"),
    [
        ("0.3333 0.6667 0.25", 2, "clean"),
        ("0.33 0.67 0.25", 2, "clean"),
        ("0.333 0.666 0.25", 2, "clean"),
        ("0.3333 0.6667 0.2600", 4, "bumping"),  # 0.2 Å from its image
        ("0.3333 0.6667 0.26", 4, "bumping"),
    ],
)
def test_rounding_merges_images_and_a_real_offset_does_not(read, row, n_atoms, status):
    more = "_symmetry_space_group_name_H-M P63/mmc"
    record = read(cif([f"Mg1 Mg {row}"], cell="20 20 10 90 90 120", more=more))
    assert (record["n_atoms"], record["status"]) == (n_atoms, status)


@pytest.mark.parametrize(
    ("labels", "formula", "elements"),
    [
        ("CA1 C1 O1", "C Ca O3", "Ca C O"),
        ("Ca1 CA CB", "C2 Ca", "Ca C C"),
        ("HO1 O1 C13A", "C H O", "H O C"),
        ("HO1 O1", "Ho2 O3", "Ho O"),
        ("HO1 OW Wat2 O-H3", "?", "H O O O"),
        ("W1 Si1", "H2 O3 Si", "O Si"),
        ("W1 O1", "O3 W", "W O"),
        ("CO1 CL2 D3", "Cl2 Co D", "Co Cl H"),
        ("Fe1 CL1 C1", "C Cl Fe", "Fe Cl C"),
        ("NA1 N1", "N3 Na", "Na N"),
        ("mg1 o(2)", "?", "Mg O"),
    ],
)
def test_elements_from_labels(tmp_path, labels, formula, elements):
    rows = [f"{label} {0.2 * k} 0 0" for k, label in enumerate(labels.split())]
    path = tmp_path / "test.cif"
    path.write_text(cif(rows, columns="label", more=f"_chemical_formula_sum '{formula}'"))
    sites = read_single(str(path), Limits()).sites
    assert [sites.species[kind] for kind in sites.kinds] == elements.split()


@pytest.mark.parametrize(
    ("first", "second", "status"),
    [
        ("0.5 . .", "0.5 . .", "clean"),
        ("0.34 . .", "0.67 . .", "clean"),
        ("0.6 . .", "0.6 . .", "bumping"),
        ("1 . A", "1 . B", "clean"),
        ("0.6 A 1", "0.6 A 2", "clean"),
        ("0.6 A 1", "0.6 B 2", "bumping"),
        ("0.5 A 1", "0.5 A 1", "bumping"),
        ("0.5 A -1", "0.5 A -1", "bumping"),
        ("1 . 0", "0.5 . 1", "bumping"),
    ],
)
def test_only_atoms_that_are_present_together_bump(read, first, second, status):
    columns = "label type_symbol xyz occupancy disorder_assembly disorder_group"
    rows = [f"C1 C 0.1 0.2 0.3 {first}", f"C2 C 0.15 0.2 0.3 {second}"]
    assert read(cif(rows, columns=columns))["status"] == status


def test_duplicates_count_unless_merged(read):
    text = (CIF_FORMS / "symmetry_copies_listed.cif").read_text()
    assert read(text)["kind"] == "duplicate"
    merged = read(text, merge_duplicates=True)
    assert (merged["status"], merged["n_atoms"]) == ("clean", 12)
    other = read(cif(["N1 N 0 0 0", "O1 O 0 0 0"]), merge_duplicates=True)
    assert other["kind"] == "overlap"


def test_the_operation_leads_to_the_contact(read):
    more = "_symmetry_space_group_name_H-M P21/c"
    first, second = np.array([0.11, 0.23, 1.37]), np.array([0.85, -0.29, 0.16])
    record = read(cif(["C1 C 0.11 0.23 1.37", "N1 N 0.85 -0.29 0.16"], more=more))
    partner = gemmi.Op(record["operation"]).apply_to_xyz(second)
    assert record["status"] == "bumping"
    assert 8 * np.linalg.norm(partner - first) == pytest.approx(record["distance"])


@pytest.mark.parametrize(
    ("text", "n_atoms", "note"),
    [
        (
            cif(
                ["C1 C .1 .2 .3"], cell="8 9 10 90 90 90", more="_symmetry_space_group_name_H-M P4"
            ),
            4,
            "does not fit",
        ),
        (cif(["C1 C .1 .2 .3"], more="_space_group_IT_number 62"), 8, "standard setting"),
        (cif(["C1 C .1 .2 .3"], more="_space_group_name_Hall '-P 2ybc'"), 4, "Hall"),
        (cif(["C1 C .1 .2 .3"], more="_symmetry_space_group_name_H-M P 21/c"), 4, "mended"),
        (cif(["C1 C .1 .2 .3"], operators=["-y,x,z"]), 4, "not a group"),
        (
            cif(["C1 C .1 .2 .3"], operators=["x,y,z"], more="_symmetry_space_group_name_H-M Pnma"),
            1,
            "not applied",
        ),
        (cif(["C1 C 1/3 '0.2' 0,3", "Q1 Q 0 0 0"]), 1, "skipped Q1"),
        (cif(["O1 Ow .1 .2 .3"]), 1, "Ow as O"),
        (cif(["C1 C .1 .2 .3", "H1 H ? ? ?"]), 1, "H1: no coordinates"),
        (cif(["C1 C .1 .2 .3"], more="_cell_length_a 8"), 1, "assumed P 1"),
        (cif(["C1 C .1 .2 .3"], more="_space_group_IT_number"), 1, "assumed P 1"),
        (
            cif(
                ["C1 C .1 .2 .3"],
                cell="9 9 9 90 90 120",
                operators=["x,y,z", "-y,x-y,z", "y,-x,z"],
                more="_symmetry_space_group_name_H-M P3",
            ),
            3,
            "took those of P 3",
        ),
    ],
)
def test_what_is_assumed_is_said(read, text, n_atoms, note):
    record = read(text)
    assert record["n_atoms"] == n_atoms
    assert note in record["message"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (cif(["A1 Xx 0 0 0"]), "unknown element 'Xx'"),
        (cif(["T1 0 0 0"], columns="label"), "unknown element 'T1'"),
        (cif(["C1 C 0.1x 0 0"]), "'0.1x'"),
        (cif(["C1 C nan 0 0"]), "'nan'"),
        (cif(["C1 C 1e300 0 0"]), "1e+300"),
        (cif(["C1 C 0 0 0"], cell="5 5 5 60 60 120"), "impossible"),
        (cif(["C1 C 0 0 0"], cell="5 5 5 ? 90 90"), "_cell_angle_alpha"),
        (cif(["C1 C 0 0 0"], more="_cell_length_a 9"), "twice"),
        (cif(["C1 C 0 0 0"], operators=["x,y"]), "'x,y'"),
        (cif(["C1 C 0 0 0"], operators=["x,x,z"]), "do not form a group"),
        (cif(["C1 C 0 0 0"], more="_symmetry_space_group_name_H-M Pxyz"), "'Pxyz'"),
        (cif(["C1 C 0 0 0"], cell="0.001 0.001 0.001 90 90 90"), "max_pairs"),
        ("", "no structure"),
    ],
)
def test_bad_files_name_the_cause(read, text, cause):
    record = read(text)
    assert record["status"] == "error"
    assert cause in record["message"]


def test_cartesian_coordinates_follow_the_given_axes(read):
    matrix = zip(
        ["11", "12", "13", "21", "22", "23", "31", "32", "33"],
        [0, 0, 20, 4, 0, 0, 0, 9, 0],
        strict=True,
    )
    more = "\n".join(f"_atom_sites_Cartn_tran_matrix_{place} {value}" for place, value in matrix)
    text = cif(["C1 C 0 0.2 0", "C2 C 0 3.8 0"], cell="4 9 20 90 90 90", more=more)
    assert read(text.replace("fract", "Cartn"))["distance"] == pytest.approx(0.4)


def test_a_text_field_longer_than_a_read(read):
    field = "_shelx_hkl_file\n;\n" + "   1   0   1  286.50\n" * 9000 + "data_not_a_block\n;\n"
    record = read(cif(["C1 C 0 0 0"], more=field + "_other\n;\ndata_nor_this\n;"))
    assert (record["status"], record["block"]) == ("clean", "test")


def test_one_bad_block_costs_one_record(tmp_path):
    good = cif(["C1 C 0 0 0"])
    quoting = good.replace("loop_", "_note\n;\ndata_inside\n;\nloop_")
    unclosed = good.replace("loop_", "_note\n;never closed\nloop_")
    (tmp_path / "many.cif").write_text(good + quoting + good[:-4] + "\n" + unclosed + good * 300)
    records = list(screen(tmp_path, jobs=1))
    assert [record["index"] for record in records] == list(range(304))
    assert [record["index"] for record in records if record["status"] == "error"] == [2, 3]
