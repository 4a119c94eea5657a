"""A database in, a database out."""

import io
import json
import signal
import subprocess
import sys
import tarfile
import time

import pytest
from ase import Atoms
from ase.io import read, write
from distributed import LocalCluster
from faulty import AXIS, anglesite, boxed, ring

MENDED = "--contacts", "--by-cause"
TYPO = anglesite(O1=(0.5195, 0.75, 0.0946))
TOO_FULL = boxed(AXIS + ring(0, "A", 0.75) + ring(35, "B", 0.75))


def records_in(folder):
    return [json.loads(line) for line in (folder / "records.jsonl").read_text().splitlines()]


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def archive(path, members):
    with tarfile.open(path, "w:gz") as tar:
        for name, text in members:
            header = tarfile.TarInfo(name)
            header.size = len(text.encode())
            tar.addfile(header, io.BytesIO(text.encode()))
    return path


@pytest.fixture
def database(tmp_path):
    (folder := tmp_path / "in" / "more").mkdir(parents=True)
    for name, text in ("a", anglesite()), ("b", TYPO), ("c", TOO_FULL), ("d", "data_x\n_cell"):
        (folder.parent / f"{name}.cif").write_text(text)
    archive(folder / "set.tar.gz", [("e.cif", TYPO)])
    return folder.parent


def test_each_structure_has_its_record(database, tmp_path, command):
    status, said = command("fix", database, *MENDED, "-o", out := tmp_path / "out", "-j1")
    assert (status, said.splitlines()[0]) == (
        2,
        "5 structures: 1 unchanged, 2 repaired, 1 refused, 1 error",
    )
    records = records_in(out)
    assert [(each["status"], each["output"]) for each in records] == [
        ("unchanged", "a.cif"),
        ("repaired", "b.cif"),
        ("refused", None),
        ("error", None),
        ("repaired", "more/set/e.cif"),
    ]
    assert "0.5915 for 0.5195" in records[1]["message"]
    assert "0.75 and 0.75" in records[2]["message"]
    assert (out / "a.cif").read_text() == anglesite()
    assert len(files_in(out)) == 4


def test_workers_and_a_cluster_write_the_same(database, tmp_path, command):
    flags = *MENDED, "--order", "--to", "extxyz"
    command("fix", database, *flags, "-o", tmp_path / "1", "-j1")
    command("fix", database, *flags, "-o", tmp_path / "2", "-j2")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        command(
            "fix", database, *flags, "-o", tmp_path / "3", "--scheduler", cluster.scheduler_address
        )
    assert files_in(tmp_path / "1") == files_in(tmp_path / "2") == files_in(tmp_path / "3")
    assert read(tmp_path / "1" / "c.extxyz").get_chemical_formula() == "C6H4Cl2"


def test_no_name_leads_outside_or_is_used_twice(tmp_path, command):
    names = ["../../up.cif", f"{tmp_path}/abs.cif", "..\\w.cif", "a.cif", "a.cif", "A.cif"]
    source = archive(
        tmp_path / "set.tgz", [(name, anglesite()) for name in [*names, "x" * 300 + ".cif"]]
    )
    (out := tmp_path / "deep" / "out").parent.mkdir()
    assert command("fix", source, "-o", out, "-j1")[0] == 0
    outputs = {each["output"] for each in records_in(out)}
    assert len(outputs) == 7
    assert files_in(tmp_path).keys() == {
        "set.tgz",
        *(f"deep/out/{name}" for name in {*outputs, "records.jsonl"}),
    }
    before = files_in(out)
    assert command("fix", source, "-o", out, "-j1", "--resume")[0] == 0
    assert files_in(out) == before


@pytest.mark.parametrize(
    ("to", "names"), [("extxyz", ["a.extxyz"] * 2), ("vasp", ["a_0.vasp", "a_2.vasp"])]
)
def test_a_refused_frame_costs_no_other(tmp_path, command, to, names):
    frames = [Atoms("Cu2", [(0, 0, 0), (1, 0, 0)], cell=[a] * 3, pbc=True) for a in (9, 1.5, 8)]
    write(source := tmp_path / "a.xyz", frames)
    assert command("fix", source, "-o", f"{tmp_path}/out/", "--to", to, "-j1")[0] == 1
    assert [each["output"] for each in records_in(tmp_path / "out")] == [names[0], None, names[1]]
    written = [
        atoms for name in dict.fromkeys(names) for atoms in read(tmp_path / "out" / name, ":")
    ]
    assert [atoms.cell[0, 0] for atoms in written] == [9, 8]


def test_an_unreadable_block_costs_no_other(tmp_path, command):
    (folder := tmp_path / "in").mkdir()
    broken = anglesite().replace("data_", "data_broken").replace("0.59150", "zero")
    (folder / "a.cif").write_text(broken + TYPO)
    command("fix", folder, "-o", tmp_path / "out", "-j1")
    assert [each["status"] for each in records_in(tmp_path / "out")] == ["error", "repaired"]


def test_a_killed_run_resumes(tmp_path, command):
    source = archive(tmp_path / "set.tgz", [(f"{number}.cif", TYPO) for number in range(150)])
    arguments = ["fix", source, *MENDED, "-o", out := tmp_path / "out"]
    with subprocess.Popen([sys.executable, "-m", "bumpcheck", *arguments, "-j2"]) as run:
        while run.poll() is None and not (out / "3.cif").exists():
            time.sleep(0.005)
        run.kill()
    assert run.returncode == -signal.SIGKILL
    with open(out / "records.jsonl", "a") as log:
        log.write('{"file": "torn')
    assert "other options" in command(*arguments, "--resume", "--order")[1]
    assert command(*arguments, "--resume", "-j1")[0] == 0
    assert [each["output"] for each in records_in(out)] == [f"{n}.cif" for n in range(150)]
    written = files_in(out)
    assert (len(written), len(set(written.values()))) == (151, 2)


def test_nothing_is_lost_or_left_over(database, tmp_path, command):
    out = database / "out"  # it must not be read as input
    command("fix", database, *MENDED, "--order", "-o", out, "-j1")
    assert (out / "c.cif").exists()
    for arguments, cause in [
        (["-o", out], "--force"),
        (["-o", database, "--force"], "is in the folder to write"),
        (["-o", tmp_path / "x.cif"], "needs a folder"),
        (["-o", tmp_path / "new", "--to", "nonsense"], "cannot write the format"),
    ]:
        status, said = command("fix", database, *arguments)
        assert (status, cause in said) == (2, True)
    command("fix", database, *MENDED, "-o", out, "-j1", "--force")
    assert len(records_in(out)) == 5
    assert not (out / "c.cif").exists()
