"""The commands as processes of their own. `make windows` runs this file under Wine."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest
from support import EXAMPLES

TYPO = EXAMPLES / "anglesite_typo.cif"


def bumpcheck(*arguments):
    command = [sys.executable, "-m", "bumpcheck", *map(str, arguments)]
    done = subprocess.run(command, input=b"", capture_output=True, timeout=300)
    return done.returncode, (done.stdout + done.stderr).decode(errors="replace")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in [1]").mkdir()
    for name in "anglesite.cif", "anglesite_typo.cif":
        shutil.copy(EXAMPLES / name, "in [1]")
    return "in [1]"


@pytest.mark.parametrize(
    "suffix",
    ["cif", "vasp", "extxyz", "pdb", "res", "cell", "pwi", "data", "json", "xsf", "db", "traj"],
)
def test_each_kind_of_file_is_written_and_has_no_crlf(tmp_path, command, suffix):
    first, second = (tmp_path / f"{name}.{suffix}" for name in ("first", "second"))
    assert command("fix", TYPO, "-o", first)[0] == 0
    status, printed = command("fix", first, "--by-composition", "-o", second)
    assert status == 0, printed
    assert command("check", second, "--by-composition")[0] == 0
    if suffix not in ("db", "traj"):
        assert b"\r" not in first.read_bytes() + second.read_bytes()
    assert sorted(tmp_path.iterdir()) == [first, second]


@pytest.mark.skipif(os.name != "nt", reason="elsewhere the shell expands patterns")
def test_patterns_are_expanded(folder):
    status, printed = bumpcheck("check", f"{folder}/*.cif")
    assert (status, printed.count(" among 24 atoms")) == (1, 2)
    assert bumpcheck("check", f"{folder}/*.xyz")[0] == 2


def test_two_workers_screen_fix_and_resume(folder, tmp_path):
    for more in ["--report", "report.html"], ["--resume"]:
        status, printed = bumpcheck("screen", folder, "-o", "results.csv", "--jobs", 2, *more)
        assert (status, printed[:32]) == (1, "2 structures: 1 clean, 1 bumping"), printed
    for more in [], ["--force"]:
        status, printed = bumpcheck("fix", folder, "-o", "out/", "--to", "db", "--jobs", 2, *more)
        assert status == 0, printed
    records = (tmp_path / "out" / "records.jsonl").read_bytes().splitlines()
    assert [json.loads(line)["status"] for line in records] == ["unchanged", "repaired"]


def test_solve_writes_a_cif(tmp_path, command):
    output = tmp_path / "solution.cif"
    assert command("solve", EXAMPLES / "pbso4/problem.toml", "-o", output, "--runs", 2)[0] == 0
    assert command("check", output)[0] == 0
    assert b"\r" not in output.read_bytes()


BUSY_PARENT = """
import time
from bumpcheck._screening.pools import LocalPool

def beat():
    for _ in range(600):
        with open("beats", "a") as file:
            file.write(".")
        time.sleep(0.1)

if __name__ == "__main__":
    LocalPool(2).submit(beat).result()
"""


def test_workers_end_with_a_killed_parent(tmp_path):
    (tmp_path / "parent.py").write_text(BUSY_PARENT)
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "parent.py"], cwd=tmp_path, **pipes) as parent:
        while not (tmp_path / "beats").exists():
            assert parent.poll() is None
            time.sleep(0.1)
        parent.kill()
    sizes = [-2, -1]
    while sizes[-1] != sizes[-2]:
        time.sleep(1)
        sizes.append((tmp_path / "beats").stat().st_size)
    assert sizes[-1] < 600
