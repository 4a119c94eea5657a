"""BumpPotential: when two atoms bump, and how badly."""

import os
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Literal, Self, TypeAlias

from bumpcheck._base.checks import table_of
from bumpcheck._base.faces import Face, core_of, public, tagged, untagged
from bumpcheck._chemistry.potential import ARGUMENTS, PAPER_NODES, Potential, potential_table
from bumpcheck._chemistry.settings import by_pair, canonical

FORMULA: Literal["formula"] = "formula"


@public
class BumpPotential(Face[Potential]):
    """When two atoms bump, and how badly (section 3.2 of arXiv:1708.03180).

    With x = d / d0, a pair counts f = 1 up to the first node and falls linearly to 0 at
    the second. It bumps below its limit, the second node times d0. Instances are immutable.

    Args:
        radii: Radii r0 in Å, by element or species ("Fe", "Fe3+"); a species without an
            entry takes its element's. Then d0 = p (r0 + r0'), and every element met needs
            a radius. "ionic" selects Shannon's radii, and None the default lengths.
        pair_zoom: Factors p on d0, by pair ("S-O", "Fe3+-O2-" or a tuple). Default 1.
        atomic_zoom: Factors q that size the boxes of `method="sap"`. They change no result,
            and those left out are derived.
        limits: Bump distances in Å, by pair, or one for all pairs. They override all of the
            above. A pair may be two atomic numbers, as in the tables of ase-ga.
        nodes: The two nodes of f.
        contacts: Also find the bonds, and hold the atoms that are not bonded to van der Waals
            limits. `limit` and the other arguments speak of the closest that a pair may ever come.
    """

    def __init__(
        self,
        radii: Mapping[Any, float] | Literal["ionic"] | None = None,
        pair_zoom: Mapping[Any, float] | None = None,
        *,
        atomic_zoom: Mapping[Any, float] | None = None,
        limits: Mapping[Any, float] | float | None = None,
        nodes: Sequence[float] = PAPER_NODES,
        contacts: bool = False,
    ) -> None:
        self._core = Potential(
            {
                "radii": radii,
                "pair_zoom": pair_zoom,
                "atomic_zoom": atomic_zoom,
                "limits": limits,
                "nodes": nodes,
                "contacts": contacts,
            }
        )

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Read the arguments from a TOML file: its [potential] table, or else all of it."""
        from bumpcheck._io.text import read_toml

        settings = read_toml(path)
        try:
            return cls.from_dict(potential_table(settings))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    @classmethod
    def for_composition(
        cls, composition: Any, *, limits: Mapping[Any, float] | None = None
    ) -> Self:
        """Limits that suit a compound of these proportions, for atoms that have no bonds yet.

        Anions keep apart, cations keep apart, and a bond's limit lies just under its usual
        length. Pairs with any other element keep their default limits.

        Args:
            composition: A formula ("CaSO4·2H2O"), a mapping of amounts, a pymatgen Composition,
                Structure or Molecule, or ASE Atoms.
            limits: Bump distances in Å for the pairs that are to have others, as in {"O-O": 1.4}.
        """
        from bumpcheck._bridges.composition import amounts_of
        from bumpcheck._chemistry.formula_limits import formula_limits

        return cls(limits=formula_limits(amounts_of(composition)) | by_pair(limits, "limits"))

    @property
    def nodes(self) -> tuple[float, float]:
        return self._core.inner, self._core.outer

    @property
    def contacts(self) -> bool:
        return self._core.contacts

    def bond_length(self, first: Any, second: Any) -> float:
        """The normal length d0 in Å of a pair of elements or species."""
        return self._core.length(canonical(first), canonical(second))

    def limit(self, first: Any, second: Any) -> float:
        """The distance in Å below which a pair of elements or species bumps."""
        return self._core.outer * self.bond_length(first, second)

    def as_dict(self) -> dict[str, Any]:
        return tagged("BumpPotential", self._core.arguments())

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        arguments = untagged(table_of(stored, "a potential"))
        return cls(**table_of(arguments, "a potential", ARGUMENTS))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BumpPotential) and self.as_dict() == other.as_dict()

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._core.arguments().items())
        return f"BumpPotential({arguments})"

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_dict, (self._core.arguments(),)


PotentialOrFormula: TypeAlias = BumpPotential | Literal["formula"]


def is_formula(potential: object) -> bool:
    """Whether each structure is to have the limits of its own composition."""
    return isinstance(potential, str) and potential == FORMULA


def potential_or_formula(potential: Any) -> PotentialOrFormula:
    return FORMULA if is_formula(potential) else potential_or_default(potential)


def stored_potential(potential: PotentialOrFormula) -> dict[str, Any] | str:
    return potential if isinstance(potential, str) else potential.as_dict()


def potential_or_default(potential: Any) -> BumpPotential:
    """Also takes the form that `as_dict` stores."""
    if potential is None:
        return _default()
    if isinstance(potential, Mapping):
        return BumpPotential.from_dict(potential)
    if is_formula(potential):
        raise ValueError('"formula" cannot be used here; give BumpPotential.for_composition(...)')
    if not isinstance(potential, BumpPotential):
        raise TypeError(f'potential must be a BumpPotential or "formula", not {potential!r}')
    return potential


def potential_core(potential: BumpPotential | Mapping[str, Any] | None) -> Potential:
    return core_of(potential_or_default(potential))


def base_potential(potential: PotentialOrFormula | Mapping[str, Any] | None) -> Potential:
    """For "formula" the defaults, which the caller must replace once it has a structure."""
    return core_of(potential_or_default(None if is_formula(potential) else potential))


@cache
def _default() -> BumpPotential:
    return BumpPotential()
