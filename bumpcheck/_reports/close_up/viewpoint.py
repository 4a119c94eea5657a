"""A direction from which the atoms of a fault hide neither each other nor their bumps."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._reports.close_up.scene import Scene

_TRIED = 200
_CLEAR = 1.0  # Å between two atoms in the picture, with room for a label
_WEIGHT_BY_SHELL = np.array([5, 1, 0.4])
_BUMP_WEIGHT = 30


def projected(scene: Scene) -> NDArray[np.float64]:
    """The positions as right, up and towards the viewer, with the widest extent across."""
    towards = _clearest_direction(scene)
    centred = scene.positions - scene.positions.mean(axis=0)
    plane = np.linalg.svd(towards[None])[2][1:]
    flat = centred @ plane.T
    right = np.linalg.eigh(flat.T @ flat)[1][:, -1] @ plane
    return centred @ np.column_stack([right, np.cross(towards, right), towards])


def _clearest_direction(scene: Scene) -> NDArray[np.float64]:
    directions = _hemisphere()
    first, second = np.triu_indices(len(scene.atoms), 1)
    vectors = scene.positions[second] - scene.positions[first]
    weights = _WEIGHT_BY_SHELL[scene.shells[first]] * _WEIGHT_BY_SHELL[scene.shells[second]]
    hiding = weights @ _shortfall(vectors, directions, _CLEAR) ** 2

    bumps = np.array([scene.positions[b] - scene.positions[a] for a, b, _ in scene.bumps])
    foreshortening = _shortfall(bumps, directions, np.inf).mean(axis=0)
    return directions[(hiding + _BUMP_WEIGHT * foreshortening).argmin()]


def _shortfall(
    vectors: NDArray[np.float64], directions: NDArray[np.float64], enough: float
) -> NDArray[np.float64]:
    """From 0 if a vector is seen whole or long enough, to 1 if it is seen end on."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    seen = np.sqrt(np.maximum(lengths**2 - (vectors @ directions.T) ** 2, 0))
    wanted = np.clip(lengths, 1e-6, enough)
    return np.maximum(1 - seen / wanted, 0)


def _hemisphere() -> NDArray[np.float64]:
    """Evenly spread unit vectors, on a spiral of the golden angle."""
    heights = (np.arange(_TRIED) + 0.5) / _TRIED
    angles = np.pi * (3 - np.sqrt(5)) * np.arange(_TRIED)
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
