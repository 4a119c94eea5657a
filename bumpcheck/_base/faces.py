"""What the public classes share. Each is a face that takes arguments; its core does the work."""

from collections.abc import Mapping
from typing import Any, Generic, Self, TypeVar

Core = TypeVar("Core")
Named = TypeVar("Named")

# Stored objects name this module, so that they outlive any move of the private ones.
_PUBLIC_MODULE = "bumpcheck"


class Face(Generic[Core]):
    _core: Core


def core_of(face: Face[Core]) -> Core:
    """A function and not a property, so that it adds no name to the public classes."""
    return face._core  # noqa: SLF001


class _PublicModule(str):
    """Reads and pickles as "bumpcheck", but as a key in sys.modules it finds the private module.

    That key is how `inspect.getsource` and IPython's ?? look for the source of a class.
    """

    _private: str

    def __new__(cls, private: str) -> Self:
        name = super().__new__(cls, _PUBLIC_MODULE)
        name._private = private
        return name

    def __eq__(self, other: object) -> bool:
        return other is self or (
            isinstance(other, str) and str(other) in (_PUBLIC_MODULE, self._private)
        )

    def __hash__(self) -> int:
        return hash(self._private)

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (_PUBLIC_MODULE,)


def public(definition: Named) -> Named:
    """Marks a class or function that users import from `bumpcheck`."""
    if not isinstance(definition, type):
        definition.__module__ = _PUBLIC_MODULE
        return definition
    first_line = vars(definition).get("__firstlineno__")  # which a new module takes away
    definition.__module__ = _PublicModule(definition.__module__)
    if first_line is not None:
        definition.__firstlineno__ = first_line  # type: ignore[attr-defined]
    return definition


def tagged(class_name: str, fields: Mapping[str, Any]) -> dict[str, Any]:
    """monty's as_dict convention, without the cost of importing monty."""
    return {"@module": _PUBLIC_MODULE, "@class": class_name, **fields}


def untagged(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in stored.items() if not key.startswith("@")}
