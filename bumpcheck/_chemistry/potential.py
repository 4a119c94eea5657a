"""A normal length d0 for each pair of species, and the nodes of f: the core of BumpPotential."""

import json
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from itertools import chain, combinations_with_replacement, product
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import one_of, positive_number, true_or_false
from bumpcheck._chemistry.bond_lengths import default_length, format_1_length
from bumpcheck._chemistry.element_table import ElementTable
from bumpcheck._chemistry.elements import ELEMENTS, split_species, symbol_of
from bumpcheck._chemistry.formula_limits import pairs_in
from bumpcheck._chemistry.ionic import ionic_length
from bumpcheck._chemistry.settings import by_pair, by_species, checked_nodes
from bumpcheck._kernels.inputs import PairRule

PAPER_NODES = (0.75, 0.875)
ARGUMENTS = ("radii", "pair_zoom", "atomic_zoom", "limits", "nodes", "contacts")

_CACHED_TABLES = 4096


class Potential:
    """It is made from the arguments of BumpPotential, by name, and never changes."""

    def __init__(
        self, arguments: Mapping[str, Any], defaults: Callable[[str, str], float] = default_length
    ) -> None:
        self._defaults = defaults
        radii = arguments.get("radii")
        self._preset = one_of(radii, "a preset", ["ionic"]) if isinstance(radii, str) else None
        self._radii = {} if self._preset else by_species(radii, "radii")
        self._pair_zoom = by_pair(arguments.get("pair_zoom"), "pair_zoom")
        self._atomic_zoom = by_species(arguments.get("atomic_zoom"), "atomic_zoom")
        limits, self._one_limit = arguments.get("limits"), None
        if isinstance(limits, Real):
            limits, self._one_limit = None, positive_number(limits, "limits")
        self._limits = by_pair(limits, "limits")
        self.inner, self.outer = checked_nodes(arguments.get("nodes", PAPER_NODES))
        self.contacts = true_or_false(arguments.get("contacts", False), "contacts")

        names = chain(self._radii, *self._pair_zoom, *self._limits)
        self.tells_ions_apart = bool(self._preset) or any(name not in ELEMENTS for name in names)
        self._by_element = ElementTable(self.length)
        self._tables: dict[tuple[str, ...], NDArray[np.float64]] = {}
        self.detection_radii(tuple(self._atomic_zoom))  # refuses factors that are too small

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (json.dumps(self.arguments()),)

    @property
    def by_number(self) -> NDArray[np.float64]:
        """d0 by atomic number. It holds NaN for a pair until `table` has met it."""
        return self._by_element.values

    def arguments(self) -> dict[str, Any]:
        """Those that differ from their defaults, as plain JSON values."""
        nodes = self.inner, self.outer
        arguments = {
            "radii": self._preset or dict(self._radii),
            "pair_zoom": {"-".join(pair): zoom for pair, zoom in self._pair_zoom.items()},
            "atomic_zoom": dict(self._atomic_zoom),
            "limits": self._one_limit
            or {"-".join(pair): limit for pair, limit in self._limits.items()},
            "nodes": None if nodes == PAPER_NODES else list(nodes),
            "contacts": self.contacts,
        }
        return {name: value for name, value in arguments.items() if value}

    def with_contacts(self) -> "Potential":
        return self if self.contacts else Potential({**self.arguments(), "contacts": True})

    def as_in_format_1(self) -> "Potential":
        """With the default lengths that reports of that format were made with."""
        return Potential(self.arguments(), format_1_length)

    def length(self, first: str, second: str) -> float:
        """d0 for two species."""
        if self._one_limit:
            return self._one_limit / self.outer
        first, second = sorted((first, second))
        spellings = list(product(_spellings(first), _spellings(second)))
        keys = [(a, b) if a <= b else (b, a) for a, b in spellings]
        for key in keys:
            if key in self._limits:
                return self._limits[key] / self.outer
        zoom = next((self._pair_zoom[key] for key in keys if key in self._pair_zoom), 1.0)
        if self._radii:
            return zoom * (self._radius(first) + self._radius(second))
        if self._preset:
            return zoom * ionic_length(first, second, self._defaults)
        return zoom * self._defaults(*spellings[-1])

    def rule(self, species: tuple[str, ...]) -> PairRule:
        return PairRule(self.table(species), self.inner, self.outer)

    def table(self, species: tuple[str, ...]) -> NDArray[np.float64]:
        """d0 between kinds of site. A shared site, "Cl/Br", takes its longest."""
        table = self._by_element.among(species)
        if table is None:
            table = self._tables.get(species)
        if table is None:
            if len(self._tables) >= _CACHED_TABLES:
                self._tables.clear()
            table = self._tables[species] = self._new_table(species)
        return table

    def detection_radii(self, species: tuple[str, ...]) -> NDArray[np.float64]:
        """q r0 for each kind, such that d0 <= q r0 + q' r0' for every pair (section 2.2)."""
        lengths = self.table(species)
        radii = lengths.diagonal() / 2
        given = np.zeros(len(species), dtype=bool)
        for k, name in enumerate(species):
            for key in reversed(() if "/" in name else _spellings(name)):
                if key in self._atomic_zoom:
                    radii[k], given[k] = self._atomic_zoom[key] * self._radius(name), True
        shortfall = lengths - radii[:, None] - radii
        too_small = np.argwhere((shortfall > 1e-12) & given & given[:, None])
        if len(too_small):
            a, b = too_small[0]
            raise ValueError(
                f"atomic_zoom is too small for the pair {species[a]}-{species[b]}: its bond length "
                f"is {lengths[a, b]:.4g} Å, but q r0 + q' r0' is {radii[a] + radii[b]:.4g} Å"
            )
        share = np.where(given, 1.0, 0.5)  # of a pair's shortfall, by whether the partner can grow
        return radii + ~given * (shortfall * share).max(axis=1, initial=0)

    def _new_table(self, species: tuple[str, ...]) -> NDArray[np.float64]:
        table = np.empty((len(species), len(species)))
        for a, b in combinations_with_replacement(range(len(species)), 2):
            pairs = product(species[a].split("/"), species[b].split("/"))
            table[a, b] = table[b, a] = max(self.length(*pair) for pair in pairs)
        # Ions that count as their elements can then take the short way to a score.
        if not self.tells_ions_apart:
            self._by_element.among(tuple(map(symbol_of, species)))
        return table

    def _radius(self, species: str) -> float:
        if not self._radii:
            element = _spellings(species)[-1]
            return default_length(element, element) / 2
        for name in _spellings(species):
            if name in self._radii:
                return self._radii[name]
        raise ValueError(f"no radius for {species!r}: radii has only {', '.join(self._radii)}")


