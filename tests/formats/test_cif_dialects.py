"""Magnetic CIF, mmCIF, CIF2, and the habits of particular programs."""

import io
import tracemalloc
from contextlib import suppress

import gemmi
import numpy as np
import pytest
from fuzzing import fuzz, mutations
from hypothesis import given
from support import FILE_FORMS, cif

from bumpcheck import screen
from bumpcheck._base.errors import LimitError
from bumpcheck._formats.cif.split import structure_blocks
from bumpcheck._formats.cif.structure import read_block, read_with_rows
from bumpcheck._symmetry.cells import cell_from_parameters
from bumpcheck._symmetry.groups import settings_named, symbol_for_code

CIF2 = "#\\#CIF_2.0\n"
NCS_TAGS = [f"matrix[{i}][{j}]" for i in "123" for j in "123"] + [f"vector[{i}]" for i in "123"]
NCS = "\n".join(
    [
        "loop_",
        *(f"_struct_ncs_oper.{tag}" for tag in ["code", *NCS_TAGS]),
        "given 1 0 0 0 1 0 0 0 1 0 0 0",
        "generate 0 -1 0 1 0 0 0 0 1 10 0 0",
    ]
)
MODELS = [
    "O O HOH . 0 0 0 1 1",
    "X X UNX . 1 1 1 1 2",
    "O O HOH . 0 0 0 1 2",
    "O O HOH . 0 0 .5 1 2",
]


def mmcif(rows, cell="20 20 20 90 90 90", more=""):
    columns = "label_atom_id type_symbol label_comp_id label_alt_id xyz occupancy"
    text = cif(rows, cell=cell, more=more, columns=columns + " pdbx_PDB_model_num")
    return text.replace("_atom_site_", "_atom_site.").replace("fract", "Cartn")


def blocks_of(text):
    return list(structure_blocks(io.StringIO(text), 10**8))


def sites_of(text):
    [block] = blocks_of(text)
    return read_block(block, 10**4)


@pytest.mark.parametrize(
    ("name", "status", "n_atoms", "note"),
    [
        ("mcif_old_tags.mcif", "bumping", 3, ""),
        ("mcif_ssg.mcif", "clean", 2, "average structure"),
        ("dot_for_zero.cif", "clean", 5, "'.' read as 0: Ti1, O1"),
        ("multiline_quote.cif", "clean", 2, "mended quoting"),
        ("placeholder_block.cif", "clean", 2, "niggli_reduced_cell': a placeholder"),
    ],
)
def test_forms(read, name, status, n_atoms, note):
    text = (FILE_FORMS / name).read_text()
    for spelling in text, text.replace("\n", "\r\n").encode("utf-16"):
        record = read(spelling, name)
        assert (record["status"], record["n_atoms"]) == (status, n_atoms)
        assert note in (record["message"] or "")


@pytest.mark.parametrize("title", ["Material ID", "material-id", "MaterialId", "mp_id"])
def test_a_table_names_its_rows(read, title):
    text = (FILE_FORMS / "table_id_header.csv").read_text().replace("Material ID", title)
    assert read(text, "test.csv")["block"] == "mp-1"


@pytest.mark.parametrize(
    "tag",
    [
        "_space_group_symop.magn_operation_xyz",
        "_space_group_symop_magn_operation.xyz",
        "_SPACE_GROUP_SYMOP_MAGN_OPERATION_XYZ",
        "_space_group_symop.magn_ssg_operation_algebraic",
        "_space_group_symop_magn_ssg_operation.algebraic",
        "_superspace_group_symop.operation_algebraic",
    ],
)
@pytest.mark.parametrize("plain", [[], ["x,y,z"]])
def test_magnetic_operators(read, tag, plain):
    listed = "x1,x2,x3,x4,+1 -x1,-x2,-x3,-x4,-1" if "alg" in tag else "x,y,z,+1 -x,-y,-z,-1"
    record = read(cif(["O1 O 0.04 0 0"], more=f"loop_\n{tag}\n{listed}", operators=plain))
    assert record["distance"] == pytest.approx(0.64)


