"""The atoms that are listed as fully present, but are alternatives or hang on to one."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.molecules import joined
from bumpcheck._core.search import PairSearch
from bumpcheck._ordering.candidates import Candidates
from bumpcheck._ordering.conflicts import DEEP
from bumpcheck._ordering.neighbours import Neighbours

_LARGEST_APPENDAGE = 8  # atoms other than H


def with_alternatives(
    candidates: Candidates, is_suspect: NDArray[np.bool_], search: PairSearch
) -> tuple[Candidates, NDArray[np.bool_]]:
    """Opens the suspects that have a rival, and their appendages. Also flags the appendages."""
    trial = candidates.with_unmarked(is_suspect)
    near = Neighbours(trial, search)
    deep, triangles = near.clashes[near.depths > DEEP], near.triangles()
    rivals = np.vstack([np.column_stack([deep["i"], deep["j"]]), triangles.atoms[:, :2]])
    is_light = near.is_hydrogen[rivals]
    has_rival = np.zeros(len(is_suspect), dtype=bool)
    has_rival[rivals[is_suspect[rivals].all(axis=1) & ~is_light.any(axis=1)]] = True
    # An H of a fixed atom may be the rival of another atom on it, or belong to one alternative.
    has_rival[rivals[is_light.any(axis=1) & _share_a_centre(rivals, near)]] = True
    has_rival &= trial.is_unmarked

    bonds = np.concatenate([near.bonds, near.metal_bonds])
    is_inner = ~has_rival[bonds["i"]] & ~has_rival[bonds["j"]]
    parts = joined(len(has_rival), bonds["i"][is_inner], bonds["j"][is_inner])
    hanging = near.bonds[has_rival[near.bonds["i"]] != has_rival[near.bonds["j"]]]
    is_hanging = np.isin(parts, parts[np.append(hanging["i"], hanging["j"])])
    is_small = (
        np.bincount(parts, ~near.is_hydrogen + _LARGEST_APPENDAGE * near.is_metal)[parts]
        <= _LARGEST_APPENDAGE
    )
    has_centre = np.isin(
        parts,
        parts[
            near.angles.centres[
                has_rival[near.angles.ends["i"]]
                & has_rival[near.angles.ends["j"]]
                & (near.angles.cosines > 0.24)
            ]
        ],
    )
    is_appendage = is_hanging & is_small & ~has_rival & ~has_centre & ~candidates.is_open
    return candidates.with_unmarked(has_rival | is_appendage), is_appendage & ~near.is_hydrogen


def _share_a_centre(pairs: NDArray[np.intp], near: Neighbours) -> NDArray[np.bool_]:
    ends, count = near.angles.ends, len(near.parents)
    keys = np.sort(np.column_stack([ends["i"], ends["j"]]).astype(np.intp), axis=1) @ [count, 1]
    return np.isin(np.sort(pairs, axis=1) @ [count, 1], keys)
