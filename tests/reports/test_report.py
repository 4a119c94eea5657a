"""What --report puts on the page, and where it will not write."""

import json
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from distributed import LocalCluster
from support import EXAMPLES, ROOT, cif

TYPO = EXAMPLES / "anglesite_typo.cif"
SCREEN = ("screen", "data", "-o", "results.csv")
REPORT = ("--report", "report.html")


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    shutil.copy(TYPO, "data/typo.cif")
    shutil.copy(EXAMPLES / "anglesite.cif", "data/clean.cif")
    Path("data/broken.cif").write_text("data_broken\n")
    Path("data/twice.cif").write_text(cif(["O1 O 0 0 0", "O2 O 0 0 0"]))


def page():
    text = Path("report.html").read_text(encoding="utf-8")
    stored = json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])
    stored["rows"] = [dict(zip(stored["fields"], row, strict=True)) for row in stored["rows"]]
    return stored


def drawn():
    return [row["name"].split()[0] for row in page()["rows"] if row["close_ups"]]


def test_the_page_has_the_run_and_the_records_stay_the_same(command):
    assert command(*SCREEN, *REPORT, "-j", 1)[0] == 2
    assert page()["headline"] == "4 structures: 1 clean, 2 bumping, 1 error"
    assert drawn() == ["data/twice.cif", "data/typo.cif"]
    assert page()["rows"][-1]["cause"] == "error"
    assert "1 clean structure. results.csv has every record" in page()["left_out"]
    command("screen", "data", "-o", "plain.csv", "-j", 1)
    assert Path("plain.csv").read_bytes() == Path("results.csv").read_bytes()


def test_check_workers_and_dask_give_the_same_rows(command):
    command("check", "data", *REPORT)
    rows = page()["rows"]
    command(*SCREEN, *REPORT, "-j", 2)
    assert page()["rows"] == rows
    Path("report.html").unlink()
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, scheduler_kwargs=scheduler, **local) as cluster:
        command(*SCREEN, *REPORT, "--force", "--scheduler", cluster.scheduler_address)
    assert page()["rows"] == rows


def test_an_archive_that_holds_one_name_twice(command):
    with tarfile.open("all.tar.gz", "w:gz") as archive:
        for name in ("clean", "typo", "twice"):
            archive.add(f"data/{name}.cif", "inner/same.cif")
    command("screen", "all.tar.gz", "-o", "results.jsonl", "-j", 1, *REPORT)
    rows = page()["rows"]
    assert len(rows) == 2
    assert [row["close_ups"]["faults"][0]["cause"] for row in rows] == [r["cause"] for r in rows]


def test_earlier_records_are_drawn_unless_their_files_changed(command, tmp_path):
    command(*SCREEN, "-j", 1)
    Path("data/twice.cif").write_text(cif(["O1 O 0 0 0", "O2 O 0 0 0.05"]))
    command("screen", tmp_path / "data", "-o", "results.csv", "--resume", "-j", 1, *REPORT)
    assert (len(page()["rows"]), drawn()) == (3, ["data/typo.cif"])
    assert "1 structure could not be drawn" in page()["left_out"]


def test_records_of_format_1_have_no_cause(command, monkeypatch, tmp_path):
    shutil.copy(ROOT / "tests/stored-v1/results.csv", tmp_path)
    with monkeypatch.context() as inside:
        inside.chdir(ROOT / "tests")
        files = ("-o", tmp_path / "results.csv", "--report", tmp_path / "report.html")
        command("screen", "cif-forms", *files, "--resume", "-j", 1)
    assert "not diagnosed" in {row["cause"] for row in page()["rows"]}


def test_a_common_cause_does_not_crowd_out_a_rare_one(command, monkeypatch):
    monkeypatch.setattr("bumpcheck._screening.report._MOST_ROWS", 4)
    monkeypatch.setattr("bumpcheck._screening.report._MOST_DRAWN", 2)
    for number in range(20):
        shutil.copy("data/twice.cif", f"data/copy{number:02}.cif")
    command(*SCREEN, *REPORT, "-j", 1)
    assert drawn() == ["data/copy00.cif", "data/typo.cif"]
    assert page()["causes"][0] == {"cause": "duplicate", "serious": 21, "mild": 0, "all": 21}
    assert len(page()["rows"]) == 5
    assert "18 further bumping structures" in page()["left_out"]


def test_partial_sites_have_their_occupancies_and_groups(command):
    rows = ["O1 O 0 0 0 0.7 1", "N1 N 0 0 0.05 0.6 1"]
    Path("split.cif").write_text(
        cif(rows, columns="label type_symbol xyz occupancy disorder_group")
    )
    command("check", "split.cif", *REPORT)
    shapes = page()["rows"][0]["close_ups"]["faults"][0]["shapes"]
    texts = {shape[3] for shape in shapes if shape[0] == "Text"}
    assert {"O1", "0.7 α", "N1", "0.6 α", "0.40 Å"} <= texts


@pytest.mark.parametrize(
    ("name", "target", "cause"),
    [
        ("report.txt", None, "must end in .html"),
        ("nowhere/report.html", None, "not a folder that you can write to"),
        ("link.html", "data/typo.cif", "would overwrite data/typo.cif"),
        ("link.html", "results.csv", "would overwrite results.csv"),
    ],
)
def test_a_bad_path_stops_the_run_before_it_starts(command, name, target, cause):
    if target:
        Path(name).symlink_to(target)
    status, text = command(*SCREEN, "--report", name)
    assert status == 2
    assert cause in text
    assert not Path("results.csv").exists()


def test_a_report_loads_no_heavy_library():
    program = (
        "import sys; from bumpcheck._cli import main; "
        "main(['check', 'data/twice.cif', '--report', 'report.html']); "
        "print({'pymatgen', 'ase', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).endswith("set()\n")
    assert drawn() == ["data/twice.cif"]
