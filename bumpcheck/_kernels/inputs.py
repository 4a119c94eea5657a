"""What the kernels are given, by name."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


class AtomArrays(Protocol):
    positions: NDArray[np.float64]  # Cartesian, in Å
    cell: NDArray[np.float64]
    pbc: NDArray[np.bool_]
    kinds: NDArray[np.intp]  # for each atom, its row in a PairRule's lengths


class PairRule(NamedTuple):
    """A pair counts 1 up to inner * d0, and nothing from outer * d0 on."""

    lengths: NDArray[np.float64]  # d0 for each two kinds
    inner: float
    outer: float


class Strategy(NamedTuple):
    """How to search. It changes no result."""

    method: str
    threads: int | None
    max_pairs: int


class ContactRules(NamedTuple):
    """When atoms are bonded, and their limits if not. bonds.pxd explains the fields."""

    kinds: NDArray[np.void]  # a bonds.KIND record for each kind
    kind_pairs: NDArray[np.void]  # a bonds.KIND_PAIR record for each two


class ValenceRules(NamedTuple):
    """What sound surroundings are. valence.pyx explains the fields."""

    kinds: NDArray[np.void]  # a valence.EXPECTATION record for each kind
    pairs: NDArray[np.void]  # a valence.RULE record for each two


class Presences(NamedTuple):
    occupancies: NDArray[np.float64]
    groups: NDArray[np.intp]  # equal for the atoms of one disorder group


class OtherAtoms(NamedTuple):
    """A structure without one of its independent atoms."""

    sums: NDArray[np.float64]  # these four for each independent atom
    kinds: NDArray[np.intp]
    multiplicities: NDArray[np.float64]
    presences: Presences
    rows: NDArray[np.intp]  # for each atom, its independent one
    turns: NDArray[np.float64]  # and what takes a vector at it to the first of that row
    operators: NDArray[np.float64]
    cell: NDArray[np.float64]
    shifts: NDArray[np.float64]  # the cell vectors by which an atom's near images may differ
    reach: float  # in Å; no pair matters beyond it


class PairShape(NamedTuple):
    """The energy of a pair, as a function of u = (onset - d / d0) / (outer - inner)."""

    name: str  # a key of forces.SHAPES
    inner: float
    outer: float
    onset: float
    scale: float  # the energy at u = 1


class Batch(NamedTuple):
    """Structures, one after another."""

    numbers: NDArray[np.intp]
    positions: NDArray[Any]  # float32 or float64
    starts: NDArray[np.intp]  # the first atom of each structure, and then the number of all
    cells: NDArray[np.float64]
    pbc: NDArray[np.bool_]  # (structures, 3)
    is_fractional: bool


class BatchArrays(NamedTuple):
    """For a batch's results. The last three are None, or else the forces start at 0."""

    score: NDArray[np.float64]
    n_bumps: NDArray[np.intp]
    energy: Any
    forces: Any
    stress: Any


class Freedom(NamedTuple):
    """Atom i moves by mobility[i] @ q[group[i]]; |q|² is the summed squared move."""

    mobility: NDArray[np.float64] | None  # None: each atom moves by its own row of q
    group: NDArray[np.intp]
    modes: NDArray[np.float64]  # strains of the cell, each of unit cost


class WatchedPairs(NamedTuple):
    """The pairs that a separation holds apart."""

    ends: NDArray[np.intp]  # (pairs, 2)
    vectors: NDArray[np.float64]  # from the first end to the second, before any move
    limits: NDArray[np.float64]


class BodyLayout(NamedTuple):
    """Rigid bodies. An atom is at its pivot + frame @ (shift + turn @ arm)."""

    bodies: NDArray[np.intp]  # for each atom; those that symmetry relates have the same
    arms: NDArray[np.float64]  # for each atom
    frames: NDArray[np.float64] | None  # for each atom; None if there is no symmetry
    shift_mobility: NDArray[np.float64]  # for each body, the inverse of its number of atoms
    turn_mobility: NDArray[np.float64]  # and of its inertia; 0 in the directions that are closed
    radii: NDArray[np.float64]  # for each body, its longest arm
    modes: NDArray[np.float64]  # strains of the cell, each of unit cost


class Pose(NamedTuple):
    shifts: NDArray[np.float64]  # (bodies, 3)
    turns: NDArray[np.float64]  # (bodies, 3, 3)
    strain: NDArray[np.float64]  # how much of each mode


class Spans(NamedTuple):
    """The pairs of atoms whose distances are held within a range."""

    ends: NDArray[np.intp]  # (pairs, 2)
    vectors: NDArray[np.float64]  # from the first end's pivot to the second's, before any move
    least: NDArray[np.float64]
    most: NDArray[np.float64]


class SymmetricAtoms(NamedTuple):
    """The atoms of a cell as functions of some free coordinates."""

    atoms: NDArray[np.void]  # orbits.ATOM records
    cell: NDArray[np.float64]
    kinds: NDArray[np.intp]


class PairWeights(NamedTuple):
    """Which pairs of a symmetric model to test. A pair weighs shares[i] + shares[j]."""

    shares: NDArray[np.float64]
    radii: NDArray[np.float64] | None = None  # for each atom; turns on sweep and prune
    listed: NDArray[np.intp] | None = None  # the only pairs to visit


class SiteLayout(Protocol):
    atom_sites: NDArray[np.intp]  # the site of each atom, in rising order
    free_sites: NDArray[np.intp]  # and of each free coordinate


class Scatterers(NamedTuple):
    """The atoms whose terms make up a structure factor, in order of site."""

    atoms: NDArray[np.void]  # orbits.ATOM records
    sites: NDArray[np.intp]
    weights: NDArray[np.intp]  # how many atoms each stands for
    is_real: bool  # whether the imaginary parts cancel


class SampleTable(NamedTuple):
    """The corrections that a search may choose: an overall B, and a row of factors."""

    falls: NDArray[np.float64]  # an intensity goes as exp(-B * fall)
    b_range: tuple[float, float]
    table: NDArray[np.float64]  # (rows, reflections), padded; the first is the plainest
    charges: NDArray[np.float64]  # (rows, 2): a factor on D and a sum, which it must make up for


class ValenceGuide(NamedTuple):
    bonds: Any  # an OrbitSum; the eighth power of a term's energy is the valence of its bonds
    ranges: NDArray[np.float64]  # (sites, 3): the least and the most sum, and the price of a unit


class Reflections(NamedTuple):
    hkl: NDArray[np.int32]
    factors: NDArray[np.float64]  # (sites, reflections)
    owners: NDArray[np.intp]  # the observation that each adds to
    observed: NDArray[np.float64]  # they sum to 1
    absorptive: NDArray[np.float64] | None  # like the factors, of f''
    sample: SampleTable
