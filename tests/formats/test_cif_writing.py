"""What `fix` keeps of a CIF, a magnetic CIF and an mmCIF, and what it puts in a new one."""

import gzip
import io
from contextlib import suppress
from dataclasses import replace

import gemmi
import numpy as np
import pytest
from ase import Atoms
from fuzzing import fuzz, mutations
from gemmi import cif
from hypothesis import given
from pymatgen.core import Lattice, Structure
from support import FILE_FORMS, without_audit_record

from bumpcheck._formats.cif.format import CIF
from bumpcheck._formats.common.documents import Change, StoredStructure
from bumpcheck._formats.common.unit_cell import plain_sites
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source

pytestmark = pytest.mark.filterwarnings("ignore:::pymatgen", "ignore:Issues encountered")


def cell(*parameters, mark="_"):
    tags = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"]
    return "".join(f"_cell{mark}{t} {p}\n" for t, p in zip(tags, parameters, strict=True))


def loop(prefix, tags, *rows):
    return "\n".join(["loop_", *(prefix + tag for tag in tags.split()), *rows, ""])


SITE = "label type_symbol fract_x fract_y fract_z"
ANISO = "label U_11 U_22 U_33 U_12 U_13 U_23"
BONDS = loop("_geom_bond_", "atom_site_label_1 atom_site_label_2 distance", "Si1 O1 0.6")
CRYSTAL = (
    "# a comment\ndata_global\n_journal_year 1999\n\ndata_one\n"
    "_publ_section_title\n;\n_cell_length_a 3\n;\n_chemical_formula_sum 'Cs O Si'\n"
    "_cell_formula_units_Z 3\n_cell_volume 561.2\n_exptl_crystal_density_diffrn 1.57\n"
    "_refine_ls_R_factor_gt 0.03\n_space_group_name_H-M_alt 'P 3'\n"
    + cell("9.000(1)", "9.000(1)", 8, 90, 90, 120)
    + loop(
        "_atom_site_",
        SITE + " U_iso_or_equiv symmetry_multiplicity",
        "Cs1  Cs 0.4000(2) 0.1000(2) 0.6000(2) 0.03 3  # heavy",
        "Q1   Q  ? ? ? 0.05 3",
        "Si1  Si 0.3000(2) 0.1000(2) 0.1000(2) 0.01 3",
        "O1   O  0.3000(2) 0.1000(2) 0.1750(2) 0.02 3",
    )
    + loop(
        "_atom_site_aniso_",
        ANISO,
        "O1 .02 .03 .04 .005 .002 -.003",
        "Si1 .01 .02 .015 .004 .001 .002",
        "Cs1 .03 .03 .03 .015 0 0",
    )
    + BONDS
)
MAGNET = (
    "data_m\n_space_group_magn.name_BNS 'P 6'\n"
    + cell(7, 7, 9, 90, 90, 120)
    + loop(
        "_space_group_symop_magn_operation.",
        "id xyz",
        *["1 x,y,z,+1", "2 -y,x-y,z,+1", "3 -x+y,-x,z,+1"],
        *["4 -x,-y,-z,-1", "5 y,-x+y,-z,-1", "6 x-y,x,-z,-1"],
    )
    + loop("_space_group_symop_magn_centering.", "id xyz", "1 x,y,z,+1", "2 x,y,z+1/2,-1")
    + loop("_atom_site_", SITE, "Mn1 Mn 0.4 0.1 0.1")
    + loop("_atom_site_moment.", "label crystalaxis_x crystalaxis_y crystalaxis_z", "Mn1 3 1 2")
)
PROTEIN_TAGS = (
    "group_PDB id type_symbol label_atom_id label_alt_id label_comp_id label_asym_id label_seq_id "
    "Cartn_x Cartn_y Cartn_z occupancy B_iso_or_equiv auth_asym_id pdbx_PDB_model_num"
)
PROTEIN_ROWS = [
    "ATOM 1 N N  . GLY A 1 3.000 4.000 5.000 1.00 20.0 A 1",
    "ATOM 2 C CA . GLY A 1 3.600 4.000 5.000 1.00 21.0 A 1",
    "HETATM 3 O O . HOH B 2 7.000 4.000 2.000 1.00 30.0 B 1",
]
PROTEIN_HEAD = "data_1abc\n" + cell(20, 21, 22, 90, 100, 90, mark=".")
PROTEIN_HEAD += "_symmetry.space_group_name_H-M 'P 1 21 1'\n"
PROTEIN = PROTEIN_HEAD + loop("_atom_site.", PROTEIN_TAGS, *PROTEIN_ROWS)
PROTEIN += loop(
    "_atom_site_anisotrop.",
    "id U[1][1] U[2][2] U[3][3] U[1][2] U[1][3] U[2][3]",
    "2 .2 .3 .4 .01 .02 .03",
)
PAIR = loop("_atom_site_", SITE, "Si1 Si 0.1 0.2 0.3", "O1 O 0.2 0.2 0.3")
BOX = cell(6, 6, 6, 90, 90, 90)


