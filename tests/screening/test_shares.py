"""Workers read their own share of a file, and get what one process reading all of it would."""

import gzip
import json
import math
import os
import random
import re
from contextlib import contextmanager
from pathlib import Path

import pytest
from distributed import LocalCluster
from support import cif

from bumpcheck import BumpAnalyzer, screen
from bumpcheck._base.faces import core_of
from bumpcheck._formats.entries import entries, shares_or_entries
from bumpcheck._formats.folders import File
from bumpcheck._formats.shares import Share, entries_in
from bumpcheck._formats.xyz.comment import PAIR
from bumpcheck._io.limits import Limits
from bumpcheck._kernels.reading.atom_lines import read_pairs
from bumpcheck._kernels.reading.json_lines import json_lines
from bumpcheck._kernels.reading.text_fields import emptied
from bumpcheck._screening import workers
from bumpcheck._screening.checking import Checking, records
from bumpcheck._screening.records import Checker

ODDITIES = {
    "plain": lambda frames: frames,
    "blank lines": lambda frames: [frame + " \n\n" for frame in frames],
    "Windows": lambda frames: [frame.replace("\n", "\r\n") for frame in frames],
    "a lone return": lambda frames: [*frames[:700], "1\rnote\nH 0 0 0\n", *frames[700:]],
    "a cell in VEC": lambda frames: [*frames[:700], "1\n\nH 0 0 0\nVEC1 0.3 0 0\n", *frames[700:]],
    "a wrong count": lambda frames: [*frames[:700], "1\n\nH 0 0 0\nH 1 0 0\n", *frames[700:]],
    "too many atoms": lambda frames: [*frames[:700], "99\n\n" + "H 0 0 0\n" * 99, *frames[700:]],
    "cut short": lambda frames: [*frames, "3\n\nH 0 0 0\n"],
    "prose": lambda frames: [*frames, "\nA report follows.\n"],
    "a mark": lambda frames: ["\ufeff", *frames],
}


def some_frames(count=1500):
    draw, frames = random.Random(1), []
    for number in range(count):
        rows = [f"O {3 * atom} 0 {draw.random():.6f}\n" for atom in range(draw.randint(1, 9))]
        rows += {1: ["O 0.2 0 0.5\n"], 2: ["O 0.2 oops 0\n"]}.get(number % 300, [])
        frames.append(f"{len(rows)}\nnumber={number} Å{' ' * 150}\n{''.join(rows)}")
    return frames


def read_in_one_piece(path, **limits):
    checker = Checker(core_of(BumpAnalyzer()), Limits(**limits))
    return [each.record for each in checker.check(entries(File(str(path), True), checker.limits))]


@pytest.mark.kernels
@pytest.mark.parametrize("oddity", ODDITIES)
def test_shares_give_the_records_of_the_whole_file(tmp_path, oddity):
    content = "".join(ODDITIES[oddity](some_frames())).encode()
    for name, stored in ("a.xyz", content), ("a.xyz.gz", gzip.compress(content)):
        (tmp_path / name).write_bytes(stored)
        expected = read_in_one_piece(tmp_path / name, max_atoms=50)
        assert len(expected) > 700
        assert list(screen(tmp_path / name, jobs=1, max_atoms=50)) == expected


def test_damage_to_a_compressed_file_costs_only_what_follows(tmp_path):
    (path := tmp_path / "a.xyz.gz").write_bytes(
        gzip.compress("".join(some_frames()).encode())[:-900]
    )
    *found, last = screen(path, jobs=1)
    assert len(found) > 1400
    assert (last["index"], "rest of the file" in last["message"]) == (len(found), True)


def test_only_ranges_are_sent_and_a_file_that_changes_is_noticed(tmp_path):
    (path := tmp_path / "a.xyz").write_text("".join(some_frames()))
    *shares, _ = shares_or_entries(File(str(path), True), Limits(), by_path=True)
    assert all(isinstance(share, Share) and share.content is None for share in shares)
    os.truncate(path, 1000)
    with pytest.raises(ValueError, match="changed while"):
        entries_in(shares[-1], Limits())[0].raw.read(100)


@pytest.mark.parametrize("suffix", ["jsonl", "csv"])
def test_workers_write_the_same_file_and_it_resumes_from_anywhere(tmp_path, command, suffix):
    (source := tmp_path / "a.xyz").write_text("".join(some_frames()))
    output = tmp_path / f"out.{suffix}"
    said = command("screen", source, "-o", output, "-j1")
    whole = output.read_bytes()
    assert command("screen", source, "-o", output, "-j2", "--force") == said
    assert output.read_bytes() == whole
    for cut in 500, 30_000, len(whole) // 2, len(whole) - 1:
        output.write_bytes(whole[:cut])
        assert command("screen", source, "-o", output, "-j1", "--resume") == said
        assert output.read_bytes() == whole
    lines = whole.splitlines(keepends=True)
    output.write_bytes(b"".join(line for line in lines if b"oops" not in line))
    command("screen", source, "-o", output, "-j1", "--resume")
    assert sorted(output.read_bytes().splitlines(keepends=True)) == sorted(lines)


def test_lines_are_json_whatever_a_name_holds(tmp_path, command):
    (source := tmp_path / 'a}, {"file": .xyz').write_text("".join(some_frames(5)))
    command("screen", source, "-o", tmp_path / "out.jsonl", "-j1")
    lines = (tmp_path / "out.jsonl").read_text().splitlines()
    assert lines == [json.dumps(record) for record in screen(source, jobs=1)]


class DiesOnOneFrame(Checker):
    def _finish(self, entry, sites):
        if entry.position == 20:
            os._exit(1)
        return super()._finish(entry, sites)