class FormulaPotential(Potential):
    """With the limits of one composition. It is quick to make, as a database needs thousands."""

    def __init__(self, base: Potential, amounts: Mapping[str, float]) -> None:
        """`base` has no settings but contacts."""
        vars(self).update(vars(base))
        self._limits = {(first, second): limit for first, second, *_, limit in pairs_in(amounts)}
        self._tables, self._by_element = {}, ElementTable(self.length)

    def table(self, species: tuple[str, ...]) -> NDArray[np.float64]:
        if species not in self._tables:
            keys = [(a, b) if a <= b else (b, a) for a in species for b in species]
            if not self._limits.keys() >= set(keys):
                return super().table(species)
            limits = np.array([self._limits[key] for key in keys]).reshape(2 * [len(species)])
            self._tables[species] = limits / self.outer
        return self._tables[species]


@lru_cache(maxsize=8)
def _unpickled(arguments: str) -> Potential:
    """A worker is sent the potential with every batch, and should not fill its tables anew."""
    return Potential(json.loads(arguments))


@cache
def default_potential() -> Potential:
    return Potential({})


def potential_table(settings: Mapping[str, Any]) -> Any:
    """The part of a file's settings that describes a potential: [potential], or else all."""
    if "potential" in settings and settings.keys() & set(ARGUMENTS):
        raise ValueError("some settings are inside [potential] and some outside")
    return settings.get("potential", settings)


@cache
def _spellings(species: str) -> tuple[str, ...]:
    """The keys that can apply to a species, the most specific first."""
    element, charge = split_species(species)
    return (element,) if charge is None else (species, element)