@pytest.fixture
def fix(command, tmp_path):
    """The repaired text, and what the command said."""

    def run(text, *flags, source="in.cif", target="out.cif"):
        if text is not None:
            (tmp_path / source).write_text(text)
        status, said = command("fix", tmp_path / source, "-o", tmp_path / target, *flags)
        assert status == 0, said
        assert command("check", tmp_path / target)[0] == 0
        return (tmp_path / target).read_text(), said

    return run


def document_of(text):
    stream = io.BufferedReader(io.BytesIO(text.encode(errors="replace")))
    return CIF.document(Source("in.cif", stream, False), Limits(max_atoms=5000))


def shifted(text, keeps_symmetry, step=1e-4, strain=1.0):
    """The text with every atom moved along z, as a repair might."""
    document, changes = document_of(text), []
    for original in document.structures:
        sites = original.sites
        after = sites.moved_to(
            (sites.positions + np.array([0, 0, step])) * strain, sites.cell * strain
        )
        changes.append(Change(original, after, np.arange(len(sites)), keeps_symmetry))
    return document.rewrite(changes), changes


def lines_lost(old, new):
    return [line for line in old.splitlines() if line not in new.splitlines()]


def test_only_the_moved_coordinates_and_the_bonds_change(fix):
    text, said = fix(CRYSTAL)
    old, new = CRYSTAL.removesuffix(BONDS).split(" "), without_audit_record(text).split(" ")
    assert [a for a, b in zip(old, new, strict=True) if a != b] == ["0.1000(2)", "0.1750(2)"]
    for words in "listed distances", "uncertainties", "refinement statistics":
        assert words in said


def test_a_deleted_row_takes_its_displacements_and_the_formula(fix):
    text, said = fix(CRYSTAL, "--delete")
    block = cif.read_string(text)["one"]
    labels = set(block.find_values("_atom_site_label"))
    assert len(labels) == 3
    assert set(block.find_values("_atom_site_aniso_label")) == labels - {"Q1"}
    assert "_chemical_formula_sum" not in text
    assert "dropped the formula" in said


def test_merging_keeps_a_formula_that_is_true(fix):
    rows = loop("_atom_site_", SITE, "Cs1 Cs 0 0 0", "Cs2 Cs 1 0 0", "Cl1 Cl .5 .5 .5")
    given = "data_a\n_chemical_formula_sum 'Cl Cs'\n" + BOX + rows
    assert without_audit_record(fix(given, "--merge-duplicates")[0]) == given.replace(
        "Cs2 Cs 1 0 0\n", ""
    )


def test_a_new_cell_has_a_new_volume_and_no_density(fix):
    given = "data_a\n_cell_volume 25\n_exptl_crystal_density_diffrn 4\n" + cell(1, 5, 5, 90, 90, 90)
    given += "_atom_site_label Cu1\n" + "".join(f"_atom_site_fract_{x} 0\n" for x in "xyz")
    text, _ = fix(given, "--relax-cell")
    block = cif.read_string(text)[0]
    volume = gemmi.make_small_structure_from_block(block).cell.volume
    assert float(block.find_value("_cell_volume")) == pytest.approx(volume, abs=1e-3)
    assert volume > 30
    assert "density" not in text


def test_a_multiplicity_that_changed_is_dropped():
    rows = loop("_atom_site_", SITE + " Wyckoff_symbol", "O1 O 0.1 0 0 i", "Cs1 Cs .5 .5 .5 h")
    document = document_of("data_a\n_space_group_name_H-M_alt 'P -1'\n" + BOX + rows)
    [original], kept = document.structures, np.array([0, 2])
    after = original.sites.select(kept)
    after = after.moved_to(after.positions * [[0], [1]], after.cell)
    text = document.rewrite([Change(original, after, kept)])
    assert text.endswith("O1 O 0.00000000 0 0 ?\nCs1 Cs .5 .5 .5 h\n")