def test_a_frame_that_kills_its_worker_costs_one_record(tmp_path):
    (path := tmp_path / "a.xyz.gz").write_bytes(gzip.compress("".join(some_frames(400)).encode()))
    checker = DiesOnOneFrame(core_of(BumpAnalyzer()))
    found, expected = (
        list(records([File(str(path), True)], checker, 2, None)),
        read_in_one_piece(path),
    )
    assert "worker died" in found.pop(20)["message"]
    assert found == expected[:20] + expected[21:]


@pytest.mark.kernels
def test_json_lines_are_those_of_the_standard_library():
    draw = random.Random(3)
    values = [None, 0, 1, True, 1.0, -0.0, 0.1, 1e22, math.nan, math.inf, "", 'é"\n\udc80', ["a"]]
    made = [
        {key: draw.choice(values) for key in draw.sample("abc", draw.choice([0, 2, 3, 3, 3]))}
        for _ in range(2000)
    ]
    assert json_lines(made) == "".join(json.dumps(record) + "\n" for record in made)


@contextmanager
def cluster_address():
    quiet = {"dashboard_address": None, "silence_logs": 50}
    settings = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=1, **quiet, **settings) as cluster:
        yield cluster.scheduler_address


def test_dask_workers_are_sent_bytes_only_if_they_see_other_files(tmp_path, monkeypatch, command):
    for folder, x in ("ours", 0.5), ("theirs", 0.1):
        (tmp_path / folder / "in").mkdir(parents=True)
        (tmp_path / folder / "in" / "a.cif").write_text(cif(["C1 C 0 0 0", f"C2 C {x} 0 0"]))
        (tmp_path / folder / "in" / "b.xyz").write_text("".join(some_frames(400)))
    sent, parts = [], Checking.parts
    monkeypatch.setattr(Checking, "parts", lambda job, tasks: sent.append(1) or parts(job, tasks))
    with cluster_address() as address:
        monkeypatch.chdir(tmp_path / "ours")  # the workers stay where they are
        expected = list(screen("in", jobs=1))
        assert (list(screen("in", scheduler=address)), sent) == (expected, [])
        command("fix", "in", "-o", "out/", "--scheduler", address)
        assert Path("out/a.cif").read_text() == Path("in/a.cif").read_text()

        monkeypatch.setattr(workers.os, "getcwd", lambda: str(tmp_path / "theirs"))
        assert list(screen("in", scheduler=address)) == expected
        assert sent


@pytest.mark.kernels
def test_the_quick_reading_of_a_comment_agrees_with_the_full_one():
    draw, n_read = random.Random(2), 0
    pieces = ["a=1", 'b="1 2"', " ", " ", " ", "=", '"', "'", "[", "]", "{", "\\", "c", "\t", "é"]
    for _ in range(20_000):
        comment = "".join(draw.choices(pieces, k=draw.randint(1, 5)))
        if quick := read_pairs(comment):
            assert quick == dict(PAIR.findall(comment)), comment
            n_read += 1
    assert n_read > 500


REFLECTIONS = "   1   2   3  100.00    2.00\n" * 9000
ENTRY = cif(["C1 C 0 0 0", "C2 C 0.05 0 0"])


@pytest.mark.kernels
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_long_text_fields_change_no_record_and_no_line_number(tmp_path, ending):
    field = f"_shelx_hkl_file\n;\n{REFLECTIONS}; \n"
    text = ENTRY + field + ENTRY + field + "_a_tag\n_cell_length_a\n3 4\nloop_\n" + ENTRY
    short = text.replace(REFLECTIONS, "\n" * 9000)
    found = []
    for each in text, short:
        (tmp_path / "a.cif").write_bytes(each.replace("\n", ending).encode())
        found.append(list(screen(tmp_path / "a.cif", jobs=1)))
    assert found[0] == found[1]
    assert [record["status"] for record in found[0]] == ["bumping", "error", "bumping"]
    assert int(re.search(r"line (\d+)", found[0][1]["message"])[1]) > 18_000


@pytest.mark.kernels
def test_atoms_after_a_text_field_are_never_passed_over(tmp_path):
    many = cif([f"C{k} C {k / 400} 0 0" for k in range(400)], cell="800 9 9 90 90 90")
    for field in f"_notes\n;\n{REFLECTIONS};\n", f"_notes\n;\n{REFLECTIONS}":  # then left open
        (tmp_path / "a.cif").write_text(ENTRY + field + many)
        assert list(screen(tmp_path / "a.cif", jobs=1))[-1]["n_atoms"] == 400


@pytest.mark.kernels
def test_emptying_blanks_only_whole_lines_within_fields():
    draw, n_blanked = random.Random(4), 0
    pieces = [b"_tag\n;", b";", b"data_x", b" _tag", b"a_b", b"1 2 3\n" * 300, b"", b"\r;", b"\0"]
    for _ in range(1000):
        lines = b"\n".join([b"", *draw.choices(pieces, k=8)]).splitlines(keepends=True)
        cut, parts, depth = draw.randrange(len(lines)), [], -1
        for chunk in b"".join(lines[:cut]), b"".join(lines[cut:]):
            part, depth = emptied(chunk, depth)
            parts.append(part)
        is_inside = False
        for old, new in zip(
            b"".join(lines).split(b"\n"), b"".join(parts).split(b"\n"), strict=True
        ):
            if old != new:
                assert (is_inside, new) == (True, b"")
                assert old in (b"1 2 3", b"a_b", b"\0")
                n_blanked += 1
            is_inside |= old.endswith(b";")
            is_inside &= old not in (b"data_x", b" _tag")
    assert n_blanked > 1000
