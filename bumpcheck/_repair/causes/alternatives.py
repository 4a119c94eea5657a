"""The remedy for unmarked disorder: one whole alternative stays."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.disorder import FULL
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.evidence import Scatter
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.local_causes import SQUEEZED
from bumpcheck._diagnosis.seams import seam_of
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._ordering.unmarked.split import Split, splits_of
from bumpcheck._repair.actions import alternatives_dropped, described
from bumpcheck._repair.causes.harm import refuse_a_false_choice
from bumpcheck._repair.causes.steps import Step, refusal


def with_one_alternative(
    specimen: Specimen, verdicts: list[Verdict], must_agree: bool = True
) -> Step | None:
    """None if no atom has a rival. If they `must_agree`, unlike alternatives are refused."""
    sites = specimen.sites
    named = [each for each in verdicts if each.cause == "unmarked-disorder"]
    doubtful = [each for each in verdicts if _may_be_alternatives(each)]
    is_named, is_doubtful = (
        np.isin(specimen.unit.rows, [row for each in own for row in each.rows])
        for own in (named, doubtful)
    )
    dropped: list[int] = []
    for split in _splits(sites, is_named | is_doubtful, specimen.search):
        has_heavy = not specimen.graph.is_hydrogen[split.second].all()
        if (split.is_even and has_heavy) or is_named[np.concatenate(split[:3])].any():
            if must_agree and not split.is_even:
                raise _uneven(sites, split)
            if must_agree:
                refuse_a_false_choice(specimen, np.append(split.second, split.neither))
            dropped += [*split.second, *split.neither]
    if not dropped:
        return None
    if must_agree and seam_of(specimen.source, specimen.search):
        raise refusal(
            "atoms seem to double others, but only at a face of the cell. Check the cell."
        )
    kept = np.delete(np.arange(len(sites)), dropped)
    return Step(sites.select(kept), kept, [alternatives_dropped(sites, np.sort(dropped))])


def _may_be_alternatives(fault: Verdict) -> bool:
    """A fault that has another name may still prove to be two like alternatives."""
    is_deep = (
        fault.is_serious and fault.weight > SQUEEZED and not isinstance(fault.evidence, Scatter)
    )
    return is_deep and fault.cause in ("distorted", "hydrogen", "unknown")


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
    first, second, neither = (described(sites, atoms) for atoms in split[:3])
    problem = f"two fit about equally, but differ in formula: {first}, and {second}"
    if len(split.neither):
        problem = f"the best two leave atoms over {neither}"
    return refusal(
        f"alternatives are listed as fully present, and {problem}. "
        "Give them occupancies, or take the soundest with order=True."
    )
