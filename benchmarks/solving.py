"""`WyckoffModel.score` beside the neighbour lists, and the search beside FOX."""

import runpy
import time
from functools import partial

import fox
import numpy as np
from common import PAPER, PBSO4_CELL, REFERENCE_DATA, ROOT, best_times, neighbour_lists

from bumpcheck import Problem, WyckoffModel, solve

MODEL = WyckoffModel(
    PBSO4_CELL, "Pnma", ["Pb 4c", "S 4c", "O 4c", "O 4c", "O 8d"], PAPER, threads=1
)
PUBLISHED = runpy.run_path(str(ROOT / "examples/paper_experiments.py"))["PUBLISHED"]
MEASURED = REFERENCE_DATA / "pbso4" / "pbso4.hkl"


def is_correct(x: np.ndarray) -> bool:
    return MODEL.distance(x, PUBLISHED) < 0.5


def batch_score() -> None:
    x = MODEL.random(100_000, seed=0)
    peers = neighbour_lists(MODEL.structure(x[0]).to_ase_atoms())
    times = best_times({"ours": partial(MODEL.score, x), **peers}, rounds=20)
    peer, ours = min(peers, key=times.get), times["ours"] / len(x)
    print(
        f"score: {1e9 * ours:.0f} ns a model; "
        f"{peer} {1e9 * times[peer]:.0f} ns ({times[peer] / ours:.0f}×)"
    )


def success_rate() -> None:
    for d_min in 1.35, None:
        problem, start = Problem(MODEL, MEASURED, d_min=d_min), time.perf_counter()
        correct = sum(found.count for found in solve(problem, runs=100) if is_correct(found.x))
        seconds = time.perf_counter() - start
        print(
            f"{len(problem.observed)} measured reflections: "
            f"{correct} of 100 runs correct, in {seconds:.0f} s"
        )


def against_fox() -> None:
    rows = np.loadtxt(MEASURED if MEASURED.exists() else ROOT / "examples/pbso4/simulated.hkl")
    rows = rows[np.linalg.norm(rows[:, :3] / PBSO4_CELL[:3], axis=1) <= 1 / 1.35]
    problem, starts = Problem(MODEL, rows, b_iso=1.5), MODEL.random(10, seed=0)

    calls = {n: partial(fox.run, MODEL, rows, starts[0], n) for n in (10_000, 210_000)}
    # A longer run ends early once its attempts agree, and makes fewer trials than it is given.
    times = best_times({"ours": partial(solve, problem, runs=1, trials=10**5), **calls}, 5, False)
    rates = {"bumpcheck": 10**5 / times["ours"], "FOX": 200_000 / (times[210_000] - times[10_000])}
    searches = {
        "bumpcheck": lambda seed, trials: solve(problem, runs=1, seed=seed, trials=trials)[0].x,
        "FOX": lambda seed, trials: fox.run(MODEL, rows, starts[seed], trials),
    }
    for name, search in searches.items():
        # Short runs, restarted until one succeeds, at the length that makes this quickest.
        shares = {
            n: np.mean([is_correct(search(seed, n)) for seed in range(10)])
            for n in (3000, 10_000, 30_000, 100_000, 300_000)
        }
        seconds = min(
            (n / share / rates[name] for n, share in shares.items() if share), default=np.inf
        )
        print(
            f"{name}: {rates[name]:,.0f} trials a second ({rates[name] / rates['FOX']:.1f}×); "
            f"{seconds:.3g} s to a correct solution, start-up aside"
        )


if __name__ == "__main__":
    batch_score()
    if MEASURED.exists():
        success_rate()
    if fox.IS_INSTALLED:
        against_fox()
    else:
        print("FOX or xvfb-run is not installed")
