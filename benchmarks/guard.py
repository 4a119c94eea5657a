"""Collapses under fitted potentials: with no guard, with ZBL's repulsion, and with BumpGuard.

CHGNet joins them if it is installed. Name some of the parts to run only those.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from time import perf_counter

import numpy as np
from ase import Atoms, units
from ase.calculators.calculator import Calculator
from ase.calculators.mixing import SumCalculator
from ase.data import covalent_radii
from ase.filters import FrechetCellFilter
from ase.md.langevin import Langevin
from ase.optimize import BFGS, FIRE, LBFGS
from fitted import CELLS, COULOMB, PairModel, model_for, random_start

from bumpcheck import BumpGuard, CollapseError, bond_changes, remove_bumps

COLLAPSED = 0.55  # of the sum of covalent radii; with O it is 1.0 Å, and for two O 1.3 Å
ML_CELLS = ("Si4O8", 165), ("Li2Fe2P2O8", 160), ("Mg2Al4O8", 150)


def zbl(a: np.ndarray, b: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Switched off towards the sum of covalent radii, as ML potentials have it."""
    x = r * (a**0.23 + b**0.23) / 0.4685
    terms = (0.1818, 3.2), (0.5099, 0.9423), (0.2802, 0.4029), (0.02817, 0.2016)
    s = np.minimum(r / (covalent_radii[a] + covalent_radii[b]), 1)
    switch = 1 - 28 * s**6 + 48 * s**7 - 21 * s**8
    return COULOMB * a * b / r * sum(c * np.exp(-d * x) for c, d in terms) * switch


class InVoigtOrder(Calculator):
    """CHGNet's stress is 3×3, which a sum of calculators cannot add to."""

    implemented_properties = ("energy", "free_energy", "forces", "stress")

    def __init__(self, model: Calculator) -> None:
        super().__init__()
        self.model = model

    def calculate(self, atoms: Atoms, *_: object) -> None:
        super().calculate(atoms)
        self.atoms.calc = self.model
        energy, forces = self.atoms.get_potential_energy(), self.atoms.get_forces()
        self.results = {"energy": energy, "free_energy": energy, "forces": forces}
        self.results["stress"] = self.atoms.get_stress()


REMEDIES: dict[str, Callable[[Calculator], Calculator]] = {
    "none": lambda model: model,
    "ZBL": lambda model: SumCalculator([InVoigtOrder(model), PairModel(zbl, 3.2)]),
    "un-bumped": lambda model: model,
    "guard": BumpGuard,
    "un-bumped, guard": BumpGuard,
}


def has_collapsed(atoms: Atoms) -> bool:
    """By ASE's distances, and with none of our limits."""
    if not (np.isfinite(atoms.positions).all() and atoms.get_volume() > 3 * len(atoms)):
        return True
    oxygen = 0.55 if atoms.info.get("may_form_o2") else 0.65
    radii = np.where(atoms.numbers == 8, oxygen, COLLAPSED * covalent_radii[atoms.numbers])
    least = radii[:, None] + radii
    least[np.ix_(atoms.numbers != 8, atoms.numbers == 8)] = 1.0
    least = np.minimum(least, least.T) * (1 - np.eye(len(atoms)))
    return bool((atoms.get_all_distances(mic=True) < least).any())


def relax(atoms: Atoms, optimizer: type, with_cell: bool, fmax: float) -> Counter[str]:
    run, is_done = optimizer(FrechetCellFilter(atoms) if with_cell else atoms, logfile=None), False
    try:
        for is_done in run.irun(fmax=fmax, steps=400):  # noqa: B007
            if not 3 < atoms.get_volume() / len(atoms) < 1000:
                return Counter(collapsed=1)
    except (ValueError, np.linalg.LinAlgError):
        return Counter(collapsed=1)
    if has_collapsed(atoms):
        return Counter(collapsed=1)
    is_resting = bool(getattr(atoms.calc, "bumps", ()))
    return Counter(converged=int(is_done), steps=run.nsteps, resting=int(is_resting))


