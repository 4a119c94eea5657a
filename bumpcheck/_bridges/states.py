"""What a calculator's results depend on, taken from Atoms as quickly as can be.

ASE copies and compares whole Atoms at each step, which costs many times our calculation.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from bumpcheck._bridges.disorder_columns import DISORDER_COLUMNS, GROUP

if TYPE_CHECKING:
    from ase import Atoms

State: TypeAlias = tuple[bytes, bytes, bytes, Any]

STATE_NAMES = ("positions", "cell", "pbc", "numbers")
_OCCUPANCY_ARRAYS = ("occupancy", "spacegroup_kinds", "tags", "atomtypes", *DISORDER_COLUMNS)


def state_of(atoms: "Atoms") -> State:
    """In the order of STATE_NAMES. The last item holds the occupancies too."""
    arrays = atoms.arrays
    chemistry: Any = arrays["numbers"].tobytes()
    if "occupancy" in atoms.info or "occupancy" in arrays or GROUP in arrays:
        columns = [arrays.get(name) for name in _OCCUPANCY_ARRAYS]
        listed = [None if column is None else column.tobytes() for column in columns]
        chemistry = chemistry, repr(atoms.info.get("occupancy")), listed
    positions = np.asarray(arrays["positions"], float).tobytes()
    return positions, atoms.cell.array.tobytes(), atoms.pbc.tobytes(), chemistry


def is_in_state(atoms: "Atoms", state: State | None) -> bool:
    # Mostly the atoms have moved, and startswith sees that without a copy.
    positions = np.ascontiguousarray(atoms.arrays["positions"], float)
    return state is not None and state[0].startswith(positions.data) and state == state_of(atoms)
