"""The remedy for unmarked disorder: one whole alternative stays."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import counted, listed
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.independent_atoms import listing_of
from bumpcheck._ordering.candidates import FULL
from bumpcheck._ordering.unmarked.split import Split, splits_of
from bumpcheck._repair.causes.steps import Step, refusal
from bumpcheck._repair.parents import are_hydrogens


def with_one_alternative(
    found: Findings, verdicts: list[Verdict], search: PairSearch, must_agree: bool = True
) -> Step | None:
    """None if no atom has a rival. If they `must_agree`, unlike alternatives are refused."""
    sites = found.sites
    named = [each for each in verdicts if each.cause == "unmarked-disorder"]
    # A fault that has another name may still prove to be two like alternatives.
    doubtful = [
        each
        for each in verdicts
        if each.is_serious and each.cause in ("distorted", "hydrogen", "unknown")
    ]
    is_named, is_doubtful = (
        np.isin(listing_of(sites).rows, [row for each in own for row in each.rows])
        for own in (named, doubtful)
    )
    dropped: list[int] = []
    for split in _splits(sites, is_named | is_doubtful, search):
        has_heavy = not are_hydrogens(sites)[split.second].all()
        if (split.is_even and has_heavy) or is_named[np.concatenate(split[:3])].any():
            if must_agree and not split.is_even:
                raise _uneven(sites, split)
            dropped += [*split.second, *split.neither]
    if not dropped:
        return None
    kept = np.delete(np.arange(len(sites)), dropped)
    action = (
        "Alternatives were listed as fully present, and one of each stays. Dropped "
        f"{counted(len(dropped), 'atom')} {_described(sites, np.sort(dropped))}."
    )
    return Step(sites.select(kept), kept, [action], is_choice=True)


def _splits(sites: Sites, is_suspect: NDArray[np.bool_], search: PairSearch) -> Iterator[Split]:
    """Disorder that is marked takes no part."""
    is_whole = sites.disorder_tags().groups == 0
    if sites.occupancies is not None:
        is_whole &= sites.occupancies >= FULL
    whole = np.flatnonzero(is_whole)
    if not is_suspect[whole].any():
        return
    plain = replace(sites.select(whole), occupancies=None, shares=None, uncertainties=None)
    for first, second, neither, is_even in splits_of(plain, is_suspect[whole], search):
        yield Split(whole[first], whole[second], whole[neither], is_even)


def _uneven(sites: Sites, split: Split) -> Exception:
    first, second, neither = (_described(sites, atoms) for atoms in split[:3])
    problem = f"two fit about equally, but differ in formula: {first}, and {second}"
    if len(split.neither):
        problem = f"the best two leave atoms over {neither}"
    return refusal(
        f"alternatives are listed as fully present, and {problem}. "
        "Give them occupancies, or take the soundest with order=True."
    )


def _described(sites: Sites, atoms: NDArray[np.intp]) -> str:
    if not len(atoms):
        return "nothing"
    return f"({sites.select(atoms).formula()}): {listed(map(sites.label, atoms.tolist()))}"
