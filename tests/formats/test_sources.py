import bz2
import csv
import gzip
import io
import os
import tarfile
import zipfile

import ase.io
import pandas as pd
import pytest
from ase import Atoms
from support import cif

from bumpcheck import screen

CLEAN, BUMPING = cif(["C1 C 0 0 0"]).encode(), cif(["C1 C 0 0 0", "C2 C 0.05 0 0"]).encode()
FRAMES = [Atoms("C2", [(0, 0, 0), (d, 0, 0)], cell=[8, 8, 8], pbc=True) for d in (1.5, 0.5, 2)]


def outcomes(path, **options):
    records = screen(path, jobs=1, **options)
    return [(os.path.relpath(record["file"], path), record["status"]) for record in records]


def tar_of(members):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for name, data in members:
            header = tarfile.TarInfo(name)
            header.size = len(data)
            archive.addfile(header, io.BytesIO(data))
    return stream.getvalue()


def zip_of(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in members:
            archive.writestr(name, data)
    return stream.getvalue()


def test_folders_and_archives(tmp_path):
    members = [
        ("x/a.cif", CLEAN),
        ("notes.txt", b"hello"),
        ("._a.cif", b"\0"),
        ("b.cif.gz", gzip.compress(BUMPING)),
    ]
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep/c.CIF.bz2").write_bytes(bz2.compress(CLEAN))
    (tmp_path / "deep/loop").symlink_to(tmp_path)
    (tmp_path / "t.tar.gz").write_bytes(
        gzip.compress(tar_of([*members, ("in.zip", zip_of(members[:1]))]))
    )
    (tmp_path / "unpacked.cif.gz").write_bytes(CLEAN)
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    (tmp_path / "z.zip").write_bytes(zip_of(members))
    assert outcomes(tmp_path) == [
        ("t.tar.gz/x/a.cif", "clean"),
        ("t.tar.gz/b.cif.gz", "bumping"),
        ("t.tar.gz/in.zip/x/a.cif", "clean"),
        ("unpacked.cif.gz", "clean"),
        ("z.zip/x/a.cif", "clean"),
        ("z.zip/b.cif.gz", "bumping"),
        ("deep/c.CIF.bz2", "clean"),
    ]


def test_overlapping_paths_give_each_structure_once(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/a.cif").write_bytes(CLEAN)
    paths = [tmp_path / "sub/a.cif", tmp_path, tmp_path / "sub", tmp_path]
    assert len(list(screen(paths, jobs=1))) == 1


def test_damage_costs_one_record(tmp_path):
    members = [("a.cif", CLEAN), ("b.cif", BUMPING), ("c.cif", CLEAN)]
    tar = tar_of(members)
    (tmp_path / "bad.tar").write_bytes(tar.replace(b"b.cif", b"?.cif"))  # fails its checksum
    (tmp_path / "bad.zip").write_bytes(zip_of(members).replace(b"C2 C", b"C3 C"))
    (tmp_path / "cut.cif.gz").write_bytes(gzip.compress(CLEAN)[:-10])
    (tmp_path / "cut.tar").write_bytes(tar[:1024])
    (tmp_path / "gone.cif").symlink_to(tmp_path / "nowhere")
    os.mkfifo(tmp_path / "pipe.cif")
    errors = [name for name, status in outcomes(tmp_path) if status == "error"]
    assert errors == ["bad.tar", "bad.zip/b.cif", "cut.cif.gz", "cut.tar", "gone.cif", "pipe.cif"]
    assert sum(status == "clean" for _, status in outcomes(tmp_path)) == 5


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_table_of_generated_structures(tmp_path, delimiter):
    rows = [
        ["", "material_id", "CIF"],
        [0, "mp-1", CLEAN.decode()],
        [1, "mp-2", ""],
        [2, "mp-3", BUMPING.decode()],
    ]
    with open(tmp_path / "set.csv", "w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    table = pd.DataFrame(screen(tmp_path / "set.csv", jobs=1))
    assert list(table.block) == ["mp-1", "mp-2", "mp-3"]
    assert list(table.status) == ["clean", "error", "bumping"]


@pytest.mark.parametrize("name", ["a.extxyz", "a.xyz.gz", "a.traj", "a@1.db"])
def test_files_with_many_frames(tmp_path, name):
    ase.io.write(tmp_path / name, FRAMES)
    records = list(screen(tmp_path, jobs=1))
    assert [record["distance"] for record in records] == pytest.approx([1.5, 0.5, 2])
    assert [record["status"] for record in records] == ["clean", "bumping", "clean"]


def test_a_bad_frame_costs_one_record(tmp_path):
    (tmp_path / "a.xyz").write_text("1\n\nC 0 0 0\n1\n\nC 0 x 0\n1\n\nC 0 0 0\n2\n\nC 0 0 0\n")
    assert [status for _, status in outcomes(tmp_path)] == ["clean", "error", "clean", "error"]


@pytest.mark.parametrize(
    ("name", "data", "options", "cause"),
    [
        ("a.cif.gz", gzip.compress(CLEAN + b" " * 10**6), {"max_bytes": 10**5}, "max_bytes"),
        ("a.csv", b"cif\n" + b"x" * 10**6, {"max_bytes": 10**5}, "max_bytes"),
        ("a.traj.gz", gzip.compress(b"\0" * 10**7), {"max_bytes": 10**5}, "max_bytes"),
        ("a.cif", BUMPING, {"max_atoms": 1}, "max_atoms"),
        ("a.xyz", b"999999999999\n\nC 0 0 0\n", {}, "max_atoms"),
        (
            "POSCAR",
            b"C\n1\n8 0 0\n0 8 0\n0 0 8\nC\n9999999999\nDirect\n0 0 0\n",
            {},
            "more than the atoms",
        ),
        ("a.cif", cif(["C C 0 0 0"] * 9).encode(), {"max_pairs": 30}, "max_pairs"),
        ("a.zip", zip_of([("b.zip", zip_of([("c.zip", zip_of([("d.zip", b"")]))]))]), {}, "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(read, name, data, options, cause):
    assert cause in read(data, name, **options)["message"]