@pytest.mark.parametrize(
    ("item", "status"),
    [
        ("_space_group_magn.number_BNS 2.4", "error"),
        ("_space_group.magn_name_BNS 'P -1'", "error"),
        ("_space_group_magn.name_BNS 'P_S 1'", "error"),
        ("_space_group_ssg_name P-1(abg)0", "error"),
        ("_space_group_magn.name_BNS 'P 1'", "clean"),
    ],
)
def test_a_magnetic_name_alone_is_not_taken_for_p1(read, item, status):
    assert read(cif(["O1 O 0.04 0 0"], more=item))["status"] == status


@pytest.mark.parametrize(
    ("rows", "n_atoms"),
    [
        (["Cu1 Cu . . ."], 1),
        (["Cs1 Cs . . .", "Cl1 Cl 0.5 0.5 0.5"], 2),
        (["Cs1 Cs . . .", "Cl1 Cl .41 .32 .53"], 2),
        (["O1 O .3 . .", "H1 H . . ."], 1),
        (["C1 C . . .", "O1 O 0.41 0.32 0.53"], 1),
        (["C1 C . ? .1", "O1 O .5 . ."], 1),
    ],
)
def test_a_dot_is_zero_or_an_atom_not_found(rows, n_atoms):
    assert len(sites_of(cif(rows))) == n_atoms


def test_a_block_can_start_in_midline():
    first = cif(["O1 O 0 0 0"], more="_a 'no data_d ' # data_e\n_f\n;\nx data_g\n;")
    second = cif(["O1 O 0 0 0", "O2 O .1 0 0"]).replace("data_test", "DATA_y")
    text = first.rstrip() + " " + second + first
    blocks = blocks_of(text)
    assert [len(read_block(block, 9)) for block in blocks] == [1, 2, 1]
    for block in blocks:
        assert block.body in text
        assert f"data_{block.name}" in text.lower().splitlines()[block.line]


@pytest.mark.parametrize(
    "more",
    [
        "_my.list [\n" + "1.2345 2.345 3.456\n" * 400 + "]",
        "_my.list [ 1 # see note 2]\n 2 ]",
        "_my.table {'a]':[O5' \"]\"\n;\n]\n;\n] 'b':'''}'''}",
    ],
)
def test_cif2_lists(more):
    text = cif(["O1 O [0.5 # x\n0.25 0]"], more=more)
    text = text.replace("_x\n_atom_site_fract_y\n_atom_site_fract_z", "_xyz")
    np.testing.assert_allclose(sites_of(CIF2 + text).positions, [[4, 2, 0]], atol=1e-9)


@pytest.mark.parametrize(
    ("group", "code", "angles", "meant"),
    [
        ("IT_number 14", "b2", "90 100 90", "P 1 21/n 1"),
        ("IT_number 14", "-b1", "90 100 90", "P 1 21/a 1"),
        ("IT_number 15", "c2", "90 90 100", "B 1 1 2/n"),
        ("IT_number 62", "cab", "90 90 90", "P b n m"),
        ("IT_number 59", "1cab", "90 90 90", "P n m m:1"),
        ("name_H-M_ref Pnma", "cab", "90 90 90", "P b n m"),
        ("name_H-M_alt Pbnm", "abc", "90 90 90", "P b n m"),
    ],
)
def test_coordinate_system_codes(read, group, code, angles, meant):
    more = f"_space_group_{group}\n_space_group_IT_coordinate_system_code {code}"
    record = read(cif(["O1 O .13 .11 .17"], cell=f"5 6 7 {angles}", more=more))
    assert f"took those of {meant}" in record["message"]


def test_codes_agree_with_gemmi_and_each_names_a_setting():
    table = list(gemmi.spacegroup_table())[:530]
    for group in table:
        if group.qualifier:
            assert symbol_for_code(group.number, group.qualifier) == group.hm
    monoclinic = [sign + axis + choice for sign in ("", "-") for axis in "abc" for choice in "123"]
    for number in range(3, 75):
        codes = monoclinic if number < 16 else ["abc", "ba-c", "cab", "-cba", "bca", "a-cb"]
        symbols = {group.hm for group in table if group.number == number}
        assert {symbol_for_code(number, code) for code in codes} == symbols