def test_p1_keeps_the_structure_factors():
    def factors(text):
        structure = gemmi.make_small_structure_from_block(cif.read_string(text)["one"])
        structure.change_occupancies_to_crystallographic()
        calculator = gemmi.StructureFactorCalculatorX(structure.cell)
        indices = [(5, 2, 3), (-4, 7, 1), (1, -6, 5)]
        return [abs(calculator.calculate_sf_from_small_structure(structure, h)) for h in indices]

    given = CRYSTAL.replace("Q1   Q  ? ? ? 0.05 3\n", "")
    text, _ = shifted(given, keeps_symmetry=False)
    assert factors(text) == pytest.approx(factors(given), rel=1e-5)
    block = cif.read_string(text)["one"]
    assert len(set(block.find_values("_atom_site_label"))) == 9
    assert set(block.find_values("_atom_site_symmetry_multiplicity")) == {"1"}
    assert "P 3" not in text


def test_p1_turns_moments_as_axial_vectors():
    text, [change] = shifted(MAGNET, keeps_symmetry=False)
    sites, moments = change.after, change.original.columns["initial_magmoms"]
    assert document_of(text).structures[0].columns["initial_magmoms"] == pytest.approx(moments)
    fractions = sites.positions @ np.linalg.inv(sites.cell)

    def moment_at(point):
        return moments[abs((fractions - point + 0.5) % 1 - 0.5).sum(axis=1).argmin()]

    x, y, z = 2.5, 3**0.5 / 2, 2
    assert moment_at([0.4, 0.1, 0.1]) == pytest.approx([x, y, z])
    assert moment_at([-0.1, 0.3, 0.1]) == pytest.approx([-2, 3**0.5, z])
    assert moment_at([-0.4, -0.1, -0.1]) == pytest.approx([-x, -y, -z])
    assert moment_at([-0.4, -0.1, 0.4]) == pytest.approx([x, y, z])
    theirs = Structure.from_str(text, "cif")
    assert [abs(m) for m in theirs.site_properties["magmom"]] == pytest.approx([11**0.5] * 12)


def test_p1_of_an_mmcif_has_new_chains_and_turned_tensors():
    text, _ = shifted(PROTEIN, keeps_symmetry=False)
    structure = gemmi.make_structure_from_block(cif.read_string(text)[0])
    assert structure.spacegroup_hm == "P 1"
    atoms = {(site.chain.name, site.atom.name): site.atom for site in structure[0].all()}
    assert len(atoms) == len({atom.serial for atom in atoms.values()}) == 6
    assert atoms["A-2", "CA"].pos.tolist() == pytest.approx([-3.6, 14.5, -5], abs=1e-3)
    turned = [0.2, 0.3, 0.4, -0.01, 0.02, -0.03]
    assert atoms["A-2", "CA"].aniso.elements_pdb() == pytest.approx(turned)


def test_each_model_of_an_mmcif_is_repaired(fix):
    second = [row[:-1].replace("3.600", "4.450") + "2" for row in PROTEIN_ROWS]
    third = [row[:-1] + "3" for row in PROTEIN_ROWS]
    given = PROTEIN_HEAD + loop("_atom_site.", PROTEIN_TAGS, *PROTEIN_ROWS, *second, *third)
    assert lines_lost(given, fix(given)[0]) == PROTEIN_ROWS[:2] + third[:2]
    assert document_of(PROTEIN).structures[0].residues.tolist() == [0, 1, 0, 1, 2, 3]


def test_ncs_copies_are_written_out(fix):
    tags = "id code " + " ".join(f"matrix[{i}][{j}]" for i in "123" for j in "123")
    tags += " vector[1] vector[2] vector[3]"
    given = PROTEIN + loop("_struct_ncs_oper.", tags, "1 generate 1 0 0 0 1 0 0 0 1 0 0 6")
    text, _ = fix(given)
    assert "1 given" in text
    assert gemmi.make_structure_from_block(cif.read_string(text)[0])[0].count_atom_sites() == 6


@pytest.mark.parametrize("strain", [1, 1.1])
def test_cartesian_coordinates_stay_in_their_frame(strain):
    matrix = [[0, -6, 0], [6, 0, 0], [0, 0, 6]]
    given = "data_a\n" + BOX + "_atom_sites_Cartn_tran_vector_1 2\n"
    for (i, j), value in np.ndenumerate(matrix):
        given += f"_atom_sites_Cartn_tran_matrix_{i + 1}{j + 1} {value}\n"
    given += loop("_atom_site_", "label Cartn_x Cartn_y Cartn_z", "O1 1 2 3", "O2 4 2 1")
    text, [change] = shifted(given, True, 0.3, strain)
    assert document_of(text).structures[0].sites.positions == pytest.approx(change.after.positions)


