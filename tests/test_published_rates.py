"""The rates of docs/benchmarks.md hold on a fixed sample, as judged by the benchmarks' own code."""

import importlib
from collections import Counter
from itertools import islice

import pytest
from support import ROOT, needs_reference_data

pytestmark = needs_reference_data
N_ENTRIES, N_PLANTED = 160, 60


@pytest.fixture(scope="module")
def benchmark():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "benchmarks")
        yield importlib.import_module


@pytest.fixture(scope="module")
def entries(benchmark):
    """Each with its record."""
    planted = benchmark("planted")
    read = [planted.read_entry(*each) for each in islice(planted.cod_texts(), N_ENTRIES)]
    read = list(filter(None, read))
    return list(zip(read, benchmark("cause_accuracy").records_of(read), strict=True))


@pytest.mark.parametrize(
    ("kind", "named", "restored", "wrong"),
    [
        ("typo", 0.88, 0.85, 0.06),
        ("surplus H", 0.93, 0.88, 0.06),
        ("parts at 1", 0.8, 0.55, 0.2),
        ("setting", 0.9, 0.85, 0.06),
        ("symmetry copies", 1, 1, 0),
        ("unit", 1, 1, 0),
    ],
)
def test_planted_faults(benchmark, entries, kind, named, restored, wrong):
    sound = [entry for entry, record in entries if record["status"] == "clean"]
    most = N_PLANTED if kind in ("typo", "surplus H") else N_PLANTED // 4
    cases = list(benchmark("cause_accuracy").flagged_faults(sound, kind, 0, most))
    cause = benchmark("planted").KINDS[kind][1]
    outcomes = Counter(benchmark("by_cause").planted_outcome(*case[:2]) for case in cases)
    assert len(cases) >= 10
    assert sum(record["cause"] == cause for *_, record in cases) >= named * len(cases)
    assert outcomes["restored"] >= restored * len(cases)
    assert outcomes["wrong"] <= wrong * len(cases)


def test_flagged_entries_have_one_answer(benchmark, entries):
    flagged = [(each.name, each.cif()) for each, record in entries if record["status"] == "bumping"]
    count, changes = benchmark("invariance").changes_in(flagged)
    assert count >= 10
    assert len(changes) <= 1
