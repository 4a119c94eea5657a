"""Result files, resuming, and runs that lose a process or their disk."""

import csv
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from functools import partial

import pandas
import pytest
from distributed import LocalCluster
from support import CIF_FORMS, ROOT, cif

from bumpcheck import BumpAnalyzer, screen
from bumpcheck._base.faces import core_of
from bumpcheck._formats.common.raw_structures import Entry, RawStructure
from bumpcheck._formats.folders import Walk
from bumpcheck._screening.checking import records
from bumpcheck._screening.records import Checker

COMMAND = [sys.executable, "-m", "bumpcheck", "screen"]


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "many.cif"
    path.write_text(cif(["C1 C 0 0 0", "C2 C 0.05 0 0"]) * 4000)
    return path


def indices(path):
    return [json.loads(line)["index"] for line in path.read_text().splitlines()]


def wait_for_records(path):
    deadline = time.monotonic() + 120
    while not (path.exists() and path.stat().st_size > 5000):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def with_a_deadly_entry():
    # A worker that reads it exits at once, as it does when the system kills it.
    deadly = Entry("deadly.cif", 0, RawStructure("x", partial(os._exit), 0))
    files = list(Walk([str(CIF_FORMS)]))
    return [*files[:3], deadly, *files[3:]]


def test_workers_give_the_same_records_in_the_same_order():
    assert list(screen(CIF_FORMS, jobs=2)) == list(screen(CIF_FORMS, jobs=1))


def test_a_dead_worker_costs_one_record():
    found = list(records(with_a_deadly_entry(), Checker(core_of(BumpAnalyzer())), 2, None))
    assert "worker died" in found.pop(3)["message"]
    assert found == list(screen(CIF_FORMS, jobs=1))