def search(starts: list[Atoms], make_model: Callable, remedy: str, *settings: object) -> str:
    total = Counter[str]()
    for start in starts:
        atoms = remove_bumps(start, "formula") if "un-bumped" in remedy else start.copy()
        atoms.calc = REMEDIES[remedy](make_model())
        total += relax(atoms, *settings)
    steps = total.pop("steps", 0) / max(len(starts) - total["collapsed"], 1)
    counts = ", ".join(f"{total[k]} {k}" for k in ("collapsed", "converged", "resting"))
    return f"{remedy}: of {len(starts)}, {counts}; {steps:.0f} steps"


def random_search(seeds: range = range(100, 120)) -> None:
    for name, (formula, volume) in CELLS.items():
        starts = [random_start(formula, volume, seed) for seed in seeds]
        for optimizer, remedy in [(BFGS, each) for each in REMEDIES] + [(FIRE, "guard")]:
            found = search(starts, lambda: model_for(name), remedy, optimizer, False, 0.05)  # noqa: B023
            print(name, optimizer.__name__, found, flush=True)


def hot_silica() -> None:
    for remedy in "none", "ZBL", "guard":
        hottest = []
        for seed in range(4):
            atoms = remove_bumps(random_start("Si16O32", 725, seed), "formula")
            atoms.calc = BumpGuard(model_for("SiO2"))
            LBFGS(atoms, logfile=None).run(fmax=1, steps=100)
            atoms.calc = REMEDIES[remedy](model_for("SiO2"))
            rng, most = np.random.default_rng(seed), 0.0
            run = Langevin(atoms, units.fs, temperature_K=15_000, friction=0.1, rng=rng)
            for _ in run.irun(3000):
                most = max(most, atoms.get_temperature())
                if most > 100_000:
                    break
            hottest.append(f"{most:.2g}")
        print(
            f"BKS at 15,000 K, {remedy}: the hottest frames had {', '.join(hottest)} K", flush=True
        )


def sound() -> None:
    from common import sound_set

    for name in "inorganic", "molecular", "frameworks":
        guard = BumpGuard(Idle(), raises=True)
        for seed, each in enumerate(sound_set(name)):
            atoms = each.copy()
            atoms.rattle(0.04, seed=seed)
            with suppress(CollapseError):
                guard.get_potential_energy(atoms)
        print(f"{name}: {guard.n_guarded} of {guard.n_calls:,} are touched", flush=True)


class Idle(Calculator):
    implemented_properties = ("energy", "forces")

    def get_property(self, *_: object) -> float:
        return 0.0


def explosions() -> None:
    """Molecular crystals that are blown up by 40%, and others that are only shaken and wrapped."""
    from common import sound_set

    torn = shaken = 0
    for seed, atoms in enumerate(sound_set("molecular")):
        exploded, hot = atoms.copy(), atoms.copy()
        exploded.set_cell(1.4 * atoms.cell, scale_atoms=True)
        hot.rattle(0.04, seed=seed)
        hot.wrap()
        torn += bool(bond_changes(atoms, exploded))
        shaken += bool(bond_changes(atoms, hot))
    print(f"bonds change in {torn} exploded and {shaken} shaken crystals, of {seed + 1}")


def chgnet() -> None:
    if not find_spec("chgnet"):
        print("pip install torch chgnet for the part on an ML potential")
        return
    from chgnet.model.dynamics import CHGNetCalculator

    model = CHGNetCalculator(use_device="cpu")
    atoms, seconds = remove_bumps(random_start(*ML_CELLS[0], 0), "formula"), []
    for calculator in model, BumpGuard(Idle()):
        start = perf_counter()
        for _ in range(50):
            atoms.positions[0, 0] += 1e-4
            for name in "forces", "energy", "forces":
                calculator.get_property(name, atoms)
        seconds.append(perf_counter() - start)
    print(f"the guard takes {seconds[1] / seconds[0]:.2%} of CHGNet's time at {len(atoms)} atoms")
    starts = [random_start(*cell, seed) for cell in ML_CELLS for seed in range(4)]
    for start in starts:
        start.info["may_form_o2"] = True
    for remedy in REMEDIES:
        print("CHGNet", search(starts, lambda: model, remedy, FIRE, False, 0.1), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["random_search", "hot_silica", "sound", "explosions", "chgnet"]:
        globals()[part]()
