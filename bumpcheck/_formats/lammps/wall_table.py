"""The guard's wall as a table for LAMMPS's `pair_style table`."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement

import numpy as np

from bumpcheck._core.wall import wall

_POINTS = 2000
_CLOSEST = 0.01  # Å. LAMMPS stops at a pair that is closer than its table reaches.


def table_lines(onsets: Mapping[tuple[str, str], float], title: str) -> Iterator[str]:
    """A section for each pair of elements. LAMMPS converts the units that the first line names."""
    yield f"# UNITS: metal COMMENT: {title}\n"
    for pair, onset in onsets.items():
        distances = np.linspace(min(_CLOSEST, onset / 2), onset, _POINTS)
        yield f"\n{'-'.join(pair)}\nN {_POINTS} R {distances[0]:.12g} {onset:.12g}\n\n"
        for number, row in enumerate(zip(distances, *wall(distances, onset), strict=True), start=1):
            yield f"{number} " + " ".join(f"{value:.12g}" for value in row) + "\n"


def input_lines(elements: Sequence[str], path: str) -> Iterator[str]:
    """`elements` are those of the atom types 1, 2, ...; X gets no wall."""
    name = f'"{path}"' if set(path) & set(" #$'") else path
    yield f"# pair_style hybrid/overlay YOUR_STYLE table spline {_POINTS}"
    for (a, first), (b, second) in combinations_with_replacement(enumerate(elements, start=1), 2):
        if "X" not in (first, second):
            yield f"pair_coeff {a} {b} table {name} {'-'.join(sorted((first, second)))}"