@pytest.mark.parametrize(
    ("symbol", "meant"),
    [
        ("H 3", "R 3:H"),
        ("H 3 2", "R 32:H"),
        ("H -3 m", "R -3 m:H"),
        ("B m e b", "B m a b"),
        ("A e a m", "A c a m"),
        ("C c m e", "C c m b"),
        ("B b e 2", "B b a 2"),
        ("C 2/m 2/m 2/e", "C m m a"),
    ],
)
def test_h_and_e_symbols(symbol, meant):
    cell = cell_from_parameters([5, 5, 7, 90, 90, 120 if symbol[0] == "H" else 90])
    assert settings_named(symbol, cell)[0].xhm().replace(" ", "") == meant.replace(" ", "")


def test_each_model_is_a_structure(tmp_path):
    (tmp_path / "test.cif").write_text(mmcif(MODELS))
    records = list(screen(tmp_path, jobs=1))
    assert [(r["status"], r["n_atoms"]) for r in records] == [("clean", 1), ("bumping", 2)]
    blocks = blocks_of(mmcif(MODELS))
    assert [block.model for block in blocks] == ["1", "2"]
    assert read_with_rows(blocks[1], 9)[1].places.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("first", "second", "status", "note"),
    [
        ("A 0 0 0 .6", "B 0 0 .5 .6", "clean", ""),
        ("A 0 0 0 .5", "A 0 0 .5 .5", "bumping", ""),
        (". 0 0 0 0", ". 0 0 .5 0.00", "bumping", "taken as 1"),
        (". 0 0 0 1", ". 0 0 .5 0", "clean", "skipped N: no occupancy"),
    ],
)
def test_alternative_locations_and_no_occupancy(read, first, second, status, note):
    record = read(mmcif([f"O O ALA {first} 1", f"N N ALA {second} 1"]))
    assert record["status"] == status
    assert note in record["message"]


def test_elements_in_residues_without_a_cell():
    atoms = ["CA ? ALA", "CA ? CA", "HG21 ? THR", "NE ? ARG", "SE ? MSE", "D1 D DOD", "FE ? HEM"]
    rows = [f"{atom} . {3 * k} 0 0 1 1" for k, atom in enumerate(atoms)]
    sites = sites_of(mmcif(rows, cell="1 1 1 90 90 90"))
    assert " ".join(sites.species[kind] for kind in sites.kinds) == "C Ca H N Se H Fe"
    assert not sites.pbc.any()


def test_ncs_operators_generate_atoms():
    text = mmcif(["X X UNX . 1 1 1 1 1", "O O HOH . 1 2 3 1 1"], more=NCS)
    [block] = blocks_of(text)
    sites, rows = read_with_rows(block, 9)
    np.testing.assert_allclose(sites.positions, [[1, 2, 3], [8, 1, 3]])
    assert (rows.places.tolist(), rows.copies.tolist()) == ([1, 1], [0, 1])
    assert len(sites_of(text.replace("generate", "given"))) == 1


def test_too_many_rows_are_refused_before_they_are_parsed():
    text = cif(["C1 C 0.12345 0.23456 0.34567"] * 400_000)
    [block] = blocks_of(text)
    tracemalloc.start()
    with pytest.raises(LimitError):
        read_block(block, 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * len(text)


SEEDS = [mmcif(MODELS, more=NCS), CIF2 + cif(["O1 O . .5 ."], more="_a [1 {'b':[2]}] data_c")]
SEEDS += [path.read_text() for path in sorted(FILE_FORMS.glob("*cif"))]


@fuzz
@given(mutations(SEEDS))
def test_mutated_text_gives_atoms_or_a_value_error(text):
    with suppress(ValueError):
        for block in blocks_of(text):
            assert block.body in text
            assert np.isfinite(read_block(block, 5000).positions).all()
