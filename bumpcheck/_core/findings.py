"""What an analysis found, in words and as plain data: the core of BumpReport."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.faces import tagged
from bumpcheck._base.text import counted, text_table
from bumpcheck._chemistry.potential import Potential
from bumpcheck._core.bumps import Bumps
from bumpcheck._core.pairs import NONE_CLOSE, ClosePairs
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.pairs.search import score_of
from bumpcheck._kernels.pairs.tally import PAIR


class Findings(NamedTuple):
    bumps: Bumps
    energy: float  # the paper's C
    n_atoms: int  # fewer than the sites, if duplicates were merged

    @classmethod
    def clean(cls, sites: Sites, potential: Potential) -> Self:
        return cls(Bumps(sites, NONE_CLOSE, potential), 0.0, len(sites))

    @property
    def sites(self) -> Sites:
        return self.bumps.sites

    @property
    def pairs(self) -> NDArray[Any]:
        return self.bumps.unsorted

    @property
    def score(self) -> float:
        return score_of(self.energy, self.n_atoms)

    @property
    def are_bumping(self) -> NDArray[np.bool_]:
        """For each atom."""
        pairs, is_bumping = self.bumps.unsorted, np.zeros(len(self.sites), dtype=bool)
        is_bumping[pairs["i"]] = is_bumping[pairs["j"]] = True
        return is_bumping

    def text(self, most: int | None) -> str:
        return text_table(self.summary(), *self.table(most))

    def summary(self) -> str:
        atoms = counted(self.n_atoms, "atom")
        if not self.bumps:
            return f"no bumps among {atoms}"
        bumps = counted(len(self.bumps), "bump")
        return f"{bumps} among {atoms} (C = {self.energy:.4g}, B = {self.score:.3g})"

    def table(self, most: int | None) -> tuple[list[dict[str, str]], str]:
        """A row for each of the worst distinct contacts, and a line on those left out."""
        listing = self.sites.listing
        indices, counts = self.bumps.distinct()
        rows = []
        for index, count in zip(indices[:most], counts, strict=False):
            bump = self.bumps[index]
            if listing is None:
                row = {
                    "atom": f"{bump.labels[0]} #{bump.i}",
                    "partner": f"{bump.labels[1]} #{bump.j}",
                    "image": "{:2} {:2} {:2}".format(*bump.image),
                }
            else:
                row = {
                    "atom": bump.labels[0],
                    "partner": bump.labels[1],
                    "at": listing.operator_between(bump.i, bump.j, bump.image),
                    "in cell": str(count),
                }
            row["d/Å"], row["limit/Å"] = f"{bump.distance:.3f}", f"{bump.limit:.3f}"
            rows.append({**row, "d/d0": f"{bump.ratio:.3f}", "kind": bump.kind})
        hidden = len(indices) - len(rows)
        return rows, f"and {hidden:,} more" if hidden else ""

    def distinct_bumps(self) -> list[dict[str, Any]]:
        """Plain values for each symmetry-distinct bump."""
        listed = []
        for index, count in zip(*self.bumps.distinct(), strict=True):
            bump = self.bumps[index]
            listed.append(
                {
                    "label_1": bump.labels[0],
                    "label_2": bump.labels[1],
                    "operation": self.sites.operator_between(bump.i, bump.j, bump.image),
                    "distance": bump.distance,
                    "limit": bump.limit,
                    "ratio": bump.ratio,
                    "kind": bump.kind,
                    "count": int(count),
                }
            )
        return listed

    def as_dict(self) -> dict[str, Any]:
        (pairs, lengths), potential = self.bumps.in_order, self.bumps.potential
        stored = {
            "energy": self.energy,
            "n_atoms": self.n_atoms,
            "bumps": {name: pairs[name].tolist() for name in pairs.dtype.names or ()},
            "sites": self.sites.as_dict(),
            "potential": tagged("BumpPotential", potential.arguments()),
        }
        if not np.array_equal(lengths, format_1_lengths(self.sites, pairs, potential)):
            stored["lengths"] = lengths.tolist()
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], potential: Potential) -> Self:
        sites, pairs = Sites.from_dict(stored["sites"]), np.empty(len(stored["bumps"]["i"]), PAIR)
        for name, column in stored["bumps"].items():
            pairs[name] = np.reshape(column, pairs[name].shape)
        if "lengths" in stored:
            lengths = np.array(stored["lengths"], dtype=float)
        else:
            lengths = format_1_lengths(sites, pairs, potential)
        bumps = Bumps(sites, ClosePairs(pairs, lengths), potential)
        return cls(bumps, stored["energy"], stored["n_atoms"])


def format_1_lengths(
    sites: Sites, pairs: NDArray[Any], potential: Potential
) -> NDArray[np.float64]:
    """Those of a stored report that lists none."""
    table = potential.as_in_format_1().table(sites.species)
    return table[sites.kinds[pairs["i"]], sites.kinds[pairs["j"]]]
