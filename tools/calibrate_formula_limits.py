"""Write bumpcheck/_chemistry/formula_shares.txt from DFT-relaxed structures.

Usage: python tools/calibrate_formula_limits.py INORGANIC.extxyz.xz FRAMEWORKS.extxyz.xz

The shipped table comes from compounds of the Materials Project and frameworks of the QMOF database
(A. S. Rosen and others), both CC BY 4.0. Half of their chemical systems are held out.
"""

import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from bumpcheck._chemistry.elements import ELEMENTS
from bumpcheck._chemistry.formula_limits import CALIBRATED, pairs_in

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "benchmarks"))
from common import read_set  # noqa: E402
from formula_accuracy import is_held_out, shortest_distances  # noqa: E402

TABLE = ROOT / "bumpcheck" / "_chemistry" / "formula_shares.txt"
HEADING = """\
# Each element's share, by kind of pair. Written by tools/calibrate_formula_limits.py from
# structures of the Materials Project and of the QMOF database (A. S. Rosen and others), CC BY 4.0.
"""

REACH = 4.2  # Å; a pair that stays farther apart says nothing about its limit
MARGIN = 0.95  # of a distance: measured bonds are shorter than relaxed ones
SOFTNESS = 0.008  # the width over which the penalty sets in
PENALTY = 65.0  # for a limit past the margin, against a gain of 1 for a tighter one
CAUTION = 70.0  # holds a share near its cautious start, until many structures say otherwise


def fitted_shares(rows: list[tuple[str, str, float]]) -> np.ndarray:
    """For one kind of pair, from (element, element, scale / shortest distance)."""
    first = np.array([ELEMENTS[row[0]].number - 1 for row in rows])
    second = np.array([ELEMENTS[row[1]].number - 1 for row in rows])
    closeness = np.array([row[2] for row in rows])
    start = np.full(len(ELEMENTS), 0.93 / np.quantile(closeness, 0.98))

    def cost(shares: np.ndarray) -> tuple[float, np.ndarray]:
        tightness = closeness * (shares[first] + shares[second]) / 2
        excess = (tightness - MARGIN) / SOFTNESS
        penalties = PENALTY * SOFTNESS * np.logaddexp(0, excess)
        slopes = (PENALTY * expit(excess) - 1) * closeness / 2
        rise = np.maximum(shares - start, 0)
        gradient = 2 * CAUTION * rise
        np.add.at(gradient, first, slopes)
        np.add.at(gradient, second, slopes)
        return (penalties - tightness).sum() + CAUTION * rise @ rise, gradient

    return minimize(cost, start, jac=True, method="L-BFGS-B").x


def table_from(measured: list[tuple[dict[str, int], dict[tuple[str, str], float]]]) -> str:
    rows = defaultdict(list)
    for amounts, distances in measured:
        for first, second, kind, scale, _ in pairs_in(amounts):
            distance = distances.get((first, second), REACH)
            if distance < REACH:
                rows[kind].append((first, second, scale / distance))
    columns = {kind: fitted_shares(rows[kind]) for kind in CALIBRATED}
    lines = ["element " + " ".join(f"{kind:>5}" for kind in columns)]
    for index, symbol in enumerate(ELEMENTS):
        cells = (f"{shares[index]:{len(kind)}.3f}" for kind, shares in columns.items())
        lines.append(f"{symbol:7} " + " ".join(cells))
    return HEADING + "\n".join(lines) + "\n"


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    structures = (atoms for path in sys.argv[1:] for atoms in read_set(path))
    measured = [
        (Counter(atoms.symbols), shortest_distances(atoms, REACH))
        for atoms in structures
        if not is_held_out(set(atoms.symbols))
    ]
    TABLE.write_text(table_from(measured), encoding="utf-8")