def test_a_dask_cluster_that_loses_workers():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    settings = {"scheduler_kwargs": {"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options, **settings) as cluster:
        expected = list(screen(CIF_FORMS, jobs=1))
        assert list(screen(CIF_FORMS, scheduler=cluster.scheduler_address)) == expected
        found = list(
            records(
                with_a_deadly_entry(),
                Checker(core_of(BumpAnalyzer())),
                1,
                cluster.scheduler_address,
            )
        )
        cluster.wait_for_workers(2, timeout=60)  # older Dask hangs if it closes during a restart
    assert "worker died" in found.pop(3)["message"]
    assert found == expected


@pytest.mark.parametrize("suffix", ["jsonl", "csv"])
def test_resume_from_any_cut(tmp_path, command, suffix):
    folder, output = tmp_path / "in", tmp_path / "in" / f"out.{suffix}"
    folder.mkdir()
    (folder / "=odd\n'name.cif").write_text(cif(["C1 C 0 0 0"]) * 3)
    shutil.copy(CIF_FORMS / "no_cell.cif", folder)
    shutil.copy(CIF_FORMS / "off_mirror.cif", folder)
    first = command("screen", folder, "-o", output, "-j1")
    whole = output.read_bytes()
    for cut in [*range(0, len(whole), 97), len(whole) - 1, len(whole)]:
        output.write_bytes(whole[:cut])
        status, text = command("screen", folder, "-o", output, "-j1", "--resume")
        assert output.read_bytes() == whole
        assert (status, text.splitlines()[0]) == (2, first[1].splitlines()[0])


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_resumes(tmp_path, large, command, how):
    output = tmp_path / "out.jsonl"
    with subprocess.Popen([*COMMAND, large, "-o", output, "-j2"], stderr=subprocess.DEVNULL) as run:
        wait_for_records(output)
        assert "another run" in command("screen", large, "-o", output, "--resume")[1]
        run.send_signal(how)
    assert run.returncode in (-how, 130)
    assert command("screen", large, "-o", output, "-j1", "--resume")[0] == 1
    assert indices(output) == list(range(4000))


def test_a_full_disk_resumes(tmp_path, large, command):
    output = tmp_path / "out.jsonl"
    cap = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (50_000, 50_000))
    run = subprocess.run(
        [*COMMAND, large, "-o", output, "-j1"], preexec_fn=cap, capture_output=True
    )
    assert (run.returncode, output.stat().st_size) == (2, 50_000)
    assert b"--resume" in run.stderr
    command("screen", large, "-o", output, "-j1", "--resume")
    assert indices(output) == list(range(4000))


def test_results_are_never_mixed_or_lost(tmp_path, command):
    output, source = tmp_path / "out.jsonl", CIF_FORMS / "cif2.cif"
    assert command("screen", source, "-o", output, "-j1")[0] == 0
    whole = output.read_bytes()
    for arguments, cause in [
        ([source], "--force"),
        ([source, "--resume", "--merge-duplicates"], "other settings"),
        ([CIF_FORMS / "unlooped.cif", "--resume"], "not under the paths"),
        ([source, "--force", "--potential", tmp_path / "absent.toml"], "absent.toml"),
    ]:
        status, text = command("screen", *arguments, "-o", output)
        assert (status, output.read_bytes()) == (2, whole)
        assert cause in text
    assert command("screen", CIF_FORMS / "own_image.cif", "-o", output, "--force", "-j1")[0] == 1
    assert indices(output) == [0]


@pytest.mark.parametrize("text", ["my notes", "a,b\n1,2\n"])
def test_resume_leaves_a_foreign_file_alone(tmp_path, command, text):
    (output := tmp_path / "out.csv").write_text(text)
    assert "not a screening record" in command("screen", CIF_FORMS, "-o", output, "--resume")[1]
    assert output.read_text() == text


def test_text_from_files_stays_text(tmp_path, command):
    (tmp_path / "a.cif").write_text(cif(["'=cmd()' C 0 0 0", "'@\x1b[2J' C 0.05 0 0"]))
    text = command("screen", tmp_path / "a.cif", "-o", tmp_path / "out.csv", "-j1")[1]
    [row] = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (row["label_1"], row["label_2"][:2]) == ("'=cmd()", "'@")
    assert "\x1b" not in text + command("check", tmp_path / "a.cif")[1] + row["label_2"]


@pytest.mark.parametrize("name", ["results.jsonl", "results.csv"])
def test_results_stored_in_format_1_still_open(tmp_path, command, monkeypatch, name):
    monkeypatch.chdir(ROOT / "tests")
    stored = ROOT / "tests" / "stored-v1" / name
    output = shutil.copy(stored, tmp_path)
    files = [f"cif-forms/{form}.cif" for form in ("cif2", "off_mirror", "no_cell")]
    text = command("screen", *files, "-o", output, "--resume", "-j1")[1]
    assert text.startswith("3 structures: 1 clean, 1 bumping, 1 error")
    assert (tmp_path / name).read_bytes() == stored.read_bytes()


@pytest.mark.parametrize("name", ["results.jsonl", "results.csv"])
def test_a_run_begun_with_older_lengths_resumes_and_says_so(tmp_path, command, monkeypatch, name):
    monkeypatch.chdir(ROOT / "tests")
    output = tmp_path / name
    earlier = (ROOT / "tests" / "stored-v1" / name).read_bytes()
    output.write_bytes(earlier)
    forms = ["cif2", "off_mirror", "no_cell"]
    for another in "unlooped", "own_image":  # the second time, the file is mixed
        forms.append(another)
        arguments = ["screen", *(f"cif-forms/{form}.cif" for form in forms), "-o", output, "-j1"]
        status, text = command(*arguments, "--resume", "--merge-duplicates")
        assert (status, output.read_bytes()) == (2, earlier)
        assert "other settings" in text
        text = command(*arguments, "--resume")[1]
        assert text.startswith(f"{len(forms)} structures")
        assert "3 earlier records that used the older" in text
        assert output.read_bytes().startswith(earlier)
        earlier = output.read_bytes()
    assert "earlier record" not in command(*arguments, "--force")[1]
    assert "earlier record" not in command(*arguments, "--resume")[1]


@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
def test_resume_takes_a_file_that_pandas_saved_again(tmp_path, command, suffix):
    files = [CIF_FORMS / f"{form}.cif" for form in ("cif2", "off_mirror", "no_cell", "own_image")]
    output = tmp_path / f"out.{suffix}"
    command("screen", *files[:3], "-o", output, "-j1")
    if suffix == "csv":
        table = pandas.read_csv(output)
        table.to_csv(output)
        assert "index=False" in command("screen", *files, "-o", output, "--resume")[1]
        table = table.reindex([0, 1, 7, 2])  # an empty row, which turns 1 into 1.0
        table.to_csv(output, index=False, encoding="utf-8-sig", lineterminator="\r\n")
    else:
        pandas.read_json(output, lines=True).to_json(output, orient="records", lines=True)
    saved = output.read_bytes()
    text = command("screen", *files, "-o", output, "-j1", "--resume")[1]
    assert text.startswith("4 structures: 1 clean, 2 bumping, 1 error")
    assert output.read_bytes().removeprefix(saved).count(b"\n") == 1
