"""Exceptions. Bad input is a ValueError, or one of these subclasses."""

from bumpcheck._base.faces import public


@public
class LimitError(ValueError):
    """The input is past a stated limit on bytes, atoms or pairs."""


@public
class UnresolvedBumpsError(ValueError):
    """`remove_bumps` gave up. The message says what remains and what to try."""


@public
class CollapseError(ValueError):
    """Two atoms have reached the wall of a `BumpGuard` that was told to raise."""


class MissingLengthError(ValueError):
    """A kernel met two kinds of atom, its `args`, that have no bond length."""


def describe(error: BaseException) -> str:
    """One line for a user. Only errors that are not about the input show their type."""
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif isinstance(error, ValueError | OSError | EOFError) and str(error):
        text = str(error)
    elif isinstance(error, KeyError):
        text = f"the name {error} is unknown or missing"
    elif isinstance(error, IndexError | StopIteration):
        text = "a line or a value is missing; is the file cut short?"
    else:
        text = f"{type(error).__name__}: {error}".removesuffix(": ")
    return " ".join(text[:2000].split())
