"""A run of repairs replaces only its own files, and can always be finished."""

import errno
import gc
import json
import os
import shutil
from pathlib import Path

import pytest

from bumpcheck import fix_file
from bumpcheck._repair.output import Output

FRAME = '2\nLattice="6 0 0 0 6 0 0 0 6" Properties=species:S:1:pos:R:3\nSi 0 0 0\nO {} 0 0\n'.format
STORED = Path(__file__).parents[1] / "stored-v1" / "release-01766af"


@pytest.fixture
def fix(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    put("in/a.xyz", FRAME(1.0))
    return lambda *arguments: command("fix", *arguments, "-j1")


def put(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def outputs(folder="out"):
    lines = Path(folder, "records.jsonl").read_text().splitlines()
    return {record["file"]: record["output"] for record in map(json.loads, lines)}


@pytest.mark.parametrize(
    "wrong", [["ni"], ["in", "ni"], ["in", "--to", "nonsense"], ["in", "--potential", "none.toml"]]
)
def test_a_mistake_in_the_command_removes_nothing(fix, wrong):
    fix("in", "-o", "out/")
    assert fix(*wrong, "-o", "out/", "--force")[0] == 2
    assert (outputs(), os.path.exists("out/a.xyz")) == ({"in/a.xyz": "a.xyz"}, True)


def test_a_mistyped_input_does_not_replace_screening_records(fix, command):
    command("screen", "in", "-o", "a.jsonl", "-j1")
    assert "does not exist" in command("screen", "ni", "-o", "a.jsonl", "-j1", "--force")[1]
    assert "a.xyz" in Path("a.jsonl").read_text()


def test_originals_within_the_input_are_not_written_over(fix):
    put("in/old/a.xyz", FRAME(1.7))
    assert "files that no run wrote" in fix("in", "-o", "in/old/", "--force")[1]
    assert Path("in/old/a.xyz").read_text() == FRAME(1.7)


def test_a_file_that_no_run_recorded_keeps_its_name(fix):
    put("out/a.xyz", "mine")
    for _ in range(2):
        fix("in", "-o", "out/", "--force")
        assert (Path("out/a.xyz").read_text(), outputs()) == ("mine", {"in/a.xyz": "a-2.xyz"})


def test_the_target_of_a_link_is_left_alone(fix):
    put("in/sub/b.xyz", FRAME(1.0))
    fix("in", "-o", "out/")
    put("out/mine/b.xyz", "mine")
    os.remove("out/a.xyz")
    shutil.rmtree("out/sub")
    os.symlink("mine/b.xyz", "out/a.xyz")
    os.symlink("mine", "out/sub")
    assert "through a link" in fix("in", "-o", "out/", "--force")[1]
    assert (Path("out/mine/b.xyz").read_text(), os.listdir("out/mine")) == ("mine", ["b.xyz"])


@pytest.mark.parametrize("target", ["../far/out", "../far", "../far/out/a.xyz"])
def test_outputs_are_not_read_through_a_link(fix, target):
    os.mkdir("far")
    os.symlink(target, "in/z.xyz")
    for flag in "--force", "--resume":
        fix("in", "-o", "far/out/", flag)
        assert outputs("far/out") == {"in/a.xyz": "a.xyz"}


def test_a_failed_write_is_tried_again(fix, monkeypatch):
    put("in/b.xyz", FRAME(1.6))
    put("in/c.xyz", FRAME(1.6))
    write = Output.write

    def on_a_full_disk(output, path):
        if path.endswith("a.xyz"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(output, path)

    with monkeypatch.context() as patch:
        patch.setattr(Output, "write", on_a_full_disk)
        status, said = fix("in", "-o", "out/")
    assert (status, "--resume" in said, outputs()["in/a.xyz"]) == (2, True, None)
    done = os.stat("out/b.xyz")
    assert fix("in", "-o", "out/", "--resume")[0] == 0
    assert outputs() == {f"in/{name}.xyz": f"{name}.xyz" for name in "abc"}
    assert os.stat("out/b.xyz").st_mtime_ns == done.st_mtime_ns


def test_an_output_whose_record_was_never_written_is_replaced(fix, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("bumpcheck._screening.results.ResultFile.write", interrupt)
        assert (fix("in", "-o", "out/")[0], os.path.exists("out/a.xyz")) == (130, True)
    fix("in", "-o", "out/", "--resume")
    assert sorted(os.listdir("out")) == ["a.xyz", "records.jsonl"]


def test_a_run_of_an_earlier_release_resumes(fix):
    shutil.copytree(STORED / "fixed", "out")
    for name in "bcd":
        put(f"in/{name}.xyz", FRAME(1.6))
    status, said = fix("in", "-o", "out/", "--resume")
    assert (status, said.splitlines()[0]) == (
        0,
        "4 structures: 3 unchanged, 1 repaired, 0 refused, 0 errors",
    )
    assert outputs() == {f"in/{name}.xyz": f"{name}.xyz" for name in "abcd"}
    assert Path("out/a.xyz").read_bytes() == (STORED / "fixed" / "a.xyz").read_bytes()


@pytest.mark.parametrize(
    ("name", "wanted"),
    [("POSCAR.10", "POSCAR.10.cif"), ("POSCAR.old", "POSCAR.old.cif"), ("run.3.vasp", "run.3.cif")],
)
def test_a_name_keeps_what_tells_the_files_apart(fix, name, wanted):
    put(f"in/{name}", "x\n1\n6 0 0\n0 6 0\n0 0 6\nSi O\n1 1\nC\n0 0 0\n1.62 0 0\n")
    fix("in", "-o", "out/", "--to", "cif")
    assert outputs()[f"in/{name}"] == wanted


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs a list of the open files")
@pytest.mark.parametrize("source", ["in/a.xyz", "a.db"])
def test_a_database_is_closed_before_it_is_moved(fix, monkeypatch, source):
    import ase.io

    ase.io.write("a.db", ase.io.read("in/a.xyz"))
    are_open, replace = [], os.replace

    def watched(old, new):
        files = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
        are_open.append(os.path.realpath(old) in files)
        replace(old, new)

    monkeypatch.setattr(os, "replace", watched)
    gc.disable()
    try:
        fix_file(source, "b.db")
    finally:
        gc.enable()
    assert are_open == [False]
