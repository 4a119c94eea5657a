"""The measured profile in a powder CIF, by the names of the IUCr's pdCIF dictionary."""

import re

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._solving.data.points import Points

_COUNTS = (
    "_pd_meas_counts_total",
    "_pd_meas_intensity_total",
    "_pd_proc_intensity_total",
    "_pd_proc_intensity_net",
)
_ANGLES = ("_pd_meas_2theta_scan", "_pd_proc_2theta_corrected")
_RANGES = ("_pd_meas_2theta_range", "_pd_proc_2theta_range")
_WITH_SIGMA = re.compile(r"[+-]?\d*\.?(\d*)([eE][+-]?\d{1,2})?\((\d{1,20})\)")

_Items = dict[str, list[str]]
_Values = NDArray[np.float64]


def read_powder_cif(text: str) -> Points:
    try:
        blocks = [_items(block) for block in gemmi.cif.read_string(text)]
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"not a valid CIF: {error}") from None
    profiles = [items for items in blocks if any(tag in items for tag in _COUNTS)]
    if not profiles:
        raise ValueError(f"the CIF holds no profile: it has none of {', '.join(_COUNTS)}")
    items = profiles[0]
    if "_pd_meas_time_of_flight" in items:
        raise ValueError("the profile is in time of flight; only constant wavelength is read")

    tag = next(tag for tag in _COUNTS if tag in items)
    counts = _numbers(items, tag)
    angles = _angles(items, len(counts))
    sigmas = _sigmas(items, tag)
    is_kept = ~np.isnan(counts)
    if len(items.get("_pd_proc_ls_weight", ())) == len(counts):
        is_kept &= _numbers(items, "_pd_proc_ls_weight") != 0
    notes = [f"only the first of {len(profiles)} profiles was read"] if profiles[1:] else []
    if not is_kept.all():
        notes.append(f"points marked as excluded were dropped: {(~is_kept).sum()}")
    sigmas = sigmas[is_kept]
    known = None if np.isnan(sigmas).any() else sigmas
    return Points(angles[is_kept], counts[is_kept], known, notes=tuple(notes))


def _items(block: gemmi.cif.Block) -> _Items:
    """The values of each powder tag, whether it is spelt with a dot or not."""
    tags: list[str] = []
    for item in block:
        if item.loop is not None:
            tags += item.loop.tags
        elif item.pair is not None:
            tags.append(item.pair[0])
    return {
        tag.lower().replace(".", "_"): list(block.find_values(tag))
        for tag in tags
        if tag.lower().startswith("_pd_")
    }


def _numbers(items: _Items, tag: str) -> _Values:
    """With nan for ? and for a dot."""
    values = np.array([gemmi.cif.as_number(word) for word in items[tag]])
    for k in np.flatnonzero(np.isnan(values)):
        if items[tag][k] not in ("?", "."):
            raise ValueError(f"value {k + 1} of {tag} is not a number: {items[tag][k]!r:.40}")
    return values


def _angles(items: _Items, size: int) -> _Values:
    for tag in _ANGLES:
        if len(items.get(tag, ())) == size:
            return _numbers(items, tag)
    for prefix in _RANGES:
        tags = [f"{prefix}_{part}" for part in ("min", "max", "inc")]
        if all(len(items.get(tag, ())) == 1 for tag in tags):
            start, end, step = (_numbers(items, tag)[0] for tag in tags)
            # The step is often rounded, so the ends are trusted if it nearly agrees with them.
            if step > 0 and abs((end - start) / step + 1 - size) < 0.5:
                return np.linspace(start, end, size)
    raise ValueError(f"no list or range of 2theta has {size} points, as the counts do")


def _sigmas(items: _Items, tag: str) -> _Values:
    if len(items.get(f"{tag}_su", ())) == len(items[tag]):
        return _numbers(items, f"{tag}_su")
    sigmas = np.array([_in_brackets(word) for word in items[tag]])
    if np.isnan(sigmas).all() and len(items.get("_pd_proc_ls_weight", ())) == len(sigmas):
        weights = _numbers(items, "_pd_proc_ls_weight")
        return np.where(weights > 0, weights, np.nan) ** -0.5
    return sigmas


def _in_brackets(word: str) -> float:
    match = _WITH_SIGMA.fullmatch(word[:60])
    if match is None:
        return np.nan
    decimals, exponent, digits = match.groups("")
    return float(digits + exponent) / 10 ** len(decimals)