@pytest.mark.parametrize(("cartesian", "is_kept"), [("1.2 0 0", True), ("0 1.2 0", False)])
def test_cartesian_columns_follow_the_fractions_or_go(cartesian, is_kept):
    rows = loop("_atom_site_", SITE + " Cartn_x Cartn_y Cartn_z", "O1 O 0.2 0 0 " + cartesian)
    text, _ = shifted("data_a\n" + BOX + rows, True, 0.6)
    assert text.endswith("0.10000000 1.2 0 0.600000\n" if is_kept else "0.10000000 ? ? ?\n")


@pytest.mark.parametrize(
    "head",
    [
        "#\\#CIF_2.0\ndata_a\n_x.list [1 [2 '_a ]']\n loop_]\n_x.text '''é\n_cell_length_a 1'''\n",
        "data_a\n_chemical_name_common two words # comment\n_title 'it's open\n",
        "data_a\nloop_\n_symmetry_equiv_pos_as_xyz\nx, y, z\n",
        "",
    ],
)
def test_unusual_syntax_stays(fix, head):
    given = head + BOX + PAIR
    assert lines_lost(given, fix(given)[0]) == PAIR.splitlines()[-2:]


def test_cif2_coordinate_lists(fix):
    rows = loop("_atom_site.", "label fract_xyz", "Si1 [0.1 0.2 0.3]", "O1 [0.2 0.2 0.3]")
    text, _ = fix("#\\#CIF_2.0\ndata_a\n" + BOX + rows)
    assert text.count(" 0.30000000]") == 2


def test_sound_blocks_stay_as_they_are(fix):
    sound = "data_sound\n" + BOX + PAIR.replace("O 0.2", "O 0.4") + BONDS
    text, _ = fix(sound + "data_a\n" + BOX + PAIR + sound)
    assert text.startswith(sound)
    assert text.endswith(sound)


def test_a_magnetic_file_keeps_its_moments(fix):
    given = (FILE_FORMS / "fix_mcif.mcif").read_text()
    assert lines_lost(given, fix(given, source="a.mcif", target="b.mcif")[0]) == ["O1 O 0.2 0 0"]


def test_dots_stay_zero_when_another_atom_moves():
    rows = loop("_atom_site_", SITE, "Ti1 Ti . . .", "Sr1 Sr .5 .5 .5")
    document = document_of("data_a\n" + BOX + rows)
    [original] = document.structures
    after = original.sites.moved_to(original.sites.positions * 1.03, original.sites.cell)
    text = document.rewrite([Change(original, after, np.arange(2))])
    assert document_of(text).structures[0].sites.positions == pytest.approx(after.positions)


def test_a_cif2_frame_follows_the_cell():
    given = "#\\#CIF_2.0\ndata_a\n" + BOX
    given += "_atom_sites_Cartn_transform.matrix [[0 -6 0] [6 0 0] [0 0 6]]\n"
    given += loop("_atom_site.", "label Cartn_xyz", "O1 [1 2 3]", "O2 [4 2 1]")
    text, [change] = shifted(given, True, 0.3, 1.1)
    assert "O1 [1.100000 2.200000 3.630000]" in text
    assert document_of(text).structures[0].sites.positions == pytest.approx(change.after.positions)


def test_blocks_that_start_in_mid_line(fix):
    given = ("data_a\n" + BOX + PAIR + "data_b\n" + BOX + PAIR).replace("\n", " ")
    text, _ = fix(given)
    assert len(without_audit_record(text).split(" ")) == len(given.split(" "))
    assert "O1 O 0.2 0.2" not in text


def test_placeholder_blocks_and_dots(fix):
    given = (FILE_FORMS / "placeholder_block.cif").read_text()
    assert fix(given)[0] == given
    given = given.replace("Cl .5 .5 .5", "Cl .3 0 0")
    assert fix(given, "--force")[0].endswith(given[given.index("data_a-niggli") :])
    poscar, _ = fix((FILE_FORMS / "dot_for_zero.cif").read_text(), target="x.vasp")
    assert Structure.from_str(poscar, "poscar").formula == "Sr1 Ti1 O3"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_compression_encoding_and_line_ends_change_nothing(fix, command, tmp_path, encoding):
    def saved(text):
        return text.replace("\n", "\r\n").encode(encoding)

    given = "# Å\n" + CRYSTAL
    (tmp_path / "a.cif").write_bytes(saved(given))
    assert command("fix", tmp_path / "a.cif", "-o", tmp_path / "a.cif.gz")[0] == 0
    assert gzip.decompress((tmp_path / "a.cif.gz").read_bytes()) == saved(fix(given)[0])


