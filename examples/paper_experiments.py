"""The paper's experiments on PbSO4: Table 1, the (D, B) scatter, and success against mu.

The intensities are simulated, unless --data names a file of measured ones (h k l I).
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from matplotlib.figure import Figure

from bumpcheck import Problem, WyckoffModel, solve

FOLDER = Path(__file__).parent / "pbso4"
# Jacobsen et al. 1998, as the free coordinates of Pb, S and the three O.
PUBLISHED = [0.18798, 0.16716, 0.5642, 0.8151]
PUBLISHED += [0.4085, 0.9054, 0.6928, 0.9576, 0.4189, 0.9726, 0.309]


def table_1(model: WyckoffModel, count: int) -> None:
    # The paper's counts appear when the independent atoms lie in the asymmetric unit.
    extent = [{"x": 0.5, "y": 0.25, "z": 1}[name[-1]] for name in model.free_names]

    def draw() -> np.ndarray:
        return model.random(count, seed=0) * extent

    real, effective = model.count_tests(draw(), "sap")
    tests = {m: model.count_tests(draw()[0], m)[0][0] for m in ("pairs", "equivalent", "orbits")}
    print(f"Pairs tested in each of {count:,} random models")
    print(f"  n_orig {tests['pairs']}, n_max {tests['equivalent']}, orbits {tests['orbits']}")
    print(
        f"  n_real {real.mean():.1f}({real.std():.1f}), "
        f"n_eff {effective.mean():.1f}({effective.std():.1f})"
    )

    def seconds(call: Callable[[], object]) -> float:
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    print("Time for a model in ns, with its generation")
    for name, call in {
        "t_void": draw,
        "t_bn": lambda: model.count_tests(draw(), "equivalent", narrow=False),
        "t_bN": lambda: model.score(draw(), "equivalent"),
        "t_Bn": lambda: model.count_tests(draw(), "sap", narrow=False),
        "t_BN": lambda: model.score(draw(), "sap"),
        "orbits": lambda: model.score(draw()),
    }.items():
        print(f"  {name:<7}{1e9 * min(seconds(call) for _ in range(5)) / count:8.0f}")


def outcome(problem: Problem, mu: float, seed: int, trials: int) -> tuple[float, float, bool]:
    """D, B, and whether every atom is within 0.5 Å of the published structure."""
    [found] = solve(problem, runs=1, mu=mu, seed=seed, trials=trials)
    return found.D, found.B, problem.model.distance(found.x, PUBLISHED) < 0.5


def draw(mus: np.ndarray, results: np.ndarray, source: str, path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    scatter, shares = figure.subplots(1, 2)
    d, b, is_right = results.reshape(-1, 3).T
    for wanted, name, colour in (0, "wrong", "#d62728"), (1, "correct", "#2a6fbb"):
        scatter.plot(
            d[is_right == wanted], b[is_right == wanted], ".", ms=3, color=colour, label=name
        )
    scatter.set(xlabel="D", ylabel="B", title=f"{len(d):,} solutions, {source} intensities")
    scatter.legend(markerscale=3)
    shares.plot(mus, 100 * results[:, :, 2].mean(axis=1), "o-", color="#2a6fbb", ms=4)
    shares.set(xlabel="μ", ylabel="correct solutions, %", ylim=(0, 102))
    shares.set_title(f"{results.shape[1]} short runs for each μ")
    shares.grid(alpha=0.3)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="measured intensities")
    parser.add_argument("--models", type=int, default=10_000, help="for Table 1")
    parser.add_argument("--runs", type=int, default=100, help="for each mu; the paper has 1000")
    parser.add_argument("--step", type=float, default=0.02, help="in mu; the paper has 0.01")
    parser.add_argument("--trials", type=int, default=5000, help="few, so that some runs fail")
    parser.add_argument("--plot", type=Path, default=Path("output", "paper.png"))
    options = parser.parse_args()

    given = Problem.from_file(FOLDER / "problem.toml").model
    model = WyckoffModel(
        given.structure(PUBLISHED).lattice, "Pnma", given.sites, given.potential, threads=1
    )
    table_1(model, options.models)

    source = "measured" if options.data else "simulated"
    problem = Problem(model, options.data or FOLDER / "simulated.hkl", d_min=1.35, b_iso=1.5)
    print(f"{len(problem.observed)} {source} intensities")
    print(f"  the published structure has D = {problem.objective(0)(PUBLISHED):.4f}")
    mus = np.arange(0, 0.5001, options.step)
    runs = (
        delayed(outcome)(problem, mu, seed, options.trials)
        for seed, mu in enumerate(mus.repeat(options.runs))
    )
    results = np.reshape(Parallel(n_jobs=-1, prefer="threads")(runs), (len(mus), -1, 3))
    for mu, (d, b, is_right) in zip(mus, results.transpose(0, 2, 1), strict=True):
        by_rule = np.mean((d < 0.075) & (b < 0.05))
        print(f"  mu {mu:.2f}: {is_right.mean():4.0%} correct, {by_rule:4.0%} by the paper's rule")
    draw(mus, results, source, options.plot)
    print(f"wrote {options.plot}")


if __name__ == "__main__":
    main()
