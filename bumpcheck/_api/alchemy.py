"""A filter and transformations for pymatgen's transmuters."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

from pymatgen.alchemy.filters import AbstractStructureFilter
from pymatgen.transformations.transformation_abc import AbstractTransformation

from bumpcheck._api.analyzer import BumpAnalyzer
from bumpcheck._api.potential import PotentialOrFormula, potential_or_formula, stored_potential
from bumpcheck._api.readiness import add_hydrogens
from bumpcheck._api.repair import ranked_orderings, remove_bumps, remove_disorder
from bumpcheck._api.repair_settings import settings_from
from bumpcheck._base.checks import positive_number, real_number, whole_number
from bumpcheck._base.faces import public, tagged, untagged
from bumpcheck._bridges.composition import amounts_of
from bumpcheck._core.search import MAX_PAIRS
from bumpcheck._ordering.supercells import checked_repeats
from bumpcheck._repair.options import checked_molecules

# What a TransformedStructure adds to the dicts in its history.
_HISTORY_KEYS = ("input_structure", "output_parameters")
_LATER_OPTIONS = {
    "molecules": False,
    "delete": False,
    "contacts": False,
    "by_composition": False,
    "allow_mild": False,
    "by_cause": False,
    "order": False,
    "hydrogens": False,
    "max_supercell_atoms": None,
}


class _Stored:
    """For a class whose attributes are its arguments."""

    def as_dict(self) -> dict[str, Any]:
        arguments = self._arguments()
        if "potential" in arguments:
            arguments["potential"] = stored_potential(arguments["potential"])
        return tagged(type(self).__name__, arguments)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{k: v for k, v in untagged(stored).items() if k not in _HISTORY_KEYS})

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.as_dict() == self.as_dict()

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({arguments})"

    def _arguments(self) -> dict[str, Any]:
        """Without the later ones that are off, as format 1 has them."""
        return {k: v for k, v in vars(self).items() if v is not _LATER_OPTIONS.get(k, ...)}


@public
class BumpFilter(_Stored, AbstractStructureFilter):
    """Passes the structures that have no bumps.

    Args:
        potential: The limits; None for the defaults, or "formula" for each structure's own.
        max_score: Also pass those whose B is at most this.
        merge_duplicates: Treat an element listed twice at one place as one atom.
        allow_mild: Also pass those whose faults are all mild.
    """

    allow_mild = False  # for objects that were pickled before there was this option

    def __init__(
        self,
        potential: PotentialOrFormula | None = None,
        *,
        max_score: float = 0.0,
        merge_duplicates: bool = False,
        allow_mild: bool = False,
    ) -> None:
        self.potential = potential_or_formula(potential)
        self.max_score = real_number(max_score, "max_score", 0, 1)
        self.merge_duplicates, self.allow_mild = bool(merge_duplicates), bool(allow_mild)

    def test(self, structure: Any) -> bool:
        analyzer = BumpAnalyzer(self.potential, merge_duplicates=self.merge_duplicates)
        if analyzer.score(structure) <= self.max_score:
            return True
        return self.allow_mild and analyzer.analyze(structure).faults[0].severity == "mild"


@public
class RemoveBumpsTransformation(_Stored, AbstractTransformation):
    """Applies `remove_bumps`, and takes the options of `repair`. A seed must be a whole number."""

    # For objects that were pickled before there were these options.
    molecules: bool | list[int] = False
    delete = contacts = by_composition = by_cause = order = hydrogens = False
    supercell: list[int] | str | None = None
    max_supercell_atoms: int | None = None
    seed: int | None = None
    max_pairs = MAX_PAIRS

    def __init__(
        self,
        potential: PotentialOrFormula | None = None,
        *,
        keep_symmetry: bool = False,
        relax_cell: bool = False,
        merge_duplicates: bool = False,
        symprec: float = 0.01,
        molecules: bool | Sequence[int] = False,
        delete: bool = False,
        contacts: bool = False,
        by_composition: bool = False,
        by_cause: bool = False,
        order: bool = False,
        supercell: int | Sequence[int] | Literal["auto"] | None = None,
        max_supercell_atoms: int | None = None,
        seed: int | None = None,
        hydrogens: bool = False,
        max_pairs: int = MAX_PAIRS,
    ) -> None:
        self.potential = potential_or_formula(potential)
        self.keep_symmetry, self.relax_cell = bool(keep_symmetry), bool(relax_cell)
        self.merge_duplicates = bool(merge_duplicates)
        self.symprec = positive_number(symprec, "symprec", 10)
        self.molecules, self.delete = checked_molecules(molecules), bool(delete)
        self.contacts, self.by_composition = bool(contacts), bool(by_composition)
        self.by_cause, self.order, self.hydrogens = bool(by_cause), bool(order), bool(hydrogens)
        self.supercell, self.seed = _stored_supercell(supercell), _stored_seed(seed)
        self.max_supercell_atoms = max_supercell_atoms
        self.max_pairs = whole_number(max_pairs, "max_pairs")
        settings_from(**self._arguments())  # so that options which cannot go together fail now

    def apply_transformation(self, structure: Any) -> Any:
        return remove_bumps(structure, **self._arguments())

    def _arguments(self) -> dict[str, Any]:
        """Without the later ones that have their defaults, as format 1 has them."""
        defaults = {"supercell": None, "seed": None, "max_pairs": MAX_PAIRS}
        return {
            k: v for k, v in super()._arguments().items() if k not in defaults or v != defaults[k]
        }


@public
class RemoveDisorderTransformation(_Stored, AbstractTransformation):
    """Applies `remove_disorder`, and takes its arguments. The seed must be a whole number."""

    max_supercell_atoms: int | None = None  # for objects that were pickled before it

    def __init__(
        self,
        potential: PotentialOrFormula | None = None,
        *,
        supercell: int | Sequence[int] | Literal["auto"] | None = None,
        max_supercell_atoms: int | None = None,
        seed: int | None = None,
    ) -> None:
        self.potential = potential_or_formula(potential)
        self.supercell, self.seed = _stored_supercell(supercell), _stored_seed(seed)
        self.max_supercell_atoms = max_supercell_atoms
        settings_from(order=True, **self._arguments())  # so that bad options fail now

    @property
    def is_one_to_many(self) -> bool:
        return True

    def apply_transformation(self, structure: Any, return_ranked_list: bool | int = False) -> Any:
        """One ordered structure, or with `return_ranked_list` up to so many distinct ones.

        Those are dicts with the `structure`, its Ewald `energy` in eV, and the
        `energy_above_minimum` for each atom. The lowest comes first.
        """
        if not return_ranked_list:
            return remove_disorder(structure, **self._arguments())
        count = 1 if return_ranked_list is True else return_ranked_list
        count = whole_number(count, "return_ranked_list")
        return ranked_orderings(structure, count, **self._arguments())


@public
class AddHydrogensTransformation(_Stored, AbstractTransformation):
    """Applies `add_hydrogens`, and takes its formula."""

    def __init__(self, *, formula: Any = None) -> None:
        self.formula = None if formula is None else amounts_of(formula)

    def apply_transformation(self, structure: Any) -> Any:
        return add_hydrogens(structure, formula=self.formula)


def _stored_supercell(supercell: Any) -> list[int] | str | None:
    repeats = checked_repeats(supercell)
    return list(repeats) if isinstance(repeats, tuple) else repeats


def _stored_seed(seed: Any) -> int | None:
    return None if seed is None else whole_number(seed, "seed", 0)