def test_converting_names_what_is_lost(fix):
    said = fix(CRYSTAL, target="out.vasp")[1]
    assert "anisotropic displacement parameters" in said


def written(tmp_path, name, *originals):
    changes = [Change(o, o.sites, np.arange(len(o.sites))) for o in originals]
    CIF.write(str(tmp_path / name), changes)
    return (tmp_path / name).read_text()


def test_a_new_file_has_shared_sites_charges_and_unique_names(tmp_path):
    sites = plain_sites(
        [[0, 0, 0], [2, 2, 2], [0, 2, 0]], ["Na+", "Cl-/Br-", "Na+"], 4 * np.eye(3), 1
    )
    shares = np.array([[1, 0], [0.7, 0.3], [1, 0]])
    sites = replace(sites, labels=["a b", None, "a b"], shares=shares, occupancies=np.ones(3))
    text = written(
        tmp_path, "a.cif", StoredStructure(sites, name="x"), StoredStructure(sites, name="X")
    )
    blocks = cif.read_string(text)
    assert [block.name for block in blocks] == ["x", "X_2"]
    assert list(blocks[0].find_values("_atom_site_label")) == ["'a b'", "Cl1", "Br1", "'a b_2'"]
    expected = {"Na+": 2, "Cl-": 0.7, "Br-": 0.3}
    found = Structure.from_str(blocks[0].as_string(), "cif").composition
    assert {str(name): amount for name, amount in found.items()} == pytest.approx(expected)


def test_a_new_file_keeps_symmetry_and_disorder_groups(tmp_path):
    rows = ["O1 O .1 .2 .3 .6 A 1", "O2 O .15 .2 .3 .6 A 2", "C1 C .02 0 0 .5 B -1"]
    given = "data_a\n_space_group_name_H-M_alt 'P -1'\n" + BOX
    given += loop("_atom_site_", SITE + " occupancy disorder_assembly disorder_group", *rows)
    [original] = document_of(given).structures
    [copy] = document_of(written(tmp_path, "a.cif", original)).structures
    assert len(copy.sites.listing.operators) == 2
    assert copy.sites.positions == pytest.approx(original.sites.positions)
    assert np.sign(copy.sites.listing.groups).tolist() == [1, 1, -1]
    assert copy.sites.listing.assemblies.tolist() == [1, 1, 2]


@pytest.mark.parametrize("hand", [1, -1])
def test_a_new_magnetic_file_keeps_moments_and_handedness(tmp_path, hand):
    axes = Lattice.from_parameters(5, 6, 7, 80, 100, 110).matrix * [[1], [1], [hand]]
    positions = np.array([[0, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0, 2.0]])
    moments = np.array([[1, 2, 3], [0, 0, -2], [0, 0, 0], [1, 0, 0.0]])
    sites = plain_sites(positions, ["Fe"] * 4, axes, True)
    original = StoredStructure(sites, name=None, columns={"initial_magmoms": moments})
    [copy] = document_of(written(tmp_path, "a.mcif", original)).structures
    assert np.linalg.det(copy.sites.positions[1:]) == pytest.approx(8)
    products = copy.columns["initial_magmoms"] @ copy.sites.positions.T
    assert products == pytest.approx(moments @ positions.T, abs=1e-4)
    assert "moment" not in written(tmp_path, "a.cif", original)


def test_molecules_and_slabs_become_cifs(fix, tmp_path):
    Atoms("CO", [[0, 0, 0], [0.5, 0, 0]]).write(tmp_path / "a.xyz")
    text, _ = fix(None, source="a.xyz")
    assert "_atom_site_Cartn_x" in text
    assert "_cell" not in text
    for height in 0, 3:
        slab = Atoms("O2", [[0, 0, 0.1], [0, 0, 2.9]], cell=[6, 6, height], pbc=[1, 1, 0])
        slab.write(tmp_path / "slab.extxyz")
        assert "open axes" in fix(None, "--force", source="slab.extxyz")[1]


@fuzz
@given(mutations([CRYSTAL, MAGNET, PROTEIN, "#\\#CIF_2.0\n" + CRYSTAL]))
def test_a_mutated_file_is_rewritten_rightly_or_refused(text):
    with suppress(ValueError):
        text, changes = shifted(text, keeps_symmetry=False, step=0.01)
        for change, copy in zip(changes, document_of(text).structures, strict=True):
            assert len(copy.sites) == len(change.after)
